"""iPiano: Algorithm 4 of Ochs, Chen, Brox and Pock (2014), split as in §4.4 of Ringholm et al. (2018).

It minimises f + g. f is the curvature term plus a smooth data term. g is a Σ |∇u| with no ε, plus an L1
data term or the held pixels. Each iteration is

    u_new = prox_αg(u − α ∇f(u) + β (u − u_old))          α = 1.99 (1 − β) / L

and L grows until f(u_new) ≤ f(u) + ⟨∇f(u), u_new − u⟩ + L/2 ‖u_new − u‖².

Departures from the papers, which the preset switches off:

- L may also fall, but not under 20 a.
- Inertia feeds on the error of an inexact prox. So the prox gets twice as many steps whenever its
  result is too rough for the paper's proof of descent. Ringholm et al. give it a tolerance instead.
- The prox of an L1 term is accelerated too.
"""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.core.schema import option
from elastica_cli.model.problem import Problem
from elastica_cli.solvers.base import (
    TINY,
    CommonParameters,
    Solver,
    Source,
    Step,
    dot,
    forces_of_step,
    squared_norm,
)
from elastica_cli.solvers.citations import OCHS, RINGHOLM
from elastica_cli.solvers.gradient.tv_prox import TVProx

# α L / (1 − β). The proof of descent needs it to be under 2.
STEP_FACTOR = 1.99
# The most trials in one iteration. With the default η, L can grow 10³⁵-fold in as many.
MAX_BACKTRACKS = 200
# L stays above this many times a. With no f to bound the step, the prox would be the whole problem.
MIN_LIPSCHITZ_PER_A = 20.0
# The prox resumes from its last dual variable, so few steps are often enough.
FIRST_PROX_STEPS = 4
# The objective is not monotone, so the residual is its mean change over this many iterations.
RESIDUAL_WINDOW = 10


@dataclass(frozen=True)
class IPianoParameters(CommonParameters):
    """The keys of `--set` for iPiano."""

    beta: float = option(0.9, "Inertia β.", at_least=0, below=1)
    lipschitz: float | None = option(None, "First estimate of L. By default, from the weights.", above=0)
    eta: float = option(1.5, "Backtracking multiplies L by this factor η.", at_least=1.1)
    relax: float = option(
        1.05, "Each iteration first divides L by this. With 1, L never falls.", at_least=1, at_most=10
    )
    least_lipschitz: float | None = option(None, "L never falls under this. By default 20 a.", at_least=0)
    prox_tol: float | None = option(
        None, "Solve each prox to this relative duality gap. By default, just enough for descent.", above=0
    )
    accelerated: bool = option(True, "False solves the prox of an L1 term by fixed steps, as Ringholm does.")
    prox_steps: int = option(256, "The most Chambolle–Pock steps in one prox.", at_least=1)


class IPiano(Solver):
    """The inertial proximal gradient method, with backtracking on the Lipschitz constant L."""

    summary = "Inertial proximal gradient steps, with no smoothing of the TV term."
    source = Source(RINGHOLM, "ipiano-exact", origin=OCHS)
    Parameters = IPianoParameters
    models = ("elastica", "tv")
    eps_enters = "curvature"
    divergence_hint = "Lower the inertia with --set beta=VALUE."
    stall_hint = "Raise --eps, or use dg, which copes with a small one."
    tol = 3e-7
    max_iter = 4000

    def __init__(self, problem: Problem, start: Planes, parameters: IPianoParameters) -> None:
        data = problem.data
        a = problem.regulariser.a
        self.length, self.curvature = problem.regulariser.terms()
        # A smooth data term belongs to f, and any other to g.
        self.smooth_data = data.kind in ("squared", "blurred")

        floor = parameters.least_lipschitz
        if floor is None:
            floor = MIN_LIPSCHITZ_PER_A * a
        self.min_lipschitz = floor + 1e-9
        stiffness = self.curvature.stiffness + (1 if self.smooth_data else 0)
        self.lipschitz = parameters.lipschitz or max(stiffness, self.min_lipschitz)
        super().__init__(problem, start, replace(parameters, lipschitz=self.lipschitz))

        accelerated = parameters.accelerated or data.kind != "absolute"
        self.prox = TVProx(start.shape, a, None if self.smooth_data else data, accelerated)
        self.prox_steps = parameters.prox_steps
        if not parameters.prox_tol:
            self.prox_steps = min(FIRST_PROX_STEPS, parameters.prox_steps)

        self.previous = start
        self.f = self._f(start)
        self.g = self._g(start)
        self.first_objective = max(self.f + self.g, TINY)
        self.changes: deque[float] = deque(maxlen=RESIDUAL_WINDOW)

    def step(self) -> Step:
        parameters = self.parameters
        beta = parameters.beta
        u = self.u
        gradient = self._f_gradient(u)
        inertia = beta * (u - self.previous)
        self.lipschitz = max(self.lipschitz / parameters.relax, self.min_lipschitz)

        for _ in range(MAX_BACKTRACKS):
            alpha = STEP_FACTOR * (1 - beta) / self.lipschitz
            forward_step = inertia - np.float32(alpha) * gradient
            new = self.prox(u + forward_step, alpha, self.prox_steps, parameters.prox_tol)
            change = new - u
            moved = squared_norm(change)
            f = self._f(new)
            g = self._g(new)
            # An exact prox meets this with all of `moved`, and the proof of descent needs more than β of it.
            accurate = alpha * (g - self.g) + (1 + beta) / 2 * moved <= dot(forward_step, change)
            if not accurate and self.prox_steps < parameters.prox_steps:
                self.prox_steps = min(2 * self.prox_steps, parameters.prox_steps)
            elif f > self.f * (1 + 1e-12) + dot(gradient, change) + self.lipschitz / 2 * moved:
                self.lipschitz *= parameters.eta
            else:
                break

        self.changes.append(abs(self.f + self.g - f - g) / self.first_objective)
        self.previous = u
        self.u = new
        self.f = f
        self.g = g
        return Step(moved, squared_norm(new), alpha, self._residual())

    def objective(self, data_value: float | None = None) -> float:
        return self.f + self.g

    def forces(self) -> Planes:
        # Under a steady force, inertia builds the step up to α / (1 − β) times that force.
        return forces_of_step(self.previous, self.u, STEP_FACTOR / self.lipschitz)

    def _residual(self) -> float:
        if len(self.changes) < RESIDUAL_WINDOW:
            return math.inf
        return sum(self.changes) / RESIDUAL_WINDOW

    def _f(self, u: Planes) -> float:
        value = self.curvature.value(u)
        if self.smooth_data:
            value += self.problem.data.value(u)
        return value

    def _f_gradient(self, u: Planes) -> Planes:
        gradient = self.curvature.gradient(u)
        if self.smooth_data:
            gradient += self.problem.data.gradient(u)
        return gradient

    def _g(self, u: Planes) -> float:
        value = self.length.value(u)
        if not self.smooth_data:
            value += self.problem.data.value(u)
        return value
