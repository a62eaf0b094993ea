"""The U-Net of `elastica_cli/network/unet.py` in PyTorch. Images are (batch, rows, columns, channels)."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from elastica_cli.network.guidance import ANSWERS
from elastica_cli.network.unet import LEVELS
from training.network.convolution import AddConvolution, Gate


class Shape(NamedTuple):
    """The size of a network, for each level from the finest on."""

    widths: tuple[int, ...]
    # The number of residual blocks on the way down, and as many on the way up.
    blocks: tuple[int, ...]


def _random(*shape: int, inputs: int, gain: float = 1.0) -> nn.Parameter:
    return nn.Parameter(torch.randn(shape) * gain / math.sqrt(inputs))


class Block(nn.Module):
    """A residual block around a gated linear unit. Its bias follows the conditions."""

    def __init__(self, width: int, conditions: int) -> None:
        super().__init__()
        self.first = _random(width, 3, 3, width, inputs=9 * width)
        self.bias = nn.Parameter(torch.zeros(conditions, width))
        self.second = _random(width, 3, 3, width // 2, inputs=9 * width // 2)
        # Muon gives all filters about the same size. This lets a block find its own, and is folded in later.
        self.gain = nn.Parameter(torch.full((width, 1, 1, 1), 0.5))

    def forward(self, image: Tensor, conditions: Tensor) -> Tensor:
        bias = (conditions @ self.bias)[:, None, None]
        hidden = AddConvolution.apply(bias, image, self.first)
        return AddConvolution.apply(image, Gate.apply(hidden), self.gain * self.second)


class UNet(nn.Module):
    """It starts as the network that corrects nothing."""

    def __init__(self, shape: Shape, features: int, conditions: int) -> None:
        super().__init__()

        def blocks_by_level() -> nn.ModuleList:
            return nn.ModuleList(
                nn.ModuleList(Block(width, conditions) for _ in range(count))
                for width, count in zip(shape.widths, shape.blocks, strict=True)
            )

        steps = list(zip(shape.widths, shape.widths[1:], strict=False))
        self.head = _random(features, shape.widths[0], inputs=features)
        self.encoders = blocks_by_level()
        self.down = nn.ParameterList(_random(4 * fine, coarse, inputs=4 * fine) for fine, coarse in steps)
        self.up = nn.ParameterList(
            _random(coarse, 4 * fine, inputs=coarse, gain=0.3) for fine, coarse in steps
        )
        self.decoders = blocks_by_level()
        self.tail = nn.Parameter(torch.zeros(shape.widths[0], ANSWERS))

    def forward(self, features: Tensor, conditions: Tensor) -> Tensor:
        return self._level(0, features @ self.head, conditions) @ self.tail

    def _level(self, level: int, image: Tensor, conditions: Tensor) -> Tensor:
        for block in self.encoders[level]:
            image = block(image, conditions)
        if level + 1 < LEVELS:
            batch, rows, columns, channels = image.shape
            cells = image.reshape(batch, rows // 2, 2, columns // 2, 2, channels).transpose(2, 3)
            coarse = self._level(level + 1, cells.flatten(3) @ self.down[level], conditions)
            from_coarse = (coarse @ self.up[level]).reshape(cells.shape).transpose(2, 3)
            image = image + from_coarse.reshape(image.shape)
        for block in self.decoders[level]:
            image = block(image, conditions)
        return image

    def as_arrays(self) -> dict[str, np.ndarray]:
        """Return the weights as the product reads them: in half precision, with filters (3, 3, in, out)."""
        state = self.state_dict()
        for name in [name for name in state if name.endswith("gain")]:
            filters = name.replace("gain", "second")
            state[filters] = state.pop(name) * state[filters]

        arrays = {}
        for name, weights in state.items():
            ordered = weights.permute(1, 2, 3, 0) if weights.ndim == 4 else weights
            arrays[name] = np.ascontiguousarray(ordered.numpy(), np.float16)
        return arrays
