"""elastica metrics"""

import math
from typing import Any

import click

from elastica_cli.cli import console, options
from elastica_cli.cli.options import MAIN, option
from elastica_cli.errors import InputError, SettingError
from elastica_cli.settings.schema import number
from elastica_cli.settings.settings import Settings


@click.command("metrics", cls=options.Command)
@click.argument("image")
@click.argument("reference")
@option(MAIN, "--min-psnr", "DB", "Exit with 1 if PSNR is lower.")
@option(MAIN, "--min-ssim", "X", "Exit with 1 if SSIM is lower.")
@options.group(options.value_range, options.max_pixels, options.as_json, options.quiet)
def command(image: str, reference: str, **flags: Any) -> int:
    """Measure IMAGE against the clean picture REFERENCE: PSNR, SSIM, NRMSE and NMAD.

    \b
      elastica metrics photo_denoised.png clean.png
      elastica metrics photo_denoised.png clean.png --min-psnr 30
    """
    from elastica_cli.jobs.failure import FAILED
    from elastica_cli.jobs.measure import measure
    from elastica_cli.jobs.paths.one_picture import read_input

    range, floors = Settings.of({"range": flags["range"]}).range, _floors(flags)
    if image == reference == "-":
        raise SettingError("Standard input holds one picture. Name a file for the other.")
    names = {"input": image, "reference": reference}
    try:
        picture, clean = (read_input(name, flags["max_pixels"]) for name in (image, reference))
        found = measure(picture, clean, range)
    except InputError as error:
        if flags["as_json"]:
            console.record({**names, "status": "failed", "error": str(error)})
        raise
    console.remarks(found.notes)
    shortfall = " ".join(
        f"{key.upper()} is {getattr(found, key):.6g}, under --min-{key} {floor:g}."
        for key, floor in floors.items()
        if not getattr(found, key) >= floor
    )
    if flags["as_json"]:
        values = {key: getattr(found, key) for key in ("psnr", "ssim", "nrmse", "nmad", "range", "pages")}
        verdict = {"status": "failed", "error": shortfall} if shortfall else {"status": "ok"}
        console.record({**names, **verdict, **values, "identical": found.psnr == math.inf})
    else:
        console.write(
            f"PSNR   {found.psnr:.2f} dB\nSSIM   {found.ssim:.4f}\nNRMSE  {found.nrmse:.4g}\n"
            f"NMAD   {found.nmad:.4g}\nRange  {found.range[0]:g} to {found.range[1]:g}\n".encode()
        )
    if shortfall:
        console.error(f"{image}: {shortfall}")
    return FAILED if shortfall else 0


def _floors(flags: dict[str, Any]) -> dict[str, float]:
    given = {key: flags[f"min_{key}"] for key in ("psnr", "ssim")}
    floors = {key: number(f"--min-{key}", text) for key, text in given.items() if text is not None}
    if floors.get("ssim", 0) > 1:
        raise SettingError(f"SSIM is at most 1, so no picture can pass --min-ssim {floors['ssim']:g}.")
    return floors
