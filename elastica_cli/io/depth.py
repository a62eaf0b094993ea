"""Convert an image to the type of number that its file will hold."""

import math
from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.nodata import is_nodata
from elastica_cli.core.units import without_overflow
from elastica_cli.io.formats import DEPTHS, Format
from elastica_cli.io.image_file import ImageFile, full_scale

# The values of black and white.
Range = tuple[float, float]

# Rows are converted in blocks, so that the copy in double precision stays small.
_BLOCK_ROWS = 128


def to_depth(
    image: ImageFile,
    format: Format,
    depth: str | None,
    source: np.dtype,
    used_range: Range | None,
    warnings: list[str],
) -> ImageFile:
    """Return the image in the type that `depth` asks for, or else in the nearest that the format has.

    The pixels are in the units of the type `source`. `used_range` is the restoration's black and white.
    """
    target = _target_type(image, source, format, depth, used_range)
    if depth is None and target != source:
        warnings.append(f"{format.title} cannot hold {_describe(source)}, so it has {_describe(target)}.")

    gaps = find_gaps(image) if target != source else None
    if gaps is not None:
        image = cover_gaps(image, gaps)

    if target == source or _fits_unscaled(image, source, target):
        span = None
        declared = _recordable_range(image, format, depth, target, warnings)
    else:
        span = _span(image, source, target, used_range)
        declared = None
        if span != (image.range or (0, full_scale(source))):
            warnings.append(
                f"The values {span[0]:g} to {span[1]:g} were scaled to 0 to {full_scale(target):g}; "
                "--range sets other limits."
            )

    pixels, clipped_count, nan_count = convert(image.pixels, target, span)
    if declared and pixels.max() > declared[1]:
        clipped_count += int(np.count_nonzero(pixels > declared[1]))
        pixels = np.minimum(pixels, int(declared[1]))
    if clipped_count:
        warnings.append(
            f"{clipped_count:,} values beyond black or white were clipped; a float TIFF keeps them."
        )
    if nan_count:
        warnings.append(
            f"{nan_count:,} values that are not numbers were written as 0; a float TIFF keeps them."
        )

    image = replace(image, pixels=pixels, alpha=alpha_as(image.alpha, target), range=declared)
    if depth is not None:
        image = _without_precision(image)
    if span is not None:
        image = _without_units(image)
    if gaps is not None and image.nodata is not None:
        image = _mark_gaps(image, gaps, image.nodata, warnings)
    return image


def convert(pixels: Array, target: np.dtype, span: Range | None) -> tuple[Array, int, int]:
    """Convert (frames, rows, ...) to the type `target`. If `span` is given, it becomes the full scale.

    Returns the new pixels, the number of values that were clipped, and the number of NaNs that became 0.
    """
    if span is None and (pixels.dtype.newbyteorder("=") == target or target.kind == "f"):
        return pixels.astype(target, copy=False), 0, 0
    result = np.empty(pixels.shape, target)
    clipped_count = 0
    nan_count = 0
    for frame, converted in zip(pixels, result, strict=True):
        for top in range(0, len(frame), _BLOCK_ROWS):
            block = frame[top : top + _BLOCK_ROWS].astype(np.float64)
            if span is not None:
                shrink, black, white = without_overflow(*span)
                block *= shrink
                block -= black
                block *= full_scale(target) / (white - black)
            if target.kind != "f":
                limits = np.iinfo(target)
                np.rint(block, out=block)
                is_nan = np.isnan(block)
                block[is_nan] = 0
                nan_count += int(np.count_nonzero(is_nan))
                clipped_count += int(np.count_nonzero((block < limits.min) | (block > limits.max)))
                np.clip(block, limits.min, limits.max, out=block)
            converted[top : top + _BLOCK_ROWS] = block
    return result, clipped_count, nan_count


def alpha_as(alpha: Array | None, target: np.dtype) -> Array | None:
    """Convert alpha of (frames, rows, columns) to the full scale of the type `target`."""
    if alpha is None or alpha.dtype == target:
        return alpha
    converted, _, _ = convert(alpha, target, (0, full_scale(alpha.dtype)))
    return converted


def find_gaps(image: ImageFile) -> Array | None:
    """Return a mask of the pixels' shape that is True at the no-data value, or None if there is none."""
    if image.nodata is None:
        return None
    return is_nodata(image.pixels, image.nodata)


def cover_gaps(image: ImageFile, gaps: Array) -> ImageFile:
    """Put a measured value in every gap, so that the no-data value counts in no range and is not clipped."""
    measured = 0 if gaps.all() else image.pixels.flat[np.argmin(gaps)]
    return replace(image, pixels=np.where(gaps, measured, image.pixels))


