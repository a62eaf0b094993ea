"""What follows from the settings alone."""

from dataclasses import dataclass
from typing import Any

from elastica_cli.errors import SettingError
from elastica_cli.restore.noises.kinds import KINDS
from elastica_cli.settings.settings import Settings, Task
from elastica_cli.solvers import catalogue

# The automatic recipe takes the first of these that solves the model.
_AUTO_SOLVERS = ("halm", "dg-parallel", "heavy-ball")
# The automatic recipe uses tiles that stay in cache. A named method has few seams, to be the paper's.
# Deblurring has wide margins, which larger tiles repeat less often.
AUTO_TILE, DEBLUR_TILE, NAMED_TILE = 768, 1024, 2048
# A fill or a deblurring cannot be left out, so their strength never quite reaches zero.
_LEAST_STRENGTH = 0.01


@dataclass(frozen=True)
class Approach:
    solver: str
    # The solver runs alone, so that its result can be cited. No stage that its paper lacks may join it.
    alone: bool
    # The solver takes the recipe's fixed number of steps, and does not stop by its own rule.
    planned: bool
    # These are the settings of the same names, with their defaults filled in.
    effort: str
    noise: str
    fill: str
    pattern: str
    gamma: float | str
    refine: bool
    colour: str
    start: str
    tile: int
    # The picture cannot be cut up, not even around holes.
    whole: bool
    # The strength, for a stage that has to run.
    positive_strength: float

    @classmethod
    def of(cls, given: Settings, task: Task = "denoise") -> "Approach":
        auto = given.method == "auto"
        # Neither a torus nor colour TV's weights, which depend on the whole picture, can be cut up.
        whole = given.parameters.get("border") == "periodic" or given.model == "colour-tv"
        usual_tile = NAMED_TILE if not auto else DEBLUR_TILE if task == "deblur" else AUTO_TILE
        tile = usual_tile if given.tile is None else given.tile
        return cls(
            solver=solver_name(given),
            alone=not auto,
            planned=auto and given.tol is None and given.max_iter is None,
            effort=(given.effort or "normal") if auto else "normal",
            noise=given.noise or ("auto" if auto and task != "inpaint" else "gaussian"),
            fill=given.fill or ("auto" if auto else "structure"),
            pattern=given.pattern or ("auto" if auto and given.noise in (None, "auto") else "none"),
            gamma=given.gamma or ("auto" if auto else 1.0),
            refine=auto if given.refine is None else given.refine,
            colour=given.colour or ("opponent" if auto else "separate"),
            start=given.start or _usual_start(given, task),
            tile=0 if whole else tile,
            whole=whole,
            positive_strength=max(given.strength, _LEAST_STRENGTH),
        )

    def as_settings(self, task: Task) -> dict[str, Any]:
        """The defaults that were filled in, as a result reports them."""
        names = ["noise", "refine", "colour", "tile"]
        names += ["effort"] * (not self.alone) + ["fill"] * (task == "inpaint")
        names += ["pattern"] * (task == "denoise" and self.pattern != "none")
        return {name: getattr(self, name) for name in names}


def _usual_start(given: Settings, task: Task) -> str:
    """Only a model with a curvature term would carry a curve across a hole."""
    if task == "inpaint" and not given.straight:
        return "curves"
    return "edges" if given.method == "auto" else "smooth"


def solver_name(settings: Settings) -> str:
    if settings.method != "auto":
        return settings.method
    return next(name for name in _AUTO_SOLVERS if catalogue.can_solve(name, settings.model))


def validate(task: Task, settings: Settings) -> None:
    """Checks on the settings that need no picture, so that they can come before any work."""
    approach = Approach.of(settings, task)
    kind = KINDS[approach.noise]
    if task not in kind.tasks:
        raise SettingError(
            f"noise = '{approach.noise}' applies to {' and '.join(kind.tasks)} only. "
            "Remove it, or denoise first."
        )
    if settings.p is not None and settings.model != "tvp":
        raise SettingError(f"p is the exponent of the model tvp, not of {settings.model}. Add --model tvp.")
    if settings.colour == "opponent" and kind.l1 and approach.alone:
        raise SettingError("Mixing the channels would spread the impulses. Use --colour separate.")
    catalogue.require(approach.solver, settings.model, kind.l1)
    catalogue.parse_parameters(approach.solver, settings.parameters)
