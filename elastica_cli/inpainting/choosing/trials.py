"""Cross-validation of the fills: hide squares of known pixels beside the holes, and fill them each way."""

from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes, Window
from elastica_cli.core.masks import grow
from elastica_cli.core.quantiles import median, quantile
from elastica_cli.core.tiles import GRID, occupied
from elastica_cli.inpainting.squares import cut_squares, fine_detail, middle
from elastica_cli.inpainting.structure.biharmonic import fill_biharmonic
from elastica_cli.inpainting.structure.fills import fill_along_edges

# A hidden square is filled from a ring of this width. The two together are a *patch*.
_RING = 4
# It is copied from at most this many pixels away.
_COPY_REACH = 24
# There is one site for this many cells of the grid on the holes' rim, within the bounds below.
_CELLS_A_SITE = 4
_FEWEST_SITES = 32
_MOST_SITES = 160
# Each site takes the patch with the most known pixels among this many near it.
_TRIES = 12
# The edge fill stands in for the solver and the filter too, so it runs more cycles than usual.
_CYCLES = 5


class Trials(NamedTuple):
    """One row a site. Errors are root mean squares in the hidden square, as fractions of the contrast."""

    centres: Array  # (sites, 2): the row and column of the cell on the rim that each stands for.
    edge_error: Array
    biharmonic_error: Array
    copy_error: Array
    roughness: Array  # The median of the fine detail, which texture has and a lone edge has not.

    def near(self, box: Window, fewest: int) -> "Trials":
        """Return the sites in a box, or the `fewest` that are nearest to it."""
        rows, columns = box
        nearest_in_box = np.clip(self.centres, [rows.start, columns.start], [rows.stop, columns.stop])
        distances = np.hypot(*(self.centres - nearest_in_box).T)
        chosen = distances <= np.sort(distances)[:fewest].max(initial=0)
        return Trials(*(column[chosen] for column in self))

    def ratio(self, errors: Array, least: float = 1e-6) -> float:
        """Return `errors` over the edge fill's, or infinity if the mean of those is under `least`."""
        total = float(self.edge_error.sum())
        if total <= least * len(errors):  # There is nothing to win.
            return np.inf
        return float(errors.sum()) / total

    @property
    def typical_roughness(self) -> float:
        """The upper quartile, so that a plain sky does not outvote the ground. Infinite with no sites."""
        if not len(self.roughness):
            return np.inf
        return float(np.sort(self.roughness)[3 * len(self.roughness) // 4])


NO_TRIALS = Trials(np.empty((0, 2)), np.empty(0), np.empty(0), np.empty(0), np.empty(0))


def run_trials(
    planes: Planes, unknown: Array, contrast: float, surface_roughness: float, holes: Array, side: int
) -> Trials:
    """Try the fills on squares of an even `side` near the `holes`. A tiny image has no sites.

    `planes` is (channels, rows, columns), the masks are (rows, columns), and `unknown` pixels have no effect.
    The biharmonic fill is tried only if some sites are under `surface_roughness`.
    Otherwise its errors are the edge fill's.
    """
    patch = side + 2 * _RING
    rim_cells = np.argwhere(occupied(holes) & grow(occupied(~unknown), 1))
    if not len(rim_cells) or min(holes.shape) < 2 * patch:
        return NO_TRIALS
    centres, corners = _choose_sites(rim_cells * GRID + GRID // 2, unknown, patch)

    # Each window holds a patch and all that it may be copied from.
    window_side = patch + 2 * _COPY_REACH
    hidden = cut_squares(unknown, corners - _COPY_REACH, window_side)
    windows = cut_squares(planes, corners - _COPY_REACH, window_side)
    windows = np.where(hidden, np.float32(0), windows)
    truth = middle(windows, side).copy()
    scored = ~middle(hidden, side)
    middle(hidden, side)[:] = True

    detail = fine_detail(np.where(scored, truth, np.nan)).mean(axis=0) / contrast
    detail = np.nan_to_num(detail, nan=1)  # What is not known may be rough.
    roughness = median(detail.reshape(len(detail), -1), axis=1)
    may_be_surface = bool(quantile(roughness, 0.25) < surface_roughness)
    along_edges, biharmonic = _structure_fills(windows, hidden, side, contrast, may_be_surface)
    copies = _best_copies(windows, hidden, side)

    def errors(fill: Array) -> Array:
        counts = np.maximum(scored.sum(axis=(1, 2)), 1) * len(planes)
        squares = np.sum((fill - truth) ** 2 * scored, axis=(0, 2, 3))
        return np.sqrt(squares / counts) / contrast

    return Trials(centres, errors(along_edges), errors(biharmonic), errors(copies), roughness)


def _choose_sites(rim_points: Array, unknown: Array, patch: int) -> tuple[Array, Array]:
    """Return some of the `rim_points`, (n, 2), and for each the top left corner of a patch near it."""
    rng = np.random.default_rng(0)  # The choice of fill does not depend on the user's seed.
    count = min(max(len(rim_points) // _CELLS_A_SITE, _FEWEST_SITES), _MOST_SITES)
    centres = np.resize(rng.permutation(rim_points), (count, 2))
    tries = centres[:, None] - patch // 2 + rng.integers(-patch, patch + 1, (count, _TRIES, 2))
    tries = np.clip(tries, 0, np.array(unknown.shape) - patch)
    unknown_in_tries = cut_squares(unknown, tries.reshape(-1, 2), patch)
    unknown_counts = unknown_in_tries.reshape(count, _TRIES, -1).sum(axis=2)
    return centres, tries[np.arange(count), unknown_counts.argmin(axis=1)]


def _structure_fills(
    windows: Array, hidden: Array, side: int, contrast: float, may_be_surface: bool
) -> tuple[Array, Array]:
    """Return the edge fill and the biharmonic fill of the middle of each window."""
    patch = side + 2 * _RING
    width = patch + _RING
    # One image holds all the sites side by side, so that its rows are long. The last two are views of it.
    stacked_fills = np.concatenate(middle(windows, width).swapaxes(0, 1), axis=2)
    stacked_holes = np.concatenate(middle(hidden, width), axis=1)
    fills = stacked_fills.reshape(len(windows), width, -1, width).swapaxes(1, 2)
    holes = stacked_holes.reshape(width, -1, width).swapaxes(0, 1)

    fill_along_edges(stacked_holes[None], contrast, side=0, cycles=_CYCLES, out=stacked_fills)
    along_edges = middle(fills, side).copy()
    if may_be_surface:
        # The border of each site keeps its edge fill, which holds the sites apart.
        holes &= np.pad(np.ones((patch - 2, patch - 2), bool), _RING // 2 + 1)
        fill_biharmonic(stacked_holes, out=stacked_fills)
    return along_edges, middle(fills, side)


def _best_copies(windows: Array, hidden: Array, side: int) -> Array:
    """For the middle of each window, the square whose ring matches its ring best (Efros and Leung, 1999).

    It stands in for the patch fill at a small part of the cost. Hidden pixels count as the window's mean.
    """
    patch = side + 2 * _RING
    count = len(hidden)
    known = ~hidden
    known_counts = np.maximum(np.sum(known, axis=(1, 2), keepdims=True), 1).astype(np.float32)
    means = np.sum(windows * known, axis=(2, 3), keepdims=True) / known_counts
    centred = (windows - means) * known
    grey = centred.mean(axis=0)
    # A hidden pixel in a source costs as much as an unrelated one would: twice the variance.
    penalty = hidden * (2 * np.sum(grey**2, axis=(1, 2), keepdims=True) / known_counts)

    def correlation_spectrum(image: Array, template: Array) -> Array:
        return np.fft.rfft2(image) * np.fft.rfft2(template.astype(np.float32), hidden.shape[1:]).conj()

    # Σ (source − ring)² over the ring, less the term that is the same for every source.
    source_squares = correlation_spectrum(grey**2, middle(known, patch))
    products = correlation_spectrum(grey, middle(grey, patch))
    penalties = correlation_spectrum(penalty, np.ones((patch, patch)))
    costs = np.fft.irfft2(source_squares - 2 * products + penalties)

    positions = 2 * _COPY_REACH + 1
    best = costs[:, :positions, :positions].reshape(count, -1).argmin(axis=1)
    tops, lefts = np.divmod(best, positions)
    within_patch = _RING + np.arange(side)
    rows = tops[:, None, None] + within_patch[:, None]
    columns = lefts[:, None, None] + within_patch
    return means + centred[:, np.arange(count)[:, None, None], rows, columns]
