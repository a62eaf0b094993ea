"""The way through a restoration, for an image or a stack, whether it comes from an array or a file."""

from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.deblurring.findings import NoBlurFound
from elastica_cli.masks.holes import Mask
from elastica_cli.pipeline import mosaic
from elastica_cli.pipeline.alpha import restore_alpha
from elastica_cli.pipeline.channels import restore_in_groups
from elastica_cli.pipeline.combine import combine_frames
from elastica_cli.pipeline.findings import InMosaic
from elastica_cli.pipeline.prepare import prepare
from elastica_cli.pipeline.region import restore_region
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.result import Result
from elastica_cli.settings.settings import Settings


def restore(
    observed: Observation, mask: Mask | None, settings: Settings, log: Log, region: Mask | None = None
) -> Result:
    """Carry out the task of `settings`. The result's image is (frames, rows, columns, channels)."""
    settings.check_solvable()
    observed, found = prepare(observed, mask, settings, region)

    if region is None:
        pixels, frames = _restore_all(observed, settings, log)
        frames = _with_soft_part(frames, observed)
    else:
        pixels, frames = restore_region(observed, lambda part: _restore_all(part, settings, log))

    frames = [_finished(frame, pixels[index], observed.frame(index)) for index, frame in enumerate(frames)]
    whole = combine_frames(frames)
    return replace(
        whole,
        image=pixels,
        alpha=restore_alpha(observed, mask, settings),
        holes=observed.holes,
        settings=whole.settings | _as_declared(observed, pixels),
        findings=[*found, *whole.findings],
        frames=frames,
    )


def _restore_all(observed: Observation, settings: Settings, log: Log) -> tuple[Array, list[Result]]:
    """Return the restored pixels, and each frame's result."""
    if settings.noise == "rician":
        from elastica_cli.denoising import rician

        rician.check_magnitudes(observed)

    if observed.mosaic_period is None:
        pixels, frames = restore_in_groups(observed, settings, log)
    else:
        sites, frames = restore_in_groups(mosaic.to_sites(observed, settings), settings, log)
        pixels = mosaic.from_sites(sites, observed)
        frames = [replace(frame, findings=[*frame.findings, InMosaic()]) for frame in frames]

    if settings.noise == "rician":
        frames = [
            rician.without_bias(pixels[index], observed.frame(index), frame)
            for index, frame in enumerate(frames)
        ]
    return pixels, frames


def _with_soft_part(frames: list[Result], observed: Observation) -> list[Result]:
    """Where deblurring has declined a single image as a whole, find the part that could serve as a region."""
    result, *others = frames
    verdicts = {finding.verdict for finding in result.findings if isinstance(finding, NoBlurFound)}
    if others or verdicts.isdisjoint(("sharp", "doubt", "uneven")):
        return frames
    from elastica_cli.deblurring.soft_part import soft_part

    part = soft_part(observed.frame(0), is_uneven="uneven" in verdicts)
    return frames if part is None else [replace(result, findings=[*result.findings, part])]


def _finished(result: Result, pixels: Array, observed: Observation) -> Result:
    """A frame's result with its final pixels, and their quality."""
    psnr, ssim = observed.quality(pixels)
    return replace(result, image=pixels, psnr=psnr, ssim=ssim)


def _as_declared(observed: Observation, pixels: Array) -> dict[str, object]:
    """What the file declared or the data showed, as the settings that would repeat the run."""
    declared: dict[str, object] = {}
    if observed.nodata is not None:
        declared["nodata"] = observed.nodata
    if observed.voxel is not None:
        declared["voxel"] = observed.voxel
    if observed.mosaic_period is not None:
        declared["bayer"] = True
    # A range that is given clips integers, so a guessed one is left out where the result has outgrown it.
    if observed.declared_range or observed.is_float or _lies_within(pixels, observed):
        declared["range"] = observed.range
    return declared


def _lies_within(pixels: Array, observed: Observation) -> bool:
    black, white = observed.range
    measured = (
        pixels if observed.missing is None else pixels[np.broadcast_to(~observed.missing, pixels.shape)]
    )
    return not measured.size or bool(black <= measured.min() and measured.max() <= white)
