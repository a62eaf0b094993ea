"""A PSF as a picture, an array or a table of numbers."""

from pathlib import Path

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.text import read_text
from elastica_cli.errors import InputError, SettingError
from elastica_cli.imagefile.channels import inks_to_rgb
from elastica_cli.imagefile.formats import FORMATS, format_of, looks_like_image
from elastica_cli.imagefile.number_table import parse_table
from elastica_cli.imagefile.picture import Picture, full_scale
from elastica_cli.imagefile.read import read_picture

TABLE_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}


def read_psf(path: Path) -> Array:
    """The weights as the file has them: float64 (rows, columns), not normalised."""
    if looks_like_image(path):
        return _from_picture(path)
    text = read_text(path)
    try:
        return np.array(parse_table(text), np.float64)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def encode_psf(psf: Array, name: str) -> bytes:
    """A file that `read_psf` reads, of the kind that the name asks for."""
    suffix = Path(name).suffix.lower()
    if suffix in TABLE_SEPARATORS:
        return "".join(TABLE_SEPARATORS[suffix].join(map(repr, row)) + "\n" for row in psf.tolist()).encode()
    from elastica_cli.imagefile.write import encode_picture

    format = FORMATS[format_of(name)]
    if "float" in format.depths:
        pixels = psf if format.name == "npy" else psf.astype(np.float32)
    else:
        dtype = np.dtype(np.uint16 if "16" in format.depths else np.uint8)
        pixels = np.rint(np.maximum(psf, 0) / psf.max() * full_scale(dtype)).astype(dtype)
    return encode_picture(Picture(pixels[None, ..., None]), format.name)[0]


def check_psf_name(name: str) -> None:
    if Path(name).suffix.lower() not in TABLE_SEPARATORS:
        try:
            format_of(name)
        except SettingError:
            raise SettingError(f"{name}: end a PSF's name in .csv, .txt, .npy, .tif or .png.") from None


def _from_picture(path: Path) -> Array:
    picture = read_picture(path)
    pages = len(picture.pixels)
    if pages > 1:
        raise InputError(f"{path}: a PSF has one page, and this has {pages}. Save the one to use by itself.")
    if picture.colour == "cmyk":
        picture = inks_to_rgb(picture)
    channels = 1 if picture.colour == "lab" else None
    weights = picture.pixels[0, ..., :channels].mean(axis=2, dtype=np.float64)
    if picture.alpha is not None and not picture.premultiplied:
        weights *= picture.alpha[0] / full_scale(picture.alpha.dtype)
    return weights
