"""The kernel for SSIM against the version in NumPy."""

import numpy as np
import pytest

from elastica_cli import metrics
from elastica_cli.restoration import similarity


@pytest.mark.parametrize("shape", [(11, 11), (45, 1100), (60, 37, 3), (7, 30), (30, 7)])
@pytest.mark.parametrize("oddity", [0.5, np.nan, np.inf])
def test_it_is_the_same_measure(shape, oddity):
    rng = np.random.default_rng(0)
    clean = rng.random(shape)
    image = rng.normal(clean, 0.1)
    image[3, 4] = oddity
    assert similarity.ssim(image, clean, 2) == pytest.approx(metrics.ssim(image, clean, 2), abs=1e-12)
