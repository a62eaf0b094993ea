"""The quickest other tool for each job, as a script that reads a file and writes its result.

    python peers.py PEER INPUT ARGUMENTS_AS_JSON

Each imports only what it needs, since its start counts too.
"""

import json
import sys
from pathlib import Path
from typing import Any

TITLES = {
    "nl_means": "OpenCV's NL-means",
    "median": "OpenCV's median",
    "telea": "OpenCV's Telea",
    "richardson_lucy": "scikit-image's Richardson–Lucy",
    "chambolle": "scikit-image's TV",
    "metrics": "scikit-image's PSNR and SSIM",
    "imageio": "imageio",
}


def nl_means(source: str, output: str, **_: Any) -> None:
    import cv2

    image = cv2.imread(source, cv2.IMREAD_UNCHANGED)
    if image.ndim == 2:
        cv2.imwrite(output, cv2.fastNlMeansDenoising(image, None, 20, 7, 21))
    else:
        cv2.imwrite(output, cv2.fastNlMeansDenoisingColored(image, None, 10, 10, 7, 21))


def median(source: str, output: str) -> None:
    import cv2

    cv2.imwrite(output, cv2.medianBlur(cv2.imread(source), 3))


def telea(source: str, output: str, mask: str, **_: Any) -> None:
    import cv2

    holes = cv2.imread(mask, cv2.IMREAD_GRAYSCALE)
    cv2.imwrite(output, cv2.inpaint(cv2.imread(source), holes, 3, cv2.INPAINT_TELEA))


def richardson_lucy(source: str, output: str, psf: str, **_: Any) -> None:
    import imageio.v3 as iio
    import numpy as np
    from skimage import restoration, util

    blurred = util.img_as_float32(iio.imread(source))
    kernel = np.loadtxt(psf, delimiter=",")
    channels = [restoration.richardson_lucy(blurred[..., channel], kernel, 30) for channel in range(3)]
    iio.imwrite(output, util.img_as_ubyte(np.dstack(channels).clip(0, 1)))


def chambolle(source: str, output: str, **_: Any) -> None:
    import imageio.v3 as iio
    from skimage import restoration, util

    smooth = restoration.denoise_tv_chambolle(util.img_as_float32(iio.imread(source)), 0.06, channel_axis=-1)
    iio.imwrite(output, util.img_as_ubyte(smooth.clip(0, 1)))


def metrics(source: str, output: str, reference: str) -> None:
    import imageio.v3 as iio
    from skimage.metrics import peak_signal_noise_ratio, structural_similarity

    image = iio.imread(source)
    clean = iio.imread(reference)
    print(peak_signal_noise_ratio(clean, image))
    print(structural_similarity(clean, image, channel_axis=-1, gaussian_weights=True))


def imageio(source: str, output: str) -> None:
    import imageio.v3 as iio

    iio.imwrite(output, iio.imread(source))


if __name__ == "__main__":
    peer, source, arguments = sys.argv[1:]
    globals()[peer](source, "peer_" + Path(source).name, **json.loads(arguments))
