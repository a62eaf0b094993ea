"""The value that marks no measurement: finding it, and keeping real measurements off it."""

import math

import numpy as np

from elastica_cli.core.arrays import Array


def is_nodata(image: Array, nodata: float) -> Array:
    """True at each value that is the mark, as the picture's own type would hold it."""
    if math.isnan(nodata):
        return np.isnan(image)
    with np.errstate(over="ignore"):
        return image == (image.dtype.type(nodata) if image.dtype.kind == "f" else nodata)


def step_off(result: Array, original: Array, nodata: float) -> None:
    """Move each value of `result` that has landed on the mark by the least step, towards its original."""
    if math.isnan(nodata) or result.dtype.kind == "b":
        return
    landed = is_nodata(result, nodata)
    values, before = result[landed], original[landed]
    # A hole has no original to go by, so it moves away from the nearer end of its type.
    up = np.where(is_nodata(before, nodata), nodata <= 0, before > nodata)
    if result.dtype.kind == "f":
        result[landed] = np.nextafter(values, np.where(up, np.inf, -np.inf).astype(result.dtype))
    else:
        result[landed] = np.where(up, values + 1, values - 1)
