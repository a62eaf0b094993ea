"""DGT: the operator splitting of Deng, Glowinski and Tai, SIAM J. Imaging Sci. 12 (2019).

It carries p ≈ ∇u and the normals λ on a staggered grid, and takes three fractional steps:

    p ← shrink(p, τ (a + b (div λ)²)),  then  γ (λ_new − λ) = ∇(2τb |p| div λ_new)
    (p, λ) ← the nearest pair with p · λ = |p| and |λ| ≤ 1
    u ← argmin D(u) + 1/(2τ) ‖∇u − p‖²,  then  p ← ∇u

With the paper's frozen coefficient c* = max 2τb|p|, the system (4.14) for λ is one scalar solve:
λ_new = λ + ∇z / γ, where (1 − (c*/γ) Δ) z = 2τb |p| div λ.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from elastica_cli.arrays import Array, Planes
from elastica_cli.jit import kernel, singles
from elastica_cli.model.differences import grad, laplacian_symbol
from elastica_cli.model.problem import Problem
from elastica_cli.schema import option
from elastica_cli.solvers.base import Solver, Step
from elastica_cli.solvers.spectral import screened_poisson
from elastica_cli.solvers.strips import BORDERS, fill_flux_ghost, fill_ghosts
from elastica_cli.solvers.ustep import (
    DIV,
    OWN_FIELDS,
    SWEEPS_HELP,
    Relaxation,
    U,
    UStep,
    has_transform,
    relax,
)

PX, PY, LX, LY, KAPPA, Z, FIELDS = range(OWN_FIELDS, OWN_FIELDS + 7)
PAPER_TAU = 0.1
# Algorithm 1's tolerance and limit.
THETA_TOL, THETA_STEPS = np.float32(1e-3), 100
ZERO, HALF, QUARTER, ONE, TINY = singles(0, 0.5, 0.25, 1, 1e-30)


@dataclass(frozen=True)
class DGTParameters:
    tau: float | None = option(None, "Time step τ. By default 0.1, or 0.01 / a.", above=0)
    gamma: float | None = option(None, "Least inertia γ of the normals. By default √τ, or √0.1.", above=0)
    sweeps: int | None = option(None, SWEEPS_HELP, at_least=0, at_most=64)
    border: str = option("neumann", "How the picture continues past its edge.", choices=BORDERS)


class Constants(NamedTuple):
    tau_a: np.float32
    tau_b: np.float32
    gamma: np.float32


class DGT(Solver):
    summary = "Operator splitting with one time step to choose."
    Parameters = DGTParameters
    models = ("elastica", "tv")
    tol = 5e-5
    max_iter = 2000

    def __init__(self, problem: Problem, start: Planes, parameters: DGTParameters) -> None:
        data, model = problem.data, problem.regulariser
        as_in_paper = data.kind == "squared"
        tau = parameters.tau or (PAPER_TAU if as_in_paper else 0.01 / max(model.a, 1e-6))
        gamma = parameters.gamma or math.sqrt(tau if as_in_paper else PAPER_TAU)
        sweeps = parameters.sweeps
        if sweeps is None:
            sweeps = 0 if has_transform(data) else 8
        self.parameters = replace(parameters, tau=tau, gamma=gamma, sweeps=sweeps)
        self.periodic = parameters.border == "periodic"
        self.constants = Constants(
            *singles(tau * model.a, 0 if model.model == "tv" else tau * model.b, gamma)
        )
        self.u_step = UStep(
            data, start, c=1 / tau, pull=0.22, sweeps=sweeps, fields=FIELDS, periodic=self.periodic
        )
        self.strips = self.u_step.strips
        self.symbol = laplacian_symbol(start.shape[1:], self.periodic)
        ux, uy = grad(start, self.periodic)
        length = np.hypot(ux, uy) + TINY
        self.strips.put(LX, ux / length, flux=True)
        self.strips.put(LY, uy / length, flux=True)

    def step(self) -> Step:
        frozen = self.strips.run(_shrink, self.constants)[:, :, 0].max(axis=1)  # c* of each channel
        if frozen.any():
            gain = 1 / (1 + (frozen / self.constants.gamma).astype(np.float32)[:, None, None] * self.symbol)
            self.strips.put(Z, screened_poisson(self.strips.get(Z), gain, self.periodic))
        totals = self.strips.run(_project, self.constants)
        self.u_step.begin()
        if self.u_step.relaxation.sweeps:
            totals = self.strips.run(_relax, self.u_step.relaxation)
        return self.u_step.finish(totals, self.parameters.tau)

    def image(self) -> Planes:
        return self.u_step.image()


@kernel
def _relax(strip: Array, scratch: Array, totals: Array, periodic: bool, rule: Relaxation) -> None:
    for lead in range(1, len(strip) + rule.sweeps):
        relax(strip, scratch, totals, periodic, rule, lead)


@kernel
def _shrink(strip: Array, scratch: Array, totals: Array, periodic: bool, constants: Constants) -> None:
    """(4.11) for p, and the right side 2τb |p| div λ in Z. `totals` gets each row's largest 2τb |p|."""
    last = len(strip) - 1
    for ahead in range(1, last + 2):
        if ahead <= last:
            _curvature_row(strip[ahead], strip[ahead - 1])
            fill_ghosts(strip[ahead, KAPPA], periodic)
        i = ahead - 1
        if i >= 1:
            _shrink_row(strip[i], strip[max(i - 1, 1)], strip[min(i + 1, last)], constants)
            fill_flux_ghost(strip[i, PX])
            totals[i, 0] = _torque_row(strip[i], strip[i - 1], scratch[0], constants)
            fill_ghosts(strip[i, Z], periodic)


