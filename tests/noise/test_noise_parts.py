"""The parts of the description, each against its definition."""

from dataclasses import replace

import numpy as np
import pictures
import pytest
from scipy import fft, ndimage

from elastica_cli.core.colour import opponent
from elastica_cli.core.dct import FREQUENCY
from elastica_cli.core.quantisation import Quantisation
from elastica_cli.denoising.blotches import without_blotches
from elastica_cli.filters import box_mean
from elastica_cli.noise import fitted
from elastica_cli.noise.channels import related_channels
from elastica_cli.noise.description import ChannelGroup, Levels, Noise
from elastica_cli.noise.jpeg import _REACH, with_compression
from elastica_cli.noise.level_function import EVEN, PHOTONS, SPECKLE, LevelFunction
from elastica_cli.noise.level_map import LevelMap
from elastica_cli.noise.windows import patch_over, windows_at

FUNCTIONS = [
    LevelFunction(),
    LevelFunction.of_photons(0.01, 0.1),
    LevelFunction.of_photons(0.01, -0.2),
    LevelFunction(SPECKLE, 0.0, 0.004),
]
RAMP = np.tile(np.linspace(0.1, 0.8, 256), (256, 1))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def planes_of(image):
    return np.float32(np.moveaxis(np.atleast_3d(image), 2, 0))


def grouped(image):
    return related_channels(fitted.sample_of(planes_of(image), None).pixels)


def estimated(image, clipped=(False, False)):
    planes = planes_of(image)
    return fitted.estimate(fitted.sample_of(planes, None), list(range(len(planes))), clipped, 0.0).group


@pytest.mark.parametrize("nlf", FUNCTIONS)
def test_the_stabilised_scale_is_undone_and_its_slope_is_one_over_the_deviation(nlf):
    values = np.linspace(-0.5, 1.5, 4001)
    even = nlf.forward(values)
    np.testing.assert_allclose(nlf.inverse(even), values, atol=1e-9)
    np.testing.assert_allclose(
        np.diff(values) / np.diff(even), nlf.deviation(values[1:] - 0.00025), rtol=0.01
    )
    np.testing.assert_allclose(nlf.forward(np.array([max(nlf.zero, 0), 1.0])), [0, 1], atol=1e-9)


@pytest.mark.parametrize("count", [3, 30])
def test_counts_have_the_textbook_deviation_on_the_stabilised_scale(rng, count):
    assert LevelFunction.of_photons(0.01, 0.1).curve(
        0.1 + rng.poisson(count, 20_000) / 100
    ).std() == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("nlf", FUNCTIONS[1::2])
def test_bias_correction_restores_the_mean_on_both_sides_of_an_edge(rng, nlf):
    clean = np.repeat([0.11, 0.6], 100) * np.ones((1, 200, 1))
    counts = 0.1 + rng.poisson(100 * (clean - 0.1)) / 100
    noisy = counts if nlf.power == PHOTONS else clean * rng.gamma(2, 0.5, clean.shape)
    halves = nlf.forward(noisy).reshape(200, 2, 100).mean(axis=(0, 2))
    smooth = nlf.inverse(np.repeat(halves, 100) * np.ones_like(clean))
    whole = smooth + nlf.bias_correction(noisy, smooth)
    for side in (np.s_[..., 90:100], np.s_[..., 100:110]):
        assert whole[side].mean() == pytest.approx(
            clean[side].mean(), rel=0.03 if nlf.power == SPECKLE else 0.005
        )


@pytest.mark.parametrize("shape", [(2, 30, 17), (1, 2, 3)])
def test_windows_match_scipy(rng, shape):
    values = rng.random(shape)
    np.testing.assert_allclose(box_mean(values, 2), ndimage.uniform_filter(values, (1, 5, 5)), rtol=1e-5)
    windows = windows_at(values[0], *np.indices(shape[1:]).reshape(2, -1), 1)
    corner = ndimage.correlate(values[0], [[0, 0, 1], [0, 0, 0], [0, 0, 0]], mode="mirror")
    np.testing.assert_array_equal(windows[:, 0, 2], corner.ravel())


def test_a_patch_ignores_wrong_neighbours():
    planes, wrong = np.full((1, 200, 9), 0.25, np.float32), pictures.scattered((200, 9), 0.4)[None]
    planes[wrong] = 9
    patch_over(planes, wrong, out=planes)
    np.testing.assert_allclose(planes, 0.25, rtol=1e-4)


def test_a_map_is_interpolated_between_the_middles_of_its_cells_in_any_window(rng):
    places = LevelMap(rng.normal(size=(3, 5)), (48, 60))
    whole = np.exp(ndimage.zoom(places.cells, (16, 12), order=1, mode="nearest", grid_mode=True))
    part = replace(Noise.white(1, 1), levels=Levels(map=places)).within(np.s_[24:, 8:])
    np.testing.assert_allclose(part.gain_at(np.zeros((1, 6, 13)), 4), whole[24::4, 8::4], rtol=1e-5)


