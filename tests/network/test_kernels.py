"""The network's kernels against their definitions."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from elastica_cli.jit import threads
from elastica_cli.network import layers, unet


def normal(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def slow_convolution(image, filters):
    windows = sliding_window_view(np.pad(np.float64(image), [(1, 1), (1, 1), (0, 0)]), (3, 3), axis=(0, 1))
    return np.einsum("ijcyx,yxco->ijo", windows, filters, optimize=True)


def slow_gate(image):
    values, gates = np.dsplit(image, 2)
    return values * np.clip(gates + 0.5, 0, 1)


@pytest.mark.parametrize("shape", [(4, 4, 16), (8, 20, 32), (28, 44, 48)])
def test_both_halves_of_a_block_follow_the_definition(shape):
    image = normal(0, *shape)
    channels = shape[2]
    filters = normal(1, 3, 3, channels, channels) / 20
    bias = normal(2, channels)
    before = normal(3, *shape)
    expected = slow_convolution(image, filters)

    out = before.copy()
    layers.convolve_and_add(image, layers.transform_filters(filters), out)
    np.testing.assert_allclose(out, before + expected, atol=1e-4)
    gated = layers.convolve_and_gate(image, layers.transform_filters(filters), bias)
    np.testing.assert_allclose(gated, slow_gate(expected + bias), atol=5e-4)


def test_the_images_of_a_batch_do_not_see_each_other():
    images = normal(0, 3, 8, 12, 16)
    filters = normal(1, 3, 3, 16, 16) / 20
    out = np.zeros_like(images)
    layers.convolve_and_add(images, layers.transform_filters(filters), out)
    np.testing.assert_allclose(out, [slow_convolution(image, filters) for image in images], atol=1e-4)


@pytest.mark.parametrize("shape", [(2, 3, 40), (5, 7, 96)])
def test_a_pointwise_layer_is_a_matrix_product(shape):
    image = normal(0, *shape)
    matrix = normal(1, shape[2], 32)
    np.testing.assert_allclose(layers.pointwise(image, matrix), image @ matrix, atol=1e-4)


def slow_network(weights, features, conditions):
    def blocks(image, prefix):
        for name in sorted(name for name in weights if name.startswith(prefix) and name.endswith("first")):
            block = name.removesuffix("first")
            hidden = slow_convolution(image, weights[block + "first"]) + conditions @ weights[block + "bias"]
            image = image + slow_convolution(slow_gate(hidden), weights[block + "second"])
        return image

    def level(index, image):
        image = blocks(image, f"encoders.{index}")
        if index < unet.LEVELS - 1:
            corners = [np.s_[y::2, x::2] for y in (0, 1) for x in (0, 1)]
            coarse = level(index + 1, np.dstack([image[at] for at in corners]) @ weights[f"down.{index}"])
            for at, values in zip(corners, np.dsplit(coarse @ weights[f"up.{index}"], 4), strict=True):
                image[at] += values
        return blocks(image, f"decoders.{index}")

    return level(0, features @ weights["head"]) @ weights["tail"]


@pytest.mark.parametrize("task", ["denoise", "deblur"])
def test_the_shipped_network_follows_the_definition(task):
    weights = {name: np.float64(values) for name, values in np.load(unet.weights_file(task)).items()}
    features = normal(0, 16, 32, len(weights["head"]))
    conditions = np.abs(normal(1, len(weights["encoders.0.0.bias"])))
    expected = slow_network(weights, features, conditions)
    answers = unet.trained(task)(features, conditions)
    assert expected.std() > 0.01
    np.testing.assert_allclose(answers[..., : expected.shape[2]], expected, atol=1e-3 * expected.std())


def test_the_answers_do_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(threads, "PIXELS_PER_THREAD", 100)
    features = normal(0, 48, 80, 40)
    conditions = np.ones(13, np.float32)
    answers = []
    for count in (1, 3):
        with threads.limit(count):
            answers.append(unet.trained("denoise")(features, conditions))
    np.testing.assert_array_equal(*answers)
