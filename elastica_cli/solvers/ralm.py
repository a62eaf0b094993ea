"""RALM (Zhang, Deng, Zhang and Li, arXiv 1908.01429) and its baselines LALM and LALMn.

All three are linearised augmented Lagrangian methods for λ·E under three constraints:
s p = t n (multiplier λ₁, penalty r₁), p = ∇u (λ₂, r₂) and h = div n (λ₃, r₃). With w = |p|_ε,
(s, t) is (1/w, 1) for RALM and LALMn, and (1, w) for LALM.

    u ← prox of δ₁λD at u − δ₁ div(r₂ (p − ∇u) + λ₂)
    p ← shrink(r₂ ∇u − λ₂ + [s (r₁ t n − λ₁)], λ (a + b h²)) / (r₂ + [r₁ s²])
    n ← (n + δ₂ (γ n + t (r₁ s p + λ₁) − ∇(r₃ (h − div n) + λ₃))) / (1 + δ₂ (γ + r₁ t²))
    h ← (r₃ div n − λ₃) / (2λb |p| + r₃)
    λ₁ += r₁ (s p − t n)     λ₂ += r₂ (p − ∇u)     λ₃ += r₃ (h − div n)

RALM's restriction cuts the terms in brackets, so that p does not depend on n.
"""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from elastica_cli.arrays import Array, Planes
from elastica_cli.errors import SettingError
from elastica_cli.jit import inline, kernel, singles
from elastica_cli.lanes import Lanes, full_like, rsqrt, where, zeros
from elastica_cli.model.problem import Problem
from elastica_cli.schema import option
from elastica_cli.solvers.base import Solver, Step
from elastica_cli.solvers.strips import TURN_ROWS, Frame, divergence, fill_flux_ghost, fill_ghosts
from elastica_cli.solvers.ustep import DIV, OWN_FIELDS, Relaxation, U, UStep, relax
from elastica_cli.spans import spans

NX, NY, H, L1X, L1Y, L2X, L2Y, L3, W, FIELDS = range(OWN_FIELDS, OWN_FIELDS + 10)
TINY = 1e-30


@dataclass(frozen=True)
class RALMParameters:
    """The fixed defaults are those of RALM in the paper's Table I."""

    lam: float | None = option(None, "λ, which scales the energy. By default 1 / a.", above=0)
    r1: float = option(50.0, "Penalty that ties the normal n to p.", above=0)
    r2: float | None = option(None, "Penalty on p − ∇u. By default it grows with b / (a √ε).", above=0)
    r3: float = option(2.0, "Penalty on h − div n.", above=0)
    gamma: float = option(1e-5, "Proximal weight γ in the n-step.", at_least=0)
    delta1: float | None = option(None, "Step δ₁ of u, at most 1 / (8 r₂). By default 0.1 / r₂.", above=0)
    delta2: float = option(0.01, "Step δ₂ of n, at most 1 / (8 r₃).", above=0)


@dataclass(frozen=True)
class LALMParameters(RALMParameters):
    """r₁ is Table I's. Its r₃ and δ₂ turn n so slowly that LALM needs thousands of steps."""

    r1: float = option(200.0, "Penalty that ties the normal n to p.", above=0)
    r3: float = option(0.05, "Penalty on h − div n.", above=0)
    delta2: float = option(2.4, "Step δ₂ of n, at most 1 / (8 r₃).", above=0)


@dataclass(frozen=True)
class LALMnParameters(RALMParameters):
    """The paper gives none. Without the cut, r₁ / |p|² weighs on p, so the penalties on n must be small."""

    r1: float = option(0.3, "Penalty that ties the normal n to p.", above=0)
    r3: float = option(0.002, "Penalty on h − div n.", above=0)
    delta2: float = option(60.0, "Step δ₂ of n, at most 1 / (8 r₃).", above=0)


class Constants(NamedTuple):
    a: np.float32
    b: np.float32
    eps: np.float32
    r1: np.float32
    r2: np.float32
    r3: np.float32
    gamma: np.float32
    delta2: np.float32
    cut: bool
    relaxed: bool


