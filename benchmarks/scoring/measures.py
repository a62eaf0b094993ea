"""How near a result is to the clean picture, in decibels. Pictures run from 0 to 1."""

import numpy as np
from scipy import ndimage


def psnr(result: np.ndarray, clean: np.ndarray, holes: np.ndarray | None = None) -> float:
    return float(-10 * np.log10(max(np.mean((result - clean) ** 2), 1e-10)))


def psnr_in_holes(result: np.ndarray, clean: np.ndarray, holes: np.ndarray) -> float:
    return psnr(result[holes], clean[holes])


def psnr_when_aligned(result: np.ndarray, clean: np.ndarray, holes: None = None) -> float:
    """Without a border of 15 pixels, at the best shift: no method can know where a blur's centre was."""
    inside = np.s_[15:-15, 15:-15]
    whole = max(
        ((y, x) for y in range(-10, 11) for x in range(-10, 11)),
        key=lambda shift: psnr(np.roll(result, shift, (0, 1))[inside], clean[inside]),
    )
    shifts = (np.add(whole, (y / 4, x / 4)) for y in range(-3, 4) for x in range(-3, 4))
    return max(psnr(ndimage.shift(result, shift, order=1)[inside], clean[inside]) for shift in shifts)


def likeness_of_texture(result: np.ndarray, clean: np.ndarray, holes: np.ndarray) -> float:
    """PSNR of the local colour and of the local contrast at three scales, in the holes.

    PSNR of the pixels themselves would prefer a smear to believable texture that is a little out of place.
    """

    def local(values: np.ndarray, reach: float = 8) -> np.ndarray:
        return ndimage.gaussian_filter(values, reach, axes=(0, 1))

    def features(picture: np.ndarray) -> np.ndarray:
        scales = [(step, local(picture, (step - 1) / 2)) for step in (1, 2, 4)]
        steps = [smooth - np.roll(smooth, step, axis) for step, smooth in scales for axis in (0, 1)]
        return np.array([local(picture)[holes], *(np.sqrt(local(step**2))[holes] for step in steps)])

    return psnr(features(result), features(clean))
