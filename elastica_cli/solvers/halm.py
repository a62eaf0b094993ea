"""HALM: Liu, Sun, Tai, Wang and Chang, arXiv 2308.13471.

It writes ∇u = q n with |n| = 1 and q ≥ 0, and descends

    D(u) + Σ φ(div n) q + α/2 ‖∇u − q n‖²

by three steps in turn:

    u ← argmin D(u) + α/2 ‖∇u − q n‖²
    n ← unit( n + τ (∇(q φ'(div n)) − α q (q n − ∇u)) )
    q ← max(0, ∇u · n − φ(div n) / α)
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from elastica_cli.arrays import Array, Planes
from elastica_cli.errors import SettingError
from elastica_cli.jit import inline, kernel, singles
from elastica_cli.model.differences import div, grad
from elastica_cli.model.problem import Problem
from elastica_cli.schema import option
from elastica_cli.solvers.base import Solver, Step
from elastica_cli.solvers.strips import BORDERS, fill_flux_ghost, fill_ghosts
from elastica_cli.solvers.ustep import DIV, OWN_FIELDS, SWEEPS_HELP, Relaxation, U, UStep, relax

NX, NY, Q, FIELDS = range(OWN_FIELDS, OWN_FIELDS + 4)
# The gradient length at which a step must still be stable: a faint edge.
FAINT_EDGE = 0.1
TINY = np.float32(1e-30)


@dataclass(frozen=True)
class HALMParameters:
    alpha: float | None = option(None, "Penalty α on ∇u − q n. By default 4, or 100 a.", above=0)
    tau: float | None = option(None, "Step τ of the normals. By default 4 / α at most.", above=0)
    capped: bool = option(True, "Shorten the step at pixels where τ would overshoot.")
    sweeps: int | None = option(None, SWEEPS_HELP, at_least=0, at_most=64)
    border: str = option("neumann", "How the picture continues past its edge.", choices=BORDERS)


class Constants(NamedTuple):
    a: np.float32
    b: np.float32
    alpha: np.float32
    inverse_tau: np.float32
    stiffness: np.float32  # The largest φ″.
    capped: bool
    trv: bool


class HALM(Solver):
    summary = "Alternating minimisation over u, its normals and its gradient length. The fastest."
    Parameters = HALMParameters
    models = ("elastica", "tv", "trv")
    tol = 5e-5
    max_iter = 2000

    def __init__(self, problem: Problem, start: Planes, parameters: HALMParameters) -> None:
        data, model = problem.data, problem.regulariser
        a, b, trv = model.a, 0.0 if model.model == "tv" else model.b, model.model == "trv"
        flat_cost = max(math.sqrt(a) if trv else a, 1e-6)  # φ(0)
        stiffness = b / flat_cost if trv else 2 * b
        alpha = parameters.alpha or (4.0 if data.kind == "squared" else 100 * flat_cost)
        # The Lipschitz constant of the n-step's gradient, (3.13), where the gradient length is q.
        lipschitz = 8 * stiffness * FAINT_EDGE + alpha * FAINT_EDGE**2
        tau = parameters.tau or min(4 / alpha, 0.25 / lipschitz)
        if tau * lipschitz > 2:
            raise SettingError(
                f"tau = {tau:g} is unstable with these weights, even on faint edges. "
                f"Use --set tau={0.25 / lipschitz:.2g} or less."
            )
        sweeps = parameters.sweeps
        if sweeps is None:
            sweeps = 0 if data.kind == "blurred" else 2
        self.parameters = replace(parameters, alpha=alpha, tau=tau, sweeps=sweeps)
        self.periodic = parameters.border == "periodic"
        self.constants = Constants._make((*singles(a, b, alpha, 1 / tau, stiffness), parameters.capped, trv))
        self.u_step = UStep(
            data, start, c=alpha, pull=0.22, sweeps=sweeps, fields=FIELDS, periodic=self.periodic
        )
        self.strips = self.u_step.strips
        self.strips.run(_decompose)

    def step(self) -> Step:
        self.u_step.begin()
        totals = self.strips.run(_iterate, self.u_step.relaxation, self.constants)
        return self.u_step.finish(totals, self.parameters.tau)

    def image(self) -> Planes:
        return self.u_step.image()

    def objective(self) -> float:
        u, nx, ny, q = (
            field.astype(np.float64) for field in (self.image(), *map(self.strips.get, (NX, NY, Q)))
        )
        a, b, alpha = (float(value) for value in self.constants[:3])
        cost = a + b * div(nx, ny) ** 2
        ux, uy = grad(u, self.periodic)
        penalty = alpha / 2 * ((ux - q * nx) ** 2 + (uy - q * ny) ** 2)
        return self.u_step.data.value(u) + float(
            ((np.sqrt(cost) if self.constants.trv else cost) * q + penalty).sum()
        )


@kernel
def _decompose(strip: Array, scratch: Array, totals: Array, periodic: bool) -> None:
    """q = |∇u| and n = ∇u / q. Where u is flat, n stays zero until a step gives it a direction."""
    last = len(strip) - 1
    for i in range(1, last + 1):
        u, below, nx, ny, q = strip[i, U], strip[min(i + 1, last), U], strip[i, NX], strip[i, NY], strip[i, Q]
        for left in range(len(u) - 2):
            j = left + 1
            ux, uy = u[j + 1] - u[j], below[j] - u[j]
            q[j] = math.sqrt(ux * ux + uy * uy)
            nx[j], ny[j] = ux / (q[j] + TINY), uy / (q[j] + TINY)
        fill_flux_ghost(nx)
        fill_ghosts(q, periodic)
        _divergence_row(strip[i], strip[i - 1])


@kernel
def _iterate(
    strip: Array, scratch: Array, totals: Array, periodic: bool, rule: Relaxation, constants: Constants
) -> None:
    last = len(strip) - 1
    for lead in range(1, last + rule.sweeps + 2):
        relax(strip, scratch, totals, periodic, rule, lead)
        ahead = lead - rule.sweeps
        if 1 <= ahead <= last:  # The torque needs the old normals, so it runs a row ahead of them.
            _torque_row(scratch[ahead % 2], strip[ahead], strip[ahead - 1], constants)
            fill_ghosts(scratch[ahead % 2], periodic)
        i = ahead - 1
        if i >= 1:
            down = min(i + 1, last)
            _normal_row(strip[i], strip[down], scratch[i % 2], scratch[down % 2], constants)
            fill_flux_ghost(strip[i, NX])
            _length_row(strip[i], strip[i - 1], strip[down], constants)
            fill_ghosts(strip[i, Q], periodic)
            _divergence_row(strip[i], strip[i - 1])


@kernel
def _torque_row(torque: Array, here: Array, above: Array, constants: Constants) -> None:
    """q φ'(div n)."""
    nx, ny, ny_above, q = here[NX], here[NY], above[NY], here[Q]
    a, b = constants.a, constants.b
    for left in range(len(q) - 2):
        j = left + 1
        kappa = nx[j] - nx[left] + ny[j] - ny_above[j]
        slope = b * kappa / math.sqrt(a + b * kappa * kappa + TINY) if constants.trv else (b + b) * kappa
        torque[j] = q[j] * slope


