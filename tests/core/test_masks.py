import numpy as np
import pytest
from scipy import ndimage

from elastica_cli.core.masks import dilated


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (2, 31, 17)])
@pytest.mark.parametrize("pixels", [0, 1, 2, 6, 50])
def test_dilating_is_a_maximum_filter(shape, pixels):
    values = np.random.default_rng(0).standard_normal(shape)
    for each in (values, values > 2):
        expected = ndimage.maximum_filter(each, 2 * pixels + 1, axes=(-2, -1))
        np.testing.assert_array_equal(dilated(each, pixels), expected)
