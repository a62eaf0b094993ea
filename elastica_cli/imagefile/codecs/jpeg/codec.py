"""JPEG: grey, RGB and CMYK. It is written at high quality, with colour at full resolution."""

import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from elastica_cli.imagefile.checks import check_size, require
from elastica_cli.imagefile.codecs.jpeg.segments import read_metadata, split, with_metadata
from elastica_cli.imagefile.picture import Picture

DEFAULT_QUALITY = 95
# The markers that begin a frame. The three gaps in their range mark tables.
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


def decode(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    frame = next((content for marker, content in split(data) if marker in _FRAMES), b"")
    require(frame, "it has no header")
    bits, rows, columns, channels = struct.unpack_from(">BHHB", frame)
    check_size(1, rows, columns, max_pixels)
    segments = list(split(data))
    cmyk = channels == 4
    pixels = imagecodecs.jpeg8_decode(data, outcolorspace="CMYK" if cmyk else None)
    white = 2**bits - 1
    if cmyk:  # Photoshop stores the inks inverted, and every other program follows it.
        np.subtract(white, pixels, out=pixels)
    notes: list[str] = []
    return Picture(
        pixels.reshape(1, rows, columns, channels),
        range=None if bits in (8, 16) else (0.0, float(white)),
        colour="cmyk" if cmyk else "plain",
        metadata=read_metadata(segments, notes),
        notes=notes,
    )


def encode(picture: Picture, quality: int | None, warnings: list[str]) -> bytes:
    page = picture.pixels[0]
    if picture.colour == "cmyk":
        page, given, stored = 255 - page, "CMYK", "CMYK"
    elif page.shape[2] == 1:
        page, given, stored = page[..., 0], "GRAYSCALE", "GRAYSCALE"
    else:
        given, stored = "RGB", "YCBCR"
    data = imagecodecs.jpeg8_encode(
        np.ascontiguousarray(page),
        quality or DEFAULT_QUALITY,
        colorspace=given,
        outcolorspace=stored,
        subsampling="444",
    )
    return with_metadata(bytes(data), picture.metadata, warnings)
