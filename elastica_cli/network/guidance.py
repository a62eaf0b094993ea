"""What the network is shown, and how its answer becomes a correction.

It sees differences only, in units of the noise's standard deviation. So its result does not depend on an
image's offset or scale, and no correction can be much larger than the noise.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.dct import FREQUENCY
from elastica_cli.filters import mix
from elastica_cli.jit import threads
from elastica_cli.jit.decorators import inline, kernel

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

        The sides must be even, and there must be one channel or three.
        """
        _, rows, columns = self.guide.shape
        features = np.zeros((rows // 2, columns // 2, self.feature_count), np.float32)
        guide = np.ascontiguousarray(self.guide, np.float32)
        mixed_guide = np.ascontiguousarray(mix(self.colours, guide))
        mixed_residuals = np.stack([mix(self.colours, each) for each in self.residuals], dtype=np.float32)
        scale = np.ascontiguousarray(1 / self.deviation, np.float32)
        clipped_at = np.array(self.clipped_at, np.float32)

        def describe(band: tuple[int, int]) -> None:
            _describe(guide, mixed_guide, mixed_residuals, scale, clipped_at, *band, features)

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
    mixed_guide: Planes,
    mixed_residuals: Array,
    scale: Array,
    clipped_at: Array,
    first: int,
    last: int,
    features: Array,
) -> None:
    """Fill in the rows of cells from `first` to `last`. `scale` is one over the standard deviation."""
    for cell_row in range(first, last):
        cells = features[cell_row]
        _describe_pixels(mixed_guide, mixed_residuals, scale, 2 * cell_row, cells)
        _describe_pixels(mixed_guide, mixed_residuals, scale, 2 * cell_row + 1, cells)
        _describe_cells(guide, scale, clipped_at, 2 * cell_row, cells)
        _compress(cells)


@inline
def _describe_pixels(guide: Planes, residuals: Array, scale: Array, row: int, cells: Array) -> None:
    colours, rows, columns = guide.shape
    per_colour = 2 + len(residuals)
    for colour in range(colours):
        here = guide[colour, row]
        below = guide[colour, min(row + 1, rows - 1)]
        for parity in range(2):
            at = np.uintp(((2 * (row % 2) + parity) * COLOURS + colour) * per_colour)
            for cell in range(len(cells)):
                column = np.uintp(2 * cell + parity)
                right = np.uintp(min(2 * cell + parity + 1, columns - 1))
                cells[cell, at] = scale[row, column] * (below[column] - here[column])
                cells[cell, at + np.uintp(1)] = scale[row, column] * (here[right] - here[column])
            for index in range(len(residuals)):
                residual = residuals[index, colour, row]
                for cell in range(len(cells)):
                    column = np.uintp(2 * cell + parity)
                    cells[cell, at + np.uintp(2 + index)] = scale[row, column] * residual[column]


@inline
def _describe_cells(guide: Planes, scale: Array, clipped_at: Array, row: int, cells: Array) -> None:
    first_shared = cells.shape[1] - _SHARED_FEATURES
    for cell in range(len(cells)):
        for channel in range(len(guide)):
            value = guide[channel, row, 2 * cell]
            near_black = _nearness(scale[row, 2 * cell] * (value - clipped_at[0]))
            near_white = _nearness(scale[row, 2 * cell] * (clipped_at[1] - value))
            cells[cell, first_shared + channel] = near_white - near_black
        cells[cell, first_shared + COLOURS] = 1


@inline
def _nearness(distance: np.float32) -> np.float32:
    """1 at a distance of zero or less, falling to 0 within a few standard deviations."""
    distance = max(distance, np.float32(0))
    return np.float32(1) / (np.float32(1) + distance * distance)


@inline
def _compress(cells: Array) -> None:
    """Leave small values as they are, and let large ones grow as their root."""
    values = cells.flat
    for index in range(cells.size):
        value = min(max(values[index], -_HIGHEST), _HIGHEST)
        values[index] = value / np.sqrt(np.sqrt(np.float32(1) + value * value * _BEND))


@kernel
def _unpack(answers: Array, deviation: Array, correction: Planes) -> None:
    colours, rows, columns = correction.shape
    for row in range(rows):
        for colour in range(colours):
            for column in range(columns):
                answer = answers[row // 2, column // 2, 4 * colour + 2 * (row % 2) + column % 2]
                answer = min(max(answer, -_LARGEST_CORRECTION), _LARGEST_CORRECTION)
                correction[colour, row, column] = answer * deviation[row, column]
