import numpy as np
import pytest
from scipy.fft import dctn, idctn

from elastica_cli.jit import threads
from elastica_cli.patches import groups
from elastica_cli.patches.groups import HALF, QUARTER, Grouping, group_filter
from elastica_cli.patches.matching import RADIUS, STRIDE, find_groups


def haar(size):
    """The orthonormal Haar matrix, with the constant vector first."""
    if size == 1:
        return np.ones((1, 1))
    return np.vstack([np.kron(haar(size // 2), [1, 1]), np.kron(np.eye(size // 2), [1, -1])]) / np.sqrt(2)


def patch(top, left):
    return np.s_[top : top + 8, left : left + 8]


def slow_filter(noisy, pilot, variance, grouping, gain):
    _, rows, columns = noisy.shape
    edge, after = RADIUS + STRIDE - 2 * grouping.staggered, RADIUS + STRIDE + 2 * grouping.staggered
    margins = [(0, 0), (edge, after + -rows % STRIDE), (edge, after + -columns % STRIDE + 8)]
    noisy, pilot = (np.pad(planes, margins, "symmetric") for planes in (noisy, pilot))
    gain = np.float32(np.pad(gain, [(0, 0), (0, 1), (0, 1)], "edge"))
    matched = pilot[0] + np.float32(grouping.detail) * (noisy[0] - pilot[0])
    crowding = gain[0] * np.float32(grouping.crowding * np.float32(variance[0]).sum())
    positions = find_groups(
        matched, grouping.members, crowding, np.ones(crowding.shape, bool), grouping.reach
    )
    sums, weights = np.zeros((2, *noisy.shape))
    across, taper = haar(grouping.members), np.outer(np.kaiser(8, 2), np.kaiser(8, 2))
    for i in range(len(positions)):
        for j in range(positions.shape[1]):
            group = [patch(i * STRIDE + y, j * STRIDE + x) for y, x in positions[i, j].tolist()]
            for c, noise in enumerate(variance * gain[:, i, j, None, None]):
                if c and not grouping.chroma_groups[i % 2, j % 2]:
                    continue
                y, guide = (
                    np.tensordot(across, [dctn(planes[c][at], norm="ortho") for at in group], 1)
                    for planes in (noisy, pilot)
                )
                signal = grouping.pilot_weight * guide**2 + (c == 0) * grouping.excess_weight * np.maximum(
                    y**2 - grouping.threshold * noise, 0
                )
                factor = signal / (signal + noise)
                factor[0, 0, 0] = 1
                weight = taper / (1 + np.sum(factor**2))
                for at, spectrum in zip(group, np.tensordot(across.T, factor * y, 1), strict=True):
                    sums[c][at] += weight * idctn(spectrum, norm="ortho")
                    weights[c][at] += weight
    inside = np.s_[:, edge : edge + rows, edge : edge + columns]
    return sums[inside] / weights[inside]


@pytest.mark.parametrize(
    "grouping",
    [
        Grouping(8, 0.06, 0.4, 6, 4, 0.7, reach=8, chroma_groups=QUARTER),
        Grouping(16, 0.3),
        Grouping(16, 0.3, chroma_groups=HALF, staggered=True),
    ],
)
def test_matches_slow_version(grouping, monkeypatch):
    """Given the same groups, so that no tie between equally near patches can hide a fault."""
    monkeypatch.setattr(groups, "strips", lambda across: [(0, 3), (3, across)])
    rng = np.random.default_rng(0)
    pilot = rng.random((2, 38, 27), np.float32)
    noisy = pilot + rng.normal(0, 0.2, pilot.shape).astype(np.float32)
    variance, gain = rng.uniform(0.02, 0.06, (2, 8, 8)), rng.uniform(0.5, 2, (2, 10, 7))
    with threads.limit(1):
        fast = group_filter(noisy, pilot, variance, grouping, gain)
    np.testing.assert_allclose(fast, slow_filter(noisy, pilot, variance, grouping, gain), atol=2e-5)


@pytest.mark.parametrize(("members", "reach"), [(16, RADIUS), (8, 8), (64, 4), (64, RADIUS)])
def test_groups_are_the_nearest_patches_in_order(members, reach):
    rng = np.random.default_rng(0)
    image, crowding = rng.random((112, 48), np.float32), rng.uniform(0, 3, (18, 3)).astype(np.float32)
    positions = (
        find_groups(image, members, crowding, np.ones(crowding.shape, bool), reach).astype(int) - RADIUS
    )
    offsets = [(y, x) for y in range(-reach, reach) for x in range(-reach, reach) if y or x]

    def cost(i, j, y, x):
        top, left = i * STRIDE + RADIUS, j * STRIDE + RADIUS
        overlap = 2.5 * max(8 - abs(y), 0) * max(8 - abs(x), 0) / 64 + bool(y % STRIDE or x % STRIDE)
        return (
            np.sum((image[patch(top, left)] - image[patch(top + y, left + x)]) ** 2)
            + crowding[i, j] * overlap
        )

    for i, j in np.ndindex(crowding.shape):
        assert tuple(positions[i, j, 0]) == (0, 0)
        least = sorted(cost(i, j, *at) for at in offsets)[: members - 1]
        np.testing.assert_allclose([cost(i, j, *at) for at in positions[i, j, 1:]], least, rtol=3e-4)


def test_any_number_of_threads_gives_the_same_bits():
    planes = np.random.default_rng(0).random((2, 70, 230), np.float32)
    results = []
    for count in (1, 3):
        with threads.limit(count):
            results.append(group_filter(planes, planes, np.full((2, 8, 8), 0.05), Grouping(8, 0.1)))
    assert np.array_equal(*results)


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 9), (3, 5, 2), (1, 70, 33)])
def test_without_noise_it_changes_nothing(shape):
    planes = np.random.default_rng(0).random(shape, np.float32)
    np.testing.assert_allclose(
        group_filter(planes, planes, np.zeros((shape[0], 8, 8)), Grouping(8, 0.1)), planes, atol=1e-5
    )


@pytest.mark.parametrize("staggered", [False, True])
@pytest.mark.parametrize("used", [HALF, QUARTER])
def test_thinned_groups_leave_no_pixel_out(used, staggered, monkeypatch):
    """Even if every member is the reference patch."""
    monkeypatch.setattr(
        groups, "find_groups", lambda _, count, at, *more: np.full((*at.shape, count, 2), RADIUS, np.uint8)
    )
    grouping = Grouping(8, 0.1, chroma_groups=used, staggered=staggered)
    for shape in np.ndindex(9, 9):
        planes = np.random.default_rng(0).random((2, shape[0] + 1, shape[1] + 1), np.float32)
        np.testing.assert_allclose(
            group_filter(planes, planes, np.zeros((2, 8, 8)), grouping), planes, atol=1e-5
        )


def test_gain_scales_the_variance():
    planes = np.random.default_rng(0).random((1, 24, 24), np.float32)
    variance, grouping = np.full((1, 8, 8), 0.01), Grouping(8, 0.1)
    scaled = group_filter(planes, planes, variance, grouping, gain=np.full((6, 6), 4.0))
    np.testing.assert_allclose(scaled, group_filter(planes, planes, 4 * variance, grouping), atol=1e-6)


def test_strips_cover_the_groups_and_those_two_apart_cannot_write_to_one_column():
    for across in range(1, 400):
        strips = groups.strips(across)
        assert [column for strip in strips for column in range(*strip)] == list(range(across))
        for (_, last), (first, _) in zip(strips, strips[2:], strict=False):
            assert last * STRIDE + 2 * RADIUS + 2 * 8 <= first * STRIDE
