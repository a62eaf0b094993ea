"""With --psf auto, one estimate of the blur serves every run, so that all solve the same problem."""

from dataclasses import replace

from elastica_cli.core.arrays import Array
from elastica_cli.imagefile.kernel import encode_kernel
from elastica_cli.restore.pipeline import estimated_blur, restore
from elastica_cli.restore.request import Request, Result
from elastica_cli.restore.tasks.deblur_psf import BlurRecord


class SharedBlur:
    def __init__(self) -> None:
        # By --psf-size, which a sweep may vary.
        self._estimates: dict[int | None, tuple[Array | None, BlurRecord, list[str]]] = {}

    def restore(self, request: Request) -> Result:
        """What `restore` gives, without the time of the estimate."""
        if request.task != "deblur" or not request.estimates_psf:
            return restore(request)
        size, settings = request.settings.psf_size, replace(request.settings, psf_size=None)
        if size not in self._estimates:
            self._estimates[size] = estimated_blur(request)
        psf, found, notes = self._estimates[size]
        if psf is None:  # Denoising with no strength is the run that leaves a picture alone.
            result = restore(replace(request, task="denoise", settings=replace(settings, strength=0)))
        else:
            result = restore(replace(request, psf=psf, settings=settings))
        return replace(
            result,
            settings=result.settings | {"strength": settings.strength} | ({"psf_size": size} if size else {}),
            found=found | result.found,
            notes=notes + result.notes,
        )

    def pictures(self) -> dict[str, bytes]:
        """Each kernel as a PNG file, by its caption."""
        return {
            f"The estimated blur{f' with psf_size={size}' * (len(self._estimates) > 1)}, "
            f"{psf.shape[1]}×{psf.shape[0]} pixels: {found['blur']['description']}.": encode_kernel(
                psf, "k.png"
            )
            for size, (psf, found, _) in self._estimates.items()
            if psf is not None
        }
