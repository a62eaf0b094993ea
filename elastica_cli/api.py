"""The three tasks on NumPy arrays."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from elastica_cli.compute import threads as threading
from elastica_cli.core.arrays import Array
from elastica_cli.core.mask_forms import ALPHA, NODATA, MaskSource, draw
from elastica_cli.core.masks import as_holes
from elastica_cli.errors import InputError, SettingError
from elastica_cli.restore.holes import mended_alpha, widened, with_measured
from elastica_cli.restore.pipeline import restore
from elastica_cli.restore.request import Request, Result
from elastica_cli.restore.scene import as_picture
from elastica_cli.settings.config import FileOptions
from elastica_cli.settings.schema import build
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
    pattern: str | None
    bayer: bool | None
    stack: str | None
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
    grow: int | str | None
    mask_threshold: float | None
    psf_size: int | None
    measured_psf: bool | None
    gamma: float | str | None
    voxel: Sequence[float] | str | None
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
    alpha: bool | None
    # False saves time by measuring the energy at the first and the last iteration alone.
    log: bool


def denoise(image: ArrayLike, **settings: Unpack[Keywords]) -> Result:
    """Remove noise from a picture of shape (rows, columns) or (rows, columns, channels).

    No keyword is needed. `strength` above 1 gives a smoother result, `sigma` gives the level of the noise
    as a fraction of full scale, and `method` runs one paper's method alone. All the command's options are
    keywords of the same names. `channel_axis=0` takes a picture whose channels come first.
    """
    return _restore("denoise", image, **settings)


def inpaint(image: ArrayLike, mask: ArrayLike | str, **settings: Unpack[Keywords]) -> Result:
    """Fill the pixels where `mask` is True. The keywords are those of `denoise`.

    `mask` may also be a form such as "rect:X,Y,W,H", "colour:ff00ff" or "nodata". `grow` widens the holes.
    The other pixels come back bit for bit, unless `sigma` says that they are noisy.
    """
    return _restore("inpaint", image, mask if isinstance(mask, str) else np.asarray(mask), None, **settings)


def deblur(image: ArrayLike, psf: ArrayLike | str | None = None, **settings: Unpack[Keywords]) -> Result:
    """Undo a blur. Without `psf` it is estimated, and a sharp picture comes back as it is, with a note.

    `psf` is the picture of one bright point: a 2-D array, or a name such as "gaussian:1.6". The result's
    `psf` is the PSF that was used. The keywords are those of `denoise`.
    """
    return _restore(
        "deblur", image, None, psf if psf is None or isinstance(psf, str) else np.asarray(psf), **settings
    )


def _restore(
    task: Task,
    picture: ArrayLike,
    mask: Array | str | None = None,
    psf: Array | str | None = None,
    /,
    *,
    reference: ArrayLike | None = None,
    start: ArrayLike | str | None = None,
    channel_axis: int | None = -1,
    alpha: bool | None = None,
    grow: int | str | None = None,
    log: bool = True,
    threads: int | None = None,
    **values: object,
) -> Result:
    if threads is not None and (not isinstance(threads, int | np.integer) or threads < 1):
        raise SettingError(f"threads must be a whole number of at least 1, not {threads!r}.")
    settings = Settings.of({**values, "start": start if isinstance(start, str) else None})
    picture = np.asarray(picture)
    axis = _channel_axis(picture.shape, channel_axis)

    def channels_last(array: ArrayLike) -> Array:
        array = np.asarray(array)
        return np.moveaxis(array, axis, -1) if array.ndim == 3 else array

    image = channels_last(picture)
    has_alpha = (alpha is None or alpha) and image.ndim == 3 and image.shape[2] in (2, 4)

    def colours(array: ArrayLike) -> Array:
        array = channels_last(array)
        return array[:, :, :-1] if has_alpha and array.shape == image.shape else array

    opacity, notes, holes, forms = image[:, :, -1] if has_alpha else None, list[str](), None, _forms(mask)
    if alpha is None and has_alpha and image.shape[2] == 2:
        notes.append("The second channel is taken as alpha. If it is data, pass alpha=False.")
    amount = build(FileOptions, {"grow": grow}).grow
    if mask is not None:
        given = forms or channels_last(mask)
        holes = _holes(given, amount, as_picture(colours(picture), "picture"), opacity, settings, notes)
    elif amount:
        notes.append("--grow has no effect on the picture: it is for inpaint only.")
    mends = holes is not None and (settings.method == "auto" or ALPHA in forms)
    request = Request(
        task,
        colours(picture),
        settings,
        mask=holes,
        psf=psf,
        hidden=None
        if opacity is None
        else (opacity == 0) & (~holes if holes is not None and mends else True),
        start=None if start is None or isinstance(start, str) else colours(start),
        reference=None if reference is None else colours(reference),
        log=log,
    )
    with threading.limit(threads and int(threads)):
        result = restore(request)
        if opacity is not None and holes is not None and mends:
            opacity = np.full_like(opacity, opacity.max()) if ALPHA in forms else mended_alpha(opacity, holes)
    restored = result.image
    if forms == (NODATA,) and restored.ndim == 3 and not (amount or settings.sigma):
        restored = with_measured(restored, request.image, settings.nodata)
    restored = restored if opacity is None else np.dstack([restored, opacity])
    return replace(
        result,
        image=np.ascontiguousarray(np.moveaxis(restored, -1, axis)),
        notes=notes + result.notes,
        settings=result.settings | ({"grow": amount} if amount else {}),
    )


def _forms(mask: Array | str | None) -> tuple[str, ...]:
    # No file lies in the null device, so none can take a form's place.
    source = MaskSource.of(mask if isinstance(mask, str) else None, os.devnull)
    if source.path:
        raise InputError(f"The mask must be an array, or a form such as rect:X,Y,W,H, not '{source.path}'.")
    return source.forms


def _holes(
    mask: Array | tuple[str, ...],
    amount: int | str,
    image: Array,
    opacity: Array | None,
    settings: Settings,
    notes: list[str],
) -> Array:
    """(rows, columns), from an array or from forms."""
    hidden = None if opacity is None else opacity[None] == 0
    if not isinstance(mask, tuple):
        holes = as_holes(mask, image.shape[:2], settings.mask_threshold, notes)[None]
    else:
        holes = draw(mask, image[None], hidden, settings.range, settings.nodata, notes)
        if ALPHA in mask:
            if opacity is None:
                raise InputError("The picture has no alpha channel, so the mask alpha marks nothing.")
            holes = holes | (opacity < opacity.max() / 2)
    return widened(holes, amount, image[None], hidden, settings, notes)[0]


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
