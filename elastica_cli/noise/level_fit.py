"""Fitting a noise level function through the variances that were estimated at a few brightnesses, the knots.

Knots are means of blocks, and single pixels reach far beyond them. There the function follows a power of
the light: the first for photon noise, and the second for speckle.
"""

import math

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.quantiles import median
from elastica_cli.noise.features import Scale
from elastica_cli.noise.level_function import EVEN, PHOTONS, SPECKLE, LevelFunction
from elastica_cli.noise.level_table import TabulatedFunction

_POWERS = {"photons": PHOTONS, "speckle": SPECKLE}
# These three are differences in the logarithm of the variance, chosen by the scores of `make scores`.
# A knot that is further off than this is an outlier.
_OUTLIER_ERROR = 0.5
# A fit is clearly better if its mean error is less by this.
_CLEAR_LEAD = 0.05
# Noise this near to that of counts, in which each step between values is one photon, is taken to be that.
_COUNTS_TOLERANCE = 0.3
# At least this fraction of the blocks must agree that the values are counts.
_COUNTS_MAJORITY = 0.6


def fit_level_function(
    knots: Array, variances: Array, fractions: Array, scale: Scale, form: str, origin: float
) -> tuple[LevelFunction, float]:
    """Return the function through the knots' variances, and the variance that its transform leaves.

    `fractions` says how many of the blocks lie near each knot. `form` is one of `network.FORMS`, and
    `origin` is the brightness of the file's value 0.
    """
    logs = np.log(variances)
    if form == "photons" and _are_counts(knots, logs, fractions, scale.step, origin):
        base = LevelFunction.of_photons(scale.step, origin)
        log_factors = np.full_like(logs, math.log(scale.step))
    elif form in _POWERS:
        power, zero = _best_power_law(knots, logs, scale, _POWERS[form], origin)
        factor = float(np.exp(median(logs - power * np.log(knots - zero))))
        law = _speckle_law if power == SPECKLE else _photon_law
        base, log_factors = law(knots, logs, factor, zero, scale.step)
    else:
        base = LevelFunction(EVEN, scale.lowest, scale.step)
        log_factors = logs
    usual = float(median(log_factors))
    nlf = TabulatedFunction.of(base, knots, log_factors - usual, scale.highest)
    return nlf, math.exp(usual) / nlf.span**2


def _are_counts(knots: Array, logs: Array, fractions: Array, step: float, origin: float) -> bool:
    """Whether each step is one photon. The usual blocks tell, since stars raise the knots of the others."""
    logs_of_counts = np.log(step * np.maximum(knots - origin, 1e-9))
    agree = np.abs(logs - logs_of_counts) < _COUNTS_TOLERANCE
    return bool(fractions[agree].sum() > _COUNTS_MAJORITY)


def _photon_law(
    knots: Array, logs: Array, photon: float, zero: float, step: float
) -> tuple[LevelFunction, Array]:
    """Return the law of photon noise, and the logarithm of each knot's factor on it."""
    if abs(math.log(photon / step)) < _COUNTS_TOLERANCE:
        # The values are counts on a pedestal.
        photon = step
        logs = np.log(step * (knots - zero))
    return LevelFunction.of_photons(photon, zero), logs - np.log(knots - zero)


def _speckle_law(
    knots: Array, logs: Array, relative_variance: float, zero: float, step: float
) -> tuple[LevelFunction, Array]:
    """Return the law of speckle, and the logarithm of each knot's factor on it."""
    law = LevelFunction(SPECKLE, zero, toe=max(step, 0.03 * float(knots[0] - zero)))
    log_factors = logs - 2 * np.log(law.lifted(knots))
    # Point targets are bright and have no speckle. They must not bend the table.
    log_factors = np.maximum(log_factors, math.log(relative_variance) - _OUTLIER_ERROR)
    # The logarithm of a gamma variable varies a little more than the variable does.
    return law, log_factors + math.log1p(relative_variance / 2)


def _best_power_law(
    knots: Array, logs: Array, scale: Scale, expected_power: int, origin: float
) -> tuple[int, float]:
    """Return the power and the zero with which (light − zero)^power fits the variances' logarithms best."""
    highest_zero = knots[0] - math.exp(logs[0] / 2) / 20
    no_pedestal = min(origin, highest_zero)
    pedestals = highest_zero - np.geomspace(1e-3, 5, 40) * (knots[-1] - scale.lowest + scale.step)
    # The candidates are speckle, which is a factor on the light and so has no pedestal, and photon noise
    # without a pedestal and with each of many.
    zeros = np.append([no_pedestal, no_pedestal], pedestals)
    powers = np.append(SPECKLE, np.full(len(zeros) - 1, PHOTONS))
    has_pedestal = np.arange(len(zeros)) > 1

    residuals = logs - powers[:, None] * np.log(knots - zeros[:, None])
    errors = np.abs(residuals - median(residuals, axis=1)[:, None])
    mean_errors = np.minimum(errors, _OUTLIER_ERROR).mean(axis=1)
    # A pedestal, or another power than the expected one, has to fit clearly better.
    surprises = has_pedestal.astype(int) + (powers != expected_power)
    best = np.argmin(mean_errors + _CLEAR_LEAD * surprises)
    return int(powers[best]), float(zeros[best])
