"""What the network is shown, and how its answer becomes a correction.

It sees differences only, in units of the noise's standard deviation. So its result does not depend on an
image's offset or scale, and no correction can be much larger than the noise.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.dct import FREQUENCY, SIDE
from elastica_cli.filters import mix
from elastica_cli.jit import threads
from elastica_cli.jit.complex_lanes import from_pairs
from elastica_cli.jit.decorators import as_float32, inline, kernel
from elastica_cli.jit.lanes import Lanes, count_span_from, rsqrt, where
from elastica_cli.jit.patch import ONE_ROW, PATCH, blank, get, height, paste, put, transposed

# The network has three colours. A grey image leaves the two of chroma at zero.
COLOURS = 3
# It works on cells of 2×2 pixels. Each pixel gives, in each colour, the guide's two differences and each
# residual. Each cell ends with how near each channel is to being clipped, and a constant.
_SHARED_FEATURES = COLOURS + 1
# It answers with the correction of each of a cell's pixels, in each colour.
ANSWERS = 4 * COLOURS

# The noise's spectrum is told as its level in rings of DCT frequencies, which end here.
_RING_ENDS = (1.5, 3, 5, 7.5)
_RING_OF_COEFFICIENT = np.digitize(FREQUENCY, _RING_ENDS)
# An edge or a star may be thousands of standard deviations high. It is shown as at most this.
_HIGHEST = np.float32(300)
# Up to about so many it is shown as it is, and beyond that by its root.
_KNEE = 3
_BEND = np.float32(1 / _KNEE**2)
# No correction is larger than so many standard deviations.
_LARGEST_CORRECTION = np.float32(5)
# The pixels in one row of eight cells.
_SIXTEEN = height(2)


@dataclass(frozen=True, eq=False)
class Guidance:
    """An estimate of an image, and the evidence that it has left unexplained."""

    # The estimate, as (channels, rows, columns).
    guide: Planes
    # One or more, each like the guide. They hold noise, and the detail that the guide has lost.
    residuals: tuple[Planes, ...]
    # (rows, columns): the standard deviation of the noise in each residual. It is positive.
    deviation: Array
    # The matrix from the channels to opponent colours.
    colours: Array
    # The noise's variance in each of those colours and each DCT frequency, as (channels, 8, 8), at any scale.
    spectrum: Array
    # Numbers from about 0 to 1, which the network was trained with.
    traits: tuple[float, ...]
    # The values at which the noise was clipped.
    clipped_at: tuple[float, float] = (-math.inf, math.inf)

    @property
    def feature_count(self) -> int:
        """How many numbers describe a cell."""
        return 4 * COLOURS * (2 + len(self.residuals)) + _SHARED_FEATURES

    def mapped(self, change: Callable[[Array], Array]) -> "Guidance":
        """Return the same with every image turned, padded or cropped along its last two axes."""
        return replace(
            self,
            guide=change(self.guide),
            residuals=tuple(change(residual) for residual in self.residuals),
            deviation=change(self.deviation),
        )

    def one_colour(self, colour: int) -> "Guidance":
        """Return one of the opponent colours as a grey image."""
        weights = self.colours[colour].astype(np.float32)
        spectrum = self.spectrum[colour : colour + 1]
        return Guidance(
            guide=np.einsum("c,cij->ij", weights, self.guide)[None],
            residuals=tuple(np.einsum("c,cij->ij", weights, residual)[None] for residual in self.residuals),
            deviation=self.deviation * np.float32(math.sqrt(spectrum.mean() / self.spectrum.mean())),
            colours=np.eye(1),
            spectrum=spectrum,
            traits=self.traits,
        )

    def features(self) -> Array:
        """Return the network's input, as (rows / 2, columns / 2, features).

        The sides must be even, with at least 16 columns, and there must be one channel or three.
        """
        _, rows, columns = self.guide.shape
        assert columns >= 2 * SIDE
        features = np.empty((rows // 2, columns // 2, self.feature_count), np.float32)
        guide = np.ascontiguousarray(self.guide, np.float32)
        mixed = np.empty((1 + len(self.residuals), *guide.shape), np.float32)
        for image, out in zip((guide, *self.residuals), mixed, strict=True):
            mix(self.colours, image, out=out)
        scale = np.ascontiguousarray(1 / self.deviation, np.float32)
        clipped_at = as_float32(*self.clipped_at)

        def describe(band: tuple[int, int]) -> None:
            # What a grey image lacks stays zero.
            scratch = np.zeros((self.feature_count + 2, SIDE), np.float32)
            _describe(guide, mixed, scale, clipped_at, *band, scratch, features)

        threads.parallel_map(describe, threads.bands(rows // 2, 2 * columns))
        return features

    def conditions(self) -> Array:
        """Return the numbers that hold for the whole image: a 1, the shape of the spectrum and the traits."""
        relative = self.spectrum / self.spectrum.mean()
        brightness = relative[0]
        chroma = relative[1:].mean(axis=0) if len(relative) > 1 else np.zeros_like(brightness)
        levels = [
            math.sqrt(spectrum[ring == _RING_OF_COEFFICIENT].mean())
            for spectrum in (brightness, chroma)
            for ring in range(len(_RING_ENDS) + 1)
        ]
        return np.array([1, *np.log1p(levels), *self.traits], np.float32)

    def correction(self, answers: Array) -> Planes:
        """Return what to add to the guide, given the network's (rows / 2, columns / 2, ≥ ANSWERS)."""
        correction = np.empty(self.guide.shape, np.float32)
        _unpack(answers, np.ascontiguousarray(self.deviation, np.float32), correction)
        return mix(np.linalg.inv(self.colours), correction)


