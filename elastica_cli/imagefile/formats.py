"""Which format a name, an extension or the first bytes of a file stand for."""

import os
import re
from contextlib import suppress
from pathlib import Path

from elastica_cli.errors import SettingError
from elastica_cli.imagefile.format_table import TABLE, Format

# Over all pages. The largest cameras make 150 million, and 400 million by pixel shift.
MAX_PIXELS = 500_000_000
# Enough of a file's start to tell its format.
HEAD_BYTES = 512

FORMATS = {row.name: row for row in TABLE}
OUTPUT_FORMATS = tuple(row.name for row in TABLE if row.written_as is None)
_BY_EXTENSION = {extension: row for row in TABLE for extension in row.extensions}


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


def output_format_for(input_format: str, *, plain: bool = False) -> str:
    """The format that a picture is written in when none is asked for. A plain one has 8 bits and no alpha."""
    row = FORMATS[input_format]
    return (plain and row.plain_written_as) or row.written_as or input_format


def replacement_format(path: Path | str) -> str | None:
    """For a file in a format that is only read, the one that its result gets."""
    found = sniff_format(path)
    if found is None or FORMATS[found].written_as is None:
        return None
    plain = False
    if FORMATS[found].plain_written_as:
        with suppress(Exception), open(path, "rb") as file:  # The job says what is wrong with a file.
            plain = FORMATS[found].load_codec().is_plain(file)
    return output_format_for(found, plain=plain)


def format_of_head(head: bytes) -> str | None:
    """The format of a file that begins with these bytes."""
    return next((row.name for row in TABLE if re.match(row.magic, head, re.DOTALL)), None)


def head_of(path: Path | str) -> bytes:
    """A file's first bytes, or none if it is unreadable."""
    if os.path.isfile(path):  # Peeking into a pipe would eat its start.
        with suppress(OSError), open(path, "rb") as file:
            return file.read(HEAD_BYTES)
    return b""


def sniff_format(path: Path | str) -> str | None:
    """The format that a file really has, whatever its name. None if it is unknown or unreadable."""
    return format_of_head(head_of(path))


def looks_like_image(path: Path | str) -> bool:
    """Whether a file is meant as a picture. The name is enough, so that a damaged one gets reported."""
    return Path(path).suffix.lower() in _BY_EXTENSION or sniff_format(path) is not None
