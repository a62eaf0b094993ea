"""The recipes: for each task, that of the method auto and that of a paper's method. Here the two part."""

from collections.abc import Callable
from typing import NamedTuple

from elastica_cli.restore.chosen import Restored
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.scene import Scene
from elastica_cli.restore.tasks import deblur, denoise, inpaint


class Recipe(NamedTuple):
    run: Callable[[Scene, Journal], Restored]
    # Those of `OPTIONAL` that it reads.
    reads: tuple[str, ...]


_NOISE, _HOLES, _BLUR = ("noise",), ("fill", "mask_threshold"), ("psf_size", "measured_psf", "gamma")
_PATTERNS = ("pattern", "bayer")
# The settings that not every recipe reads, and whom each is for.
OPTIONAL = {
    "effort": "it is for the method auto, and {method} runs as its paper has it",
    "noise": "the known pixels stay as they are, unless --sigma is given",
    **dict.fromkeys(_PATTERNS, "it is for denoise only"),
    **dict.fromkeys(_HOLES, "it is for inpaint only"),
    **dict.fromkeys(_BLUR, "it is for deblur only"),
}
# For each kind of work: auto's recipe, a named method's, and what both read.
_RECIPES = {
    "denoise": (denoise.denoise_automatically, denoise.denoise_by_method, _NOISE + _PATTERNS),
    "inpaint": (inpaint.inpaint_automatically, inpaint.inpaint_by_method, _HOLES),
    "noisy inpaint": (
        denoise.denoise_and_inpaint_automatically,
        denoise.denoise_and_inpaint_by_method,
        _NOISE + _HOLES,
    ),
    "deblur": (deblur.deblur_automatically, deblur.deblur_by_method, _NOISE + _BLUR),
}


def recipe_for(scene: Scene) -> Recipe:
    task = scene.request.task
    automatic, by_method, reads = _RECIPES[
        "noisy inpaint" if task == "inpaint" and scene.given.sigma else task
    ]
    return Recipe(by_method, reads) if scene.approach.alone else Recipe(automatic, ("effort", *reads))
