"""Where the solver starts."""

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.restore import units
from elastica_cli.restore.job import Job

_FILL_TILE = 512


def chosen(job: Job) -> Planes | None:
    """The start that the user asked for, unless that is one which the task works out for itself."""
    scene, settings = job.scene, job.settings
    if scene.start is not None:
        return units.to_planes(scene.start, *scene.range)
    if settings.start == "random":
        return np.random.default_rng(settings.seed).random(scene.planes.shape, np.float32)
    if settings.start == "constant":
        known = True if scene.unknown is None else ~scene.unknown
        means = scene.planes.mean(axis=(1, 2), dtype=np.float64, where=known, keepdims=True)
        return np.broadcast_to(means.astype(np.float32), scene.planes.shape)
    return None


def fill(job: Job, holes: Array, along_edges: bool, contrast: float = 1.0) -> None:
    """Fill the scene's holes, which have one plane or one a channel. `contrast` is the picture's own."""
    from elastica_cli.stages.fill import diffusion
    from elastica_cli.stages.fill.pyramid import coarse_to_fine

    rule = job.rules.inpaint
    edges = diffusion.Edges(rule.gradient_blur, rule.tensor_blur, contrast * rule.contrast, rule.corner)

    def relax(u: Planes, own: Array) -> Planes:
        return diffusion.along_edges(u, own, edges) if along_edges else diffusion.smoothly(u, own)

    job.stage("edge fill" if along_edges else "smooth fill")
    coarse_to_fine(job.scene.planes, holes, relax, min(job.settings.tile or 0, _FILL_TILE))
