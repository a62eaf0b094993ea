"""A colour sensor's 2×2 mosaic. Its four sites are restored as the channels of a picture of half the size."""

from dataclasses import replace
from typing import Any

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.errors import InputError
from elastica_cli.restore.request import Request, Result


def packed(request: Request) -> Request:
    image = np.asarray(request.image)
    if image.shape[2:] not in ((), (1,)) or min(image.shape[:2]) < 2:
        raise InputError(
            f"--bayer needs a mosaic: one channel, and at least 2×2 pixels. This has the shape {image.shape}."
        )
    arrays: dict[str, Any] = {
        name: _sites(own) for name, own in request.arrays().items() if name not in ("mask", "hidden")
    }
    hidden = None if request.hidden is None else _sites(request.hidden).max(axis=2)
    settings = replace(request.settings, bayer=False)
    return replace(request, **arrays, hidden=hidden, quantisation=None, sites=True, settings=settings)


def unpacked(result: Result, request: Request) -> Result:
    """`result` is that of `packed(request)`."""
    rows, columns = request.image.shape[:2]
    sites = result.image.reshape(*result.image.shape[:2], 2, 2)
    image = sites.swapaxes(1, 2).reshape(2 * len(sites), -1)[:rows, :columns].reshape(request.image.shape)
    found = dict(result.found)
    if noise := found.get("noise"):
        found["noise"] = noise | {"description": f"{noise['description']}, in a colour mosaic", "bayer": True}
    return replace(result, image=image, settings=result.settings | {"bayer": True}, found=found)


def _sites(array: Array) -> Array:
    rows, columns = np.shape(array)[:2]
    # A reflection keeps each colour on its own sites.
    even = np.pad(np.reshape(array, (rows, columns)), [(0, rows % 2), (0, columns % 2)], "reflect")
    return even.reshape(len(even) // 2, 2, -1, 2).swapaxes(1, 2).reshape(len(even) // 2, -1, 4)
