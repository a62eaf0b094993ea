"""Ringholm, Lazić and Schönlieb: DG's rates of convergence, in Figures 4.4 to 4.6."""

import math
from itertools import islice, product, takewhile

import numpy as np

from elastica_cli.model.data import Squared
from elastica_cli.model.problem import Problem
from elastica_cli.model.regulariser import Regulariser
from paper_claims.common import Finding, first_under, stepping
from paper_claims.ringholm_tables import best_tau, gaussian_problem, objectives


def gradient_rates() -> Finding:
    """Figure 4.4: a 32×32 crop, with a good τ and with one that is 10,000 times too small.

    The curves are the least ‖∇E‖ so far, as a fraction of the first, from a random start.
    """
    sweeps, tau = 2500, best_tau(gaussian_problem, True)
    found = Finding(["ε", "First τ", "Method", "Sweeps to 1e-2", "Sweeps to 1e-4"])
    for eps, log in ((1e-4, "y"), (1e-7, "xy")):
        problem = gaussian_problem(eps, 32)
        start = np.random.default_rng(0).random(problem.data.observed.shape)
        curves = found.panel(f"ε = {eps:g}", "Least ‖∇E‖ so far, over the first", x="Sweep", log=log)
        for first, method in product((tau, 1e-4 * tau), ("dg", "dg-adapt")):
            steps = islice(stepping(method, problem, start, tau=first), sweeps + 1)
            norms = (problem.gradient_norm(solver.image()) for solver in steps)
            # Further down, a step's gain is lost in the energy's rounding.
            least = np.minimum.accumulate(list(takewhile(lambda norm: norm > 1e-5, norms)))
            least = curves[f"{method}, τ = {first:g}"] = least / least[0]
            counts = [first_under(least, level) for level in (1e-2, 1e-4)]
            found.rows.append([f"1e{math.log10(eps):.0f}", f"{first:g}", f"`{method}`", *counts])
    return found


def orderings() -> Finding:
    """Figure 4.5: the four orderings with one τ, where the paper tunes it for each.

    Sweeps until (E − E*) / (E₀ − E*) is under each level, where E* is that ordering's own end.
    """
    levels = (2, 4, 6, 8)
    found = Finding(["Ordering", *(f"Sweeps to 1e-{level}" for level in levels), "Final energy"])
    curves = found.panel("ε = 0.0001", "(E − E*) / (E₀ − E*)", x="Sweep", log="y")
    problem = gaussian_problem(1e-4)
    for ordering in ("natural", "red-black", "random", "block"):
        energies = np.array(list(islice(objectives(problem, "dg", ordering=ordering), 500)))
        error = (energies - energies[-1]) / (energies[0] - energies[-1])
        curves[ordering] = error[error > 1e-11]
        counts = [first_under(error, 10.0**-level) for level in levels]
        found.rows.append([ordering, *counts, f"{energies[-1]:.4f}"])
    return found


def rate_against_size() -> Finding:
    """Figure 4.6: the final rate against the image's side, which in the paper runs from 32 to 512.

    TV fills the middle of a black square. The paper's spacing h = 1 / side goes into a, ε and τ.
    """
    a, eps, last = 1 / 16, 0.1, None
    found = Finding(["Side", "Sweeps to 1e-10", "Final rate a sweep", "Slower than the size before by"])
    curves = found.panel("TV inpainting of a square", "(E − E*) / (E₀ − E*)", x="Sweep", log="y")
    for side in (8, 16, 32):
        h, known = 1 / side, np.ones((side, side), bool)
        known[side // 4 : -side // 4, side // 4 : -side // 4] = False
        black = np.zeros((1, side, side), np.float32)
        problem = Problem(Squared(black, known), Regulariser(model="tv", a=a / (2 * h), eps=eps * h**2))
        tau = 2 / (3 * (1 + 4 * a / (math.sqrt(eps) * h**2)))  # The remark after Lemma 3.1.
        start = np.random.default_rng(0).random(black.shape) * ~known
        least, first = problem.energy(black), problem.energy(start)
        steps = stepping("dg", problem, start, tau=tau)
        errors = ((problem.energy(s.image()) - least) / (first - least) for s in steps)
        error = curves[f"{side}×{side}"] = np.array(list(takewhile(lambda value: value > 1e-10, errors)))
        tail = np.log(error[error < 1e-7])
        rate = -np.polyfit(np.arange(len(tail)), tail, 1)[0]
        found.rows.append([side, len(error), f"{rate:.2g}", f"{last / rate:.2f} (4)" if last else ""])
        last = rate
    return found
