"""Denoising pages together:  runs that match → one noise model → each page alone → all of them jointly."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from elastica_cli.compute import jit
from elastica_cli.core import tiles, units
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.restore import mosaic
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises.estimate import estimate_noise
from elastica_cli.restore.noises.model import NoiseModel
from elastica_cli.restore.pipeline import restore, scene_of
from elastica_cli.restore.request import Request, Result
from elastica_cli.restore.scene import Scene
from elastica_cli.restore.starts import with_stand_ins
from elastica_cli.restore.tasks.denoise_smoothing import FullSmoothing
from elastica_cli.stages.colour import mix
from elastica_cli.stages.dct import SIDE
from elastica_cli.stages.noise.description import ChannelGroup
from elastica_cli.stages.noise.features import Sample
from elastica_cli.stages.noise.fitted import sample_of
from elastica_cli.stages.noise.pages import Glimpse
from elastica_cli.stages.noise.windows import SHRINK, shrunk
from elastica_cli.stages.patches.stacks import OVERLAP, SLAB, refine_stack
from elastica_cli.stages.patterns.found import Patterns, find_patterns

STAGE = "joint filter"
# So few pages of an unnamed axis may well be channels.
_FEW_PAGES = 4
_SAMPLED_PAGES = 12
# The ratio of deviations from which a run of pages is halved.
_DRIFT = 1.6
# A slab is worked on in tiles of about this many values, to bound the memory.
_TILE_VALUES, _MARGIN = 2_500_000, 16
# What lies this many deviations from its page's own result is an impulse that was filled in.
_IMPULSE = 5.0


def denoise_sequence(pages: list[Request], axis: str) -> Iterator[Result]:
    """One result a page. `pages[0].progress` hears of the whole sequence."""
    settings, progress = pages[0].settings, pages[0].progress or (lambda stage, share: None)
    if settings.bayer:
        yield from map(
            mosaic.unpacked, denoise_sequence([mosaic.packed(page) for page in pages], axis), pages
        )
        return
    ends = [0, len(pages)]
    if not settings.strength or settings.pattern == "periodic" or min(pages[0].image.shape[:2]) < 2 * SIDE:
        ends = list(range(len(pages) + 1))
    elif settings.stack != "joint":
        progress("noise estimate", 0)
        glimpses = pairwise(Glimpse.of(_planes(scene_of(page))) for page in pages)
        named = axis != "Q" or len(pages) > _FEW_PAGES
        ends[1:1] = [k for k, (one, other) in enumerate(glimpses, 1) if not (named and one.matches(other))]
    for first, last in pairwise(ends):

        def report(stage: str, done: float, first: int = first) -> None:
            progress(stage, (first + done) / len(pages))

        if last - first > 1:
            yield from _together(pages[first:last], axis, report)
        else:
            yield restore(replace(pages[first], progress=report))


def _planes(scene: Scene) -> Planes:
    if scene.unknown is not None and scene.unknown.all():
        return np.zeros_like(scene.planes())
    return with_stand_ins(scene, Journal())


def _together(pages: list[Request], axis: str, report: Callable[[str, float], None]) -> Iterator[Result]:
    began, journal = jit.clock(), Journal()
    noise, fixed = _shared_noise(pages, journal)
    if len(pages) > _FEW_PAGES and _drifts(pages, noise):
        half = len(pages) // 2
        yield from _together(pages[:half], axis, report)
        yield from _together(pages[half:], axis, lambda stage, done: report(stage, half + done))
        return
    scenes: dict[int, Scene] = {}
    results: dict[int, Result] = {}
    found = {
        "stack": {"description": f"{len(pages)} pages denoised together", "axis": axis, "pages": len(pages)}
    }
    for first, last in pairwise(
        len(pages) * k // -(-len(pages) // SLAB) for k in range(-(-len(pages) // SLAB) + 1)
    ):
        for index in range(max(results, default=-1) + 1, min(last + OVERLAP, len(pages))):
            report("halm", first + 0.4 * (last - first) * (index - first) / (last + OVERLAP - first))
            scenes[index] = scene_of(_page_request(pages[index], noise, fixed))
            results[index] = restore(scenes[index].request)
        near = range(max(first - OVERLAP, 0), max(results) + 1)
        own = range(first - near.start, last - near.start)
        if joins := noise.sigma > 0 and bool(noise.groups) and scenes[first].approach.refine:
            for share in _refine(
                [scenes[k] for k in near], [results[k].image for k in near], own, axis != "T"
            ):
                report(STAGE, first + (0.4 + 0.6 * share) * (last - first))
        seconds = (jit.clock() - began) / (last - first)
        for index in range(first, last):
            result, scene = results[index], scenes[index]
            psnr, ssim = scene.quality(np.atleast_3d(result.image))
            stages = list(dict.fromkeys([*journal.stages, *result.stages, *[STAGE] * joins]))
            notes, facts = journal.notes + result.notes, result.found | (found if joins else {})
            yield replace(
                result, psnr=psnr, ssim=ssim, stages=stages, notes=notes, found=facts, seconds=seconds
            )
        for index in range(near.start, last - OVERLAP):
            del scenes[index], results[index]
        began = jit.clock()


def _shared_noise(pages: list[Request], journal: Journal) -> tuple[NoiseModel, Patterns]:
    """The noise, from blocks of many pages, and the sensor's fixed pattern, from the mean of all."""
    scene, fixed = scene_of(pages[len(pages) // 2]), Patterns()
    if scene.approach.pattern != "none":
        mean = sum(_planes(scene_of(page)) for page in pages) / np.float32(len(pages))
        fixed = find_patterns(np.asarray(mean), scene.approach.pattern)
    chosen = [pages[k] for k in np.unique(np.linspace(0, len(pages) - 1, _SAMPLED_PAGES).astype(int))]
    samples = []
    for part, own in enumerate(map(scene_of, chosen)):
        samples.append(sample_of(_without_patterns(own, fixed)[0], own.unknown, part, len(chosen)))
    sample = Sample.joined(kept) if (kept := [own for own in samples if own]) else None
    planes = _without_patterns(scene, fixed)[0]
    return estimate_noise(planes, scene, journal, sample, out=planes), fixed


def _drifts(pages: list[Request], noise: NoiseModel) -> bool:
    """Whether the noise grows or fades from end to end, by more than the brightness explains."""
    for group in noise.groups if noise.sigma else ():
        ends = (
            group.noise.levels.nlf.enter(_planes(scene_of(page))[group.channels])
            for page in (pages[0], pages[-1])
        )
        first, last = (
            Glimpse.of(own).variance / np.median(group.noise.gain_at(shrunk(own), SHRINK)) for own in ends
        )
        if max(first, last) > _DRIFT**2 * min(first, last) > 0:
            return True
    return False


def _without_patterns(scene: Scene, fixed: Patterns) -> tuple[Planes, Patterns]:
    """A page may have its own as well, since row noise and interference change from frame to frame."""
    planes = fixed.removed_from(_planes(scene))
    own = Patterns() if scene.approach.pattern == "none" else find_patterns(planes, "auto")
    return own.removed_from(planes, out=planes), fixed + own


def _page_request(page: Request, noise: NoiseModel, fixed: Patterns) -> Request:
    return replace(page, noise=noise, patterns=_without_patterns(scene_of(page), fixed)[1], progress=None)


def _refine(scenes: list[Scene], out: list[Array], own: range, volume: bool) -> Iterator[float]:
    """Replace the `own` ones of the pages' separate results, tile by tile. Yields the share that is done."""
    model, (rows, columns, channels) = scenes[0].request.noise, scenes[0].image.shape
    assert model
    side = int(np.sqrt(_TILE_VALUES / len(scenes) / channels))
    images, parts = [np.atleast_3d(image) for image in out], tiles.cover((rows, columns), side, _MARGIN)
    for done, tile in enumerate(parts):
        yield done / len(parts)
        noisy, pilot = np.empty((2, channels, len(scenes), *images[0][tile.window].shape[:2]), np.float32)
        for page, (scene, image) in enumerate(zip(scenes, images, strict=True)):
            assert scene.request.patterns
            pilot[:, page] = units.to_planes(image[tile.window], *scene.range)
            seen = units.to_planes(scene.image[tile.window], *scene.range)
            scene.request.patterns.removed_from(seen, tile.window, out=noisy[:, page])
            if scene.hidden is not None:
                pilot[:, page][:, scene.hidden[tile.window]] = 0.5
            if scene.unknown is not None:
                np.copyto(noisy[:, page], pilot[:, page], where=scene.unknown[tile.window])
        result = pilot[:, own.start : own.stop].copy()
        for group in model.groups:
            within = replace(group, noise=group.noise.within(tile.window))
            result[group.channels] = _refine_group(
                noisy[group.channels], pilot[group.channels], within, own, volume, scenes[0]
            )
        for index, page in enumerate(own):
            images[page][tile.core] = scenes[page].to_image(result[:, index, *tile.inner], False, tile.core)


def _refine_group(
    noisy: Array, pilot: Array, group: ChannelGroup, own: range, volume: bool, scene: Scene
) -> Array:
    noise, nlf = group.noise, group.noise.levels.nlf
    seen, guide = nlf.enter(noisy), nlf.enter(pilot)
    gain = np.stack([noise.gain_at(page) for page in guide.swapaxes(0, 1)])
    scales = 1 if noise.levels.scales is None else noise.levels.scales[:, None, None, None]
    wrong = np.abs(seen - guide) > np.float32(_IMPULSE * scales) * np.sqrt(
        np.float32(noise.spectrum.mean()) * np.maximum(gain, 1)
    )
    noisy = np.where(wrong, pilot, noisy)
    variance = noise.spectrum * (group.strength * scene.given.strength) ** 2
    seen, guide = mix(noise.colours, np.where(wrong, guide, seen)), mix(noise.colours, guide)
    smooth = mix(np.linalg.inv(noise.colours), refine_stack(seen, guide, variance, gain, own, volume))
    smoothing = FullSmoothing(NoiseModel([group]), scene)
    pages = [smoothing.completed(smooth[:, k], noisy[:, page], noise) for k, page in enumerate(own)]
    return np.stack(pages, axis=1)
