"""The DCT spectrum of a picture's flattest 8×8 blocks, at each brightness.

A block's coefficients are split like a chessboard. Each half picks the flat blocks on which the other
half is measured, so that picking does not favour weak noise.
"""

from dataclasses import dataclass

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import grow
from elastica_cli.stages.colour import mix, opponent
from elastica_cli.stages.dct import DCT, FREQUENCY, SIDE
from elastica_cli.stages.noise.clipping import LEVELS, clipped_moments, look_up

MOST_BLOCKS, LEAST_BLOCKS = 16_000, 4
MOST_BINS, BLOCKS_PER_BIN = 8, 96
FLAT_SHARE = 0.25
TINY = 1e-20

# The coefficients in rings of equal frequency, and two bands of them.
RING = np.minimum(np.rint(FREQUENCY), 8).astype(int)
MIDDLE, HIGH = (RING >= 2) & (RING <= 4), RING >= 6
_HALVES = [np.indices((SIDE, SIDE)).sum(axis=0) % 2 == parity for parity in (0, 1)]


@dataclass(frozen=True)
class Bins:
    """One entry for each range of brightness, from dark to light."""

    blocks: int  # In all bins together.
    brightness: Array
    power: Array  # (bins, opponent channels, 8, 8)
    # How much stronger ordinary blocks are than the flattest. About 1.5 for noise alone.
    spread: Array
    chroma_spread: Array

    def band(self, coefficients: Array) -> Array:
        """The mean power of some coefficients, as (bins, channels)."""
        return self.power[:, :, coefficients].mean(axis=2)


def measure(planes: Planes, ignore: Array | None, clipped: tuple[bool, bool]) -> Bins | None:
    """None when the picture has too few blocks that could show noise."""
    blocks = _usable_blocks(planes, ignore, clipped)
    count = blocks.shape[1]
    if count < LEAST_BLOCKS:
        return None
    means = blocks.mean(axis=(2, 3))
    dct = DCT.astype(np.float32)
    size = np.abs(dct @ mix(opponent(len(planes)), blocks - means[:, :, None, None]) @ dct.T)
    scores = [_energy(size[:1], half & (RING <= 5)) for half in _HALVES]
    luma, chroma = (_energy(part, (RING >= 2) & (RING <= 5)) for part in (size[:1], size[1:]))

    brightness = means.mean(axis=0)
    bins = np.array_split(
        np.argsort(brightness, kind="stable"), np.clip(count // BLOCKS_PER_BIN, 1, MOST_BINS)
    )
    power, levels = np.empty((len(bins), *size[:, 0].shape)), []
    for own, members in zip(power, bins, strict=True):
        for half, score in zip(_HALVES, scores, strict=True):
            order = np.argsort(score[members], kind="stable")
            flattest = members[order[: max(round(FLAT_SHARE * len(members)), 2)]]
            # The mean size is less swayed by a stray edge than the mean square. π/2 relates the two.
            own[:, ~half] = np.pi / 2 * size[:, flattest].mean(axis=1, dtype=np.float64)[:, ~half] ** 2 + TINY
        own *= min(_most_noise(blocks[:, flattest]) ** 2 / own[:, HIGH].mean(), 1)
        levels.append(means[:, flattest])
    return Bins(
        count,
        np.array([brightness[members].mean() for members in bins]),
        _before_clipping(power, levels, clipped) if any(clipped) else power,
        *(np.array([_spread(energy[members]) for members in bins]) for energy in (luma, chroma)),
    )


def _most_noise(blocks: Array) -> float:
    """A bound on the deviation. Fine lines and dither fill a spectrum as noise does, but not every pixel."""
    twist = blocks[..., ::2, ::2] - blocks[..., ::2, 1::2] - blocks[..., 1::2, ::2] + blocks[..., 1::2, 1::2]
    # For Gaussian noise, a quarter of these are under 0.64 deviations. Rounding can hide one 8-bit level.
    quartile = np.partition(np.abs(twist).ravel(), twist.size // 4)[twist.size // 4]
    return 2 * (float(quartile) / 0.64 + 1 / 255)


def _energy(size: Array, coefficients: Array) -> Array:
    return np.einsum("cnij,cnij,ij->n", size, size, coefficients.astype(np.float32))


def _spread(energy: Array) -> float:
    ordered = np.sort(energy)
    return (float(ordered[len(ordered) * 4 // 10]) + TINY) / (float(ordered[len(ordered) // 10]) + TINY)


def _before_clipping(power: Array, levels: list[Array], clipped: tuple[bool, bool]) -> Array:
    whole = power
    for _ in range(3):  # The loss to clipping depends on the level that is sought.
        sigma = np.sqrt(np.median(whole[:, :, HIGH].mean(axis=(1, 2))))
        seen, left = clipped_moments(np.full_like(LEVELS, sigma), *clipped)
        shares = [look_up(np.interp(LEVELS, seen, left), means).mean() for means in levels]
        whole = power / np.array(shares)[:, None, None, None]
    return whole


def _usable_blocks(planes: Planes, ignore: Array | None, clipped: tuple[bool, bool]) -> Array:
    """Blocks from all over the picture, as (channels, blocks, 8, 8)."""
    channels, rows, columns = planes.shape
    if min(rows, columns) < SIDE:
        return np.empty((channels, 0, SIDE, SIDE), np.float32)
    # Small pictures need overlapping blocks. Large ones take whole multiples of JPEG's grid, and
    # straddle its lines, so that all blocks see its artefacts alike.
    area = rows * columns
    step = SIDE * int(np.ceil(np.sqrt(area / MOST_BLOCKS) / SIDE)) if area > 40_000 else SIDE // 2
    corners = np.s_[min(SIDE // 2, rows - SIDE) :: step, min(SIDE // 2, columns - SIDE) :: step]

    def cut(plane: Array) -> Array:
        return np.lib.stride_tricks.sliding_window_view(plane, (SIDE, SIDE))[corners].reshape(-1, SIDE, SIDE)

    blocks = np.stack([cut(plane) for plane in planes])
    # Plain borders and burnt-out areas hide the noise. Clipping alone takes half of a block at most.
    usable = (blocks != blocks[:, :, :1, :1]).any(axis=(0, 2, 3))
    saturated = ((blocks <= 0) & clipped[0]) | ((blocks >= 1) & clipped[1])
    usable &= np.count_nonzero(saturated.all(axis=0), axis=(1, 2)) <= 0.6 * SIDE**2
    if ignore is not None:
        usable &= ~cut(ignore).any(axis=(1, 2))
    # Text and drawings look like strong noise, but they have perfectly even areas all through them.
    if usable.any() and np.mean(blocks[0, :, :, 1:] == blocks[0, :, :, :-1]) > 0.4:
        near_even = cut(grow(_even(planes), SIDE // 2))[usable].any(axis=(1, 2))
        usable &= near_even.mean() < 0.8
    return blocks[:, usable]


def _even(planes: Planes) -> Array:
    """True in the middle of about 4×4 pixels that are all the same."""
    uneven = np.zeros(planes.shape[1:], bool)
    for plane in planes:
        uneven[:, 1:] |= plane[:, 1:] != plane[:, :-1]
        uneven[1:] |= plane[1:] != plane[:-1]
    return ~grow(uneven, 1)
