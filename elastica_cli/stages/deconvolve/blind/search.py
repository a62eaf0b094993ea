"""The search for a kernel of any shape, from coarse to fine."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from elastica_cli.compute import threads
from elastica_cli.core.arrays import Array
from elastica_cli.model.psf_forms import mass_offset, trimmed
from elastica_cli.stages.deconvolve.blind.cartoon import Cartoon, Paper, is_page
from elastica_cli.stages.deconvolve.views import View, Views


class Rule(NamedTuple):
    rounds: int = 5  # At each scale.
    # λ falls from the first to the last, so that the strongest edges lead.
    first_weight: float = 0.01
    last_weight: float = 0.001
    # λ is at least this many variances of the noise, which would otherwise be drawn as edges.
    over_noise: float = 6.0
    # What is under this share of the peak is dropped, and so is an island with under this share of the mass.
    faint: float = 0.03
    island: float = 0.04


RULE = Rule()
_STEP, _FIRST_SIDE = math.sqrt(2), 5
# A kernel that outgrows this is not refined further, since a view would hold too few copies of it.
_WIDEST, _VIEW_SIDE = 75, 336
_GENTLE, _FIRM = Paper(pull=0.2, blank=0.5), Paper(pull=1.0, blank=0.15)


def searches(views: Views, widest: int) -> list[Array]:
    """The kernels that searches of a few kinds end at. None of them always wins."""
    # A wide search can lose a small blur among the picture's own repeats, so a narrow one runs beside it.
    narrow = min(widest // 2 + 2, 35) | 1 if widest > 15 else widest
    kinds: list[tuple[int, Paper | None]] = [(widest, None), (narrow, None)]
    if is_page(views.at(1).grey):
        # Thin strokes mislead the plain search.
        kinds += [(min(widest, 35), _GENTLE), (min(widest, 35), _FIRM)]
    return threads.spread(lambda kind: search(views, *kind), list(dict.fromkeys(kinds)))


def search(views: Views, widest: int, paper: Paper | None = None) -> Array:
    """A kernel of at most `widest` pixels each way, centred on its mass."""
    levels = max(math.ceil(math.log(widest / _FIRST_SIDE, _STEP)), 0) + 1
    weights = np.geomspace(RULE.first_weight, RULE.last_weight, levels * RULE.rounds).reshape(levels, -1)
    psf, refining = np.ones((1, 1), np.float32), True
    for level, own in enumerate(weights):
        scale = _STEP ** (level + 1 - levels)
        # Room to grow, but no more: in empty room a kernel collects the picture's own repeats.
        side = min(max(round(len(psf) * _STEP) + 10, 15), max(math.ceil(widest * scale - 1e-9), 3)) | 1
        psf = enlarged(psf, _STEP if level else 1, side)
        refining = refining and side <= _WIDEST
        if refining:
            view = views.at(scale, max(_VIEW_SIDE, 6 * side))
            cartoon = Cartoon(view.grey, view.usable, side, paper)
            for weight in own:
                cartoon.draw(psf, _above_noise(weight, view))
                psf = cleaned(fitted) if (fitted := cartoon.fit_kernel(psf)).any() else psf
        psf = _square(trimmed(psf, 0))
    return psf


def cartoon_energy(views: Views, psf: Array, side: int) -> float:
    """How simple a sharp picture the kernel allows. Values for one `side` can be compared."""
    view = views.at(1, max(_VIEW_SIDE, 6 * side))
    cartoon, weight = Cartoon(view.grey, view.usable, side), _above_noise(RULE.last_weight, view)
    cartoon.draw(psf, weight)  # This fills in the outside.
    return cartoon.draw(psf, weight)


def _above_noise(weight: float, view: View) -> float:
    return max(weight, min(RULE.over_noise * view.sigma**2, 0.1))


def enlarged(psf: Array, factor: float, side: int) -> Array:
    at = (np.arange(side) - side // 2) / factor + len(psf) // 2
    psf = ndimage.map_coordinates(psf, np.meshgrid(at, at, indexing="ij"), order=1, mode="grid-constant")
    return psf / psf.sum()


def cleaned(psf: Array) -> Array:
    """Without specks, summing to 1, and centred on its mass to the nearest pixel."""
    islands, _ = ndimage.label(psf > RULE.faint * psf.max(), np.ones((3, 3)))
    masses = np.bincount(islands.ravel(), psf.ravel())
    masses[0] = 0
    psf = psf * ndimage.binary_dilation((masses >= min(RULE.island * masses.sum(), masses.max()))[islands])
    moved = ndimage.shift(psf, -np.rint(mass_offset(psf)), order=0)
    return moved / moved.sum() if moved.any() else psf / psf.sum()


def _square(psf: Array) -> Array:
    return np.pad(psf, [((max(psf.shape) - side) // 2,) * 2 for side in psf.shape])
