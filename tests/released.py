"""One small run of each named method on each task. As a script, it prints what `released.json` pins."""

import json
from pathlib import Path

import numpy as np
import pictures

import elastica_cli
from elastica_cli.solvers.catalogue import METHODS, solver_class

PINNED = Path(__file__).with_suffix(".json")
SMALL, LARGE = pictures.grey(32), pictures.colour(96)
HOLES = np.hypot(*(np.indices(SMALL.shape) - 15)) < 5


def _counts(photons):
    return np.random.default_rng(0).poisson(photons * LARGE) / photons


def _speckled():
    return LARGE * np.random.default_rng(0).gamma(30, 1 / 30, LARGE.shape)


TASKS = {
    "denoise": lambda **own: elastica_cli.denoise(pictures.noisy(SMALL), **own),
    "inpaint": lambda **own: elastica_cli.inpaint(SMALL, HOLES, **own),
    "deblur": lambda **own: elastica_cli.deblur(pictures.blurred(SMALL)[0], pictures.LOPSIDED, **own),
}
# What comes before and after the solver is the same for every method.
VARIANTS = {
    "refine": lambda **own: elastica_cli.denoise(
        pictures.noisy(LARGE), refine=True, colour="opponent", **own
    ),
    "poisson": lambda **own: elastica_cli.denoise(_counts(40), noise="poisson", **own),
    "speckle": lambda **own: elastica_cli.denoise(_speckled(), noise="speckle", **own),
    "impulse": lambda **own: elastica_cli.denoise(
        np.where(pictures.scattered(SMALL.shape, 0.1), 1, SMALL), noise="impulse", **own
    ),
    "noisy-holes": lambda **own: elastica_cli.inpaint(pictures.noisy(SMALL), HOLES, sigma=0.1, **own),
    "photon-blur": lambda **own: elastica_cli.deblur(_counts(400), "gaussian:1", noise="poisson", **own),
}
RUNS = [f"{method} {task}" for method in METHODS for task in TASKS] + [f"halm {name}" for name in VARIANTS]


def fingerprint(name):
    """The mean of each of 4×4 parts of the result, and of its slopes."""
    method, task = name.split()
    model = solver_class(method).models[0]
    image = (TASKS | VARIANTS)[task](method=method, model=model, max_iter=4, log=False).image
    image = np.atleast_3d(image)
    parts = image.reshape(4, len(image) // 4, 4, -1).mean(axis=(1, 3)).ravel()
    return [
        round(float(value), 6) for value in (*parts, *(np.abs(np.diff(image, axis=k)).mean() for k in (0, 1)))
    ]


if __name__ == "__main__":
    print("{" + ",\n".join(f'"{name}": {json.dumps(fingerprint(name))}' for name in RUNS) + "}")
