"""The light outside the frame, on bands, against the same on the whole canvas."""

import numpy as np
import pytest

from elastica_cli.fourier.transforms import filtered
from elastica_cli.model.blur import Blur
from elastica_cli.model.spill import add_spill, bands_of


@pytest.mark.parametrize(("psf_shape", "padding"), [((5, 5), 0), ((1, 9), 0), ((4, 7), 3), ((7, 2), 6)])
def test_the_bands_give_what_the_whole_canvas_does(psf_shape, padding):
    rng = np.random.default_rng(0)
    blur = Blur(rng.dirichlet(np.ones(np.prod(psf_shape))).reshape(psf_shape), (97, 120), padding)
    u = rng.random((2, *blur.canvas_shape), np.float32)
    outside = filtered(u, blur.transfer)
    outside[:, *blur.frame] = 0

    result = np.ones_like(u)
    add_spill(u, bands_of(blur), out=result)
    np.testing.assert_allclose(result, 1 + filtered(outside, blur.transfer.conj()), atol=1e-5)


def test_a_wide_psf_is_left_to_the_whole_canvas():
    assert bands_of(Blur(np.ones((15, 15)) / 225, (40, 40))) is None
