"""HALM: Liu, Sun, Tai, Wang and Chang, arXiv 2308.13471.

It writes ∇u = q n with |n| = 1 and q ≥ 0, and descends

    D(u) + Σ φ(div n) q + α/2 ‖∇u − q n‖²

by three steps in turn:

    u ← argmin D(u) + α/2 ‖∇u − q n‖²
    n ← unit( n + τ (∇(q φ'(div n)) − α q (q n − ∇u)) )
    q ← max(0, ∇u · n − φ(div n) / α)

Departures from the paper, of which the preset switches off the first four:

- Two sweeps stand in for the exact u-step.
- τ is long, and each pixel is held to its bound (3.13). The paper takes one small τ everywhere.
- Borders are Neumann, not periodic.
- Where ∇u starts at zero, n starts at zero and not at an arbitrary unit vector.
- Two misprints are corrected: the sign of the Laplacian in (3.3), and Dx for Dy in the gradient of n₂.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.schema import option
from elastica_cli.errors import SettingError
from elastica_cli.jit.decorators import inline, kernel
from elastica_cli.jit.lanes import Lanes, rsqrt, total, zeros
from elastica_cli.jit.spans import spans
from elastica_cli.model.problem import Problem
from elastica_cli.solvers.base import TINY, CommonParameters, Source, Step
from elastica_cli.solvers.citations import LIU
from elastica_cli.solvers.splitting.strips import (
    BORDERS,
    Layout,
    divergence,
    fill_flux_ghost,
    fill_ghosts,
    inside,
)
from elastica_cli.solvers.splitting.ustep import (
    BORDER_HELP,
    DIV,
    SHARED_FIELDS,
    SWEEPS_HELP,
    TARGET,
    WEIGHT,
    Relaxation,
    Splitting,
    U,
    relax,
    turns,
)

# The fields of n and q.
NX = SHARED_FIELDS
NY = SHARED_FIELDS + 1
Q = SHARED_FIELDS + 2
FIELDS = SHARED_FIELDS + 3

# The gradient length at which a step must still be stable: a faint edge.
FAINT_EDGE = 0.1
# The force on the normals that a run may leave, as a fraction of an edge's tension.
TURNING_TOLERANCE = 0.1


@dataclass(frozen=True)
class HALMParameters(CommonParameters):
    """The keys of `--set` for HALM."""

    alpha: float | None = option(None, "Penalty α on ∇u − q n. By default 4, or 100 a.", above=0)
    tau: float | None = option(None, "Step τ of the normals. By default 4 / α at most.", above=0)
    capped: bool = option(True, "Shorten the step at pixels where τ would overshoot.")
    sweeps: int | None = option(None, SWEEPS_HELP, at_least=0, at_most=64)
    border: str = option("neumann", BORDER_HELP, choices=BORDERS)
    unit_start: bool = option(False, "Start n as a unit vector even where the image is flat.")


class Constants(NamedTuple):
    """The numbers that the kernel needs."""

    a: np.float32
    b: np.float32
    alpha: np.float32
    inverse_tau: np.float32
    stiffness: np.float32  # The largest φ″.
    capped: bool
    trv: bool  # Whether φ is √(a + bκ²), and not a + bκ².


class HALM(Splitting):
    """The hybrid alternating minimisation method."""

    summary = "Alternating minimisation over u, its normals and its gradient length. The fastest."
    source = Source(LIU, "halm-exact")
    Parameters = HALMParameters
    models = ("elastica", "tv", "trv")
    eps_enters = "nothing"
    stall_hint = "Lower alpha or raise tau with --set."
    stride = 8
    fields = FIELDS

    def __init__(self, problem: Problem, start: Planes, parameters: HALMParameters) -> None:
        a = problem.regulariser.a
        b = problem.regulariser.curvature_weight
        trv = problem.regulariser.model == "trv"
        phi_at_zero = max(math.sqrt(a) if trv else a, 1e-6)
        stiffness = b / phi_at_zero if trv else 2 * b
        default_alpha = 4.0 if problem.data.kind == "squared" else 100 * phi_at_zero
        alpha = parameters.alpha or default_alpha
        tau = _choose_tau(parameters.tau, alpha, stiffness)
        sweeps = self.choose_sweeps(parameters.sweeps, problem.data, usual=2)
        super().__init__(problem, start, replace(parameters, alpha=alpha, tau=tau, sweeps=sweeps))

        self.constants = Constants(
            a=np.float32(a),
            b=np.float32(b),
            alpha=np.float32(alpha),
            inverse_tau=np.float32(1 / tau),
            stiffness=np.float32(stiffness),
            capped=parameters.capped,
            trv=trv,
        )
        self.set_up(alpha, sweeps, parameters.border)
        # Where u is flat, n stays zero until a step gives it a direction.
        self.start_from_gradient(NX, NY, Q, TINY)
        if parameters.unit_start:
            self._point_flat_normals()

    def steps(self, count: int) -> list[Step]:
        return self.iterate(count, self.parameters.tau, _iterate, self.constants)

    def auxiliary_residual(self) -> float:
        """Return the force that still turns the normals, as a multiple of what may be left."""
        totals = self.strips.run(_sum_turning, self.constants)
        mean_square = float(totals[:, :, 0, 0].sum()) / self.u.size
        allowed = max(TURNING_TOLERANCE * self.problem.regulariser.tension, TINY)
        return math.sqrt(mean_square) / allowed

    def objective(self, data_value: float | None = None) -> float:
        data = self.problem.data
        # The strips hold a squared data term, unless a transform takes the u-step.
        from_strips = data_value is None and data.kind == "squared" and self.relaxation.sweeps > 0
        total = float(self.strips.run(_sum_objective, self.constants, from_strips)[:, :, 0, 0].sum())
        if from_strips:
            return total
        return total + (data.value(self.image(), precision=np.float32) if data_value is None else data_value)

    def _point_flat_normals(self) -> None:
        """Give n unit length where u is flat.

        The paper allows any direction. This is along the row, or down where a border forbids that.
        """
        nx = self.strips.get(NX)
        ny = self.strips.get(NY)
        flat = (nx == 0) & (ny == 0)
        columns = nx.shape[2] if self.periodic else nx.shape[2] - 1
        nx[:, :, :columns] += flat[:, :, :columns]
        ny[:, :-1, columns:] += flat[:, :-1, columns:]
        self.strips.put(NX, nx, flux=True)
        self.strips.put(NY, ny, flux=True)


def _choose_tau(given: float | None, alpha: float, stiffness: float) -> float:
    """Return the step of the normals. One that cannot be stable raises SettingError."""
    # The Lipschitz constant of the n-step's gradient, (3.13), where q is that of a faint edge.
    lipschitz = 8 * stiffness * FAINT_EDGE + alpha * FAINT_EDGE**2
    safe_tau = 0.25 / lipschitz
    tau = given or min(4 / alpha, safe_tau)
    if tau * lipschitz > 2:
        raise SettingError(
            f"tau = {tau:g} is unstable with these weights, even on faint edges. "
            f"Use --set tau={safe_tau:.2g} or less."
        )
    return tau


@kernel
def _iterate(
    strip: Array, scratch: Array, totals: Array, layout: Layout, relaxation: Relaxation, constants: Constants
) -> None:
    """Pass the iterations down a strip. In each, the steps for n and q follow a row behind that for u."""
    last = len(strip) - 1
    for turn in range(turns(strip, layout, relaxation)):
        moments, ahead = relax(strip, scratch, totals, layout, relaxation, turn)
        if 1 <= ahead <= last:  # The moment needs the old normals, so it runs a row ahead of them.
            _moment_row(moments[ahead % 2], strip[ahead], strip[ahead - 1], constants)
            fill_ghosts(moments[ahead % 2], layout)
        i = ahead - 1
        if 1 <= i <= last:
            here = strip[i]
            above = strip[i - 1]
            down = min(i + 1, last)
            _n_step(here, strip[down], moments[i % 2], moments[down % 2], constants)
            fill_flux_ghost(here[NX], layout)
            _q_step(here, above, strip[down], constants)
            fill_ghosts(here[Q], layout)
            _divergence_row(here, above)


@inline
def _moment_row(moment: Array, here: Array, above: Array, constants: Constants) -> None:
    """Compute a row of the bending moment, q φ'(div n)."""
    a = constants.a
    b = constants.b
    q = here[Q]
    for j in spans(q):
        kappa = divergence(here[NX], here[NY], above[NY], j)
        phi_prime = b * kappa * rsqrt(a + b * kappa * kappa + TINY) if constants.trv else (b + b) * kappa
        moment[j] = q[j] * phi_prime


