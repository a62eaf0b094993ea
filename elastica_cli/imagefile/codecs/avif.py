"""AVIF, in 8, 10 and 12 bits.

Pillow carries the metadata and an animation's timing, but only 8 bits. imagecodecs has every depth and
lossless colour, but no metadata.
"""

import io
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL.AvifImagePlugin import AvifImageFile

from elastica_cli.compute import threads
from elastica_cli.core.arrays import Array
from elastica_cli.errors import InputError
from elastica_cli.imagefile.bits import from_bits, to_bits
from elastica_cli.imagefile.checks import check_size
from elastica_cli.imagefile.codecs.avif_items import read_items
from elastica_cli.imagefile.codecs.pillow import metadata_in, read_frames, write_frames
from elastica_cli.imagefile.orientation import follow_exif
from elastica_cli.imagefile.picture import SRGB_CODES, Metadata, Picture

# Of 10. At the usual 6, a photograph takes three times as long and is a tenth smaller.
_SPEED = 8
# libavif decodes no more, and neither library has an option for it.
_MOST_PIXELS, _LONGEST_SIDE = 2**28, 2**15


def decode(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    items = read_items(data)
    if items.size:
        rows, columns = items.size
        check_size(1, rows, columns, max_pixels)
        if rows * columns > _MOST_PIXELS or max(rows, columns) > _LONGEST_SIDE:
            raise InputError(
                f"{columns}x{rows} pixels is over the AVIF decoder's limit of {_MOST_PIXELS:,} pixels and "
                f"{_LONGEST_SIDE:,} a side, which --max-pixels cannot raise. Export it as a TIFF."
            )
    with AvifImageFile(io.BytesIO(data)) as image:
        count, (columns, rows) = image.n_frames, image.size
        check_size(count, rows, columns, max_pixels)
        # Pillow puts the container's rotation into the EXIF, and that is followed like any other.
        metadata = replace(metadata_in(image.info), cicp=items.cicp)
        if count > 1 and (timing := read_frames(image, count, "L")[1]):
            metadata = replace(metadata, animation=replace(timing, plays=0))
    samples = imagecodecs.avif_decode(data, numthreads=threads.count()).reshape(count, rows, columns, -1)
    picture = replace(from_bits(samples, items.bits, metadata), losses=items.attachments)
    if metadata.exif and items.size and not items.has_exif:  # Pillow made it up, just for the rotation.
        picture = follow_exif(picture, already_upright=False).with_metadata(exif=None)
    return picture


def encode(picture: Picture, quality: int | None, warnings: list[str]) -> bytes:
    metadata = picture.metadata
    samples, bits = to_bits(picture, (10, 12), warnings)
    extras = {
        "ICC profile": metadata.icc,
        "EXIF": metadata.exif,
        "XMP": metadata.xmp,
        "frame timing": metadata.animation,
    }
    present = [title for title, value in extras.items() if value]
    if metadata.animation and metadata.animation.plays:
        warnings.append("An animated AVIF is written to play for ever.")
    if present and bits == 8 and (metadata.icc or not metadata.cicp):
        return _by_pillow(samples, metadata, quality or 100)
    if present:
        kind = f"of {bits} bits" if bits > 8 else "in this colour space"
        warnings.append(f"An AVIF {kind} is written without the input's {', '.join(present)}; PNG keeps all.")
    primaries, transfer = metadata.cicp or SRGB_CODES
    return bytes(
        imagecodecs.avif_encode(
            np.ascontiguousarray(samples if len(samples) > 1 else samples[0]),
            quality or 100,
            speed=_SPEED,
            bitspersample=bits,
            pixelformat="yuv444" if samples.shape[3] > 2 else None,
            primaries=primaries,
            transfer=transfer,
            numthreads=threads.count(),
        )
    )


def _by_pillow(samples: Array, metadata: Metadata, quality: int) -> bytes:
    return write_frames(
        samples,
        metadata.animation,
        "AVIF",
        quality=quality,
        subsampling="4:4:4" if samples.shape[3] > 2 else "4:0:0",
        speed=_SPEED,
        max_threads=threads.count(),
        autotiling=False,
        icc_profile=metadata.icc,
        exif=metadata.exif,
        xmp=metadata.xmp,
    )
