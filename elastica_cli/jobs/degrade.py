"""Damage a picture file, and save it with the mask of its holes."""

import os
from dataclasses import dataclass, replace

import numpy as np

from elastica_cli.core.units import guess_range
from elastica_cli.errors import SettingError
from elastica_cli.imagefile.depth import Range
from elastica_cli.imagefile.formats import format_of, output_format, output_format_for
from elastica_cli.imagefile.write import check_writable, encode_picture
from elastica_cli.jobs.filejob import STREAM
from elastica_cli.jobs.instructions import sources
from elastica_cli.jobs.pages import Pages
from elastica_cli.jobs.paths.naming import check_format_agrees
from elastica_cli.jobs.paths.one_picture import check_outputs, read_input
from elastica_cli.jobs.paths.overwrite import Target, write_file
from elastica_cli.jobs.plan import Places
from elastica_cli.jobs.side_files import check_name, encode_mask
from elastica_cli.restore.degrade import Damage, degrade
from elastica_cli.settings.config import FileOptions
from elastica_cli.settings.settings import Settings


@dataclass(frozen=True)
class Saved:
    mask_output: str | None
    # The share of the pixels that lie in holes.
    masked: float
    range: Range
    notes: list[str]
    warnings: list[str]
    # The file's bytes, when they are for standard output.
    data: bytes | None


def degrade_file(
    places: Places, mask_output: str | None, files: FileOptions, damage: Damage, range: Range | None
) -> Saved:
    (input,), output, limit = places.inputs, places.output or "", places.max_pixels
    format = _format(output, files)
    pages = Pages.read("denoise", read_input(input, limit), files, Settings(range=range), max_pixels=limit)
    picture, dtype = pages.picture, pages.picture.pixels.dtype
    format = format or output_format_for(picture.format)
    check_writable(picture, format, files.depth)
    mask_target = _mask_target(output, mask_output, pages, damage)
    targets = [Target(output, "the damaged picture", named=True)] if output != STREAM else []
    targets += [mask_target] if mask_target else []
    check_outputs(targets, [input, *sources(files).values()], places.force)

    used = range or picture.range or guess_range(picture.pixels)
    if files.depth == "float" and dtype.kind != "f":  # Noise that is neither rounded nor clipped.
        pages = replace(pages, picture=replace(picture, pixels=picture.pixels.astype(np.float32)))
    damaged, notes = damage_pages(pages, damage, used)
    data, warnings = encode_picture(
        damaged.picture, format, depth=files.depth, quality=files.quality, source_dtype=dtype, range=used
    )
    if mask_target and damaged.mask is not None:
        write_file(mask_target.path, encode_mask(damaged.mask, format_of(mask_target.path)))
    if output != STREAM:
        write_file(output, data)
    return Saved(
        mask_output=mask_target.path if mask_target else None,
        masked=0.0 if damaged.mask is None else float(damaged.mask.mean()),
        range=used,
        notes=[*picture.notes, *notes],
        warnings=warnings,
        data=data if output == STREAM else None,
    )


def damage_pages(pages: Pages, damage: Damage, used: Range) -> tuple[Pages, list[str]]:
    """The pages with the damaged picture and the mask of all its holes, and notes on the PSF."""
    results = [
        degrade(page.image, damage, psf=page.psf, mask=page.mask, hidden=page.hidden, range=used, frame=index)
        for index, page in enumerate(pages.request(Settings(range=used)).pages())
    ]
    masks = [result.mask for result in results if result.mask is not None]
    # The holes that are made here are the same on every page.
    mask = np.stack(masks[: 1 if pages.mask is None else len(pages.mask)]) if masks else None
    picture = replace(pages.picture, pixels=np.stack([result.image for result in results]))
    return replace(pages, picture=picture, mask=mask), results[0].notes


def _format(output: str, files: FileOptions) -> str | None:
    """None means the input's."""
    if output == STREAM:
        return output_format(files.format).name if files.format else None
    format = format_of(output)
    check_format_agrees(output, format, files.format)
    return format


def _mask_target(output: str, mask_output: str | None, pages: Pages, damage: Damage) -> Target | None:
    if mask_output is not None:
        if pages.mask is None and not damage.makes_holes:
            raise SettingError("--mask-output has no mask to save. Add --holes, --scratches or --mask.")
        check_name("save_mask", mask_output)
        return Target(mask_output, "the mask", named=True)
    if not damage.makes_holes:
        return None
    if output == STREAM:
        raise SettingError("The mask cannot share standard output. Name a file for it with --mask-output.")
    extension = ".tif" if pages.mask is not None and len(pages.mask) > 1 else ".png"
    return Target(f"{os.path.splitext(output)[0]}_mask{extension}", "the mask", named=False)
