"""How commands size, style and save a figure, and the metadata that they put in its file."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from biscef_plots.base import limits
from biscef_plots.base.choices import DPI, FileFormat, Style, Width
from biscef_plots.base.safe_writing import write_bytes
from biscef_plots.data.observations import Observations
from biscef_plots.errors import OptionError
from biscef_plots.figures.saving.png import encode_png
from biscef_plots.plots.parts.style import printable, style_settings
from biscef_plots.version import __version__

Size = tuple[float, float]  # inches

_STANDARD_SIZE = (6.4, 4.8)  # 1920 x 1440 pixels at 300 dpi
_COLUMN_INCHES = {"single": 85 / 25.4, "double": 170 / 25.4}
_MOST_SOURCES = 200


@dataclass(frozen=True)
class Origin:
    """The input files and the selection that a figure was made from."""

    sources: Sequence[str]
    selection: str

    @classmethod
    def of(cls, table: Observations) -> "Origin":
        """Return the table's files and selection."""
        return cls(table.sources, str(table.selection))

    def texts(self, title: str) -> dict[str, str]:
        """Return the file's metadata, by PNG's keywords."""
        names = [Path(source).name for source in self.sources[:_MOST_SOURCES]]
        more = len(self.sources) - len(names)
        texts = {
            "Title": title.replace("\n", " "),
            "Software": f"biscef-plots {__version__}",
            "Source": ", ".join(names) + (f" and {more:,} more" if more else ""),
            "Description": f"Selection: {self.selection}",
        }
        return {key: printable(text) for key, text in texts.items()}


@dataclass(frozen=True)
class Look:
    """The file format, resolution, style and width of a command's figures."""

    format: FileFormat = "png"
    dpi: int = DPI
    style: Style = "default"
    width: Width | None = None

    def __post_init__(self) -> None:
        self._check_pixels(self.size())

    @property
    def column(self) -> Width | None:
        """The journal column that figures are made for, if any."""
        if self.width is None and self.style == "paper":
            return "double"
        return self.width

    def size(self, panels: int = 1, aspect: float | None = None) -> Size:
        """Return a figure's size in inches, for this many panels above one another.

        `aspect` is a panel's width divided by its height, for maps and round panels.
        """
        width = _COLUMN_INCHES[self.column] if self.column else _STANDARD_SIZE[0]
        if aspect is not None:
            # In inches: 1.15 is the room beside a plot, and 0.72 the room above and below it.
            tallest = 3.9 if panels == 1 else 3.0
            plot_height = min((width - 1.15) / aspect, tallest)
            footer_height = 0.5 if width < 4 else 0.2
            return width, round(panels * (plot_height + 0.72) + footer_height, 2)
        if self.column is None:
            return width, _STANDARD_SIZE[1] + 1.4 * max(panels - 3, 0)
        return width, round(max(1.2 + 1.4 * panels, 0.55 * width), 2)

    def _check_pixels(self, size: Size) -> None:
        if (pixels := size[0] * size[1] * self.dpi**2) > limits.MAX_PIXELS:
            raise OptionError(
                f"at {self.dpi} dpi the figure would have {pixels:,.0f} pixels; the limit is "
                f"{limits.MAX_PIXELS:,}"
            )

    def check_size(self, figure: Figure) -> None:
        """Raise an `OptionError` for a figure that has grown too large to draw."""
        self._check_pixels((figure.get_figwidth(), figure.get_figheight()))

    @contextmanager
    def settings(self) -> Iterator[None]:
        """Apply our style and nothing else, so that no matplotlibrc changes a command's output."""
        with mpl.rc_context():
            mpl.rcdefaults()
            for name in dict.fromkeys(["default", self.style]):
                mpl.rcParams.update(style_settings(name))
            yield

    def figure(self, size: Size) -> Figure:
        """Return an empty figure outside pyplot. Make it and save it within `settings`."""
        self._check_pixels(size)
        figure = Figure(size, dpi=self.dpi)
        FigureCanvasAgg(figure)
        return figure

    def save(self, figure: Figure, path: Path, origin: Origin) -> None:
        """Draw the figure and write it. The same figure gives the same bytes."""
        if self.format == "png":
            figure.canvas.draw()
            self.write_canvas(figure, path, origin)
            return
        texts = origin.texts(_title_of(figure))
        about = f"Input: {texts['Source']}. {texts['Description']}"
        metadata: dict[str, str | None] = {"Title": texts["Title"], "Creator": texts["Software"]}
        if self.format == "pdf":
            metadata.update(Subject=about, CreationDate=None)
        else:
            metadata.update(Description=about, Date=None)
        buffer = io.BytesIO()
        figure.savefig(buffer, format=self.format, dpi=self.dpi, metadata=metadata)
        write_bytes(path, buffer.getvalue())

    def write_canvas(self, figure: Figure, path: Path, origin: Origin) -> None:
        """Write what is already drawn on the figure's canvas, as PNG."""
        texts = origin.texts(_title_of(figure))
        write_bytes(path, encode_png(pixels_of(figure), self.dpi, texts))


def pixels_of(figure: Figure) -> NDArray[np.uint8]:
    """Return what has been drawn on the figure's canvas, as RGBA."""
    assert isinstance(figure.canvas, FigureCanvasAgg)
    return np.asarray(figure.canvas.buffer_rgba())


def _title_of(figure: Figure) -> str:
    """Return the figure's title, or else its first panel's."""
    return figure.get_suptitle() or figure.axes[0].get_title()