def _mark_gaps(image: ImageFile, gaps: Array, old_nodata: float, warnings: list[str]) -> ImageFile:
    """Undo `cover_gaps` in the new type. A measured value that equals the no-data value moves by one step."""
    pixels = image.pixels
    nodata, neighbour = _nearest_nodata(old_nodata, pixels.dtype)
    if not np.array_equal(nodata, old_nodata, equal_nan=True):
        warnings.append(f"This depth has no room for {old_nodata:g}, so {nodata:g} now marks no data.")
    pixels = np.where(pixels == nodata, pixels.dtype.type(neighbour), pixels)
    pixels[gaps] = nodata
    return replace(image, pixels=pixels, nodata=nodata)


def _nearest_nodata(nodata: float, dtype: np.dtype) -> tuple[float, float]:
    """Return the nearest no-data value that the type has room for, and the value next to it."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            stored = dtype.type(nodata)
        neighbour = float(np.nextafter(stored, dtype.type(-1 if nodata > 0 else 1)))
        overflowed = math.isfinite(nodata) and not np.isfinite(stored)
        return (math.nan if overflowed else nodata), neighbour
    limits = np.iinfo(dtype)
    nearest = limits.min if math.isnan(nodata) else round(min(max(nodata, limits.min), limits.max))
    neighbour = nearest - 1 if nearest == limits.max else nearest + 1
    return nearest, neighbour


def _target_type(
    image: ImageFile, source: np.dtype, format: Format, depth: str | None, used_range: Range | None
) -> np.dtype:
    source_depth = "float" if source.kind == "f" else str(8 * source.itemsize)
    if format.can_hold(source.name) and depth in (None, source_depth):
        return source
    if depth is not None:
        return np.dtype(DEPTHS[depth])
    # Few programs read a JPEG of more than 8 bits, so one is written only for a user who brought one.
    if source == np.uint16 and image.format == format.name == "jpeg":
        return source
    if source.kind == "f" and "float" in format.depths:
        return np.dtype(np.float32)
    # Arrays often hold 8-bit data in NumPy's default integers.
    holds_bytes = source.kind != "f" and source.itemsize > 2 and used_range == (0, 255)
    if source.itemsize == 1 or holds_bytes or "16" not in format.depths:
        return np.dtype(np.uint8)
    return np.dtype(np.uint16)


def _fits_unscaled(image: ImageFile, source: np.dtype, target: np.dtype) -> bool:
    """Whether these are signed or wide integers for whose values the new type has room."""
    if source.kind not in "iu" or source in (np.uint8, np.uint16):
        return False
    if target.kind == "f":
        return True
    return bool(image.pixels.min() >= 0 and image.pixels.max() <= full_scale(target))


def _span(image: ImageFile, source: np.dtype, target: np.dtype, used_range: Range | None) -> Range:
    """Return the values that become black and white in the new type."""
    nominal = image.range or (0.0, full_scale(source))
    # A wider type has room for every level, so the scale need not depend on what the image shows.
    if source.kind in "ub" and source.itemsize < target.itemsize:
        return nominal
    if used_range is not None and used_range[0] < used_range[1]:
        return used_range[0], used_range[1]
    if source.kind == "i":
        return float(np.iinfo(source).min), nominal[1]
    return nominal


def _recordable_range(
    image: ImageFile, format: Format, depth: str | None, target: np.dtype, warnings: list[str]
) -> Range | None:
    """Return the declared range if it is narrower than the type's and the format can record it."""
    if image.range is None or image.range == (0, full_scale(target)):
        return None
    # A TIFF of 12 bits, say, is written in 12 bits again unless a depth is asked for.
    packs_bits = format.can_hold("tiff") and image.metadata.tiff is not None and depth is None
    if packs_bits or format.can_hold("range"):
        return image.range
    warnings.append(
        f"A {format.title} of {_describe(target)} cannot record that white is {image.range[1]:g}. "
        "The values are unchanged, so a viewer will show them darker."
    )
    return None


def _without_precision(image: ImageFile) -> ImageFile:
    """Drop what the metadata says on how precisely the values were stored."""
    fits = image.metadata.fits
    if fits is not None:
        fits = replace(fits, scaled_from=None)
    scan = image.metadata.scan
    if scan is not None:
        scan = replace(scan, keeps_storage=False)
    return image.with_metadata(significant_bits=(), fits=fits, scan=scan)


def _without_units(image: ImageFile) -> ImageFile:
    """Drop what the metadata says on the physical meaning of the values, after they were rescaled."""
    metadata = image.metadata
    return image.with_metadata(
        fits=metadata.fits.without_units() if metadata.fits else None,
        tiff=metadata.tiff.without_units() if metadata.tiff else None,
        png_calibration=tuple(chunk for chunk in metadata.png_calibration if chunk[0] != b"pCAL"),
    )


def _describe(dtype: np.dtype) -> str:
    kind = {"f": "floats", "i": "signed integers"}.get(dtype.kind, "integers")
    return f"{8 * dtype.itemsize}-bit {kind}"