@kernel
def _curvature_row(here: Array, above: Array) -> None:
    kappa, lx, ly, ly_above = here[KAPPA], here[LX], here[LY], above[LY]
    for left in range(len(lx) - 2):
        j = left + 1
        kappa[j] = lx[j] - lx[left] + ly[j] - ly_above[j]


@kernel
def _shrink_row(here: Array, above: Array, below: Array, constants: Constants) -> None:
    """Each component of ∇u shrinks on its own edge, where the other component and div λ are averages."""
    u, u_above, u_below, kappa, kappa_below = here[U], above[U], below[U], here[KAPPA], below[KAPPA]
    px, py = here[PX], here[PY]
    for left in range(len(u) - 2):
        j, right = left + 1, left + 2
        other = QUARTER * (u_below[j] - u_above[j] + u_below[right] - u_above[right])
        px[j] = _shrunk(u[right] - u[j], other, HALF * (kappa[j] + kappa[right]), constants)
    for left in range(len(u) - 2):
        j, right = left + 1, left + 2
        other = QUARTER * (u[right] - u[left] + u_below[right] - u_below[left])
        py[j] = _shrunk(u_below[j] - u[j], other, HALF * (kappa[j] + kappa_below[j]), constants)


@kernel
def _shrunk(own: np.float32, other: np.float32, kappa: np.float32, constants: Constants) -> np.float32:
    cost = constants.tau_a + constants.tau_b * kappa * kappa
    return own * max(ONE - cost / math.sqrt(own * own + other * other + TINY), ZERO)


@kernel
def _torque_row(here: Array, above: Array, stiffness: Array, constants: Constants) -> np.float32:
    px, py, py_above, kappa, z = here[PX], here[PY], above[PY], here[KAPPA], here[Z]
    for left in range(len(px) - 2):
        j = left + 1
        x, y = px[j] + px[left], py[j] + py_above[j]  # Twice the averages of (4.3).
        stiffness[j] = constants.tau_b * math.sqrt(x * x + y * y)
        z[j] = stiffness[j] * kappa[j]
    # Floats of one sign order as their bits do, and a maximum of integers vectorises.
    bits, largest = stiffness.view(np.int32), np.int32(0)
    for left in range(len(px) - 2):
        largest = max(largest, bits[left + 1])
    return np.int32(largest).view(np.float32)


