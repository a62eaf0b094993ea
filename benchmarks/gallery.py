"""Draw the before-and-after pictures in `docs/images`, with the default settings.

python benchmarks/gallery.py
"""

from pathlib import Path

import numpy as np
from PIL import Image
from timing import sample
from volumes import VOXEL, cut_psf, observed, specimen

import elastica_cli as elastica
from elastica_cli.core.masks import grow

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def in_a_row(*panels: np.ndarray) -> np.ndarray:
    gap = np.full_like(panels[0][:, :8], 255)
    return np.hstack([part for panel in panels for part in (gap, panel)][1:])


def save(name: str, picture: np.ndarray) -> None:
    Image.fromarray(picture).save(IMAGES / f"{name}.png", optimize=True)


def in_colour(picture: np.ndarray) -> np.ndarray:
    return picture if picture.ndim == 3 else np.dstack([picture] * 3)


def outlined(picture: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """With a red line around the holes."""
    return np.where(
        (grow(mask > 127, 1) & (mask <= 127))[..., None], np.uint8([255, 40, 40]), in_colour(picture)
    )


def from_front_and_side(volume: np.ndarray, white: float) -> np.ndarray:
    """The middle slice, and under it a cut through all slices. Both are enlarged."""
    front, side = volume[len(volume) // 2], volume[:, volume.shape[1] // 2]
    panel = np.vstack([front.repeat(2, 0), np.full_like(front[:8], white), side.repeat(5, 0)]).repeat(2, 1)
    return np.uint8(255 * (panel / white).clip(0, 1))


def stacks() -> np.ndarray:
    """Simulated volumes: noisy, denoised page by page and as a whole. Then blurred, and deconvolved."""
    shape, random, psf = (24, 96, 96), np.random.default_rng(1), cut_psf(1.3, (8, 16, 16))
    noisy = np.float32(random.poisson(12 * specimen("membranes", shape, random) + 0.5))
    denoised = (elastica.denoise(noisy, axes="ZYX", stack=way).image for way in ("separate", "auto"))
    blurred, truth = observed("filaments", shape, psf, 2000, 1)
    sharp = elastica.deblur(blurred, psf=psf, axes="ZYX", voxel=VOXEL).image
    panels = [from_front_and_side(own, 8) for own in (noisy, *denoised)]
    panels += [from_front_and_side(blurred, blurred.max()), from_front_and_side(sharp, truth.max() / 2)]
    return in_a_row(*panels)


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    noisy, blurred, camera, tripod = (
        sample(f"{name}.png") for name in ("astronaut_noisy", "camera_blurred", "camera", "camera_mask")
    )
    denoised = noisy, elastica.denoise(noisy).image
    deblurred = blurred, elastica.deblur(blurred).image
    painted_out = outlined(camera, tripod), in_colour(elastica.inpaint(camera, tripod).image)
    face, head, legs = np.s_[:280, 20:300], np.s_[50:330, 120:400], np.s_[232:512, 190:470]
    pairs = [
        [in_colour(each)[crop] for each in pair]
        for pair, crop in ((denoised, face), (deblurred, head), (painted_out, legs))
    ]
    before, after = (in_a_row(*row).swapaxes(0, 1) for row in zip(*pairs, strict=True))
    save("overview", in_a_row(before, after).swapaxes(0, 1))
    save("denoise", in_a_row(*denoised))
    save("deblur", in_a_row(*(each[head] for each in deblurred)))
    save("object", in_a_row(*painted_out))

    salted = sample("camera_impulse.png")
    save("impulse", in_a_row(salted[head], elastica.denoise(salted).image[head]))

    scratched = sample("astronaut_scratched.png")
    save("inpaint", in_a_row(scratched, elastica.inpaint(scratched, sample("astronaut_mask.png")).image))

    cut, mask = sample("shapes_holes.png"), sample("shapes_mask.png")
    by_tv = elastica.inpaint(cut, mask, method="dg-parallel", model="tv").image
    save("stacks", stacks())
    save("shapes", in_a_row(cut, by_tv, elastica.inpaint(cut, mask).image))


if __name__ == "__main__":
    main()
