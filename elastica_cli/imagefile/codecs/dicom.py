"""Uncompressed DICOM, whose header imageio reads. It is only read.

The reader is used directly, because imageio's plugin around it starts other programs on a compressed file,
and takes interleaved colour for planes.
"""

import io
import re
from typing import Any, BinaryIO

import numpy as np
from imageio.plugins import _dicom

from elastica_cli.core.arrays import Array
from elastica_cli.errors import InputError
from elastica_cli.imagefile.checks import check_size, require
from elastica_cli.imagefile.picture import Picture

_dicom.MINIDICT.setdefault((0x0028, 0x0004), ("PhotometricInterpretation", "LO"))
_dicom.MINIDICT.setdefault((0x0028, 0x0006), ("PlanarConfiguration", "US"))
# The header's entry for the transfer syntax, if that is not one of the three uncompressed ones.
_COMPRESSED = re.compile(rb"\x02\x00\x10\x00UI..(?!1\.2\.840\.10008\.1\.2(?:\.[12])?[^.\d])", re.DOTALL)
_REMEDY = "Export it as a TIFF, or as uncompressed DICOM in grey or RGB."


def decode(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    if _COMPRESSED.search(data, 132, 2048):
        raise InputError(f"this DICOM file is compressed, which elastica does not read. {_REMEDY}")
    reader: Any = _dicom.SimpleDicomReader(io.BytesIO(data))
    info = reader.info
    model = info.get("PhotometricInterpretation", "MONOCHROME2")
    if model not in ("MONOCHROME1", "MONOCHROME2", "RGB"):
        raise InputError(f"this DICOM file's colour model, {model!r}, is not supported. {_REMEDY}")
    pages, rows, columns = info.get("NumberOfFrames") or 1, info["Rows"], info["Columns"]
    channels = info["SamplesPerPixel"]
    check_size(pages, rows, columns, max_pixels, channels)
    dtype = np.dtype(f"{'ui'[info['PixelRepresentation']]}{info['BitsAllocated'] // 8}")
    (start, length), count = reader._pixel_data_loc, pages * rows * columns * channels
    require(count * dtype.itemsize <= length <= len(data) - start)
    stored = np.frombuffer(data, dtype.newbyteorder("<" if reader.is_little_endian else ">"), count, start)
    if info.get("PlanarConfiguration"):
        stored = np.moveaxis(stored.reshape(pages, channels, rows, columns), 1, 3)
    pixels = _rescaled(stored.astype(dtype).reshape(pages, rows, columns, channels), info)
    notes = ["Its lowest value is white, so other viewers show the result as a negative."]
    losses = ["metadata (patient, study and geometry)"]
    return Picture(pixels, notes=notes * (model == "MONOCHROME1"), losses=losses)


def _rescaled(stored: Array, info: dict[str, Any]) -> Array:
    """In the scanner's own units, such as Hounsfield's, and in 16 bits where those hold them."""
    slope, intercept = float(info.get("RescaleSlope") or 1), float(info.get("RescaleIntercept") or 0)
    if (slope, intercept) == (1, 0):
        return stored
    values = stored * np.float32(slope) + np.float32(intercept)
    whole = slope.is_integer() and intercept.is_integer() and -(2**15) <= values.min() <= values.max() < 2**15
    return values.astype(np.int16) if whole else values
