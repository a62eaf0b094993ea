"""What the network is shown, and what follows from that for any weights."""

from dataclasses import replace

import numpy as np
import pytest

from elastica_cli.core.colour import opponent
from elastica_cli.network import unet
from elastica_cli.network.guidance import ANSWERS, Guidance


def guidance_of(channels, rows=10, columns=22, residuals=1, **changes):
    rng = np.random.default_rng(channels)
    shape = (channels, rows, columns)
    guidance = Guidance(
        guide=rng.random(shape, np.float32),
        residuals=tuple(rng.standard_normal((residuals, *shape), np.float32) / 10),
        deviation=np.float32(rng.uniform(0.05, 0.2, shape[1:])),
        colours=opponent(channels),
        spectrum=np.ones((channels, 8, 8)),
        traits=(0, 0),
    )
    return replace(guidance, **changes)


def slow_features(guidance):
    guide = np.tensordot(guidance.colours, guidance.guide, 1)
    residuals = [np.tensordot(guidance.colours, residual, 1) for residual in guidance.residuals]
    down = np.diff(guide, axis=1, append=guide[:, -1:])
    across = np.diff(guide, axis=2, append=guide[:, :, -1:])
    relative = np.stack([down, across, *residuals], axis=1) / guidance.deviation
    colours = np.pad(relative, [(0, 3 - len(guide)), (0, 0), (0, 0), (0, 0)])
    planes = [plane[y::2, x::2] for y in (0, 1) for x in (0, 1) for colour in colours for plane in colour]

    corners = guidance.guide[:, ::2, ::2]
    to_black, to_white = (
        abs(corners - limit) / guidance.deviation[::2, ::2] for limit in guidance.clipped_at
    )
    nearness = np.zeros((3, *corners.shape[1:]))
    nearness[: len(guide)] = 1 / (1 + to_white**2) - 1 / (1 + to_black**2)
    features = np.dstack([*planes, *nearness, np.ones_like(planes[0])])
    return features / (1 + (features / 3) ** 2) ** 0.25


@pytest.mark.parametrize(("channels", "residuals"), [(1, 1), (3, 1), (3, 2)])
@pytest.mark.parametrize("clipped_at", [(0, 1), (-np.inf, np.inf)])
def test_the_features_match_a_slow_version(channels, residuals, clipped_at):
    guidance = guidance_of(channels, residuals=residuals, clipped_at=clipped_at)
    features = guidance.features()
    assert features.shape == (5, 11, guidance.feature_count)
    np.testing.assert_allclose(features, slow_features(guidance), atol=1e-5)


def test_an_answer_is_in_standard_deviations_and_is_limited():
    guidance = guidance_of(3)
    answers = np.zeros((5, 11, ANSWERS), np.float32)
    answers[1, 2, 4 * 2 + 1] = 0.5  # The third colour, in the upper right pixel of its cell.
    answers[0, 0, 0] = 1000
    expected = np.zeros(guidance.guide.shape)
    expected[2, 2, 5] = 0.5 * guidance.deviation[2, 5]
    expected[0, 0, 0] = 5 * guidance.deviation[0, 0]
    np.testing.assert_allclose(
        np.tensordot(guidance.colours, guidance.correction(answers), 1), expected, atol=1e-6
    )


@pytest.mark.parametrize(("channels", "rows", "columns"), [(1, 1, 3), (2, 9, 33), (3, 37, 20), (5, 8, 8)])
def test_the_result_follows_the_offset_and_the_scale_of_any_image(channels, rows, columns):
    plain = guidance_of(channels, rows, columns)
    scaled = plain.mapped(lambda image: 8 * image)
    moved = replace(scaled, guide=scaled.guide + 3)
    network = unet.trained("denoise")
    correction = network.mean_correction(plain, 2)
    assert np.abs(correction).max() > 1e-3
    np.testing.assert_allclose(network.mean_correction(moved, 2), 8 * correction, atol=1e-3)
