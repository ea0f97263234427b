"""A lossless PNG encoder that is much faster than Pillow's.

Figures are mostly flat colour, so their rows compress well without PNG's filters, and the library
ISA-L compresses them fast. The manual's page on performance has the measurements.
"""

import functools
import struct
from collections.abc import Mapping

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_INCHES_PER_METRE = 39.3701


@functools.lru_cache(maxsize=1)
def _row_buffer(height: int, width: int) -> NDArray[np.uint8]:
    """Return a buffer for an image's rows, each starting with a 0 that means "no filter".

    The buffer is reused, since the first write to newly allocated memory is slow.
    """
    return np.zeros((height, 1 + 4 * width), np.uint8)


def encode_png(pixels: NDArray[np.uint8], dpi: float, texts: Mapping[str, str]) -> bytes:
    """Return the bytes of a PNG file.

    Args:
        pixels: RGBA values, indexed by row, column and channel.
        dpi: The resolution to store.
        texts: The metadata to store, by keyword.
    """
    height, width, _ = pixels.shape
    rows = _row_buffer(height, width)
    rows[:, 1:] = pixels.reshape(height, -1)
    per_metre = round(dpi * _INCHES_PER_METRE)
    chunks = [
        # 8 bits for each channel, and colour type 6, which is RGBA.
        (b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0)),
        (b"pHYs", struct.pack(">IIB", per_metre, per_metre, 1)),
        *((b"iTXt", key.encode() + bytes(5) + text.encode()) for key, text in texts.items()),
        (b"IDAT", isal_zlib.compress(rows.data, 1)),
        (b"IEND", b""),
    ]
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", isal_zlib.crc32(kind + data))
        for kind, data in chunks
    )
