"""Rerun the five papers' claims on the sample pictures, and print their figures beside ours.

    python benchmarks/papers.py [CLAIM ...] [--write]

Names that start with PAPER_ hold figures copied from the papers. Everything else is measured.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the command does.

import argparse
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from skimage.restoration import denoise_tv_chambolle
from timing import sample

import elastica_cli as elastica
from elastica_cli.compute import jit
from elastica_cli.metrics import nmad, nrmse, psnr
from elastica_cli.model.data import Absolute, Squared
from elastica_cli.model.problem import Problem
from elastica_cli.model.regulariser import Regulariser
from elastica_cli.settings import config
from elastica_cli.solvers.catalogue import parse_parameters, solver_class

PAGE = Path(__file__).parents[1] / "docs" / "papers.md"

# The first row is the header.
Table = Iterator[Sequence[object]]


def clean(name: str, side: int | None = None) -> np.ndarray:
    """A sample in grey from 0 to 1, or a square of it. The camera's square is around the man's head."""
    picture = np.atleast_3d(sample(f"{name}.png")).mean(axis=2) / 255
    if side is None:
        return picture
    row, column = (160, 240) if name == "camera" else (length // 2 for length in picture.shape)
    return picture[row - side // 2 : row + side // 2, column - side // 2 : column + side // 2]


def noisy(picture: np.ndarray, sigma: float) -> np.ndarray:
    return picture + sigma * np.random.default_rng(0).standard_normal(picture.shape)


def preset(name: str, **changes: Any) -> dict[str, Any]:
    values = config.load(name).values
    return values | changes | {"parameters": values.get("parameters", {}) | changes.get("parameters", {})}


def denoise(picture: np.ndarray, settings: dict[str, Any], log: bool = False) -> elastica.Result:
    return elastica.denoise(picture, range=(0, 1), log=log, **settings)


def iterations(result: elastica.Result) -> str:
    return f"{'' if result.stop_reason == 'converged' else '>'}{result.iterations}"


# Ringholm, Lazić and Schönlieb.

# A method has arrived when its objective is within this share of the reference.
MARGIN = 1e-4
RACE_LIMIT = 4000
# For each ε, each method's iterations and seconds. None is a run that the paper left out.
PaperRace = dict[float, tuple[tuple[int, float] | None, ...]]
PAPER_TABLE_4_1: PaperRace = {
    1e-1: ((30, 8.90), (29, 15.61), (28, 17.39)),
    1e-2: ((32, 9.60), (28, 14.79), (27, 16.54)),
    1e-3: ((38, 12.40), (38, 20.42), (35, 21.67)),
    1e-4: ((59, 16.78), (67, 38.22), (57, 36.62)),
    1e-5: ((216, 47.74), (115, 69.51), (89, 60.20)),
    1e-6: ((1684, 556.11), (180, 115.26), (131, 91.19)),
    1e-7: ((3968, 1071.37), (269, 196.12), (204, 151.71)),
}
PAPER_TABLE_4_2: PaperRace = {
    1e-1: ((23, 21.73), (199, 171.82), (168, 161.73)),
    1e-2: ((59, 29.67), (288, 250.23), (247, 231.56)),
    1e-3: ((146, 46.36), (305, 255.12), (252, 231.50)),
    1e-4: ((401, 229.04), (300, 246.27), (253, 223.21)),
    1e-5: ((1399, 2181.81), (303, 246.90), (292, 257.47)),
    1e-6: ((4000, 18566.24), (303, 242.00), (304, 267.11)),
}
PAPER_TABLE_4_3: PaperRace = {
    1e-1: ((12, 5.16), (23, 12.79), (20, 9.46), (19, 8.61)),
    1e-2: ((27, 14.78), (29, 17.95), (25, 12.72), (24, 11.85)),
    1e-3: ((145, 101.00), (38, 25.16), (32, 17.43), (30, 15.76)),
    1e-4: ((388, 319.57), (96, 73.59), (42, 24.66), (43, 24.71)),
    1e-5: ((1310, 1271.73), (312, 284.49), (68, 43.95), (76, 47.92)),
    1e-6: ((4001, 4621.38), (1018, 1079.10), (119, 83.15), (112, 73.07)),
    1e-7: (None, (2922, 3765.52), (194, 142.05), (181, 116.88)),
}


@dataclass(frozen=True)
class Finish:
    iterations: int
    seconds: float
    excess: float  # Of the objective over the reference, as a share of it.

    @property
    def arrived(self) -> bool:
        return self.excess <= MARGIN

    def __str__(self) -> str:
        return str(self.iterations) if self.arrived else f"{self.excess:+.2%}"


def descent(problem: Problem, method: str, **parameters: Any) -> Iterator[tuple[float, float]]:
    """The objective and the seconds so far, after each step from the noisy picture."""
    start = problem.data.observed.copy()
    solver = solver_class(method)(problem, start, parse_parameters(method, parameters))
    seconds = 0.0
    for _ in range(RACE_LIMIT):
        began = jit.clock()
        solver.step()
        seconds += jit.clock() - began
        yield solver.objective() or problem.energy(solver.image()), seconds


def settled(problem: Problem, **parameters: Any) -> float:
    """The paper's reference: the objective where DG comes to rest."""
    last = math.inf
    for value, _ in islice(descent(problem, "dg", **parameters), 0, None, 20):
        if last - value < 1e-7 * value:
            break
        last = value
    return value


