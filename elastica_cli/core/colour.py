"""An opponent colour space: brightness first, then the differences between the channels."""

import numpy as np

from elastica_cli.core.arrays import Array

# What red, green and blue add to the brightness that the eye sees: ITU-R BT.601's Y, which JPEG uses.
LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_RED_GREEN_BLUE = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


def opponent(channels: int) -> Array:
    """Return the matrix into opponent colours. It is orthonormal, so white noise stays white.

    For three channels it is the usual one, and for any other number the DCT across the channels.
    """
    if channels == 3:
        return _RED_GREEN_BLUE
    index = np.arange(channels)
    cosines = np.cos(np.pi * np.outer(index, index + 0.5) / channels)
    return cosines / np.linalg.norm(cosines, axis=1, keepdims=True)
