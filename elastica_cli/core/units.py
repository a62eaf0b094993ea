"""Between a picture's own type and units, and the model's planes, where black is 0 and white is 1."""

import numpy as np

from elastica_cli.core.arrays import Array, Planes

# The depths that cameras and scanners store in wider integers.
_DEPTHS = (8, 10, 12, 14, 16)
# Data that spans less than this share of a usual range is taken to have a range of its own.
_LEAST_SHARE = 1 / 16
_BLOCK_ROWS = 256


def guess_range(image: Array, ignore: Array | None = None) -> tuple[float, float]:
    """The values that stand for black and white: a usual range that fits the data, or else its own.

    `ignore` is True at the pixels that do not count, and has the image's leading dimensions.
    """
    if image.dtype.kind == "b":
        return 0.0, 1.0
    if image.dtype.itemsize == 1:
        return float(np.iinfo(image.dtype).min), float(np.iinfo(image.dtype).max)
    floating = image.dtype.kind == "f"
    counted: Array | bool = np.isfinite(image) if floating else True
    if ignore is not None:
        counted = counted & ~ignore.reshape(ignore.shape + (1,) * (image.ndim - ignore.ndim))
    limits = np.finfo(image.dtype) if floating else np.iinfo(image.dtype)
    low = float(image.min(initial=limits.max, where=counted))
    high = float(image.max(initial=limits.min, where=counted))
    if low > high:
        return 0.0, 1.0
    # Noise carries floats past both ends of their range. Integers are clipped to it.
    whites, spill = ((1.0, 255.0), 1.0) if floating else ([2.0**bits - 1 for bits in _DEPTHS], 0.0)
    for white in whites:
        if -spill * white <= low and high <= (1 + spill) * white:
            overlap = min(high, white) - max(low, 0)
            if low == high or (overlap >= _LEAST_SHARE * white and low > -0.9 * high):
                return 0.0, white
    return (low, high) if low < high else (min(low, 0.0), max(high, 0.0))


def to_planes(image: Array, black: float, white: float) -> Planes:
    """(rows, columns, channels) in its own units to float32 (channels, rows, columns)."""
    planes = np.empty((image.shape[2], *image.shape[:2]), np.float32)
    exact, (shrink, black, white) = _exact_type(image.dtype), without_overflow(black, white)
    with np.errstate(over="ignore", invalid="ignore"):  # What does not fit turns infinite, and so missing.
        for top in range(0, len(image), _BLOCK_ROWS):
            block: Array = np.moveaxis(image[top : top + _BLOCK_ROWS], 2, 0).astype(exact, order="C")
            if shrink != 1:
                block *= shrink
            block -= black
            np.divide(block, white - black, out=planes[:, top : top + _BLOCK_ROWS])
    return planes


def from_planes(
    planes: Planes, black: float, white: float, dtype: np.dtype, limits: tuple[float, float]
) -> Array:
    """The inverse of `to_planes`, clipped to `limits` and rounded if `dtype` is an integer."""
    image = np.empty((*planes.shape[1:], len(planes)), dtype)
    exact, (shrink, black, white) = _exact_type(dtype), without_overflow(black, white)
    for top in range(0, len(image), _BLOCK_ROWS):
        for channel, plane in enumerate(planes):
            block = np.multiply(plane[top : top + _BLOCK_ROWS], white - black, dtype=exact)
            block += black
            np.clip(block, limits[0] * shrink, limits[1] * shrink, out=block)
            if shrink != 1:
                block /= shrink
            image[top : top + _BLOCK_ROWS, :, channel] = block if dtype.kind == "f" else np.rint(block)
    return image


def output_limits(
    image: Array, black: float, white: float, ignore: Array | None = None
) -> tuple[float, float]:
    """What a result may hold. Integers that lay in their range stay in it, and floats are not clipped."""
    if image.dtype.kind == "f":
        return float(np.finfo(image.dtype).min), float(np.finfo(image.dtype).max)
    if image.dtype.kind == "b":
        return 0.0, 1.0
    own = np.iinfo(image.dtype)
    low, high = max(black, own.min), min(white, own.max)
    counted = True if ignore is None else ~ignore[..., None]
    if low > own.min and image.min(initial=own.max, where=counted) < low:
        low = own.min
    if high < own.max and image.max(initial=own.min, where=counted) > high:
        high = own.max
    # The largest 64-bit integers round up, out of their type, as floats.
    return float(low), min(float(high), np.nextafter(float(own.max + 1), 0) if own.bits == 64 else np.inf)


def without_overflow(black: float, white: float) -> tuple[float, float, float]:
    """A factor that keeps differences of the largest floats finite, and black and white times that."""
    shrink = 1.0 if max(abs(black), abs(white)) < 1e300 else 2.0**-64
    return shrink, black * shrink, white * shrink


def _exact_type(dtype: np.dtype) -> type:
    return np.float32 if dtype.itemsize <= 2 else np.float64
