import numpy as np
import pytest
from scipy import ndimage

from elastica_cli.model.psf import named
from elastica_cli.stages.deconvolve.blind.judge import RULE
from elastica_cli.stages.deconvolve.blind.ringing import ringing
from elastica_cli.stages.deconvolve.views import Views


@pytest.mark.parametrize("kernel", ["disk:4", "motion:13,30"])
def test_a_kernel_rings_unless_it_is_the_picture_s_own(kernel):
    rng, (y, x) = np.random.default_rng(0), np.indices((160, 160))
    scene = 0.2 + 0.5 * (np.hypot(y - 70, x - 90) < 40) + 0.2 * (x + 2 * y > 330)

    def trial(blur):
        seen = rng.normal(ndimage.convolve(scene, named(blur)), 0.002)
        return ringing(Views.of(np.float32([seen]), np.inf, None).at(1), named(kernel))

    assert trial(kernel) < 1 < RULE.ringing < trial("gaussian:0.8")
