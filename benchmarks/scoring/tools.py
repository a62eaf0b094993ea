"""elastica, which is told nothing, and the peers, which get the best of a few settings for each case."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import restoration

from elastica_cli.cli.main import run
from scoring.cases import Case, Trial, read

Tool = Callable[[Trial], np.ndarray]


def eight_bits(values: np.ndarray) -> np.ndarray:
    return np.uint8(np.rint(255 * values))


def through_files(trial: Trial, command: Callable[[Path, Path, Path, Path], None]) -> np.ndarray:
    """`command` gets the names of the input, the mask, the kernel and the output."""
    with tempfile.TemporaryDirectory() as folder:
        names = "in.jpg" if trial.jpeg else "in.png", "mask.png", "psf.npy", "out.png"
        source, mask, psf, output = (Path(folder, name) for name in names)
        if trial.jpeg:
            source.write_bytes(trial.jpeg)
        else:
            Image.fromarray(eight_bits(trial.damaged)).save(source, compress_level=1)
        if trial.holes is not None:
            Image.fromarray(eight_bits(trial.holes)).save(mask)
        if trial.psf is not None:
            np.save(psf, trial.psf)
        command(source, mask, psf, output)
        return read(output)


def elastica(case: Case, *options: str) -> Tool:
    def command(source: Path, mask: Path, psf: Path, output: Path) -> None:
        given = (
            ["--mask", mask] if mask.exists() else ["--psf", psf] if psf.exists() and not case.blind else []
        )
        if run([str(word) for word in (case.task, source, "-o", output, "-q", *given, *options)]):
            raise SystemExit(f"elastica failed on: {case.title}")

    return lambda trial: through_files(trial, command)


def peers(case: Case, trials: list[Trial]) -> Iterator[tuple[str, list[Tool]]]:
    """Each installed peer that can do the job, with the settings to try."""
    if all(np.array_equal(trial.damaged, trial.clean) for trial in trials) or case.blind:
        return
    if case.task == "deblur":
        yield "scikit-image Wiener", [_padded(restoration.wiener, value) for value in (0.003, 0.01, 0.03)]
        yield "scikit-image Richardson–Lucy", [_padded(restoration.richardson_lucy, n) for n in (10, 20, 40)]
    elif case.task == "inpaint":
        yield from _inpainters(
            wide=any(ndimage.binary_erosion(each.holes, iterations=20).any() for each in trials)
        )
    else:
        yield from _denoisers(real=case.title.startswith("Real"), bm3d_factors=case.bm3d)


def _denoisers(real: bool, bm3d_factors: tuple[float, ...]) -> Iterator[tuple[str, list[Tool]]]:
    def told(denoise: Callable[..., np.ndarray], *factors: float) -> list[Tool]:
        """The peer is told the true deviation of the noise, times a factor."""
        return [lambda t, k=k: denoise(t.damaged, k * np.std(t.damaged - t.clean)) for k in factors]

    def nl_means(noisy: np.ndarray, sigma: float) -> np.ndarray:
        return restoration.denoise_nl_means(noisy, 5, 6, 0.6 * sigma, sigma=sigma, channel_axis=_axis(noisy))

    def total_variation(noisy: np.ndarray, weight: float) -> np.ndarray:
        return restoration.denoise_tv_chambolle(noisy, weight, channel_axis=_axis(noisy))

    # Real noise is correlated, and needs more smoothing than white noise of its deviation.
    yield "scikit-image NL-means", told(nl_means, *((1, 1.5, 2.2) if real else (0.8, 1)))
    yield "scikit-image TV", told(total_variation, *((1, 1.7, 3) if real else (0.5, 0.7, 1)))
    yield "SciPy median", [lambda t, n=n: ndimage.median_filter(t.damaged, n, axes=(0, 1)) for n in (3, 5)]
    if bm3d_factors and find_spec("bm3d"):
        import bm3d

        def block_matching(noisy: np.ndarray, sigma: float) -> np.ndarray:
            return (bm3d.bm3d if noisy.ndim == 2 else bm3d.bm3d_rgb)(noisy, sigma)

        yield "BM3D", told(block_matching, *bm3d_factors)


def _inpainters(wide: bool) -> Iterator[tuple[str, list[Tool]]]:
    yield (
        "scikit-image biharmonic",
        [lambda t: restoration.inpaint_biharmonic(t.damaged, t.holes, channel_axis=_axis(t.clean))],
    )
    if find_spec("cv2"):
        import cv2

        def selective(trial: Trial) -> np.ndarray:
            filled = eight_bits(trial.damaged)
            cv2.xphoto.inpaint(filled.copy(), eight_bits(~trial.holes), filled, cv2.xphoto.INPAINT_FSR_FAST)
            return filled / 255

        yield (
            "OpenCV Telea",
            [lambda t: cv2.inpaint(eight_bits(t.damaged), np.uint8(t.holes), 3, cv2.INPAINT_TELEA) / 255],
        )
        if hasattr(cv2, "xphoto") and not wide:
            yield "OpenCV FSR", [selective]
    if shutil.which("gmic") and wide:

        def gmic(source: Path, mask: Path, _: Path, output: Path) -> None:
            steps = ["inpaint_matchpatch[0]", "[1]", "remove[1]", "cut", "0,255", "round"]
            subprocess.run(["gmic", source, mask, *steps, "output", output], check=True, capture_output=True)

        yield "G'MIC matchpatch", [lambda trial: through_files(trial, gmic)]


def _padded(deconvolve: Callable[..., np.ndarray], setting: float) -> Tool:
    """With the border repeated, without which these methods ring."""
    return lambda trial: deconvolve(np.pad(trial.damaged, 48, "edge"), trial.psf, setting)[48:-48, 48:-48]


def _axis(picture: np.ndarray) -> int | None:
    return 2 if picture.ndim == 3 else None
