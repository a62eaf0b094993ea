"""The complex FFT of eight lines at once, one in each lane, for lengths whose prime factors are 2, 3 and 5.

It is Stockham's algorithm, which needs no reordering (Van Loan, "Computational Frameworks for the Fast
Fourier Transform", 1992, §2.4). A stage of radix r splits each transform into r shorter ones.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.jit.complex_lanes import COMPLEX, times_i
from elastica_cli.jit.decorators import inline, kernel
from elastica_cli.jit.lanes import Lanes
from elastica_cli.jit.patch import get, put

RADICES = (4, 2, 3, 5)
# The floats in one entry of the eight lines.
ENTRY = 16

_SIN_120 = np.float32(math.sin(2 * math.pi / 3))
_COS_72 = np.float32(math.cos(2 * math.pi / 5))
_SIN_72 = np.float32(math.sin(2 * math.pi / 5))
_COS_144 = np.float32(math.cos(4 * math.pi / 5))
_SIN_144 = np.float32(math.sin(4 * math.pi / 5))


class Plan(NamedTuple):
    """How to transform lines of one length."""

    # That of each stage. Their product is the length.
    radices: Array
    # (length, 2): the real and imaginary parts of exp(`sign` · 2πi k / length).
    roots: Array
    # −1 for the forward transform, and 1 for the inverse, which is not scaled.
    sign: np.float32


@lru_cache(maxsize=256)
def plan_for(length: int, inverse: bool) -> Plan:
    """Return the plan for a length that `radices_of` can split."""
    sign = 1 if inverse else -1
    roots = np.exp(sign * 2j * np.pi * np.arange(length) / length).astype(np.complex64)
    return Plan(np.array(radices_of(length)), roots.view(np.float32).reshape(length, 2), np.float32(sign))


def radices_of(length: int) -> list[int]:
    """Return the stages for this length. Their product falls short of it if it has a prime factor over 5."""
    radices = []
    for radix in RADICES:
        while length % radix == 0:
            radices.append(radix)
            length //= radix
    return radices


@kernel
def transform(lines: Array, spare: Array, plan: Plan) -> None:
    """Transform `lines`, which is (length, `ENTRY`), in place. `spare` is as large, and is overwritten."""
    source = lines
    target = spare
    # So many shorter transforms lie interleaved, after the stages so far.
    interleaved = 1
    for radix in plan.radices:
        if interleaved * radix == len(plan.roots):  # The last stage writes the entries that it has just read.
            target = lines
        if radix == 2:
            _stage_of_two(source, target, plan, interleaved)
        elif radix == 3:
            _stage_of_three(source, target, plan, interleaved)
        elif radix == 4:
            _stage_of_four(source, target, plan, interleaved)
        else:
            _stage_of_five(source, target, plan, interleaved)
        source, target = target, source
        interleaved *= radix


@inline
def _stage_of_two(source: Array, target: Array, plan: Plan, interleaved: int) -> None:
    part = len(plan.roots) // 2
    step = interleaved * ENTRY
    for first in range(0, part, interleaved):
        for entry in range(first, first + interleaved):
            a = get(source, entry * ENTRY, COMPLEX)
            b = get(source, (entry + part) * ENTRY, COMPLEX)
            to = (entry + first) * ENTRY
            put(target, to, a + b)
            put(target, to + step, _turned(a - b, plan, first))


@inline
def _stage_of_three(source: Array, target: Array, plan: Plan, interleaved: int) -> None:
    part = len(plan.roots) // 3
    step = interleaved * ENTRY
    for first in range(0, part, interleaved):
        for entry in range(first, first + interleaved):
            a = get(source, entry * ENTRY, COMPLEX)
            b = get(source, (entry + part) * ENTRY, COMPLEX)
            c = get(source, (entry + 2 * part) * ENTRY, COMPLEX)
            even = a - 0.5 * (b + c)
            odd = plan.sign * _SIN_120 * times_i(b - c)
            to = (entry + 2 * first) * ENTRY
            put(target, to, a + (b + c))
            put(target, to + step, _turned(even + odd, plan, first))
            put(target, to + 2 * step, _turned(even - odd, plan, 2 * first))


@inline
def _stage_of_four(source: Array, target: Array, plan: Plan, interleaved: int) -> None:
    part = len(plan.roots) // 4
    step = interleaved * ENTRY
    for first in range(0, part, interleaved):
        for entry in range(first, first + interleaved):
            a = get(source, entry * ENTRY, COMPLEX)
            b = get(source, (entry + part) * ENTRY, COMPLEX)
            c = get(source, (entry + 2 * part) * ENTRY, COMPLEX)
            d = get(source, (entry + 3 * part) * ENTRY, COMPLEX)
            even = a - c
            odd = plan.sign * times_i(b - d)
            to = (entry + 3 * first) * ENTRY
            put(target, to, (a + c) + (b + d))
            put(target, to + step, _turned(even + odd, plan, first))
            put(target, to + 2 * step, _turned((a + c) - (b + d), plan, 2 * first))
            put(target, to + 3 * step, _turned(even - odd, plan, 3 * first))


@inline
def _stage_of_five(source: Array, target: Array, plan: Plan, interleaved: int) -> None:
    part = len(plan.roots) // 5
    step = interleaved * ENTRY
    for first in range(0, part, interleaved):
        for entry in range(first, first + interleaved):
            a = get(source, entry * ENTRY, COMPLEX)
            b = get(source, (entry + part) * ENTRY, COMPLEX)
            c = get(source, (entry + 2 * part) * ENTRY, COMPLEX)
            d = get(source, (entry + 3 * part) * ENTRY, COMPLEX)
            e = get(source, (entry + 4 * part) * ENTRY, COMPLEX)
            near_even = a + _COS_72 * (b + e) + _COS_144 * (c + d)
            far_even = a + _COS_144 * (b + e) + _COS_72 * (c + d)
            near_odd = plan.sign * times_i(_SIN_72 * (b - e) + _SIN_144 * (c - d))
            far_odd = plan.sign * times_i(_SIN_144 * (b - e) - _SIN_72 * (c - d))
            to = (entry + 4 * first) * ENTRY
            put(target, to, a + (b + e) + (c + d))
            put(target, to + step, _turned(near_even + near_odd, plan, first))
            put(target, to + 2 * step, _turned(far_even + far_odd, plan, 2 * first))
            put(target, to + 3 * step, _turned(far_even - far_odd, plan, 3 * first))
            put(target, to + 4 * step, _turned(near_even - near_odd, plan, 4 * first))


@inline
def _turned(z: Lanes, plan: Plan, power: int) -> Lanes:
    """Multiply by a twiddle factor."""
    at = np.uintp(power)  # An unsigned index needs no check for being negative.
    return z * plan.roots[at, 0] + times_i(z) * plan.roots[at, 1]
