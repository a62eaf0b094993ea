"""How near the main kernels come to what the machine can do, and which registers they use."""

import re
from collections.abc import Callable
from importlib import import_module

import numba
import numpy as np
from scipy import fft
from timing import print_table, seconds

import elastica_cli as elastica
from elastica_cli import threads
from elastica_cli.restore import groups
from elastica_cli.restore.patch import LANES, get, put

# The kernels that hold the hot loops.
KERNELS = {
    "solvers.ustep": "_relax_row _replace_row",
    "solvers.halm": "_torque_row _normal_row _length_row",
    "solvers.ralm": "_force_row _p_row _n_row _h_row _flux_row",
    "solvers.dgt": "_shrink_row _torque_row _turn_row _theta_row _nearest_row",
    "solvers.dg_sweep": "sweep_task",
    "model.energy": "_row_sums",
    "restore.groups": "_match _filter",
    "restore.diffusion": "_blur _add_gradient_products _link _diffuse",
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
    first, second, third, factor = get(stack, 0), get(stack, 1), get(stack, 2), get(stack, 3)
    for _ in range(repeats):
        first, second, third = first * factor + factor, second * factor + factor, third * factor + factor
    put(stack, 0, first + second + third)


def memory_seconds(values: int) -> float:
    """To read and write this many float32 once, on all cores."""
    parts = [np.zeros(values // threads.count(), np.float32) for _ in range(threads.count())]
    return seconds(lambda: threads.spread(lambda part: _stream(part, 50), parts)) / 50


def arithmetic_seconds(operations: float) -> float:
    """For this many float32 multiply-adds, on all cores."""
    stacks, repeats = [np.full((4, 8, 8), 0.5, np.float32) for _ in range(threads.count())], 2_000_000
    taken = seconds(lambda: threads.spread(lambda stack: _multiply_add(stack, repeats), stacks))
    return operations * taken / (len(stacks) * repeats * 3 * LANES)


def print_limits(noisy: np.ndarray, iteration: Callable[[str], float]) -> None:
    planes, rule = np.float32([noisy]), groups.Rule(16, 0.04)
    transform = seconds(lambda: fft.dctn(planes, axes=(1, 2), workers=threads.count()))
    texture = seconds(lambda: groups.group_filter(planes, planes, np.full((1, 8, 8), 0.01), rule))
    # For each group: the distances of one cell, and three transforms of two matrix products a member.
    per_group = 2 * 16 * groups.SEARCH**2 * LANES + rule.members * 3 * 2 * 8 * LANES
    # A pixel's local energy is about 150 operations. It takes one for its set-up, one for its slope,
    # one before the step, and at least one to try a step.
    rows = [
        ("`halm` iteration", iteration("halm"), "streaming its 7 fields", memory_seconds(7 * noisy.size)),
        ("`ralm` iteration", iteration("ralm"), "streaming its 12 fields", memory_seconds(12 * noisy.size)),
        ("`dgt` iteration", iteration("dgt"), "its 4 DCTs", 4 * transform),
        (
            "`dg-parallel` sweep",
            iteration("dg-parallel"),
            "4 local energies",
            arithmetic_seconds(600 * noisy.size),
        ),
        ("texture pass", texture, "its multiply-adds", arithmetic_seconds(per_group * noisy.size / 16)),
    ]
    print_table(
        ["Kernel", "ms", "Limit", "ms", "Share of the limit's speed"],
        ([name, 1e3 * taken, what, 1e3 * floor, f"{floor / taken:.0%}"] for name, taken, what, floor in rows),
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
