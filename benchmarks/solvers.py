"""Time the named methods' iterations, and their way to the minimum, on a 512×512 grey image.

    python benchmarks/solvers.py [steps] [energy]

One unit is one iteration of `denoise_tv_chambolle` on the same picture in float64.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the command does.

import sys
from functools import cache

import numpy as np
from skimage import restoration
from timing import print_table, sample, seconds

import elastica_cli as elastica
from elastica_cli.jit import threads
from elastica_cli.solvers.catalogue import MAIN_METHODS

NOISY = sample("camera_noisy.png") / 255
WEIGHTS = {"a": 0.05, "b": 0.02, "eps": 1e-4, "sigma": 0.1}


@cache
def unit() -> float:
    return seconds(lambda: restoration.denoise_tv_chambolle(NOISY, 0.07, eps=0, max_num_iter=20)) / 20


@cache
def iteration(method: str, count: int | None = None) -> float:
    """Seconds an iteration, over the first 40, without setting up."""
    settings = {"method": method, "tol": 0, "max_iter": 40, "threads": count, "log": False, **WEIGHTS}
    runs = [elastica.denoise(NOISY, **settings).history for _ in range(3 if method == "dg" else 15)]
    return float(np.median([history[-1].seconds - history[0].seconds for history in runs])) / 40


def steps() -> None:
    print(f"One unit is {1e3 * unit():.3g} ms, with {threads.count()} cores.\n")
    print_table(
        ["An iteration of", "ms", "Units", "Gain over one thread"],
        (
            [
                f"`{name}`",
                1e3 * iteration(name),
                iteration(name) / unit(),
                iteration(name, 1) / iteration(name),
            ]
            for name in ("halm", "ralm", "dgt", "dg-parallel", "dg")
        ),
    )


def energy() -> None:
    """The splitting methods minimise other discretisations, so they level off above the lowest energy."""
    runs = {name: elastica.denoise(NOISY, method=name, **WEIGHTS).history for name in MAIN_METHODS}
    lowest = min(history[-1].energy for history in runs.values())

    def time_to(name: str, excess: float) -> float | str:
        return next(
            (row.seconds / unit() for row in runs[name] if row.energy <= lowest * (1 + excess)), "never"
        )

    print_table(
        [
            "Method",
            "Iterations",
            "Ends above the lowest energy by",
            "Units to within 25%",
            "to 10%",
            "to 1%",
            "to 0.1%",
        ],
        (
            [f"`{name}`", len(history) - 1, f"{100 * (history[-1].energy / lowest - 1):.3f}%"]
            + [time_to(name, excess) for excess in (0.25, 0.1, 0.01, 0.001)]
            for name, history in runs.items()
        ),
    )


PARTS = {"steps": steps, "energy": energy}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(__doc__)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
