"""The files that a job can save beside its result: the log, its plot, the PSF, the mask and the residual."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.errors import OutputError, SettingError
from elastica_cli.imagefile.formats import FORMATS, format_of
from elastica_cli.imagefile.picture import Metadata, Picture
from elastica_cli.imagefile.write import check_writable, encode_picture


class SideFile(NamedTuple):
    title: str
    # What follows each picture's own name, when the option names a folder.
    usual_name: str


SIDE_FILES = {
    "log": SideFile("log", "log.csv"),
    "plot": SideFile("plot", "plot.png"),
    "save_psf": SideFile("PSF", "psf.csv"),
    "save_mask": SideFile("mask", "mask.png"),
    "save_residual": SideFile("residual", "residual.tif"),
}
_IN_FLOATS = ("tiff", "npy")
# TIFF's numbers for "0 is white" and for Lab, in which a difference would not be stored as it is.
_RECODED = (0, 8)


def check_name(key: str, name: str) -> None:
    if key == "plot":
        from elastica_cli.report.charts import chart_format

        chart_format(name)
    elif key == "save_psf":
        from elastica_cli.imagefile.psf import check_psf_name

        check_psf_name(name)
    elif key != "log" and format_of(name) == "jpeg" and key == "save_mask":
        raise SettingError(f"{name}: JPEG would smear the mask. Save it as PNG.")


def check_holds(name: str, picture: Picture) -> None:
    """Before any work, that a side file can hold the pages and channels of this picture."""
    try:
        check_writable(picture, format_of(name))
    except OutputError as error:
        raise OutputError(f"{name}: {str(error).partition('. Write')[0]}. End its name in .tif.") from error


def check_holds_3d_psf(name: str) -> None:
    if not name.lower().endswith((".tif", ".tiff", ".npy")):
        raise SettingError(f"{name} cannot hold a 3-D PSF. End its name in .tif or .npy.")


def mask_picture(holes: Array) -> Picture:
    """White in the holes. Pages that all have the same holes are saved as one."""
    return Picture((holes[:1] if (holes == holes[0]).all() else holes)[..., None] * np.uint8(255))


def encode_mask(holes: Array, format: str) -> bytes:
    return encode_picture(mask_picture(holes), format)[0]


def encode_residual(before: Picture, after: Array, span: tuple[float, float], name: str) -> bytes:
    """The input minus the result: floats in the input's units, or a picture with no change at mid-grey."""
    format, old = format_of(name), before.metadata
    residual = np.subtract(before.pixels, after, dtype=np.promote_types(before.pixels.dtype, np.float32))
    metadata = Metadata(resolution=old.resolution, animation=old.animation, array_shape=old.array_shape)
    if format in _IN_FLOATS:  # With the input's axes and map coordinates.
        plain = old.tiff and old.tiff.photometric not in _RECODED
        metadata = replace(metadata, tiff=old.tiff.without_units() if old.tiff and plain else None)
    else:
        deep = before.pixels.itemsize > 1 and "16" in FORMATS[format].depths
        white = 65535 if deep else 255
        shown = np.nan_to_num(residual / (span[1] - span[0])).clip(-1, 1) * white + (white + 1) / 2
        residual = np.rint(shown).clip(0, white).astype(np.uint16 if deep else np.uint8)
    colour = "plain" if before.colour == "lab" else before.colour
    return encode_picture(Picture(residual, colour=colour, metadata=metadata), format)[0]
