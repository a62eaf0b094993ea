"""The three public functions, as a user calls them."""

import doctest
import inspect
import re

import numpy as np
import pictures
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pictures import LOPSIDED, eight_bit, psnr
from skimage.restoration import denoise_nl_means, inpaint_biharmonic

import elastica_cli as elastica
from elastica_cli.core.schema import describe
from elastica_cli.settings.settings import Settings

FUNCTIONS = [getattr(elastica, name) for name in elastica.__all__ if name.islower()]
HOLES = pictures.scattered((96, 96), 0.6)
TASKS = {
    "denoise": lambda image, **more: elastica.denoise(image, **more),
    "speckle": lambda image, **more: elastica.denoise(image, noise="speckle", **more),
    "impulse": lambda image, **more: elastica.denoise(image, noise="impulse", **more),
    "inpaint": lambda image, **more: elastica.inpaint(image, HOLES, **more),
    "noisy-inpaint": lambda image, **more: elastica.inpaint(image, HOLES, **{"sigma": 0.05, **more}),
    "deblur": lambda image, **more: elastica.deblur(image, LOPSIDED, **more),
}


def test_the_public_names():
    names = {"denoise", "inpaint", "deblur", "Result"}
    names |= {"reconstruct", "energy", "energy_gradient", "curvature"}
    errors = {"ElasticaError", "InputError", "SettingError", "DivergenceError"}
    assert set(elastica.__all__) == names | errors
    assert all(hasattr(elastica, name) for name in elastica.__all__)


@pytest.mark.parametrize("picture", [pictures.grey, pictures.colour])
def test_auto_beats_its_own_solver_and_scikit_image(picture):
    clean = picture()
    noisy, axis = pictures.noisy(clean), -1 if clean.ndim == 3 else None
    auto, plain = elastica.denoise(noisy), elastica.denoise(noisy, refine=False)
    assert (auto.stages, plain.stages) == (["noise estimate", "halm", "texture"], ["noise estimate", "halm"])
    peer = denoise_nl_means(noisy, 5, 6, 0.06, sigma=0.1, channel_axis=axis)
    assert psnr(auto.image, clean) > max(psnr(plain.image, clean), psnr(peer, clean)) + 0.4
    peer = inpaint_biharmonic(clean, HOLES, channel_axis=axis)
    assert psnr(elastica.inpaint(clean, HOLES).image, clean) > psnr(peer, clean) + 0.4


def test_a_named_method_runs_alone_unless_asked_to_refine():
    clean = pictures.grey()
    alone, refined = (elastica.denoise(pictures.noisy(clean), method="dgt", refine=on) for on in (None, True))
    assert (alone.stages, refined.stages[-1]) == (["noise estimate", "dgt"], "texture")
    assert [row.energy for row in alone.history] == [row.energy for row in refined.history]
    assert psnr(refined.image, clean) > psnr(alone.image, clean) + 0.4


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("method", ["auto", "ralm"])
def test_resolved_settings_give_the_same_pixels(task, method):
    image = np.clip(pictures.noisy(pictures.colour(), 0.05), 0, 1)
    first = TASKS[task](image, method=method, strength=1.3, max_iter=None if method == "auto" else 9)
    again = {name: value for name, value in first.settings.items() if name != "noise"}
    np.testing.assert_array_equal(TASKS[task](image, **again).image, first.image)


def test_strength_moves_the_result_steadily():
    noisy = eight_bit(pictures.noisy(pictures.colour()))
    results = [elastica.denoise(noisy, strength=strength).image / 255 for strength in np.arange(0, 3.1, 0.25)]
    np.testing.assert_array_equal(results[0], noisy / 255)
    moved = [np.std(image - results[0]) for image in results]
    roughness = [np.abs(np.diff(image, axis=0)).mean() for image in results]
    assert (np.diff(moved) > 0).all()
    assert (np.diff(roughness) < 0).all()
    assert np.diff(moved).max() < 0.6 * moved[-1]