def test_unclipping_follows_the_level_of_each_place_and_channel(rng):
    levels = Levels(
        scales=np.array([0.5, 1.5]), map=LevelMap(np.log([[0.3, 3]]), (1, 400)), clipped=(True, False)
    )
    sigmas = 0.1 * levels.scales[:, None, None] * np.sqrt(levels.map.over((1, 400)))
    seen = np.maximum(0.05 + sigmas * rng.normal(size=(20_000, 1)), 0)[..., ::1].mean(axis=1, keepdims=True)
    np.testing.assert_allclose(replace(Noise.white(0.1, 2), levels=levels).unclipped(seen), 0.05, atol=0.012)


def test_colours_whiten_unequal_noise_and_keep_grey_out_of_the_chroma():
    scales = np.array([1.6, 0.6, 0.3])
    colours = Levels(scales=scales).colours(3)
    np.testing.assert_allclose(colours * scales**2 @ colours.T, np.eye(3), atol=1e-12)
    np.testing.assert_allclose(colours[1:].sum(axis=1), 0, atol=1e-12)
    np.testing.assert_allclose(Levels(scales=np.ones(3)).colours(3), opponent(3), atol=1e-12)


def test_channels_are_grouped_by_what_they_show():
    face, other = pictures.colour(128), pictures.grey(128)
    image = np.dstack([face[..., 0], other, np.zeros_like(other), face[..., 1]])
    image[..., [0, 1, 3]] = pictures.noisy(image[..., [0, 1, 3]], 0.03)
    assert grouped(image) == [[0, 3], [1]]
    assert grouped(pictures.noisy(np.ones((128, 128, 3)))) == [[0, 1, 2]]


@pytest.mark.parametrize(
    ("photon", "pedestal", "read"), [(0.01, 0.1, 0.002), (0.05, 0.05, 0.004), (0.004, 0, 0.02)]
)
def test_a_sensors_noise_is_measured_at_each_brightness(rng, photon, pedestal, read):
    noise = estimated(photon * rng.poisson(RAMP / photon) + rng.normal(pedestal, read, RAMP.shape)).noise
    light = np.array([0.2, 0.45, 0.7])
    found = noise.sigma * noise.levels.nlf.deviation(pedestal + light)
    np.testing.assert_allclose(found, np.sqrt(photon * light + read**2), rtol=0.12)


@pytest.mark.parametrize("sigma", [0.02, 0.2])
@pytest.mark.parametrize("picture", [pictures.grey, pictures.colour])
def test_even_noise_gets_no_transform_map_or_scales_though_it_is_clipped(picture, sigma):
    assert estimated(np.clip(pictures.noisy(picture(256), sigma), 0, 1), (True, True)).noise.levels.uniform


def test_a_level_that_follows_the_place_is_mapped(rng):
    sigmas = 0.1 * RAMP.T
    part = estimated(pictures.grey(256) + rng.normal(0, sigmas))
    found = part.sigma * np.sqrt(part.noise.levels.map.over(RAMP.shape))
    assert part.noise.levels.nlf.power == EVEN
    assert np.quantile(np.abs(np.log(found / sigmas)), 0.8) < 0.25


def test_blotches_go_and_an_edge_stays(rng):
    edge = np.float32(np.arange(130) > 70) * np.ones((1, 101, 1), np.float32)
    blotches = np.float32(ndimage.gaussian_filter(rng.normal(0, 0.1, edge.shape), (0, 3, 3)))
    correlated = Noise(np.where(FREQUENCY < 5, 0.2**2, 0.01)[None])
    left = [
        (without_blotches(edge + blotches, own) - edge).std() for own in (correlated, Noise.white(0.2, 1))
    ]
    assert left[0] < 0.6 * blotches.std()
    assert left[0] < left[1] < 0.8 * blotches.std()


def test_jpegs_bounds_hold_on_its_own_grid_in_any_window(rng):
    steps = rng.uniform(0.02, 0.1, (3, 8, 8))
    tables = Quantisation(steps, ((1, 1),) * 3, origin=(-3, -6), ycbcr=True)
    _, bounds = with_compression(ChannelGroup([0, 1, 2], Noise.white(0, 3)), tables)
    smooth = np.float32(rng.normal(0, 0.05, (3, 30, 30)))
    held = bounds.hold(smooth, np.zeros_like(smooth), np.s_[4:34, 1:31])
    before, after = (
        fft.dctn(np.tensordot([0.299, 0.587, 0.114], each, 1)[1:9, 9:17], norm="ortho")
        for each in (smooth, held)
    )
    np.testing.assert_allclose(after, np.clip(before, -_REACH * steps[0], _REACH * steps[0]), atol=1e-6)
    np.testing.assert_allclose(held[0] - held[1], smooth[0] - smooth[1], atol=1e-6)
