"""Where an image shows nothing but its noise.

The patches of a group share correlated noise, so the Wiener filter takes some of it for detail. Telling it
of more noise removes that, but costs real detail too. So it is told of more only where there is none.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.dct import SIDE
from elastica_cli.filters import box_mean
from elastica_cli.noise.blocks import RING
from elastica_cli.noise.features import coefficients

# The frequencies at which detail shows best.
_DETAIL_BAND = ((RING >= 1) & (RING <= 3)).ravel()
# The gain is given at pixels this far apart.
_STRIDE = SIDE // 2
# So many rows of blocks stay in the processor's cache.
_ROWS_AT_ONCE = 8
# The three constants below were chosen by the scores on real cameras' noise.
# The factor on the variance in flat places.
_FLAT_FACTOR = 4.0
# Where the image has this many times the noise's power, half of that rise is left.
_HALFWAY_POWER = 3.2
# A further factor for chroma, which holds little detail anywhere.
_CHROMA_FACTOR = 1.5


def raised_where_flat(gain: Array, noisy: Planes, spectrum: Array) -> Planes:
    """Return `gain`, the factor on `spectrum` at every fourth pixel, raised where the image is flat.

    `noisy` is in opponent colours. The result has a plane for each of them.
    """
    rows, columns = gain.shape
    # The power of the detail band, over the noise's.
    powers = np.empty((len(noisy), rows, columns), np.float32)
    for plane, variances, power in zip(noisy, spectrum, powers, strict=True):
        everywhere = sliding_window_view(np.pad(plane, (2, SIDE), "symmetric"), (SIDE, SIDE))
        blocks = everywhere[::_STRIDE, ::_STRIDE][:rows, :columns]
        weights = np.float32(1 / _DETAIL_BAND.sum() / (variances.ravel()[_DETAIL_BAND] + 1e-20))
        for top in range(0, rows, _ROWS_AT_ONCE):
            band = slice(top, top + _ROWS_AT_ONCE)
            detail = coefficients(blocks[band], _DETAIL_BAND)
            power[band] = (detail**2 @ weights).reshape(-1, columns)
    local_powers = box_mean(powers / np.maximum(gain, 1e-4), 2)
    detail = np.clip(local_powers / _HALFWAY_POWER, 0, 100)
    raised = gain * (1 + (_FLAT_FACTOR - 1) / (1 + detail**4))
    raised[1:] *= _CHROMA_FACTOR
    return raised
