"""The Itoh–Abe step: each pixel in turn solves  β = −τ (E(u + βe) − E(u)) / β.

Along the downhill direction, with t = |β|, that is the root of

    h(t) = t/τ + (E(t) − E(0)) / t.

h(0) is the slope of E, which is negative. No term of E is negative, so h > 0 beyond √(τ E(0)).
Brent and Dekker's method closes that bracket, in all lanes at once.
"""

import math
from typing import NamedTuple

from elastica_cli.core.arrays import Array
from elastica_cli.jit.decorators import inline, kernel
from elastica_cli.jit.lanes import (
    NARROW,
    Lanes,
    any_lane,
    count_from,
    full_like,
    gather,
    rsqrt,
    scatter,
    total,
    where,
)
from elastica_cli.solvers.base import TINY
from elastica_cli.solvers.discrete_gradient.expansion import expansion
from elastica_cli.solvers.discrete_gradient.local_energy import (
    KernelWeights,
    data_change,
    regulariser_terms,
    specialised,
)
from elastica_cli.solvers.discrete_gradient.neighbourhood import Neighbourhood, read_neighbourhood
from elastica_cli.solvers.discrete_gradient.orderings import Schedule

# The most energies in one root search. As many bisections would exhaust float64's 53 bits.
MAX_EVALUATIONS = 60


class Search(NamedTuple):
    """The settings of the root search."""

    tau: float
    tol: float  # A root is found when the drop in energy is within this fraction of β²/τ.
    rounding: float  # The relative error of an energy, or of a pixel's value.
    plain: bool | None  # True for the elastica with the L2 data term, and else None. Each compiles apart.


class Bracket(NamedTuple):
    """The state of Brent's method: the root is between b and c, and a is the point before b."""

    a: Lanes
    b: Lanes
    c: Lanes
    h_a: Lanes
    h_c: Lanes
    step: Lanes
    older_step: Lanes