@kernel
def _normal_row(here: Array, below: Array, torque: Array, torque_below: Array, constants: Constants) -> None:
    """The n-step, divided through by τ: n ← unit(inertia · n + ∇torque + α q ∇u)."""
    u, u_below, nx, ny, q, q_below = here[U], below[U], here[NX], here[NY], here[Q], below[Q]
    alpha = constants.alpha
    for left in range(len(u) - 2):
        j = left + 1
        grip = alpha * q[j]
        inertia = constants.inverse_tau - grip * q[j]
        if constants.capped:
            # On the unit circle the penalty is linear in n, so this much inertia is enough to descend.
            inertia = max(inertia, np.float32(4) * constants.stiffness * (q[j] + max(q[j + 1], q_below[j])))
        x = inertia * nx[j] + (torque[j + 1] - torque[j]) + grip * (u[j + 1] - u[j])
        y = inertia * ny[j] + (torque_below[j] - torque[j]) + grip * (u_below[j] - u[j])
        scale = np.float32(1) / math.sqrt(x * x + y * y + TINY)
        nx[j], ny[j] = x * scale, y * scale


@kernel
def _length_row(here: Array, above: Array, below: Array, constants: Constants) -> None:
    u, u_below, nx, ny, ny_above, q = here[U], below[U], here[NX], here[NY], above[NY], here[Q]
    inverse_alpha = np.float32(1) / constants.alpha
    for left in range(len(u) - 2):
        j = left + 1
        kappa = nx[j] - nx[left] + ny[j] - ny_above[j]
        cost = constants.a + constants.b * kappa * kappa
        if constants.trv:
            cost = math.sqrt(cost)
        along = (u[j + 1] - u[j]) * nx[j] + (u_below[j] - u[j]) * ny[j]
        q[j] = max(along - cost * inverse_alpha, np.float32(0))


@inline
def _divergence_row(here: Array, above: Array) -> None:
    """div(q n), for the next u-step."""
    div_p, nx, ny, q, ny_above, q_above = here[DIV], here[NX], here[NY], here[Q], above[NY], above[Q]
    for left in range(len(q) - 2):
        j = left + 1
        div_p[j] = q[j] * (nx[j] + ny[j]) - q[left] * nx[left] - q_above[j] * ny_above[j]
