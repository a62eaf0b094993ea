"""The commands denoise, inpaint and deblur."""

from typing import Any

import click

from elastica_cli.cli import options
from elastica_cli.cli.options import BATCHES, COUNT, FILES, MAIN, MODEL, REPORTS, Decorator, option, settings
from elastica_cli.jobs import startup
from elastica_cli.jobs.paths.inputs import SUFFIXES
from elastica_cli.settings.settings import Task


def _restoring(task: Task, own: Decorator, sigma: Decorator = options.sigma) -> Decorator:
    return options.group(
        click.command(task, cls=options.Command),
        click.argument("inputs", metavar="INPUT...", nargs=-1, required=True),
        option(
            MAIN,
            "-o --output",
            "PATH",
            f"A file, a folder, or - to pipe it. Default: NAME{SUFFIXES[task]}.EXT beside the input.",
        ),
        own,
        settings(MAIN, "--strength X", "--effort LEVEL"),
        sigma,
        options.config,
        settings(MODEL, "-m --method NAME"),
        options.model,
        options.encoding,
        settings(FILES, "--range LOW,HIGH", "--nodata V", "--axes LETTERS"),
        options.max_pixels,
        options.force,
        option(REPORTS, "--reference", "FILE|FOLDER", "The clean picture. Adds PSNR and SSIM."),
        option(REPORTS, "--log", "FILE.csv", "One row an iteration: time, energy, change, step, PSNR, SSIM."),
        option(REPORTS, "--plot", "FILE", "The log as a chart: .png, .svg or .pdf."),
        settings(REPORTS, "--save-residual FILE", "--log-gradient"),
        options.as_json,
        option(REPORTS, "--save-config", "FILE.toml", "Save the settings that the run resolved."),
        option(BATCHES, "-r --recursive", None, "Go into subfolders, and mirror them under -o."),
        option(BATCHES, "--skip-existing", None, "Keep the results that exist, and make the rest."),
        option(BATCHES, "--summary", "FILE.csv", "One row a file."),
        option(BATCHES, "-j --jobs", "N", "Worker processes, which share the threads.", type=COUNT),
        option(BATCHES, "--scheduler", "ADDRESS", "Run on the Dask cluster at this address."),
        options.threads,
        options.quiet,
    )


@_restoring("denoise", settings(MAIN, "--noise KIND", "--pattern KIND", "--bayer/--no-bayer", "--stack HOW"))
def denoise(**flags: Any) -> int:
    """Remove noise. Its kind and level are found in the picture, so no option is needed.

    INPUT is a picture, a folder, a pattern such as 'scans/*.tif', or - for standard input.

    \b
      elastica denoise photo.jpg
      elastica denoise scans/ -o clean/ --strength 1.5
    """
    return _run("denoise", flags)


@_restoring(
    "inpaint",
    options.group(options.mask, settings(MAIN, "--save-mask FILE", "--fill KIND")),
    option(MAIN, "--sigma", "S", "Also remove noise of this level, such as 25/255, from the known pixels."),
)
def inpaint(**flags: Any) -> int:
    """Fill the holes that a mask marks in white. The other pixels stay as they are.

    INPUT is a picture, a folder, a pattern such as 'scans/*.tif', or - for standard input.

    \b
      elastica inpaint scan.png --mask scratches.png
      elastica inpaint dated.jpg --mask rect:3400,2700,480,120
      elastica inpaint erased.png --mask alpha --grow 1
    """
    return _run("inpaint", flags)


@_restoring(
    "deblur",
    options.group(
        options.unknown_psf, settings(MAIN, "--save-psf FILE", "--noise KIND", "--stack HOW", "--voxel Z,Y,X")
    ),
)
def deblur(**flags: Any) -> int:
    """Undo camera shake, defocus or softness. The blur is estimated, unless --psf gives it.

    INPUT is a picture, a folder, a pattern such as 'scans/*.tif', or - for standard input.

    \b
      elastica deblur photo.jpg
      elastica deblur shot.tif --psf gaussian:1.6
      elastica deblur cells.tif --psf bead.tif --measured-psf
      elastica deblur volume.tif --psf widefield:1.4,520,1.515
    """
    return _run("deblur", flags)


def _run(task: Task, flags: dict[str, Any]) -> int:
    with startup.importing():
        from elastica_cli.cli.running import run
    return run(task, flags)
