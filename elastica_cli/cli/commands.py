"""Each command's arguments, options and help.

What a command does is imported only when it runs, so that its help does not wait for NumPy.
A command returns its exit status.
"""

from typing import Any

import click

from elastica_cli.batch import startup
from elastica_cli.batch.paths.inputs import SUFFIXES
from elastica_cli.cli import completion, verbosity
from elastica_cli.cli import shared_options as shared
from elastica_cli.cli.sections import (
    Decorator,
    SectionCommand,
    file_option,
    main_option,
    report_option,
    together,
)
from elastica_cli.cli.shared_options import PATH
from elastica_cli.settings.settings import FILLS, Task


def _inputs_and_output(task: Task) -> Decorator:
    return together(
        click.argument(
            "inputs", metavar="INPUT...", nargs=-1, required=True, shell_complete=completion.files
        ),
        main_option(
            "-o",
            "--output",
            metavar="PATH",
            type=PATH,
            help="Write to this file or folder, or with - to standard output. The default is "
            f"NAME{SUFFIXES[task]}.EXT beside the input.",
        ),
    )


# What denoise, inpaint and deblur have after the options of their task.
_restoration_options = together(
    shared.region,
    shared.bayer,
    shared.strength_and_effort,
    shared.config,
    shared.method,
    shared.model,
    shared.encoding,
    shared.nodata,
    shared.axes,
    shared.max_pixels,
    shared.force,
    shared.reports,
    shared.batch,
    shared.threads,
    verbosity.quiet,
    verbosity.debug,
)


def _restore(task: Task, flags: dict[str, Any]) -> int:
    with startup.importing():
        from elastica_cli.cli.restore import run
    return run(task, flags)


@click.command(cls=SectionCommand)
@_inputs_and_output("denoise")
@main_option(
    "--keep-grain",
    metavar="X",
    help="Put back this fraction, from 0 to 1, of the noise in the brightness, so that film keeps its grain. "
    "1 removes colour noise only. The default is 0.",
)
@shared.noise
@shared.sigma
@shared.stack
@_restoration_options
def denoise(**flags: Any) -> int:
    """Remove noise. Its kind and level are found in the image, so no option is needed.

    INPUT is an image, a folder, a pattern such as 'scans/*.tif', or - for standard input.

    \b
      elastica denoise photo.jpg
      elastica denoise scans/ -o clean/ --strength 1.5
    """
    return _restore("denoise", flags)


@click.command(cls=SectionCommand)
@_inputs_and_output("inpaint")
@shared.mask
@main_option("--save-mask", metavar="FILE", type=PATH, help="Save the mask of the holes that were filled.")
@main_option(
    "--fill",
    metavar="KIND",
    shell_complete=completion.words(FILLS),
    help="structure continues lines and shading, and texture also copies from elsewhere in the image. The "
    "default is auto, which decides hole by hole.",
)
@main_option(
    "--sigma",
    metavar="S",
    help="Also remove noise of this standard deviation, such as 25/255, from the known pixels.",
)
@_restoration_options
def inpaint(**flags: Any) -> int:
    """Fill the holes that a mask marks in white. They grow over any damage left on their rim.

    INPUT is an image, a folder, a pattern such as 'scans/*.tif', or - for standard input.

    \b
      elastica inpaint scan.png --mask scratches.png
      elastica inpaint dated.jpg --mask rect:3400,2700,480,120
      elastica inpaint street.jpg --mask line:0,410,900,520,2000,470,9
      elastica inpaint erased.png --mask alpha
    """
    return _restore("inpaint", flags)


@click.command(cls=SectionCommand)
@_inputs_and_output("deblur")
@shared.psf
@main_option(
    "--save-psf", metavar="FILE", type=PATH, help="Save the PSF that was used: .csv, .npy, .tif or .png."
)
@main_option(
    "--noise",
    metavar="KIND",
    shell_complete=completion.words(["auto", "gaussian", "poisson"]),
    help="The kind of noise: auto, gaussian or poisson (photon noise). The default is auto, which finds the "
    "kind. For a named method it is gaussian.",
)
@shared.sigma
@shared.stack
@main_option(
    "--voxel", metavar="Z,Y,X", help="The size of a voxel in µm, for a 3-D PSF. The default is the file's."
)
@_restoration_options
def deblur(**flags: Any) -> int:
    """Undo camera shake, defocus or softness. The blur is estimated, unless --psf gives it.

    INPUT is an image, a folder, a pattern such as 'scans/*.tif', or - for standard input.

    \b
      elastica deblur photo.jpg
      elastica deblur shot.tif --psf gaussian:1.6
      elastica deblur cells.tif --psf bead.tif --measured-psf
      elastica deblur volume.tif --psf widefield:1.4,520,1.515
    """
    return _restore("deblur", flags)


