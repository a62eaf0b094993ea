"""Blur kernels: the named ones, and the checks that every kernel passes.

A kernel is the picture of one bright point, so it is applied by convolution. Its centre is the entry
(rows // 2, columns // 2).
"""

import math
import re
from collections.abc import Callable

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.errors import InputError, SettingError
from elastica_cli.model import psf_forms
from elastica_cli.settings.schema import number, suggestion

# No named kernel reaches further than this many pixels from its centre.
MAX_REACH = 1000
# A shape's area in a pixel is exact along the row, and sampled on this many lines across it.
_LINES = 64
# A word of two letters or more, so not a drive, then a colon and something with no file extension.
_SPEC = re.compile(r"[a-z][a-z_-]+:(?![\\/])(?!.*\.[a-z]\w+$)[^\\]*", re.IGNORECASE)
_BEAD_HINT = "If it is a picture of a bead or star, add --measured-psf."


def is_named(text: str) -> bool:
    """Whether `text` is meant as a name such as `gaussian:1.6`, even a wrong one, and not as a path."""
    text = text.strip()
    return text.lower() in _KINDS or _SPEC.fullmatch(text) is not None


def named(text: str) -> Array:
    """The kernel that `text` names: odd-sized, symmetric about its centre, and summing to 1."""
    name, _, rest = text.strip().lower().partition(":")
    if name not in _KINDS:
        raise SettingError(f"Unknown kernel '{name}'. {suggestion(name, _KINDS)}")
    make, labels, example = _KINDS[name]
    words = rest.split(",")
    if len(words) != len(labels) or not all(word.strip() for word in words):
        raise SettingError(f"Write the kernel '{text}' as {name}:{','.join(labels)}, such as {example}.")
    values = [number(f"{label} of the {name} kernel", own) for label, own in zip(labels, words, strict=True)]
    if values[0] <= 0:
        raise SettingError(f"{labels[0]} of the {name} kernel must be above 0, not {values[0]:g}.")
    kernel = psf_forms.trimmed(make(*values), 1e-12)  # An empty border would only cost time.
    return kernel / kernel.sum()


def prepare(
    psf: Array | str, frame_shape: tuple[int, ...], measured: bool = False
) -> tuple[Array, list[str]]:
    """The float64 kernel, normalised to sum to 1, and any warnings about it.

    A `measured` kernel is the picture of a bead or a star.
    """
    if isinstance(psf, str):
        kernel, notes = named(psf), ["--measured-psf does nothing to a named kernel."] * measured
    else:
        kernel, notes = _table(psf), []
        if psf_forms.is_wrapped(kernel):
            kernel = psf_forms.unwrapped(kernel)
            notes.append("The kernel had its centre in a corner and wrapped around, so it was unwrapped.")
        if measured:
            kernel, warnings = psf_forms.from_bead(kernel)
            notes += warnings
        elif psf_forms.has_pedestal(kernel):
            notes.append(f"The kernel stands on a level background, which spoils the result. {_BEAD_HINT}")
    if kernel.shape[0] > frame_shape[0] or kernel.shape[1] > frame_shape[1]:
        raise InputError(
            f"The kernel ({kernel.shape[1]}×{kernel.shape[0]}) is larger than the picture "
            f"({frame_shape[1]}×{frame_shape[0]}). Use a smaller kernel."
        )
    largest = np.abs(kernel).max()
    if largest == 0 or abs((kernel / largest).sum()) < 1e-3 * np.abs(kernel / largest).sum():
        raise InputError(
            "The kernel sums to zero, or nearly, so it is not a blur. Give the picture of a point."
        )
    # A kernel that is normalised already keeps its bits, so that preparing twice changes nothing.
    if largest > 1e3 or abs(kernel.sum() - 1) > 1e-12:
        kernel = kernel / largest
        kernel /= kernel.sum()
    return kernel, notes + _centre_notes(kernel)


