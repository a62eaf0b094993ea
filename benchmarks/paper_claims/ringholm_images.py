"""Ringholm, Lazić and Schönlieb: the elastica against TV, in Figures 4.1 to 4.3."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import elastica_cli as elastica
from paper_claims.common import Finding, clean, iterations, noisy

SAMPLES = ("camera", "coffee")
SIDE = 128
# Each figure's PSNR and SSIM for TV and for the elastica.
PAPER_FIGURE_4_1 = {"TV": (25.73, 0.857), "Elastica": (25.96, 0.863)}
PAPER_FIGURE_4_2 = {"TV": (20.94, 0.840), "Elastica": (21.38, 0.860)}
PAPER_FIGURE_4_3 = {"TV": (None, 0.751), "Elastica": (None, 0.890)}

# Damages a clean image. Returns the result, and the public function that restores it.
Damage = Callable[[np.ndarray], tuple[np.ndarray, Callable[..., elastica.Result]]]


def against_tv(
    preset: str, damage: Damage, runs: dict[str, dict[str, Any]], paper: dict[str, tuple[float | None, float]]
) -> Finding:
    """Restore each sample by the preset, with the changes of each run. The first sample is shown."""
    found = Finding(["Image", "Model", "a", "b", "Sweeps", "PSNR", "SSIM"])
    for sample in SAMPLES:
        truth = clean(sample, SIDE)
        damaged, restore = damage(truth)
        found.images.setdefault("Damaged", damaged)
        for name, changes in runs.items():
            result = restore(damaged, config=preset, range=(0, 1), reference=truth, log=False, **changes)
            their_psnr, their_ssim = paper.get(name, (None, None))
            psnr = f"{result.psnr:.2f}" + (f" ({their_psnr:.2f})" if their_psnr else "")
            ssim = f"{result.ssim:.3f}" + (f" ({their_ssim:.3f})" if their_ssim else "")
            weights = [f"{result.settings[key]:g}" for key in ("a", "b")]
            found.rows.append([sample, name, *weights, iterations(result), psnr, ssim])
            found.images.setdefault(name, result.image)
    return found


def impulse_noise() -> Finding:
    """Figure 4.1: salt and pepper on a quarter of the pixels of 128×128 crops."""

    def damage(truth: np.ndarray) -> tuple[np.ndarray, Callable[..., elastica.Result]]:
        draw = np.random.default_rng(0).random(truth.shape)
        return np.where(draw < 0.25, draw < 0.125, truth), elastica.denoise

    runs = {"TV": {"a": 0.8, "b": 0}, "Elastica": {}}
    return against_tv("dg-elastica-impulse", damage, runs, PAPER_FIGURE_4_1)


def gaussian_noise() -> Finding:
    """Figure 4.2: noise of σ = 0.2, with the elastica's weights as corrected and as printed.

    The halved TV weight is what the printed data term, which has no ½, would mean here.
    """

    def damage(truth: np.ndarray) -> tuple[np.ndarray, Callable[..., elastica.Result]]:
        return noisy(truth, 0.2), elastica.denoise

    runs = {
        "TV": {"a": 0.17, "b": 0},
        "Elastica": {},
        "TV, halved": {"a": 0.085, "b": 0},
        "Elastica, as printed": {"a": 0.9, "b": 0.9, "parameters": {"tau": "auto"}},
    }
    return against_tv("dg-elastica-gaussian", damage, runs, PAPER_FIGURE_4_2)


def missing_pixels() -> Finding:
    """Figure 4.3: one pixel in twenty is known."""

    def damage(truth: np.ndarray) -> tuple[np.ndarray, Callable[..., elastica.Result]]:
        holes = np.random.default_rng(0).random(truth.shape) < 0.95
        return np.where(holes, 0, truth), partial(elastica.inpaint, mask=holes)

    runs = {"TV": {"a": 2.5e-7, "b": 0}, "Elastica": {}}
    return against_tv("dg-elastica-inpaint", damage, runs, PAPER_FIGURE_4_3)
