"""How commands size, style and save a figure."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from biscef_plots.base import limits
from biscef_plots.base.choices import DPI, FileFormat
from biscef_plots.base.safe_writing import write_bytes
from biscef_plots.errors import OptionError
from biscef_plots.plots.parts.plot_figure import Origin, PlotFigure
from biscef_plots.plots.parts.style import beneath, font_size, style_settings

Size = tuple[float, float]  # inches

_STANDARD_SIZE = (6.4, 4.8)  # 1920 x 1440 pixels at 300 dpi
COLUMNS_MM = {"single": 85.0, "double": 170.0}
_OUR_STYLES = ("default", "paper")
_FONT_SIZES = (
    *("font.size", "axes.titlesize", "axes.labelsize", "xtick.labelsize", "ytick.labelsize"),
    *("legend.fontsize", "figure.labelsize"),
)
# Settings that choose programs or windows, and not a look. A style sheet cannot change them.
_NOT_STYLE = ("backend", "interactive", "text.usetex", "timezone", "date.epoch")


def style_sheet(style: str) -> dict[Any, object]:
    """Return the settings of the user's style sheet, or of one of matplotlib's own styles.

    Our own styles give none.
    """
    if style in _OUR_STYLES:
        return {}
    if Path(style).is_file():
        try:
            settings = mpl.rc_params_from_file(Path(style), True, use_default_template=False)
        except (OSError, ValueError, KeyError) as error:
            raise OptionError(f"{style}: cannot be read as a style sheet: {error}") from None
        if not settings:
            raise OptionError(f"{style}: it holds no setting of matplotlib, such as font.size: 9")
    elif style in matplotlib.style.library:
        settings = matplotlib.style.library[style]
    else:
        raise OptionError(f"--style is default, paper or a style sheet, and there is no {style}")
    return {key: value for key, value in settings.items() if key not in _NOT_STYLE}


@dataclass(frozen=True)
class Look:
    """The file format, resolution, style and width of a command's figures."""

    format: FileFormat = "png"
    dpi: int = DPI
    style: str = "default"
    width_mm: float | None = None
    font_size: float | None = None  # of the axes' labels, in points; all other type follows
    sheet: dict[Any, object] = field(default_factory=dict, hash=False)  # see `style_sheet`

    def __post_init__(self) -> None:
        self._check_pixels(self.size())

    @property
    def column(self) -> float | None:
        """The width in inches, if figures are made for a journal's column."""
        usual = COLUMNS_MM["double"] if self.style == "paper" else None
        millimetres = self.width_mm or usual
        return millimetres / 25.4 if millimetres else None

    def size(self, panels: int = 1, aspect: float | None = None) -> Size:
        """Return a figure's size in inches, for this many panels above one another.

        `aspect` is a panel's width divided by its height, for maps and round panels.
        """
        width = self.column or _STANDARD_SIZE[0]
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
            ours = dict(style_settings("default"))
            if self.style == "paper":
                ours.update(style_settings("paper"))
            mpl.rcParams.update(beneath(self.sheet, ours) | self.sheet | {"savefig.dpi": self.dpi})
            if self.font_size:
                factor = self.font_size / font_size("axes.labelsize")
                keys: tuple[Any, ...] = _FONT_SIZES
                mpl.rcParams.update({key: factor * font_size(key) for key in keys})
            yield

    def figure(self, size: Size) -> PlotFigure:
        """Return an empty figure outside pyplot. Make it and save it within `settings`."""
        self._check_pixels(size)
        figure = PlotFigure(size, dpi=self.dpi)
        figure.set_layout_engine("none")
        FigureCanvasAgg(figure)
        return figure

    def save(self, figure: Figure, path: Path, origin: Origin) -> None:
        """Draw the figure and write it."""
        assert isinstance(figure, PlotFigure)
        figure.origin = origin
        write_bytes(path, figure.as_bytes(self.format))
