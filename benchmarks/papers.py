"""Rerun the five papers' claims on the sample images, and print their figures beside ours.

python benchmarks/papers.py [PAPER or CLAIM ...] [--figures FOLDER]
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the command does.

import argparse
import inspect
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from paper_claims import deng, grimm, liu, ringholm_figures, ringholm_images, ringholm_tables, zhang
from paper_claims.common import Finding, Panel
from PIL import Image

from elastica_cli.jit import threads

PAPERS = {
    "ringholm": (
        ringholm_images.impulse_noise,
        ringholm_images.gaussian_noise,
        ringholm_images.missing_pixels,
        ringholm_figures.gradient_rates,
        ringholm_figures.orderings,
        ringholm_figures.rate_against_size,
        ringholm_tables.ipiano_gaussian,
        ringholm_tables.ipiano_impulse,
        ringholm_tables.gradient_methods,
        ringholm_tables.starting_points,
    ),
    "grimm": (grimm.long_steps, grimm.long_steps_deblur),
    "deng": (deng.dgt_tv,),
    "liu": (liu.halm_dgt, liu.halm_parameters, liu.halm_borders, liu.halm_binary),
    "zhang": (zhang.tuning, zhang.normals, zhang.consistency, zhang.ralm_lalm),
}
CLAIMS = {claim.__name__.replace("_", "-"): claim for claims in PAPERS.values() for claim in claims}


def markdown(found: Finding) -> str:
    header, *rows = ("| " + " | ".join(map(str, row)) + " |\n" for row in (found.header, *found.rows))
    return "".join([header, "|---" * len(found.header) + "|\n", *rows])


def draw(panels: list[Panel], path: Path) -> None:
    wide = 4.6 if len(panels) < 3 else 2.6
    figure = Figure(figsize=(max(wide * len(panels), 6), 3.3), dpi=100, layout="constrained")
    for panel, axes in zip(panels, figure.subplots(1, len(panels), squeeze=False).flat, strict=True):
        for (name, curve), dashes in zip(panel.curves.items(), ["-", "--"] * 5, strict=False):
            if isinstance(curve, tuple):
                axes.plot(*curve, "o-")
            else:
                first = int("x" in panel.log)
                axes.plot(np.arange(first, len(curve)), curve[first:], dashes, label=name)
        scales = {f"{axis}scale": "log" for axis in panel.log}
        axes.set(title=panel.title, xlabel=panel.x, ylabel=panel.y, **scales)
        axes.grid(alpha=0.3)
        if len(panel.curves) > 1:
            axes.legend(fontsize="small")
    figure.savefig(path)
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def show(images: dict[str, np.ndarray], path: Path) -> None:
    figure = Figure(figsize=(2 * len(images), 2.35), dpi=100, layout="constrained")
    for (title, image), axes in zip(images.items(), figure.subplots(1, len(images)), strict=True):
        axes.imshow(image, cmap="gray", vmin=0, vmax=1)
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(path)
    Image.open(path).convert("L").save(path, optimize=True)


def save_figure(found: Finding, path: Path) -> None:
    """Save the curves or the images of an experiment, if it has any."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if found.panels:
        draw(found.panels, path)
    if found.images:
        show(found.images, path)


def main() -> None:
    names = ", ".join([*PAPERS, *CLAIMS])
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{names}. By default all.")
    parser.add_argument("--figures", type=Path, metavar="FOLDER", help="Save the curves and images here.")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in PAPERS | CLAIMS]:
        parser.error(f"No paper or claim is named {unknown[0]}. Choose from {names}.")
    print("The papers' figures are in brackets, and > marks a run that reached its limit.\n")
    for name, claim in CLAIMS.items():
        if any(word == name or claim in PAPERS.get(word, ()) for word in arguments.names or PAPERS):
            with threads.limit(1):  # The images are too small to share out.
                found = claim()
            print(f"## {name}\n\n{inspect.getdoc(claim)}\n\n{markdown(found)}", flush=True)
            if arguments.figures:
                save_figure(found, arguments.figures / f"{name}.png")


if __name__ == "__main__":
    main()
