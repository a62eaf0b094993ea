"""Telling a sensor's column offsets from the scene, in the steps from column to column.

The measured steps are d = D o + g + e, where D takes differences of neighbours.

    o   The offsets: a Gaussian process of variance σ², whose neighbours correlate by ρ.
    g   The scene's shading, which changes slowly.
    e   The rest of the scene, and the noise. It has a variance v at each column.

Given σ², ρ, g and v, the offsets' posterior is Gaussian with a tridiagonal precision. Those four are fitted
in turn with it, as in expectation maximisation. v starts from what the image's bands disagree on, and grows
where a step is too large for an offset, as in sparse Bayesian learning (Tipping, 2001). So an edge of the
scene stays an edge, even if it runs the whole height.
"""

from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.quantiles import quantile
from elastica_cli.jit.decorators import kernel

# The constants in this module gave the least error on photographs with simulated offsets.
_ITERATIONS = 6
# A greater correlation would let the offsets take the scene's shading.
_MOST_CORRELATION = 0.6
# The standard deviation, in columns, of the Gaussian that smooths the shading.
_SHADING_WIDTH = 5
# Where the shading is steep it is also less sure. v gains this many times its square.
_SHADING_DOUBT = 2
# The degrees of freedom of e, as a Student's t variable. With fewer, more steps count as edges.
_DEGREES_OF_FREEDOM = 4
# At first, v also has this fraction of the variance of the offsets' steps, so that edges can show.
_INITIAL_SLACK = 0.1
# Keeps the precision finite in an image without noise. It is far under a 16-bit image's rounding.
_LEAST_VARIANCE = 1e-16


class _Posterior(NamedTuple):
    mean: Array
    variance: Array
    # The covariance of each offset with the next.
    covariance: Array


def offsets_from_steps(steps: Array, variances: Array) -> Array:
    """The (columns,) offsets, from (columns − 1,) measured steps and the variance of each one's error."""
    step_variance, correlation = _initial_prior(steps, variances)
    if step_variance <= _LEAST_VARIANCE:
        return np.zeros(len(steps) + 1)
    prior_variance = step_variance / (2 * (1 - correlation))
    # The floor bounds the condition number of the precision.
    variances = variances + 1e-6 * step_variance
    error_variances = variances + _INITIAL_SLACK * step_variance
    shading = np.zeros(len(steps))
    for _ in range(_ITERATIONS):
        offsets = _posterior(steps - shading, error_variances, prior_variance, correlation)
        scene_steps = steps - np.diff(offsets.mean)
        errors = scene_steps - shading
        # How far each error is fixed by the data, from 0 to 1, and not by its prior.
        uncertainty = offsets.variance[1:] + offsets.variance[:-1] - 2 * offsets.covariance
        determined = np.clip(1 - uncertainty / error_variances, 0, 1)

        precisions = 1 / error_variances
        shading = smoothed(scene_steps * precisions, _SHADING_WIDTH) / smoothed(precisions, _SHADING_WIDTH)
        error_variances = (
            variances + errors**2 / (_DEGREES_OF_FREEDOM + determined) + _SHADING_DOUBT * shading**2
        )
        prior_variance = np.mean(offsets.mean**2 + offsets.variance)
        neighbour_product = np.mean(offsets.mean[1:] * offsets.mean[:-1] + offsets.covariance)
        correlation = np.clip(neighbour_product / prior_variance, 0, _MOST_CORRELATION)
    return offsets.mean


def smoothed(values: Array, width: float) -> Array:
    """A row of values under a Gaussian whose standard deviation is `width`, with mirrored ends."""
    reach = round(4 * width)
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return np.convolve(np.pad(values, reach, "symmetric"), window / window.sum(), "valid")


def _initial_prior(steps: Array, variances: Array) -> tuple[float, float]:
    """The variance of the offsets' steps, and ρ. Steps over two columns have 1 + ρ times that variance."""
    fine_steps = steps - smoothed(steps, 8)
    over_one = _robust_variance(fine_steps, variances)
    over_two = _robust_variance(fine_steps[1:] + fine_steps[:-1], variances[1:] + variances[:-1])
    correlation = over_two / (over_one + _LEAST_VARIANCE) - 1
    return over_one, float(np.clip(correlation, 0, _MOST_CORRELATION))


def _robust_variance(values: Array, error_variances: Array) -> float:
    """The mean square of the values, clipped at three standard deviations. Exact ones weigh most."""
    sigma = quantile(np.abs(values), 0.9) / 1.64  # As it would be for a Gaussian.
    weights = 1 / (error_variances + 0.1 * sigma**2 + _LEAST_VARIANCE)
    return float(np.average(np.clip(values, -3 * sigma, 3 * sigma) ** 2, weights=weights))


def _posterior(steps: Array, error_variances: Array, prior_variance: float, correlation: float) -> _Posterior:
    """Solve (Q + Dᵀ V⁻¹ D) o = Dᵀ V⁻¹ d, where Q is the precision of a first-order autoregression."""
    innovation_precision = 1 / (prior_variance * (1 - correlation**2))
    diagonal = np.full(len(steps) + 1, innovation_precision)
    diagonal[1:-1] *= 1 + correlation**2
    diagonal[1:] += 1 / error_variances
    diagonal[:-1] += 1 / error_variances
    off_diagonal = -innovation_precision * correlation - 1 / error_variances

    right_side = -np.diff(steps / error_variances, prepend=0, append=0)

    # Eliminating from both ends leaves each unknown alone, and gives the central diagonals of the inverse.
    pivots, reduced = _eliminated(diagonal, off_diagonal, right_side)
    last_pivots, last_reduced = _eliminated(diagonal[::-1], off_diagonal[::-1], right_side[::-1])
    variance = 1 / (pivots + last_pivots[::-1] - diagonal)
    mean = variance * (reduced + last_reduced[::-1] - right_side)
    return _Posterior(mean, variance, -off_diagonal * variance[1:] / pivots[:-1])


def _eliminated(diagonal: Array, off_diagonal: Array, right_side: Array) -> tuple[Array, Array]:
    """The pivots and the right side that Gaussian elimination leaves of a symmetric tridiagonal system."""
    pivots, off_diagonal, reduced = (np.array(each, float) for each in (diagonal, off_diagonal, right_side))
    _eliminate(pivots, off_diagonal, reduced)
    return pivots, reduced


@kernel
def _eliminate(diagonal: Array, off_diagonal: Array, right_side: Array) -> None:
    for index in range(len(off_diagonal)):
        factor = off_diagonal[index] / diagonal[index]
        diagonal[index + 1] -= factor * off_diagonal[index]
        right_side[index + 1] -= factor * right_side[index]
