"""All the patterns of one picture."""

from dataclasses import dataclass, field

import numpy as np

from elastica_cli.core.arrays import WHOLE, Array, Planes, Window, copy_into
from elastica_cli.stages.patterns.periodic import WINDOW, View, Wave, in_lattice, is_screen, simplifies, spectral_peaks, steady_wave
from elastica_cli.stages.patterns.stripes import Stripes, column_stripes, has_stripes

# Interference is seldom more waves than this, and each costs a look at the whole picture.
_MOST_WAVES = 8
# Shares of the picture's deviation. A screen of a lower amplitude does not show. Waves that make up more of
# it are the picture itself, such as a grating.
_FAINT, _DOMINANT = 0.02, 0.7
_AXES = {"column": (0, 1, 2), "row": (0, 2, 1)}


@dataclass(frozen=True, eq=False)
class Patterns:
    # Each with "column" or "row".
    stripes: list[tuple[str, Stripes]] = field(default_factory=list)
    waves: list[Wave] = field(default_factory=list)
    # The peaks of a screen, as frequencies.
    peaks: Array = field(default_factory=lambda: np.empty((0, 2)))

    def __add__(self, other: "Patterns") -> "Patterns":
        peaks = self.peaks if len(self.peaks) else other.peaks
        return Patterns(self.stripes + other.stripes, self.waves + other.waves, peaks)

    def removed_from(self, planes: Planes, window: Window = WHOLE, *, out: Planes | None = None) -> Planes:
        """`planes`, which are a `window` of the picture, without the stripes and the waves."""
        out = copy_into(out, planes)
        top, left = window[0].start or 0, window[1].start or 0
        for wave in self.waves:
            wave.subtract((top, left), out=out)
        for name, stripes in self.stripes:
            stripes.subtract(left if name == "column" else top, out=out.transpose(_AXES[name]))
        return out


def find_patterns(planes: Planes, kind: str) -> Patterns:
    """`kind` is auto, which needs clear evidence, or stripes or periodic, which look for that alone."""
    found, readout = (Patterns(), list(_AXES)) if kind == "stripes" else _periodic(planes, kind == "periodic")
    rest = found.removed_from(planes) if found.waves else planes
    for name, axes in _AXES.items():
        turned = rest.transpose(axes)
        if (name in readout or (kind == "auto" and has_stripes(turned))) and (own := column_stripes(turned)):
            found.stripes.append((name, own))
    return found


def _periodic(planes: Planes, told: bool) -> tuple[Patterns, list[str]]:
    """Waves or a screen, and the axes along which a sensor's amplifiers take turns."""
    view = View.of(planes, WINDOW)
    peaks, amplitudes = spectral_peaks(view)
    if not len(peaks):
        return Patterns(), []
    # A grid of specks has many harmonics as strong as its own frequency. A screen has not.
    screen = is_screen(peaks) and np.sum(amplitudes > amplitudes[0] / 2) <= _MOST_WAVES
    if screen and (told or amplitudes[0] > _FAINT * view.deviation):
        return Patterns(peaks=peaks), []
    tolerance, slopes = 0.5 / min(view.field.shape), amplitudes * np.hypot(*peaks.T)
    # What repeats every 8×8 pixels is the trace of amplifiers, or else of JPEG, a mosaic or a dither.
    on_grid = np.abs(peaks - np.rint(8 * peaks) / 8).max(axis=1) < tolerance
    slanted = np.abs(peaks).min(axis=1) > tolerance
    waves, readout = [], []
    for k, peak in enumerate(peaks[: _MOST_WAVES]):
        others = (slopes > slopes[k] / 4) & (np.arange(len(peaks)) != k)
        turns = on_grid[k] and not slanted[k] and (on_grid & ~slanted)[others].all()
        if not (told or turns) and in_lattice(peak, peaks[others], tolerance):
            continue
        # A chequer of single pixels has no phase to fit.
        finest = np.abs(peak - np.rint(2 * peak) / 2).max() < tolerance
        wave = steady_wave(planes, view, peak) if turns or not finest else None
        if wave and (told or finest or simplifies(planes, wave)):
            if turns:
                readout.append("row" if abs(peak[0]) > tolerance else "column")
            else:
                waves.append(wave)
        elif told and k == 0:
            return Patterns(peaks=peaks), []
    if not told and np.linalg.norm(amplitudes) / 2**0.5 > _DOMINANT * view.deviation:
        return Patterns(), []
    return Patterns(waves=waves), readout
