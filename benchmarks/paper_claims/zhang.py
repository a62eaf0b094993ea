"""Zhang, Deng, Zhang and Li: RALM against LALM and LALMn, in §III-A to §III-D."""

from itertools import islice
from typing import Any

import numpy as np

import elastica_cli as elastica
from elastica_cli.metrics import nmad, nrmse, psnr
from elastica_cli.model.data import Squared
from elastica_cli.model.problem import Problem
from elastica_cli.model.regulariser import Regulariser
from elastica_cli.solvers.splitting.ralm import NX, NY
from paper_claims.common import Finding, clean, denoise, iterations, noisy, preset, stepping

SIGMA = 0.1
PRESETS = {"lalm": "lalm-cameraman", "lalmn": "lalmn-exact", "ralm": "ralm-cameraman"}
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


def table_i(image: str, method: str) -> dict[str, Any]:
    a, lam, r1, r2, r3, delta1, delta2, tol = PAPER_TABLE_I[image, method]
    own = {"lam": lam, "r1": r1, "r2": r2, "r3": r3, "delta1": delta1, "delta2": delta2}
    return preset(f"{method}-cameraman", a=a / lam, b=0.01 / lam, tol=tol, parameters=own)


def with_lambda(method: str, lam: float, **changes: Any) -> dict[str, Any]:
    """The paper's a = 1 and b = 0.01, with the data weighted by λ."""
    return preset(PRESETS[method], a=1 / lam, b=0.01 / lam, tol=0, parameters={"lam": lam}, **changes)


def rings(side: int = 128) -> np.ndarray:
    radius = np.hypot(*(np.indices((side, side)) - (side - 1) / 2))
    return np.array([0.9, 0.3, 0.7, 0.1, 0.5])[np.minimum(radius // (side / 9), 4).astype(int)]


def tuning() -> Finding:
    """§III-A: λ is tuned on the rings for 200 iterations, and then kept for the other images.

    The noise has variance 0.01. A cell has the last PSNR, and any earlier peak with its iteration.
    """
    images = {"rings": rings(), **{name: clean(name, 128) for name in ("astronaut", "camera", "shapes")}}

    def scores(truth: np.ndarray, method: str, lam: float) -> np.ndarray:
        settings = with_lambda(method, lam, max_iter=200, range=(0, 1))
        result = elastica.denoise(noisy(truth, SIGMA), reference=truth, log=True, **settings)
        return np.array([row.psnr for row in result.history])

    def tuned(method: str) -> float:
        results = {
            lam: denoise(noisy(rings(), SIGMA), with_lambda(method, lam, max_iter=200))
            for lam in (1, 2, 3, 4, 6, 8, 11, 15)
        }
        return max(results, key=lambda lam: psnr(results[lam].image, rings()))

    weights = {method: tuned(method) for method in PRESETS}
    found = Finding(["ImageFile", *(f"`{method}`, λ={lam}" for method, lam in weights.items())])
    for name, truth in images.items():
        curves, cells = found.panel(name, "PSNR (dB)"), []
        for method, lam in weights.items():
            curve = curves[method] = scores(truth, method, lam)
            peak = f"; {curve.max():.2f} at {curve.argmax()}" if curve.max() > curve[-1] else ""
            cells.append(f"{curve[-1]:.2f}{peak}")
        found.rows.append([name, *cells])
    return found


def normals() -> Finding:
    """§III-B: the mean length of n after 1000 iterations with λ = 8.

    On the rings it should vanish everywhere but at the edges.
    """
    found = Finding(["Method", "Mean length of n", "PSNR"])
    truth = rings()
    image, middle = noisy(truth, SIGMA)[None].astype(np.float32), len(truth) // 2
    lengths = found.panel("The normals", "Mean length of n")
    profiles = found.panel("The middle column", "Grey level", x="Row")
    for method, printed in (("lalm", "near 1"), ("lalmn", "near 0"), ("ralm", "near 0")):
        settings, curve = with_lambda(method, 8), []
        problem = Problem(Squared(image), Regulariser(a=settings["a"], b=settings["b"]))
        for solver in islice(stepping(method, problem, image, **settings["parameters"]), 1001):
            curve.append(np.hypot(solver.strips.get(NX), solver.strips.get(NY)).mean())
        u = solver.image()[0]
        lengths[method], profiles[method] = np.array(curve), u[:, middle]
        found.rows.append([f"`{method}`", f"{curve[-1]:.2f} ({printed})", f"{psnr(u, truth):.2f}"])
    profiles["clean"] = truth[:, middle]
    return found


def consistency() -> Finding:
    """§III-C: whether r₁ changes the result when b = 0, after 1000 iterations on the rings."""
    found = Finding(["Method", "r₁", "Energy", "PSNR", "Largest change of a pixel from r₁ = 50"])
    truth = rings()
    for method in ("ralm", "lalm"):
        first = None
        for r1 in (50, 500, 5000):
            settings = preset(
                PRESETS[method], a=1 / 12, b=0, tol=0, max_iter=1000, parameters={"lam": 12, "r1": r1}
            )
            result = denoise(noisy(truth, SIGMA), settings)
            first = result.image if first is None else first
            change = np.abs(result.image - first).max()
            cells = [f"{result.energy:.2f}", f"{psnr(result.image, truth):.2f}", f"{change:.2g}"]
            found.rows.append([f"`{method}`", r1, *cells])
    return found


def ralm_lalm() -> Finding:
    """Table II: whole samples, with the parameters of Table I, which gives LALM smaller weights than RALM.

    The rows with our defaults keep RALM's weights and tolerance, and leave each method's parameters unset.
    """
    found = Finding(["ImageFile", "Method", "Iterations", "PSNR", "NRMSE", "NMAD"])
    for theirs, name in STAND_INS.items():
        truth = clean(name)
        untuned = table_i(theirs, "ralm") | {"parameters": {}}
        for label, settings, printed in (
            ("`ralm`", table_i(theirs, "ralm"), PAPER_TABLE_II[theirs, "ralm"]),
            ("`lalm`", table_i(theirs, "lalm"), PAPER_TABLE_II[theirs, "lalm"]),
            ("`ralm`, our defaults", untuned, None),
            ("`lalm`, our defaults", untuned | {"method": "lalm"}, None),
        ):
            result = denoise(noisy(truth, SIGMA), settings)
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
            found.rows.append([f"{name} ({theirs})", label, *cells])
    return found
