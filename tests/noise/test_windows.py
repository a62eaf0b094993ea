import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from elastica_cli.noise.windows import SHRINK, enlarged, shrunk, windows_at


def test_shrinking_takes_means_and_enlarging_interpolates_them():
    planes = np.random.default_rng(0).random((2, 5 * SHRINK, 7 * SHRINK), np.float32)
    small = shrunk(planes)
    np.testing.assert_allclose(small, planes.reshape(2, 5, SHRINK, 7, SHRINK).mean(axis=(2, 4)), atol=1e-6)

    expected = ndimage.zoom(small, (1, SHRINK, SHRINK), order=1, mode="nearest", grid_mode=True)[:, :-1, :-2]
    np.testing.assert_allclose(enlarged(small, expected.shape), expected, atol=1e-6)


@pytest.mark.parametrize("shape", [(3, 4), (12, 9)])
def test_windows_mirror_the_border(shape):
    plane = np.random.default_rng(0).random(shape)
    rows, columns = np.indices(shape).reshape(2, -1)
    expected = sliding_window_view(np.pad(plane, 2, "reflect"), (5, 5))[rows, columns]
    np.testing.assert_array_equal(windows_at(plane, rows, columns, 2), expected)
