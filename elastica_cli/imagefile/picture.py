"""A picture as a file holds it: the pixels, and everything that travels with them."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.imagefile.tiff_layout import TiffLayout

_PER_METRE = {"inch": Fraction(5000, 127), "cm": Fraction(100)}


@dataclass(frozen=True)
class Resolution:
    """Pixels to the unit, across and down. With no unit, it gives the shape of a pixel."""

    x: Fraction
    y: Fraction
    unit: Literal["inch", "cm"] | None

    def whole(self, unit: Literal["inch", "metre"], limit: int) -> tuple[int, int] | None:
        """The nearest whole numbers in `unit`, or None if they do not lie between 1 and `limit`."""
        if self.unit is None:
            scale = Fraction(self.x.denominator * self.y.denominator)
        else:
            scale = _PER_METRE[self.unit] / _PER_METRE.get(unit, 1)
        x, y = round(self.x * scale), round(self.y * scale)
        return (x, y) if min(x, y) >= 1 and max(x, y) <= limit else None


@dataclass(frozen=True)
class Animation:
    # How long each page shows, in milliseconds.
    durations: tuple[float, ...]
    # How often it plays. 0 is for ever.
    plays: int = 0


@dataclass(frozen=True)
class Metadata:
    icc: bytes | None = None
    resolution: Resolution | None = None
    # A TIFF header with its directories, as JPEG, PNG and WebP embed it.
    exif: bytes | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None
    # Pairs such as ("Title", "Harbour"). A format's one free text is "Comment".
    text: tuple[tuple[str, str], ...] = ()
    # PNG's own chunks on colour, such as gAMA, as pairs of type and content.
    png_colour: tuple[tuple[bytes, bytes], ...] = ()
    animation: Animation | None = None
    tiff: TiffLayout | None = None
    # The shape of the array in a .npy file.
    array_shape: tuple[int, ...] | None = None

    @property
    def comment(self) -> str:
        """All of `text`, for a format that has room for one."""
        return "\n".join(value if key == "Comment" else f"{key}: {value}" for key, value in self.text)


@dataclass(frozen=True, eq=False)
class Picture:
    # (pages, rows, columns, channels): upright, without alpha, in the file's own type and units.
    pixels: Array
    # (pages, rows, columns), from 0 for transparent to `full_scale` of its type for opaque.
    alpha: Array | None = None
    # The format that it was read from.
    format: str = "png"
    # Black and white, where the file declares a range narrower than its type's.
    range: tuple[float, float] | None = None
    # Things that the user should know, one sentence each.
    notes: list[str] = field(default_factory=list)
    # One plain channel is grey, three are RGB, and any other number are just channels.
    # In CMYK, 0 is no ink. In Lab, a neutral a or b is the middle of the range.
    colour: Literal["plain", "cmyk", "lab"] = "plain"
    # The pixels are still multiplied by alpha, since dividing them could not be undone exactly.
    premultiplied: bool = False
    metadata: Metadata = field(default_factory=Metadata)

    def interleaved(self) -> Array:
        """The pixels with alpha as one more channel."""
        if self.alpha is None:
            return self.pixels
        return np.concatenate([self.pixels, self.alpha[..., None]], axis=3)


def split_alpha(samples: Array) -> tuple[Array, Array | None]:
    """Pixels and alpha from (pages, rows, columns) or the same with grey, grey and alpha, RGB or RGBA."""
    if samples.ndim == 3:
        return samples[..., None], None
    return (samples[..., :-1], samples[..., -1]) if samples.shape[3] in (2, 4) else (samples, None)


def full_scale(dtype: np.dtype) -> float:
    """White, or opaque, in a type's usual range."""
    return float(np.iinfo(dtype).max) if dtype.kind in "iu" else 1.0


def decode_words(data: bytes) -> str:
    """A comment from a format that does not name its encoding."""
    try:
        return data.rstrip(b"\0").decode()
    except UnicodeDecodeError:
        return data.rstrip(b"\0").decode("latin-1")
