import numpy as np
import pytest
from scipy.fft import dctn, idctn

from elastica_cli.stages.patches import groups
from elastica_cli.stages.patches.groups import RADIUS, STRIDE, Grouping, group_filter


def haar(size):
    """The orthonormal Haar matrix, with the constant vector first."""
    if size == 1:
        return np.ones((1, 1))
    return np.vstack([np.kron(haar(size // 2), [1, 1]), np.kron(np.eye(size // 2), [1, -1])]) / np.sqrt(2)


def slow_filter(noisy, pilot, variance, rule):
    _, rows, columns = noisy.shape
    edge = RADIUS + STRIDE
    margins = [(0, 0), (edge, edge + -rows % STRIDE), (edge, edge + -columns % STRIDE)]
    noisy, pilot = (np.pad(planes.astype(float), margins, "symmetric") for planes in (noisy, pilot))
    matched = pilot[0] + rule.detail * (noisy[0] - pilot[0])
    sums, weights = np.zeros((2, *noisy.shape))
    offsets = [(y, x) for y in range(-RADIUS, RADIUS) for x in range(-RADIUS, RADIUS) if y or x]
    across, taper = haar(rule.members), np.outer(np.kaiser(8, 2), np.kaiser(8, 2))

    def patch(top, left):
        return np.s_[top : top + 8, left : left + 8]

    def cost(top, left, y, x):
        overlap = 2.5 * max(8 - abs(y), 0) * max(8 - abs(x), 0) / 64 + bool(y % STRIDE or x % STRIDE)
        distance = np.sum((matched[patch(top, left)] - matched[patch(top + y, left + x)]) ** 2)
        return distance + rule.crowding * variance[0].sum() * overlap

    for top in range(RADIUS, edge + rows, STRIDE):
        for left in range(RADIUS, edge + columns, STRIDE):
            nearest = [(0, 0), *sorted(offsets, key=lambda at: cost(top, left, *at))][: rule.members]
            group = [patch(top + y, left + x) for y, x in nearest]
            for c, noise in enumerate(variance):
                y, guide = (
                    np.tensordot(across, [dctn(planes[c][at], norm="ortho") for at in group], 1)
                    for planes in (noisy, pilot)
                )
                signal = rule.faith * guide**2 + (c == 0) * rule.trust * np.maximum(
                    y**2 - rule.doubt * noise, 0
                )
                share = signal / (signal + noise)
                weight = taper / (1 + np.sum(share**2))
                share[0, 0, 0] = 1
                for at, spectrum in zip(group, np.tensordot(across.T, share * y, 1), strict=True):
                    sums[c][at] += weight * idctn(spectrum, norm="ortho")
                    weights[c][at] += weight
    inside = np.s_[:, edge : edge + rows, edge : edge + columns]
    return sums[inside] / weights[inside]


@pytest.mark.parametrize("rule", [Grouping(8, 0.06, 0.4, 6, 4, 0.7), Grouping(16, 0.3), Grouping(1, 0.0)])
def test_matches_slow_version(rule):
    rng = np.random.default_rng(0)
    pilot = rng.random((2, 38, 27), np.float32)
    noisy = pilot + rng.normal(0, 0.2, pilot.shape).astype(np.float32)
    variance = rng.uniform(0.02, 0.06, (2, 8, 8))
    error = np.abs(group_filter(noisy, pilot, variance, rule) - slow_filter(noisy, pilot, variance, rule))
    # The mirrored margin makes some patches equally near, and the two may break such a tie differently.
    assert np.median(error) < 2e-4
    assert error.mean() < 1e-3


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 9), (3, 5, 2), (1, 70, 33)])
def test_without_noise_it_changes_nothing(shape):
    planes = np.random.default_rng(0).random(shape, np.float32)
    np.testing.assert_allclose(
        group_filter(planes, planes, np.zeros((shape[0], 8, 8)), Grouping(8, 0.1)), planes, atol=1e-5
    )


def test_gain_scales_the_variance():
    planes = np.random.default_rng(0).random((1, 24, 24), np.float32)
    variance, rule = np.full((1, 8, 8), 0.01), Grouping(8, 0.1)
    scaled = group_filter(planes, planes, variance, rule, gain=np.full((6, 6), 4.0))
    np.testing.assert_allclose(scaled, group_filter(planes, planes, 4 * variance, rule), atol=1e-6)


def test_bands_two_apart_cannot_write_to_one_row():
    lowest_written = (groups.BAND - 1) * STRIDE + (2 * RADIUS - 1) + 7
    assert lowest_written < 2 * groups.BAND * STRIDE
