"""elastica degrade"""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any

import click

from elastica_cli.cli import console, options
from elastica_cli.cli.options import FILES, MAIN, option
from elastica_cli.jobs.paths.streams import check_standard_output
from elastica_cli.settings.config import split

if TYPE_CHECKING:
    from elastica_cli.restore.degrade import Damage

# `elastica compare --degrade` takes these too.
DAMAGE_KEYS = ("amount", "stripes", "interference", "holes", "scratches")
damage_options = options.group(
    option(MAIN, "--amount", "SHARE", "Share of the values that impulse noise hits. Default: 0.25."),
    option(MAIN, "--stripes", "S", "Give each column an offset of this deviation, such as 0.03."),
    option(MAIN, "--interference", "A", "Add a wave of this amplitude, such as 0.05."),
    option(MAIN, "--holes", "SHARE", "Remove this share of the pixels, at random."),
    option(MAIN, "--scratches", "N", "Draw N scratches."),
)


@click.command("degrade", cls=options.Command)
@click.argument("image")
@options.group(
    option(MAIN, "-o --output", "FILE", "The damaged picture, or - for standard output.", required=True),
    option(
        MAIN, "--noise", "KIND", "gaussian, poisson (photon noise), impulse (salt and pepper) or speckle."
    ),
    option(
        MAIN,
        "--sigma",
        "S",
        "The deviation at white. Default: 25/255 for gaussian, and 0.2 for speckle and for poisson, "
        "where white is 1/S² photons.",
    ),
    damage_options,
    option(MAIN, "--mask", "FILE", "Make holes where this picture is white."),
    option(MAIN, "--fill", "X", "Paint the holes this grey, from 0 for black to 1 for white. Default: 1."),
    option(
        MAIN,
        "--psf",
        "PSF",
        "The blur: gaussian:SIGMA, box:SIDE, disk:RADIUS, motion:LENGTH,DEGREES, or a file.",
    ),
    option(MAIN, "--seed", "N", "Seed of the noise and the holes. Default: 0."),
    option(
        FILES, "--mask-output", "FILE", "The mask of new holes. Default: NAME_mask.png beside the output."
    ),
    options.encoding,
    options.value_range,
    options.max_pixels,
    options.force,
    options.as_json,
    options.quiet,
)
def command(image: str, output: str, **flags: Any) -> int:
    """Damage IMAGE, to make a test case: blur, then noise and patterns, then holes.

    With no damage named, it adds Gaussian noise of 25/255.

    \b
      elastica degrade clean.png -o noisy.png --sigma 15/255
      elastica degrade clean.png -o dim.png --noise poisson --sigma 0.25
      elastica degrade clean.png -o blurred.png --psf motion:15,30 --sigma 0.01
      elastica degrade clean.png -o scratched.png --scratches 10
    """
    from elastica_cli.jobs.degrade import degrade_file
    from elastica_cli.jobs.filejob import STREAM
    from elastica_cli.jobs.plan import Places

    settings, files = split(options.given({**flags, "fill": None}))  # Here --fill is a grey.
    damage = damage_of(flags)
    if output == STREAM:
        check_standard_output(flags["as_json"])
    places = Places([image], output, force=flags["force"], max_pixels=flags["max_pixels"])
    saved = degrade_file(places, flags["mask_output"], files, damage, settings.range)
    console.remarks(saved.notes, saved.warnings)
    if saved.data is not None:
        console.write(saved.data)
    console.say(f"{image} -> {output}  ({describe(damage, files.psf, saved.masked)})")
    if saved.mask_output:
        console.say(f"The mask is {saved.mask_output}.")
    if flags["as_json"]:
        names = {"input": image, "output": output, "mask_output": saved.mask_output}
        parameters = {**asdict(damage), "psf": files.psf, "mask": files.mask}
        console.record({**names, "status": "ok", "parameters": parameters, "range": saved.range})
    return 0


def damage_of(values: Mapping[str, Any]) -> "Damage":
    """The damage that a command's options name, or Gaussian noise if they name none."""
    from elastica_cli.restore.degrade import Damage

    own = {each.name: values.get(each.name) for each in fields(Damage)}
    if all(values.get(key) is None for key in ("noise", "sigma", "psf", "mask", *DAMAGE_KEYS)):
        own["noise"] = "gaussian"
    return Damage.of(own)


def describe(damage: "Damage", psf: str | None, masked: float) -> str:
    parts = [f"blur {psf}"] if psf else []
    if damage.sigma is not None:
        parts.append(f"{damage.noise} noise of sigma {damage.sigma:.3g}")
    if damage.amount is not None:
        parts.append(f"impulses on {damage.amount:.1%}")
    parts += [
        f"{key} of {level:.3g}" for key in ("stripes", "interference") if (level := getattr(damage, key))
    ]
    if masked:
        parts.append(f"holes on {masked:.1%}")
    return ", ".join([*parts, f"seed {damage.seed}"])
