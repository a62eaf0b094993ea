"""How often plain `denoise` ends far behind, or does harm, on random damage from the project's simulator.

python -m benchmarks.failures [DRAWS]
"""

import sys
from collections import defaultdict

import numpy as np

import elastica_cli as elastica
from elastica_cli.metrics import psnr
from training.damage import damaged_scene

# Fitting uses small seeds only.
SEED, SIDE, CEILING = 987_654_321, 160, 48.0
NAMES = {
    None: "None",
    "even": "Additive",
    "photons": "Photons",
    "speckle": "Speckle",
    "camera": "Camera",
    "other": "Other",
}


def scores(index: int) -> tuple[str, list[float], bool]:
    """The damage; the PSNR of the input, the default and the best told option; and whether a note warned."""
    damaged = damaged_scene(np.random.default_rng([SEED, index]), SIDE)
    seen, clean = (
        np.moveaxis(own, 0, 2)
        for own in (damaged.seen, np.where(damaged.margin, damaged.seen, damaged.clean))
    )
    clean = clean.clip(0, 1) if damaged.step else clean
    sigma = min(float(np.std(damaged.noisy - damaged.clean)), 1)
    told = [{"strength": 0.6}, {"strength": 1.6}, {"noise": "impulse"}, {"noise": "speckle"}]
    told += [{"noise": "gaussian", "sigma": min(factor * sigma, 1)} for factor in (1, 2.5)]
    results = [elastica.denoise(seen, range=(0, 1), alpha=False, log=False, **own) for own in ({}, *told)]
    before, default, *others = (
        min(psnr(image, clean), CEILING) for image in (seen, *(own.image for own in results))
    )
    kind = "Impulses, perhaps with other noise" if damaged.impulses.any() else NAMES[damaged.form]
    return kind, [before, default, max(others)], any("--" in note for note in results[0].notes)


def main(draws: int) -> None:
    rows = defaultdict(list)
    for kind, (before, default, told), warned in map(scores, range(draws)):
        behind, harmed = max(told - default, 0), default < before - 0.5
        for name in "All", kind:
            rows[name].append(
                [default - before, behind, behind > 1, behind > 3, harmed, harmed and not warned]
            )
    print(
        "| Damage | Draws | Mean gain | Mean behind | Over 1 dB behind | Over 3 dB | Harmed | With no note |"
    )
    print("|---" * 8 + "|")
    for name, own in sorted(rows.items(), key=lambda item: -len(item[1])):
        means, counts = np.mean(own, axis=0)[:2], np.sum(own, axis=0)[2:]
        print(
            "|",
            " | ".join([name, str(len(own)), *(f"{x:.2f}" for x in means), *(f"{n:.0f}" for n in counts)]),
            "|",
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
