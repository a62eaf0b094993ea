"""The value that marks "no measurement" must mark the same pixels after a change of depth, and no others."""

import math
from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.nodata import is_nodata
from elastica_cli.imagefile.picture import Picture


def find_gaps(picture: Picture) -> Array | None:
    """True where a value marks no data. None if there is no such value."""
    return None if picture.nodata is None else is_nodata(picture.pixels, picture.nodata)


def cover_gaps(picture: Picture, gaps: Array) -> Picture:
    """A real value in every gap, so that the mark counts in no range and is not clipped."""
    real = 0 if gaps.all() else picture.pixels.flat[np.argmin(gaps)]
    return replace(picture, pixels=np.where(gaps, real, picture.pixels))


def mark_gaps(picture: Picture, gaps: Array, warnings: list[str]) -> Picture:
    """Put the mark back. A real value that would pass for it moves by the least step."""
    pixels, old = picture.pixels, picture.nodata
    assert old is not None
    if pixels.dtype.kind == "f":
        with np.errstate(over="ignore"):
            mark = pixels.dtype.type(old)
        nodata = old if np.isfinite(mark) or not math.isfinite(old) else math.nan
        beside = float(np.nextafter(mark, pixels.dtype.type(-1 if old > 0 else 1)))
    else:
        limits = np.iinfo(pixels.dtype)
        nodata = limits.min if math.isnan(old) else round(min(max(old, limits.min), limits.max))
        beside = nodata - 1 if nodata == limits.max else nodata + 1
    if not np.array_equal(nodata, old, equal_nan=True):
        warnings.append(f"This depth has no room for {old:g}, so {nodata:g} now marks no data.")
    pixels = np.where(pixels == nodata, pixels.dtype.type(beside), pixels)
    pixels[gaps] = nodata
    return replace(picture, pixels=pixels, nodata=nodata)