def test_the_seed_also_shuffles_a_random_ordering():
    noisy, settings = pictures.noisy(pictures.grey(24)), {"method": "dg", "max_iter": 1}
    first, second = (
        elastica.denoise(noisy, seed=seed, parameters={"ordering": "random"}, **settings) for seed in (1, 2)
    )
    assert not np.array_equal(first.image, second.image)
    own = elastica.denoise(noisy, parameters={"ordering": "random", "seed": 2}, **settings)
    np.testing.assert_array_equal(own.image, second.image)


def test_a_limit_that_is_reached_is_noted():
    result = elastica.denoise(pictures.noisy(pictures.grey()), method="halm", max_iter=3)
    assert (result.stop_reason, result.iterations) == ("max_iter", 3)
    assert "limit of 3 iterations" in result.notes[0]


def test_an_edge_gets_no_colour_fringe():
    clean = np.repeat(np.where(np.indices((64, 64))[1] < 32, 0.2, 0.8)[..., None], 3, axis=2)
    result = elastica.denoise(pictures.noisy(clean)).image
    assert np.ptp(result[:, 28:36].mean(axis=0), axis=1).max() < 0.02


@pytest.mark.parametrize("task", ["inpaint", "noisy-inpaint"])
@pytest.mark.parametrize(
    "more", [{}, {"method": "dgt", "max_iter": 5}, {"start": "constant"}, {"start": "random"}]
)
def test_what_lies_under_the_mask_has_no_effect(task, more):
    clean = np.uint16(pictures.grey() * 4095)
    first, second = (
        TASKS[task](np.where(HOLES, fill, clean), **more).image for fill in np.uint16([0, 65535])
    )
    np.testing.assert_array_equal(first, second)
    assert np.array_equal(first[~HOLES], clean[~HOLES]) == (task == "inpaint")


def test_noisy_inpainting_denoises_the_known_pixels():
    clean = pictures.grey()
    noisy = pictures.noisy(clean, 0.1)
    assert psnr(elastica.inpaint(noisy, HOLES, sigma=0.1).image[~HOLES], clean[~HOLES]) > 24


def test_inpainting_can_start_from_a_picture():
    clean = pictures.grey()
    result = elastica.inpaint(clean, HOLES, method="halm", start=clean, max_iter=1)
    assert psnr(result.image, clean) > 80


@pytest.mark.parametrize("psf", [LOPSIDED, LOPSIDED[:4, 1:] / LOPSIDED[:4, 1:].sum()])
def test_deblurring_neither_shifts_nor_rings_at_the_frame(psf):
    seen, frame = pictures.blurred(pictures.grey(), psf)
    sharp = elastica.deblur(seen, 7 * psf).image
    assert psnr(sharp, frame) > psnr(seen, frame) + 6
    rim = np.pad(np.zeros(np.subtract(frame.shape, 8), bool), 4, constant_values=True)
    assert psnr(sharp[rim], frame[rim]) > psnr(seen[rim], frame[rim]) + 3


@pytest.mark.parametrize("task", ["denoise", "inpaint", "deblur"])
@pytest.mark.parametrize(
    ("dtype", "black", "white"),
    [
        ("uint16", 0, 4095),
        ("uint16", 30000, 31000),
        (">i2", -2000, 3000),
        ("int32", 0, 2**30),
        ("float32", 0, 255),
        ("float32", 0, 0.1),
        ("float64", -1e-9, 1e-9),
        ("float64", 1e9, 1e9 + 50),
    ],
)
def test_any_range_restores_as_well_and_keeps_its_units(task, dtype, black, white):
    clean = 0.2 + 0.6 * pictures.grey(100)
    seen, frame = pictures.blurred(clean)
    damaged = {"denoise": pictures.noisy(frame, 0.05), "inpaint": frame, "deblur": seen}[task]
    scaled = black + (white - black) * damaged
    image = (scaled if "float" in dtype else np.rint(scaled)).astype(dtype)
    result = TASKS[task](image).image
    assert result.dtype == image.dtype
    expected = psnr(TASKS[task](damaged).image, frame)
    assert psnr((result.astype(float) - black) / (white - black), frame) > expected - 0.25


