"""Deblurring with a given PSF, where the light or the PSF is not ideal."""

from functools import partial

import blurs
import numpy as np
import pictures
import pytest
from pictures import psnr
from scipy import ndimage
from skimage import data
from skimage.restoration import richardson_lucy

import elastica_cli as elastica
from elastica_cli.model.psf import named

deblur = partial(elastica.deblur, log=False)
BELL = named("gaussian:2")


@pytest.mark.parametrize("psf", [blurs.SHAKE, ndimage.gaussian_filter(blurs.SHAKE, 0.45)])
def test_clipped_lamps_become_points_without_rings(psf):
    seen, frame = blurs.night()
    result = deblur(seen, psf)
    assert "highlights" in result.stages
    assert psnr(result.image, frame) > psnr(seen, frame) + 11
    assert result.image[frame == 1].mean() > 240


def test_an_overexposed_surface_makes_no_rings():
    seen, frame = pictures.blurred(1.6 * blurs.portrait(130), blurs.SHAKE)
    seen = pictures.eight_bit(seen)
    frame = np.minimum(frame, 1)
    unaware = deblur(seen, blurs.SHAKE, method="halm", max_iter=20, refine=True)
    assert psnr(deblur(seen, blurs.SHAKE).image, frame) > psnr(unaware.image, frame) + 2


@pytest.mark.parametrize("level", [5, 300])
def test_stars_sharpen_and_keep_their_light_on_a_calm_sky(level):
    sky = blurs.sky(level)
    seen = np.float32(np.random.default_rng(0).poisson(ndimage.convolve(sky, BELL)))
    lucy = richardson_lucy(np.pad(seen, 16, "edge"), BELL, 30, clip=False)[16:-16, 16:-16]
    result = deblur(seen, BELL).image
    empty = sky < level + 1
    assert psnr(result, sky) > psnr(lucy, sky) + 3
    assert result[empty].std() < {5: 0.5, 300: 0.2}[level] * lucy[empty].std()
    assert result.min() >= 0
    assert result.sum() == pytest.approx(sky.sum(), rel=0.02)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("radii", [(1, 3), (2, 5), (3, 9)])
def test_dim_cells_are_not_broken_into_stars(radii, seed):
    random = np.random.default_rng(seed)
    down, across = np.mgrid[:192, :192]
    psf = named("gaussian:1.5")
    cells = sum(
        random.uniform(0.3, 1) * (np.hypot(down - row, across - column) < random.uniform(*radii))
        for row, column in random.uniform(10, 182, (15, 2))
    )
    light = 1.5 + 150 * ndimage.gaussian_filter(cells / cells.max(), 0.75)
    seen = np.float32(random.poisson(ndimage.convolve(light, psf)))
    lucy = richardson_lucy(np.pad(seen, 16, "edge"), psf, 30, clip=False)[16:-16, 16:-16]
    assert psnr(deblur(seen, psf).image, light) > max(psnr(lucy, light) - 1, psnr(seen, light) + 2)


@pytest.mark.parametrize(
    "settings", [{}, {"method": "halm", "max_iter": 40}, {"method": "heavy-ball", "max_iter": 60}]
)
def test_photon_weights_beat_even_ones(settings):
    light = 300 * blurs.grey_portrait(128) ** 3
    seen = np.float32(np.random.default_rng(0).poisson(ndimage.convolve(light, BELL)))
    even, weighed, found = (
        deblur(seen, BELL, noise=kind, **settings) for kind in ("gaussian", "poisson", "auto")
    )
    # The network makes up for most of what even weights lose.
    assert psnr(weighed.image, light) > psnr(even.image, light) + (0.3 if settings else 0.05)
    assert weighed.image.min() >= 0
    np.testing.assert_array_equal(found.image, weighed.image)
    assert found.found["noise"]["photons"] == pytest.approx(found.range[1], rel=0.2)
    assert "noise" not in even.found
    np.testing.assert_array_equal(deblur(seen, BELL, **found.settings).image, found.image)


