"""Deng, Glowinski and Tai: DGT without curvature, against a solver for TV."""

import numpy as np
from skimage.restoration import denoise_tv_chambolle

from elastica_cli.metrics import psnr
from paper_claims.common import Finding, clean, denoise, iterations, noisy, preset


def dgt_tv() -> Finding:
    """Figure 2: the preset dgt-rof with Neumann borders, on a 128×128 crop with noise of σ = 20/255."""
    found = Finding(
        ["Solver", "Iterations", "TV energy", "Over the minimum", "RMS from the minimiser", "PSNR"]
    )
    truth = clean("camera", 128)
    image = noisy(truth, 20 / 255)
    weight = preset("dgt-rof")["a"]

    def energy(u: np.ndarray) -> float:
        """With forward differences and no ε, which is what Chambolle's algorithm minimises."""
        ux, uy = np.diff(u, axis=1, append=u[:, -1:]), np.diff(u, axis=0, append=u[-1:])
        return float(((u - image) ** 2).sum() / 2 + weight * np.hypot(ux, uy).sum())

    def row(name: str, count: object, u: np.ndarray) -> list[object]:
        over, distance = energy(u) / energy(exact) - 1, np.sqrt(np.mean((u - exact) ** 2))
        return [name, count, f"{energy(u):.2f}", f"{over:.2%}", f"{distance:.4f}", f"{psnr(u, truth):.2f}"]

    exact = denoise_tv_chambolle(image, weight, eps=0, max_num_iter=3000)
    found.rows.append(row("Chambolle, from scikit-image", 3000, exact))
    for tau in (0.1, 0.01):
        # Neumann borders, as Chambolle's.
        result = denoise(image, preset("dgt-rof", parameters={"tau": tau, "border": "neumann"}))
        found.rows.append(row(f"`dgt`, τ = {tau}", iterations(result), result.image))
    return found
