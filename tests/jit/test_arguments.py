"""Every kind of argument reaches a kernel as Python sees it."""

from typing import NamedTuple

import numpy as np
import pytest

from elastica_cli.jit.decorators import kernel


@kernel
def copy_plane(source, target):
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
    return source.size


@kernel
def same(number):
    return number


class Mixed(NamedTuple):
    flag: bool
    plane: np.ndarray
    small: np.float32
    absent: None
    pair: tuple


@kernel
def list_numbers(first, mixed, out):
    out[0] = first
    out[1] = mixed.flag
    out[2] = mixed.plane[1, 2]
    out[3] = mixed.small
    out[4] = mixed.absent is None
    out[5] = mixed.pair[0]
    out[6] = mixed.pair[1]


@kernel
def count_in_steps(step):
    return len(range(0, 10, step))


PLANE = np.arange(24.0).reshape(4, 6)
VIEWS = {
    "by rows": PLANE,
    "by columns": PLANE.T,
    "strided": PLANE[::2, 1::3],
    "reversed": PLANE[::-1, ::-1],
    "broadcast": np.broadcast_to(PLANE[0], (3, 6)),
    "bytes": np.uint8(PLANE),
    "empty": PLANE[:0],
}


@pytest.mark.parametrize("name", VIEWS)
def test_each_layout_of_an_array_is_read_and_written_in_place(name):
    source = VIEWS[name]
    target = np.full(source.shape, -1.0)
    assert copy_plane(source, target) == source.size
    np.testing.assert_array_equal(target, source)


@pytest.mark.parametrize(
    "number", [True, -(2**62) - 1, 0.1, np.float32(0.1), np.uint64(2**64 - 1), np.int8(-3)]
)
def test_a_number_keeps_its_value(number):
    assert same(number) == number


def test_tuples_nest_and_their_fields_are_aligned():
    out = np.zeros(7)
    assert list_numbers(np.uint8(200), Mixed(True, PLANE, np.float32(0.5), None, (7, 2.5)), out) is None
    assert out.tolist() == [200, 1, 8, 0.5, 1, 7, 2.5]


def test_a_read_only_array_is_never_written():
    target = np.zeros_like(PLANE)
    copy_plane(PLANE, target)
    target.flags.writeable = False
    with pytest.raises(Exception, match="setitem"):
        copy_plane(PLANE, target)


def test_an_exception_in_a_kernel_is_not_lost():
    assert count_in_steps(3) == 4
    with pytest.raises(RuntimeError, match="count_in_steps"):
        count_in_steps(0)
