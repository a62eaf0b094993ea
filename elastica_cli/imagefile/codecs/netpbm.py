"""PBM, PGM and PPM, as bytes or as digits. Pillow would stretch their values and narrow 16-bit colour."""

import io
import re
from typing import BinaryIO

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.errors import InputError
from elastica_cli.imagefile.checks import check_size, require
from elastica_cli.imagefile.picture import Metadata, Picture, decode_words, full_scale

_BILEVEL, _COLOUR, _DIGITS = (b"P1", b"P4"), (b"P3", b"P6"), (b"P1", b"P2", b"P3")


def decode(file: BinaryIO, max_pixels: int) -> Picture:
    """Pictures that follow one another in the file are its pages."""
    comments: list[bytes] = []
    header = kind, columns, rows, white = _read_header(file, comments)
    shape = (rows, columns, 3 if kind in _COLOUR else 1)
    pages: list[Array] = []
    while True:
        check_size(len(pages) + 1, rows, columns, max_pixels)
        page = _read_digits(file, kind, shape) if kind in _DIGITS else _read_bytes(file, kind, shape, white)
        require(page.min() >= 0 and page.max() <= white, "a value is above its stated maximum")
        pages.append(page.astype(np.uint8 if white < 256 else np.uint16, copy=False))
        if not _another_follows(file):
            break
        if _read_header(file, []) != header:
            raise InputError(f"page {len(pages) + 1} differs from page 1. Split it into one file a page.")
    pixels = np.stack(pages) if len(pages) > 1 else pages[0][None]
    metadata = Metadata(text=tuple(("Comment", decode_words(words)) for words in comments))
    if kind in _BILEVEL:  # A set bit is black.
        return Picture(
            (1 - pixels) * 255, notes=["Its 1-bit grey was expanded to 8 bits."], metadata=metadata
        )
    declared = None if white == full_scale(pixels.dtype) else (0.0, float(white))
    return Picture(pixels, range=declared, metadata=metadata)


def encode(picture: Picture, quality: int | None, warnings: list[str]) -> bytes:
    _, rows, columns, channels = picture.pixels.shape
    white = int(picture.white)
    comments = "".join(f"# {line}\n" for line in picture.metadata.comment.splitlines())
    header = f"P{5 if channels == 1 else 6}\n{comments}{columns} {rows}\n{white}\n".encode()
    stored = np.ascontiguousarray(picture.pixels, _stored_type(white))
    return b"".join(part for page in stored for part in (header, page.data))


def _stored_type(white: int) -> np.dtype:
    return np.dtype("u1" if white < 256 else ">u2")


def _read_header(file: BinaryIO, comments: list[bytes]) -> tuple[bytes, int, int, int]:
    """The kind, columns, rows and white. Exactly one blank follows the last number."""
    kind = file.read(2)
    numbers: list[int] = []
    digits = b""
    while len(numbers) < (2 if kind in _BILEVEL else 3):
        byte = file.read(1)
        require(byte)
        if byte.isdigit():
            digits += byte
            require(len(digits) < 20, "its header is not valid")
            continue
        if byte == b"#":
            comments.append(_rest_of_line(file))
        else:
            require(byte.isspace(), "its header is not valid")
        if digits:
            numbers.append(int(digits))
            digits = b""
    columns, rows, white = (*numbers, 1)[:3]
    require(0 < white < 65536, "its maximum value is not valid")
    return kind, columns, rows, white


def _rest_of_line(file: BinaryIO) -> bytes:
    """A line ends in LF, in CR, or in both."""
    line = bytearray()
    while (byte := file.read(1)) not in b"\r\n":
        line += byte
    return bytes(line.strip())


def _read_bytes(file: BinaryIO, kind: bytes, shape: tuple[int, int, int], white: int) -> Array:
    rows, columns, _ = shape
    page = np.empty((rows, -(-columns // 8), 1) if kind in _BILEVEL else shape, _stored_type(white))
    require(isinstance(file, io.BufferedIOBase) and file.readinto(page.data) == page.nbytes)
    return np.unpackbits(page, axis=1, count=columns) if kind in _BILEVEL else page


def _read_digits(file: BinaryIO, kind: bytes, shape: tuple[int, int, int]) -> Array:
    text = re.sub(rb"#[^\r\n]*", b" ", file.read())
    values: Array
    if kind in _BILEVEL:  # Its digits need no blanks between them.
        values = np.frombuffer(text.translate(None, b" \t\r\n"), np.uint8) - ord("0")
    else:
        require(re.fullmatch(rb"[\d\s]*", text), "it holds something other than numbers")
        values = np.fromstring(text, np.int64, sep=" ") if text.strip() else np.empty(0)
    require(values.size == np.prod(shape), "it does not hold as many values as its header says")
    return values.reshape(shape)


def _another_follows(file: BinaryIO) -> bool:
    while (byte := file.read(1)).isspace():
        pass
    file.seek(-len(byte), io.SEEK_CUR)
    return byte == b"P"
