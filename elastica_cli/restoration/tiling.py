"""Restoring a frame tile by tile, in place, so that memory follows the tile and not the image."""

from collections import deque
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from elastica_cli import metrics
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.history import Row
from elastica_cli.core.masks import grow
from elastica_cli.core.tiles import Tile, cover
from elastica_cli.jit import clock, threads
from elastica_cli.restoration import history
from elastica_cli.restoration.findings import EnergyRose
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.weights import regulariser_of
from elastica_cli.settings.settings import Settings

# How far tiles overlap, in pixels. The influence of a tile's edge dies away well within it.
MARGIN = 32
# Each tile in work takes its own memory. More threads than this share one tile.
_MOST_TILES_AT_ONCE = 4

TileWork = Callable[[Tile], Planes]


def map_tiles(
    work: TileWork,
    image: Planes,
    observed: Observation,
    settings: Settings,
    log: Log,
    margin: int = MARGIN,
    holes: Array | None = None,
) -> Planes:
    """Overwrite `image` with what `work` gives for each tile, and return it.

    `work` reads the tile's window of `image`, calls `solve`, and returns the restored window. With
    (rows, columns) of `holes`, only the tiles around them are restored. The log gets the joint history.
    """
    wanted = None
    if holes is not None and not settings.needs_whole_image and not log.callback:
        wanted = grow(holes, metrics.SSIM_REACH)  # The energy and SSIM also change a little outside a hole.
    tiles = cover(observed.shape, settings.tile, margin, wanted)
    covers_image = sum(image[0][tile.core].size for tile in tiles) == image[0].size

    # Tiles of one size and a fixed number of steps keep the threads busier than one tile can.
    are_alike = wanted is None and settings.has_fixed_steps
    at_once = threads.count() if are_alike else 1
    areas = np.cumsum([0, *(image[0][tile.window].size for tile in tiles)])
    fractions = (areas / areas[-1]).tolist()
    # For each tile, the first row that it or a later one reads.
    first_row_read = np.minimum.accumulate([tile.window[0].start for tile in reversed(tiles)])[::-1]

    waiting: deque[tuple[Tile, Planes]] = deque()
    for first, last in _batches(len(tiles), at_once):
        with log.part(fractions[first], fractions[last]):
            waiting += _side_by_side(work, tiles[first:last], log)
        # A result goes in place once no tile has yet to read there, which saves an image's memory.
        if covers_image and last < len(tiles):
            _paste(waiting, image, above=first_row_read[last])

    whole_start = None if covers_image else measure_start(image, observed, settings, log)
    _paste(waiting, image, above=observed.shape[0])
    log.history = history.merge(log.tile_runs, whole_start)
    if settings.is_named_method and log.stop_reason != "stalled" and _energy_rose(log.history):
        log.findings.append(EnergyRose(settings.solver))
    return image


def measure_start(image: Planes, observed: Observation, settings: Settings, log: Log) -> Row:
    """Measure the whole image before the solver, when tiles cover the holes alone and the data term is 0."""
    began = clock.now()
    row = Row(0, seconds=0.0, energy=regulariser_of(settings).value(image))
    if log.every_iteration and observed.reference is not None:
        psnr, ssim = observed.quality(observed.to_pixels(image))
        row = replace(row, psnr=psnr, ssim=ssim)
    log.measuring_seconds += clock.now() - began
    return row


def _batches(count: int, at_once: int) -> list[tuple[int, int]]:
    """Ranges of tiles that run together. Those left over run one by one, each on all the threads."""
    if at_once > _MOST_TILES_AT_ONCE:
        at_once = 1
    in_full_batches = count - count % at_once
    return list(pairwise([*range(0, in_full_batches, at_once), *range(in_full_batches, count + 1)]))


def _side_by_side(work: TileWork, tiles: list[Tile], log: Log) -> list[tuple[Tile, Planes]]:
    """Each tile with the result for its core, worked out by a thread of its own."""
    runs_before = len(log.tile_runs)
    measuring_before = log.measuring_seconds
    stages: list[list[str]] = [[] for _ in tiles]

    def restore_core(index: int) -> tuple[Tile, Planes]:
        tile = tiles[index]
        with log.worker_thread(stages[index]) if index > 0 else nullcontext():
            return tile, np.ascontiguousarray(work(tile)[:, *tile.inner])

    results = threads.parallel_map(restore_core, range(len(tiles)))

    log.stages[:] = dict.fromkeys(chain(log.stages, *stages))
    if len(tiles) > 1:  # The tiles took their time together, so each is charged with its part.
        log.measuring_seconds = measuring_before + (log.measuring_seconds - measuring_before) / len(tiles)
        for run in log.tile_runs[runs_before:]:
            run.history[:] = [replace(row, seconds=row.seconds / len(tiles)) for row in run.history]
    return results


def _paste(waiting: deque[tuple[Tile, Planes]], image: Planes, above: int) -> None:
    """Move the first results into the image, as long as they lie wholly above this row."""
    while waiting:
        tile, core = waiting[0]
        if tile.core[0].stop > above:
            return
        image[:, *tile.core] = core
        waiting.popleft()


def _energy_rose(rows: list[Row]) -> bool:
    first = rows[0].energy or 0.0
    last = rows[-1].energy or 0.0
    return last > first * (1 + 1e-6)
