"""Plain shapes that a kernel resembles: a bell, a disc or a straight streak."""

import math
from typing import NamedTuple

import numpy as np

from elastica_cli.compute import threads
from elastica_cli.core.arrays import Array
from elastica_cli.model.psf import named
from elastica_cli.model.psf_forms import mass_offset, offsets, trimmed
from elastica_cli.stages.deconvolve.spectrum import EXACT, Spectrum

# The narrow deviation over the wide one: from here on a kernel is round, and up to here it is straight.
_ROUND, _STRAIGHT = 0.7, 0.35
# Real lenses and hands blunt a plain shape's zeros by about this much.
_BLUNT = (0.02,)


class Candidate(NamedTuple):
    kind: str  # "shake", "defocus" or "softness".
    psf: Array

    @classmethod
    def of(cls, psf: Array) -> "Candidate":
        """A kernel of any shape, under the name that suits it."""
        wide, narrow, _ = Moments.of(psf)
        # 1 for a bell, and less for a disc. A shake of the same spread gathers its light on a path.
        gathered = (psf**2).sum() * 4 * math.pi * wide * narrow
        filled = gathered < 1.5 and narrow > _ROUND * wide
        kind = "softness" if wide < 1.6 else "defocus" if filled else "shake"
        psf = trimmed(psf, 0).astype(np.float64)
        return cls(kind, psf / psf.sum())


class Moments(NamedTuple):
    wide: float
    narrow: float
    degrees: float  # Of the wide axis, anticlockwise from the horizontal.

    @classmethod
    def of(cls, psf: Array) -> "Moments":
        at = offsets(psf.shape) - mass_offset(psf)[:, None, None]
        variances, axes = np.linalg.eigh(np.einsum("aij,bij,ij->ab", at, at, psf))
        narrow, wide = np.sqrt(np.maximum(variances, 1e-6)).tolist()
        return cls(wide, narrow, math.degrees(math.atan2(-axes[0, 1], axes[1, 1])) % 180)


def extent(psf: Array) -> float:
    """The length along its wide axis that holds all of a kernel but the faintest ends."""
    angle, (down, across) = math.radians(Moments.of(psf).degrees), offsets(psf.shape)
    along = (across * math.cos(angle) - down * math.sin(angle)).ravel()
    order = np.argsort(along, kind="stable")
    first, last = along[order][np.searchsorted(np.cumsum(psf.ravel()[order]), (0.02, 0.98))]
    return float(last - first + 1)


def core(psf: Array) -> Array:
    """What lies within about two pixels of the peak."""
    down, across = np.indices(psf.shape) - np.array(np.unravel_index(psf.argmax(), psf.shape))[:, None, None]
    near = psf * np.exp(-(((down**2 + across**2) / 8) ** 2))
    return near / near.sum()


def bell(sigma: float) -> Candidate:
    return Candidate("softness", named(f"gaussian:{sigma:.2f}"))


def likeliest_bell(spectrum: Spectrum, most: float) -> float:
    """The deviation, up to `most`, of the bell that the spectrum supports best."""
    sigma = _likeliest(spectrum, "gaussian:{}", most / 1.3 ** np.arange(5), EXACT)
    return _likeliest(spectrum, "gaussian:{}", np.minimum(sigma * np.array([0.91, 1, 1.09]), most), EXACT)


def likeliest_disc(spectrum: Spectrum, sigma: float) -> Candidate:
    """Among the discs that are about as wide as a bell of this deviation."""
    radius = _likeliest(spectrum, "disk:{}", sigma * np.geomspace(1.4, 2.8, 11))
    radius = _likeliest(spectrum, "disk:{}", radius * np.array([0.977, 1, 1.023]))
    return Candidate("defocus", named(f"disk:{radius}"))


def likeliest_streak(spectrum: Spectrum, psf: Array) -> Candidate | None:
    """Among the straight streaks that are like `psf`, if it is straight."""
    wide, narrow, degrees = Moments.of(psf)
    if narrow > _STRAIGHT * wide:
        return None
    steps = np.arange(-2, 3)
    length = _likeliest(spectrum, f"motion:{{}},{degrees}", wide * math.sqrt(12) * 1.05**steps)
    degrees = _likeliest(spectrum, f"motion:{length},{{}}", degrees + 1.5 * steps)
    length = _likeliest(spectrum, f"motion:{{}},{degrees}", length * 1.017 ** steps[1:-1])
    return Candidate("shake", named(f"motion:{length},{degrees}"))


def _likeliest(spectrum: Spectrum, name: str, values: Array, errors: tuple[float, ...] = _BLUNT) -> float:
    fits = threads.spread(lambda value: spectrum.fit(named(name.format(value)), errors), values.tolist())
    return float(values[np.argmax([fit.evidence for fit in fits])])
