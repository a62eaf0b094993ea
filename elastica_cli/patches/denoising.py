"""Refining a denoised image: the solver's result is the pilot of a collaborative filter."""

from collections.abc import Callable, Sequence

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.filters import mix
from elastica_cli.noise.description import Noise
from elastica_cli.noise.flatness import raised_where_flat
from elastica_cli.patches.groups import HALF, QUARTER, Grouping, group_filter
from elastica_cli.patches.matching import STRIDE

# The numbers of these passes are empirical.
# The first of two passes. Its pilot has lost texture, so it also looks for texture in the noisy image.
FIRST = Grouping(
    members=8,
    crowding=0.06,
    pilot_weight=0.4,
    excess_weight=6.0,
    threshold=14.0,
    detail=0.7,
    chroma_groups=QUARTER,
)
# The second of two passes: a plain Wiener filter, with the first one's result as its pilot.
SECOND = Grouping(members=16, crowding=0.04, chroma_groups=HALF, staggered=True)
# A single quick pass.
ONLY = FIRST._replace(members=4, crowding=0.12, pilot_weight=0.3, reach=8)

DENSE = (FIRST, SECOND)
# The brightness of several channels has less noise than each, and half the groups do nearly as well.
SPARSE = (FIRST._replace(reach=8, groups=HALF), SECOND._replace(groups=HALF))

# The fraction of the progress bar that a pass before the last one takes.
_PROGRESS_PER_PASS = 0.4


def refine_denoised(
    noisy: Planes,
    pilot: Planes,
    noise: Noise,
    progress: Callable[[float], None],
    passes: Sequence[Grouping] = DENSE,
    flatten: bool = False,
) -> Planes:
    """Filter the noisy image once for each of the `passes`. Each result is the pilot of the next pass.

    The images are (channels, rows, columns), after the variance-stabilising transform. With `flatten`,
    areas that show no detail are filtered harder.
    """
    gain = noise.gain_at(pilot[:, ::STRIDE, ::STRIDE], STRIDE)
    noisy = mix(noise.colours, noisy)
    pilot = mix(noise.colours, pilot)
    if flatten:
        gain = raised_where_flat(gain, noisy, noise.spectrum)
    for index, grouping in enumerate(passes):
        progress(_PROGRESS_PER_PASS * index)
        pilot = group_filter(noisy, pilot, noise.spectrum, grouping, gain)
    return mix(np.linalg.inv(noise.colours), pilot)
