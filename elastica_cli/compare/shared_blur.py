"""With --psf auto, one estimate of the blur serves every named method, so that all solve the same problem."""

from collections.abc import Hashable
from dataclasses import replace

from elastica_cli.batch.loading import Loaded
from elastica_cli.core.arrays import Array
from elastica_cli.core.findings import Finding
from elastica_cli.deblurring.find_psf import estimate_psf
from elastica_cli.deblurring.linear_light import possible_gammas
from elastica_cli.inpainting.impute import impute_missing
from elastica_cli.io.psf import encode_psf
from elastica_cli.pipeline.frame import has_work
from elastica_cli.pipeline.prepare import prepare
from elastica_cli.pipeline.region import cut_out
from elastica_cli.restoration.log import Log, Progress
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.result import Result
from elastica_cli.settings.settings import Settings


class SharedBlur:
    """Runs each method of a comparison, and remembers the PSFs that were estimated."""

    def __init__(self, images: dict[str, bytes]) -> None:
        """`images` gets each PSF as a PNG file, by its caption."""
        self._images = images
        # By the settings that bear on it, which a sweep may vary.
        self._estimates: dict[Hashable, tuple[Array | None, list[Finding]]] = {}

    def restore(self, loaded: Loaded, settings: Settings, progress: Progress) -> Result:
        """Restore with a full log. A named method's time leaves out the estimate."""
        if settings.task != "deblur" or not only_frame(loaded, settings).estimates_psf:
            return loaded.restore(settings, log=True, progress=progress)
        if settings.is_named_method:
            result = self._by_method(loaded, settings, progress)
        else:  # It uses more of its estimate than the PSF, so it makes its own.
            result = loaded.restore(settings, log=True, progress=progress)

        if result.psf is not None and result.psf.size > 1:
            rows, columns = result.psf.shape
            limit = f" with psf_size={settings.psf_size}" if settings.psf_size else ""
            description = result.found["blur"]["description"]
            caption = f"The estimated blur{limit}, {columns}×{rows} pixels: {description}."
            self._images[caption] = encode_psf(result.psf, "psf.png")
        return result

    def _by_method(self, loaded: Loaded, settings: Settings, progress: Progress) -> Result:
        key = (settings.psf_size, settings.gamma)
        if key not in self._estimates:
            self._estimates[key] = _estimate(cut_out(_prepared(loaded, settings)).frame(0), settings)
        psf, found = self._estimates[key]

        loaded = replace(loaded, psf=psf, findings=[*loaded.findings, *found])
        given = {**settings.given, "psf_size": None}
        if psf is None:  # Denoising with no strength is the run that leaves an image alone.
            to_run = Settings.of("denoise", {**given, "strength": 0})
        else:
            to_run = Settings.of("deblur", given)
        result = loaded.restore(to_run, log=True, progress=progress)

        keywords = result.settings | {"strength": settings.strength}
        if settings.psf_size:
            keywords["psf_size"] = settings.psf_size
        return replace(result, settings=keywords)


def only_frame(loaded: Loaded, settings: Settings) -> Observation:
    """Return the one frame of a comparison's input, with its holes and its range."""
    return _prepared(loaded, settings).frame(0)


def _prepared(loaded: Loaded, settings: Settings) -> Observation:
    observed = loaded.observed if loaded.psf is None else replace(loaded.observed, psf=loaded.psf)
    prepared, _ = prepare(observed, loaded.mask, settings, loaded.region)
    return prepared


def _estimate(observed: Observation, settings: Settings) -> tuple[Array | None, list[Finding]]:
    """The PSF that deblurring would find, or None if it would leave the image alone, and its findings."""
    log = Log()
    if not has_work(observed, settings, log):
        return None, log.findings
    image = impute_missing(observed, settings, log)
    psf, _ = estimate_psf(image, possible_gammas(observed, settings, None), observed, settings, log)
    return psf, log.findings
