"""Grey crops of an image, at any scale, from the place where its blur shows best."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import scipy
from PIL import Image

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import grow
from elastica_cli.core.quantiles import quantile
from elastica_cli.filters import correlate, gaussian_gradient
from elastica_cli.noise.floor import noise_floor

# The side of a crop unless another is asked for, so that a PSF takes about as long to find in any image.
_CROP_SIDE = 400
# Edges are compared on a copy reduced by this factor, where most blurs are gone,
_REDUCTION = 4
# or to about this side.
_OVERVIEW_SIDE = 512
# Every crop is scaled so that its strong edges have this slope in that copy.
_EDGE_SLOPE = 0.16
# Saturated highlights are left out with this many pixels around them,
_GLARE = 10
# unless more than this fraction is saturated: then it is the paper of a document.
_MAX_SATURATED = 0.15


class Crop(NamedTuple):
    """A crop, with a mean of 0 and edges of a usual strength."""

    # (rows, columns).
    grey: Array
    # False at missing pixels, and around saturated ones.
    usable: Array
    # The standard deviation of the noise in `grey`.
    sigma: float
    # The value that no light has in `grey`.
    black: float


@dataclass(frozen=True, eq=False)
class Crops:
    """One image, from which crops are taken around `centre`, a row and a column."""

    planes: Planes
    # The mean over the channels of the stored values to the power `gamma`.
    grey: Array
    unusable: Array
    # The standard deviation of the noise in the stored values.
    sigma: float
    centre: tuple[float, float]
    gamma: float = 1.0
    # By scale and side, since the searches share them.
    _crops: dict[tuple[float, int], Crop] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, planes: Planes, clipped_from: float, missing: Array | None) -> "Crops":
        """Centre on the place that has the most usable edges in all directions.

        Values from `clipped_from` on are saturated. `missing` is (rows, columns).
        """
        if missing is not None and not missing.all():  # A frame of missing pixels is cut off.
            window = scipy.ndimage.find_objects((~missing).view(np.uint8))[0]
            planes = planes[:, *window]
            missing = missing[window] if missing[window].any() else None

        grey = planes.mean(axis=0)
        unusable = _around_highlights(planes.min(axis=0) >= clipped_from)
        if missing is not None:
            unusable |= grow(missing, 2)
        crops = cls(planes, grey, unusable, noise_floor(grey[None], missing), centre=(0, 0))
        return replace(crops, centre=crops._richest_place())

    def in_linear_light(self, gamma: float) -> "Crops":
        """Return the same places, with the stored values raised to the power `gamma`."""
        if gamma == self.gamma:
            return self
        total = sum(np.maximum(plane, 0) ** np.float32(gamma) for plane in self.planes)
        return replace(self, grey=np.asarray(total / len(self.planes)), gamma=gamma)

    def at(self, scale: float, side: int = _CROP_SIDE) -> Crop:
        """Return up to `side` pixels each way of the image resized by `scale`, which is at most 1."""
        if (scale, side) not in self._crops:
            self._crops[scale, side] = self._normalised_crop(scale, side)
        return self._crops[scale, side]

    def steep_slope(self, degrees: float) -> float:
        """Return the steepest edges' slope a pixel, in a direction anticlockwise from the horizontal."""
        grey, usable = self._cut(1, _CROP_SIDE)
        down, across = gaussian_gradient(grey, 1.5)
        angle = np.radians(degrees)
        slopes = np.abs(across * np.cos(angle) - down * np.sin(angle))
        return float(quantile(slopes * usable, 0.998))

    def _normalised_crop(self, scale: float, side: int) -> Crop:
        grey, usable = self._cut(scale, side)

        coarse_scale = min(scale, 1 / _REDUCTION)
        coarse, coarse_usable = self._cut(coarse_scale, round(side * coarse_scale / scale))
        slopes = np.hypot(*gaussian_gradient(coarse, 0.7))
        if coarse_usable.any():
            slopes = slopes[coarse_usable]
        strong_slope = max(float(quantile(slopes, 0.97)), 0.2 * float(slopes.max()), 1e-9)
        gain = _EDGE_SLOPE / strong_slope

        # Undoing the tone curve multiplies the noise by the curve's slope.
        curve_slope = self.gamma * float(np.sqrt(np.mean(np.abs(coarse) ** (2 - 2 / self.gamma))))
        sigma = self.sigma * curve_slope * scale * gain
        black = np.float32(-gain * grey.mean())
        return Crop(grey * np.float32(gain) + black, usable, sigma, float(black))

    def _richest_place(self) -> tuple[float, float]:
        """Return the row and column where the structure tensor of a crop has the largest determinant."""
        scale = min(1 / _REDUCTION, _OVERVIEW_SIDE / max(self.grey.shape))
        overview, usable = self._cut(scale, _OVERVIEW_SIDE)
        down, across = gaussian_gradient(overview, 0.7)
        # The slope counts, and not its square, so that one strong edge does not outweigh many.
        weight = usable / np.maximum(np.hypot(down, across), 1e-9)
        side = max(round(_CROP_SIDE * scale), 1)
        box = np.zeros(side | 1)  # An even side has one more pixel before its middle than after it.
        box[:side] = 1

        def crop_sum(product: Array) -> Array:
            return correlate(np.pad(weight * product, 1), box, box, "edge")[1:-1, 1:-1]

        determinant = crop_sum(down * down) * crop_sum(across * across) - crop_sum(down * across) ** 2
        row, column = np.unravel_index(np.argmax(determinant), overview.shape)
        return float(row + 0.5) / scale, float(column + 0.5) / scale

    def _cut(self, scale: float, side: int) -> tuple[Array, Array]:
        """Return a resized crop of `grey` as it is, and which of its pixels are usable."""
        rows, height, row_span = _span(self.grey.shape[0], self.centre[0], scale, side)
        columns, width, column_span = _span(self.grey.shape[1], self.centre[1], scale, side)
        box = (0, 0, width, height)
        grey = Image.fromarray(self.grey[row_span, column_span])
        grey = grey.resize((columns, rows), Image.Resampling.BICUBIC, box, reducing_gap=3.0)

        unusable = self.unusable[row_span, column_span]
        if not unusable.any():
            return np.asarray(grey), np.ones((rows, columns), bool)
        marks = Image.fromarray(unusable * np.uint8(255)).resize((columns, rows), Image.Resampling.BOX, box)
        return np.asarray(grey), np.asarray(marks) < 32


def _span(length: int, centre: float, scale: float, side: int) -> tuple[int, float, slice]:
    """Along one axis: a crop's size in its own pixels and in the image's, and where it lies in the image."""
    size = max(min(int(length * scale), side), 1)
    covered = min(size / scale, length)
    start = int(np.clip(centre - covered / 2, 0, length - covered))
    return size, covered, slice(start, start + int(np.ceil(covered)))


def _around_highlights(saturated: Array) -> Array:
    """Return the pixels that saturated highlights spoil, or none if that would leave too little."""
    count = np.count_nonzero(saturated)
    if 0 < count <= _MAX_SATURATED * saturated.size:
        spoilt = grow(saturated, _GLARE)
        if spoilt.mean() <= 0.7:
            return spoilt
    return np.zeros_like(saturated)
