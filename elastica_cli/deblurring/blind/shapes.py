"""The geometry of a 2-D PSF: its size, its shape, and changing its grid."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from elastica_cli.core.arrays import Array
from elastica_cli.model.psf_forms import mass_offset, offsets

# A PSF is round from this ratio of its narrow standard deviation to its wide one.
_ROUND = 0.7
# Under this standard deviation, in pixels, a PSF shows no shape.
_SHAPELESS = 1.6


class Moments(NamedTuple):
    """A PSF's standard deviations along its principal axes, in pixels."""

    wide: float
    narrow: float
    # The direction of the wide axis, anticlockwise from the horizontal.
    degrees: float

    @classmethod
    def of(cls, psf: Array) -> "Moments":
        """Measure a PSF that sums to 1."""
        from_mass = offsets(psf.shape) - mass_offset(psf)[:, None, None]
        covariance = np.einsum("aij,bij,ij->ab", from_mass, from_mass, psf)
        variances, axes = np.linalg.eigh(covariance)
        narrow, wide = np.sqrt(np.maximum(variances, 1e-6)).tolist()
        down, across = axes[:, 1]
        return cls(wide, narrow, math.degrees(math.atan2(-down, across)) % 180)

    @property
    def is_round(self) -> bool:
        """Whether the PSF is about as wide one way as the other."""
        return self.narrow > _ROUND * self.wide


def extent(psf: Array) -> float:
    """Return the length in pixels, along its wide axis, that holds all of a PSF but the faintest ends."""
    angle = math.radians(Moments.of(psf).degrees)
    down, across = offsets(psf.shape)
    along = (across * math.cos(angle) - down * math.sin(angle)).ravel()
    order = np.argsort(along, kind="stable")
    mass_so_far = np.cumsum(psf.ravel()[order])
    first, last = along[order][np.searchsorted(mass_so_far, (0.02, 0.98))]
    return float(last - first + 1)


def kind_of(psf: Array) -> str:
    """Return what a PSF of any shape looks like: "shake", "defocus" or "softness"."""
    moments = Moments.of(psf)
    if moments.wide < _SHAPELESS:
        return "softness"
    # 1 for a Gaussian, and less for a disc. A shake of the same spread gathers its light on a path.
    concentration = (psf**2).sum() * 4 * math.pi * moments.wide * moments.narrow
    if concentration < 1.5 and moments.is_round:
        return "defocus"
    return "shake"


def rescaled(psf: Array, factor: float, side: int) -> Array:
    """Return a square PSF magnified by `factor`, on a square of `side` pixels and summing to 1."""
    positions = (np.arange(side) - side // 2) / factor + len(psf) // 2
    grid = np.meshgrid(positions, positions, indexing="ij")
    psf = scipy.ndimage.map_coordinates(psf, grid, order=1, mode="grid-constant")
    return psf / psf.sum()


def padded_to_square(psf: Array) -> Array:
    """Return a PSF of odd sides with zeros around it that make it square."""
    margins = [(max(psf.shape) - side) // 2 for side in psf.shape]
    return np.pad(psf, [(margin, margin) for margin in margins])
