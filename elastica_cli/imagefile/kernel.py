"""Read a blur kernel from a picture, an array or a table of numbers."""

from pathlib import Path

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.text import read_text
from elastica_cli.errors import InputError
from elastica_cli.imagefile.channels import inks_to_rgb
from elastica_cli.imagefile.formats import looks_like_image
from elastica_cli.imagefile.number_table import parse_table
from elastica_cli.imagefile.picture import full_scale
from elastica_cli.imagefile.read import read_picture


def read_kernel(path: Path) -> Array:
    """The weights as the file has them: float64 (rows, columns), not normalised."""
    if looks_like_image(path):
        return _from_picture(path)
    text = read_text(path)
    try:
        return np.array(parse_table(text), np.float64)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _from_picture(path: Path) -> Array:
    picture = read_picture(path)
    pages = len(picture.pixels)
    if pages > 1:
        raise InputError(
            f"{path}: a kernel has one page, and this has {pages}. Save the one to use by itself."
        )
    if picture.colour == "cmyk":
        picture = inks_to_rgb(picture)
    channels = 1 if picture.colour == "lab" else None
    weights = picture.pixels[0, ..., :channels].mean(axis=2, dtype=np.float64)
    if picture.alpha is not None and not picture.premultiplied:
        weights *= picture.alpha[0] / full_scale(picture.alpha.dtype)
    return weights