@kernel
def _describe(
    guide: Planes,
    mixed: Array,
    scale: Array,
    clipped_at: tuple[np.float32, ...],
    first: int,
    last: int,
    scratch: Array,
    features: Array,
) -> None:
    """Fill in the rows of cells from `first` to `last`, eight cells at a time.

    `mixed` is the guide and then the residuals, in opponent colours. `scale` is one over the standard
    deviation. `scratch` has a row for each feature of the eight cells, and two to work in.
    """
    images, colours, rows, columns = mixed.shape
    _, cells, count = features.shape
    per_colour = images + 1
    per_pixel = COLOURS * per_colour
    first_shared = count - _SHARED_FEATURES
    put(scratch, (count - 1) * SIDE, _compressed(blank(ONE_ROW) + 1))

    for cell_row in range(first, last):
        for run in range(0, cells, SIDE):
            cell = min(run, cells - SIDE)
            for y in range(2):
                row = 2 * cell_row + y
                at = row * columns + 2 * cell
                factor = get(scale, at, _SIXTEEN)
                for colour in range(colours):
                    plane = mixed[0, colour]
                    feature = 2 * y * per_pixel + colour * per_colour
                    here = get(plane, at, _SIXTEEN)
                    for index in range(per_colour):
                        if index == 0:
                            value = get(plane, at + columns * (row + 1 < rows), _SIXTEEN) - here
                        elif index == 1:
                            is_last = count_span_from(2 * cell) == columns - 1
                            value = where(is_last, 0, get(plane, at + 1, _SIXTEEN) - here)
                        else:
                            value = get(mixed[index - 1, colour], at, _SIXTEEN)
                        left, right = _by_parity(_compressed(factor * value), scratch)
                        put(scratch, (feature + index) * SIDE, left)
                        put(scratch, (feature + index + per_pixel) * SIDE, right)

            corners = 2 * (cell_row * columns + cell)
            for channel in range(colours):
                factor = get(scale, corners, _SIXTEEN)
                value = get(guide[channel], corners, _SIXTEEN)
                near_black = _nearness(factor * (value - clipped_at[0]))
                near_white = _nearness(factor * (clipped_at[1] - value))
                left, _ = _by_parity(_compressed(near_white - near_black), scratch)
                put(scratch, (first_shared + channel) * SIDE, left)

            for block in range(0, count, SIDE):
                feature = min(block, count - SIDE)
                by_cell = transposed(get(scratch, feature * SIDE, PATCH))
                paste(features, (cell_row * cells + cell) * count + feature, count, by_cell)


@inline
def _by_parity(pixels: Lanes, scratch: Array) -> tuple[Lanes, Lanes]:
    """Of sixteen pixels, return the left one of each cell, and the right one."""
    at = scratch.size - 2 * SIDE
    put(scratch, at, from_pairs(pixels))
    return get(scratch, at, ONE_ROW), get(scratch, at + SIDE, ONE_ROW)


@inline
def _nearness(distance: Lanes) -> Lanes:
    """1 at a distance of zero or less, falling to 0 within a few standard deviations."""
    distance = max(distance, 0)
    return 1 / (1 + distance * distance)


@inline
def _compressed(values: Lanes) -> Lanes:
    """Leave small values as they are, and let large ones grow as their root."""
    values = min(max(values, -_HIGHEST), _HIGHEST)
    growth = 1 + values * values * _BEND
    return values * rsqrt(growth * rsqrt(growth))


@kernel
def _unpack(answers: Array, deviation: Array, correction: Planes) -> None:
    colours, rows, columns = correction.shape
    for row in range(rows):
        for colour in range(colours):
            for column in range(columns):
                answer = answers[row // 2, column // 2, 4 * colour + 2 * (row % 2) + column % 2]
                answer = min(max(answer, -_LARGEST_CORRECTION), _LARGEST_CORRECTION)
                correction[colour, row, column] = answer * deviation[row, column]
