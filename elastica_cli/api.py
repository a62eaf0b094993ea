"""The three tasks on NumPy arrays."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elastica_cli.compute import threads as threading
from elastica_cli.core.arrays import Array
from elastica_cli.errors import InputError, SettingError
from elastica_cli.restore.pipeline import restore
from elastica_cli.restore.request import Request, Result
from elastica_cli.settings.settings import Settings, Task

__all__ = ["Result", "deblur", "denoise", "inpaint"]

# A longer last axis is almost surely the columns of a stack or of a channels-first picture.
_MOST_CHANNELS = 32


def denoise(image: ArrayLike, **settings: Any) -> Result:
    """Remove noise from a picture of shape (rows, columns) or (rows, columns, channels).

    The keywords are the command's options: `method`, `model`, `noise`, `sigma`, `strength`, `a`, `b`,
    `eps`, `p`, `tol`, `max_iter`, `refine`, `colour`, `start` (a name or an array), `seed`, `tile`,
    `range`, `threads`, `reference` (an array), and `parameters`, a dict of the method's own. Two more
    exist here only: `alpha=False` takes the last of two or four channels as data, and `log=False`
    saves time by measuring the energy at the first and the last iteration alone.
    """
    return _restore("denoise", image, **settings)


def inpaint(image: ArrayLike, mask: ArrayLike, **settings: Any) -> Result:
    """Fill the pixels where `mask` is True. The keywords are those of `denoise`.

    The other pixels come back bit for bit, unless `sigma` says that they are noisy.
    """
    return _restore("inpaint", image, np.asarray(mask), None, **settings)


def deblur(image: ArrayLike, psf: ArrayLike | str, **settings: Any) -> Result:
    """Undo convolution with `psf`: a 2-D array, or a name such as "gaussian:1.6".

    The keywords are those of `denoise`.
    """
    return _restore("deblur", image, None, psf if isinstance(psf, str) else np.asarray(psf), **settings)


def _restore(
    task: Task,
    picture: ArrayLike,
    mask: Array | None = None,
    psf: Array | str | None = None,
    /,
    *,
    reference: ArrayLike | None = None,
    start: ArrayLike | str | None = None,
    alpha: bool = True,
    log: bool = True,
    threads: int | None = None,
    **values: Any,
) -> Result:
    if threads is not None and (not isinstance(threads, int) or threads < 1):
        raise SettingError(f"threads must be a whole number of at least 1, not {threads!r}.")
    settings = Settings.of({**values, "start": start if isinstance(start, str) else None})
    image = np.asarray(picture)
    if image.ndim == 3 and image.shape[2] > _MOST_CHANNELS:
        raise InputError(f"The shape {image.shape} has too many channels. They go on the last axis.")
    has_alpha = alpha and image.ndim == 3 and image.shape[2] in (2, 4)

    def colours(array: ArrayLike) -> Array:
        array = np.asarray(array)
        return array[:, :, :-1] if has_alpha and array.shape == image.shape else array

    request = Request(
        task,
        colours(image),
        settings,
        mask=mask,
        psf=psf,
        hidden=image[:, :, -1] == 0 if has_alpha else None,
        start=None if start is None or isinstance(start, str) else colours(start),
        reference=None if reference is None else colours(reference),
        log=log,
    )
    with threading.limit(threads):
        result = restore(request)
    return replace(result, image=np.dstack([result.image, image[:, :, -1]])) if has_alpha else result