class RALM(Solver):
    summary = "Restricted linearised augmented Lagrangian. Every step has a closed form."
    Parameters: ClassVar[type] = RALMParameters
    models = ("elastica", "tv")
    remedy = "Lower delta1 or delta2 with --set."
    tol = 5e-5
    max_iter = 2000
    stride = 8
    cut = True  # The p-step leaves out the terms in n.
    relaxed = False  # The constraint is p = |p| n.

    def __init__(self, problem: Problem, start: Planes, parameters: RALMParameters) -> None:
        data, model = problem.data, problem.regulariser
        lam = parameters.lam or 1 / max(model.a, 1e-6)
        b = 0.0 if model.model == "tv" else model.b
        # The cut makes the p-step blind to how its weight will change, and a weak r₂ then lets u oscillate.
        damping = min(0.01 + (12 if data.kind == "blurred" else 4) * b / max(model.a, 1e-6), 40)
        r2 = parameters.r2 or lam * max(model.a, 1e-6) * damping / math.sqrt(model.eps)
        delta1 = parameters.delta1 or 0.1 / r2
        self.parameters = own = replace(parameters, lam=lam, r2=r2, delta1=delta1)
        for step, penalty in (("delta1", "r2"), ("delta2", "r3")):
            if getattr(own, step) * getattr(own, penalty) > 1 / 8:
                raise SettingError(
                    f"{step} = {getattr(own, step):g} is unstable: {step} · {penalty} must be at most 1/8. "
                    f"Use --set {step}={1 / 16 / getattr(own, penalty):.2g}."
                )
        numbers = singles(lam * model.a, lam * b, model.eps, own.r1, r2, own.r3, own.gamma, own.delta2)
        self.constants = Constants._make((*numbers, self.cut, self.relaxed))
        sweeps = 0 if data.kind == "blurred" else 1
        self.u_step = UStep(
            data,
            start,
            c=r2 / lam,
            pull=delta1 * r2,
            sweeps=sweeps,
            fields=FIELDS,
            periodic=False,
            depth=self.stride,
        )
        self.strips = self.u_step.strips
        # Without the cut, p = 0 would hold p near zero. In a hole, it would erase the start.
        if not self.cut or data.kind in ("held", "blurred"):
            self.u_step.start_from_gradient(NX, NY, W, model.eps)

    def step(self) -> Step:
        return self.steps(1)[0]

    def steps(self, count: int) -> list[Step]:
        return self.u_step.iterate(count, self.parameters.delta1, _iterate, self.constants)

    def image(self) -> Planes:
        return self.u_step.image()


class LALMn(RALM):
    summary = "RALM without its restriction. A baseline."
    Parameters = LALMnParameters
    cut = False


class LALM(RALM):
    summary = "Linearised augmented Lagrangian with the constraint p = |p| n. A baseline."
    Parameters = LALMParameters
    cut, relaxed = False, True


@kernel
def _iterate(
    strip: Array,
    scratch: Array,
    totals: Array,
    frame: Frame,
    rule: Relaxation,
    count: int,
    constants: Constants,
) -> None:
    """`count` iterations in one pass, each a few rows behind the last, while those rows are in cache."""
    lag = rule.sweeps + 1
    for first in range(1, len(strip) + count * lag, TURN_ROWS):
        for k in range(count):
            for lead in range(first, first + TURN_ROWS):
                _advance(strip, scratch[k], totals[:, k], frame, rule, constants, lead - k * lag)


@inline
def _advance(
    strip: Array,
    scratch: Array,
    totals: Array,
    frame: Frame,
    rule: Relaxation,
    constants: Constants,
    lead: int,
) -> None:
    last = len(strip) - 1
    px, py, length, flux_x = scratch[4], scratch[5], scratch[6], scratch[7]
    relax(strip, scratch, totals, frame, rule, lead)
    ahead = lead - rule.sweeps
    if 1 <= ahead <= last:  # The force needs the old normals, so it runs a row ahead of them.
        _force_row(scratch[ahead % 2], strip[ahead], strip[ahead - 1], constants)
        fill_ghosts(scratch[ahead % 2], frame)
    i = ahead - 1
    if 1 <= i <= last:
        here, down = strip[i], min(i + 1, last)
        flux_y, flux_y_above = (
            scratch[2 + i % 2],
            scratch[2 + (i - 1) % 2] if i > 1 else strip[0, NY],
        )  # Zeros at the top.
        _p_row(px, py, length, here, strip[down, U], constants)
        _n_row(here, px, py, length, scratch[i % 2], scratch[down % 2], constants)
        fill_flux_ghost(here[NX], frame)
        _h_row(here, strip[i - 1], length, constants)
        _flux_row(flux_x, flux_y, here, strip[down, U], px, py, constants)
        fill_flux_ghost(flux_x, frame)
        for j in spans(px):
            here[DIV][j] = divergence(flux_x, flux_y, flux_y_above, j)