@click.command(cls=SectionCommand)
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, shell_complete=completion.files)
@main_option(
    "-o",
    "--output",
    metavar="FOLDER",
    type=PATH,
    help="Write the images, logs, charts and the HTML page to this folder. It is required.",
)
@main_option(
    "-m",
    "--methods",
    metavar="NAME,...",
    shell_complete=completion.method_list,
    help="Run these methods, of which auto may be one. The default is the main seven.",
)
@main_option(
    "--sweep", metavar="KEY=VALUE,...", multiple=True, help="Run each value of a setting. It may be repeated."
)
@main_option(
    "--seeds", metavar="N", help="Solve each image with N seeds, counted from --seed, and report the means."
)
@main_option(
    "--sigmas",
    metavar="S,...",
    help="With --degrade, add noise of each of these levels in turn, as --sigma does.",
)
@main_option(
    "--target",
    metavar="X",
    help="Race the runs to (1 + X) times the lowest energy that any ends at. The default is 0.01, or less "
    "where the energy falls little.",
)
@main_option(
    "--reference",
    metavar="FILE|FOLDER",
    type=PATH,
    help="Measure the quality against this clean image, or against a folder of them.",
)
@main_option(
    "--degrade", is_flag=True, help="INPUT is the clean image. Damage it first, as 'elastica degrade' does."
)
@shared.noise
@shared.bayer
@shared.sigma
@shared.damage
@shared.mask
@shared.psf
@shared.strength_and_effort
@shared.configs
@shared.model
@shared.encoding
@shared.nodata
@shared.max_pixels
@shared.force
@file_option("-r", "--recursive", is_flag=True, help="Go into subfolders.")
@report_option(
    "--chart-format",
    metavar="png|svg|pdf",
    shell_complete=completion.words(["png", "svg", "pdf"]),
    help="The format of the charts' files. The default is png.",
)
@shared.log_gradient
@shared.json
@shared.threads
@verbosity.quiet
@verbosity.debug
def compare(**flags: Any) -> int:
    """Run several methods with the same model and weights, or several configs, and report on them.

    INPUT is an image, a folder or a pattern. With --mask the runs inpaint, with --psf they deblur, and
    otherwise they denoise.

    \b
      elastica compare noisy.png -o report --reference clean.png
      elastica compare clean.png -o report --degrade --scratches 10 --methods halm,dgt
      elastica compare clean.png -o report --degrade --sweep b=0,0.01,0.02
      elastica compare images/ -o table --degrade --seeds 3 -c ralm-cameraman -c lalm-cameraman
    """
    with startup.importing():
        from elastica_cli.cli.compare import run
    return run(flags)


@click.command(cls=SectionCommand)
@click.argument("image", shell_complete=completion.files)
@click.argument("reference", shell_complete=completion.files)
@main_option("--min-psnr", metavar="DB", help="Exit with 1 if the PSNR is lower than this.")
@main_option("--min-ssim", metavar="X", help="Exit with 1 if the SSIM is lower than this.")
@shared.value_range
@shared.max_pixels
@shared.json
@verbosity.quiet
@verbosity.debug
def metrics(image: str, reference: str, **flags: Any) -> int:
    """Measure IMAGE against the clean image REFERENCE: PSNR, SSIM, NRMSE and NMAD.

    Two folders are paired by name. Each image must then pass the floors, and none may be missing.

    \b
      elastica metrics photo_denoised.png clean.png
      elastica metrics photo_denoised.png clean.png --min-psnr 30
      elastica metrics results/ references/ --min-psnr 30
    """
    with startup.importing():
        from elastica_cli.cli.metrics import run
    return run(image, reference, flags)


@click.command(cls=SectionCommand)
@click.argument("image", shell_complete=completion.files)
@main_option(
    "-o",
    "--output",
    metavar="FILE",
    type=PATH,
    required=True,
    help="Write the damaged image to this file, or with - to standard output. It is required.",
)
@main_option(
    "--noise",
    metavar="KIND",
    shell_complete=completion.words(["gaussian", "poisson", "impulse", "speckle"]),
    help="The kind of noise: gaussian, poisson (photon noise), impulse (salt and pepper) or speckle.",
)
@main_option(
    "--sigma",
    metavar="S",
    help="The noise's standard deviation at white. The default is 25/255 for gaussian, and 0.2 for speckle "
    "and for poisson, where white is 1/S² photons.",
)
@shared.damage
@main_option("--mask", metavar="FILE", type=PATH, help="Make holes where this image is white.")
@main_option(
    "--fill",
    metavar="X",
    help="Paint the holes this grey, from 0 for black to 1 for white. The default is 1.",
)
@main_option(
    "--psf",
    metavar="PSF",
    type=PATH,
    shell_complete=completion.words_or_files(shared.PSF_SHAPES),
    help="Blur with gaussian:SIGMA, box:SIDE, disk:RADIUS, motion:LENGTH,DEGREES, or the PSF in a file.",
)
@main_option("--seed", metavar="N", help="The seed of the noise and the holes. The default is 0.")
@file_option(
    "--mask-output",
    metavar="FILE",
    type=PATH,
    help="Save the mask of the new holes here. The default is NAME_mask.png beside the output.",
)
@shared.encoding
@shared.max_pixels
@shared.force
@shared.json
@verbosity.quiet
@verbosity.debug
def degrade(image: str, output: str, **flags: Any) -> int:
    """Damage IMAGE, to make a test case: blur, then noise and patterns, then holes.

    With no damage named, it adds Gaussian noise of 25/255.

    \b
      elastica degrade clean.png -o noisy.png --sigma 15/255
      elastica degrade clean.png -o dim.png --noise poisson --sigma 0.25
      elastica degrade clean.png -o blurred.png --psf motion:15,30 --sigma 0.01
      elastica degrade clean.png -o scratched.png --scratches 10
    """
    with startup.importing():
        from elastica_cli.cli.degrade import run
    return run(image, output, flags)


@click.command()
@click.argument("name", required=False, shell_complete=completion.method)
@verbosity.debug
def methods(name: str | None) -> int:
    """List what solves what, each method's parameters, and the presets.

    With the NAME of a method, cite its paper and say what each of its parameters means.
    """
    with startup.importing():
        from elastica_cli.cli.methods import run
    return run(name.lower() if name else name)
