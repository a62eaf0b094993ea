"""A noisy photograph must come back as bright as its scene, and other noise must keep its mean."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import elastica_cli
from elastica_cli.denoising.tone_curve import lost_light

SHAPE = (160, 160, 3)


def grain(seed):
    field = gaussian_filter(np.random.default_rng(seed).normal(size=SHAPE), 0.6, axes=(0, 1))
    return field / field.std()


@pytest.mark.parametrize("effort", ["fast", "normal", "best"])
def test_a_wall_at_a_high_iso_keeps_its_light(effort):
    wall = np.array([0.45, 0.35, 0.3])
    light = wall**2.2 + 0.17 * np.sqrt(wall**2.2) * grain(0)
    stored = np.uint8(np.rint(255 * np.clip(light, 0, 1) ** (1 / 2.2)))
    result = elastica_cli.denoise(stored, effort=effort, log=None).image
    assert np.mean(255 * wall - stored) > 3
    assert abs(np.mean(255 * wall - result)) < 1


def test_noise_that_is_symmetric_or_leans_upwards_keeps_its_mean():
    smooth = np.full((3, 160, 160), 0.5, np.float32)
    for noise in grain(1), np.exp(grain(1) / 3) - np.exp(1 / 18):
        lost = lost_light(np.float32(smooth + 0.05 * np.moveaxis(noise, 2, 0)), smooth)
        assert 0 <= lost.mean() < 0.05 / 50
