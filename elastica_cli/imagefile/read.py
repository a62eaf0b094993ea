"""From a file or its bytes to an upright picture."""

import io
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from elastica_cli.core.text import unreadable
from elastica_cli.errors import InputError
from elastica_cli.imagefile.checks import DamagedError
from elastica_cli.imagefile.format_table import Format
from elastica_cli.imagefile.formats import FORMATS, HEAD_BYTES, MAX_PIXELS, format_of_head
from elastica_cli.imagefile.picture import Picture
from elastica_cli.imagefile.quiet import quietly
from elastica_cli.imagefile.unsupported import unsupported
from elastica_cli.imagefile.wiped import wiped_warnings
from elastica_cli.imagefile.xmp import without_dead_pointers


def read_picture(source: Path | bytes, *, name: str | None = None, max_pixels: int = MAX_PIXELS) -> Picture:
    """Read a local file, or a file's bytes, by its content. Messages call it `name`."""
    if isinstance(source, bytes):
        return _read(io.BytesIO(source), name or "standard input", max_pixels)
    try:
        with open(source, "rb") as file:
            return _read(
                file if file.seekable() else io.BytesIO(file.read()), name or str(source), max_pixels
            )
    except OSError as error:
        raise unreadable(name or source, error) from error


def _read(file: BinaryIO, name: str, max_pixels: int) -> Picture:
    head = file.read(HEAD_BYTES)
    file.seek(0)
    if not head:
        raise InputError(f"{name}: the file is empty. Copy or export it again.")
    found = format_of_head(head)
    if found is None:
        if kind := unsupported(head):
            raise InputError(f"{name}: {kind.message}")
        known = ", ".join(row.title for row in FORMATS.values() if row.name != "j2k")
        raise InputError(f"{name}: not an image that elastica reads, or a damaged one. Use one of {known}.")
    try:
        with quietly():
            return _decode(file, FORMATS[found], max_pixels)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    except MemoryError as error:
        raise InputError(
            f"{name}: not enough memory to read it. Free some, or use a smaller copy."
        ) from error
    except Exception as error:  # On damaged data, the libraries raise errors of every kind.
        fault = str(error) if isinstance(error, DamagedError) else "its data cannot be decoded"
        raise InputError(
            f"{name}: this {FORMATS[found].title} file is truncated or corrupt ({fault}). "
            "Copy or export it again."
        ) from error


def _decode(file: BinaryIO, format: Format, max_pixels: int) -> Picture:
    picture: Picture = replace(format.load_codec().decode(file, max_pixels), format=format.name)
    if format.can_hold("quality") or format.hides_damage:
        file.seek(0)
        data = file.read()
        doubts = wiped_warnings(data, picture.metadata) if format.hides_damage else []
        picture = replace(picture, original=data, warnings=picture.warnings + doubts)
    if picture.metadata.exif is not None:
        from elastica_cli.imagefile.orientation import follow_exif

        picture = follow_exif(picture, already_upright=format.decodes_upright)
    return without_dead_pointers(picture)
