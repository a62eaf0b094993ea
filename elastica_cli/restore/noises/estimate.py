"""The one call that gives a task its noise model."""

from elastica_cli.core.arrays import Planes, copy_into
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises import automatic, named
from elastica_cli.restore.noises.model import NoiseModel
from elastica_cli.restore.scene import Scene


def estimate_noise(planes: Planes, scene: Scene, journal: Journal, *, out: Planes) -> NoiseModel:
    """`out`, which may be `planes`, gets the picture with its impulses replaced by their neighbours' mean."""
    out, kind = copy_into(out, planes), scene.approach.noise
    if scene.request.task == "deblur":
        from elastica_cli.restore.noises.blurred import measure_blurred

        return measure_blurred(out, scene, journal)
    if scene.approach.alone and kind != "auto":
        return named.MEASURES[kind](out, scene, journal)
    return automatic.ESTIMATES[kind](out, scene, journal)
