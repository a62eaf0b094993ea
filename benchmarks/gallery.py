"""Draw the before-and-after pictures in `docs/images`, with the default settings.

python benchmarks/gallery.py
"""

from pathlib import Path

import numpy as np
from PIL import Image
from timing import SAMPLES, sample

import elastica_cli as elastica

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def side_by_side(name: str, *panels: np.ndarray) -> None:
    gap = np.full_like(panels[0][:, :8], 255)
    row = np.hstack([part for panel in panels for part in (gap, panel)][1:])
    Image.fromarray(row).save(IMAGES / f"{name}.png", optimize=True)


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    middle = np.s_[60:316, 140:396]
    noisy = sample("astronaut_noisy.png")
    side_by_side("denoise", noisy, elastica.denoise(noisy).image)

    noisy = sample("camera_noisy.png")
    results = [elastica.denoise(noisy, **more).image for more in ({"method": "halm"}, {})]
    side_by_side("stages", *(image[middle] for image in (noisy, *results)))

    salted = sample("camera_impulse.png")
    side_by_side("impulse", salted[middle], elastica.denoise(salted, noise="impulse").image[middle])

    scratched = sample("astronaut_scratched.png")
    side_by_side("inpaint", scratched, elastica.inpaint(scratched, sample("astronaut_mask.png")).image)

    cut, mask = sample("shapes_holes.png"), sample("shapes_mask.png")
    results = [
        elastica.inpaint(cut, mask, **more).image for more in ({"method": "dg-parallel", "model": "tv"}, {})
    ]
    side_by_side("shapes", cut, *results)

    blurred, psf = sample("camera_blurred.png"), np.loadtxt(SAMPLES / "shake.csv", delimiter=",")
    side_by_side("deblur", blurred[middle], elastica.deblur(blurred, psf).image[middle])


if __name__ == "__main__":
    main()
