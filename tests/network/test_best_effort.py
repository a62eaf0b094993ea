"""The network must improve on the stages before it, and invent nothing."""

import numpy as np
import pictures
import pytest
from pictures import psnr
from scipy.ndimage import gaussian_filter

import elastica_cli

GREY = pictures.grey()


def denoise(image, effort="best", **keywords):
    return elastica_cli.denoise(image, effort=effort, log=None, **keywords)


def white_noise(clean, rng):
    return rng.normal(clean, 0.08)


def correlated_noise(clean, rng):
    return clean + 0.15 * gaussian_filter(rng.normal(size=clean.shape), 0.7, axes=(0, 1))


def photon_noise(clean, rng):
    return rng.poisson(30 * clean) / 30


@pytest.mark.parametrize("damage", [white_noise, correlated_noise, photon_noise])
@pytest.mark.parametrize("clean", [GREY, pictures.colour()], ids=["grey", "colour"])
def test_it_gains_on_every_kind_of_noise(clean, damage):
    noisy = damage(clean, np.random.default_rng(0))
    best = denoise(noisy)
    assert "network" in best.stages
    assert psnr(best.image, clean) > psnr(denoise(noisy, "normal").image, clean) + 0.1


def test_it_gains_on_any_number_of_channels_and_any_depth():
    clean = np.dstack([pictures.colour(), pictures.colour()[..., :2] ** 2])
    noisy = np.uint16(20_000 + 20_000 * white_noise(clean, np.random.default_rng(0)))
    normal, best = (
        denoise(noisy, effort, range=(0, 65535)).image / 20_000 - 1 for effort in ("normal", "best")
    )
    assert psnr(best, clean) > psnr(normal, clean)


@pytest.mark.parametrize("shape", [(96, 96), (96, 96, 3)])
def test_pure_noise_comes_back_flat(shape):
    noisy = white_noise(np.full(shape, 0.5), np.random.default_rng(0))
    result = denoise(noisy, range=(0, 1)).image
    assert result.std() < 0.08 / 12
    assert result.mean() == pytest.approx(noisy.mean(), abs=0.002)


def test_the_mean_light_and_faint_stars_are_kept():
    points = np.zeros((96, 96))
    points[8::16, 8::16] = 300
    stars = gaussian_filter(points, 1.2)  # Each peak is seven standard deviations of the sky.
    counts = np.float32(np.random.default_rng(0).poisson(20 + stars))
    result = denoise(counts).image
    near = stars > 0.5
    assert result.mean() == pytest.approx(counts.mean(), rel=0.01)
    assert (result - 20)[near].sum() == pytest.approx(stars[near].sum(), rel=0.12)


def test_strength_and_sigma_still_decide_how_much_is_removed():
    noisy = white_noise(GREY, np.random.default_rng(0))
    for keyword, values in {"strength": (0.5, 1, 2), "sigma": (0.03, 0.08, 0.2)}.items():
        removed = [np.std(noisy - denoise(noisy, **{keyword: value}).image) for value in values]
        assert 1.03**2 * removed[0] < 1.03 * removed[1] < removed[2]


def test_no_refine_and_named_methods_run_without_it():
    noisy = white_noise(GREY, np.random.default_rng(0))
    assert "network" not in denoise(noisy, refine=False).stages
    assert "network" not in denoise(noisy, method="halm", max_iter=5).stages


def test_a_named_method_gets_it_on_request():
    noisy = white_noise(GREY, np.random.default_rng(0))
    normal, best = (denoise(noisy, effort, method="halm", refine=True) for effort in ("normal", "best"))
    assert psnr(best.image, GREY) > psnr(normal.image, GREY) + 0.1
    assert not best.notes


def test_tiles_leave_no_seam():
    clean = pictures.grey(192)
    noisy = white_noise(clean, np.random.default_rng(0))
    difference = denoise(noisy, tile=96).image - denoise(noisy, tile=0).image
    assert np.abs(difference[93:99]).mean() < 0.25 / 255
    assert np.abs(np.diff(difference, axis=0)[95]).max() < 2 / 255
