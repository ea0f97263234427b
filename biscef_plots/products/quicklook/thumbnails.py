"""Small copies of a day's figures."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from biscef_plots.output.look import pixels_of
from biscef_plots.output.writing import write_bytes

_WIDTH = 440


def write_thumbnail(figure: Figure, folder: Path, name: str) -> str:
    """Write a small copy of the figure that was saved under this name, and return its own."""
    image = Image.fromarray(pixels_of(figure)).convert("RGB")
    image.thumbnail((_WIDTH, 2 * _WIDTH), Image.Resampling.HAMMING)
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", quality=82, subsampling=0)
    write_bytes(folder / thumbnail_of(name), buffer.getvalue())
    return thumbnail_of(name)


def thumbnail_of(name: str) -> str:
    """The name of a figure's small copy."""
    return f"thumbnails/{Path(name).stem}.jpg"
