"""Maps of classes, such as land cover or labelled cells, whose values are names and must not be averaged.

Each class is filled as a shape, 1 inside and 0 outside, and a pixel goes to the class that is greatest there.
Images are (rows, columns, channels) in the file's type, so that a value is copied bit for bit.
"""

from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.masks import depth, grow
from elastica_cli.core.tiles import Tile, hole_boxes
from elastica_cli.inpainting.findings import KeptToClasses
from elastica_cli.inpainting.structure.fills import fill_along_edges
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.result import Result
from elastica_cli.settings.settings import Settings

# A large image is judged by evenly spaced rows and columns, of about so many pixels each way.
_SAMPLED_PIXELS = 100_000
# In a map of classes, at least this fraction of the pixels have the value of their neighbour.
_LEAST_FLAT = 0.5
# With over so many values it must be flatter, since a photograph whose pixels were doubled has as much.
_MANY_CLASSES = 32
_LEAST_FLAT_WITH_MANY = 0.8
# A smoothed outline has a pixel on a ramp for every two steps. A map has at most this many for each step.
_MOST_RAMPS = 0.12
# Noise, such as a few photons, has as many steps as shuffled pixels have. A map has at most this fraction.
_MOST_STEPS_OVER_CHANCE = 0.7
# Levels that measure something mostly step to the next level. That tells them from over so many classes.
_FEW_CLASSES = 6
_MOST_NEXT_LEVELS = 0.6
# A hole gets only the values that lie within this many pixels of it.
_NEARBY = 8
# A shape is filled in a window that reaches this far beyond its part of the rim, plus twice the holes' depth.
_MARGIN = 32


def is_class_map(image: Array, unknown: Array) -> bool:
    """Return whether the pixels that are not `unknown`, (rows, columns), are flat areas with hard borders."""
    before, centre, after = _runs_of_three(image, unknown)
    is_step = _differ(centre, after)
    if not is_step.any():
        return False
    if _has_two_values(centre):
        return True
    flat = 1 - is_step.mean()
    if flat < _LEAST_FLAT:
        return False

    rise_in = centre.astype(np.float64) - before
    rise_out = after.astype(np.float64) - centre
    on_ramp = np.sum(rise_in * rise_out, axis=1) > 0
    if np.count_nonzero(on_ramp) > _MOST_RAMPS * np.count_nonzero(is_step):
        return False

    fractions = np.bincount(_distinct(centre)[1]) / len(centre)
    if is_step.mean() > _MOST_STEPS_OVER_CHANCE * (1 - np.sum(fractions**2)):
        return False
    if len(fractions) > _MANY_CLASSES and flat < _LEAST_FLAT_WITH_MANY:
        return False
    are_few = len(fractions) <= _FEW_CLASSES
    return are_few or _to_next_level(centre[is_step], after[is_step]) <= _MOST_NEXT_LEVELS


def with_known_classes(result: Result, copied: Array, observed: Observation, settings: Settings) -> Result:
    """Return the result of an inpainting with only such values in its holes as known pixels nearby have.

    Where a pattern was `copied`, (rows, columns), each pixel takes the value that is nearest to its fill.
    So it does between two classes, where the fill is that of a shape already.
    """
    assert observed.holes is not None
    assert observed.unknown is not None
    image = result.image.copy()
    for box in hole_boxes(observed.holes, 2 * _NEARBY):
        part = Tile.around(box, _MARGIN, observed.shape)
        window = image[part.window]
        holes = part.only_core(observed.holes)
        unknown = observed.unknown[part.window]

        nearby = grow(holes, _NEARBY) & ~unknown
        values, _ = _distinct(window[nearby] if nearby.any() else image[~observed.unknown])
        window[holes] = _nearest(values, window[holes])
        shaped = holes & ~copied[part.window]
        if len(values) > 2 and shaped.any():
            _fill_as_shapes(window, shaped, unknown, with_curves=settings.start == "curves")

    if observed.exact is not None:
        np.copyto(image, result.image, where=observed.exact)
    return replace(result, image=image, findings=[*result.findings, KeptToClasses()])


