"""The residual block's two steps for PyTorch, with their gradients, on the product's own kernels.

On a CPU, Winograd's convolution is over twice as fast as PyTorch's. Images are (batch, rows, columns,
channels), and filters (outputs, 3, 3, inputs).
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from elastica_cli.core.arrays import Array
from elastica_cli.jit.decorators import inline, kernel
from elastica_cli.jit.lanes import Lanes
from elastica_cli.jit.patch import ONE_ROW, get, put
from elastica_cli.network import layers
from elastica_cli.network.layers import CHANNEL_STEP, FREQUENCIES, SQUARE

# The transform of a filter along both axes, as (36, 9).
_TRANSFORM = torch.from_numpy(np.float32(np.kron(layers.FILTER_TRANSFORM, layers.FILTER_TRANSFORM)))
# The filters' gradient is summed over so many squares at once. They stay in the cache.
_SQUARES_AT_ONCE = 128


class AddConvolution(torch.autograd.Function):
    """base + filters ⋆ image. The base is broadcast."""

    @staticmethod
    def forward(context: Any, base: Tensor, image: Tensor, filters: Tensor) -> Tensor:
        context.save_for_backward(image, filters)
        out = torch.empty(*image.shape[:3], len(filters)).copy_(base)
        _add_convolution(image, filters.permute(1, 2, 3, 0), out)
        return out

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        image, filters = context.saved_tensors
        image_gradient = torch.zeros(image.shape)
        _add_convolution(gradient, filters.flip(1, 2).permute(1, 2, 0, 3), image_gradient)
        return gradient, image_gradient, _filter_gradient(image, gradient)


class Gate(torch.autograd.Function):
    """The gated linear unit of `layers.convolve_and_gate`."""

    @staticmethod
    def forward(context: Any, hidden: Tensor) -> Tensor:
        context.save_for_backward(hidden)
        out = torch.empty(*hidden.shape[:3], hidden.shape[3] // 2)
        _gate(_array(hidden.flatten(0, 2)), out.numpy())
        return out

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:
        (hidden,) = context.saved_tensors
        out = torch.empty(hidden.shape)
        _gate_gradient(_array(hidden.flatten(0, 2)), _array(gradient), out.numpy())
        return out


def _array(tensor: Tensor) -> Array:
    return tensor.detach().contiguous().numpy()


def _add_convolution(image: Tensor, filters: Tensor, out: Tensor) -> None:
    """Here the filters are (3, 3, inputs, outputs)."""
    transformed = (_TRANSFORM @ filters.reshape(9, -1)).view(FREQUENCIES, *filters.shape[2:])
    layers.convolve_and_add(_array(image), _array(transformed), out.numpy())


def _filter_gradient(image: Tensor, gradient: Tensor) -> Tensor:
    """In the transformed domain, it is one matrix product for each frequency."""
    images = _array(image)
    gradients = _array(gradient)
    inputs = image.shape[3]
    outputs = gradient.shape[3]
    squares = image[..., 0].numel() // SQUARE**2

    # The extra numbers keep the planes from competing for the same lines of the cache.
    seen = torch.empty(FREQUENCIES, _SQUARES_AT_ONCE * inputs + CHANNEL_STEP)
    spread = torch.empty(FREQUENCIES, _SQUARES_AT_ONCE * outputs + CHANNEL_STEP)
    scratch = np.empty((FREQUENCIES, 8), np.float32)
    total = torch.zeros(FREQUENCIES, outputs, inputs)
    for first in range(0, squares, _SQUARES_AT_ONCE):
        count = min(_SQUARES_AT_ONCE, squares - first)
        layers.transform_squares(images, first, count, scratch, seen.numpy())
        _spread_squares(gradients, first, count, scratch, spread.numpy())
        left = spread[:, : count * outputs].unflatten(1, (count, outputs))
        right = seen[:, : count * inputs].unflatten(1, (count, inputs))
        total.baddbmm_(left.transpose(1, 2), right)
    return (_TRANSFORM.T @ total.flatten(1)).view(3, 3, outputs, inputs).permute(2, 0, 1, 3).contiguous()


@kernel
def _spread_squares(gradients: Array, first: int, count: int, scratch: Array, out: Array) -> None:
    """Apply the adjoint of the transform from products to results, into (frequency, square · channel)."""
    _, _, columns, channels = gradients.shape
    plane = out.shape[1]
    for square in range(count):
        square_row, square_column = divmod(first + square, columns // SQUARE)
        corner = (square_row * columns + square_column) * SQUARE * channels
        for channel in range(0, channels, 8):
            for y in range(SQUARE):
                row = _four(gradients, corner + y * columns * channels + channel, channels)
                _put_spread(row, scratch, y * 6 * 8, 8)
            for x in range(6):
                column = _four(scratch, x * 8, 6 * 8)
                _put_spread(column, out, x * plane + square * channels + channel, 6 * plane)


@inline
def _four(array: Array, at: int, stride: int) -> tuple[Lanes, ...]:
    return (
        get(array, at, ONE_ROW),
        get(array, at + stride, ONE_ROW),
        get(array, at + 2 * stride, ONE_ROW),
        get(array, at + 3 * stride, ONE_ROW),
    )


@inline
def _put_spread(d: tuple[Lanes, ...], out: Array, at: int, stride: int) -> None:
    """Store A d: the polynomial with these four coefficients at 0, ±1, ±2 and infinity."""
    even_near = d[0] + d[2]
    odd_near = d[1] + d[3]
    even_far = d[0] + 4 * d[2]
    odd_far = 2 * d[1] + 8 * d[3]
    put(out, at, d[0])
    put(out, at + stride, even_near + odd_near)
    put(out, at + 2 * stride, even_near - odd_near)
    put(out, at + 3 * stride, even_far + odd_far)
    put(out, at + 4 * stride, even_far - odd_far)
    put(out, at + 5 * stride, d[3])


@kernel
def _gate(hidden: Array, out: Array) -> None:
    half = hidden.shape[1] // 2
    for pixel in range(len(hidden)):
        for channel in range(0, half, 8):
            value = get(hidden[pixel], channel, ONE_ROW)
            gate = get(hidden[pixel], half + channel, ONE_ROW)
            put(out, pixel * half + channel, value * min(max(gate + 0.5, 0), 1))


@kernel
def _gate_gradient(hidden: Array, gradient: Array, out: Array) -> None:
    half = hidden.shape[1] // 2
    for pixel in range(len(hidden)):
        for channel in range(0, half, 8):
            value = get(hidden[pixel], channel, ONE_ROW)
            openness = min(max(get(hidden[pixel], half + channel, ONE_ROW) + 0.5, 0), 1)
            # 1 where the gate is partly open, and 0 where it is at a limit.
            slope = min(openness * (1 - openness) * 1e9, 1)
            incoming = get(gradient, pixel * half + channel, ONE_ROW)
            put(out, 2 * pixel * half + channel, incoming * openness)
            put(out, (2 * pixel + 1) * half + channel, incoming * value * slope)
