"""What was found, in everyday words for the summary and in figures for the record."""

import math
from typing import Any

import numpy as np

from elastica_cli.restore.chosen import rounded
from elastica_cli.restore.scene import Scene
from elastica_cli.stages.noise.level_function import PHOTONS, SPECKLE, relative_deviation
from elastica_cli.stages.noise.survey import ChannelGroup

# Words, and the figures behind them.
Phrase = tuple[str, dict[str, Any]]

# Channels are called unequal from this ratio of deviations.
_UNEQUAL = 1.3
# Rounding the result spoils it when the noise was less than this many steps of the type.
_COARSE_STEPS = 3.0


def record(phrases: list[Phrase]) -> dict[str, Any]:
    """The kind is that of the first phrase."""
    figures = {name: value for _, own in reversed(phrases) for name, value in own.items()}
    return {
        "description": "; ".join(words for words, _ in phrases) or "none found",
        "kind": "none",
        **figures,
    }


def of_noise(parts: list[ChannelGroup], scene: Scene) -> list[Phrase]:
    """The noisiest part speaks for all."""
    sigmas = np.zeros(scene.image.shape[2])
    for part in parts:
        sigmas[part.channels] = part.sigma * (
            1 if part.noise.levels.scales is None else part.noise.levels.scales
        )
    if not sigmas.any():
        return []
    part = max(parts, key=lambda part: part.sigma)
    levels, spectrum = part.noise.levels, part.noise.spectrum[0]
    figures: dict[str, Any] = {"channel_sigmas": [rounded(sigma) for sigma in sigmas.tolist()]}
    figures["correlated"] = part.noise.correlated
    words = ["correlated " * figures["correlated"]]
    if levels.nlf.power == PHOTONS:
        photons = (1 - max(levels.nlf.zero, scene.origin)) / levels.nlf.photon
        figures |= {"kind": "poisson", "photons": rounded(photons)}
        words[0] += f"photon noise, about {_counted(float(f'{photons:.2g}'), 'photon')} at white"
    elif levels.nlf.power == SPECKLE:
        share = relative_deviation(math.sqrt(spectrum.mean() * np.median(part.noise.gain)) * levels.nlf.span)
        figures |= {"kind": "speckle", "speckle": rounded(share)}
        words[0] += f"speckle, about {share:.0%} of the brightness"
    else:
        figures["kind"] = "gaussian"
        words[0] = (words[0] or "random ") + "noise"
    if levels.map:
        least, most = levels.map.span
        figures["unevenness"] = rounded(math.sqrt(most / least))
        words.append(f"up to {figures['unevenness']:.2g} times stronger in some places")
    if sigmas.max() > _UNEQUAL * sigmas.min():
        words.append("unequal between the channels")
    return [(", ".join(words), figures)]


def of_impulses(share: float, stuck: bool = True) -> Phrase:
    words = f"{'salt and pepper' if stuck else 'random impulses'} in {100 * share:.3g}% of the values"
    return words, {"kind": "impulse", "impulses": rounded(share)}


def of_spikes(name: str, count: int) -> Phrase:
    return _counted(count, f"{name} pixel"), {"kind": "impulse", f"{name}_pixels": count}


def of_compression(step: float) -> Phrase:
    return "JPEG's blocks and ringing", {"kind": "jpeg", "jpeg_step": rounded(step)}


def advice(surveyed: list[ChannelGroup], treated: list[ChannelGroup], scene: Scene) -> list[str]:
    """Where the recipe held back, or the result needs a finer type."""
    notes = []
    if scene.given.sigma is None:
        if not any(part.sigma for part in treated):
            notes.append("No noise was found, so the picture is unchanged. --sigma says how much to remove.")
        if any(part.pattern for part in surveyed):
            hint = " --noise impulse removes specks." if notes else ""
            notes.append(f"Fine patterns were kept, as a drawing, text, a screen or a dither.{hint}")
            notes = [" ".join(notes)]
    counted = [part for part in treated if part.noise.levels.nlf.power == PHOTONS]
    rounds = scene.image.dtype.kind != "f" and not scene.request.unrounded
    if rounds and any(
        part.noise.levels.nlf.photon * scene.peak > 0.5 and part.sigma * scene.peak < _COARSE_STEPS
        for part in counted
    ):
        notes.append(
            "Whole numbers are too coarse for so few photons. Add --depth float, or pass floats in Python."
        )
    return notes


def _counted(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'s' * (count != 1)}"
