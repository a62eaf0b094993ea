"""One history for a picture that was solved in tiles, and the quality of each tile along the way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from elastica_cli import metrics
from elastica_cli.core.arrays import Array, Window
from elastica_cli.core.history import Row
from elastica_cli.metrics import SSIM_REACH
from elastica_cli.model.data import DataTerm


@dataclass(frozen=True)
class Entry:
    """A tile's history, with its shares of the picture's pixels and of SSIM's windows, and its data term."""

    history: list[Row]
    pixel_share: float
    window_share: float
    kind: str = ""
    has_holes: bool = False
    mirrored: bool = False


def quality(image: Array, reference: Array, core: Window, peak: float) -> tuple[float, float]:
    """PSNR and SSIM of the core of a tile."""
    around = tuple(slice(max(at.start - SSIM_REACH, 0), at.stop + SSIM_REACH) for at in core)
    ssim = metrics.ssim(image[around], reference[around], peak)
    return metrics.psnr(image[core], reference[core], peak), ssim


def entry(history: list[Row], core: Window, shape: tuple[int, ...], data: DataTerm) -> Entry:
    pixels = windows = 1.0
    for at, side in zip(core, shape, strict=True):
        share = (at.stop - at.start) / side
        inner = min(at.stop, side - SSIM_REACH) - max(at.start, SSIM_REACH)
        pixels *= share
        windows *= max(inner, 0) / (side - 2 * SSIM_REACH) if side > 2 * SSIM_REACH else share
    return Entry(history, pixels, windows, data.kind, data.known is not None, data.mirrored)


def merge(entries: Sequence[Entry], whole_start: Row | None = None) -> list[Row]:
    """Row k sums the tiles after k steps each, where a tile that has stopped counts as it ended.

    If the tiles leave part of the picture out, `whole_start` measures all of it before the first step.
    """
    rest = [0.0, 0.0, 0.0]
    if whole_start is not None:
        whole = _sums([Entry([whole_start], 1.0, 1.0)], [whole_start])
        covered = _sums(entries, [entry.history[0] for entry in entries])
        rest = [(total or 0.0) - (part or 0.0) for total, part in zip(whole, covered, strict=True)]
    # A method whose objective is the energy logs the two alike.
    own = any(row.objective not in (None, row.energy) for entry in entries for row in entry.history[:2])
    merged = []
    for iteration, latest in enumerate(zip_longest(*(entry.history for entry in entries))):
        rows = [row or entry.history[-1] for row, entry in zip(latest, entries, strict=True)]
        energy, error, ssim = (
            None if part is None else part + outside
            for part, outside in zip(_sums(entries, rows), rest, strict=True)
        )
        objective = _total([row.objective for row in rows]) if own or rows[0].objective is None else energy
        # Pixels that no tile covers are held, and so add nothing to the gradient.
        squares = _total([None if row.gradient is None else row.gradient**2 for row in rows])
        moving = [row for row in latest if row and row.change is not None]
        change = max((row.change or 0.0 for row in moving), default=None)
        step = max((row.step or 0.0 for row in moving), default=None)
        psnr = None if error is None else -10 * math.log10(error) if error > 0 else math.inf
        seconds, gradient = sum(row.seconds for row in rows), squares and math.sqrt(squares)
        merged.append(Row(iteration, seconds, energy, objective, change, step, psnr, ssim, gradient))
    return merged


def _sums(entries: Sequence[Entry], rows: Sequence[Row]) -> list[float | None]:
    """The energy, the mean squared error and SSIM, each in a form that adds up over tiles."""
    pairs = list(zip(entries, rows, strict=True))
    errors = [None if row.psnr is None else own.pixel_share * 10 ** (-row.psnr / 10) for own, row in pairs]
    ssims = [None if row.ssim is None else own.window_share * row.ssim for own, row in pairs]
    return [_total([row.energy for row in rows]), _total(errors), _total(ssims)]


def _total(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return math.fsum(known) if len(known) == len(values) else None