def _runs_of_three(image: Array, unknown: Array) -> Array:
    """(3, runs, channels): known pixels that follow each other in a row or in a column."""
    sampled = np.s_[:: max(unknown.size // _SAMPLED_PIXELS, 1)]
    runs = []
    for lines, line_unknown in ((image, unknown), (image.swapaxes(0, 1), unknown.T)):
        pixels = lines[sampled]
        known = ~line_unknown[sampled]
        all_known = known[:, :-2] & known[:, 1:-1] & known[:, 2:]
        rows, columns = np.nonzero(all_known)
        firsts = rows * pixels.shape[1] + columns
        runs.append(pixels.reshape(-1, pixels.shape[2]).take(firsts + np.arange(3)[:, None], axis=0))
    return np.concatenate(runs, axis=1)


def _has_two_values(pixels: Array) -> bool:
    """Whether there are only two, as in a dithered scan. `pixels` is (pixels, channels)."""
    is_other = _differ(pixels, pixels[:1])
    return not (is_other & _differ(pixels, pixels[[is_other.argmax()]])).any()


def _differ(pixels: Array, others: Array) -> Array:
    """Whether each of (pixels, channels) differs in any channel. NumPy is slow along so short an axis."""
    return np.any([channel != other for channel, other in zip(pixels.T, others.T, strict=True)], axis=0)


def _to_next_level(first: Array, second: Array) -> float:
    """The fraction of these pairs of pixels in which no channel skips a level that occurs in it."""
    is_next = np.ones(len(first), bool)
    for channel in np.stack([first, second]).transpose(2, 0, 1):
        ranks = np.unique(channel, return_inverse=True)[1].reshape(2, -1)
        is_next &= abs(ranks[0] - ranks[1]) <= 1
    return float(is_next.mean())


def _distinct(pixels: Array) -> tuple[Array, Array]:
    """The distinct rows of (pixels, channels) in order, and each pixel's index among them."""
    labels = np.zeros(len(pixels), np.int64)
    # Channel by channel is many times quicker than sorting rows.
    for channel in pixels.T:
        levels, indices = np.unique(channel, return_inverse=True)
        _, firsts, labels = np.unique(labels * len(levels) + indices, return_index=True, return_inverse=True)
    return pixels[firsts], labels


def _nearest(values: Array, pixels: Array) -> Array:
    """For each row of `pixels`, the nearest row of `values`."""
    nearest = pixels.copy()
    least = np.full(len(pixels), np.inf)
    for value in values:
        distances = np.square(pixels - value.astype(np.float64)).sum(axis=1)
        nearest[distances < least] = value
        least = np.minimum(least, distances)
    return nearest


def _fill_as_shapes(image: Array, holes: Array, unknown: Array, with_curves: bool) -> None:
    """Give each pixel of the holes to the class on their rim whose shape is greatest there."""
    rows, columns = np.nonzero(grow(holes, 1) & ~unknown)
    values, labels = _distinct(image[rows, columns])
    margin = _MARGIN + 2 * depth(holes, 256)
    greatest = np.zeros(holes.shape, np.float32)
    for label, value in enumerate(values):
        class_rows = rows[labels == label]
        class_columns = columns[labels == label]
        box = np.s_[class_rows.min() : class_rows.max() + 1, class_columns.min() : class_columns.max() + 1]
        window = Tile.around(box, margin, holes.shape).window

        shape = (image[window] == value).all(axis=2).astype(np.float32)
        fill_along_edges(unknown[window][None], 1.0, curves=with_curves, out=shape[None])
        wins = holes[window] & (shape > greatest[window])
        greatest[window][wins] = shape[wins]
        image[window][wins] = value
