"""Columns of whole numbers as short text, which `unpacked` in scrubber.js reads back."""

import base64
import math
import zlib

import numpy as np

from biscef_plots.base.arrays import Floats

_LARGEST = 2**30 - 1


def quantum_for(precision: float) -> float:
    """The largest power of ten that is no coarser than this."""
    return float(10.0 ** math.floor(math.log10(precision)))


def packed(numbers: Floats) -> str:
    """NaN becomes 0, and 0, −1, 1, −2 … become 1, 2, 3, 4 …, in four bytes each.

    All lowest bytes come first, then all second ones, since like bytes compress best together.
    """
    whole = np.clip(np.nan_to_num(numbers), -_LARGEST, _LARGEST).astype(np.int64)
    codes = np.where(whole < 0, -2 * whole, 2 * whole + 1)
    codes[np.isnan(numbers)] = 0
    planes = codes.astype("<u4").view(np.uint8).reshape(-1, 4).T
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(compressor.compress(planes.tobytes()) + compressor.flush()).decode()
