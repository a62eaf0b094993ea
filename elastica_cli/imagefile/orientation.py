"""Turn a picture upright, and make its metadata say so."""

from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.quantisation import Quantisation
from elastica_cli.imagefile import xmp
from elastica_cli.imagefile.checks import DamagedError
from elastica_cli.imagefile.exif import ExifBlock
from elastica_cli.imagefile.picture import Picture

# For each value of the orientation tag: swap rows with columns, then step so through the rows and columns.
_TURNS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


def follow_exif(picture: Picture, *, already_upright: bool) -> Picture:
    """Apply the orientation in the picture's EXIF, and take the resolution from there if it has no other."""
    metadata = picture.metadata
    try:
        exif = ExifBlock(metadata.exif or b"")
    except DamagedError:
        return replace(picture, losses=[*picture.losses, "damaged EXIF"]).with_metadata(exif=None)
    orientation, resolution = exif.orientation, metadata.resolution or exif.resolution
    exif.drop_thumbnail()
    if orientation in _TURNS:
        exif.mark_upright(swap_axes=swaps_axes(orientation))
    picture = picture.with_metadata(resolution=resolution, exif=exif.to_bytes())
    if not already_upright:
        alpha = None if picture.alpha is None else upright(picture.alpha, orientation)
        pixels = upright(picture.pixels, orientation)
        tables = picture.quantisation and _upright_tables(
            picture.quantisation, orientation, pixels.shape[1:3]
        )
        picture = replace(picture, pixels=pixels, alpha=alpha, quantisation=tables)
    return describe_upright(picture, orientation)


def as_stored(picture: Picture, orientation: int) -> Picture:
    """Undo `follow_exif`: the pixels as a file with this orientation holds them, and the tag that says so."""

    def tagged(picture: Picture, value: int) -> Picture:
        exif = ExifBlock(picture.metadata.exif or b"")
        exif.set_orientation(value)
        return picture.with_metadata(exif=exif.to_bytes())

    inverse = {6: 8, 8: 6}.get(orientation, orientation)
    stored = tagged(follow_exif(tagged(picture, inverse), already_upright=False), orientation)
    return xmp.with_orientation(stored, orientation)


def swaps_axes(orientation: int) -> bool:
    return orientation in _TURNS and _TURNS[orientation][0]


def upright(pages: Array, orientation: int) -> Array:
    """(pages, rows, columns, ...) as a viewer shows them."""
    if orientation not in _TURNS:
        return pages
    swap, down, across = _TURNS[orientation]
    return np.ascontiguousarray((pages.swapaxes(1, 2) if swap else pages)[:, ::down, ::across])


def describe_upright(picture: Picture, orientation: int) -> Picture:
    """The metadata of a picture whose pixels have been turned."""
    if orientation not in _TURNS:
        return picture
    if (resolution := picture.metadata.resolution) and swaps_axes(orientation):
        picture = picture.with_metadata(resolution=replace(resolution, x=resolution.y, y=resolution.x))
    return xmp.after_turning(picture, swap_axes=swaps_axes(orientation))


def _upright_tables(tables: Quantisation, orientation: int, size: tuple[int, ...]) -> Quantisation:
    """`size` is the upright picture's. Along a flipped axis, the grid of blocks starts at the far edge."""
    swap, *directions = _TURNS.get(orientation, (False, 1, 1))
    if swap:
        subsampling = tuple((across, down) for down, across in tables.subsampling)
        tables = replace(tables, steps=tables.steps.swapaxes(1, 2).copy(), subsampling=subsampling)
    periods = 8 * np.max(tables.subsampling, axis=0)
    top, left = np.where(np.less(directions, 0), -(np.negative(size) % periods), 0).tolist()
    return replace(tables, origin=(top, left))
