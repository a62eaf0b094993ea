"""What a TIFF says beside its pixels, and how that gets into a new one."""

import io
import json
import math
from typing import BinaryIO

from elastica_cli.imagefile import exif
from elastica_cli.imagefile.ifd import ASCII, BYTE, LONG, UNDEFINED, Dialect, Directory, Entry
from elastica_cli.imagefile.picture import Metadata, decode_words
from elastica_cli.imagefile.tiff_layout import CALIBRATION

_DESCRIPTION, _XMP, _IPTC, _ICC = 270, 700, 33723, 34675
# Position on the page, white point, primaries and inks.
_APPEARANCE = (286, 287, 318, 319, 332, 333, 334)


def read_metadata(file: BinaryIO, dialect: Dialect, directory: Directory) -> Metadata:
    values = {tag: entry.value for tag, entry in directory.items()}
    description = description_in(directory)
    others = {tag: entry for tag, entry in directory.items() if tag != _DESCRIPTION}
    return Metadata(
        icc=values.get(_ICC),
        resolution=exif.resolution_in(directory, dialect),
        exif=exif.block_from_tiff(file, dialect, others) if exif.has_description(others) else None,
        xmp=values.get(_XMP),
        iptc=values.get(_IPTC),
        text=(("Comment", description),) if description and not _describes_axes(description) else (),
    )


def description_in(directory: Directory) -> str:
    return decode_words(directory[_DESCRIPTION].value) if _DESCRIPTION in directory else ""


def copied_tags(directory: Directory) -> Directory:
    return {tag: directory[tag] for tag in (*CALIBRATION, *_APPEARANCE) if tag in directory}


def read_axes(directory: Directory, size: int, reshaped: bool, notes: list[str]) -> str | None:
    """The description of the axes, if it still holds for `size` samples."""
    description = description_in(directory)
    if not _describes_axes(description):
        return None
    if description.startswith("ImageJ="):  # It counts pages only.
        return description
    if description.startswith("{"):
        shaped = json.loads(description)
        reshaped |= math.prod(shaped["shape"]) != size
        if shaped.pop("truncated", None):
            description = json.dumps(shaped)
    if reshaped:
        notes.append("Its description of the axes no longer fits the picture and was left out.")
    return None if reshaped else description


def add_tags(file: io.BytesIO, dialect: Dialect, metadata: Metadata) -> None:
    """Give a finished file's first page the tags that tifffile does not write, EXIF among them."""
    tags = dict(metadata.tiff.tags) if metadata.tiff else {}
    if metadata.exif:
        tags |= exif.tags_for_tiff(metadata.exif, file, dialect)
    if metadata.text:
        tags[_DESCRIPTION] = Entry(ASCII, metadata.comment.encode() + b"\0")
    if metadata.xmp:
        tags[_XMP] = Entry(BYTE, metadata.xmp)
    if metadata.iptc:
        tags[_IPTC] = Entry(UNDEFINED if len(metadata.iptc) % 4 else LONG, metadata.iptc)
    if tags:
        first, following = dialect.read(file, dialect.first_offset(file))
        dialect.set_first_offset(file, dialect.append(file, tags | first, following))


def _describes_axes(description: str) -> bool:
    if description.startswith("{"):
        try:
            return all(isinstance(side, int) for side in json.loads(description)["shape"])
        except (ValueError, KeyError, TypeError):
            return False
    return description.startswith("ImageJ=") or description.rstrip().endswith("OME>")
