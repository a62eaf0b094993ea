"""Grimm, McLachlan, McLaren, Quispel and Schönlieb: long implicit steps against explicit Euler."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter

import elastica_cli as elastica
from paper_claims.common import Finding, clean, noisy, preset

MARGIN = 1e-4
# The steps that each method takes to the minimum, with each τ.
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
PAPER_FIGURE_3 = {
    ("dg-gonzalez", 2.5): "10 to 30",
    ("gradient-descent", 0.19): "never",
    ("gradient-descent", 0.175): "never",
    ("gradient-descent", 0.1): "it gets there",
}


def against_euler(restore: Callable[..., elastica.Result], name: str, paper: dict) -> Finding:
    found = Finding(
        ["Method", "τ", "Steps to the minimum", "Steps that raised E", "Final E over the minimum"]
    )
    curves = found.panel(name, "E over the minimum, as a share", x="Step", log="xy")
    settings = preset(name, range=(0, 1))
    mirror = {"mirror": settings["parameters"].get("mirror", False)}
    least = restore(**settings | {"method": "lagged-diffusivity", "max_iter": 100, "parameters": mirror})
    for (method, tau), printed in paper.items():
        euler = method == "gradient-descent"
        label = "explicit Euler" if euler else f"`{method}`"
        try:
            changes = preset(name, method=method, max_iter=1000 if euler else 40, parameters={"tau": tau})
            history = restore(**settings | changes, log=True).history
        except elastica.DivergenceError:
            found.rows.append([label, tau, f"blows up ({printed})", "", ""])
            continue
        excess = np.array([row.energy for row in history]) / least.energy - 1
        curves[f"{label.strip('`')}, τ = {tau}"] = np.maximum(excess, 1e-7)
        # A step that is slightly too long passes by the minimum before its oscillation has grown.
        steps = np.flatnonzero(excess >= MARGIN)[-1] + 1 if excess[-1] < MARGIN else "never"
        rises = f"{np.count_nonzero(np.diff(excess) > 1e-7)} of {len(history) - 1}"  # Less is rounding.
        found.rows.append([label, tau, f"{steps} ({printed})", rises, f"{abs(excess[-1]):.2%}"])
    return found


def long_steps() -> Finding:
    """Figure 1: TV denoising of a 64×64 crop by the preset dg-variational-denoise.

    A run has reached the minimum once it stays within 0.01% of that of lagged diffusivity. The paper names
    no such margin.
    """
    image = noisy(clean("camera", 64), 0.1)
    return against_euler(partial(elastica.denoise, image), "dg-variational-denoise", PAPER_FIGURE_1)


def long_steps_deblur() -> Finding:
    """Figure 3: undoing a 7×7 box blur with mirrored borders, as the preset dg-variational-deblur does."""
    image = uniform_filter(clean("camera", 64), 7, mode="reflect")
    return against_euler(partial(elastica.deblur, image), "dg-variational-deblur", PAPER_FIGURE_3)