@kernel
def sweep_tasks(
    u: Array,
    target: Array,
    fidelity: Array,
    schedule: Schedule,
    tasks: tuple[int, int],
    weights: KernelWeights,
    search: Search,
    sums: Array,
) -> None:
    """Move the pixels of a range of tasks. Put each task's Σ β² and drop in energy in its row of `sums`.

    `u` and `target` are (channels, rows, columns), and the data term's weight `fidelity` is (rows, columns).
    """
    weights = specialised(weights, search.plain)
    columns = u.shape[2]
    for task in range(tasks[0], tasks[1]):
        moved = 0.0
        drop = 0.0
        for channel in range(len(u)):
            plane = u[channel]
            target_plane = target[channel]
            for group in range(schedule.tasks[task], schedule.tasks[task + 1]):
                stop = schedule.groups[group + 1]
                for first in range(schedule.groups[group], stop, NARROW):
                    # Spare lanes repeat the group's last pixel, and are left out of the sums.
                    counted = count_from(first) < stop
                    entries = min(count_from(first), stop - 1)
                    run = _run_at(schedule, first, stop, plane.shape)
                    if run:
                        i = full_like(entries, run // columns)
                        j = 3 * count_from(0) + run % columns
                    else:
                        i = gather(schedule.rows, entries)
                        j = gather(schedule.columns, entries)

                    around = read_neighbourhood(plane, target_plane, fidelity, i, j, run, weights.eps)
                    beta, change = _solve(around, weights, search)
                    scatter(plane, i * columns + j, around.value + beta)
                    moved += total(where(counted, beta * beta, 0))
                    drop -= total(where(counted, change, 0))
        sums[task, 0] = moved
        sums[task, 1] = drop


@inline
def _run_at(schedule: Schedule, first: int, stop: int, shape: tuple[int, int]) -> int:
    """Return the `run` of `read_neighbourhood`, for the lanes that start at the schedule's entry `first`.

    A group's pixels are in order and at least three apart, so the first and the last lane tell.
    """
    last = min(first + NARROW, stop) - 1
    row = schedule.rows[first]
    left = schedule.columns[first]
    right = schedule.columns[last]
    evenly_spaced = (
        last - first == NARROW - 1 and schedule.rows[last] == row and right - left == 3 * (NARROW - 1)
    )
    interior = 2 <= row < shape[0] - 2 and left >= 2 and right < shape[1] - 2
    return row * shape[1] + left if evenly_spaced and interior else 0


@inline
def _solve(around: Neighbourhood, weights: KernelWeights, search: Search) -> tuple[Lanes, Lanes]:
    """Return each pixel's β, and the change in energy. A β counts only if E fell by more than rounding."""
    zero = full_like(around.value, 0)
    inverse_tau = 1 / search.tau
    before = regulariser_terms(around, None, weights)
    slope, kink, bend = expansion(around, weights)
    # At a kink that is steeper than the slope, both ways lead uphill, and the pixel stays.
    h_0 = kink - abs(slope)
    searching = h_0 < 0

    # The pixel's terms of E(0) are those of the regulariser, and all that its data term could lose.
    squared_bound = search.tau * (before - data_change(around, -around.misfit, weights)) + TINY
    bound = squared_bound * rsqrt(squared_bound)
    guess = min(_first_guess(around, weights, slope, h_0, inverse_tau + 0.5 * bend), 0.5 * bound)
    # With h = ∞ at the far end, the interpolation is a secant until a true bracket is found.
    bracket = Bracket(zero, guess, bound, h_0, full_like(zero, math.inf), bound, bound)

    rounding_error = search.rounding * before
    taken_beta = zero
    taken_change = zero
    for _ in range(MAX_EVALUATIONS):
        t = bracket.b
        beta = (around.value + where(slope < 0, t, -t)) - around.value  # As it will be stored.
        change = regulariser_terms(around, beta, weights) - before + data_change(around, beta, weights)
        fell = searching & (change < -rounding_error)
        taken_beta = where(fell, beta, taken_beta)
        taken_change = where(fell, change, taken_change)

        dissipation = inverse_tau * beta * beta  # The drop in energy at the root.
        resolution = search.rounding * (abs(around.value) + t)
        searching = searching & (abs(change + dissipation) > search.tol * dissipation + rounding_error)
        searching = searching & (abs(bracket.c - t) > resolution)
        if not any_lane(searching):
            break
        bracket = _brent_step(bracket, (change + dissipation) / t, 0.5 * resolution)
    return taken_beta, taken_change


@inline
def _first_guess(
    around: Neighbourhood, weights: KernelWeights, slope: Lanes, h_0: Lanes, growth: Lanes
) -> Lanes:
    """Return the root of h if the regulariser were quadratic. Up to an L1 kink, h(t) is h_0 + growth t."""
    guess = -h_0 / growth
    if not weights.absolute:
        return guess
    # Past a kink at distance d, h has the further term 2 fidelity (1 − d/t). Many pixels hover by one.
    # Its root then solves growth t² + linear t − constant = 0, here in the form that does not cancel.
    distance = where(slope < 0, -around.misfit, around.misfit)
    linear = h_0 + 2 * around.fidelity
    constant = 2 * around.fidelity * distance
    discriminant = linear * linear + 4 * growth * abs(constant) + TINY
    root = discriminant * rsqrt(discriminant)
    past_kink = where(linear > 0, 2 * constant / (root + linear), (root - linear) / (2 * growth))
    return where((distance > 0) & (distance < guess), past_kink, guess)


@inline
def _brent_step(bracket: Bracket, h_b: Lanes, min_step: Lanes) -> Bracket:
    """Take in h(b), and choose the next b. Brent, Comput. J. 14 (1971), with `where` for each branch."""
    a, b, c, h_a, h_c, step, older_step = bracket
    # If b has crossed the root, a becomes the bracket's other end.
    crossed = (h_b > 0) == (h_c > 0)
    c = where(crossed, a, c)
    h_c = where(crossed, h_a, h_c)
    step = where(crossed, b - a, step)
    older_step = where(crossed, b - a, older_step)

    # b must be the better end. If it is not, it changes places with c, and a takes its old value too.
    swap = abs(h_c) < abs(h_b)
    a = where(swap, b, a)
    b = where(swap, c, b)
    c = where(swap, a, c)
    h_a = where(swap, h_b, h_a)
    h_b = where(swap, h_c, h_b)
    h_c = where(swap, h_a, h_c)

    # Inverse quadratic interpolation. Where a and c coincide, dropping c makes it the secant.
    half = 0.5 * (c - b)
    inverse_h_c = where(a == c, 0, 1 / h_c)
    q = h_a * inverse_h_c
    r = h_b * inverse_h_c
    s = h_b / h_a
    proposal = s * ((b - a) * (r - 1) - 2 * half * q * (q - r)) / ((q - 1) * (r - 1) * (s - 1))

    # Bisect unless it stays in the bracket's near three quarters, and the steps are shrinking.
    promising = (abs(s) < 1) & (proposal * half > 0)
    accepted = promising & (abs(proposal) < min(1.5 * abs(half), 0.5 * abs(older_step)))
    new_step = where(accepted, proposal, half)
    older_step = where(accepted, step, half)
    advance = where(abs(new_step) > min_step, new_step, where(half > 0, min_step, -min_step))
    return Bracket(b, b + advance, c, h_b, h_c, new_step, older_step)
