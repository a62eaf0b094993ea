"""The three tasks on NumPy arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from elastica_cli.compute import threads as threading
from elastica_cli.core.arrays import Array
from elastica_cli.errors import InputError, SettingError
from elastica_cli.restore.pipeline import restore
from elastica_cli.restore.request import Request, Result
from elastica_cli.settings.settings import Settings, Task

__all__ = ["Result", "deblur", "denoise", "inpaint"]

# A longer axis is almost surely the columns of a stack or of a channels-first picture.
_MOST_CHANNELS = 32


class Keywords(TypedDict, total=False):
    """What every task takes. None means "chosen for the picture". A number may be text, as in "25/255"."""

    # The command's options of the same names.
    method: str | None
    model: str | None
    effort: str | None
    noise: str | None
    sigma: float | str | None
    strength: float | str | None
    a: float | str | None
    b: float | str | None
    eps: float | str | None
    p: float | str | None
    tol: float | str | None
    max_iter: int | None
    refine: bool | None
    colour: str | None
    seed: int | None
    tile: int | None
    fill: str | None
    mask_threshold: float | None
    psf_size: int | None
    measured_psf: bool | None
    gamma: float | str | None
    log_gradient: bool | None
    nodata: float | None
    range: Sequence[float] | str | None
    threads: int | None
    # The method's own, as `--set` gives them.
    parameters: Mapping[str, Any] | None
    # Arrays like the picture. A start may also be a name.
    start: ArrayLike | str | None
    reference: ArrayLike | None
    # Where a picture with three axes has its channels. The last by default.
    channel_axis: int | None
    # False takes the last of two or four channels as data.
    alpha: bool
    # False saves time by measuring the energy at the first and the last iteration alone.
    log: bool


def denoise(image: ArrayLike, **settings: Unpack[Keywords]) -> Result:
    """Remove noise from a picture of shape (rows, columns) or (rows, columns, channels).

    No keyword is needed. `strength` above 1 gives a smoother result, `sigma` gives the level of the noise
    as a fraction of full scale, and `method` runs one paper's method alone. All the command's options are
    keywords of the same names. `channel_axis=0` takes a picture whose channels come first.
    """
    return _restore("denoise", image, **settings)


def inpaint(image: ArrayLike, mask: ArrayLike, **settings: Unpack[Keywords]) -> Result:
    """Fill the pixels where `mask` is True. The keywords are those of `denoise`.

    The other pixels come back bit for bit, unless `sigma` says that they are noisy.
    """
    return _restore("inpaint", image, np.asarray(mask), None, **settings)


def deblur(image: ArrayLike, psf: ArrayLike | str | None = None, **settings: Unpack[Keywords]) -> Result:
    """Undo a blur. Without `psf` it is estimated, and a sharp picture comes back as it is, with a note.

    `psf` is the picture of one bright point: a 2-D array, or a name such as "gaussian:1.6". The result's
    `psf` is the PSF that was used. The keywords are those of `denoise`.
    """
    kernel = psf if psf is None or isinstance(psf, str) else np.asarray(psf)
    return _restore("deblur", image, None, kernel, **settings)


def _restore(
    task: Task,
    picture: ArrayLike,
    mask: Array | None = None,
    psf: Array | str | None = None,
    /,
    *,
    reference: ArrayLike | None = None,
    start: ArrayLike | str | None = None,
    channel_axis: int | None = -1,
    alpha: bool = True,
    log: bool = True,
    threads: int | None = None,
    **values: object,
) -> Result:
    if threads is not None and (not isinstance(threads, int) or threads < 1):
        raise SettingError(f"threads must be a whole number of at least 1, not {threads!r}.")
    settings = Settings.of({**values, "start": start if isinstance(start, str) else None})
    picture = np.asarray(picture)
    axis = _channel_axis(picture.shape, channel_axis)

    def channels_last(array: ArrayLike) -> Array:
        array = np.asarray(array)
        return np.moveaxis(array, axis, -1) if array.ndim == 3 else array

    image = channels_last(picture)
    has_alpha = alpha and image.ndim == 3 and image.shape[2] in (2, 4)

    def colours(array: ArrayLike) -> Array:
        array = channels_last(array)
        return array[:, :, :-1] if has_alpha and array.shape == image.shape else array

    request = Request(
        task,
        colours(picture),
        settings,
        mask=None if mask is None else channels_last(mask),
        psf=psf,
        hidden=image[:, :, -1] == 0 if has_alpha else None,
        start=None if start is None or isinstance(start, str) else colours(start),
        reference=None if reference is None else colours(reference),
        log=log,
    )
    with threading.limit(threads):
        result = restore(request)
    restored = np.dstack([result.image, image[:, :, -1]]) if has_alpha else result.image
    return replace(result, image=np.ascontiguousarray(np.moveaxis(restored, -1, axis)))


def _channel_axis(shape: tuple[int, ...], axis: int | None) -> int:
    if len(shape) != 3:
        if len(shape) == 2 and axis not in (None, -1):
            raise SettingError(f"The shape {shape} is a grey picture's, so it has no channel_axis {axis!r}.")
        return -1
    if axis is None:
        raise InputError(
            f"With channel_axis=None the shape {shape} is a volume. Restore its planes one by one."
        )
    if not isinstance(axis, int | np.integer) or not -3 <= axis < 3:
        raise SettingError(f"channel_axis must be a whole number from -3 to 2, not {axis!r}.")
    if shape[axis] > _MOST_CHANNELS:
        raise InputError(
            f"The shape {shape} has too many channels. They go on the last axis, or where channel_axis says."
        )
    return axis
