"""Removing the blotches that noise leaves after filtering, most of all if it is spatially correlated.

They are wider than a patch. In a smaller copy of the result they fit in one, so that copy is filtered.
"""

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.core.dct import SIDE
from elastica_cli.filters import mix
from elastica_cli.noise.description import Noise
from elastica_cli.noise.windows import SHRINK, enlarged, shrunk
from elastica_cli.patches.groups import Grouping, group_filter
from elastica_cli.patches.matching import STRIDE

# The filter assumes this many times the variance of the noise's lowest frequencies. Both are empirical.
_FACTOR_BLOTCHY = 1.5
# Of white noise, the earlier filters have removed most.
_FACTOR_WHITE = 0.2
_GROUPING = Grouping(members=8, crowding=0.04)


def without_blotches(denoised: Planes, noise: Noise) -> Planes:
    """Remove coarse noise from a denoised image of (channels, rows, columns), on the stabilised scale."""
    small = shrunk(denoised)
    gain = noise.gain_at(small[:, ::STRIDE, ::STRIDE], STRIDE * SHRINK)
    factor = _FACTOR_BLOTCHY if noise.blotchy else _FACTOR_WHITE
    small = mix(noise.colours, small)
    filtered = group_filter(small, small, factor * _coarse_spectrum(noise), _GROUPING, gain)
    correction = mix(np.linalg.inv(noise.colours), filtered - small)
    return denoised + enlarged(correction, denoised.shape)


def _coarse_spectrum(noise: Noise) -> Planes:
    """The noise's variance in each DCT coefficient of the smaller copy, as (channels, 8, 8)."""
    if noise.coarse is not None:
        return noise.coarse
    lowest = np.arange(SIDE) // SHRINK
    return noise.spectrum[:, lowest][:, :, lowest] / SHRINK**2