def finish(problem: Problem, reference: float, method: str, **parameters: Any) -> Finish:
    for count, (value, seconds) in enumerate(descent(problem, method, **parameters), 1):
        end = Finish(count, seconds, value / reference - 1)
        if end.arrived:
            break
    return end


def gaussian_problem(eps: float) -> Problem:
    picture = noisy(clean("camera", 64), 0.1)
    return Problem(Squared(picture[None].astype(np.float32)), Regulariser(a=0.05, b=0.02, eps=eps))


def impulse_problem(eps: float) -> Problem:
    picture = clean("camera", 48)
    draw = np.random.default_rng(0).random(picture.shape)
    picture = np.where(draw < 0.25, draw < 0.125, picture)
    return Problem(Absolute(picture[None].astype(np.float32)), Regulariser(a=0.4, b=0.2, eps=eps))


def race(problem_at: Callable[[float], Problem], paper: PaperRace, rivals: list[str], **adapt: Any) -> Table:
    """Iterations to the reference as ε falls, and the last rival's time as a multiple of DG's."""
    own = {"smooth_tv": "ipiano" not in rivals}
    entrants = {rival: {} for rival in rivals} | {"dg": own, "dg-adapt": own | adapt}
    yield ["ε", *(f"`{method}`" for method in entrants), f"Time, `{rivals[-1]}` / `dg`"]
    for eps, printed in paper.items():
        problem = problem_at(eps)
        reference = settled(problem, **own)
        ends = [finish(problem, reference, method, **values) for method, values in entrants.items()]
        cells = [
            f"{end} ({theirs[0] if theirs else 'not run'})" for end, theirs in zip(ends, printed, strict=True)
        ]
        rival, dg = ends[-3:-1]
        ratio = f"{'' if rival.arrived else '>'}{rival.seconds / dg.seconds:.2f}"
        yield [f"1e{math.log10(eps):.0f}", *cells, f"{ratio} ({printed[-3][1] / printed[-2][1]:.2f})"]


def ipiano_gaussian() -> Table:
    return race(gaussian_problem, PAPER_TABLE_4_1, ["ipiano"], rho=0.98)


def ipiano_impulse() -> Table:
    return race(impulse_problem, PAPER_TABLE_4_2, ["ipiano"])


def gradient_methods() -> Table:
    return race(gaussian_problem, PAPER_TABLE_4_3, ["gradient-descent", "heavy-ball"])


def orderings() -> Table:
    """Sweeps until (E − E*) / (E₀ − E*) is under each level, where E* is that ordering's own end."""
    levels = (2, 4, 6, 8)
    yield ["Ordering", *(f"Sweeps to 1e-{level}" for level in levels), "Final energy"]
    problem = gaussian_problem(1e-4)
    first = problem.energy(problem.data.observed)
    for ordering in ("natural", "red-black", "random", "block"):
        energies = np.array([value for value, _ in islice(descent(problem, "dg", ordering=ordering), 1000)])
        error = (energies - energies[-1]) / (first - energies[-1])
        yield [ordering, *(np.argmax(error < 10.0**-level) + 1 for level in levels), f"{energies[-1]:.4f}"]


# Grimm, McLachlan, McLaren, Quispel and Schönlieb.

PAPER_FIGURE_1 = {
    ("dg-gonzalez", 2.5): "about 10",
    ("dg-mean-value", 2.5): "not run",
    ("dg", 2.5): "not run",
    ("gradient-descent", 2.5): "not run",
    ("gradient-descent", 0.4): "never",
    ("gradient-descent", 0.2): "never",
    ("gradient-descent", 0.1): "40",
    ("gradient-descent", 0.01): "200",
}


