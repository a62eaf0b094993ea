import blurs
import numpy as np
import pictures
import pytest

from elastica_cli.deblurring.total_variation import HUBER, shrink_edges, total_variation
from elastica_cli.model.blur import Blur
from elastica_cli.noise.solver_space import colour_space


def slopes(u):
    return np.stack([np.roll(u, -1, axis) - u for axis in (-1, -2)])


def divergence(p):
    return p[0] - np.roll(p[0], 1, -1) + p[1] - np.roll(p[1], 1, -2)


def test_the_kernel_matches_a_slow_version():
    random = np.random.default_rng(0)
    u = np.float32(random.normal(size=(7, 21)))
    sums = np.float32(random.normal(size=(2, 7, 21)))

    def shrunk(s):
        return s * (1 - 0.7 / np.maximum(np.hypot(*s), 0.7 + 0.2))

    moved = sums + 1.8 * (slopes(u) - shrunk(sums))
    flux = shrink_edges(u, sums, 1.8, 0.7, 0.2)
    np.testing.assert_allclose(sums, moved, atol=1e-5)
    np.testing.assert_allclose(flux, divergence(2 * shrunk(moved) - moved), atol=1e-5)


@pytest.mark.parametrize("contrast", [1, 0.05])
def test_it_ends_where_the_weighted_and_clipped_energy_is_stationary(contrast):
    seen = np.minimum(pictures.blurred(pictures.colour(36))[0], 0.75).transpose(2, 0, 1) * contrast
    precision = np.float32(np.random.default_rng(0).uniform(0.2, 1, seen.shape[1:]))
    given = blurs.measurements(seen, 0.749 * contrast)._replace(precision=precision)
    blur = Blur(pictures.LOPSIDED, seen.shape[1:], padding=4)
    space = colour_space(3, True)
    weight = 2e-3 * contrast
    u, raised = total_variation(given, blur, space, weight, contrast, 600, True)

    model = space.inverse(blur.apply(u))
    wanted = np.where(given.clipped, np.maximum(model, seen), seen)
    assert (space.inverse(raised) > seen + 0.01 * contrast).any()
    np.testing.assert_allclose(space.inverse(raised), wanted, atol=0.02 * contrast)
    normals = slopes(u) / np.maximum(np.hypot(*slopes(u)), HUBER * contrast)
    gradient = blur.adjoint(precision * (blur.apply(u) - raised)) - weight * divergence(normals)
    assert np.abs(gradient).max() < 0.05 * weight
