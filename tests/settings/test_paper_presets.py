"""The papers' presets, on the task that each one's comment names."""

import re

import numpy as np
import pictures
import pytest
from skimage import data

import elastica_cli as elastica
from elastica_cli.degradation import Damage, degrade
from elastica_cli.settings import config
from elastica_cli.solvers.catalogue import METHODS, solver_class

PRESETS = {name: path for name, path in config.presets().items() if path.parent.name == "papers"}
ROWS, COLUMNS = np.mgrid[:24, :24]
DISC = np.where(np.hypot(ROWS - 11, COLUMNS - 12) < 7, 0.8, 0.3)


def error(picture, clean):
    return np.mean((picture - clean) ** 2)


def test_published_names_stay():
    published = {
        "dg-elastica": "adapt gaussian impulse inpaint",
        "dg-variational": "colour deblur denoise inpaint tvp",
        "dgt": "rof smoothing",
        "halm": "gaussian speckle trv",
        "lalm": "cameraman",
        "ralm": "cameraman",
    }
    assert {f"{paper}-{end}" for paper, ends in published.items() for end in ends.split()} <= PRESETS.keys()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_a_preset_that_stops_as_its_paper_does(method):
    values = config.load(solver_class(method).source.preset).values
    assert values["method"] == method
    assert values.get("tol") == 0 or values["parameters"]["confirm"] is False


def test_on_heavy_noise_ringholms_preset_beats_the_papers_tv():
    clean = data.camera()[96:224, 176:304] / 255  # The crop of benchmarks/papers.py.
    noisy = pictures.noisy(clean, 0.2)
    curved = elastica.denoise(noisy, config="dg-elastica-gaussian", range=(0, 1))
    straight = elastica.denoise(noisy, config="dg-elastica-gaussian", range=(0, 1), a=0.17, b=0)
    assert error(curved.image, clean) < error(straight.image, clean)


@pytest.mark.parametrize("name", PRESETS)
def test_preset_lowers_the_energy_and_the_error(name):
    example = re.search(rf"elastica (\w+) .* --config {name}\n", PRESETS[name].read_text("utf-8"))
    assert example, "The comment must show the command."
    values = config.load(name).values
    # Ringholm's τ is long for the printed weights, so DG takes many sweeps to settle with it.
    limit = 200 if values["method"] in ("dg", "dg-adapt") else 10
    values["max_iter"] = min(values.get("max_iter", limit), limit)
    clean = np.dstack([DISC, 1 - DISC, DISC.T]) if values.get("model") == "colour-tv" else DISC

    if example[1] == "inpaint":
        damaged = degrade(clean, Damage.of({"holes": 0.5}))
        result = elastica.inpaint(damaged.image, damaged.mask, **values)
    elif example[1] == "deblur":
        damaged = degrade(clean, Damage.of({}), psf=values["psf"])
        result = elastica.deblur(damaged.image, **values)
    else:
        damage = {"noise": values["noise"]} if "noise" in values else {"sigma": 0.2}
        damaged = degrade(clean, Damage.of(damage))
        result = elastica.denoise(damaged.image, **values)

    assert result.stages[-1] == values["method"]
    assert values.get("parameters", {}).items() <= result.settings["parameters"].items()
    assert result.energy < result.history[0].energy
    assert error(result.image, clean) < error(damaged.image, clean)
