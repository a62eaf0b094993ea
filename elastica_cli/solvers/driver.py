"""The one loop around every method: stopping, timing, history, progress and divergence."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from elastica_cli.core.arrays import WHOLE, Planes, Window
from elastica_cli.core.history import Row, StopReason
from elastica_cli.errors import DivergenceError
from elastica_cli.jit import clock
from elastica_cli.model.problem import Problem
from elastica_cli.solvers.base import Solver, Step, squared_norm
from elastica_cli.solvers.convergence import Stop, StoppingCriterion
from elastica_cli.solvers.findings import Stall

# A run has blown up when the root mean square of u, or its energy, has grown this many times.
BLOW_UP = 20.0
# A check of convergence costs as much as many steps. So after one that fails, the next waits for this
# fraction of the iterations so far,
CHECK_INTERVAL = 1 / 16
# and for at least this many.
MIN_CHECK_INTERVAL = 8


@dataclass(frozen=True)
class Monitor:
    """What to measure on the way. None of it counts towards the solver's time."""

    # The energy and the objective at every iteration, not only at the first and the last.
    energy: bool = False
    # The energy at the first iteration. A run of few steps is quicker without it.
    first_energy: bool = True
    # ‖∇E‖, wherever the energy is measured.
    gradient: bool = False
    # The type in which each pixel's part of the energy is worked out.
    precision: type = np.float64
    # The part of the frame that the energy is summed over.
    window: Window = WHOLE
    # Returns the PSNR and SSIM of u.
    quality: Callable[[Planes], tuple[float, float]] | None = None
    # Is told the fraction of the run that is done, from 0 to 1.
    progress: Callable[[float], None] | None = None
    # Is given each iteration's row and u, and returns True to end the run there.
    callback: Callable[[Row, Planes], bool] | None = None


@dataclass(frozen=True)
class Run:
    """The result of `solve`."""

    # The last iterate: float32, in the start's shape.
    u: Planes
    # One row for the start, and one for each iteration.
    history: list[Row]
    stop_reason: StopReason
    # The method's parameters, with the defaults that it chose filled in.
    parameters: Any
    # Why the run stalled, if it did.
    finding: Stall | None = None


def solve(
    method: type[Solver],
    problem: Problem,
    start: Planes,
    parameters: Any = None,
    *,
    tol: float | None = None,
    max_iter: int | None = None,
    monitor: Monitor = Monitor(),
) -> Run:
    """Minimise a problem from `start`, which is float32 (channels, rows, columns) and is not changed.

    The run ends when the method's residual is under `tol` and the stopping criterion agrees, or after
    `max_iter` iterations. What is None takes the method's default. A run that blows up raises
    DivergenceError.
    """
    tol = method.tol if tol is None else tol
    max_iter = max_iter or method.max_iter
    stepper = _Stepper(method, problem, start, parameters or method.Parameters(), monitor)
    criterion = StoppingCriterion(problem, stepper.solver, start, tol)
    progress = _ProgressEstimate(tol, max_iter)

    stop = None
    next_check = 0
    while stop is None and stepper.iteration < max_iter:
        # The strides are the same with and without a log, so that both stop at the same iteration.
        wanted = max(_safe_stride(method.stride, stepper.residuals, tol), next_check - stepper.iteration)
        step = stepper.advance(min(wanted, method.stride, max_iter - stepper.iteration))

        iteration = stepper.iteration
        residual = stepper.residuals[-1]
        if stepper.is_interrupted:
            stop = Stop("callback")
        elif residual < tol and iteration >= min(next_check, max_iter):
            stop = criterion.check(iteration, step)
            next_check = iteration + max(int(CHECK_INTERVAL * iteration), MIN_CHECK_INTERVAL)
        if monitor.progress:
            monitor.progress(1.0 if stop else progress.update(iteration, residual))

    u = stepper.solver.image()
    if not monitor.energy:
        stepper.measure(u)
    _check_energy(stepper.history, problem, start, monitor, method.divergence_hint)
    stop = stop or Stop("max_iter")
    u = u.astype(np.float32, copy=np.may_share_memory(u, start))
    return Run(u, stepper.history, stop.reason, stepper.solver.parameters, stop.finding)


