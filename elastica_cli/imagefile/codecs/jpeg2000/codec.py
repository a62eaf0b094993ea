"""JPEG 2000, with any number of bands. It is lossless unless told a quality."""

import struct
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from elastica_cli.compute import threads
from elastica_cli.core.arrays import Array
from elastica_cli.imagefile.bits import to_bits
from elastica_cli.imagefile.channels import from_premultiplied
from elastica_cli.imagefile.checks import check_size, require
from elastica_cli.imagefile.codecs.jpeg2000 import container
from elastica_cli.imagefile.depth import convert
from elastica_cli.imagefile.picture import Picture

_STREAM = b"\xff\x4f\xff\x51"
# The far corner, the near corner, the number of bands, and the depth of the first.
_SIZE = struct.Struct(">8x4I16xHB")


def decode(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    header = container.Header(data) if data.startswith(_STREAM) else container.read(data)
    require(header.stream.startswith(_STREAM) and len(header.stream) > _SIZE.size, "it has no header")
    right, bottom, left, top, bands, depth = _SIZE.unpack_from(header.stream)
    check_size(1, bottom - top, right - left, max_pixels, bands)
    decoded = imagecodecs.jpeg2k_decode(header.decodable or data, planar=False, numthreads=threads.count())
    samples = np.atleast_3d(decoded)[None]
    bits = 1 + (depth & 0x7F) if samples.shape[3] == bands else 8 * samples.itemsize  # Or it had a palette.
    picture = Picture(samples, losses=header.losses, metadata=header.metadata)
    if header.has_alpha(samples.shape[3]):
        picture = replace(picture, pixels=samples[..., :-1], alpha=_spread(samples[..., -1:], bits)[..., 0])
    if bits < 8:
        notes = [f"Its {bits}-bit samples were expanded to 8 bits."]
        picture = replace(picture, pixels=_spread(picture.pixels, bits), notes=notes)
    elif samples.dtype.kind == "u" and bits < 8 * samples.itemsize:  # Measurements keep their values.
        picture = replace(picture, range=(0.0, 2.0**bits - 1))
    if header.space == container.CMYK and picture.pixels.shape[3] == 4:
        picture = replace(picture, colour="cmyk")
    return from_premultiplied(picture) if header.metadata.stored_premultiplied else picture


def encode(picture: Picture, quality: int | None, warnings: list[str]) -> bytes:
    samples, bits = to_bits(picture, range(9, 17), warnings)
    lossless = quality in (None, 100)
    stream = imagecodecs.jpeg2k_encode(
        np.ascontiguousarray(samples[0]),
        None if lossless else 20 + round(0.3 * (quality or 0)),  # OpenJPEG aims at a PSNR, in dB.
        codecformat="j2k",
        planar=False,
        bitspersample=bits,
        reversible=lossless,
        mct=picture.pixels.shape[3] == 3,
        numthreads=threads.count(),
    )
    return bytes(stream) if picture.format == "j2k" else container.write(bytes(stream), picture, bits)


def _spread(samples: Array, bits: int) -> Array:
    narrow = samples.dtype.kind == "u" and bits < 8 * samples.itemsize
    return convert(samples, samples.dtype, (0, 2**bits - 1))[0] if narrow else samples
