"""Hot and dead pixels: single values that stand far from all their neighbours.

Light that came through a lens lifts the pixels beside it too, so a star or a glint has a skirt, and a
hot pixel has none. A few glints pass every test, so the fewer plain spikes there are, the more
is asked of each.
"""

from typing import NamedTuple

import numpy as np

from elastica_cli.compute import threads
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.stages.noise.description import Levels
from elastica_cli.stages.noise.level_function import SPECKLE, LevelFunction
from elastica_cli.stages.noise.survey import ChannelGroup
from elastica_cli.stages.noise.windows import sampled_windows, thin_share, windows_at

HOT, DEAD = 1, -1

_BAND = 64
# A peak's score is its height above the second highest neighbour, over the sum of the noise, this share
# of the neighbours' own spread, and this share of the picture's contrast.
_SPREAD, _CONTRAST = 0.35, 0.012
# The score of a plain spike, and the score that is enough where plain spikes are this common.
_PLAIN, _TAIL = 10.0, 0.5
_COMMON, _ENOUGH = (5e-6, 2e-5, 3e-4, 2e-3), (2 * _PLAIN, _PLAIN, 4.0, 2.6)
# A star's four neighbours have at least this share of its height.
_SKIRT = 0.08
# Where fewer than this share of the thin features are spikes, they are dots among fine strokes.
_ALONE = 0.1
# A picture with less than this share of thin features has no strokes to speak of.
_FEW_THIN = 5e-4
# Speckle of less than this deviation makes no black pixels.
_MILD = 0.3

_DISTANCE = np.add.outer(np.arange(-2, 3) ** 2, np.arange(-2, 3) ** 2)


class _Peaks(NamedTuple):
    channel: Array
    row: Array
    column: Array
    height: Array
    score: Array
    # The same with less weight on the noise, whose tail is short where that of texture is long.
    plainness: Array
    # How much more skirt it has than a star must, in units of the doubt about that.
    skirt: Array


def can_show_spikes(part: ChannelGroup, sign: int) -> bool:
    """The dots of a pattern are its drawing. In speckle, a bright point is a target."""
    nlf = part.noise.levels.nlf
    return not part.pattern and (
        nlf.power != SPECKLE or (sign == DEAD and part.noise.sigma * nlf.span < _MILD)
    )


def find_spikes(planes: Planes, part: ChannelGroup, contrast: float, sign: int) -> tuple[Array, ...]:
    """The channels, rows and columns of the `HOT` or the `DEAD` values in a part's channels."""
    levels = part.noise.levels
    scales = np.ones(len(part.channels)) if levels.scales is None else levels.scales
    sigmas = (scales * np.sqrt(part.noise.spectrum.mean())).tolist()

    def search(least: float) -> _Peaks:
        found = threads.spread(
            lambda k: _peaks(planes, part.channels[k], levels, sigmas[k], _CONTRAST * contrast, sign, least),
            range(len(sigmas)),
        )
        return _Peaks(*map(np.concatenate, zip(*found, strict=True)))

    peaks, enough = search(_PLAIN), np.inf
    plain = (peaks.plainness > _PLAIN) & (peaks.skirt < 0)
    if plain.any():
        share = np.count_nonzero(plain) / (len(part.channels) * planes[0].size)
        windows = levels.nlf.enter(sampled_windows(planes, 50_000)[part.channels])
        if thin_share(windows, sign, 0.7 * np.median(peaks.height[plain])) < max(share / _ALONE, _FEW_THIN):
            enough = float(np.interp(np.log(share), np.log(_COMMON), _ENOUGH))
            peaks = search(enough) if enough < _PLAIN else peaks
    # Among stars, a peak that is too faint to show its skirt is a star as well.
    sharp = peaks.score > _ENOUGH[-1]
    stars, bare = (np.count_nonzero(sharp & (side * peaks.skirt > 1)) for side in (1, -1))
    wrong = (peaks.score > enough) & (peaks.skirt < (-1 if sign == HOT and stars > 0.25 * bare else 1))
    return peaks.channel[wrong], peaks.row[wrong], peaks.column[wrong]


def _peaks(
    planes: Planes, channel: int, levels: Levels, sigma: float, floor: float, sign: int, least: float
) -> _Peaks:
    """All that could have a score of `least`."""
    nlf, places, plane = levels.nlf, levels.map, planes[channel]
    calmest = sigma * (places.span[0] ** 0.5 if places else 1)
    quick = least >= _PLAIN
    rows, columns = _standing_out(
        plane, nlf, sign, least * (floor + calmest * (_TAIL if quick else 1)), quick
    )
    windows = sign * nlf.enter(windows_at(plane, rows, columns, 2))
    sigmas = sigma * (np.sqrt(places.at(rows, columns)) if places else np.ones(len(rows)))
    own, near = windows[:, 2, 2], np.sort(windows[:, (_DISTANCE > 0) & (_DISTANCE < 4)], axis=1)
    spread = np.maximum(near[:, -2] - near[:, 1] - 2 * sigmas, 0)
    score = (own - near[:, -2]) / (sigmas + _SPREAD * spread + floor)
    plainness = (own - near[:, -2]) / (_TAIL * sigmas + _SPREAD * spread + floor)
    beside, beyond = (np.median(windows[:, square == _DISTANCE], axis=1) for square in (1, 4))
    skirt = (beside - beyond - _SKIRT * (own - beyond)) / (1.5 * sigmas + 0.3 * spread + 1e-9)
    return _Peaks(np.full(len(rows), channel), rows, columns, own - beside, score, plainness, skirt)


def _standing_out(
    plane: Array, nlf: LevelFunction, sign: int, height: float, quick: bool
) -> tuple[Array, Array]:
    """The pixels this far beyond both neighbours in their row, or unless `quick`, in their column.

    Only this sees every pixel.
    """
    found = []
    for top in range(0, len(plane), _BAND):
        band = nlf.enter(plane[max(top - 1, 0) : top + _BAND + 1])
        marked = np.zeros(band.shape, bool)
        for values, marks in [(band, marked), (band.T, marked.T)][: 2 - quick]:
            steps = values[:, 1:] - values[:, :-1]
            rises, falls = (steps > height, steps < -height)[::sign]
            marks[:, 1:-1] |= rises[:, :-1] & falls[:, 1:]
        found.append(np.flatnonzero(marked[int(top > 0) :][:_BAND]) + top * plane.shape[1])
    return np.divmod(np.concatenate(found), plane.shape[1])
