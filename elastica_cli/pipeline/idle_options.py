"""Options that were given and could not act. They are never errors, since scripts may pass them."""

from collections.abc import Iterator
from typing import Any

from elastica_cli.core.findings import Finding
from elastica_cli.pipeline.findings import Idle, IdleOption
from elastica_cli.restoration.history import TileRun
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.settings.settings import TASK_KEYS, WITHOUT_CURVATURE, Settings
from elastica_cli.solvers import catalogue

# An option's key, and why it cannot act in this run.
Reasons = Iterator[tuple[str, Idle]]

_FOR_TASK = {
    "denoise": Idle.FOR_DENOISE_ONLY,
    "inpaint": Idle.FOR_INPAINT_ONLY,
    "deblur": Idle.FOR_DEBLUR_ONLY,
}
# Values that ask for nothing, and so get no note.
_NEUTRAL = {"method": "auto", "model": "elastica", "strength": 1.0, "parameters": {}}
# Every result reports these, whether they acted or not. Settings that give them all are saved ones.
_ALWAYS_REPORTED = ("noise", "refine", "colour", "tile", "a", "b", "eps")
# Saved settings repeat these, and nobody need be told about that.
_REPEATED_WHEN_SAVED = ("noise", "refine", "colour", "tile", "a", "eps", "sigma", "fill", "start")
_READ_WITH_VOLUME_PSF = (
    *("effort", "noise", "sigma", "strength", "max_iter", "tile"),
    *("stack", "axes", "voxel", "measured_psf", "range", "nodata"),
)


def idle_for_frame(observed: Observation, settings: Settings, log: Log) -> list[Finding]:
    """Return the options and the method's parameters that did not act on a frame that has been restored."""
    is_saved = all(key in settings.given for key in _ALWAYS_REPORTED)
    reasons = list(_for_the_task(observed, settings, log))
    if log.tile_runs:
        reasons += _for_the_solver(settings, log.tile_runs[-1])

    idle: dict[str, IdleOption] = {}
    for key, reason in reasons:
        if _asks_for_something(settings, key) and not (is_saved and key in _REPEATED_WHEN_SAVED):
            idle.setdefault(key, IdleOption(key, reason))
    found: list[Finding] = [idle[key] for key in sorted(idle)]

    if log.tile_runs:
        parameters = catalogue.parse_parameters(settings.solver, settings.parameters)
        defaults = type(parameters)()
        for key, reason in _for_the_parameters(settings, parameters, log.tile_runs[-1]):
            is_changed = getattr(parameters, key, None) != getattr(defaults, key, None)
            if is_changed and (not is_saved or key == "mirror"):
                found.append(IdleOption(key, reason, is_parameter=True))
    return found


def idle_for_stack(observed: Observation, axis: str, settings: Settings) -> list[Finding]:
    """Return the idle options about stacks. `axis` is the letter of the axis that could be joined."""
    found: list[Finding] = []
    if settings.voxel and settings.task == "deblur":
        found.append(IdleOption("voxel", Idle.FOR_VOLUME_PSF))
    if "stack" not in settings.given:
        return found
    if settings.task == "inpaint":
        found.append(IdleOption("stack", Idle.FOR_DENOISE_AND_DEBLUR))
    elif not observed.axes:
        found.append(IdleOption("stack", Idle.ONE_FRAME))
    elif settings.stack == "joint" and not axis:
        found.append(IdleOption("stack", Idle.FRAMES_ARE_CHANNELS))
    elif settings.stack == "joint" and settings.task == "deblur":
        found.append(IdleOption("stack", Idle.ONLY_VOLUME_PSF_JOINS))
    return found


def idle_with_volume_psf(observed: Observation, settings: Settings) -> list[Finding]:
    """Return the options that 3-D deconvolution does not read."""
    keys = [key for key in settings.given if _asks_for_something(settings, key)]
    if observed.start is not None:
        keys.append("start")
    return [IdleOption(key, Idle.NOT_WITH_VOLUME_PSF) for key in keys if key not in _READ_WITH_VOLUME_PSF]


def _asks_for_something(settings: Settings, key: str) -> bool:
    return settings.given.get(key) not in (None, 0, _NEUTRAL.get(key))


