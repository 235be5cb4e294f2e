"""Rows of numbers as text, compiled: a long trial has some hundred million.

The text is that of "%.9g", but a tie at the tenth digit may round either way.
"""

import math

import numpy as np

from kinefit.arrays import Array
from kinefit.compiled import inner_kernel, kernel

_POWERS = np.array([float(10**i) for i in range(23)])  # all that a float holds exactly
_LEAST, _MOST = 1e-13, 999_999_999.0  # the sizes that those can scale to nine digits
_WIDEST = 17  # bytes of a number and its comma
_ZERO, _POINT, _MINUS, _COMMA, _E, _END = b"0.-,e\n"


@inner_kernel
def _write_number(x: float, text: Array, at: int) -> int:
    """Returns where the text now ends, or -1 for a number too large or small."""
    if math.copysign(1.0, x) < 0.0:
        text[at], at, x = _MINUS, at + 1, -x
    if x == 0.0:
        text[at] = _ZERO
        return at + 1
    if not _LEAST <= x <= _MOST:
        return -1
    shift = 0
    while x * _POWERS[shift] < 99_999_999.95:
        shift += 1
    digits, count = np.uint64(np.rint(x * _POWERS[shift])), 9
    ten, exponent = np.uint64(10), 8 - shift
    whole = exponent + 1 if exponent >= -4 else 1  # digits before the point
    while count > whole and digits % ten == 0:
        digits, count = digits // ten, count - 1
    if whole < 1:
        count, whole = count + 1 - whole, 1  # with leading zeros
    end = at + count + (count > whole)
    text[at + whole] = _POINT
    for place in range(count - 1, -1, -1):
        text[at + place + (place >= whole)] = np.uint64(_ZERO) + digits % ten
        digits //= ten
    if exponent >= -4:
        return end
    text[end], text[end + 1] = _E, _MINUS
    text[end + 2], text[end + 3] = _ZERO + -exponent // 10, _ZERO + -exponent % 10
    return end + 4


@kernel
def _write_rows(heads: Array, numbers: Array, text: Array) -> int:
    at = 0
    for k in range(len(numbers)):
        for i in range(heads.shape[1]):
            text[at] = heads[k, i]
            at += heads[k, i] != 0
        for i in range(numbers.shape[1]):
            text[at], at = _COMMA, at + 1
            if not math.isnan(numbers[k, i]):
                at = _write_number(numbers[k, i], text, at)
                if at < 0:
                    return at
        text[at], at = _END, at + 1
    return at


def csv_lines(heads: list[str], numbers: Array) -> str | None:
    """Lines of a first cell and a row of numbers, NaN as nothing; None if any is out of range."""
    first = np.array(heads, dtype=bytes).view(np.uint8).reshape(len(heads), -1)
    text = np.empty(first.size + len(heads) + _WIDEST * numbers.size + 1, dtype=np.uint8)
    end = _write_rows(first, np.ascontiguousarray(numbers, dtype=float), text)
    return None if end < 0 else str(text[:end].data, "ascii")