@kernel
def _project(strip: Array, scratch: Array, totals: Array, periodic: bool, constants: Constants) -> None:
    """λ += ∇z / γ, then the projection (3.23), and div p for the u-step."""
    last = len(strip) - 1
    theta, gamma, moving = scratch[0], scratch[1], scratch[2]
    for i in range(1, last + 1):
        here = strip[i]
        _turn_row(here, strip[min(i + 1, last)], theta, gamma, moving, constants)
        for _ in range(THETA_STEPS):
            if not _theta_row(here, theta, gamma, moving):
                break
        _nearest_row(here, theta, gamma)
        fill_flux_ghost(here[PX])
        fill_flux_ghost(here[LX])
        px, py, py_above, div_p = here[PX], here[PY], strip[i - 1, PY], here[DIV]
        for left in range(len(px) - 2):
            j = left + 1
            div_p[j] = px[j] - px[left] + py[j] - py_above[j]


@kernel
def _turn_row(
    here: Array, below: Array, theta: Array, gamma: Array, moving: Array, constants: Constants
) -> None:
    px, py, lx, ly, z, z_below = here[PX], here[PY], here[LX], here[LY], here[Z], below[Z]
    inverse_gamma = ONE / constants.gamma
    for left in range(len(z) - 2):
        j = left + 1
        lx[j] += (z[j + 1] - z[j]) * inverse_gamma
        ly[j] += (z_below[j] - z[j]) * inverse_gamma
    for left in range(len(z) - 2):
        j = left + 1
        square = px[j] * px[j] + py[j] * py[j]
        theta[j], gamma[j], moving[j] = math.sqrt(square), max(square, constants.gamma), ONE


@kernel
def _theta_row(here: Array, theta: Array, gamma: Array, moving: Array) -> bool:
    """One step of the fixed point (3.37) for the pixels that still move. Returns whether any does."""
    px, py, lx, ly = here[PX], here[PY], here[LX], here[LY]
    unsettled = False
    for left in range(len(px) - 2):
        j = left + 1
        x, y = theta[j] * px[j] + gamma[j] * lx[j], theta[j] * py[j] + gamma[j] * ly[j]
        new = max((px[j] * x + py[j] * y) / math.sqrt(x * x + y * y + TINY), ZERO)
        change = moving[j] * (new - theta[j])
        theta[j] += change
        moving[j] = ONE if abs(change) > THETA_TOL else ZERO
        unsettled |= abs(change) > THETA_TOL
    return unsettled


@kernel
def _nearest_row(here: Array, theta: Array, gamma: Array) -> None:
    """The nearer of the flat pair (0, λ clipped to the disc) and the edge pair (θμ, μ)."""
    px, py, lx, ly = here[PX], here[PY], here[LX], here[LY]
    for left in range(len(px) - 2):
        j = left + 1
        x, y = theta[j] * px[j] + gamma[j] * lx[j], theta[j] * py[j] + gamma[j] * ly[j]
        scale = ONE / math.sqrt(x * x + y * y + TINY)
        mx, my = x * scale, y * scale
        length = math.sqrt(lx[j] * lx[j] + ly[j] * ly[j])
        excess = max(length - ONE, ZERO)
        # Both distances leave out |p|², which they share.
        to_flat = gamma[j] * excess * excess
        to_edge = theta[j] * (theta[j] - (px[j] * mx + py[j] * my) / HALF) + gamma[j] * (
            (mx - lx[j]) * (mx - lx[j]) + (my - ly[j]) * (my - ly[j])
        )
        edge = to_edge < to_flat
        clip = ONE / (ONE + excess)
        px[j], py[j] = theta[j] * mx if edge else ZERO, theta[j] * my if edge else ZERO
        lx[j], ly[j] = mx if edge else lx[j] * clip, my if edge else ly[j] * clip