def _for_the_task(observed: Observation, settings: Settings, log: Log) -> Reasons:
    for task, keys in TASK_KEYS.items():
        if task != settings.task:
            yield from ((key, _FOR_TASK[task]) for key in keys)

    has_smoothed = settings.task == "denoise" and log.tile_runs and log.tile_runs[-1].data_kind == "squared"
    if settings.is_named_method and settings.effort == "normal":
        yield "effort", Idle.FOR_AUTO_ONLY
    elif has_smoothed and settings.effort == "best" and "effort" not in log.settings_that_acted:
        yield "effort", Idle.NO_FURTHER_STAGE

    if log.grainy is None:
        yield "keep_grain", Idle.NO_GRAIN
    if settings.task == "inpaint" and not settings.sigma:
        yield "noise", Idle.KNOWN_PIXELS_STAY
    if settings.start == "input" and observed.holes is not None:
        yield "start", Idle.UNDER_THE_MASK
    if settings.fill == "texture" and "fill" not in log.settings_that_acted:
        yield "fill", Idle.NO_TEXTURE
    if not observed.estimates_psf:
        yield "psf_size", Idle.PSF_IS_GIVEN
    if observed.channels == 1:
        yield "colour", Idle.ONE_CHANNEL
    if settings.needs_whole_image:
        yield "tile", Idle.WHOLE_IMAGE
    if not log.every_iteration:
        yield "log_gradient", Idle.NO_LOG

    ordering = str(settings.parameters.get("ordering")).lower()
    if "seed" not in log.settings_that_acted and "random" not in (settings.start, ordering):
        yield "seed", Idle.NOTHING_RANDOM


def _for_the_solver(settings: Settings, run: TileRun) -> Reasons:
    if settings.model in WITHOUT_CURVATURE:
        yield "b", Idle.NO_CURVATURE

    eps_enters = catalogue.solver_class(settings.solver).eps_enters
    ignores_eps = eps_enters == "nothing" or (eps_enters == "curvature" and not settings.has_curvature)
    # Without curvature, RALM uses ε only for the default of its penalty r2.
    has_own_penalty = (
        settings.solver == "ralm" and not settings.has_curvature and settings.parameters.get("r2")
    )
    if ignores_eps or has_own_penalty:
        yield "eps", Idle.ONLY_IN_ENERGY

    if run.data_kind in ("held", "absolute"):
        yield "colour", Idle.BY_CHANNEL
    if settings.start in ("smooth", "edges", "curves") and not run.has_holes:
        yield "start", Idle.NO_HOLES

    b_follows_a = settings.b is None or not settings.has_curvature
    a_is_mere_scale = run.data_kind == "held" and b_follows_a and not settings.parameters
    if a_is_mere_scale:
        yield "a", Idle.ONLY_THE_RATIO

    if not settings.is_named_method or settings.refine:  # Other stages use the strength and the noise level.
        return
    if a_is_mere_scale:
        yield "strength", Idle.ONLY_THE_RATIO
    if settings.a is not None and run.data_kind != "blurred":
        yield "strength", Idle.WEIGHT_IS_FIXED
        is_plain_denoising = (
            run.data_kind == "squared" and not run.has_holes and settings.colour == "separate"
        )
        if is_plain_denoising and (settings.eps is not None or ignores_eps):
            yield "sigma", Idle.ONLY_CHOOSES_WEIGHTS


def _for_the_parameters(settings: Settings, parameters: Any, run: TileRun) -> Reasons:
    if not run.mirrored:
        yield "mirror", Idle.NOT_MIRRORED
    if settings.has_fixed_steps or settings.tol == 0:
        yield "confirm", Idle.FIXED_STEPS
    if getattr(parameters, "ordering", None) != "random":
        yield "seed", Idle.ORDERED
    if getattr(parameters, "tau", None):
        yield "armijo", Idle.STEP_IS_FIXED
    if run.data_kind != "absolute" and not getattr(parameters, "prox_tol", None):  # That serves every noise.
        yield "accelerated", Idle.FOR_IMPULSES
    if settings.solver == "ralm" and not settings.has_curvature:
        for key in ("r1", "r3", "gamma", "delta2"):
            yield key, Idle.NO_NORMALS
