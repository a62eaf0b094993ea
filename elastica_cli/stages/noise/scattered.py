"""Whether a picture has impulses at all, and where those of random value are.

Impulses fall anywhere, each regardless of the others. The dots of a dither avoid each other, and those of
a drawing, or of noise that was clipped, gather in some parts of the picture.
"""

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.stages.noise.windows import sampled_windows, thin_share

_SAMPLES, _CELLS = 40_000, 4
# Rarer impulses are left to the search for hot and dead pixels.
_LEAST_STUCK, _LEAST_RANDOM = 1e-3, 0.015
# Impulses are judged where the picture is far from their value, if that is this share of it.
_LEAST_AREA = 0.05
# Where fewer than this share of the thin features stand alone, they are dots among strokes.
_ALONE = 0.1
# Neighbours are near within this share of the range, and three deviations of the noise.
_NEAR = 0.04
_OTHERS = np.arange(9) != 4


def stuck_values(planes: Planes, ignore: Array | None) -> list[float]:
    """The values of the picture's salt and pepper: its least, its greatest, both or neither."""
    if min(planes.shape[1:]) < 16:
        return []
    windows = sampled_windows(planes, _SAMPLES)
    ends = float(windows.min()), float(windows.max())
    if ends != (0, 1) and np.isin(windows, ends).all():  # Dots of one grey on another are a texture.
        return []
    own, span, ordered = windows[..., 4], ends[1] - ends[0], np.sort(windows[..., _OTHERS], axis=-1)
    rates, evident = [], []
    for sign, end, middle in zip((-1, 1), ends, (ordered[..., 4], ordered[..., 3]), strict=True):
        alike, others = own == end, np.count_nonzero(windows[..., _OTHERS] == end, axis=-1)
        afar = np.abs(middle - end) >= 0.45 * span
        seen = afar.mean() > _LEAST_AREA
        exposed = (others == 0) & (afar | ~seen)
        rates.append(rate := _even_rate(alike, exposed & _known(ignore, planes)))
        seen &= exposed.sum() > 0.4 * (1 - rate) ** 8 * afar.sum()
        independent = alike[others == 1].sum() >= 0.4 * rate * np.count_nonzero(others == 1) - 2
        # Impulses hit calm areas too, where the ends of strokes do not reach.
        calm = afar & (ordered[..., -1] - ordered[..., 0] < 0.25 * span) & _known(ignore, planes)
        strokes = alike[calm].sum() < 0.25 * rate * calm.sum() - 2
        strokes |= rate < _ALONE * thin_share(windows, sign, 0.45 * span)
        # Other noise that reaches this end from afar more often stops short of it.
        peak = afar & (sign * own > sign * ordered[..., -(sign > 0)])
        short = peak & ~alike & (np.abs(own - end) < 0.25 * span)
        evident.append(seen and independent and not strokes and (peak & alike).sum() > 3 + 2 * short.sum())
    usual = max((rate for rate, sure in zip(rates, evident, strict=True) if sure), default=0.0)
    if usual < _LEAST_STUCK:
        return []
    # Pepper does not stand out of a dark picture, but it is about as common as the salt.
    return [
        end
        for end, rate, sure in zip(ends, rates, evident, strict=True)
        if sure or usual / 2 < rate < 2 * usual
    ]


def has_random_impulses(planes: Planes, ignore: Array | None) -> bool:
    """Whether many pixels have any value at all, amid neighbours that agree."""
    if min(planes.shape[1:]) < 16:
        return False
    windows = sampled_windows(planes, _SAMPLES)
    span, others = float(np.ptp(windows)), windows[..., _OTHERS]
    calm = np.ptp(others, axis=-1) < 0.08 * span
    apart = np.abs(windows[..., 4] - others.mean(axis=-1)) > 0.2 * span
    if calm.mean() < _LEAST_AREA / 2 or _even_rate(apart, calm & _known(ignore, planes)) < _LEAST_RANDOM:
        return False
    return bool(np.ptp(np.quantile(windows[..., 4][calm & apart], (0.3, 0.7))) > 0.15 * span)


def calm_deviation(planes: Planes) -> float:
    """A rough level of the noise between random impulses, as a share of the range."""
    windows = sampled_windows(planes, _SAMPLES)
    twist = windows[..., 0] - windows[..., 1] - windows[..., 3] + windows[..., 4]
    # For Gaussian noise, a quarter of these are under 0.64 deviations.
    return float(np.quantile(np.abs(twist), 0.25) / 0.64 / np.ptp(windows))


def find_loners(planes: Planes, deviation: float) -> Array:
    """True where no more than one neighbour is near in value. A pixel of a line has two."""
    reach, loners = (_NEAR + 3 * deviation) * np.ptp(planes), np.empty(planes.shape, bool)
    rows, columns = planes.shape[1:]
    for plane, own in zip(planes, loners, strict=True):
        padded, near = np.pad(plane, 1, "reflect"), np.zeros(plane.shape, np.uint8)
        for down, across in np.argwhere(_OTHERS.reshape(3, 3)):
            near += np.abs(padded[down : down + rows, across : across + columns] - plane) < reach
        own[:] = near < 2
    return loners


def _known(ignore: Array | None, planes: Planes) -> Array | bool:
    """True for each of the sampled windows whose middle is not to be ignored."""
    return ignore is None or ~sampled_windows(np.broadcast_to(ignore, planes.shape), _SAMPLES)[..., 4]


def _even_rate(hit: Array, exposed: Array) -> float:
    """The share of the exposed samples that are hit, or 0 if parts of the picture are spared."""
    # Impulses may have fallen before bars were added, so the lines outside them all do not count.
    hit = hit & exposed
    rows_hit, columns_hit = (np.flatnonzero(hit.any(axis=(0, axis))) for axis in (2, 1))
    if not len(rows_hit):
        return 0.0
    box = np.s_[:, rows_hit[0] : rows_hit[-1] + 1, columns_hit[0] : columns_hit[-1] + 1]
    if hit[box].size > hit.size / 3:
        hit, exposed = hit[box], exposed[box]
    _, rows, columns = hit.shape
    cell = np.add.outer(np.arange(rows) * _CELLS // rows * _CELLS, np.arange(columns) * _CELLS // columns)
    hits, trials = (np.bincount(cell.ravel(), own.sum(axis=0).ravel()) for own in (hit, exposed))
    rate = float(hits.sum() / max(trials.sum(), 1))
    expected = rate * trials
    spared = hits < 0.6 * expected - 1.5 * np.sqrt(expected)
    return rate if trials[spared].sum() <= 0.2 * trials.sum() else 0.0
