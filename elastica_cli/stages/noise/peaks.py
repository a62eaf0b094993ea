"""How far each value stands out from its neighbours. It picks the values that could be impulses."""

import numpy as np

from elastica_cli.compute.jit import kernel
from elastica_cli.core.arrays import Array


def peak_scores(plane: Array, floor: float) -> Array:
    """The distance to the second nearest of eight neighbours, over their own range plus `floor`.

    It is a rank-ordered difference (Garnett and others, 2005), and zero only amid equal values.
    """
    scores = np.empty(plane.shape, np.float32)
    _score(np.pad(plane.astype(np.float32, copy=False), 1, "reflect"), np.float32(floor), scores)
    return scores


@kernel
def _score(padded: Array, floor: np.float32, scores: Array) -> None:
    for i in range(len(scores)):
        up, row, down, out = padded[i], padded[i + 1], padded[i + 2], scores[i]
        for j in range(len(out)):
            nearest = second = np.float32(np.inf)
            low = high = row[j]
            ring = up[j], up[j + 1], up[j + 2], row[j], row[j + 2], down[j], down[j + 1], down[j + 2]
            for other in ring:
                distance = abs(other - row[j + 1])
                nearest, second = min(nearest, distance), min(second, max(nearest, distance))
                low, high = min(low, other), max(high, other)
            out[j] = (second + np.float32(0.01) * (high - low)) / (np.float32(0.3) * (high - low) + floor)