def long_steps() -> Table:
    yield ["Method", "τ", "Steps to the minimum", "Steps that raised E", "Final E over the minimum"]
    picture = noisy(clean("camera", 128), 0.1)
    settings = preset("dg-variational-denoise")
    least = denoise(picture, settings | {"method": "lagged-diffusivity", "max_iter": 100, "parameters": {}})
    for (method, tau), printed in PAPER_FIGURE_1.items():
        euler = method == "gradient-descent"
        name = "explicit Euler" if euler else f"`{method}`"
        changes = {"method": method, "max_iter": 1000 if euler else 40, "parameters": {"tau": tau}}
        try:
            history = denoise(picture, settings | changes, log=True).history
        except elastica.DivergenceError:
            yield [name, tau, f"blows up ({printed})", "", ""]
            continue
        excess = np.array([row.energy for row in history]) / least.energy - 1
        # A step that is slightly too long passes by the minimum before its oscillation has grown.
        steps = np.flatnonzero(excess >= MARGIN)[-1] + 1 if excess[-1] < MARGIN else "never"
        rises = np.count_nonzero(np.diff(excess) > 1e-7)  # Less is float32's rounding.
        yield [name, tau, f"{steps} ({printed})", f"{rises} of {len(history) - 1}", f"{abs(excess[-1]):.2%}"]


# Deng, Glowinski and Tai.


def dgt_tv() -> Table:
    yield ["Solver", "Iterations", "TV energy", "Over the minimum", "RMS from the minimiser", "PSNR"]
    truth = clean("camera", 256)
    picture = noisy(truth, 20 / 255)
    weight = preset("dgt-rof")["a"]

    def energy(u: np.ndarray) -> float:
        """With forward differences and no ε, which is what Chambolle's algorithm minimises."""
        ux, uy = np.diff(u, axis=1, append=u[:, -1:]), np.diff(u, axis=0, append=u[-1:])
        return float(((u - picture) ** 2).sum() / 2 + weight * np.hypot(ux, uy).sum())

    def row(name: str, count: object, u: np.ndarray) -> list[object]:
        over, distance = energy(u) / energy(exact) - 1, np.sqrt(np.mean((u - exact) ** 2))
        return [name, count, f"{energy(u):.2f}", f"{over:.2%}", f"{distance:.4f}", f"{psnr(u, truth):.2f}"]

    exact = denoise_tv_chambolle(picture, weight, eps=0, max_num_iter=3000)
    yield row("Chambolle, from scikit-image", 3000, exact)
    for tau in (0.1, 0.01):
        # Neumann borders, as Chambolle's.
        result = denoise(picture, preset("dgt-rof", parameters={"tau": tau, "border": "neumann"}))
        yield row(f"`dgt`, τ = {tau}", iterations(result), result.image)


# Liu, Sun, Tai, Wang and Chang.

# DGT's and HALM's iterations, seconds and PSNR, from Tables 5.1 and 5.2, by the picture of ours
# that stands in.
PAPER_TABLE_5_2 = {
    ("shapes", 128, "#5"): ((287, 2.3686, 35.57), (133, 0.4714, 38.09)),
    ("astronaut", 256, "#6"): ((357, 8.9341, 33.16), (184, 2.6032, 33.10)),
    ("camera", 512, "#7"): ((256, 38.7484, 31.04), (125, 8.4747, 31.31)),
}


def halm_dgt() -> Table:
    yield ["Picture", "Method", "Iterations", "PSNR", "Time / HALM's"]
    halm = preset("halm-gaussian", max_iter=2000)
    dgt = preset("dgt-smoothing", **{key: halm[key] for key in ("a", "b", "tol", "max_iter")})
    for (name, side, theirs), printed in PAPER_TABLE_5_2.items():
        truth = clean(name) if side == 512 else clean(name, side)
        results = [denoise(noisy(truth, math.sqrt(0.0015)), settings) for settings in (dgt, halm)]
        for method, result, (count, seconds, quality) in zip(("dgt", "halm"), results, printed, strict=True):
            ratio = result.history[-1].seconds / results[1].history[-1].seconds
            yield [
                f"{name}, {side}×{side} ({theirs})",
                f"`{method}`",
                f"{iterations(result)} ({count})",
                f"{psnr(result.image, truth):.2f} ({quality:.2f})",
                f"{ratio:.1f} ({seconds / printed[1][1]:.1f})",
            ]


# Zhang, Deng, Zhang and Li.

# a, λ, r₁, r₂, r₃, δ₁, δ₂ and tol. Every row has b = 0.01 and γ = 1e-5.
PAPER_TABLE_I = {
    ("cameraman", "ralm"): (1, 11.6, 50, 1, 2, 0.05, 0.01, 5e-5),
    ("cameraman", "lalm"): (1, 15, 150, 1, 1.5, 0.05, 0.003, 5e-5),
    ("lena", "ralm"): (1, 12.5, 50, 1, 2, 0.05, 0.01, 9e-5),
    ("lena", "lalm"): (1, 15, 200, 5, 1.2, 0.01, 0.02, 9e-5),
    ("peppers", "ralm"): (1, 13, 50, 1, 2, 0.05, 0.01, 2e-4),
    ("peppers", "lalm"): (2, 32, 200, 2, 1.5, 0.01, 0.01, 2e-4),
}
# Iterations, PSNR, NRMSE and NMAD.
PAPER_TABLE_II = {
    ("cameraman", "ralm"): (192, 29.4845, 0.0191, 0.0487),
    ("cameraman", "lalm"): (712, 29.0483, 0.0211, 0.0506),
    ("lena", "ralm"): (115, 29.6942, 0.0305, 0.0463),
    ("lena", "lalm"): (590, 29.3617, 0.0329, 0.0488),
    ("peppers", "ralm"): (69, 31.1161, 0.0199, 0.0433),
    ("peppers", "lalm"): (215, 30.2318, 0.0243, 0.0468),
}
STAND_INS = {"cameraman": "camera", "lena": "astronaut", "peppers": "coffee"}


