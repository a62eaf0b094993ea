"""The filters against SciPy's."""

import numpy as np
import pytest
from scipy import ndimage

from elastica_cli import filters

# Some are narrower than the kernels' runs, and some than the filters.
SHAPES = [(1, 1), (3, 5), (40, 7), (2, 32), (19, 33), (3, 30, 77)]


def noise(shape):
    return np.random.default_rng(shape).standard_normal(shape, np.float32)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("border", "mode"), [("symmetric", "reflect"), ("edge", "nearest")])
def test_correlation(shape, border, mode):
    values, down, across = noise(shape), noise((5,)), noise((9,))
    expected = ndimage.correlate1d(ndimage.correlate1d(values, down, -2, mode=mode), across, -1, mode=mode)
    np.testing.assert_allclose(filters.correlate(values, down, across, border), expected, atol=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
def test_means_and_slopes(shape):
    values = noise(shape)
    axes = (-2, -1)
    down, across = filters.gaussian_gradient(values, 1.3)
    for actual, expected in [
        (filters.box_mean(values, 2), ndimage.uniform_filter(values, 5, axes=axes)),
        (filters.gaussian_mean(values, 2.1), ndimage.gaussian_filter(values, 2.1, axes=axes)),
        (down, ndimage.gaussian_filter(values, 1.3, (1, 0), axes=axes)),
        (across, ndimage.gaussian_filter(values, 1.3, (0, 1), axes=axes)),
    ]:
        np.testing.assert_allclose(actual, expected, atol=1e-6)


@pytest.mark.parametrize("shape", [(3, 2, 3), (3, 5, 7), (4, 16, 9)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_mixing(shape, dtype):
    planes = noise(shape).astype(dtype)[:, ::-1]
    matrix = noise((2, shape[0]))
    np.testing.assert_allclose(filters.mix(matrix, planes), np.tensordot(matrix, planes, 1), atol=1e-5)
