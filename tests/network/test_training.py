"""The training code, on a few examples. The part that needs PyTorch is skipped without it."""

from unittest import mock

import numpy as np
import pytest

from elastica_cli.network import unet
from training.network import blurred, examples
from training.photographs import Photographs


def drawn(draw_example, count):
    randoms = (np.random.default_rng(seed) for seed in range(count))
    return [each for random in randoms if (each := draw_example(random, Photographs(), examples.CLOTH))]


@pytest.mark.parametrize("draw_example", [examples.noisy_example, blurred.blurred_example])
def test_a_guide_lines_up_with_its_truth(draw_example):
    example = drawn(draw_example, 2)[0]
    errors = [
        np.std(example.guidance.guide - np.roll(example.truth, shift, axis=(1, 2)))
        for shift in [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]
    ]
    assert np.argmin(errors) == 0


def test_a_block_has_the_gradients_that_pytorch_finds():
    torch = pytest.importorskip("torch")
    from training.network.model import Block

    torch.manual_seed(0)
    block = Block(32, conditions=3)
    torch.nn.init.normal_(block.bias)
    image = torch.randn(5, 16, 28, 32, requires_grad=True)
    conditions = torch.randn(5, 3)

    def convolve(image, filters):
        planes = torch.conv2d(image.permute(0, 3, 1, 2), filters.permute(0, 3, 1, 2), padding=1)
        return planes.permute(0, 2, 3, 1)

    values, gates = (convolve(image, block.first) + (conditions @ block.bias)[:, None, None]).chunk(2, dim=3)
    expected = image + convolve(values * (gates + 0.5).clamp(0, 1), block.gain * block.second)
    direction = torch.randn(image.shape)
    ours, theirs = (
        torch.autograd.grad(result, [image, *block.parameters()], direction)
        for result in (block(image, conditions), expected)
    )
    for gradient, right in zip(ours, theirs, strict=True):
        assert (gradient - right).norm() < 1e-3 * right.norm()


def test_a_run_resumes_where_it_stopped_and_the_product_reads_its_weights(tmp_path):
    torch = pytest.importorskip("torch")
    from training.network import fit

    recipe = fit.RECIPES["deblur"]._replace(shape=fit.Shape((32, 32, 32), (1, 1, 1)), legs=2, steps_per_leg=3)
    few = drawn(blurred.blurred_example, 2)
    whole = fit.train(recipe, few, tmp_path / "whole")
    with (
        mock.patch("builtins.print", side_effect=[None, KeyboardInterrupt]),
        pytest.raises(KeyboardInterrupt),
    ):
        fit.train(recipe, few, tmp_path / "stopped")
    assert torch.load(tmp_path / "stopped")[0] == 1
    assert torch.equal(whole.tail, fit.train(recipe, few, tmp_path / "stopped").tail)

    guidance = few[0].guidance.mapped(lambda image: image[..., :64, :96])
    features = guidance.features()
    conditions = guidance.conditions()
    expected = whole(torch.from_numpy(features[None]), torch.from_numpy(conditions[None]))[0].detach().numpy()
    answers = unet.UNet(whole.as_arrays())(features, conditions)[..., : expected.shape[2]]
    np.testing.assert_allclose(answers, expected, atol=0.02 * expected.std())
