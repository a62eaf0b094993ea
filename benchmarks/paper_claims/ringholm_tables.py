"""Ringholm, Lazić and Schönlieb: DG against its rivals, in Tables 4.1 to 4.4."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from typing import Any

import numpy as np

from elastica_cli.metrics import psnr
from elastica_cli.model.data import Absolute, Held, Squared
from elastica_cli.model.problem import Problem
from elastica_cli.model.regulariser import Regulariser
from elastica_cli.solvers.catalogue import parse_parameters, solver_class
from elastica_cli.solvers.driver import solve
from paper_claims.common import Finding, clean, noisy, stepping

# A method has arrived when its objective is within this share of the reference.
MARGIN = 1e-4
LIMIT = 4000
# For each ε, each method's iterations. None is a run that the paper left out.
PaperRace = dict[float, tuple[int | None, ...]]
PAPER_TABLE_4_1: PaperRace = {
    1e-1: (30, 29, 28),
    1e-2: (32, 28, 27),
    1e-3: (38, 38, 35),
    1e-4: (59, 67, 57),
    1e-5: (216, 115, 89),
    1e-6: (1684, 180, 131),
    1e-7: (3968, 269, 204),
}
PAPER_TABLE_4_2: PaperRace = {
    1e-1: (23, 199, 168),
    1e-2: (59, 288, 247),
    1e-3: (146, 305, 252),
    1e-4: (401, 300, 253),
    1e-5: (1399, 303, 292),
    1e-6: (4000, 303, 304),
}
PAPER_TABLE_4_3: PaperRace = {
    1e-1: (12, 23, 20, 19),
    1e-2: (27, 29, 25, 24),
    1e-3: (145, 38, 32, 30),
    1e-4: (388, 96, 42, 43),
    1e-5: (1310, 312, 68, 76),
    1e-6: (4001, 1018, 119, 112),
    1e-7: (None, 2922, 194, 181),
}
# The final energies of iPiano, DG and DG-ADAPT.
PAPER_TABLE_4_4 = {
    "random": (0.012334, 0.012323, 0.012323),
    "black": (0.014892, 0.012324, 0.012324),
    "original": (0.012263, 0.012263, 0.012263),
}

ProblemAt = Callable[[float], Problem]


def gaussian_problem(eps: float, side: int = 64) -> Problem:
    image = noisy(clean("camera", side), 0.1)
    return Problem(Squared(image[None].astype(np.float32)), Regulariser(a=0.05, b=0.02, eps=eps))


def impulse_problem(eps: float) -> Problem:
    image = clean("camera", 48)
    draw = np.random.default_rng(0).random(image.shape)
    image = np.where(draw < 0.25, draw < 0.125, image)
    return Problem(Absolute(image[None].astype(np.float32)), Regulariser(a=0.4, b=0.2, eps=eps))


def objectives(problem: Problem, method: str, **parameters: Any) -> Iterator[float]:
    """The objective at the noisy image, and after each step from it."""
    for solver in islice(stepping(method, problem, problem.data.observed, **parameters), LIMIT + 1):
        yield solver.objective() or problem.energy(solver.image())


def settled(problem: Problem, **parameters: Any) -> float:
    """The paper's reference: the objective where DG comes to rest."""
    last = math.inf
    for value in islice(objectives(problem, "dg", **parameters), 0, None, 20):
        if last - value < 1e-7 * value:
            break
        last = value
    return value


def arrival(values: Iterator[float], reference: float) -> int | str:
    """The iterations that it takes to arrive, or else how far above the reference the last one is."""
    for count, value in enumerate(values):
        if value <= (1 + MARGIN) * reference:
            return count
    return f"{value / reference - 1:+.2%}"


