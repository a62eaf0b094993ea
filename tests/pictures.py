"""Small test pictures, and damage for them."""

import imageio.v3 as iio
import numpy as np
from scipy.signal import fftconvolve
from skimage import data

LOPSIDED = (
    np.array([[0, 0, 0, 1, 1], [0, 0, 2, 1, 0], [1, 2, 4, 0, 0], [2, 1, 0, 0, 0], [1, 0, 0, 0, 0]]) / 16
)


def grey(side=96):
    return data.camera()[70 : 70 + side, 180 : 180 + side] / 255


def colour(side=96):
    return data.astronaut()[60 : 60 + side, 170 : 170 + side] / 255


def noisy(clean, sigma=0.1, seed=0):
    return clean + np.random.default_rng(seed).normal(0, sigma, clean.shape)


def eight_bit(image):
    return np.uint8(np.rint(255 * np.clip(image, 0, 1)))


def compressed(image, quality):
    return iio.imread(iio.imwrite("<bytes>", eight_bit(image), extension=".jpg", quality=quality))


def scattered(shape, share, seed=0):
    return np.random.default_rng(seed).random(shape[:2]) < share


def blurred(clean, psf=LOPSIDED, sigma=0.005):
    """What a camera would see, and the part of the clean picture that lies in its frame."""
    seen = fftconvolve(clean, psf.reshape(psf.shape + (1,) * (clean.ndim - 2)), "valid")
    top, left = (side - 1 - side // 2 for side in psf.shape)
    return noisy(seen, sigma), clean[top : top + len(seen), left : left + seen.shape[1]]


def psnr(image, clean):
    image = image / 255 if image.dtype == np.uint8 else image
    return -10 * np.log10(np.mean((image - clean) ** 2) + 1e-20)
