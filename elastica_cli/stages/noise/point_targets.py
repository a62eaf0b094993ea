"""Points of light, which a filter of patches takes for noise: stars, and radar's targets amid speckle."""

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import grow
from elastica_cli.stages.noise.description import Noise
from elastica_cli.stages.noise.law import Law, relative_deviation
from elastica_cli.stages.noise.windows import box_mean, windows_at

# The clutter is measured in four boxes of this reach, this far above, below and beside the pixel.
_REACH, _AWAY = 3, 6
# A target is at least this many times as bright as the clutter, and this many deviations of a cube root.
_LEAST_RATIO, _DEVIATIONS = 4.0, 5.0
# A star stands this many deviations above the result at its middle, in its skirt, and in the two together.
_MIDDLE, _SKIRT, _WHOLE = 3.0, 1.0, 5.0
_STAR = np.array([[0.1, 0.3, 0.1], [0.3, 1, 0.3], [0.1, 0.3, 0.1]], np.float32)


def with_stars(smooth: Planes, noisy: Planes, noise: Noise) -> Planes:
    """`smooth`, with the points put back that it has lost and that noise could not have made."""
    lost = noisy - smooth
    brightness = np.einsum("c,cij->ij", noise.colours[0].astype(np.float32), lost)
    gain = np.maximum(noise.gain_at(smooth[:, ::4, ::4], 4), 0.5 * noise.gain.mean()).astype(np.float32)
    brightness /= (
        (noise.channel_sigmas[0] * np.sqrt(gain)).repeat(4, 0).repeat(4, 1)[: lost.shape[1], : lost.shape[2]]
    )
    rows, columns = np.nonzero(brightness > _MIDDLE)
    middle, whole = (
        brightness[rows, columns],
        np.einsum("nij,ij->n", windows_at(brightness, rows, columns, 1), _STAR),
    )
    size = float(np.sum(_STAR**2))
    stars = (whole > _WHOLE * np.sqrt(size)) & (whole - middle > _SKIRT * np.sqrt(size - 1))
    if not stars.any():
        return smooth
    kept = np.zeros(brightness.shape, bool)
    kept[rows[stars], columns[stars]] = True
    return np.where(grow(kept, 1) & (brightness > 1), noisy, smooth)


def set_targets_aside(planes: Planes, law: Law, deviation: float) -> tuple[Planes, Array]:
    """The planes with clutter in place of their targets, and where those are. `deviation` is of the log."""
    logs = law.curve(planes)
    rows, columns = planes.shape[1:]
    means = np.pad(box_mean(logs, _REACH), [(0, 0), (_AWAY, _AWAY), (_AWAY, _AWAY)], "reflect")
    # The brightest of the four keeps the edge of a bright field from passing for targets.
    sides = [
        means[:, y : y + rows, x : x + columns] for y, x in _AWAY * np.array([(0, 1), (2, 1), (1, 0), (1, 2)])
    ]
    # The cube root of a gamma variable is nearly Gaussian (Wilson and Hilferty).
    relative = relative_deviation(deviation)
    rare = 3 * np.log1p(_DEVIATIONS * relative / 3 - relative**2 / 9) + relative**2 / 2
    targets = logs - np.max(sides, axis=0) > max(rare, np.log(_LEAST_RATIO))
    if not targets.any():
        return planes, targets
    return np.where(targets, law.uncurve(np.median(sides, axis=0)), planes), targets
