"""Noise leaves blotches wider than a patch, most of all if it is correlated.

In a smaller copy of the result they fit in one.
"""

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.stages.colour import mix
from elastica_cli.stages.dct import SIDE
from elastica_cli.stages.noise.description import Noise
from elastica_cli.stages.noise.windows import SHRINK, enlarged, shrunk
from elastica_cli.stages.patches.groups import Grouping, group_filter
from elastica_cli.stages.patches.matching import STRIDE

# The share of the noise's lowest frequencies that is taken to have come through the Wiener filter.
_LEFT_CORRELATED, _LEFT_WHITE = 0.7, 0.2
_GROUPING = Grouping(8, crowding=0.04)


def without_blotches(smooth: Planes, noise: Noise) -> Planes:
    small = shrunk(smooth)
    lowest = np.arange(SIDE) // SHRINK
    left = _LEFT_CORRELATED if noise.correlated else _LEFT_WHITE
    spectrum = left * noise.spectrum[:, lowest][:, :, lowest] / SHRINK**2
    gain = noise.gain_at(small[:, ::STRIDE, ::STRIDE], STRIDE * SHRINK)
    small = mix(noise.colours, small)
    change = mix(np.linalg.inv(noise.colours), group_filter(small, small, spectrum, _GROUPING, gain) - small)
    return smooth + enlarged(change, smooth.shape)
