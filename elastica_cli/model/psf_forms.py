"""Kernels as people have them: wrapped into the corners, or a picture of a bead or a star."""

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.errors import InputError

_EIGHT_WAYS = np.ones((3, 3))
# A spot must stand this many deviations above the background, and reaches as far as it stands `_RIM` above.
_SPOT, _RIM = 6.0, 2.5


def is_wrapped(kernel: Array) -> bool:
    """Whether the centre is the first entry and the rest wraps around, as an FFT wants it."""
    size = np.abs(kernel)
    centred = np.fft.fftshift(size)
    # Two dots are a double exposure, wherever they lie.
    if np.count_nonzero(size) < 3 or not _spread(centred) < 0.75 * _spread(size):
        return False
    # A ring, or a shake that dwells at its ends, is hollow as well. But it is in one piece as it stands.
    if _pieces(centred) < _pieces(size):
        return True
    mirrored = np.roll(size[::-1, ::-1], 1, (0, 1))
    return bool(size[0, 0] == size.max() and np.allclose(size, mirrored, atol=1e-3 * size.max()))


def unwrapped(kernel: Array) -> Array:
    return trimmed(np.fft.fftshift(kernel), 1e-6)


def has_pedestal(kernel: Array) -> bool:
    """Whether a spot stands on a level background that holds much of the light."""
    if min(kernel.shape) < 7:
        return False
    outer, inner = (float(np.median(_border(part))) for part in (kernel, kernel[1:-1, 1:-1]))
    level = abs(inner - outer) < 0.1 * outer and kernel.max() > 1.2 * outer
    return bool(level and outer * kernel.size > 0.1 * kernel.sum())


def from_bead(picture: Array) -> tuple[Array, list[str]]:
    """The brightest spot without its background, centred on its mass, and any warnings about it."""
    from scipy import ndimage

    border = _border(picture)
    background = float(np.median(border))
    noise = 1.48 * float(np.median(np.abs(border - background)))
    # The mean is finer than the median of whole numbers, and the cut keeps other spots out of it.
    light = picture - border[np.abs(border - background) <= 4 * noise].mean()
    smooth, smooth_noise = ndimage.uniform_filter(light, 3, mode="constant"), noise / 3
    if not smooth.max() > _SPOT * smooth_noise + 1e-9 * abs(background):
        raise InputError(
            "--measured-psf found no bright spot in the kernel. "
            "Give a picture of one bead or star, with some background around it."
        )
    spots, _ = ndimage.label(smooth > max(_RIM * smooth_noise, 1e-4 * smooth.max()), _EIGHT_WAYS)
    # By mass, so that a hot pixel does not win.
    spot = spots == 1 + np.bincount(spots.ravel(), light.ravel())[1:].argmax()
    kernel = np.maximum(light, 0) * spot

    notes = []
    if _border(kernel).max() > max(0.1 * kernel.max(), _SPOT * noise):
        notes.append("The kernel's spot is cut off by the edge of its picture. Cut it out with more room.")
    if noise and np.count_nonzero(picture[spot] == picture[spot].max()) > 4:
        notes.append("The kernel's spot has a flat top, so it may be overexposed. Use a fainter one.")
    kernel = np.pad(kernel, [(side // 2, side // 2 + 1 - side % 2) for side in kernel.shape])
    # Cubic, since a linear shift by part of a pixel would widen the spot.
    return trimmed(np.maximum(ndimage.shift(kernel, -mass_offset(kernel)), 0), 1e-4), notes


def mass_offset(kernel: Array) -> Array:
    """How far the centre of mass lies below the kernel's centre, and to the right of it."""
    return np.array([(kernel * at).sum() for at in offsets(kernel.shape)]) / kernel.sum()


def offsets(shape: tuple[int, ...]) -> Array:
    """Each entry's row and column, counted from the kernel's centre."""
    return np.indices(shape) - (np.array(shape) // 2)[:, None, None]


def trimmed(kernel: Array, faint: float) -> Array:
    """Without a border that is under `faint` times the peak, and with the same centre."""
    filled = np.abs(kernel) > faint * np.abs(kernel).max()
    reaches = [int(np.abs(at[filled]).max()) for at in offsets(kernel.shape)]
    rows, columns = (
        slice(side // 2 - reach, side // 2 + reach + 1)
        for side, reach in zip(kernel.shape, reaches, strict=True)
    )
    return kernel[rows, columns]


def _spread(size: Array) -> float:
    return float((size / size.max() * (offsets(size.shape) ** 2).sum(axis=0)).sum())


def _pieces(size: Array) -> int:
    from scipy import ndimage

    return int(ndimage.label(size > 0.02 * size.max(), _EIGHT_WAYS)[1])


def _border(table: Array) -> Array:
    return np.concatenate([table[0], table[-1], table[1:-1, 0], table[1:-1, -1]])
