"""Parsing of the fixed-width fields of many RINEX observation lines at once, with numpy."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from biscef_plots.base.arrays import Floats, Mask

WIDTH = 16  # F14.3, a digit for loss of lock, and one for signal strength
_POINT, _LOCK = 10, 14  # the indices of the decimal point and of the digit for loss of lock
# The place value of each character of a number, in thousandths. The decimal point gets 0.
_THOUSANDTHS = np.array([*10 ** np.arange(12, 2, -1), 0, 100, 10, 1], float)
_BLANK, _ZERO = ord(" "), ord("0")

Characters = NDArray[np.uint8]


def characters_of(rows: Sequence[bytes], width: int) -> Characters:
    """Return the rows as an array of bytes, each cut or padded with spaces to `width`."""
    characters = np.array(rows, f"S{width}").view(np.uint8).reshape(len(rows), width)
    characters[characters == 0] = _BLANK
    return characters


def lost_lock(fields: Characters) -> Mask:
    """Return a mask, by row and type, of the fields that flag a possible cycle slip."""
    digit = fields[..., _LOCK]
    return np.asarray((digit != _BLANK) & (digit % 2 == 1))


def values_of(fields: Characters) -> tuple[Floats, Mask]:
    """Return the fields' values, and a mask of the fields that are not valid numbers.

    Both arrays are indexed by row and observation type. Blank, zero and invalid fields give NaN.
    """
    # With the place in the field as the first index, each step works on long runs of memory.
    number = np.ascontiguousarray(np.moveaxis(fields[..., :_LOCK], -1, 0))
    digits = number - np.uint8(_ZERO)  # any other character wraps round to above 9
    is_digit, is_blank, is_minus = digits <= 9, number == _BLANK, number == ord("-")
    is_allowed = is_digit | is_blank
    is_allowed[:_POINT] |= is_minus[:_POINT]
    # Before the decimal point, a digit or a minus sign may be followed only by a digit.
    is_allowed[1:_POINT] &= is_blank[: _POINT - 1] | is_digit[1:_POINT]
    is_allowed[_POINT] = number[_POINT] == ord(".")
    is_sound = is_allowed.all(axis=0) | is_blank.all(axis=0)

    values = np.einsum("i,i...", _THOUSANDTHS, digits * is_digit) / 1000
    values[is_minus.any(axis=0)] *= -1
    return np.where((values == 0) | ~is_sound, np.nan, values), ~is_sound