@inline
def _n_step(here: Array, below: Array, moment: Array, moment_below: Array, constants: Constants) -> None:
    """Update a row of n. The step is divided through by τ: n ← unit(inertia · n + ∇moment + α q ∇u)."""
    u = here[U]
    u_below = below[U]
    nx = here[NX]
    ny = here[NY]
    q = here[Q]
    q_below = below[Q]
    for j in spans(u):
        alpha_q = constants.alpha * q[j]
        inertia = constants.inverse_tau - alpha_q * q[j]
        if constants.capped:
            # On the unit circle the penalty is linear in n, so this much inertia is enough to descend.
            inertia = max(inertia, 4 * constants.stiffness * (q[j] + max(q[j + 1], q_below[j])))
        x = inertia * nx[j] + (moment[j + 1] - moment[j]) + alpha_q * (u[j + 1] - u[j])
        y = inertia * ny[j] + (moment_below[j] - moment[j]) + alpha_q * (u_below[j] - u[j])
        inverse_length = rsqrt(x * x + y * y + TINY)
        nx[j] = x * inverse_length
        ny[j] = y * inverse_length


@inline
def _q_step(here: Array, above: Array, below: Array, constants: Constants) -> None:
    """Update a row of q."""
    u = here[U]
    u_below = below[U]
    nx = here[NX]
    ny = here[NY]
    q = here[Q]
    for j in spans(u):
        phi = _phi(divergence(nx, ny, above[NY], j), constants)
        slope_along_n = (u[j + 1] - u[j]) * nx[j] + (u_below[j] - u[j]) * ny[j]
        q[j] = max(slope_along_n - phi * (1 / constants.alpha), 0)


