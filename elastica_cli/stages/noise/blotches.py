"""Correlated noise leaves blotches wider than a patch. In a smaller copy of the result they fit in one."""

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.stages.colour import mix
from elastica_cli.stages.dct import SIDE
from elastica_cli.stages.noise.description import Noise
from elastica_cli.stages.patches.groups import Grouping, group_filter
from elastica_cli.stages.patches.matching import STRIDE

_SHRINK = 4
# The share of the noise's lowest frequencies that is taken to have come through the texture stage.
_LEFT = 0.7
_GROUPING = Grouping(8, crowding=0.04)


def without_blotches(smooth: Planes, noise: Noise) -> Planes:
    channels, rows, columns = smooth.shape
    whole = np.pad(smooth, [(0, 0), (0, -rows % _SHRINK), (0, -columns % _SHRINK)], "edge")
    lines = whole.reshape(channels, -1, _SHRINK, whole.shape[2]).sum(axis=2)
    small = sum(lines[:, :, first::_SHRINK] for first in range(_SHRINK)) / np.float32(_SHRINK**2)
    lowest = np.arange(SIDE) // _SHRINK
    spectrum = _LEFT * noise.spectrum[:, lowest][:, :, lowest] / _SHRINK**2
    gain = noise.gain_at(small[:, ::STRIDE, ::STRIDE], STRIDE * _SHRINK)
    small = mix(noise.colours, small)
    change = mix(np.linalg.inv(noise.colours), group_filter(small, small, spectrum, _GROUPING, gain) - small)
    return smooth + _enlarged(_enlarged(change, 2), 1)[:, :rows, :columns]


def _enlarged(planes: Planes, axis: int) -> Array:
    """By linear interpolation along one axis."""
    count = planes.shape[axis]
    places = np.clip((np.arange(count * _SHRINK) + 0.5) / _SHRINK - 0.5, 0, count - 1)
    before, share = places.astype(int), (places % 1).astype(np.float32).reshape(-1, *[1] * (2 - axis))
    return (
        planes.take(before, axis) * (1 - share) + planes.take(np.minimum(before + 1, count - 1), axis) * share
    )
