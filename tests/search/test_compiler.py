"""The short cuts that our compiler takes give the same values and types as plain numba does."""

import numba
import numpy as np
import pytest

from hdc_server.kernels.runtime import numba_internals
from hdc_server.kernels.runtime.jit import inline, kernel


def compare(first, second):
    return min(first, second), max(*(first, second)), min(first, 2), int(second), second**2


def move(array, source, target):
    array[target] = array[source]
    array[0] = 2.5
    return array[-1]


def gather(arrays, mixed):
    (first, (second, third), _), (number, fourth) = arrays, mixed
    return first[1], second[1], third[1, 0], number, fourth[1]


@inline
def shout(number):
    print("number", number)


@inline
def shout_twice(number):
    shout(number)
    shout(number + 1)


def shout_thrice(number):
    def doubled():
        return 2 * number

    shout(doubled())
    shout_twice(number)


@pytest.mark.parametrize(
    "pairs",
    [
        [(np.nan, 1.5), (1.0, -2.5), (0.0, -0.0), (-0.0, 0.0)],
        [(np.uint32(2**32 - 1), -1), (np.uint32(1), 7)],
        [(-1, np.uint64(2**63))],
    ],
)
def test_min_max_and_int(pairs):
    ours, plain = kernel(allocates=False)(compare), numba.njit(compare)
    assert [repr(ours(*pair)) for pair in pairs] == [repr(plain(*pair)) for pair in pairs]


@pytest.mark.parametrize(("dtype", "step"), [(np.uint32, 1), (np.bool_, 1), (np.float64, -2)])
def test_elements(dtype, step):
    ours, expected = (np.arange(12).astype(dtype) for _ in range(2))
    last = kernel(allocates=False)(move)(ours[::step], -4, np.uint32(3))
    assert last == move(expected[::step], -4, 3)
    np.testing.assert_equal(ours, expected)


def test_arrays_in_tuples():
    numbers = np.arange(8)
    arguments = (numbers / 2, (numbers[::3], numbers.reshape(2, 4)), ()), (7, numbers[::-1])
    assert kernel(allocates=False)(gather)(*arguments) == (0.5, 3, 4, 7, 6)


def test_parts_that_call_each_other_can_print(capsys):
    kernel(allocates=False)(shout_thrice)(5)
    assert capsys.readouterr().out == "number 10\nnumber 5\nnumber 6\n"


def test_another_release_of_numba_keeps_its_own_compiler(monkeypatch):
    monkeypatch.setattr(numba_internals, "_SHORT_CUTS_RELEASE", (0, 1))
    monkeypatch.setattr(numba_internals, "_compiler", numba_internals._compiler.__wrapped__)
    assert "pipeline_class" not in numba_internals.options(allocates=False, inlined=False)
    assert kernel(allocates=False)(move)(np.arange(3.0), 1, 2) == 1
