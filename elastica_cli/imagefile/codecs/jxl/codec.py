"""JPEG XL: integers of up to 16 bits and floats, still or animated. It is lossless unless told a quality."""

from dataclasses import replace
from typing import BinaryIO

import imagecodecs

from elastica_cli.imagefile.codecs import boxes
from elastica_cli.imagefile.codecs.jxl.decoding import read_stream
from elastica_cli.imagefile.codecs.jxl.encoding import write_stream
from elastica_cli.imagefile.picture import Picture

_ATTACHED = {b"jhgm": "HDR gain map", b"jumb": "content credentials"}
_MAX_UNPACKED = 16 << 20


def decode(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    parts = [(b"jxlc", data)] if data.startswith(b"\xff\x0a") else boxes.split(data)
    picture = read_stream(boxes.codestream(parts), data, max_pixels)
    found = dict(map(_unpacked, parts))
    exif = found.get(b"Exif", b"")
    # The first four bytes say how far behind them the EXIF begins.
    exif = exif[4 + int.from_bytes(exif[:4]) :]
    losses = picture.losses + [title for kind, title in _ATTACHED.items() if kind in found]
    return replace(picture, losses=losses).with_metadata(exif=exif or None, xmp=found.get(b"xml ") or None)


def encode(picture: Picture, quality: int | None, warnings: list[str]) -> bytes:
    metadata = picture.metadata
    *head, stream = write_stream(picture, quality, warnings)
    own = [(b"Exif", metadata.exif and bytes(4) + metadata.exif), (b"xml ", metadata.xmp)]
    described = [(kind, content) for kind, content in own if content]
    return boxes.join([*head, *described, stream])


def _unpacked(box: boxes.Box) -> boxes.Box:
    kind, content = box
    if kind != b"brob":
        return box
    wanted = content[:4] in (b"Exif", b"xml ")
    return content[:4], bytes(imagecodecs.brotli_decode(content[4:], out=_MAX_UNPACKED)) if wanted else b""
