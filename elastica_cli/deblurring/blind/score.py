"""One score for every candidate PSF. "No blur" scores 0.

The score is a weighted sum of a few measures. `training/calibrate_blur.py` fits the weights, and the
margin that "no blur" keeps, on real scenes under simulated blurs.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from elastica_cli.core.arrays import Array
from elastica_cli.deblurring.blind.latent import LatentImage
from elastica_cli.deblurring.blind.likelihood import Likelihood
from elastica_cli.deblurring.blind.shapes import Moments, kind_of, padded_to_square, rescaled
from elastica_cli.deblurring.blind.sharpness import measure_sharpness, steepness_under, stripe_normal
from elastica_cli.deblurring.crops import Crop, Crops
from elastica_cli.jit import threads

_KIND_OF_FAMILY = {"gaussian": "softness", "disk": "defocus", "motion": "shake"}


class Candidate(NamedTuple):
    """A PSF that may explain an image's blur."""

    # "gaussian", "disk" or "motion". A PSF of any shape is "shake" if it was searched for, or "stars".
    family: str
    psf: Array
    # It blurred the stored values to this power.
    gamma: float

    @property
    def kind(self) -> str:
        """What it looks like: "shake", "defocus" or "softness"."""
        if self.family == "stars":  # The wings of a star would pass for the faint tail of a shake.
            return "softness" if Moments.of(self.psf).is_round else "shake"
        return _KIND_OF_FAMILY.get(self.family) or kind_of(self.psf)


class Measures(NamedTuple):
    """The terms of one candidate's score."""

    # The log-likelihood ratio to the best soft but unblurred scene. The scale is logarithmic above `_KNEE`.
    ratio: float
    # The log of the L0 latent image's energy over that with no blur. Unlike a spectrum, it sees the phase.
    energy: float
    # The steepness of the image's sharpest edges.
    steepness: float
    # The log of the greatest steepness that the PSF allows.
    allowed: float
    # The root of a free PSF's number of entries, over the crop's side. So many can fit any spectrum.
    freedom: float
    # 1 for a Gaussian, which cannot ring.
    gaussian: float
    # 1 for a disc or a streak, which hardly fit by chance.
    parametric: float
    # 1 in linear light, where the least error of a PSF rings to black in the shadows.
    linear_light: float
    # The Gaussian rival's ratio, which mere softness earns too.
    soft_ratio: float = 0.0
    # The energy above the least of any rival.
    excess_energy: float = 0.0
    # The freedom above the mean of the free PSFs.
    excess_freedom: float = 0.0
    # Always 1, so that its weight is the margin that "no blur" keeps.
    margin: float = 1.0

    @property
    def score(self) -> float:
        """The log odds of this candidate to no blur."""
        return float(np.dot(self, WEIGHTS))


WEIGHTS = Measures(
    ratio=3.51,
    energy=-6.89,
    steepness=-7.52,
    allowed=-5.23,
    freedom=-67.49,
    gaussian=0.11,
    parametric=-0.69,
    linear_light=-0.63,
    soft_ratio=-1.99,
    excess_energy=-12.55,
    excess_freedom=19.08,
    margin=-7.34,
)
# In nats for each frequency that stands above the noise.
_KNEE = 0.02
# The error that a PSF's transfer function is allowed.
_ALLOWED_ERROR = 0.07
# The sides of the crops: for the spectrum, for that of each quarter of the frame, and for the latent image.
_SPECTRUM_SIDE = 640
_QUARTER_SIDE = 320
_LATENT_SIDE = 320
# The latent image's λ, unless the noise asks for more.
_LATENT_WEIGHT = 4e-4
# λ is at least this many variances of the noise.
_WEIGHT_OVER_NOISE = 4.0
# Energies within this ratio are level.
_LEVEL_RATIO = 1.015
# At full size, a few steps do not gather wide ramps into edges. So a PSF wider than this is tried on a
# reduced crop,
_WIDEST = 80
# and so is every PSF if no edge is steeper than this.
_VERY_SOFT = 0.16


