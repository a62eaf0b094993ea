"""Liu, Sun, Tai, Wang and Chang: HALM against DGT, and its parameters and borders, in §5.1 and §5.2."""

import math
from itertools import product

import numpy as np

from elastica_cli.metrics import psnr, ssim
from paper_claims.common import Finding, clean, denoise, iterations, noisy, preset

SIGMA = math.sqrt(0.0015)
# DGT's and HALM's iterations and PSNR, from Tables 5.1 and 5.2, by the image of ours that stands in.
PAPER_TABLE_5_2 = {
    ("shapes", 128, "#5"): ((287, 35.57), (133, 38.09)),
    ("astronaut", 256, "#6"): ((357, 33.16), (184, 33.10)),
    ("camera", 256, "#7"): ((256, 31.04), (125, 31.31)),
}
# PSNR and SSIM.
PAPER_FIGURE_5_5 = {"periodic": (31.76, 0.8866), "neumann": (31.78, 0.8874)}
PAPER_FIGURE_5_6 = {"dgt": (25.27, 0.7358), "halm": (26.07, 0.8194)}
PRESETS = {"dgt": "dgt-smoothing", "halm": "halm-exact"}
WEIGHTS = {"a": 0.015, "b": 0.005}


def quality(image: np.ndarray, truth: np.ndarray, printed: tuple[float, float]) -> list[str]:
    return [f"{psnr(image, truth):.2f} ({printed[0]:.2f})", f"{ssim(image, truth):.4f} ({printed[1]:.4f})"]


def halm_dgt() -> Finding:
    """Tables 5.1 and 5.2: HALM and DGT at the same tolerance.

    The paper prints no weights, so these are those of its §5.4: a = 0.015 and b = 0.005, with noise of
    variance 0.0015.
    """
    found = Finding(["ImageFile", "DGT's iterations", "PSNR", "HALM's iterations", "PSNR"])
    for (name, side, theirs), printed in PAPER_TABLE_5_2.items():
        truth, cells = clean(name, side), []
        for own, (count, decibels) in zip(PRESETS.values(), printed, strict=True):
            result = denoise(noisy(truth, SIGMA), preset(own, **WEIGHTS, max_iter=2000))
            cells += [f"{iterations(result)} ({count})", f"{psnr(result.image, truth):.2f} ({decibels:.2f})"]
        found.rows.append([f"{name}, {side}×{side} ({theirs})", *cells])
    return found


def halm_parameters() -> Finding:
    """Figure 5.4: the penalty α and the step τ, on the shapes at a quarter of their size."""
    found = Finding(["Parameter", "Value", "Iterations", "PSNR"])
    truth = clean("shapes")[::4, ::4]
    for key, symbol, values in (
        ("alpha", "α", (0.1, 0.3, 1, 2, 4, 10)),
        ("tau", "τ", (0.01, 0.1, 0.5, 1, 1.5, 2)),
    ):
        scores = []
        for value in values:
            result = denoise(noisy(truth, SIGMA), preset("halm-exact", **WEIGHTS, parameters={key: value}))
            scores.append(psnr(result.image, truth))
            found.rows.append([symbol, value, iterations(result), f"{scores[-1]:.2f}"])
        found.panel(f"HALM's {symbol}", "PSNR (dB)", x=symbol, log="x")["halm"] = (values, scores)
    return found


def halm_borders() -> Finding:
    """Figure 5.5: periodic against Neumann borders."""
    found = Finding(["Border", "Iterations", "PSNR", "SSIM"])
    truth = clean("astronaut", 256)
    for border, printed in PAPER_FIGURE_5_5.items():
        result = denoise(noisy(truth, SIGMA), preset("halm-exact", **WEIGHTS, parameters={"border": border}))
        found.rows.append([border, iterations(result), *quality(result.image, truth, printed)])
    return found


def halm_binary() -> Finding:
    """Figure 5.6: a disc under noise of variance 0.1.

    The paper tunes each method for PSNR, and so does this, on a coarse grid.
    """
    found = Finding(["Method", "Best setting", "PSNR", "SSIM"])
    truth = (np.hypot(*(np.indices((100, 100)) - 49.5)) < 30).astype(float)
    image = noisy(truth, math.sqrt(0.1))
    for method, key, symbol, values in (
        ("dgt", "tau", "τ", (0.03, 0.1)),
        ("halm", "alpha", "α", (4, 10, 30)),
    ):
        images = {
            f"a = {a}, b = {b}, {symbol} = {value}": denoise(
                image, preset(PRESETS[method], a=a, b=b, max_iter=500, parameters={key: value})
            ).image
            for a, b, value in product((0.2, 0.3, 0.4), (0.05, 0.2), values)
        }
        best = max(images, key=lambda setting: psnr(images[setting], truth))
        found.rows.append([f"`{method}`", best, *quality(images[best], truth, PAPER_FIGURE_5_6[method])])
    return found