@inline
def _phi(kappa: Lanes, constants: Constants) -> Lanes:
    phi = constants.a + constants.b * kappa * kappa
    return phi * rsqrt(phi + TINY) if constants.trv else phi


@inline
def _divergence_row(here: Array, above: Array) -> None:
    """Compute a row of div(q n), for the next u-step."""
    div_p = here[DIV]
    nx = here[NX]
    ny = here[NY]
    q = here[Q]
    ny_above = above[NY]
    q_above = above[Q]
    for j in spans(q):
        div_p[j] = q[j] * (nx[j] + ny[j]) - q[j - 1] * nx[j - 1] - q_above[j] * ny_above[j]


@kernel
def _sum_objective(
    strip: Array, scratch: Array, totals: Array, layout: Layout, constants: Constants, with_data: bool
) -> None:
    """Put each row's Σ φ(div n) q + α/2 ‖∇u − q n‖² in `totals`, and its squared data term if asked."""
    last = len(strip) - 1
    for i in range(1, last + 1):
        u = strip[i, U]
        u_below = strip[min(i + 1, last), U]
        nx = strip[i, NX]
        ny = strip[i, NY]
        q = strip[i, Q]
        sums = zeros()
        for j in spans(u):
            phi = _phi(divergence(nx, ny, strip[i - 1, NY], j), constants)
            gap_x = u[j + 1] - u[j] - q[j] * nx[j]
            gap_y = u_below[j] - u[j] - q[j] * ny[j]
            penalty = (gap_x * gap_x + gap_y * gap_y) * (constants.alpha / 2)
            if with_data:
                misfit = u[j] - strip[i, TARGET][j]
                penalty += 0.5 * strip[i, WEIGHT][j] * misfit * misfit
            sums = sums + inside(phi * q[j] + penalty, j, layout)
        totals[i, 0, 0] = total(sums)


@kernel
def _sum_turning(strip: Array, scratch: Array, totals: Array, layout: Layout, constants: Constants) -> None:
    """Put each row's sum of the squared forces on n in `totals`. Only the part across n turns it."""
    last = len(strip) - 1
    moments = scratch[0]
    for ahead in range(1, last + 2):
        if ahead <= last:
            _moment_row(moments[ahead % 2], strip[ahead], strip[ahead - 1], constants)
            fill_ghosts(moments[ahead % 2], layout)
        i = ahead - 1
        if i == 0:
            continue
        down = min(i + 1, last)
        moment = moments[i % 2]
        u = strip[i, U]
        sums = zeros()
        for j in spans(u):
            alpha_q = constants.alpha * strip[i, Q][j]
            x = (moment[j + 1] - moment[j]) + alpha_q * (u[j + 1] - u[j])
            y = (moments[down % 2][j] - moment[j]) + alpha_q * (strip[down, U][j] - u[j])
            turning = inside(x * strip[i, NY][j] - y * strip[i, NX][j], j, layout)
            sums = sums + turning * turning
        totals[i, 0, 0] = total(sums)
