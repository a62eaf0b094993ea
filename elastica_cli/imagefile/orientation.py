"""Turn a picture upright, and make its metadata say so."""

import re
from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.imagefile.checks import DamagedError
from elastica_cli.imagefile.exif import ExifBlock
from elastica_cli.imagefile.picture import Metadata, Picture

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


def follow_exif(picture: Picture) -> Picture:
    """Apply the orientation in the picture's EXIF, and take the resolution from there if it has no other."""
    metadata = picture.metadata
    try:
        exif = ExifBlock(metadata.exif or b"")
    except DamagedError:
        notes = [*picture.notes, "Its EXIF is damaged and was left out."]
        return replace(picture, notes=notes, metadata=replace(metadata, exif=None))
    orientation = exif.orientation
    metadata = replace(metadata, resolution=metadata.resolution or exif.resolution)
    exif.drop_thumbnail()
    if orientation in _TURNS:
        exif.mark_upright(swap_axes=swaps_axes(orientation))
    return replace(
        picture,
        pixels=upright(picture.pixels, orientation),
        alpha=None if picture.alpha is None else upright(picture.alpha, orientation),
        metadata=replace(upright_metadata(metadata, orientation), exif=exif.to_bytes()),
    )


def swaps_axes(orientation: int) -> bool:
    return orientation in _TURNS and _TURNS[orientation][0]


def upright(pages: Array, orientation: int) -> Array:
    """(pages, rows, columns, ...) as a viewer shows them."""
    if orientation not in _TURNS:
        return pages
    swap, down, across = _TURNS[orientation]
    return np.ascontiguousarray((pages.swapaxes(1, 2) if swap else pages)[:, ::down, ::across])


def upright_metadata(metadata: Metadata, orientation: int) -> Metadata:
    if orientation not in _TURNS:
        return metadata
    resolution, xmp = metadata.resolution, metadata.xmp
    if resolution and swaps_axes(orientation):
        resolution = replace(resolution, x=resolution.y, y=resolution.x)
    if xmp:
        xmp = re.sub(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)\d""", rb"\g<1>1", xmp)
        xmp = re.sub(rb"<(xmp|xap):Thumbnails>.*?</\1:Thumbnails>", b"", xmp, flags=re.DOTALL)
    return replace(metadata, resolution=resolution, xmp=xmp)
