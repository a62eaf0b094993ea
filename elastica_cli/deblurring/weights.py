"""The solver's weights, steps and tiles in deblurring."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.rounding import rounded
from elastica_cli.deblurring.fidelity import Fidelity
from elastica_cli.model.regulariser import EDGE_SLOPE
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.start import has_given_start
from elastica_cli.restoration.weights import regulariser_of, with_steps, with_weights
from elastica_cli.settings.settings import Settings


class DeblurWeights(NamedTuple):
    """a = `length` · (σ / 0.01)^`noise_power` · (‖PSF‖₂ / 0.2)^`psf_power`, and b = `curvature` · a."""

    length: float = 6e-4
    noise_power: float = 1.6
    psf_power: float = 0.2
    curvature: float = 0.18
    # HALM's α over a, at ordinary contrast.
    penalty: float = 100.0


WEIGHTS = DeblurWeights()
# The automatic start leaves the solver little to do. One from the user may leave it everything.
_STEPS = {"fast": 2, "normal": 2, "best": 4}
_STEPS_FROM_GIVEN_START = 20
# Small tiles stay in the processor's cache, but each repeats a margin that grows with the PSF.
_LEAST_TILE = 512
_TILE_OVER_PSF = 32


def choose_weights(
    psf: Array, fidelity: Fidelity, observed: Observation, settings: Settings
) -> tuple[Settings, float]:
    """Return the settings with the weights and steps filled in, and the elastica's a that smooths as hard.

    The second is for the start, which so follows a weight that the user gave for any model.
    """
    length = length_weight(psf, fidelity.level, fidelity.contrast)
    slope = fidelity.contrast * EDGE_SLOPE

    automatic = with_weights(replace(settings, a=None), length, WEIGHTS.curvature, slope, observed.channels)
    chosen = with_weights(settings, length, WEIGHTS.curvature, slope, observed.channels)
    relative = max(_cost_of_straight_edge(chosen) / _cost_of_straight_edge(automatic), 0.01)

    steps = _STEPS_FROM_GIVEN_START if has_given_start(observed, settings) else _STEPS[settings.effort]
    return with_steps(chosen, steps), length * relative


def length_weight(psf: Array, level: float, contrast: float) -> float:
    """Return the elastica's a, for noise of the standard deviation `level` · `contrast`."""
    noise_factor = (level / 0.01) ** WEIGHTS.noise_power
    psf_factor = (float(np.linalg.norm(psf)) / 0.2) ** WEIGHTS.psf_power
    return contrast * WEIGHTS.length * noise_factor * psf_factor


def with_halm_penalty(settings: Settings, contrast: float) -> Settings:
    """Return the settings with HALM's α filled in, unless the user gave it.

    Its default falls with a, and so with the contrast. In a faint image it would let noise in.
    """
    if settings.solver != "halm":
        return settings
    alpha = rounded(max(WEIGHTS.penalty * _cost_of_straight_edge(settings) / contrast, 1e-4))
    return replace(settings, parameters={"alpha": alpha, **settings.parameters})


def with_tile_for(psf: Array, settings: Settings) -> Settings:
    """Return the settings with the smallest tiles that this PSF's margins allow, unless the user chose."""
    if "tile" in settings.given:
        return settings
    return replace(settings, tile=min(max(_TILE_OVER_PSF * max(psf.shape), _LEAST_TILE), settings.tile))


def _cost_of_straight_edge(settings: Settings) -> float:
    a = regulariser_of(settings).a
    return math.sqrt(a) if settings.model == "trv" else a