@cache
def best_tau(problem_at: ProblemAt, smooth_tv: bool) -> float:
    """As in the paper, one τ serves every ε: that with which DG arrives soonest at ε = 1e-4."""
    problem = problem_at(1e-4)
    reference, best, fewest = settled(problem, smooth_tv=smooth_tv), math.nan, 200
    for tau in (0.025, 0.035, 0.05, 0.07, 0.1, 0.14, 0.2, 0.28, 0.4, 0.56, 0.8):
        count = arrival(islice(objectives(problem, "dg", tau=tau, smooth_tv=smooth_tv), fewest), reference)
        if isinstance(count, int):
            best, fewest = tau, count
    return best


def race(problem_at: ProblemAt, paper: PaperRace, rivals: list[str], **adapt: Any) -> Finding:
    smooth_tv = "ipiano" not in rivals
    own = {"smooth_tv": smooth_tv, "tau": best_tau(problem_at, smooth_tv)}
    entrants = {rival: {} for rival in rivals} | {"dg": own, "dg-adapt": own | adapt}
    names = [f"`{rival}`" for rival in rivals] + [f"`dg`, τ = {own['tau']}", "`dg-adapt`, from that τ"]
    found = Finding(["ε", *names])
    for eps, printed in paper.items():
        problem = problem_at(eps)
        reference = settled(problem, smooth_tv=smooth_tv)
        ends = [arrival(objectives(problem, name, **values), reference) for name, values in entrants.items()]
        cells = [f"{end} ({theirs or 'not run'})" for end, theirs in zip(ends, printed, strict=True)]
        found.rows.append([f"1e{math.log10(eps):.0f}", *cells])
    return found


def ipiano_gaussian() -> Finding:
    """Table 4.1: a 64×64 crop with Gaussian noise of σ = 0.1, a = 0.05 and b = 0.02.

    A cell counts the iterations until the objective, with no ε in its TV term, is within 0.01% of where DG
    comes to rest. DG keeps the τ that suits it best at ε = 1e-4, and iPiano has our defaults.
    """
    return race(gaussian_problem, PAPER_TABLE_4_1, ["ipiano"], rho=0.98)


def ipiano_impulse() -> Finding:
    """Table 4.2: as Table 4.1, with 25% salt and pepper on a 48×48 crop, a = 0.4 and b = 0.2."""
    return race(impulse_problem, PAPER_TABLE_4_2, ["ipiano"])


def gradient_methods() -> Finding:
    """Table 4.3: as Table 4.1, with ε in every term. A percentage is what is left after 4000 iterations."""
    return race(gaussian_problem, PAPER_TABLE_4_3, ["gradient-descent", "heavy-ball"])


def starting_points() -> Finding:
    """Table 4.4: inpainting 95% of a 48×48 crop with b = 10a, from three starts.

    Each energy is the unsmoothed one, as its excess over DG's from the original image.
    """
    methods = {"ipiano": {}, "dg": {"smooth_tv": False}, "dg-adapt": {"smooth_tv": False}}
    found = Finding(["Start", "Method", "Iterations", "Energy over the best start's", "PSNR"])
    truth, rng = clean("camera", 48)[None].astype(np.float32), np.random.default_rng(0)
    known = rng.random(truth.shape[1:]) >= 0.95
    problem = Problem(Held(truth, known), Regulariser(a=0.04, b=0.4))
    starts = {"random": rng.random(truth.shape, np.float32), "black": 0 * truth, "original": truth}
    runs = {
        (name, method): solve(
            solver_class(method),
            problem,
            np.where(known, truth, start),
            parse_parameters(method, own),
            max_iter=LIMIT,
        )
        for name, start in starts.items()
        for method, own in methods.items()
    }
    best = problem.unsmoothed_energy(runs["original", "dg"].u)
    for (name, method), run in runs.items():
        theirs = PAPER_TABLE_4_4[name][list(methods).index(method)] / PAPER_TABLE_4_4["original"][1] - 1
        count = f"{'>' * (run.stop_reason == 'max_iter')}{len(run.history) - 1}"
        excess = f"{problem.unsmoothed_energy(run.u) / best - 1:+.1%} ({theirs:+.1%})"
        found.rows.append([name, f"`{method}`", count, excess, f"{psnr(run.u[0], truth[0]):.2f}"])
    return found
