"""From a request to a result: check it, run the task's recipe, and report what was done."""

from elastica_cli.compute import jit
from elastica_cli.core.arrays import Array
from elastica_cli.errors import InputError
from elastica_cli.model.psf import prepare
from elastica_cli.restore import recipe
from elastica_cli.restore.job import Job
from elastica_cli.restore.request import Request, Result
from elastica_cli.restore.rules import RULES, Rules
from elastica_cli.restore.scene import Scene
from elastica_cli.restore.validate import validate


def restore(request: Request, rules: Rules = RULES) -> Result:
    validate(request.task, request.settings)
    began = jit.clock()
    scene = Scene(request)
    job = Job(scene, rules)
    if _nothing_to_do(scene):
        image = scene.image.copy()
    else:
        if request.task == "deblur":
            recipe.deblur(job, _kernel(scene))
        elif request.task == "inpaint":
            recipe.inpaint(job)
        else:
            recipe.denoise(job)
        image = scene.to_image(scene.planes, job.keeps_known)
    del scene.planes
    seconds = jit.clock() - began - job.logging_seconds

    if job.stop_reason == "max_iter":
        scene.notes.append(
            f"Stopped at the limit of {job.settings.max_iter} iterations. --max-iter raises it."
        )
    psnr, ssim = scene.quality(image)
    return Result(
        image=image if request.image.ndim == 3 else image[:, :, 0],
        history=job.history,
        stop_reason=job.stop_reason,
        settings=job.settings.as_dict(),
        stages=job.stages,
        seconds=seconds,
        range=scene.range,
        notes=scene.notes,
        psnr=psnr,
        ssim=ssim,
    )


def checked_range(request: Request) -> tuple[float, float]:
    """Refuse a picture, mask or kernel as `restore` would. Returns black and white."""
    scene = Scene(request)
    if not _nothing_to_do(scene) and request.task == "deblur":
        _kernel(scene)
    return scene.range


def _nothing_to_do(scene: Scene) -> bool:
    if scene.request.task == "denoise" and scene.request.settings.strength == 0:
        return True
    if scene.unknown is None or not scene.unknown.all():
        return False
    if scene.hidden is not None and scene.hidden.all():
        scene.notes.append("The picture is fully transparent, so it is unchanged.")
        return True
    raise InputError("Nothing is known: every pixel is masked, transparent, NaN or infinite.")


def _kernel(scene: Scene) -> Array:
    if scene.request.psf is None:
        raise InputError("Deblurring needs a kernel, such as gaussian:1.6.")
    psf, notes = prepare(scene.request.psf, scene.shape)
    scene.notes += notes
    return psf
