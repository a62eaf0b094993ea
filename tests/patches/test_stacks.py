import numpy as np
from scipy.fft import dctn, idctn
from scipy.linalg import hadamard
from scipy.ndimage import gaussian_filter

from elastica_cli.patches import groups, tracking
from elastica_cli.patches.groups import Grouping, stack_filter
from elastica_cli.patches.matching import RADIUS, STRIDE, Grid


def test_members_follow_the_motion_in_the_order_of_their_frames():
    scene = gaussian_filter(np.random.default_rng(0).normal(0, 10, (90, 90)).astype(np.float32), 2.5)
    frames = np.stack([scene[20 - frame : 68 - frame, 20 - 2 * frame : 68 - 2 * frame] for frame in range(4)])
    positions = np.zeros((1, 3, 3, 4, 3), np.uint8)
    positions[..., 0, :2], positions[..., 2] = RADIUS, 1
    found = tracking.with_other_frames(
        frames, positions, np.full((1, 3, 3), 1e-3, np.float32), 0, np.ones((1, 3, 3), bool)
    )
    wanted = [(RADIUS + frame - 1, RADIUS + 2 * (frame - 1), frame) for frame in range(4)]
    np.testing.assert_array_equal(found, np.broadcast_to(wanted, found.shape))


def test_the_filter_matches_a_slow_version_given_the_groups(monkeypatch):
    rng, grid = np.random.default_rng(0), Grid((12, 16))
    pilot = rng.random((1, 3, 12, 16), np.float32)
    noisy = pilot + rng.normal(0, 0.2, pilot.shape).astype(np.float32)
    positions = rng.integers(0, (2 * RADIUS, 2 * RADIUS, 3), (2, *grid.groups, 4, 3)).astype(np.uint8)
    positions[0, :, :, 0], positions[1, :, :, 0] = (RADIUS, RADIUS, 1), (RADIUS, RADIUS, 2)
    monkeypatch.setattr(groups, "with_other_frames", lambda *_: positions)
    fast = stack_filter(noisy, pilot, np.full((1, 8, 8), 0.04), Grouping(4, 0.1), None, range(1, 3))[0]

    noisy, pilot = grid.padded(noisy)[0], grid.padded(pilot)[0]
    across = np.vstack([hadamard(4)[[0, 2]] / 2, np.kron(np.eye(2), [1, -1]) / np.sqrt(2)])
    (sums, weights), taper = np.zeros((2, *noisy.shape)), np.outer(np.kaiser(8, 2), np.kaiser(8, 2))
    for chosen, i, j in np.ndindex(positions.shape[:3]):
        corners = positions[chosen, i, j] + np.array([i * STRIDE, j * STRIDE, 0])
        group = [np.s_[frame, y : y + 8, x : x + 8] for y, x, frame in corners]
        y, guide = (
            np.tensordot(across, [dctn(frames[at], norm="ortho") for at in group], 1)
            for frames in (noisy, pilot)
        )
        factor = guide**2 / (guide**2 + 0.04)
        factor[0, 0, 0] = 1
        for at, spectrum in zip(group, np.tensordot(across.T, factor * y, 1), strict=True):
            sums[at] += taper / (1 + np.sum(factor**2)) * idctn(spectrum, norm="ortho")
            weights[at] += taper / (1 + np.sum(factor**2))
    np.testing.assert_allclose(fast[0], sums[1:, *grid.inside] / weights[1:, *grid.inside], atol=2e-5)
