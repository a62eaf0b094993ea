"""Eight complex numbers as one value in a kernel: a row of real parts, and then a row of imaginary parts.

`get` and `put` of `patch.py` load and store them. Adding them, or multiplying by a real number, is the usual
arithmetic on lanes. These functions exist only inside kernels, and `compiler/complex_lanes.py` defines them.
"""

from elastica_cli.jit.lanes import Lanes
from elastica_cli.jit.patch import height

COMPLEX = height(2)


def times_i(z: Lanes) -> Lanes:
    """Return i · z."""


def product(z: Lanes, w: Lanes) -> Lanes:
    """Return z · w."""


def from_pairs(pairs: Lanes) -> Lanes:
    """Return the numbers that were loaded as NumPy stores them, with each one's two parts side by side."""


def to_pairs(z: Lanes) -> Lanes:
    """Return the inverse of `from_pairs`."""
