"""How near the main kernels come to what the machine can do, and which registers they use."""

import re
from collections.abc import Callable
from importlib import import_module

import numba
import numpy as np
from timing import print_table, seconds

import elastica_cli as elastica
from elastica_cli.jit import threads
from elastica_cli.jit.patch import LANES, PATCH, get, put
from elastica_cli.patches import groups

# The kernels that hold the hot loops.
KERNELS = {
    "solvers.splitting.halm": "_iterate",
    "solvers.splitting.ralm": "_iterate",
    "solvers.splitting.dgt": "_shrink _project",
    "solvers.splitting.ustep": "_relax_alone",
    "solvers.discrete_gradient.sweep": "sweep_task",
    "model.energy": "_row_sums",
    "patches.matching": "_match",
    "patches.groups": "_filter",
    "inpainting.scales": "blur_plane",
    "inpainting.structure.diffusion": "_add_gradient_products _set_conductances _edge_cycle",
}
# For each pixel and iteration: operations, as roughly counted in the source, the fields that are touched,
# and the passes over them. A division counts as the ten multiply-adds whose time it takes.
WORK = {
    "halm": (100, 7, 1 / 8),
    "ralm": (120, 13, 1 / 8),
    "dgt": (260, 7, 3),
    "dg-parallel": (750, 5, 3),
}
_PACKED_MATHS = re.compile(
    r"^\s+v?(?:add|sub|mul|div|r?sqrt|fn?m(?:add|sub))\w*p[sd]\s.*%([xyz]mm)", re.MULTILINE
)


@numba.njit(nogil=True, fastmath=True)
def _stream(rows: np.ndarray, repeats: int) -> None:
    for _ in range(repeats):
        for index in range(len(rows)):
            rows[index] += np.float32(1)


@numba.njit(nogil=True, fastmath={"contract"})
def _multiply_add(stack: np.ndarray, repeats: int) -> None:
    values, factor = get(stack, 0, PATCH), stack[1, 0, 0]
    for _ in range(repeats):
        values = values * factor + factor
    put(stack, 0, values)


def memory_seconds(values: int) -> float:
    """To read and write this many float32 once, on all cores."""
    parts = [np.zeros(values // threads.count(), np.float32) for _ in range(threads.count())]
    return seconds(lambda: threads.parallel_map(lambda part: _stream(part, 50), parts)) / 50


def arithmetic_seconds(operations: float) -> float:
    """For this many float32 multiply-adds, on all cores."""
    stacks, repeats = [np.full((2, 8, 8), 0.5, np.float32) for _ in range(threads.count())], 2_000_000
    taken = seconds(lambda: threads.parallel_map(lambda stack: _multiply_add(stack, repeats), stacks))
    return operations * taken / (len(stacks) * repeats * LANES)


def print_limits(noisy: np.ndarray, iteration: Callable[[str], float]) -> None:
    planes, rule = np.float32([noisy]), groups.Grouping(16, 0.04)
    texture = seconds(lambda: groups.group_filter(planes, planes, np.full((1, 8, 8), 0.01), rule))
    # For each group: the distances of one cell, and 36 operations a lane for each member's transforms.
    per_group = 2 * 16 * (2 * groups.RADIUS) ** 2 + rule.members * 36 * LANES
    rows = [
        (
            f"`{name}` iteration",
            iteration(name),
            arithmetic_seconds(operations * noisy.size),
            memory_seconds(fields * noisy.size) * passes,
        )
        for name, (operations, fields, passes) in WORK.items()
    ]
    rows.append(
        (
            "texture pass",
            texture,
            arithmetic_seconds(per_group * noisy.size / 16),
            memory_seconds(4 * noisy.size),
        )
    )
    print_table(
        ["Kernel", "ms", "Arithmetic limit, ms", "Memory limit, ms", "Share of the tighter limit's speed"],
        (
            [name, *(1e3 * value for value in (taken, *floors)), f"{max(floors) / taken:.0%}"]
            for name, taken, *floors in rows
        ),
    )


def print_vectors(noisy: np.ndarray) -> None:
    """Compile the kernels afresh, since a cached one cannot be read, and look for x86's packed arithmetic."""
    kernels = {
        (module, name): getattr(import_module(f"elastica_cli.{module}"), name)
        for module, names in KERNELS.items()
        for name in names.split()
    }
    for module in KERNELS:
        for member in vars(import_module(f"elastica_cli.{module}")).values():
            if isinstance(member, numba.core.dispatcher.Dispatcher):
                member._cache.disable()
                member._reset_overloads()
    small = noisy[:32, :32]
    for method in ("auto", "ralm", "dgt", "dg"):
        elastica.denoise(small, method=method, max_iter=1)
    elastica.inpaint(small, small > np.median(small))

    def widest(kernel: numba.core.dispatcher.Dispatcher) -> str:
        registers = _PACKED_MATHS.findall("".join(kernel.inspect_asm().values()))
        return {"xmm": "128", "ymm": "256", "zmm": "512"}[max(registers)] if registers else "none"

    print_table(
        ["Module", "Bits in each kernel's widest vector arithmetic"],
        (
            [f"`{module}`", ", ".join(f"`{name}` {widest(kernels[module, name])}" for name in names.split())]
            for module, names in KERNELS.items()
        ),
    )
