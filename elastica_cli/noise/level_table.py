"""A noise level function of any shape, with its variance-stabilising transform ∫ dx / σ(x) as a table."""

from dataclasses import dataclass, field

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.jit.decorators import kernel
from elastica_cli.noise.level_function import LevelFunction

# The transform is made of this many straight pieces.
_PIECES = 48
# It is integrated over this many even steps, and as many that crowd towards the dark.
_STEPS = 256
# The range of the values is cut into this many even buckets, by which a value finds its piece.
_BUCKETS = 4096


@dataclass(frozen=True)
class TabulatedFunction(LevelFunction):
    """A power of the light, times a factor that is interpolated between knots and constant beyond them."""

    # The corners of the piecewise linear transform, before and after it. Its ends go straight on.
    values: Array = field(default_factory=lambda: np.array([0.0, 1.0]))
    curved: Array = field(default_factory=lambda: np.array([0.0, 1.0]))

    @classmethod
    def of(cls, base: LevelFunction, knots: Array, log_factors: Array, highest: float) -> "TabulatedFunction":
        """Return `base` with a factor on its variance at each knot.

        Values above `highest` have no more noise than it has.
        """
        most_light = max(highest - base.zero, base.toe)
        even_steps = np.linspace(-base.toe, most_light, _STEPS)
        dark_steps = np.geomspace(base.toe / 8, most_light, _STEPS)
        values = base.zero + np.union1d(even_steps, dark_steps)

        # The slope is 1 / σ, and the trapezoid rule integrates it.
        slope = base.lifted(values) ** (-base.power / 2) * np.exp(-np.interp(values, knots, log_factors) / 2)
        curved = np.append(0, np.cumsum(np.diff(values) * (slope[1:] + slope[:-1]) / 2))
        corners = np.linspace(0, curved[-1], _PIECES + 1)
        return cls(base.power, base.zero, base.toe, np.interp(corners, curved, values), corners)

    @property
    def is_constant(self) -> bool:
        """False, since a table is made only where the variance changes."""
        return False

    def curve(self, planes: Planes) -> Planes:
        """Return the transform in its natural units."""
        return _interpolated(planes, self.values, self.curved)

    def uncurve(self, curved: Planes) -> Planes:
        """Undo `curve`."""
        return _interpolated(curved, self.curved, self.values)

    def deviation(self, planes: Planes) -> Array:
        """Return the standard deviation, at each brightness, of noise that has 1 on the stabilised scale."""
        middles = (self.values[1:] + self.values[:-1]) / 2
        inverse_slopes = np.diff(self.values) / np.diff(self.curved)
        return self.span * np.interp(planes, middles, inverse_slopes)

    def ends(self) -> tuple[float, float]:
        """Return the values of `curve` at black and at white."""
        low, high = self.curve(np.array([0.0, 1.0])).tolist()
        return low, high


def _interpolated(points: Array, xs: Array, ys: Array) -> Array:
    """Like `np.interp`, but faster, in single precision, and with ends that go straight on."""
    slopes = np.diff(ys) / np.diff(xs)
    pieces = np.array([xs[:-1], np.append(xs[1:-1], np.inf), ys[:-1], slopes], np.float32).T.copy()
    # The search for a point's piece begins at the first piece of its bucket, and seldom has to go on.
    bucket_starts = np.linspace(xs[0], xs[-1], _BUCKETS, endpoint=False)
    first_pieces = np.searchsorted(xs[1:-1], bucket_starts).astype(np.uint8)

    flat = np.require(points, np.float32, ["C", "W"]).reshape(-1)
    out = np.empty_like(flat)
    _interpolate(flat, pieces, first_pieces, np.float32(_BUCKETS / (xs[-1] - xs[0])), out)
    return out.reshape(points.shape)


@kernel
def _interpolate(points: Array, pieces: Array, first_pieces: Array, density: np.float32, out: Array) -> None:
    """A row of `pieces` is a start, an end, the value at the start, and a slope. `density` is of buckets."""
    lowest = pieces[0, 0]
    for index in range(len(points)):
        point = points[index]
        bucket = (point - lowest) * density
        piece = first_pieces[np.uint32(min(bucket, np.float32(_BUCKETS - 1)))] if bucket > 0 else np.uint8(0)
        while point > pieces[piece, 1]:
            piece = np.uint8(piece + 1)
        out[index] = pieces[piece, 2] + pieces[piece, 3] * (point - pieces[piece, 0])
