"""Running the solver on one tile, and entering its run in the log."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from elastica_cli import metrics
from elastica_cli.core.arrays import Planes
from elastica_cli.core.history import Row, worst
from elastica_cli.core.tiles import Tile
from elastica_cli.jit import clock
from elastica_cli.model.data import Blurred, DataTerm
from elastica_cli.model.problem import Problem
from elastica_cli.restoration.findings import IterationLimit, Stalled
from elastica_cli.restoration.history import TileRun
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.weights import regulariser_of
from elastica_cli.settings.settings import Settings
from elastica_cli.solvers import catalogue, driver

# For the progress bar: the solver's fraction of a tile's time, when a refinement follows.
_SOLVER_FRACTION = 0.3


def solve(
    data: DataTerm,
    start: Planes,
    tile: Tile,
    observed: Observation,
    settings: Settings,
    log: Log,
    to_image: Callable[[Planes], Planes] = np.asarray,
) -> Planes:
    """Minimise the data term plus the regulariser of `settings` on a tile, and return the minimiser u.

    `to_image` turns u into the tile's image, with black at 0 and white at 1, for the log and its callback.
    """
    method = catalogue.solver_class(settings.solver)
    parameters = _parameters(settings)
    tol = method.tol if settings.tol is None else settings.tol
    max_iter = settings.max_iter or method.max_iter

    # With a mirrored border, the solver's u is the frame alone. The caller's also has a margin around it.
    with_margin: Callable[[Planes], Planes] = np.asarray
    if parameters.mirror and type(data) is Blurred:
        with clock.paused():
            from elastica_cli.model.mirrored import Mirrored

        with_margin = partial(data.blur.extend, mirror=True)
        start = start[:, *data.frame].copy()
        data = Mirrored(data.observed, data.blur.psf)

    def quality(u: Planes) -> tuple[float, float]:
        return _tile_quality(to_image(with_margin(u)), tile, observed)

    def callback(row: Row, u: Planes) -> bool:
        assert log.callback
        answer = log.callback(row, observed.to_pixels(to_image(with_margin(u)), tile.window))
        # A function that happens to return something else, such as a plot, does not mean to stop.
        return answer is True or answer is np.True_

    monitor = driver.Monitor(
        energy=log.every_iteration,
        # Tiles around holes need it to add up their energy, and a named method to tell whether it rose.
        first_energy=log.first_iteration or data.held is not None or settings.is_named_method,
        gradient=log.every_iteration and settings.log_gradient,
        # A method that descends the energy needs all its digits to show that. The others' steps are so cheap
        # that double precision would cost more than they do.
        precision=np.float64 if method.minimises_reported_energy else np.float32,
        window=tile.inner,
        quality=quality if log.every_iteration and observed.reference is not None else None,
        progress=log.reporter(settings.solver),
        callback=callback if log.callback else None,
    )
    problem = Problem(data, regulariser_of(settings))

    log.stage(settings.solver)
    began = clock.now()
    with log.part(0, _solver_fraction(settings)):
        run = driver.solve(method, problem, start, parameters, tol=tol, max_iter=max_iter, monitor=monitor)
    log.measuring_seconds += clock.now() - began - run.history[-1].seconds

    log.tile_runs.append(TileRun.of(run.history, tile.core, observed.shape, data))
    used = {name: value for name, value in asdict(run.parameters).items() if value is not None}
    if settings.has_fixed_steps:
        log.stop_reason = "callback" if run.stop_reason == "callback" else "planned"
        log.solver_settings = {"parameters": used}
    else:
        log.stop_reason = worst([log.stop_reason, run.stop_reason])
        log.solver_settings = {"parameters": used, "tol": tol, "max_iter": max_iter}
        if run.stop_reason == "max_iter":
            log.findings.append(IterationLimit(max_iter))
    if run.finding:
        log.findings.append(Stalled(settings.solver, run.finding))
    return with_margin(run.u)


def after_solver(settings: Settings, log: Log) -> AbstractContextManager[None]:
    """Enter the part of a tile's progress that belongs to the stages after the solver."""
    return log.part(_solver_fraction(settings), 1)


def _solver_fraction(settings: Settings) -> float:
    return _SOLVER_FRACTION if settings.refine else 1.0


def _parameters(settings: Settings) -> Any:
    """A solver that has a seed takes that of the settings, unless it is given its own."""
    values = dict(settings.parameters)
    if hasattr(catalogue.solver_class(settings.solver).Parameters, "seed"):
        values.setdefault("seed", settings.seed)
    return catalogue.parse_parameters(settings.solver, values)


def _tile_quality(image: Planes, tile: Tile, observed: Observation) -> tuple[float, float]:
    """PSNR and SSIM of the core of a tile."""
    from elastica_cli.restoration import similarity

    assert observed.reference is not None
    pixels = observed.to_pixels(image, tile.window)
    reference = observed.reference[tile.window]
    reach = metrics.SSIM_REACH
    around = tuple(slice(max(span.start - reach, 0), span.stop + reach) for span in tile.inner)
    psnr = metrics.psnr(pixels[tile.inner], reference[tile.inner], observed.reference_peak)
    ssim = similarity.ssim(pixels[around], reference[around], observed.reference_peak)
    return psnr, ssim
