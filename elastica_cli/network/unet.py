"""The U-Net (Ronneberger, Fischer and Brox, 2015), with residual blocks and added skips as in DRUNet
(Zhang and others, 2021). `training/network/` fits its weights.

It has three levels, at a half, a quarter and an eighth of the image's size. Each level has residual blocks
on the way down and on the way up. The conditions, which hold for the whole image, set the blocks' biases.
"""

from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.filters import mix
from elastica_cli.network import layers
from elastica_cli.network.guidance import COLOURS, Guidance

LEVELS = 3
# The image's sides are padded to multiples of this, so that every level has whole squares.
_SIDE_STEP = layers.SQUARE * 2**LEVELS
# The layers need six columns at the coarsest level.
_LEAST_COLUMNS = 2 * _SIDE_STEP


class Block(NamedTuple):
    """x + second(gate(first(x) + conditions · bias)), with transformed filters."""

    first: Array
    bias: Array
    second: Array


class UNet:
    """A network with its weights, which are named as in `training/network/model.py`."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self._weights = {name: np.asarray(values, np.float32) for name, values in weights.items()}
        self._encoders = [self._blocks(f"encoders.{level}") for level in range(LEVELS)]
        self._decoders = [self._blocks(f"decoders.{level}") for level in range(LEVELS)]
        tail = self._weights["tail"]
        self._tail = np.pad(tail, [(0, 0), (0, -tail.shape[1] % layers.CHANNEL_STEP)])

    def correction(self, guidance: Guidance) -> Planes:
        """Return what to add to the guide, which may have any shape and any number of channels."""
        channels, rows, columns = guidance.guide.shape
        if channels not in (1, COLOURS):
            # The network knows grey and colour, so these go through it a colour at a time.
            by_colour = [self.correction(guidance.one_colour(colour)) for colour in range(channels)]
            return mix(np.linalg.inv(guidance.colours), np.concatenate(by_colour))

        padded = guidance.mapped(_padded)
        answers = self(padded.features(), padded.conditions())
        return padded.correction(answers)[:, :rows, :columns]

    def mean_correction(self, guidance: Guidance, orientations: int) -> Planes:
        """Return the mean of the corrections of the image in several orientations, a right angle apart."""
        total = np.zeros_like(guidance.guide)
        for turns in range(orientations):
            turned = guidance.mapped(partial(np.rot90, k=turns, axes=(-2, -1)))
            total += np.rot90(self.correction(turned), -turns, (-2, -1))
        return total / orientations

    def __call__(self, features: Array, conditions: Array) -> Array:
        """Return the answers for (rows, columns, features), followed by channels of zeros."""
        image = layers.pointwise(features, self._weights["head"])
        self._level(0, image, conditions)
        return layers.pointwise(image, self._tail)

    def _level(self, level: int, image: Array, conditions: Array) -> None:
        """Overwrite `image` with the result of this level and all coarser ones."""
        _apply_blocks(self._encoders[level], image, conditions)
        if level + 1 < LEVELS:
            coarse = layers.halve(image, self._weights[f"down.{level}"])
            self._level(level + 1, coarse, conditions)
            layers.double_and_add(coarse, self._weights[f"up.{level}"], out=image)
        _apply_blocks(self._decoders[level], image, conditions)

    def _blocks(self, prefix: str) -> list[Block]:
        blocks: list[Block] = []
        while f"{prefix}.{len(blocks)}.first" in self._weights:
            first, bias, second = (self._weights[f"{prefix}.{len(blocks)}.{part}"] for part in Block._fields)
            blocks.append(Block(layers.transform_filters(first), bias, layers.transform_filters(second)))
        return blocks


def _padded(image: Array) -> Array:
    *others, rows, columns = image.shape
    below = -rows % _SIDE_STEP
    right = max(-columns % _SIDE_STEP, _LEAST_COLUMNS - columns)
    return np.pad(image, [(0, 0)] * len(others) + [(0, below), (0, right)], "symmetric")


def _apply_blocks(blocks: list[Block], image: Array, conditions: Array) -> None:
    for block in blocks:
        bias = np.einsum("k,kc->c", conditions, block.bias)
        hidden = layers.convolve_and_gate(image, block.first, bias)
        layers.convolve_and_add(hidden, block.second, out=image)


def weights_file(task: str) -> Path:
    """Return the file of the weights for "denoise" or "deblur"."""
    return Path(__file__).with_name(f"{task}.npz")


@cache
def trained(task: str) -> UNet:
    """Return a task's network, with the weights that are shipped."""
    with np.load(weights_file(task)) as weights:
        return UNet(weights)
