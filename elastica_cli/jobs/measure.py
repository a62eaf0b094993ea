"""One picture file measured against another."""

from dataclasses import dataclass
from statistics import fmean

import numpy as np

from elastica_cli import metrics
from elastica_cli.errors import InputError
from elastica_cli.imagefile.depth import Range, find_gaps
from elastica_cli.imagefile.picture import Picture
from elastica_cli.jobs.depths import in_units_of


@dataclass(frozen=True)
class Measures:
    psnr: float
    ssim: float
    nrmse: float
    nmad: float
    # Black and white, in the reference's units.
    range: Range
    pages: int
    notes: list[str]


def measure(image: Picture, reference: Picture, range: Range | None = None) -> Measures:
    """All pages count together. The reference sets the range, so that all pictures face the same peak."""
    if _describe(image) != _describe(reference):
        raise InputError(
            f"The picture is {_describe(image)}, but the reference is {_describe(reference)}. "
            "They must be the same."
        )
    pixels, own_range = in_units_of(reference, image)
    rescaled = image.pixels.dtype != reference.pixels.dtype or image.range != reference.range
    notes = _notes(image, reference, rescaled and pixels is not image.pixels)
    if (gaps := find_gaps(reference)) is not None:
        pixels = np.where(gaps, np.nan, pixels)
    black, white = range or own_range
    rows = [stack.reshape(-1, *stack.shape[2:]) for stack in (pixels, reference.pixels)]
    return Measures(
        psnr=metrics.psnr(rows[0], rows[1], white - black),
        ssim=fmean(metrics.ssim(*pair, white - black) for pair in zip(pixels, reference.pixels, strict=True)),
        nrmse=metrics.nrmse(*rows),
        nmad=metrics.nmad(*rows),
        range=(black, white),
        pages=len(pixels),
        notes=notes,
    )


def _notes(image: Picture, reference: Picture, rescaled: bool) -> list[str]:
    notes = []
    if rescaled:
        notes.append("The depths differ, so the picture was scaled to the reference's.")
    if image.pixels.dtype.kind == "f" or reference.pixels.dtype.kind == "f":
        missing = int((~np.isfinite(image.pixels) | ~np.isfinite(reference.pixels)).sum())
        if missing:
            notes.append(f"NaN or infinity in {missing} value{'s' * (missing > 1)}, left out.")
    if image.nodata is not None or reference.nodata is not None:
        notes.append("Values that mark no data are left out.")
    if image.alpha is not None or reference.alpha is not None:
        notes.append("Alpha is not measured.")
    return notes


def _describe(picture: Picture) -> str:
    pages, rows, columns, channels = picture.pixels.shape
    plain = {1: "grey", 3: "RGB"}.get(channels, f"in {channels} channels")
    colour = {"cmyk": "CMYK", "lab": "Lab"}.get(picture.colour, plain)
    return f"{columns}x{rows} {colour}" + f" on {pages} pages" * (pages > 1)
