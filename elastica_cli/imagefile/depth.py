"""Bring a picture to the type of number that its file will hold."""

from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.units import without_overflow
from elastica_cli.imagefile import nodata
from elastica_cli.imagefile.format_table import Format
from elastica_cli.imagefile.picture import Metadata, Picture, full_scale

Range = tuple[float, float]

_TYPES: dict[str, np.dtype] = {
    "8": np.dtype(np.uint8),
    "16": np.dtype(np.uint16),
    "float": np.dtype(np.float32),
}
_BLOCK_ROWS = 128


def to_depth(
    picture: Picture,
    format: Format,
    depth: str | None,
    source: np.dtype,
    used: Range | None,
    warnings: list[str],
) -> Picture:
    """The pixels are in the units of `source`. `used` is the restoration's black and white."""
    target = _target_type(source, format, depth, used)
    if depth is None and target != source:
        warnings.append(f"{format.title} cannot hold {_describe(source)}, so it has {_describe(target)}.")
    gaps = nodata.find_gaps(picture) if target != source else None
    if gaps is not None:
        picture = nodata.cover_gaps(picture, gaps)
    declared = picture.range
    if target == source or _fits_as_it_is(picture, source, target):
        span = None
    else:
        span, declared = _span(picture, source, target, used), None
        if span != (picture.range or (0, full_scale(source))):
            warnings.append(
                f"The values {span[0]:g} to {span[1]:g} were scaled to 0 to {full_scale(target):g}; "
                "--range sets other limits."
            )
    # A TIFF of 12 bits, say, is written in 12 bits again unless a depth is asked for.
    packs = format.can_hold("tiff") and picture.metadata.tiff is not None and depth is None
    if declared and not (packs or format.can_hold("range")):
        warnings.append(
            f"A {format.title} of {_describe(target)} cannot record that white is {declared[1]:g}. "
            "The values are unchanged, so a viewer will show them darker."
        )
        declared = None
    pixels, clipped, missing = convert(picture.pixels, target, span)
    if declared and pixels.max() > declared[1]:
        clipped += int(np.count_nonzero(pixels > declared[1]))
        pixels = np.minimum(pixels, int(declared[1]))
    if clipped:
        warnings.append(f"{clipped:,} values beyond black or white were clipped; a float TIFF keeps them.")
    if missing:
        warnings.append(
            f"{missing:,} values that are not numbers were written as 0; a float TIFF keeps them."
        )
    alpha = picture.alpha
    if alpha is not None and alpha.dtype != target:
        alpha = convert(alpha[..., None], target, (0, full_scale(alpha.dtype)))[0][..., 0]
    metadata = _still_true(picture.metadata, asked=depth is not None, scaled=span is not None)
    picture = replace(picture, pixels=pixels, alpha=alpha, range=declared, metadata=metadata)
    return picture if gaps is None else nodata.mark_gaps(picture, gaps, warnings)


def convert(pixels: Array, target: np.dtype, span: Range | None) -> tuple[Array, int, int]:
    """Pixels of type `target`, with `span` as its full scale, and the counts of clipped values and NaNs."""
    if span is None and (pixels.dtype.newbyteorder("=") == target or target.kind == "f"):
        return pixels.astype(target, copy=False), 0, 0
    result = np.empty(pixels.shape, target)
    clipped = missing = 0
    for page, converted in zip(pixels, result, strict=True):
        for top in range(0, len(page), _BLOCK_ROWS):
            block = page[top : top + _BLOCK_ROWS].astype(np.float64)
            if span is not None:
                shrink, black, white = without_overflow(*span)
                block *= shrink
                block -= black
                block *= full_scale(target) / (white - black)
            if target.kind != "f":
                low, high = np.iinfo(target).min, np.iinfo(target).max
                np.rint(block, out=block)
                unknown = np.isnan(block)
                block[unknown] = 0
                missing += int(np.count_nonzero(unknown))
                clipped += int(np.count_nonzero((block < low) | (block > high)))
                np.clip(block, low, high, out=block)
            converted[top : top + _BLOCK_ROWS] = block
    return result, clipped, missing


def _still_true(metadata: Metadata, *, asked: bool, scaled: bool) -> Metadata:
    """Without what it says on the old precision, if a depth was asked for, or on the old units."""
    fits, tiff = metadata.fits, metadata.tiff
    if asked:
        metadata = replace(metadata, significant_bits=(), fits=fits and replace(fits, scaled_from=None))
    if scaled:
        metadata = replace(metadata, fits=fits and fits.without_units(), tiff=tiff and tiff.without_units())
    return metadata


def _target_type(source: np.dtype, format: Format, depth: str | None, used: Range | None) -> np.dtype:
    if format.can_hold(source.name):
        own_depth = "float" if source.kind == "f" else str(8 * source.itemsize)
        return source if depth in (None, own_depth) else _TYPES[depth]
    if depth is not None:
        return _TYPES[depth]
    if source.kind == "f" and "float" in format.depths:
        return _TYPES["float"]
    # Arrays often hold 8-bit data in NumPy's default integers.
    small = source.itemsize == 1 or (source.kind != "f" and source.itemsize > 2 and used == (0, 255))
    return _TYPES["8" if small or "16" not in format.depths else "16"]


def _fits_as_it_is(picture: Picture, source: np.dtype, target: np.dtype) -> bool:
    """Signed and wide integers keep their values when the narrower type has room for them."""
    if source.kind not in "iu" or target.kind == "f" or source in (np.uint8, np.uint16):
        return False
    return bool(picture.pixels.min() >= 0 and picture.pixels.max() <= full_scale(target))


def _span(picture: Picture, source: np.dtype, target: np.dtype, used: Range | None) -> Range:
    """The values that become black and white."""
    usual = picture.range or (0.0, full_scale(source))
    # A wider type has room for every level, so the scale need not depend on what the picture shows.
    if source.kind in "ub" and source.itemsize < target.itemsize:
        return usual
    if used is not None and used[0] < used[1]:
        return used[0], used[1]
    return (float(np.iinfo(source).min), usual[1]) if source.kind == "i" else usual


def _describe(dtype: np.dtype) -> str:
    kind = {"f": "floats", "i": "signed integers"}.get(dtype.kind, "integers")
    return f"{8 * dtype.itemsize}-bit {kind}"