@inline
def _force_row(force: Array, here: Array, above: Array, constants: Constants) -> None:
    for j in spans(force):
        force[j] = constants.r3 * (here[H][j] - divergence(here[NX], here[NY], above[NY], j)) + here[L3][j]


@inline
def _p_row(px: Array, py: Array, length: Array, here: Array, u_below: Array, constants: Constants) -> None:
    """p, and its length."""
    u, h, w, r1, r2 = here[U], here[H], here[W], constants.r1, constants.r2
    for j in spans(u):
        x, y = r2 * (u[j + 1] - u[j]) - here[L2X][j], r2 * (u_below[j] - u[j]) - here[L2Y][j]
        give = full_like(x, 1 / r2)
        if not constants.cut:
            s, t = _constraint(w[j], 1 / w[j], constants)
            x += s * (r1 * t * here[NX][j] - here[L1X][j])
            y += s * (r1 * t * here[NY][j] - here[L1Y][j])
            give = 1 / (r2 + r1 * s * s)
        square = x * x + y * y + TINY
        inverse = rsqrt(square)
        shrunk = max(square * inverse - (constants.a + constants.b * h[j] * h[j]), 0) * give
        px[j], py[j], length[j] = x * (inverse * shrunk), y * (inverse * shrunk), shrunk


@inline
def _constraint(w: Lanes, inverse_w: Lanes, constants: Constants) -> tuple[Lanes, Lanes]:
    """The s and t of s p = t n."""
    return (full_like(w, 1), w) if constants.relaxed else (inverse_w, full_like(w, 1))


@inline
def _n_row(
    here: Array, px: Array, py: Array, length: Array, force: Array, force_below: Array, constants: Constants
) -> None:
    """n, and its multiplier λ₁."""
    nx, ny, l1x, l1y = here[NX], here[NY], here[L1X], here[L1Y]
    r1, gamma, delta2 = constants.r1, constants.gamma, constants.delta2
    steady = full_like(zeros(), 1 / (1 + delta2 * (gamma + r1)))  # Spares a division where t = 1.
    for j in spans(nx):
        square = length[j] * length[j] + constants.eps
        inverse_w = rsqrt(square)
        if not constants.cut:
            here[W][j] = square * inverse_w  # The next p-step takes it as frozen.
        s, t = _constraint(square * inverse_w, inverse_w, constants)
        scale = 1 / (1 + delta2 * (gamma + r1 * square)) if constants.relaxed else steady
        x = gamma * nx[j] + t * (r1 * s * px[j] + l1x[j]) - (force[j + 1] - force[j])
        y = gamma * ny[j] + t * (r1 * s * py[j] + l1y[j]) - (force_below[j] - force[j])
        x, y = _flushed((nx[j] + delta2 * x) * scale), _flushed((ny[j] + delta2 * y) * scale)
        l1x[j] += r1 * (s * px[j] - t * x)
        l1y[j] += r1 * (s * py[j] - t * y)
        nx[j], ny[j] = x, y


@inline
def _flushed(x: Lanes) -> Lanes:
    """In flat areas n decays for ever, and arithmetic on subnormal numbers is many times slower."""
    return where(abs(x) < 1e-15, 0, x)


@inline
def _h_row(here: Array, above: Array, length: Array, constants: Constants) -> None:
    """h, and its multiplier λ₃."""
    h, l3, b, r3 = here[H], here[L3], constants.b, constants.r3
    for j in spans(h):
        kappa = divergence(here[NX], here[NY], above[NY], j)
        h[j] = (r3 * kappa - l3[j]) / ((b + b) * length[j] + r3)
        l3[j] += r3 * (h[j] - kappa)


@inline
def _flux_row(
    x: Array, y: Array, here: Array, u_below: Array, px: Array, py: Array, constants: Constants
) -> None:
    """The multiplier λ₂, and the flux p + λ₂ / r₂ for the next u-step."""
    u, l2x, l2y, r2 = here[U], here[L2X], here[L2Y], constants.r2
    for j in spans(u):
        l2x[j] += r2 * (px[j] - (u[j + 1] - u[j]))
        l2y[j] += r2 * (py[j] - (u_below[j] - u[j]))
        x[j], y[j] = px[j] + l2x[j] * (1 / r2), py[j] + l2y[j] * (1 / r2)
