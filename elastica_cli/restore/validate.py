"""Checks on the settings that need no picture, so that they can come before any work."""

from elastica_cli.errors import SettingError
from elastica_cli.settings.settings import Settings, Task
from elastica_cli.solvers import catalogue

# The automatic recipe takes the first of these that solves the model.
_AUTO_SOLVERS = ("halm", "dg-parallel", "heavy-ball")


def solver_name(settings: Settings) -> str:
    if settings.method != "auto":
        return settings.method
    return next(name for name in _AUTO_SOLVERS if catalogue.can_solve(name, settings.model))


def validate(task: Task, settings: Settings) -> None:
    if task != "denoise" and settings.noise != "gaussian":
        raise SettingError(
            f"noise = '{settings.noise}' applies to denoise only. Remove it, or denoise first."
        )
    if settings.p is not None and settings.model != "tvp":
        raise SettingError(f"p is the exponent of the model tvp, not of {settings.model}. Add --model tvp.")
    if settings.colour == "opponent" and settings.noise == "impulse" and settings.method != "auto":
        raise SettingError("Mixing the channels would spread the impulses. Use --colour separate.")
    method = solver_name(settings)
    catalogue.require(method, settings.model, l1=settings.noise == "impulse")
    catalogue.parse_parameters(method, settings.parameters)
