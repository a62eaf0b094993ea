"""PSFs of any number of axes, as people have them: wrapped around, or a picture of a bead or a star."""

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.errors import InputError

# A spot must stand this many deviations above the background, and reaches as far as it stands `_RIM` above.
_SPOT, _RIM = 6.0, 2.5


def is_wrapped(psf: Array) -> bool:
    """Whether the centre is the first entry and the rest wraps around, as an FFT wants it."""
    size = np.abs(psf)
    centred = np.fft.fftshift(size)
    # Two dots are a double exposure, wherever they lie.
    if np.count_nonzero(size) < 3 or not _spread(centred) < 0.75 * _spread(size):
        return False
    # A ring, or a shake that dwells at its ends, is hollow as well. But it is in one piece as it stands.
    if _pieces(centred) < _pieces(size):
        return True
    mirrored = np.roll(np.flip(size), 1, tuple(range(size.ndim)))
    return bool(size.flat[0] == size.max() and np.allclose(size, mirrored, atol=1e-3 * size.max()))


def unwrapped(psf: Array) -> Array:
    return trimmed(np.fft.fftshift(psf), 1e-6)


def has_pedestal(psf: Array) -> bool:
    """Whether a spot stands on a level background that holds much of the light."""
    if min(psf.shape) < 7:
        return False
    outer, inner = (float(np.median(_border(part))) for part in (psf, psf[_inside(psf)]))
    level = abs(inner - outer) < 0.1 * outer and psf.max() > 1.2 * outer
    return bool(level and outer * psf.size > 0.1 * psf.sum())


def from_bead(picture: Array) -> tuple[Array, list[str]]:
    """The brightest spot without its background, centred on its mass, and any warnings about it."""
    from scipy import ndimage

    border = _border(picture)
    background = float(np.median(border))
    noise = 1.48 * float(np.median(np.abs(border - background)))
    # The mean is finer than the median of whole numbers, and the cut keeps other spots out of it.
    light = picture - border[np.abs(border - background) <= 4 * noise].mean()
    smooth, smooth_noise = ndimage.uniform_filter(light, 3, mode="constant"), noise / 3 ** (light.ndim / 2)
    if not smooth.max() > _SPOT * smooth_noise + 1e-9 * abs(background):
        raise InputError(
            "--measured-psf found no bright spot in the PSF. "
            "Give a picture of one bead or star, with some background around it."
        )
    spots, _ = _labelled(smooth > max(_RIM * smooth_noise, 1e-4 * smooth.max()))
    # By mass, so that a hot pixel does not win.
    spot = spots == 1 + np.bincount(spots.ravel(), light.ravel())[1:].argmax()
    psf = np.maximum(light, 0) * spot

    notes = []
    if _border(psf).max() > max(0.1 * psf.max(), _SPOT * noise):
        notes.append("The PSF's spot is cut off by the edge of its picture. Cut it out with more room.")
    if noise and np.count_nonzero(picture[spot] == picture[spot].max()) > 4:
        notes.append("The PSF's spot has a flat top, so it may be overexposed. Use a fainter one.")
    psf = np.pad(psf, [(side // 2, side // 2 + 1 - side % 2) for side in psf.shape])
    # In a volume, aberrations put more haze on one side of the focus.
    core = psf if psf.ndim == 2 else np.maximum(psf - psf.max() / 2, 0)
    # Cubic, since a linear shift by part of a pixel would widen the spot.
    return trimmed(np.maximum(ndimage.shift(psf, -mass_offset(core)), 0), 1e-4), notes


def one_bead(volume: Array) -> Array:
    """The brightest bead, cut out halfway to the next, whose cone it meets, less each slice's border."""
    from scipy import ndimage

    volume = volume - np.array([np.median(_border(plane)) for plane in volume])[:, None, None]
    above = ndimage.uniform_filter(volume, 3).max(axis=0)
    beads, count = _labelled(above > 0.25 * above.max())
    if count < 2:
        return volume
    places = np.array(ndimage.maximum_position(above, beads, range(1, count + 1)))
    own = places[above[*places.T].argmax()]
    reach = max(int(np.sort(np.hypot(*(places - own).T))[1] / 2), 3)
    return volume[:, *(slice(max(at - reach, 0), at + reach + 1) for at in own)]


def mass_offset(psf: Array) -> Array:
    """How far the centre of mass lies from the PSF's centre, along each axis."""
    return np.array([(psf * at).sum() for at in offsets(psf.shape)]) / psf.sum()


def offsets(shape: tuple[int, ...]) -> Array:
    """Each entry's place along each axis, counted from the PSF's centre."""
    return np.indices(shape) - (np.array(shape) // 2).reshape(-1, *[1] * len(shape))


def trimmed(psf: Array, faint: float) -> Array:
    """Without a border that is under `faint` times the peak, and with the same centre."""
    filled = np.abs(psf) > faint * np.abs(psf).max()
    reaches = [int(np.abs(at[filled]).max()) for at in offsets(psf.shape)]
    return psf[*(slice(n // 2 - r, n // 2 + r + 1) for n, r in zip(psf.shape, reaches, strict=True))]


def _spread(size: Array) -> float:
    return float((size / size.max() * (offsets(size.shape) ** 2).sum(axis=0)).sum())


def _pieces(size: Array) -> int:
    return _labelled(size > 0.02 * size.max())[1]


def _labelled(filled: Array) -> tuple[Array, int]:
    from scipy import ndimage

    return ndimage.label(filled, np.ones((3,) * filled.ndim))


def _inside(table: Array) -> tuple[slice, ...]:
    return (slice(1, -1),) * table.ndim


def _border(table: Array) -> Array:
    faces = (table[*_inside(table)[:axis], end] for axis in range(table.ndim) for end in (0, -1))
    return np.concatenate([face.ravel() for face in faces])
