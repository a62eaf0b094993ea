"""The step that HALM, DGT and RALM share, for every data term:  u ← argmin D(u) + c/2 ‖∇u − p‖².

The method leaves div p in the field DIV. The step then takes one of three forms, and each lowers the
sum: relaxation sweeps inside the method's own kernel, an exact solve by a transform when denoising,
or a Newton-like step by FFT when deblurring. Both transforms are in `spectral.py`.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from elastica_cli.arrays import Array, Planes
from elastica_cli.errors import SettingError
from elastica_cli.jit import inline, kernel, summing_kernel
from elastica_cli.model.data import Blurred, DataTerm, Squared
from elastica_cli.solvers.base import Step, squared_norm
from elastica_cli.solvers.strips import SCRATCH_ROWS, Strips, fill_ghosts

# The fields that every splitting method has. Its own are numbered from OWN_FIELDS.
U, TARGET, WEIGHT, DIV, OWN_FIELDS = range(5)

SWEEPS_HELP = "Jacobi sweeps in the u-step. 0 solves it by a transform, for Gaussian noise or blur."


class Relaxation(NamedTuple):
    """u ← prox of time · D at u + pull · (Δu − div p), repeated. Jacobi's method has pull = 1/4."""

    sweeps: int
    pull: np.float32
    time: np.float32
    absolute: bool


def has_transform(data: DataTerm) -> bool:
    return isinstance(data, Blurred) or (isinstance(data, Squared) and data.known is None)


class UStep:
    """Owns the strips, and u in them. Call `begin`, run a kernel that calls `relax`, then `finish`."""

    def __init__(
        self,
        data: DataTerm,
        start: Planes,
        *,
        c: float,
        pull: float,
        sweeps: int,
        fields: int,
        periodic: bool,
    ) -> None:
        if sweeps == 0 and not has_transform(data):
            raise SettingError("No transform solves the u-step for holes or impulses. Use --set sweeps=2.")
        if periodic and isinstance(data, Blurred):
            raise SettingError("Deblurring works on a canvas wider than the frame. Use --set border=neumann.")
        self.data, self.last_change = data, -1.0
        self.relaxation = Relaxation(sweeps, np.float32(pull), np.float32(pull / c), data.kind == "absolute")
        self.strips = Strips(start.shape, fields, sweeps + 2, periodic)
        self.strips.put(U, start)
        if sweeps:
            self.strips.put(WEIGHT, self._put_target(start))
        else:
            from elastica_cli.solvers import spectral  # SciPy's FFT is slow to import.

            self.transform = spectral.u_step(data, start, c, periodic)
            self.u = start

    def begin(self) -> None:
        if not self.relaxation.sweeps:
            old, self.u = self.u, self.transform(self.u, self.strips.get(DIV))
            self.moved = squared_norm(self.u - old)
            self.strips.put(U, self.u)
        elif isinstance(self.data, Blurred):
            self._put_target(self.image())

    def finish(self, totals: Array, size: float) -> Step:
        if self.relaxation.sweeps:
            step = Step(float(totals[..., 0].sum()), float(totals[..., 1].sum()), size)
        else:
            step = Step(self.moved, squared_norm(self.u), size)
        # From p = ∇u the first u-step has nothing to do, and the next few only gather speed.
        slowing, self.last_change = step.change <= self.last_change, step.change
        return step if slowing else replace(step, residual=math.inf)

    def image(self) -> Planes:
        return self.strips.get(U) if self.relaxation.sweeps else self.u

    def _put_target(self, u: Planes) -> Array:
        term = self.data.pointwise(u)
        self.strips.put(TARGET, term.target)
        return term.weight


@inline
def relax(strip: Array, scratch: Array, totals: Array, periodic: bool, rule: Relaxation, lead: int) -> None:
    """Move the sweeps one row down: the first to row `lead`, and each later one a row behind.

    Afterwards u is new down to row `lead − sweeps`, where `totals` has ‖u_new − u_old‖² and ‖u_new‖².
    """
    last = len(strip) - 1
    rings = scratch[SCRATCH_ROWS:]  # The three latest rows of each sweep.
    for sweep in range(rule.sweeps):
        i = lead - sweep
        if 1 <= i <= last:
            up, down = max(i - 1, 1), min(i + 1, last)
            if sweep == 0:
                above, here, below = strip[up, U], strip[i, U], strip[down, U]
            else:
                ring = 3 * (sweep - 1)
                above, here, below = rings[ring + up % 3], rings[ring + i % 3], rings[ring + down % 3]
            new = rings[3 * sweep + i % 3]
            _relax_row(new, above, here, below, strip[i], rule)
            fill_ghosts(new, periodic)
    i = lead - rule.sweeps
    if rule.sweeps and 1 <= i <= last:
        totals[i, 0], totals[i, 1] = _replace_row(strip[i, U], rings[3 * (rule.sweeps - 1) + i % 3])


@kernel
def _relax_row(new: Array, above: Array, u: Array, below: Array, fields: Array, rule: Relaxation) -> None:
    target, weight, div_p = fields[TARGET], fields[WEIGHT], fields[DIV]
    _, pull, time, absolute = rule
    for left in range(len(u) - 2):
        j = left + 1
        laplacian = (u[left] + u[j + 1]) + (above[j] + below[j]) - np.float32(4) * u[j]
        misfit = u[j] + pull * (laplacian - div_p[j]) - target[j]
        trust = time * weight[j]
        if absolute:
            new[j] = target[j] + (misfit - min(max(misfit, -trust), trust))
        else:
            new[j] = target[j] + misfit / (np.float32(1) + trust)


@summing_kernel
def _replace_row(u: Array, new: Array) -> tuple[np.float32, np.float32]:
    moved = norm = np.float32(0)
    for left in range(len(u) - 2):
        j = left + 1
        moved += (new[j] - u[j]) * (new[j] - u[j])
        norm += new[j] * new[j]
        u[j] = new[j]
    u[0], u[len(u) - 1] = new[0], new[len(u) - 1]
    return moved, norm