def test_the_range_is_guessed_reported_and_can_be_given():
    image = np.uint16(np.clip(pictures.noisy(pictures.grey()), 0, 1) * 4095)
    guessed, given = (elastica.denoise(image, reference=image, range=ends) for ends in (None, (0, 65535)))
    assert (guessed.range, given.range) == ((0, 4095), (0, 65535))
    assert guessed.image.max() <= 4095
    assert given.psnr == pytest.approx(guessed.psnr + 20 * np.log10(65535 / 4095), abs=1)


def test_floats_are_not_clipped():
    result = elastica.denoise(pictures.noisy(1.6 * pictures.grey() - 0.3)).image
    assert result.min() < -0.1
    assert result.max() > 1.02


@pytest.mark.parametrize("task", TASKS)
def test_nan_and_infinity_stay_and_are_counted(task):
    image = pictures.noisy(pictures.grey(), 0.01)
    broken = image.copy()
    rows, columns = np.argwhere(~HOLES)[[5, 900, 2000]].T
    broken[rows, columns] = np.nan, np.inf, -np.inf
    result = TASKS[task](broken)
    assert any("in 3 pixels" in note for note in result.notes)
    measured = np.isfinite(broken)
    np.testing.assert_array_equal(result.image[~measured], broken[~measured])
    assert psnr(result.image[measured], TASKS[task](image).image[measured]) > 38


@pytest.mark.parametrize("task", TASKS)
def test_hidden_colour_does_not_bleed_and_alpha_is_untouched(task):
    alpha = np.full((96, 96), 200, np.uint8)
    alpha[20:50, 30:70] = 0
    colours = eight_bit(pictures.noisy(pictures.colour(), 0.03))
    images = [
        np.dstack([np.where(alpha[..., None], colours, hidden), alpha]) for hidden in np.uint8([0, 255])
    ]
    first, second = (TASKS[task](image).image for image in images)
    np.testing.assert_array_equal(first[first[..., 3] > 0], second[first[..., 3] > 0])
    kept = ~HOLES if "inpaint" in task else np.ones(alpha.shape, bool)  # In holes, alpha is mended.
    np.testing.assert_array_equal(second[kept & (alpha == 0)], images[1][kept & (alpha == 0)])
    np.testing.assert_array_equal(first[kept, 3], alpha[kept])


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("level", [0, 77, 255])
def test_a_constant_picture_is_unchanged(task, level):
    image = np.full((96, 96, 3), level, np.uint8)
    np.testing.assert_array_equal(TASKS[task](image).image, image)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    shape=st.tuples(st.integers(1, 20), st.integers(1, 20)),
    channels=st.sampled_from([(), (1,), (2,), (3,), (4,), (5,)]),
    dtype=st.sampled_from(["?", "u1", "i1", "u2", ">u2", "i2", "u4", "i8", "u8", "f2", "f4", ">f8"]),
    task=st.sampled_from(["denoise", "speckle", "impulse", "inpaint", "deblur"]),
)
def test_any_array_comes_back_alike_in_any_memory_order(shape, channels, dtype, task):
    image = np.random.default_rng(0).uniform(0.9, 100, shape + channels).astype(dtype)
    image.setflags(write=False)
    holes = pictures.scattered(shape, 0.4)
    holes[0, 0] = False

    def restore(array):
        more = {"alpha": False, "log": False}
        if task == "inpaint":
            return elastica.inpaint(array, np.asfortranarray(holes), **more).image
        if task == "deblur":
            return elastica.deblur(array, np.ones((min(shape[0], 3), min(shape[1], 2))), **more).image
        return TASKS[task](array, **more).image

    result = restore(image)
    assert (result.shape, result.dtype) == (image.shape, image.dtype)
    assert np.isfinite(result).all()
    for other in (np.asfortranarray(image), image[::-1].copy()[::-1]):
        np.testing.assert_array_equal(restore(other), result)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda x: elastica.denoise(x, sigma=25), elastica.SettingError, "25/255"),
        (lambda x: elastica.denoise(x, strenght=2), elastica.SettingError, "Did you mean 'strength'"),
        (lambda x: elastica.denoise(x, method="hlam"), elastica.SettingError, "Did you mean 'halm'"),
        (lambda x: elastica.denoise(x, parameters={"tua": 1}), elastica.SettingError, "Did you mean 'tau'"),
        (lambda x: elastica.denoise(x, max_iter=1.5), elastica.SettingError, "whole number"),
        (lambda x: elastica.denoise(x, a=float("nan")), elastica.SettingError, "finite"),
        (lambda x: elastica.denoise(x, range=(1, 0)), elastica.SettingError, "low to high"),
        (lambda x: elastica.denoise(x, threads=0), elastica.SettingError, "threads"),
        (lambda x: elastica.denoise(x, reference=x[1:]), elastica.InputError, "96×95.*96×96"),
        (lambda x: elastica.denoise(x[0]), elastica.InputError, "rows, columns"),
        (lambda x: elastica.denoise(x[None]), elastica.InputError, "last axis"),
        (lambda x: elastica.denoise(x + 0j), elastica.InputError, "real numbers"),
        (lambda x: elastica.denoise(x * np.nan), elastica.InputError, "Nothing is known"),
        (lambda x: elastica.inpaint(x, HOLES[:50]), elastica.InputError, "96×50.*96×96"),
        (lambda x: elastica.inpaint(x, x > -1), elastica.InputError, "nothing is known"),
        (lambda x: elastica.deblur(x, [[1, -1]]), elastica.InputError, "zero"),
        (lambda x: elastica.deblur(x, np.ones((97, 3))), elastica.InputError, "larger than"),
    ],
)
def test_bad_input_names_its_cause(call, error, words):
    with pytest.raises(error, match=words):
        call(pictures.grey())


