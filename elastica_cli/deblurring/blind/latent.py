"""The two halves of a round of the search for a PSF, after Xu, Zheng and Jia (2013).

    x ← argmin ‖k∗x − f‖² + λ‖∇x‖₀      the L0 latent image: the sharp image, with steps for edges
    k ← argmin ‖k∗∇x − ∇f‖² + γ‖k‖²     over k ≥ 0

In a document, an intensity prior also pulls x to the level of the paper, after Pan, Hu, Su and Yang (2014).
Both halves work on a torus. Wherever f was not observed, the present k∗x takes its place.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from elastica_cli.core.arrays import Array
from elastica_cli.core.quantiles import median, quantile
from elastica_cli.deblurring.tikhonov import extend_periodically
from elastica_cli.fourier.transforms import filtered, from_spectrum, spectrum_of, torus_symbol
from elastica_cli.jit.decorators import kernel
from elastica_cli.model.blur import Blur, transfer_function

# The penalty of the half-quadratic splitting starts at 2λ, and grows by this factor
_PENALTY_GROWTH = 2.5
# up to this value.
_LAST_PENALTY = 10.0
# The costs of the PSF's square, its slopes and its sum, as fractions of the edges' energy.
RIDGE = 0.06
SMOOTHNESS = 0.02
SPARSITY = 0.001
# The projected gradient steps of one fit. It starts from the last round's PSF, so a few do.
PSF_STEPS = 30
_LAPLACIAN = np.array([[0, -1, 0], [-1, 4, -1], [0, -1, 0]], np.float32)


class IntensityPrior(NamedTuple):
    """The pull towards blank paper."""

    # Its strength, as a multiple of the splitting's penalty.
    pull: float
    # What differs from the paper by less than this fraction of the ink's depth is pulled.
    blank: float


def is_document(grey: Array) -> bool:
    """Return whether the same light level shows all over, between darker marks."""
    paper, depth = _paper_and_ink_depth(grey)
    lightest = scipy.ndimage.maximum_filter(scipy.ndimage.uniform_filter(grey, 5), 49)
    is_level = np.mean(np.abs(lightest - paper) < 0.12 * depth) > 0.85
    is_mostly_blank = paper - median(grey) < 0.45 * depth
    return bool(is_level and is_mostly_blank)


def _paper_and_ink_depth(grey: Array) -> tuple[np.float32, np.float32]:
    ink, paper = quantile(grey, (0.01, 0.9))
    return np.float32(paper), np.float32(paper - ink)


class LatentImage:
    """The L0 latent image `x` of one grey image, for PSFs of up to `side` pixels.

    `grey` and `usable` are (rows, columns). `x`, its `edges` and the `blurred` image lie on a larger torus.
    """

    def __init__(self, grey: Array, usable: Array, side: int, prior: IntensityPrior | None = None) -> None:
        self.grey = grey
        self.prior = prior
        layout = Blur(np.ones((side, side)), grey.shape, padding=side // 2 + 4)
        self.shape = layout.canvas_shape
        self.frame = layout.frame
        self.roughness = torus_symbol(self.shape)
        # 1 where both pixels of each difference are usable.
        self.counted = np.zeros(self.shape, np.float32)
        self.counted[self.frame][:-1, :-1] = usable[:-1, :-1] & usable[1:, :-1] & usable[:-1, 1:]

        self.blurred = extend_periodically(grey[None], layout)[0]
        self.x = self.blurred
        self.edges = np.zeros((2, *self.shape), np.float32)

    def solve(self, psf: Array, weight: float) -> float:
        """Find the latent image for this PSF and λ, which is `weight`, and return its energy."""
        transfer = transfer_function(psf, self.shape)
        power = np.abs(transfer) ** 2
        matched = spectrum_of(self.blurred, transfer.conj())
        stiffness = self.roughness + np.float32(self.prior.pull) if self.prior else self.roughness

        x = self.blurred
        flux = np.empty_like(x)
        penalty = np.float32(2 * weight)
        while penalty < _LAST_PENALTY:
            keep_steep(x, np.float32(weight) / penalty, self.edges, flux)
            if self.prior:
                flux -= self._pull_to_paper(x, self.prior)
            spectrum = spectrum_of(flux)
            spectrum *= -penalty
            spectrum += matched
            spectrum *= 1 / (power + penalty * stiffness)
            penalty *= np.float32(_PENALTY_GROWTH)
            x = from_spectrum(spectrum, self.shape)
        keep_steep(x, np.float32(weight) / penalty, self.edges, flux)
        self.x = x

        self.blurred = from_spectrum(spectrum, self.shape, transfer)
        has_edge = self.edges[:, *self.frame].any(axis=0)
        costs = (self.blurred[self.frame] - self.grey) ** 2 + np.float32(weight) * has_edge
        self.blurred[self.frame] = self.grey
        return float((costs * self.counted[self.frame]).sum(dtype=np.float64))

    def through_tone_curve(self, psf: Array, stored: Array, black: float, gamma: float) -> None:
        """Aim at `stored` less what a blur in linear light adds to k∗x. It is a Gauss-Newton step.

        The light is (`stored` − `black`) to the power `gamma`.
        """
        x = np.maximum(self.x - np.float32(black), 0)
        both = np.stack([x, x ** np.float32(gamma)])
        blurred_values, blurred_light = filtered(both, transfer_function(psf, self.shape))[:, *self.frame]
        self.grey = stored + blurred_values - np.maximum(blurred_light, 0) ** np.float32(1 / gamma)
        self.blurred[self.frame] = self.grey

    def fit_psf(self, psf: Array) -> Array:
        """Return the PSF, not normalised, that best blurs the latent image's edges into the image's.

        `psf` is the present one, a square of odd side, which the result shares.
        """
        edges = spectrum_of(self.edges * self.counted)
        observed_slopes = np.stack([np.roll(self.blurred, -1, axis) - self.blurred for axis in (1, 0)])
        slopes = from_spectrum(edges, self.shape, transfer_function(psf, self.shape))
        slopes += self.counted * (observed_slopes - slopes)

        reach = len(psf) // 2
        autocorrelation = self._correlation(edges * edges.conj(), 2 * reach)
        cross_correlation = self._correlation(edges.conj() * spectrum_of(slopes), reach)
        energy = autocorrelation[2 * reach, 2 * reach]
        if energy > 0:
            return non_negative_fit(autocorrelation / energy, cross_correlation / energy, psf)
        return psf

    @cached_property
    def _levels(self) -> tuple[np.float32, np.float32]:
        return _paper_and_ink_depth(self.grey)

    def _pull_to_paper(self, x: Array, prior: IntensityPrior) -> Array:
        paper, depth = self._levels
        is_blank = x > paper - prior.blank * depth
        return np.float32(prior.pull) * np.where(is_blank, paper, x)

    def _correlation(self, spectra: Array, reach: int) -> Array:
        """Return the lags up to `reach` of the correlation whose spectrum is the sum of `spectra`."""
        torus = from_spectrum(spectra.sum(axis=0), self.shape)
        lags = np.arange(-reach, reach + 1)
        return torus[np.ix_(lags % self.shape[0], lags % self.shape[1])]


def non_negative_fit(autocorrelation: Array, cross_correlation: Array, start: Array) -> Array:
    """Return the k ≥ 0 with autocorrelation ∗ k ≈ cross_correlation, by descent from `start`.

    `autocorrelation` reaches twice as far as k, and its middle is 1.
    """
    hessian = autocorrelation.astype(np.float32)
    middle = len(hessian) // 2
    hessian[middle - 1 : middle + 2, middle - 1 : middle + 2] += SMOOTHNESS * _LAPLACIAN
    hessian[middle, middle] += RIDGE
    step_size = np.float32(1 / np.abs(np.fft.rfft2(hessian)).max())
    right_side = np.ascontiguousarray(cross_correlation - SPARSITY, np.float32)

    k = start.astype(np.float32, order="C")
    _descend(hessian, right_side, k, k.copy(), np.empty_like(k), step_size, PSF_STEPS)
    return k


@kernel
def _descend(
    hessian: Array,
    right_side: Array,
    k: Array,
    extrapolated: Array,
    residual: Array,
    step_size: np.float32,
    steps: int,
) -> None:
    """Take projected gradient steps with momentum. Most of a PSF is zero, so it is convolved directly."""
    side = len(k)
    for step in range(steps):
        for y in range(side):
            for x in range(side):
                residual[y, x] = right_side[y, x]

        for i in range(side):
            for j in range(side):
                weight = extrapolated[i, j]
                if weight == 0:
                    continue
                for y in range(side):
                    line = hessian[side - 1 - i + y, side - 1 - j :]
                    out = residual[y]
                    for x in range(side):
                        out[x] -= weight * line[x]

        momentum = np.float32(step / (step + 3))
        for y in range(side):
            for x in range(side):
                new = max(extrapolated[y, x] + step_size * residual[y, x], np.float32(0))
                extrapolated[y, x] = new + momentum * (new - k[y, x])
                k[y, x] = new


@kernel
def keep_steep(x: Array, threshold: np.float32, edges: Array, flux: Array) -> None:
    """Set `edges` to ∇x where its square exceeds `threshold` and to 0 elsewhere, and `flux` to their div.

    `x` and `flux` are (rows, columns). `edges` is (2, rows, columns), and its last column is left alone.
    """
    rows, columns = x.shape
    for i in range(rows):
        here = x[i]
        below = x[(i + 1) % rows]
        across = edges[0, i]
        down = edges[1, i]
        for j in range(columns - 1):
            dx = here[j + 1] - here[j]
            dy = below[j] - here[j]
            # A factor of 0 or 1, since a branch would keep the loop from being vectorised.
            steep = np.float32(dx * dx + dy * dy > threshold)
            across[j] = dx * steep
            down[j] = dy * steep

    for i in range(rows):
        across = edges[0, i]
        down = edges[1, i]
        down_above = edges[1, i - 1]
        out = flux[i]
        out[0] = across[0] + down[0] - down_above[0]
        for j in range(columns - 1):
            out[j + 1] = across[j + 1] - across[j] + down[j + 1] - down_above[j + 1]
