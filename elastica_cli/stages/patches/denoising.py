"""Bringing texture back after denoising, with the solver's result as the pilot."""

from collections.abc import Callable

from elastica_cli.core.arrays import Planes
from elastica_cli.stages.colour import mix, opponent
from elastica_cli.stages.noise.description import Noise
from elastica_cli.stages.patches.groups import STRIDE, Grouping, group_filter

FIRST = Grouping(8, crowding=0.06, faith=0.4, trust=6.0, doubt=14.0, detail=0.7)
SECOND = Grouping(16, crowding=0.04)


def refine_denoised(noisy: Planes, pilot: Planes, noise: Noise, progress: Callable[[float], None]) -> Planes:
    """Filter the noisy picture twice: steered by the pilot, and then by that first result."""
    colours = opponent(len(noisy))
    gain = noise.gain_at(pilot[:, ::STRIDE, ::STRIDE])
    noisy = mix(colours, noisy)
    progress(0.0)
    pilot = group_filter(noisy, mix(colours, pilot), noise.spectrum, FIRST, gain)
    progress(0.4)
    return mix(colours.T, group_filter(noisy, pilot, noise.spectrum, SECOND, gain))