@pytest.mark.parametrize("axis", [0, 1, -3, 2])
def test_channel_axis_moves_the_picture_and_all_that_is_like_it(desk, axis):
    image, clean = (
        np.dstack([each, np.full(desk.shape, 255, np.uint8)]) for each in (desk.noisy(3), desk.clean(3))
    )
    mask = np.dstack([desk.holes()] * 4)
    usual = elastica.inpaint(image, mask, reference=clean, start=clean)
    image, mask, clean = (np.moveaxis(each, 2, axis) for each in (image, mask, clean))
    moved = elastica.inpaint(image, mask, reference=clean, start=clean, channel_axis=axis)
    assert np.array_equal(np.moveaxis(moved.image, axis, 2), usual.image)
    assert moved.psnr == usual.psnr


@pytest.mark.parametrize(
    ("shape", "axis", "words"),
    [
        ((8, 8, 3), None, "volume"),
        ((8, 8), 0, "grey"),
        ((8, 8, 3), 3, "from -3 to 2"),
        ((3, 8, 40), -1, "channel_axis"),
    ],
)
def test_a_channel_axis_that_does_not_fit_is_refused(shape, axis, words):
    with pytest.raises(elastica.ElasticaError, match=words):
        elastica.denoise(np.zeros(shape), channel_axis=axis)


def test_every_setting_is_a_typed_and_documented_keyword():
    keywords = set()
    for function in FUNCTIONS:
        for name, parameter in inspect.signature(function).parameters.items():
            assert parameter.annotation is not parameter.empty
            assert re.search(rf"^(\S+, )*\**{name}\b", inspect.getdoc(function), re.MULTILINE), name
            keywords.add(name)
    assert {name for name, _, _ in describe(Settings)} <= keywords


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_examples_in_the_docstrings(function):
    (examples,) = doctest.DocTestFinder().find(function, globs={})
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted
    assert not failed
