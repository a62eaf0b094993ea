"""Batches of small crops of the examples, turned and mirrored at random."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from elastica_cli.core.arrays import Array
from elastica_cli.filters import mix
from elastica_cli.network.guidance import ANSWERS, COLOURS
from training.fields import Random
from training.network.examples import SIDE, Example

_CROPS = 16
_CROP_SIDE = 64


class Batch(NamedTuple):
    """All but the conditions are (crops, rows / 2, columns / 2, numbers), as the network has them."""

    features: Tensor
    conditions: Tensor
    # The right answers.
    targets: Tensor
    # What turns an answer's error into a fraction of the guide's usual error. It is 0 for a missing colour.
    weights: Tensor


def guide_error(example: Example) -> float:
    """Return the root mean square of what the guide gets wrong, in opponent colours."""
    error = mix(example.guidance.colours, example.truth - example.guidance.guide)
    return float(np.sqrt(np.mean(error**2))) + 1e-6


def draw_batch(random: Random, examples: Sequence[Example], guide_errors: Sequence[float]) -> Batch:
    """Draw one batch. `guide_errors` has the `guide_error` of each example."""
    chosen = random.integers(len(examples), size=_CROPS)
    crops = [_crop(random, examples[index], guide_errors[index]) for index in chosen]
    return Batch(*(torch.from_numpy(np.stack(arrays)) for arrays in zip(*crops, strict=True)))


def _crop(random: Random, example: Example, usual_error: float) -> tuple[Array, Array, Array, Array]:
    top, left = random.integers(SIDE - _CROP_SIDE + 1, size=2)
    turns = random.integers(4)
    direction = random.choice([1, -1])

    def cut(image: Array) -> Array:
        square = image[..., top : top + _CROP_SIDE, left : left + _CROP_SIDE]
        return np.ascontiguousarray(np.rot90(square, turns, (-2, -1))[..., ::direction], np.float32)

    guidance = example.guidance.mapped(cut)
    targets = mix(guidance.colours, cut(example.truth) - guidance.guide) / guidance.deviation
    weights = np.broadcast_to(
        guidance.deviation / np.float32(usual_error * len(targets) ** 0.5), targets.shape
    )
    return guidance.features(), guidance.conditions(), _as_answers(targets), _as_answers(weights)


def _as_answers(planes: Array) -> Array:
    """Lay (colours, rows, columns) out as the network's answers."""
    side = _CROP_SIDE // 2
    answers = np.zeros((side, side, COLOURS, 2, 2), np.float32)
    answers[:, :, : len(planes)] = planes.reshape(-1, side, 2, side, 2).transpose(1, 3, 0, 2, 4)
    return answers.reshape(side, side, ANSWERS)
