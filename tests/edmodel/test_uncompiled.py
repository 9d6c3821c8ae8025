"""Python's arithmetic and NumPy's records, made to behave as they do in compiled code."""

import itertools
import math

import numpy as np
import pytest

from edmodel.compiled.kernels import kernel
from edmodel.compiled.uncompiled.functions import call

pytestmark = pytest.mark.filterwarnings("error")

FLOATS = (0.0, -0.0, 0.3, 1.0, -1.5, 2.5, -0.4, 710.0, 1e-320, -1e200, 1.7e308, math.inf, -math.inf, math.nan)
ROW = np.dtype([("inner", [("x", "f8")]), ("pair", "f8", 2), ("count", "i8")], align=True)


@kernel
def operations(a, b):
    quotient = a
    quotient /= b
    return (
        (a / b, quotient, a * b + a, a**2, a**3, abs(a) ** b, a**b, min(a, b), max(a, b), max(a, b, 1.0)),
        (math.sqrt(a), math.exp(a), math.log(a), math.sin(a), math.cos(a), math.asin(a)),
        (np.rint(a), np.floor(a), float((a > 0) + (b > 0))),
    )


@kernel
def whole_operations(a, b, words):
    words[0] = words[0] * np.uint64(0xBF58476D1CE4E5B9) + np.uint64(0x9E3779B97F4A7C15)
    return a // b, a % b, a / b, math.floor(a / 4), int(a / 4)


@kernel
def shuffle_rows(table, tail, flags):
    table[1].count += (flags[0] > 0) + (flags[1] > 0)
    tail[0].count *= 5
    table[-1].inner.x = table[1].count / table[0].inner.x
    table[2].pair[1] = 7.0
    table[0] = table[2]
    table[2].count = 1


def test_floats_give_the_same_bits_where_python_would_raise():
    for a, b in itertools.product(FLOATS, repeat=2):
        assert repr(call(operations, (a, b), deadline=math.inf)) == repr(operations(a, b)), (a, b)


def test_whole_numbers_divide_and_wrap_around_alike():
    ours, theirs = np.ones((2, 1), np.uint64)
    for a, b in itertools.product((-7, 0, 9), repeat=2):
        uncompiled = call(whole_operations, (a, b, ours), deadline=math.inf)
        assert repr(uncompiled) == repr(whole_operations(a, b, theirs))
        assert ours == theirs


def test_rows_are_shared_copied_and_written_back_alike():
    ours, theirs, flags = np.zeros(3, ROW), np.zeros(3, ROW), np.ones(2)
    call(shuffle_rows, (ours, ours[1:], flags), deadline=math.inf)
    shuffle_rows(theirs, theirs[1:], flags)
    assert (ours == theirs).all()
    assert ours["count"].tolist() == [0, 10, 1]