class _Stepper:
    """Takes a solver's steps, times them, and writes a row of the history for each."""

    def __init__(
        self, method: type[Solver], problem: Problem, start: Planes, parameters: Any, monitor: Monitor
    ) -> None:
        self.problem = problem
        self.monitor = monitor
        self.norm_limit = BLOW_UP**2 * max(squared_norm(start), start.size)
        # Two that stand for "too early to tell", and then one for each iteration.
        self.residuals = [math.inf, math.inf]
        self.is_interrupted = False

        began = clock.now()
        self.solver = method(problem, start, parameters)
        self.history = [Row(0, clock.now() - began)]
        if monitor.first_energy:
            self.measure(self.solver.image())

    @property
    def iteration(self) -> int:
        """The number of iterations so far."""
        return len(self.history) - 1

    def advance(self, count: int) -> Step:
        """Take up to `count` steps, one by one if each is watched. Return the last."""
        monitor = self.monitor
        if not (monitor.energy or monitor.quality or monitor.callback):
            return self._take_together(count)
        for _ in range(count):
            step = self._take_together(1)
            u = self.solver.image()
            self.measure(u, with_energy=monitor.energy)
            if monitor.callback and monitor.callback(self.history[-1], u):
                self.is_interrupted = True
                break
        return step

    def measure(self, u: Planes, with_energy: bool = True) -> None:
        """Add what is monitored of the present iterate `u` to the last row of the history."""
        monitor = self.monitor
        row = self.history[-1]
        whole_data_value = None
        if with_energy:
            data_value, regulariser_value = self.problem.terms(u, monitor.window, monitor.precision)
            row = replace(row, energy=data_value + regulariser_value)
            if self.problem.is_whole(monitor.window, u):
                whole_data_value = data_value
        if with_energy and monitor.gradient:
            row = replace(row, gradient=self.problem.gradient_norm(u, monitor.window))
        if monitor.energy:
            objective = self.solver.objective(whole_data_value)
            row = replace(row, objective=row.energy if objective is None else objective)
        if monitor.quality:
            psnr, ssim = monitor.quality(u)
            row = replace(row, psnr=psnr, ssim=ssim)
        self.history[-1] = row

    def _take_together(self, count: int) -> Step:
        began = clock.now()
        with np.errstate(all="ignore"):  # Overflow is reported below, as divergence.
            steps = self.solver.steps(count)
        seconds_each = (clock.now() - began) / count

        for step in steps:
            iteration = self.iteration + 1
            if not (math.isfinite(step.moved) and step.norm <= self.norm_limit):
                hint = self.solver.divergence_hint
                raise DivergenceError(f"The solver blew up at iteration {iteration}. {hint}")
            self.residuals.append(step.change if step.residual is None else step.residual)
            seconds = self.history[-1].seconds + seconds_each
            self.history.append(Row(iteration, seconds, change=step.change, step=step.size))
        return steps[-1]


class _ProgressEstimate:
    """Guesses the fraction done from how far the residual has fallen, on a log scale, towards `tol`."""

    def __init__(self, tol: float, max_iter: int) -> None:
        self.tol = tol
        self.max_iter = max_iter
        self.highest_residual = 0.0
        self.done = 0.0

    def update(self, iteration: int, residual: float) -> float:
        """Return the fraction done, which never falls."""
        if 0 < self.tol < residual < math.inf:
            self.highest_residual = max(self.highest_residual, residual)
            fallen = math.log(self.highest_residual / residual) / math.log(self.highest_residual / self.tol)
            self.done = max(self.done, fallen**2)
        return max(self.done, iteration / self.max_iter)


def _safe_stride(longest: int, residuals: list[float], tol: float) -> int:
    """Return `longest`, or 1 if the residual's trend could reach `tol` within twice as many steps."""
    if tol == 0:
        return longest
    before, latest = residuals[-2:]
    if not 0 < latest <= before < math.inf:
        return 1
    forecast = latest * (latest / before) ** (2 * longest)
    return longest if forecast > tol else 1


def _check_energy(history: list[Row], problem: Problem, start: Planes, monitor: Monitor, hint: str) -> None:
    """Raise DivergenceError if the final energy is NaN, or far above that of the start."""
    window = monitor.window
    first = history[0].energy
    final = history[-1].energy or 0.0
    if first is None:
        # No term is negative, so R on a few rows is a lower bound, and that nearly always settles it.
        rows = range(start.shape[1])[window[0]]
        top_quarter = slice(rows.start, rows.start + len(rows) // 4 + 1)
        first = problem.regulariser.value(start, (top_quarter, window[1]), monitor.precision)
        if not final <= BLOW_UP * first:
            first = problem.energy(start, window, monitor.precision)
    rounding = 1e-6 * start.size  # For a start whose energy is zero.
    if not final <= BLOW_UP * first + rounding:
        raise DivergenceError(f"The energy rose from {first:.4g} to {final:.4g}. {hint}")
