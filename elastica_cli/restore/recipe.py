"""The recipes: which stages run for each task, in order.

A named method runs the same recipes with `job.auto` false and the texture stage off, which leaves
the choice of weights, a plain start, and the solver.

    denoise   noise estimate → solver → texture → unclip
    impulse   find impulses → as inpaint;  or, for random values, solver on the L1 term → texture
    inpaint   edge fill → solver → texture
    deblur    noise estimate → Tikhonov start → solver → texture
"""

import numpy as np

from elastica_cli.compute.jit import off_the_clock
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import depth
from elastica_cli.core.tiles import Tile
from elastica_cli.model.data import Absolute, Blurred, Held, Squared
from elastica_cli.restore import choices, starts
from elastica_cli.restore.job import Job
from elastica_cli.stages.noise import impulses
from elastica_cli.stages.patches import texture
from elastica_cli.stages.solver_space import log_bias

# How far tiles overlap. The influence of a tile's edge dies away well within it.
MARGIN = 32


def denoise(job: Job) -> None:
    if job.settings.noise == "impulse":
        return _remove_impulses(job)
    _fill_unknown(job)
    if job.settings.noise == "gaussian" and impulses.count_outliers(job.scene.planes).salt_and_pepper:
        job.scene.notes.append("This looks like salt-and-pepper noise. Try --noise impulse.")
    _smooth(job, None)


def inpaint(job: Job) -> None:
    holes = job.scene.unknown
    assert holes is not None
    if job.settings.sigma:
        _start_holes(job, holes[None])
        _smooth(job, holes)
    else:
        job.keeps_known = True
        _fill_holes(job, holes[None])


def deblur(job: Job, psf: Array) -> None:
    with off_the_clock():
        from elastica_cli.model.blur import Blur
        from elastica_cli.stages.deconvolve.tikhonov import tikhonov

    _fill_unknown(job)
    sigma, rule = choices.for_deblurring(job, psf), job.rules.deblur
    scale, space, chosen = choices.contrast(job), choices.space(job), starts.chosen(job)

    def work(tile: Tile) -> Planes:
        seen = job.scene.planes[:, *tile.window]
        blur = Blur(psf, seen.shape[1:])
        data = Blurred(space.enter(seen), blur)
        if chosen is None:
            job.stage("Tikhonov start")
            start = tikhonov(data, rule.start_damping * sigma / scale)
        else:
            start = blur.extend(space.enter(chosen[:, *tile.window]))
        u = space.leave(job.solve(tile, data, start, lambda u: space.leave(u[:, *blur.frame]), rule.steps))
        if job.settings.refine:
            u = scale * texture.after_deblurring(
                Blurred(seen / scale, blur), u / scale, sigma / scale, rule, job.rules.denoise, job.refining
            )
        return u[:, *blur.frame]

    job.over_tiles(work, MARGIN + 3 * max(psf.shape))


def _smooth(job: Job, holes: Array | None) -> None:
    """Remove Gaussian noise or speckle, from all pixels or from those around the holes."""
    noise, rule = choices.for_denoising(job, holes), job.rules.denoise
    if not job.settings.a and not job.settings.b:
        job.keeps_known = True
        return
    space, chosen = choices.space(job, noise), starts.chosen(job) if holes is None else None

    def work(tile: Tile) -> Planes:
        noisy = job.scene.planes[:, *tile.window]
        data = Squared(space.enter(noisy), None if holes is None else ~holes[tile.window])
        start = data.observed if chosen is None else space.enter(chosen[:, *tile.window])
        u = space.leave(job.solve(tile, data, start, space.leave, rule.steps))
        if job.auto and job.settings.noise == "speckle":
            u *= log_bias((job.settings.sigma or 0.0) * min(job.settings.strength, 1))
        if job.settings.refine and noise.sigma:
            noisy = noisy if holes is None else np.where(holes[tile.window], u, noisy)
            u = texture.after_denoising(noisy, u, noise, rule, job.refining)
        if job.auto and any(noise.clipped):
            job.stage("unclip", 1.0)
            u = noise.scaled(1 / max(job.settings.strength, 1)).unclipped(u)
        return u

    job.over_tiles(work, MARGIN)


def _fill_holes(job: Job, holes: Array) -> None:
    """Fill holes, of one plane or one a channel, and hold the other pixels."""
    if not holes.any():
        return
    choices.for_inpainting(job, holes)
    scale, rule = choices.strength(job) * choices.contrast(job, holes), job.rules.inpaint
    _start_holes(job, holes)

    def work(tile: Tile) -> Planes:
        start, own = np.ascontiguousarray(job.scene.planes[:, *tile.window]), holes[:, *tile.window]
        u = job.solve(tile, Held(start, ~own[0] if len(own) == 1 else ~own), start, lambda u: u, rule.steps)
        return texture.after_inpainting(u, own, scale, rule, job.refining) if job.settings.refine else u

    # A solver that runs to the end carries an edge right across a hole, so its tiles must see as far.
    anywhere = holes.max(axis=0)
    job.over_tiles(work, MARGIN if job.auto else max(MARGIN, 2 * depth(anywhere, 128)), anywhere)


def _remove_impulses(job: Job) -> None:
    _fill_unknown(job)
    planes = job.scene.planes
    # Of the solvers, only HALM is given holes that differ between the channels.
    if job.auto and job.method == "halm" and not impulses.count_outliers(planes).random_valued:
        job.stage("find impulses")
        bad = impulses.find_salt_and_pepper(planes)
        job.scene.notes.append(f"{100 * bad.mean():.3g}% of the values were salt or pepper.")
        if not job.settings.sigma:
            return _fill_holes(job, bad[:1] if (bad == bad[0]).all() else bad)
        _start_holes(job, bad)
        return _smooth(job, bad.max(axis=0))
    if job.settings.sigma:
        job.scene.notes.append("The L1 data term has no noise level, so sigma is not used.")
    choices.for_impulses(job)
    rule, chosen = job.rules.impulse, starts.chosen(job)
    scale = choices.strength(job) * choices.contrast(job)

    def work(tile: Tile) -> Planes:
        noisy = np.ascontiguousarray(planes[:, *tile.window])
        start = noisy if chosen is None else np.ascontiguousarray(chosen[:, *tile.window])
        u = job.solve(tile, Absolute(noisy), start, lambda u: u, rule.steps)
        if not job.settings.refine:
            return u
        bad = np.abs(u - noisy) > rule.misfit
        return texture.after_inpainting(np.where(bad, u, noisy), bad, scale, job.rules.inpaint, job.refining)

    job.over_tiles(work, MARGIN)


def _start_holes(job: Job, holes: Array) -> None:
    chosen = starts.chosen(job)
    if chosen is not None:
        np.copyto(job.scene.planes, chosen, where=holes)
    else:
        along_edges = job.settings.start == "edges" or (job.auto and job.settings.start is None)
        starts.fill(job, holes, along_edges, choices.contrast(job, holes))


def _fill_unknown(job: Job) -> None:
    """Stand-ins for transparent and NaN pixels, so that their stored values reach nothing."""
    if job.scene.unknown is not None:
        starts.fill(job, job.scene.unknown[None], along_edges=False)
