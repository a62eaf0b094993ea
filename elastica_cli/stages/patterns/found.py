"""All the patterns of one picture."""

from dataclasses import dataclass, field

import numpy as np

from elastica_cli.core.arrays import WHOLE, Array, Planes, Window, copy_into
from elastica_cli.stages.patterns.periodic import (
    Wave,
    form_a_lattice,
    on_pixel_grid,
    spectral_peaks,
    steady_wave,
)
from elastica_cli.stages.patterns.stripes import Stripes, column_stripes, has_stripes

# Interference is seldom more waves than this, and each costs a look at the whole picture.
_MOST_WAVES = 8
_AXES = {"column": (0, 1, 2), "row": (0, 2, 1)}


@dataclass(frozen=True, eq=False)
class Patterns:
    # Each with "column" or "row".
    stripes: list[tuple[str, Stripes]] = field(default_factory=list)
    waves: list[Wave] = field(default_factory=list)
    # The peaks of a screen, or of a regular pattern in the scene, as frequencies.
    peaks: Array = field(default_factory=lambda: np.empty((0, 2)))

    def __add__(self, other: "Patterns") -> "Patterns":
        return Patterns(self.stripes + other.stripes, self.waves + other.waves, other.peaks)

    def removed_from(self, planes: Planes, window: Window = WHOLE, *, out: Planes | None = None) -> Planes:
        """`planes`, which are a `window` of the picture, without the stripes and the waves."""
        out = copy_into(out, planes)
        top, left = window[0].start or 0, window[1].start or 0
        for name, stripes in self.stripes:
            stripes.subtract(left if name == "column" else top, out=out.transpose(_AXES[name]))
        for wave in self.waves:
            wave.subtract((top, left), out=out)
        return out


def find_patterns(planes: Planes, kind: str) -> Patterns:
    """`kind` is auto, which needs clear evidence, or stripes or periodic, which look for that alone."""
    stripes = []
    for name, axes in _AXES.items():
        turned = planes.transpose(axes)
        if (kind == "stripes" or (kind == "auto" and has_stripes(turned))) and (
            own := column_stripes(turned)
        ):
            stripes.append((name, own))
    if kind == "stripes":
        return Patterns(stripes)
    rest = Patterns(stripes).removed_from(planes) if stripes else planes
    peaks = spectral_peaks(rest)
    free = peaks[~on_pixel_grid(peaks)]
    if len(free) > _MOST_WAVES or form_a_lattice(free):
        return Patterns(stripes, [], peaks if kind == "periodic" else free)
    waves = [wave for peak in free if (wave := steady_wave(rest, peak))]
    return Patterns(stripes, waves, peaks if kind == "periodic" and not waves else np.empty((0, 2)))
