import numpy as np
import pytest

from elastica_cli.inpainting.texture import refine


@pytest.mark.parametrize("hole_planes", [1, 3])
def test_the_feedback_matches_a_slow_version(hole_planes):
    rng = np.random.default_rng(0)
    filtered, u, residual, filter_input = rng.random((4, 3, 9, 21), np.float32)
    holes = rng.random((hole_planes, 9, 21)) < 0.5
    memory, feedback, momentum = weights = tuple(np.float32([0.6, 2.1, 0.4]))

    new_u = np.where(holes, filtered, u)
    new_residual = memory * residual + (new_u - filtered)
    new_input = new_u + feedback * new_residual + momentum * (new_u - u)
    refine._feed_back(filtered, holes, weights, u, residual, filter_input)
    np.testing.assert_allclose([u, residual, filter_input], [new_u, new_residual, new_input], atol=1e-6)
