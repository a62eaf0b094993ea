import numpy as np
import pytest

from elastica_cli.core.quantiles import median, quantile


@pytest.mark.parametrize("dtype", ["uint8", "float32", "float64"])
@pytest.mark.parametrize("axis", [None, 0, 1, -1])
@pytest.mark.parametrize("fractions", [0, 0.37, 1, [0.02, 0.5, 0.98]])
def test_they_are_numpys_and_leave_the_values_alone(dtype, axis, fractions):
    values = np.random.default_rng(0).uniform(0, 255, (1, 6, 11)).astype(dtype)
    kept = values.copy()
    np.testing.assert_allclose(quantile(values, fractions, axis), np.quantile(values, fractions, axis), 1e-6)
    np.testing.assert_allclose(median(values, axis), np.median(values, axis), 1e-6)
    np.testing.assert_array_equal(values, kept)


def test_no_values_give_nan():
    assert np.isnan(median([]))
