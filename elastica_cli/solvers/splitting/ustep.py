"""The step that HALM, DGT and RALM share, for every data term:  u ← argmin D(u) + c/2 ‖∇u − p‖².

The method leaves div p in the field DIV. The step then takes one of three forms, and each lowers the
sum: relaxation sweeps inside the method's kernel, an exact solve by a transform when denoising,
or a Newton-like step by FFT when deblurring. Both transforms are in `spectral.py`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.errors import SettingError
from elastica_cli.jit import clock
from elastica_cli.jit.decorators import inline, kernel
from elastica_cli.jit.lanes import rsqrt, total, zeros
from elastica_cli.jit.spans import spans
from elastica_cli.model.data import Blurred, DataTerm, Squared
from elastica_cli.model.differences import div, grad
from elastica_cli.solvers.base import Solver, Step
from elastica_cli.solvers.splitting.strips import (
    SCRATCH_ROWS,
    Layout,
    Strips,
    fill_flux_ghost,
    fill_ghosts,
    inside,
    laplacian,
)

# The fields that every splitting method has. It numbers its other unknowns from SHARED_FIELDS.
U = 0
TARGET = 1  # The data term's separable form: see `DataTerm`.
WEIGHT = 2
DIV = 3  # div p
SHARED_FIELDS = 4

SWEEPS_HELP = "Jacobi sweeps in the u-step. 0 solves it by a transform, for Gaussian noise or blur."
BORDER_HELP = "How the image continues past its edge."
# Jacobi's method has a step of 1/4, which does not damp a chequerboard. This one is a little shorter.
DAMPED_JACOBI_STEP = 0.22
# Iterations that run together each move this many rows in a row, to reuse them in the nearest cache.
TURN_ROWS = 16


class Relaxation(NamedTuple):
    """The u-step by sweeps. Each is  u ← prox of data_step · D at u + step · (Δu − div p)."""

    sweeps: int
    step: np.float32
    data_step: np.float32  # step / c
    absolute: bool  # Whether the data term is L1.


class Splitting(Solver):
    """A method that keeps u, and its other unknowns, in strips. Its `__init__` must call `set_up`."""

    minimises_reported_energy = False
    tol = 5e-5
    max_iter = 2000
    # How many fields it has, with the shared ones.
    fields: ClassVar[int]
    # How many rows an iteration carries information, for a method that needs more than the u-step does.
    reach: ClassVar[int] = 0

    @staticmethod
    def choose_sweeps(given: int | None, data: DataTerm, usual: int) -> int:
        """Return the number of sweeps in the u-step. 0 stands for a transform."""
        if given is not None:
            return given
        if isinstance(data, Blurred):  # Its step by FFT gains far more than sweeps do.
            return 0
        return usual

    def set_up(self, c: float, sweeps: int, border: str, step: float = DAMPED_JACOBI_STEP) -> None:
        """Put the start in strips, and prepare the u-step with the penalty `c`."""
        data = self.problem.data
        start = self.u
        periodic = border == "periodic"
        has_transform = isinstance(data, Blurred) or (isinstance(data, Squared) and data.uniform)
        if sweeps == 0 and not has_transform:
            raise SettingError(
                "No transform solves the u-step for holes, impulses or a mirrored blur. Use --set sweeps=2."
            )
        if periodic and data.kind == "blurred":
            raise SettingError("Deblurring cannot wrap round the image's border. Use --set border=neumann.")

        self.c = c
        self.periodic = periodic
        # Sweeps change u in the strips alone, and `image` copies it out when it is wanted.
        self._is_u_stale = False
        self.last_change = -1.0  # So that the first step counts as gathering speed.
        self.relaxation = Relaxation(sweeps, np.float32(step), np.float32(step / c), data.kind == "absolute")
        # A transform, or a new majoriser, needs the whole image between one iteration and the next.
        depth = self.stride if sweeps > 0 and data.kind != "blurred" else 1
        self.strips = Strips(start.shape, self.fields, max(sweeps + 2, self.reach), depth, periodic)
        self.strips.put(U, start)
        if sweeps:
            self.strips.put(TARGET, data.target(start))
            self.strips.put(WEIGHT, data.weight)
        else:
            with clock.paused():
                from elastica_cli.solvers.splitting import spectral

            self.transform = spectral.u_step(data, start, c, periodic)

    def start_from_gradient(self, normal_x: int, normal_y: int, length: int, eps: float) -> None:
        """Take p = ∇u, and put its normals p / |p|_ε and its length |p|_ε in these fields."""
        self.strips.run(_decompose, normal_x, normal_y, length, np.float32(eps))

    def step(self) -> Step:
        """Take one iteration. A method overrides this, or else `steps`."""
        return self.steps(1)[0]

    def iterate(
        self, count: int, size: float, method_kernel: Callable[..., None] | None, *constants: Any
    ) -> list[Step]:
        """Take `count` iterations, each of the u-step and then the method's other updates.

        `method_kernel` makes those updates, and must call `relax`. Its arguments after those of `Strips.run`
        are the relaxation and the constants. With None, only u is updated. `size` is the step size to report.
        """
        steps: list[Step] = []
        while len(steps) < count:
            if self.relaxation.sweeps:
                together = min(count - len(steps), self.strips.depth)
                steps += self._iterate_by_sweeps(together, size, method_kernel or _relax_alone, constants)
            else:
                steps.append(self._transform_step(size))
                if method_kernel:
                    self.strips.run(method_kernel, self.relaxation, *constants)
        return [self._with_residual(step) for step in steps]

    def image(self) -> Planes:
        if self._is_u_stale:
            self.u = self.strips.get(U)
            self._is_u_stale = False
        return self.u

    def forces(self) -> Planes:
        """Return the gradient of the sum that the next u-step minimises. An L1 kink takes up what it can."""
        u = self.image()
        penalty_gradient = self.strips.get(DIV)
        for out, plane in zip(penalty_gradient, u, strict=True):  # A plane at a time needs less memory.
            out -= div(*grad(plane, self.periodic))
        penalty_gradient *= self.c
        if not self.relaxation.absolute:
            penalty_gradient += self.problem.data.gradient(u)
            return penalty_gradient
        misfit = u - self.strips.get(TARGET)
        at_kink = penalty_gradient - np.clip(penalty_gradient, -1, 1)
        return np.where(misfit == 0, at_kink, penalty_gradient + np.sign(misfit))

    def _iterate_by_sweeps(
        self, count: int, size: float, method_kernel: Callable[..., None], constants: tuple
    ) -> list[Step]:
        """Take `count` iterations in one pass down the strips."""
        data = self.problem.data
        if data.kind == "blurred":
            self.strips.put(TARGET, data.target(self.image()))
        totals = self.strips.run(method_kernel, self.relaxation, *constants, steps=count)
        self._is_u_stale = True
        # Each total is summed as one contiguous line, so that the order does not depend on the depth.
        by_iteration = np.ascontiguousarray(np.moveaxis(totals, (0, 1), (2, 3)))
        sums = by_iteration.reshape(*by_iteration.shape[:2], -1).sum(axis=2)
        return [Step(moved, norm, size) for moved, norm in sums[:count].tolist()]

    def _transform_step(self, size: float) -> Step:
        old = self.u
        self.u = self.transform(old, self.strips.get(DIV, -self.c))
        self.strips.put(U, self.u)
        return Step.between(old, self.u, size)

    def _with_residual(self, step: Step) -> Step:
        """Keep a step that is longer than the last from ending the run.

        From p = ∇u the first u-step has nothing to do, and the next few only gather speed.
        """
        slowing = step.change <= self.last_change
        self.last_change = step.change
        return step if slowing else replace(step, residual=math.inf)


@kernel
def _decompose(
    strip: Array,
    scratch: Array,
    totals: Array,
    layout: Layout,
    normal_x: int,
    normal_y: int,
    length: int,
    eps: np.float32,
) -> None:
    """Fill the fields of `start_from_gradient`, and DIV."""
    last = len(strip) - 1
    for i in range(1, last + 1):
        u = strip[i, U]
        nx = strip[i, normal_x]
        ny = strip[i, normal_y]
        u_above = strip[max(i - 1, 1), U]
        u_below = strip[min(i + 1, last), U]
        for j in spans(u):
            ux = u[j + 1] - u[j]
            uy = u_below[j] - u[j]
            square = ux * ux + uy * uy + eps
            inverse_length = rsqrt(square)
            nx[j] = ux * inverse_length
            ny[j] = uy * inverse_length
            strip[i, length][j] = square * inverse_length
            strip[i, DIV][j] = laplacian(u_above, u, u_below, j)
        fill_flux_ghost(nx, layout)
        fill_ghosts(strip[i, length], layout)


@kernel
def _relax_alone(strip: Array, scratch: Array, totals: Array, layout: Layout, relaxation: Relaxation) -> None:
    """Take the u-step, and update nothing else."""
    for turn in range(turns(strip, layout, relaxation)):
        relax(strip, scratch, totals, layout, relaxation, turn)


@inline
def turns(strip: Array, layout: Layout, relaxation: Relaxation) -> int:
    """Count the turns in which the iterations pass down a strip, each a few rows behind the last, in cache.

    In one turn, one iteration moves one row down.
    """
    rows = len(strip) + layout.steps * (relaxation.sweeps + 1)
    rounds = (rows + TURN_ROWS - 1) // TURN_ROWS
    return rounds * TURN_ROWS * layout.steps


@inline
def relax(
    strip: Array, scratch: Array, totals: Array, layout: Layout, relaxation: Relaxation, turn: int
) -> tuple[Array, int]:
    """Move the sweeps of the iteration whose turn it is one row down, each a row behind the last.

    Returns its scratch rows, and the row down to which u is new. There `totals` has ‖Δu‖² and ‖u_new‖².
    """
    sweeps = relaxation.sweeps
    last = len(strip) - 1
    iteration = turn // TURN_ROWS % layout.steps
    rounds_done = turn // (TURN_ROWS * layout.steps)
    lag = iteration * (sweeps + 1)
    lead = 1 + rounds_done * TURN_ROWS + turn % TURN_ROWS - lag  # The row of the first sweep.

    rings = scratch[iteration, SCRATCH_ROWS:]  # The three latest rows of each sweep.
    for sweep in range(sweeps):
        i = lead - sweep
        if 1 <= i <= last:
            up = max(i - 1, 1)
            down = min(i + 1, last)
            if sweep == 0:
                above = strip[up, U]
                here = strip[i, U]
                below = strip[down, U]
            else:
                ring = 3 * (sweep - 1)
                above = rings[ring + up % 3]
                here = rings[ring + i % 3]
                below = rings[ring + down % 3]
            new = rings[3 * sweep + i % 3]
            _relax_row(new, above, here, below, strip[i], relaxation)
            fill_ghosts(new, layout)

    i = lead - sweeps
    if sweeps and 1 <= i <= last:
        _replace_row(strip[i, U], rings[3 * (sweeps - 1) + i % 3], totals[i, iteration], layout)
    return scratch[iteration], i


@inline
def _relax_row(
    new: Array, above: Array, u: Array, below: Array, fields: Array, relaxation: Relaxation
) -> None:
    """Put one sweep's result for a row in `new`."""
    target = fields[TARGET]
    weight = fields[WEIGHT]
    div_p = fields[DIV]
    for j in spans(u):
        misfit = u[j] + relaxation.step * (laplacian(above, u, below, j) - div_p[j]) - target[j]
        fidelity = relaxation.data_step * weight[j]
        if relaxation.absolute:  # Soft thresholding.
            new[j] = target[j] + (misfit - min(max(misfit, -fidelity), fidelity))
        else:
            new[j] = target[j] + misfit / (1 + fidelity)


@inline
def _replace_row(u: Array, new: Array, totals: Array, layout: Layout) -> None:
    """Copy `new` to a row of u, and put the row's ‖Δu‖² and ‖u_new‖² in `totals`."""
    moved = zeros()
    norm = zeros()
    for j in spans(u):
        change = inside(new[j] - u[j], j, layout)
        value = inside(new[j], j, layout)
        moved = moved + change * change
        norm = norm + value * value
        u[j] = new[j]
    fill_ghosts(u, layout)
    totals[0] = total(moved)
    totals[1] = total(norm)
