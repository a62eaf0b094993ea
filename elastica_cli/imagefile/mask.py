"""Read a mask, however it was drawn and saved. White marks the holes."""

from pathlib import Path

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.errors import InputError
from elastica_cli.imagefile.channels import inks_to_rgb
from elastica_cli.imagefile.formats import MAX_PIXELS
from elastica_cli.imagefile.picture import Picture, full_scale
from elastica_cli.imagefile.read import read_picture

# In 8 bits, many levels that lie this close together are the specks of compression on one colour.
_SPECKS = 32


def read_mask(
    path: Path,
    *,
    threshold: float | None = None,
    notes: list[str] | None = None,
    max_pixels: int = MAX_PIXELS,
) -> Array:
    """(pages, rows, columns), upright, and True in the holes."""
    picture = read_picture(path, max_pixels=max_pixels)
    holes = _by_colour(picture)
    if picture.alpha is None:
        return holes
    covered = picture.alpha > picture.alpha.max() / 2
    # A sheet that is mostly covered, in both dark and bright, is an ordinary mask with clear margins.
    marked = holes[covered]
    if covered.all() or (covered.mean() > 0.5 and marked.any() and not marked.all()):
        return holes & covered
    # On a transparent layer the paint marks the holes, whatever its colour.
    return covered


def transparent_holes(
    picture: Picture, threshold: float | None = None, notes: list[str] | None = None
) -> Array:
    """The holes of a picture that is its own mask."""
    if picture.alpha is None:
        raise InputError("It has no alpha channel, so --mask alpha marks nothing. Give a mask file.")
    opaque = full_scale(picture.alpha.dtype)
    # A colour that is multiplied by alpha is too dark wherever it is not quite opaque.
    return picture.alpha < (opaque if picture.premultiplied else opaque / 2)


def _by_colour(picture: Picture) -> Array:
    colours = _colours(picture)
    lossy = picture.format == "jpeg"
    # The brightest channel counts, so that pure red on black is as good as white.
    holes = _bright(colours.max(axis=3), lossy)
    if colours.shape[3] > 1 and holes.all():
        # Colour on white: the white is still what marks, as with black on white.
        white = _bright(colours.min(axis=3), lossy)
        return white if white.any() else holes
    return holes


def _colours(picture: Picture) -> Array:
    if picture.colour == "cmyk":
        return inks_to_rgb(picture).pixels
    if picture.colour == "lab":
        return picture.pixels[..., :1]
    return picture.pixels


def _bright(levels: Array, lossy: bool) -> Array:
    """True above the midpoint of the darkest and the brightest level, and where there is no number."""
    unknown = ~np.isfinite(levels)
    if unknown.all():
        return unknown
    known = levels[~unknown] if unknown.any() else levels
    low, high = float(known.min()), float(known.max())
    if levels.dtype == np.uint8 and high - low < _SPECKS:
        two_levels = low < high and not lossy and np.all((levels == low) | (levels == high))
        if not (two_levels and low < _SPECKS):
            # One colour throughout. A mask of noughts and ones is full when it is all ones.
            return np.full(
                levels.shape, low > full_scale(levels.dtype) / 2 or (low == high == 1 and not lossy)
            )
    return (levels > ((low + high) / 2 if low < high else 0.5)) | unknown
