"""Rerun Table 5.3 of the HALM paper, on crops of SIDD: python benchmarks/sidd.py FOLDER

FOLDER holds pairs of NAME_real.png and NAME_mean.png. As in the paper, each colour is denoised alone.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scoring.cases import read
from timing import print_table

import elastica_cli as elastica
from elastica_cli.metrics import psnr, ssim

PAPER = {"dgt": (33.04, 0.8895), "halm": (33.22, 0.8894)}
# The paper does not print its weights. Each picture gets the best of these multiples of the automatic ones.
STRENGTHS = (1, 2, 4, 8, 16)


def rows(pairs: list[tuple[np.ndarray, np.ndarray]]) -> Iterator[list[str]]:
    for method, (decibels, likeness) in PAPER.items():
        scores = np.empty((len(pairs), len(STRENGTHS), 2))
        for (noisy, clean), own in zip(pairs, scores, strict=True):
            for index, strength in enumerate(STRENGTHS):
                image = elastica.denoise(
                    noisy, method=method, strength=strength, range=(0, 1), log=False
                ).image
                own[index] = psnr(image, clean), ssim(image, clean)
        best = scores[np.arange(len(pairs)), scores[..., 0].argmax(axis=1)].mean(axis=0)
        yield [
            f"`{method}`",
            f"{scores[:, 0, 0].mean():.2f}",
            f"{best[0]:.2f} ({decibels})",
            f"{best[1]:.4f} ({likeness})",
        ]


if __name__ == "__main__":
    if len(sys.argv) != 2 or not (paths := sorted(Path(sys.argv[1]).glob("*_real.png"))):
        sys.exit(__doc__)
    pairs = [(read(path), read(path.with_name(path.name.replace("_real", "_mean")))) for path in paths]
    print(f"{len(pairs)} crops, of {np.mean([psnr(*pair) for pair in pairs]):.2f} dB.\n")
    print_table(
        ["Method", "PSNR, automatic weights", "PSNR, best weights", "SSIM, best weights"], rows(pairs)
    )
