"""Checks on the settings that need no picture, so that they can come before any work."""

from elastica_cli.errors import SettingError
from elastica_cli.restore.approach import Approach
from elastica_cli.restore.noises.kinds import KINDS
from elastica_cli.settings.settings import Settings, Task
from elastica_cli.solvers import catalogue


def validate(task: Task, settings: Settings) -> None:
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