@pytest.mark.parametrize(("true", "given"), [("motion:15,30", "motion:17,34"), ("disk:4", "disk:4.6")])
def test_a_psf_that_is_slightly_wrong_still_helps_and_a_right_one_loses_nothing(true, given):
    seen, frame = pictures.blurred(blurs.grey_portrait(), named(true), 0.002)
    seen = pictures.eight_bit(seen)

    def scores(psf):
        runs = (deblur(seen, psf), deblur(seen, psf, method="halm", max_iter=20, refine=True))
        return [psnr(run.image, frame) for run in runs]

    careful, trusting = scores(given)
    right, plain = scores(true)
    assert careful > max(trusting + 2, psnr(seen, frame) + 1)
    assert right > plain - 0.3
    assert ["ringing" in deblur(seen, psf, effort="fast").stages for psf in (given, true)] == [True, False]


def test_missing_pixels_cost_nothing_around_them():
    seen, frame = pictures.blurred(blurs.grey_portrait(120), blurs.SHAKE)
    missing = np.zeros(seen.shape, bool)
    missing[40:48, 20:80] = True
    whole, holed = (deblur(image, blurs.SHAKE).image for image in (seen, np.where(missing, np.nan, seen)))
    assert psnr(holed[~missing], frame[~missing]) > psnr(whole[~missing], frame[~missing]) - 0.45


def test_galaxies_are_not_taken_for_stars():
    seen, frame = pictures.blurred(data.hubble_deep_field()[300:500, 350:550].mean(axis=2) / 255, BELL)
    plain = deblur(seen, BELL, method="halm", max_iter=20, refine=True)
    assert psnr(deblur(seen, BELL).image, frame) > psnr(plain.image, frame) - 0.3


def test_the_texture_stage_follows_the_photons():
    light = np.tile(np.repeat([20.0, 25, 30, 600], 40), (100, 1))
    seen = np.float32(np.random.default_rng(0).poisson(ndimage.convolve(light, BELL)))
    assert deblur(seen, BELL, noise="poisson").image[10:-10, 132:150].std() < 1.8


def test_a_psf_that_has_nothing_to_do_with_the_image_gets_a_note():
    assert "fits this image poorly" in deblur(blurs.grey_portrait(), "motion:15,30").notes[0]


def test_more_effort_gives_a_better_image():
    seen, frame = pictures.blurred(blurs.portrait(110), blurs.SHAKE, 0.01)
    plain = psnr(deblur(seen, blurs.SHAKE, refine=False).image, frame)
    fast, normal, best = (
        psnr(deblur(seen, blurs.SHAKE, effort=e).image, frame) for e in ("fast", "normal", "best")
    )
    assert psnr(seen, frame) + 6 < fast < normal - 0.3 < best - 0.5
    assert normal > plain + 0.4


def test_a_faint_image_is_deblurred_like_any_other():
    seen, _ = pictures.blurred(blurs.grey_portrait(100), sigma=0.01)
    dim, faint = (
        deblur(seen * share, pictures.LOPSIDED, range=(0, 1)).image / share for share in (0.2, 0.002)
    )
    assert psnr(faint, dim) > 50


def test_the_users_weight_and_start_are_followed():
    seen, frame = pictures.blurred(pictures.grey())
    run = partial(deblur, seen, pictures.LOPSIDED, refine=False)
    usual = run()
    heavy = run(a=100 * usual.settings["a"], max_iter=1)
    assert np.abs(np.diff(heavy.image)).mean() < 0.8 * np.abs(np.diff(usual.image)).mean()
    assert psnr(run(start="random").image, frame) > psnr(seen, frame)


def test_compressed_photon_noise_does_not_grow_into_grain():
    light = np.tile(np.repeat([0.05, 0.15, 0.3, 0.5, 0.8], 48), (160, 1))[..., None] * [1, 0.9, 0.8]
    blurred, frame = pictures.blurred(light, blurs.SHAKE, 0)
    counts = np.random.default_rng(0).poisson(100 * blurred)
    seen = pictures.compressed(ndimage.gaussian_filter(counts / 100, (0.5, 0.5, 0)), 75)
    result = deblur(seen, blurs.SHAKE, effort="fast")
    as_photons = deblur(seen, blurs.SHAKE, effort="fast", noise="poisson")
    assert psnr(result.image, frame) > psnr(seen, frame) + 1.5
    assert psnr(result.image, frame) > psnr(as_photons.image, frame) + 5