class Scorer:
    """Tries PSFs on one image, and keeps what their measures share."""

    def __init__(self, crops: Crops) -> None:
        self.crops = crops
        self.sharpness = measure_sharpness(crops.grey, crops.unusable, crops.sigma)
        self.stripe_normal = stripe_normal(crops.at(0.25).grey)
        if self.stripe_normal is not None:  # Along its stripes, such an image has no edges to be steep.
            self.sharpness = self.sharpness._replace(steepness=self.sharpness.steepest)
        self.in_linear_light = cache(crops.in_linear_light)
        self._likelihoods: dict[float, Likelihood] = {}
        self._unblurred_energies: dict[float, float] = {}

    def likelihood(self, gamma: float) -> Likelihood:
        """Return the likelihood of the stored values to the power `gamma`, where edges are richest."""
        if gamma not in self._likelihoods:
            self._likelihoods[gamma] = Likelihood(self.in_linear_light(gamma).at(1, _SPECTRUM_SIDE))
        return self._likelihoods[gamma]

    def compare(self, candidates: Sequence[Candidate]) -> list[Measures]:
        """Return the measures of each candidate beside its rivals, where edges are richest."""
        alone = threads.parallel_map(self._measure, candidates)
        soft_ratio = next((measures.ratio for measures in alone if measures.gaussian), 0.0)
        least_energy = min(measures.energy for measures in alone)
        freedoms = [measures.freedom for measures in alone if measures.freedom]
        usual_freedom = float(np.mean(freedoms)) if freedoms else 0.0
        return [
            measures._replace(
                soft_ratio=soft_ratio,
                excess_energy=min(measures.energy - least_energy, 1),
                excess_freedom=measures.freedom - usual_freedom if measures.freedom else 0.0,
            )
            for measures in alone
        ]

    def over_whole_frame(self, candidate: Candidate, measures: Measures) -> Measures:
        """Return `measures` with the likelihood of the rest of the frame too.

        A scene with depth has a PSF that holds only where it was found.
        """
        crops = self.in_linear_light(candidate.gamma)
        richest = self.likelihood(candidate.gamma)
        if crops.grey.size < 1.7 * math.prod(richest.shape):
            return measures
        side = max(_QUARTER_SIDE, 6 * max(candidate.psf.shape))

        def likelihood_around(centre: tuple[float, float]) -> Likelihood:
            return Likelihood(replace(crops, centre=centre).at(1, side))

        rows, columns = crops.grey.shape
        centres = list(product((rows / 4, 3 * rows / 4), (columns / 4, 3 * columns / 4)))
        quarters = threads.parallel_map(likelihood_around, centres)
        return measures._replace(ratio=_pooled_ratio([richest, *quarters], candidate.psf))

    def _measure(self, candidate: Candidate) -> Measures:
        psf = padded_to_square(candidate.psf).astype(np.float32)
        scale, scaled_psf = _trial_scale(psf, always_reduce=self.sharpness.steepness < _VERY_SOFT)
        energy = _latent_energy(self.crops.at(scale, _LATENT_SIDE), scaled_psf, candidate.gamma)
        freedom = 0.0
        if candidate.family == "shake":
            freedom = math.sqrt(np.count_nonzero(psf)) / min(*self.crops.grey.shape, _SPECTRUM_SIDE)
        return Measures(
            ratio=_pooled_ratio([self.likelihood(candidate.gamma)], psf),
            energy=math.log(energy / self._unblurred_energy(scale)),
            steepness=self.sharpness.steepness,
            allowed=math.log(steepness_under(psf)),
            freedom=freedom,
            gaussian=candidate.family == "gaussian",
            parametric=candidate.family in ("disk", "motion"),
            linear_light=candidate.gamma != 1,
        )

    def _unblurred_energy(self, scale: float) -> float:
        if scale not in self._unblurred_energies:
            crop = self.crops.at(scale, _LATENT_SIDE)
            self._unblurred_energies[scale] = _latent_energy(crop, np.ones((1, 1), np.float32), 1)
        return self._unblurred_energies[scale]


def likeliest_gamma(crops: Crops, psf: Array, gammas: tuple[float, ...]) -> float:
    """Return the gamma under which a known PSF allows the simplest sharp image. The first wins a tie."""
    scale, scaled_psf = _trial_scale(padded_to_square(psf).astype(np.float32))
    crop = crops.at(scale, _LATENT_SIDE)
    energies = threads.parallel_map(lambda gamma: _latent_energy(crop, scaled_psf, gamma), gammas)
    handicaps = _LEVEL_RATIO ** np.arange(len(gammas))
    return gammas[int(np.argmin(energies * handicaps))]


def _pooled_ratio(parts: list[Likelihood], psf: Array) -> float:
    leads = np.array([part.ratio(psf, _ALLOWED_ERROR) - part.softness for part in parts])
    if len(parts) > 1:
        leads = np.minimum(leads, 2 * leads)  # A part that the PSF would harm counts twice.
    signal_fraction = sum(part.signal_fraction for part in parts) / len(parts)
    return math.asinh(leads.mean() / max(signal_fraction, 0.1) / _KNEE)


def _trial_scale(psf: Array, always_reduce: bool = False) -> tuple[float, Array]:
    """Return the scale at which to try a square PSF, and the PSF at that scale."""
    if len(psf) <= _WIDEST and not always_reduce:
        return 1, psf
    odd_side = len(psf) // 2 | 1
    return 0.5, rescaled(scipy.ndimage.gaussian_filter(psf, 0.7), 0.5, odd_side)


def _latent_energy(crop: Crop, psf: Array, gamma: float) -> float:
    """Return how simple a sharp image the PSF allows, measured on the stored values whatever the gamma."""
    latent = LatentImage(crop.grey, crop.usable, len(psf))
    weight = max(_LATENT_WEIGHT, min(_WEIGHT_OVER_NOISE * crop.sigma**2, 0.1))
    energy = latent.solve(psf, weight)  # This fills in the outside.
    for _ in range(2):
        if gamma != 1:
            latent.through_tone_curve(psf, crop.grey, crop.black, gamma)
        energy = latent.solve(psf, weight)
    return energy + 1e-9
