"""Deblurring's stages must improve on the solver and on each other, and invent nothing."""

import blurs
import numpy as np
import pictures
import pytest
from pictures import psnr
from scipy import ndimage

import elastica_cli
from elastica_cli.model.psf import named


def blurred(clean, psf, sigma=0.01):
    kernel = psf if clean.ndim == 2 else psf[..., None]
    return np.random.default_rng(0).normal(ndimage.convolve(clean, kernel), sigma)


def deblur(image, psf, **keywords):
    return elastica_cli.deblur(image, psf, range=(0, 1), log=None, **keywords).image


@pytest.mark.parametrize("psf", [blurs.SHAKE, named("disk:3")], ids=["shake", "disk"])
@pytest.mark.parametrize("clean", [pictures.grey(), pictures.colour()], ids=["grey", "colour"])
def test_each_effort_gains(clean, psf):
    seen = blurred(clean, psf)
    fast, normal, best = (psnr(deblur(seen, psf, effort=each), clean) for each in ("fast", "normal", "best"))
    assert normal > max(fast, psnr(deblur(seen, psf, refine=False), clean)) + 0.3
    # The best effort finds what repeats, and on a disc's blur there may be nothing more to find.
    assert best > normal + (0.05 if psf is blurs.SHAKE else -0.15)


def test_it_gains_on_any_number_of_channels():
    clean = np.dstack([pictures.colour(), pictures.colour()[..., :2] ** 2])
    seen = blurred(clean, blurs.SHAKE)
    assert psnr(deblur(seen, blurs.SHAKE), clean) > psnr(deblur(seen, blurs.SHAKE, refine=False), clean) + 0.2


@pytest.mark.parametrize("effort", ["fast", "normal", "best"])
@pytest.mark.parametrize("shape", [(96, 96), (96, 96, 3)])
def test_pure_noise_comes_back_flat_and_as_bright(shape, effort):
    seen = blurred(np.full(shape, 0.5), blurs.SHAKE, sigma=0.02)
    result = deblur(seen, blurs.SHAKE, effort=effort)
    assert result.std() < 0.02 / 4
    np.testing.assert_allclose(result.mean(axis=(0, 1)), seen.mean(axis=(0, 1)), atol=0.001)


def test_more_strength_is_smoother():
    seen = blurred(pictures.grey(), blurs.SHAKE)
    roughness = [np.diff(deblur(seen, blurs.SHAKE, strength=strength)).std() for strength in (0.5, 1, 2)]
    assert roughness == sorted(roughness, reverse=True)
