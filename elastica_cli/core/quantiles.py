"""Medians and quantiles of finite values, as NumPy defines them.

NumPy sorts with vector instructions, and so far sooner than it selects. Its own `median` and `quantile` also
have a start-up of their own, which is much of the time for a small image.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def median(values: ArrayLike, axis: int | None = None) -> Any:
    """Return the median of all values, or along an axis."""
    return quantile(values, 0.5, axis)


def quantile(values: ArrayLike, fractions: ArrayLike, axis: int | None = None) -> Any:
    """Return the quantile at one fraction, or those at several along a new first axis. No values give NaN."""
    values = np.asarray(values)
    lines = values.ravel() if axis is None else np.moveaxis(values, axis, -1)
    ordered = np.array(lines, lines.dtype if lines.dtype.kind == "f" else float, order="C")
    ordered.sort()
    ordered = np.moveaxis(ordered, -1, 0)

    def at(fraction: float) -> Any:
        if not len(ordered):
            return np.full(ordered.shape[1:], np.nan)[()]
        index, part = divmod(fraction * (len(ordered) - 1), 1)
        below = ordered[int(index)]
        return below + part * (ordered[int(index) + 1] - below) if part else below

    if np.ndim(fractions) == 0:
        return at(float(fractions))  # type: ignore[arg-type]
    return np.array([at(fraction) for fraction in np.asarray(fractions).tolist()])
