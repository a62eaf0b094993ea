"""Denoising the pages of a stack together, with their separate results as the pilot."""

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.stages.patches.denoising import FIRST, SECOND
from elastica_cli.stages.patches.groups import HALF, Grouping, stack_filter
from elastica_cli.stages.patches.matching import STRIDE

# The pilot's errors follow each page's own noise, so the first pass takes the other pages where it can.
_ALONG_TRACKS = FIRST._replace(own_page=100, threshold=11, reach=4, groups=HALF)
_NEAREST = SECOND._replace(own_page=4, reach=8, groups=HALF)
# Pages are filtered this many at a time, with this many more on each side to draw on.
SLAB, OVERLAP = 16, 6


def refine_stack(
    noisy: Array, pilot: Array, variance: Array, gain: Array, pages: range, volume: bool
) -> Array:
    """Some `pages` of (channels, pages, rows, columns). `variance` is (channels, 8, 8), as for one picture.

    `gain` is the factor on it at each pixel, as (pages, rows, columns). The slices of a `volume` change in
    shape more than they move, so it is also filtered as seen from the side.
    """
    own, pilot = np.s_[:, pages.start : pages.stop], pilot.copy()
    for rule in _ALONG_TRACKS, _NEAREST:
        pilot[own], weights = _pass(noisy, pilot, variance, gain, rule, pages)
    if not volume:
        return _pass(noisy, pilot, variance, gain, _NEAREST._replace(staggered=False), pages)[0]
    sideways = np.swapaxes(noisy, 1, 2), np.swapaxes(pilot, 1, 2), variance, np.swapaxes(gain, 0, 1)
    result = pilot[own].copy()
    for first in range(0, noisy.shape[2], SLAB):
        rows = range(first, min(first + SLAB, noisy.shape[2]))
        side, side_weights = (each.swapaxes(1, 2)[own] for each in _pass(*sideways, _NEAREST, rows))
        at = np.s_[:, :, rows.start : rows.stop]
        share = side_weights**2 / (side_weights**2 + np.float32(1.5) * weights[at] ** 2)
        result[at] += share * (side - result[at])
    return result


def _pass(
    noisy: Array, pilot: Array, variance: Array, gain: Array, rule: Grouping, pages: range
) -> tuple[Array, Array]:
    first = max(pages.start - OVERLAP, 0)
    near, gain = np.s_[:, first : pages.stop + OVERLAP], gain[pages.start : pages.stop, ::STRIDE, ::STRIDE]
    return stack_filter(
        noisy[near], pilot[near], variance, rule, gain, range(pages.start - first, pages.stop - first)
    )
