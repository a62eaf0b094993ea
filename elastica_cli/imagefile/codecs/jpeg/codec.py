"""JPEG: grey, RGB and CMYK. It is written at high quality, with colour at full resolution."""

from typing import BinaryIO

import imagecodecs
import numpy as np

from elastica_cli.imagefile.checks import check_size
from elastica_cli.imagefile.codecs.jpeg.damage import check_scans
from elastica_cli.imagefile.codecs.jpeg.segments import (
    attachments,
    frame_of,
    read_metadata,
    split,
    with_metadata,
)
from elastica_cli.imagefile.codecs.jpeg.tables import read_quantisation
from elastica_cli.imagefile.picture import Picture

DEFAULT_QUALITY = 95


def decode(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    bits, rows, columns, channels = frame_of(split(data))
    check_size(1, rows, columns, max_pixels)
    segments, warnings = list(split(data)), list[str]()
    check_scans(segments, warnings)
    cmyk = channels == 4
    pixels = imagecodecs.jpeg8_decode(data, outcolorspace="CMYK" if cmyk else None)
    white = 2**bits - 1
    if cmyk:  # Photoshop stores the inks inverted, and every other program follows it.
        np.subtract(white, pixels, out=pixels)
    return Picture(
        pixels.reshape(1, rows, columns, channels),
        range=None if bits in (8, 16) else (0.0, float(white)),
        colour="cmyk" if cmyk else "plain",
        metadata=read_metadata(segments),
        losses=attachments(segments),
        warnings=warnings,
        quantisation=read_quantisation(segments),
    )


def encode(picture: Picture, quality: int | None, warnings: list[str]) -> bytes:
    if quality is None and picture.retouched:
        from elastica_cli.imagefile.codecs.jpeg.original import encode_like_original

        if kept := encode_like_original(picture, warnings):
            return kept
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