def table_i(picture: str, method: str) -> dict[str, Any]:
    a, lam, r1, r2, r3, delta1, delta2, tol = PAPER_TABLE_I[picture, method]
    own = {"lam": lam, "r1": r1, "r2": r2, "r3": r3, "delta1": delta1, "delta2": delta2}
    return preset(f"{method}-cameraman", a=a / lam, b=0.01 / lam, tol=tol, parameters=own)


def ralm_lalm() -> Table:
    yield ["Picture", "Method", "Iterations", "PSNR", "NRMSE", "NMAD"]
    for theirs, name in STAND_INS.items():
        truth = clean(name)
        untuned = table_i(theirs, "ralm") | {"parameters": {}}
        for label, settings, printed in (
            ("`ralm`", table_i(theirs, "ralm"), PAPER_TABLE_II[theirs, "ralm"]),
            ("`lalm`", table_i(theirs, "lalm"), PAPER_TABLE_II[theirs, "lalm"]),
            ("`ralm`, our defaults", untuned, None),
            ("`lalm`, our defaults", untuned | {"method": "lalm"}, None),
        ):
            result = denoise(noisy(truth, 0.1), settings)
            u = result.image
            cells = [
                iterations(result),
                f"{psnr(u, truth):.2f}",
                f"{nrmse(u, truth):.4f}",
                f"{nmad(u, truth):.4f}",
            ]
            if printed:
                forms = ("d", ".2f", ".4f", ".4f")
                cells = [f"{c} ({p:{form}})" for c, p, form in zip(cells, printed, forms, strict=True)]
            yield [f"{name} ({theirs})", label, *cells]


def consistency() -> Table:
    yield ["Method", "r₁", "Energy", "PSNR", "Largest change of a pixel from r₁ = 50"]
    truth = clean("shapes")
    for method in ("ralm", "lalm"):
        first = None
        for r1 in (50, 500, 5000):
            settings = preset(
                f"{method}-cameraman", a=1 / 12, b=0, tol=0, max_iter=1000, parameters={"lam": 12, "r1": r1}
            )
            result = denoise(noisy(truth, 0.1), settings)
            first = result.image if first is None else first
            change = np.abs(result.image - first).max()
            yield [
                f"`{method}`",
                r1,
                f"{result.energy:.2f}",
                f"{psnr(result.image, truth):.2f}",
                f"{change:.2g}",
            ]


CLAIMS: dict[str, Callable[[], Table]] = {
    claim.__name__.replace("_", "-"): claim
    for claim in (
        ipiano_gaussian,
        ipiano_impulse,
        gradient_methods,
        orderings,
        long_steps,
        dgt_tv,
        halm_dgt,
        ralm_lalm,
        consistency,
    )
}


def markdown(table: Table) -> str:
    header, *rows = ("| " + " | ".join(map(str, row)) + " |\n" for row in table)
    return "".join([header, "|---" * (header.count(" | ") + 1) + "|\n", *rows])


def write(name: str, table: str) -> None:
    between = rf"(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)"
    page, found = re.subn(between, lambda _: f"\n{table}\n", PAGE.read_text("utf-8"), flags=re.DOTALL)
    if found != 1:
        raise SystemExit(f"{PAGE} needs one pair of <!-- {name} --> and <!-- /{name} --> lines.")
    PAGE.write_text(page, "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("claims", nargs="*", metavar="CLAIM", help=f"{', '.join(CLAIMS)}. By default all.")
    parser.add_argument("--write", action="store_true", help="Replace the tables in docs/papers.md.")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.claims if name not in CLAIMS]:
        parser.error(f"No claim is named {unknown[0]}. Choose from {', '.join(CLAIMS)}.")
    print("The papers' figures are in brackets. docs/papers.md describes each experiment.\n")
    for name in arguments.claims or CLAIMS:
        table = markdown(CLAIMS[name]())
        print(f"## {name}\n\n{table}", flush=True)
        if arguments.write:
            write(name, table)


if __name__ == "__main__":
    main()