def _table(psf: Array) -> Array:
    try:
        kernel = np.asarray(psf)
    except ValueError:
        raise InputError("The kernel's rows differ in length. It must be a 2-D table of numbers.") from None
    if kernel.size == 0:
        raise InputError("The kernel is empty. It must be a 2-D table of numbers.")
    if kernel.dtype.kind not in "biuf":
        raise InputError(f"The kernel must hold real numbers, not {kernel.dtype}.")
    if kernel.ndim != 2:
        raise InputError(f"The kernel must be a 2-D table of numbers, not an array of shape {kernel.shape}.")
    if not np.isfinite(kernel).all():
        raise InputError("The kernel holds NaN or infinity. Every entry must be finite.")
    return kernel.astype(np.float64, order="C")


def _centre_notes(kernel: Array) -> list[str]:
    down, right = psf_forms.mass_offset(kernel)
    # Measured camera shake is rarely centred exactly, so allow a share of the kernel's size.
    if abs(down) <= max(1, kernel.shape[0] / 5) and abs(right) <= max(1, kernel.shape[1] / 5):
        return []
    return [
        f"The kernel's centre of mass is {math.hypot(down, right):.1f} pixels from its centre (row "
        f"{kernel.shape[0] // 2}, column {kernel.shape[1] // 2}, from 0), so the result may shift by as much."
        f" {_BEAD_HINT}"
    ]


def _gaussian(sigma: float) -> Array:
    at = _offsets(4 * sigma)
    line = np.exp(-0.5 * (at / sigma) ** 2)
    return np.outer(line, line)


def _box(side: float) -> Array:
    line = _overlap(_offsets(side / 2), -max(side, 1) / 2, max(side, 1) / 2)
    return np.outer(line, line)


def _disk(radius: float) -> Array:
    radius = max(radius, 0.5)  # Anything smaller lies within one pixel too.

    def chord(y: Array) -> tuple[Array, Array]:
        half = np.sqrt(np.maximum(radius**2 - y**2, 0))
        return -half, half

    kernel = _area(radius, chord)
    return kernel + kernel.T  # The sampling treats rows and columns differently, and a disk must not.


def _motion(length: float, degrees: float) -> Array:
    """A stroke one pixel wide, turned anticlockwise from the horizontal."""
    angle = math.radians(degrees % 180)
    cos, sin = math.cos(angle), max(math.sin(angle), 1e-15)
    length = max(length, 1)

    def chord(y: Array) -> tuple[Array, Array]:
        # Inside, |x cos − y sin| ≤ length / 2 and |x sin + y cos| ≤ 1/2, with y pointing down.
        along, along_half = y * sin / cos, length / 2 / abs(cos)
        side, side_half = -y * cos / sin, 0.5 / sin
        left = np.maximum(along - along_half, side - side_half)
        return left, np.minimum(along + along_half, side + side_half)

    return _area(length / 2 + 0.5, chord)


def _area(reach: float, chord: Callable[[Array], tuple[Array, Array]]) -> Array:
    """How much of each pixel a convex shape covers. `chord` gives its two ends on the lines at `y`."""
    at = _offsets(reach)
    covered = np.zeros((len(at), len(at)))
    for line in (np.arange(_LINES) + 0.5) / _LINES - 0.5:
        covered += _overlap(at, *chord(at[:, None] + line))
    return covered


def _overlap(at: Array, left: Array | float, right: Array | float) -> Array:
    return np.maximum(np.minimum(at + 0.5, right) - np.maximum(at - 0.5, left), 0)


def _offsets(reach: float) -> Array:
    """The centres of the pixels within `reach` of the middle one's."""
    if reach > MAX_REACH:
        raise SettingError(
            f"The kernel would be over {2 * MAX_REACH} pixels wide. Its size is given in pixels."
        )
    pixels = int(reach + 0.5)
    return np.arange(-pixels, pixels + 1.0)


# The maker, its arguments and an example.
_KINDS: dict[str, tuple[Callable[..., Array], tuple[str, ...], str]] = {
    "gaussian": (_gaussian, ("SIGMA",), "gaussian:1.6"),
    "box": (_box, ("SIDE",), "box:7"),
    "disk": (_disk, ("RADIUS",), "disk:3"),
    "motion": (_motion, ("LENGTH", "DEGREES"), "motion:15,30"),
}
