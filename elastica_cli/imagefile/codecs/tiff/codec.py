"""TIFF and BigTIFF: any type of number, any channels, and stacks."""

import io
from dataclasses import replace
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, TiffFile, TiffWriter

from elastica_cli.imagefile.codecs.tiff import tiff_colour, tiff_pages, tiff_tags
from elastica_cli.imagefile.ifd import Dialect
from elastica_cli.imagefile.orientation import swaps_axes, upright_metadata
from elastica_cli.imagefile.picture import Picture, Resolution
from elastica_cli.imagefile.tiff_layout import TiffLayout

# Beyond this, 32-bit offsets may not reach the end of the file.
_BIG_BYTES = 2**32 - 2**26


def decode(file: BinaryIO, max_pixels: int) -> Picture:
    dialect = Dialect.of(file.read(4))
    directories = tiff_pages.count_directories(file, dialect)
    notes: list[str] = []
    file.seek(0)
    # Left to itself, tifffile guesses the pages of ScanImage's files instead of reading them.
    with TiffFile(file, name="picture.tif", is_scanimage=False) as tiff:
        pages = tiff_pages.full_pages(tiff, directories, notes)
        first = pages[0]
        directory, _ = dialect.read(file, first.offset)
        samples = tiff_pages.read_samples(file, tiff, pages, tiff_tags.description_in(directory), max_pixels)
        picture = tiff_colour.to_picture(samples, pages)
        orientation, photometric = tiff_pages.orientation_of(first), tiff_colour.photometric_of(first)
    reshaped = swaps_axes(orientation) or photometric == PHOTOMETRIC.PALETTE
    layout = TiffLayout(
        dialect,
        # Bilevel scans come back in 8 bits, where few programs expect min-is-white.
        PHOTOMETRIC.MINISBLACK
        if photometric == PHOTOMETRIC.MINISWHITE and first.bitspersample < 8
        else photometric,
        picture.pixels.dtype,
        planar=first.planarconfig == PLANARCONFIG.SEPARATE,
        compressed=first.compression != COMPRESSION.NONE,
        associated_alpha=EXTRASAMPLE.ASSOCALPHA in first.extrasamples and photometric != PHOTOMETRIC.PALETTE,
        axes=tiff_tags.read_axes(directory, samples.size, reshaped, notes),
        tags=tiff_tags.copied_tags(directory),
    )
    metadata = upright_metadata(tiff_tags.read_metadata(file, dialect, directory), orientation)
    return replace(picture, notes=notes + picture.notes, metadata=replace(metadata, tiff=layout))


def encode(picture: Picture, quality: int | None, warnings: list[str]) -> bytes:
    metadata, layout = picture.metadata, picture.metadata.tiff
    samples, photometric, extras = tiff_colour.to_samples(picture)
    # Tags are copied as bytes, so the file takes the byte order of their source.
    source = layout.dialect if layout else Dialect.of(metadata.exif or b"II")
    dialect = Dialect(source.order, source.big or samples.nbytes > _BIG_BYTES)
    options: dict[str, Any] = {}
    if samples.shape[3] == 1:
        samples = samples[..., 0]
    elif layout and layout.planar:
        samples = np.moveaxis(samples, 3, 1)
        options |= {"planarconfig": "separate", "extrasamples": extras or None}
    else:
        options |= {"planarconfig": "contig", "extrasamples": extras or None}
    if picture.range:
        options |= {"bitspersample": int(picture.range[1]).bit_length()}
    elif layout is None or layout.compressed:
        # Few programs read the predictor for floats, or for wide integers.
        predictor = samples.dtype.kind != "f" and samples.itemsize <= 2
        options |= {"compression": "zlib", "compressionargs": {"level": 2}, "predictor": predictor}
    axes = layout.axes_for(samples.dtype) if layout else None
    file = io.BytesIO()
    with TiffWriter(file, byteorder="<" if dialect.order == "<" else ">", bigtiff=dialect.big) as writer:
        writer.write(
            samples,
            photometric=photometric,
            description=axes.encode() if axes else None,
            iccprofile=metadata.icc,
            metadata=None,
            software=False,
            **_resolution_options(metadata.resolution),
            **options,
        )
    tiff_tags.add_tags(file, dialect, metadata)
    return file.getvalue()


def _resolution_options(resolution: Resolution | None) -> dict[str, Any]:
    resolution = resolution or Resolution(Fraction(1), Fraction(1), None)
    return {
        "resolution": (resolution.x.as_integer_ratio(), resolution.y.as_integer_ratio()),
        "resolutionunit": {"inch": 2, "cm": 3, None: 1}[resolution.unit],
    }
