"""The table of formats: their names, how to recognise them, and what each can hold."""

import os
import re
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

from elastica_cli.errors import SettingError

# Over all pages. The largest cameras make 150 million, and 400 million by pixel shift.
MAX_PIXELS = 500_000_000
# Enough of a file's start to tell its format.
HEAD_BYTES = 32


@dataclass(frozen=True)
class Format:
    name: str
    # The first is the one that elastica gives to files.
    extensions: tuple[str, ...]
    # A regular expression for the first bytes.
    magic: bytes
    # The module in `codecs/`.
    codec: str
    # The values of `--depth`. A format with "float" holds any type of number.
    depths: tuple[str, ...] = ("8",)
    # What it can hold beyond one page of RGB.
    holds: str = ""
    max_side: int = 2**31 - 1
    # For a format that is only read, the one that its pictures are written in.
    written_as: str | None = None

    @property
    def title(self) -> str:
        return {"webp": "WebP", "npy": ".npy"}.get(self.name, self.name.upper())

    def can_hold(self, feature: str) -> bool:
        return feature in self.holds.split()

    def load_codec(self) -> ModuleType:
        return import_module(f"elastica_cli.imagefile.codecs.{self.codec}")


_WHOLE, _ANY = ("8", "16"), ("8", "16", "float")
_NETPBM = "grey pages range text"
_TABLE = (
    Format(
        "png",
        (".png", ".apng"),
        rb"\x89PNG\r\n\x1a\n",
        "png.codec",
        _WHOLE,
        "grey alpha animation icc png_colour resolution exif xmp text",
        max_side=1_000_000,
    ),
    Format(
        "jpeg",
        (".jpg", ".jpeg", ".jpe", ".jfif"),
        rb"\xff\xd8\xff",
        "jpeg.codec",
        holds="grey cmyk quality icc resolution exif xmp iptc text",
        max_side=65_500,
    ),
    Format(
        "tiff",
        (".tif", ".tiff", ".btf", ".tf8"),
        rb"II[*+]\x00|MM\x00[*+]",
        "tiff.codec",
        _ANY,
        "grey alpha cmyk lab channels pages tiff icc resolution exif xmp iptc text",
    ),
    Format(
        "webp",
        (".webp",),
        rb"RIFF....WEBP",
        "webp",
        holds="alpha animation quality icc exif xmp",
        max_side=16_383,
    ),
    Format(
        "bmp",
        (".bmp", ".dib"),
        rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\x00\x00\x00",
        "bmp",
        holds="grey alpha icc resolution",
    ),
    Format("pgm", (".pgm",), rb"P[25]\s+[#\d]", "netpbm", _WHOLE, _NETPBM),
    Format("ppm", (".ppm", ".pnm"), rb"P[36]\s+[#\d]", "netpbm", _WHOLE, _NETPBM),
    Format("npy", (".npy",), rb"\x93NUMPY", "npy", _ANY, "grey alpha cmyk lab channels pages"),
    Format("gif", (".gif",), rb"GIF8[79]a", "gif", written_as="png"),
    Format("pbm", (".pbm",), rb"P[14]\s+[#\d]", "netpbm", written_as="pgm"),
)
FORMATS = {row.name: row for row in _TABLE}
OUTPUT_FORMATS = tuple(row.name for row in _TABLE if row.written_as is None)
_BY_EXTENSION = {extension: row for row in _TABLE for extension in row.extensions}


def output_format(name: str) -> Format:
    """The row of a format that can be written. An extension such as "jpg" serves as a name too."""
    row = _BY_EXTENSION.get("." + name.lower().lstrip("."))
    if row is None or row.written_as:
        raise SettingError(f"'{name}' is not a format that elastica writes. Use {', '.join(OUTPUT_FORMATS)}.")
    return row


def format_of(path: Path | str) -> str:
    """The format to write to `path`, by its extension."""
    suffix = Path(path).suffix
    row = _BY_EXTENSION.get(suffix.lower())
    if row is not None and row.written_as is None:
        return row.name
    if row is not None:
        cause = f"elastica reads {row.title} but does not write it"
    else:
        cause = f"elastica does not write '{suffix}' files" if suffix else "the name has no extension"
    raise SettingError(f"{path}: {cause}. End it in one of {', '.join(map(extension_of, OUTPUT_FORMATS))}.")


def extension_of(format: str) -> str:
    """The usual extension, with its dot."""
    return (FORMATS.get(format) or output_format(format)).extensions[0]


def output_format_for(input_format: str) -> str:
    """The format that a picture is written in when none is asked for."""
    return FORMATS[input_format].written_as or input_format


def format_of_head(head: bytes) -> str | None:
    """The format of a file that begins with these bytes."""
    return next((row.name for row in _TABLE if re.match(row.magic, head, re.DOTALL)), None)


def sniff_format(path: Path | str) -> str | None:
    """The format that a file really has, whatever its name. None if it is unknown or unreadable."""
    if not os.path.isfile(path):  # Peeking into a pipe would eat its start.
        return None
    try:
        with open(path, "rb") as file:
            return format_of_head(file.read(HEAD_BYTES))
    except OSError:
        return None


def looks_like_image(path: Path | str) -> bool:
    """Whether a file is meant as a picture. The name is enough, so that a damaged one gets reported."""
    return Path(path).suffix.lower() in _BY_EXTENSION or sniff_format(path) is not None
