"""The kinds of noise that `--noise` names, and how `degrade` makes them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.settings.settings import Task

# Above this many photons NumPy cannot draw a count, and there is no noise to speak of.
_MOST_PHOTONS = 1e15


class NoiseKind(NamedTuple):
    tasks: tuple[Task, ...] = ("denoise",)
    # Its data term is the L1 norm, which not every method can solve.
    l1: bool = False
    # It depends on the light itself, so black must be the true zero.
    from_zero: bool = False
    # For noise that has a level: what adds it to a clean plane, and the default level of `degrade`.
    add_to: Callable[[Array, float, "np.random.Generator"], Array] | None = None
    usual_sigma: float | None = None


def _add_gaussian(plane: Array, sigma: float, random: "np.random.Generator") -> Array:
    return plane + sigma * random.standard_normal(plane.shape, np.float32)


def _add_poisson(plane: Array, sigma: float, random: "np.random.Generator") -> Array:
    """σ is the deviation at white, so white is 1 / σ² photons."""
    photons = min(sigma, 1e9) ** -2 if sigma > _MOST_PHOTONS**-0.5 else _MOST_PHOTONS
    return random.poisson(np.clip(plane * np.float64(photons), 0, _MOST_PHOTONS * 1e3)) / photons


def _add_speckle(plane: Array, sigma: float, random: "np.random.Generator") -> Array:
    """A gamma-distributed factor with mean 1 and deviation σ."""
    looks = max(sigma, 1e-9) ** -2
    return plane * (random.standard_gamma(looks, plane.shape) / looks)


KINDS = {
    "auto": NoiseKind(("denoise", "deblur")),
    "gaussian": NoiseKind(("denoise", "inpaint", "deblur"), add_to=_add_gaussian, usual_sigma=25 / 255),
    "poisson": NoiseKind(("denoise", "deblur"), from_zero=True, add_to=_add_poisson, usual_sigma=0.2),
    "impulse": NoiseKind(l1=True),
    "speckle": NoiseKind(from_zero=True, add_to=_add_speckle, usual_sigma=0.2),
}
