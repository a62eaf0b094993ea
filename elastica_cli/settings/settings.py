"""Everything that decides a result, apart from the image, the mask and the PSF."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from elastica_cli.core import schema
from elastica_cli.core.schema import OptionSpec, option
from elastica_cli.errors import SettingError
from elastica_cli.settings import parsers
from elastica_cli.solvers import catalogue

Task = Literal["denoise", "inpaint", "deblur"]

MODELS = ("elastica", "tv", "tvp", "trv", "tac", "colour-tv")
WITHOUT_CURVATURE = ("tv", "tvp", "colour-tv")
EFFORTS = ("fast", "normal", "best")
FILLS = ("auto", "structure", "texture")
STARTS = ("smooth", "edges", "curves", "random", "constant", "input")
COLOURS = ("opponent", "separate")
PATTERNS = ("auto", "stripes", "periodic", "none")
STACKS = ("auto", "joint", "separate")
# Each kind of noise, and the tasks that can remove it.
NOISES: dict[str, tuple[Task, ...]] = {
    "auto": ("denoise", "deblur"),
    "gaussian": ("denoise", "inpaint", "deblur"),
    "poisson": ("denoise", "deblur"),
    "impulse": ("denoise",),
    "speckle": ("denoise",),
    "rician": ("denoise",),
}
# As a PSF, these words ask for an estimate within one family.
PSF_FAMILIES = ("disk", "motion", "gaussian", "shake")
ESTIMATED_PSFS = ("auto", *PSF_FAMILIES)
# The settings that only one task reads.
TASK_KEYS: dict[Task, tuple[str, ...]] = {
    "denoise": ("pattern", "keep_grain"),
    "inpaint": ("invert_mask", "grow", "fill", "mask_threshold"),
    "deblur": ("psf_size", "measured_psf", "gamma", "voxel"),
}

# The method auto takes the first of these that solves the model.
_AUTO_SOLVERS = ("halm", "dg-parallel", "heavy-ball")
# The side of a tile, in pixels. Those of auto stay in the processor's cache.
AUTO_TILE = 768
# The most for deblurring, whose margins grow with the PSF. A small PSF gets smaller tiles.
DEBLUR_TILE = 1024
# A named method has few seams, to stay the paper's.
NAMED_TILE = 2048
# A fill or a deblurring cannot be left out, so their strength never quite reaches zero.
_LEAST_STRENGTH = 0.01
# Saved settings have all these keys. Those without `grow` come from 0.2.0, whose masks were exact.
_SAVED_BY_INPAINT = ("noise", "refine", "colour", "tile", "effort", "fill")


@dataclass(frozen=True)
class Settings:
    """The settings of one task. Make them with `Settings.of`, which checks them and fills in the defaults.

    Each option is a config key, a flag and a Python keyword of the same name, and `configs/default.toml`
    explains them. None means "chosen for the image": the recipe fills it in, in a copy.
    """

    task: Task = "denoise"
    # The values that the user gave, as they were checked.
    given: Mapping[str, Any] = field(default_factory=dict)

    # The method and the energy.
    method: str = option("auto", parse=parsers.method)
    model: str = option("elastica", choices=MODELS)
    effort: str = option("normal", choices=EFFORTS)
    strength: float = option(1.0, at_least=0, at_most=100)
    a: float | None = option(None, at_least=0, at_most=1e6)
    b: float | None = option(None, at_least=0, at_most=1e6)
    eps: float | None = option(None, at_least=1e-16, at_most=1e3)
    p: float | None = option(None, above=0, at_most=2)
    refine: bool = option(True)
    colour: str = option("opponent", choices=COLOURS)

    # The solver's run.
    tol: float | None = option(None, at_least=0)
    max_iter: int | None = option(None, at_least=1)
    start: str = option("edges", choices=STARTS)
    seed: int = option(0, at_least=0)
    tile: int = option(AUTO_TILE, parse=parsers.tile)
    log_gradient: bool = option(False)
    parameters: Mapping[str, Any] = field(
        default_factory=dict, metadata={"spec": OptionSpec("", parse=parsers.parameters)}
    )

    # The noise.
    noise: str = option("auto", choices=tuple(NOISES))
    sigma: float | None = option(None, parse=parsers.sigma)
    pattern: str = option("auto", choices=PATTERNS)
    keep_grain: float = option(0.0, at_least=0, at_most=1)

    # The holes.
    fill: str = option("auto", choices=FILLS)
    invert_mask: bool = option(False)
    grow: int | str = option(0, at_least=0, choices=("auto",))
    mask_threshold: float | None = option(None, at_least=0, below=1)

    # The blur.
    psf_size: int | None = option(None, at_least=3)
    measured_psf: bool | None = option(None)
    gamma: float | str = option("auto", parse=parsers.gamma)

    # What the image is. These overrule what its file declares.
    stack: str = option("auto", choices=STACKS)
    axes: str | None = option(None, parse=parsers.axes)
    bayer: bool | None = option(None)
    voxel: tuple[float, ...] | None = option(None, parse=parsers.voxel)
    nodata: float | None = option(None, parse=parsers.nodata)
    range: tuple[float, float] | None = option(None, parse=parsers.value_range)

    @classmethod
    def of(cls, task: Task, values: Mapping[str, Any]) -> "Settings":
        """Check loose values, from flags, a config or keywords, and fill in the task's defaults."""
        given = schema.check(cls, values)
        plain = cls(task, given, **given)
        settings = replace(plain, **(_defaults(plain) | given))
        # After a named method, only the best effort means anything: it adds to the stages of `refine`.
        adds_stages = settings.effort == "best" and settings.refine and task != "inpaint"
        if settings.is_named_method and not adds_stages:
            settings = replace(settings, effort="normal")
        if settings.needs_whole_image:
            settings = replace(settings, tile=0)
        return settings

    @property
    def is_named_method(self) -> bool:
        """Whether a paper's method runs alone, with no stage that its paper lacks."""
        return self.method != "auto"

    @property
    def solver(self) -> str:
        """The name of the solver that runs: the method itself, or the one that auto uses for the model."""
        if self.is_named_method:
            return self.method
        return next(name for name in _AUTO_SOLVERS if catalogue.can_solve(name, self.model))

    @property
    def has_fixed_steps(self) -> bool:
        """Whether the solver takes as many steps as the recipe plans, and does not stop by its own rule."""
        return not self.is_named_method and "tol" not in self.given and "max_iter" not in self.given

    @property
    def has_curvature(self) -> bool:
        """Whether the energy has a curvature term."""
        return self.b != 0 and self.model not in WITHOUT_CURVATURE

    @property
    def needs_whole_image(self) -> bool:
        """Whether tiles are ruled out: by a torus, or by colour TV, whose weights depend on every pixel."""
        return self.parameters.get("border") == "periodic" or self.model == "colour-tv"

    @property
    def positive_strength(self) -> float:
        """The strength, for a stage that has to run even if that is 0."""
        return max(self.strength, _LEAST_STRENGTH)

    def check_solvable(self) -> None:
        """Refuse a combination that can work on no image. This loads the solver, but needs no pixels."""
        tasks = NOISES[self.noise]
        if self.task not in tasks:
            raise SettingError(
                f"noise = '{self.noise}' applies to {' and '.join(tasks)} only. Remove it, or denoise first."
            )
        if self.p is not None and self.model != "tvp":
            raise SettingError(f"p is the exponent of the model tvp, not of {self.model}. Add --model tvp.")
        has_l1_term = self.noise == "impulse"
        if has_l1_term and self.is_named_method and self.colour == "opponent":
            raise SettingError("Mixing the channels would spread the impulses. Use --colour separate.")
        catalogue.require(self.solver, self.model, has_l1_term)
        catalogue.parse_parameters(self.solver, self.parameters)

    def as_keywords(self) -> dict[str, Any]:
        """Return the keywords that repeat a run: those that were given, and the choices that were made."""
        names = ["method", "model", "strength", "seed", "noise", "refine", "colour", "tile"]
        names += ["sigma", "a", "b", "eps", "p", "parameters"]
        if not self.is_named_method:
            names.append("effort")
        if not self.has_fixed_steps:
            names += ["tol", "max_iter"]
        if self.task == "inpaint":
            names += ["fill", "grow"]
        if self.task == "denoise" and self.pattern != "none":
            names.append("pattern")
        chosen = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        return {**self.given, **chosen}


def _defaults(settings: Settings) -> dict[str, Any]:
    """The defaults that depend on the task and the method. Those of the fields suit auto's denoising."""
    defaults: dict[str, Any] = {}
    if settings.is_named_method:
        defaults = {
            "noise": "gaussian",
            "pattern": "none",
            "fill": "structure",
            "gamma": 1.0,
            "measured_psf": False,
            "refine": False,
            "colour": "separate",
            "start": "smooth",
            "stack": "separate",
            "tile": NAMED_TILE,
        }
    elif settings.task == "deblur":
        defaults["tile"] = DEBLUR_TILE
    if settings.noise != "auto":  # A kind of noise that is named is the only one removed.
        defaults["pattern"] = "none"
    if settings.task == "inpaint":
        defaults["noise"] = "gaussian"
        is_saved = all(key in settings.given for key in _SAVED_BY_INPAINT)
        if not settings.is_named_method and not is_saved:
            defaults["grow"] = "auto"
        if settings.has_curvature:  # No other model would carry a curve across a hole.
            defaults["start"] = "curves"
    return defaults
