"""`PlotFigure`: a figure that saves itself fit for a journal, and says where it came from."""

import contextlib
import io
import logging
import os
import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.layout_engine import ConstrainedLayoutEngine
from numpy.typing import NDArray
from PIL import Image

from biscef_plots.base.choices import DPI
from biscef_plots.base.markup import printable
from biscef_plots.base.png import encode_png
from biscef_plots.data.captions import Caption
from biscef_plots.data.observations import Observations
from biscef_plots.data.receivers import Receiver, distinct_credits
from biscef_plots.physics.times import Span
from biscef_plots.plots.parts.style import house_style
from biscef_plots.plots.parts.titles_and_legends import lift_title
from biscef_plots.version import __version__

MOST_SOURCES = 200  # the metadata names no more input files than this
_OUR_FORMATS = ("png", "pdf", "svg", "eps", "tif", "tiff")
_SETTINGS_OF_SAVING = ("savefig.", "pdf.", "ps.", "svg.")


@dataclass(frozen=True)
class Origin:
    """What a figure was made from."""

    sources: Sequence[str] = ()
    selection: str = ""
    receivers: Sequence[Receiver] = ()
    span: Span | None = None
    command: Sequence[str] = ()  # the words of the command that makes the figure again

    @classmethod
    def of(cls, records: Observations | Caption) -> "Origin":
        """Return the origin of a table, or of the records that a caption describes."""
        return cls(records.sources, str(records.selection), records.receivers, records.span)

    def texts(self, title: str, file_format: str) -> dict[str, str]:
        """Return the metadata for a file of this format, by PNG's keywords."""
        names = [Path(source).name for source in dict.fromkeys(self.sources)]
        more = len(names[MOST_SOURCES:])
        format_option = [] if file_format == "png" else ["--format", file_format]
        texts = {
            "Title": title.replace(r"\$", "$"),
            "Software": f"biscef-plots {__version__}",
            "Source": ", ".join(names[:MOST_SOURCES]) + (f" and {more:,} more" if more else ""),
            "Description": self.selection and f"Selection: {self.selection}",
            "DOI": ", ".join(distinct_credits(self.receivers, "DOI")),
            "License": ", ".join(distinct_credits(self.receivers, "License")),
            "Command": shlex.join([*self.command, *format_option]) if self.command else "",
        }
        return {key: printable(text).replace("\n", " ") for key, text in texts.items() if text}


class PlotFigure(Figure):
    """A figure whose `savefig` embeds TrueType fonts, uses 300 dpi and writes our metadata.

    Attributes:
        origin: What the metadata says.
        settings: The matplotlib settings that the figure was drawn with, if they are a command's.
    """

    origin = Origin()
    settings: dict[Any, Any] | None = None
    _arrange: Callable[[], None] | None = None
    _arranged_words: list[str] | None = None
    _arranged_places: list[object] | None = None

    def keep_arranged(self, arrange: Callable[[], None]) -> None:
        """Call `arrange` before saving if a label has changed, unless the user has moved Axes."""
        self._arrange = arrange
        self._arranged_words, self._arranged_places = self._words(), self._places()

    def _words(self) -> list[str]:
        axes = [each for ax in self.axes for each in (ax, *ax.child_axes)]
        texts = [text for ax in axes for text in (ax.title, ax.xaxis.label, ax.yaxis.label)]
        return [f"{text.get_text()} {text.get_fontsize()}" for text in (*texts, *self.texts)]

    def _places(self) -> list[object]:
        return [ax.get_position(original=True).bounds for ax in self.axes]

    def savefig(self, fname: str | os.PathLike[str] | IO[Any], **options: Any) -> None:
        """Save the figure as the commands would. The arguments are those of matplotlib.

        An argument, or a setting for saving that the user has changed, goes before our own.
        """
        is_path = isinstance(fname, str | os.PathLike)
        if not (is_path or hasattr(fname, "write")):
            # Such as `PdfPages`, which embeds the fonts later, under the user's own settings.
            super().savefig(fname, **options)
            return
        suffix = Path(fname).suffix if isinstance(fname, str | os.PathLike) else ""
        usual = "" if is_path else mpl.rcParams["savefig.format"]
        file_format = (options.get("format") or suffix[1:] or usual).lower()
        if self.settings and self.dpi != DPI:
            options.setdefault("dpi", self.dpi)
        with self._settings_for_saving():
            self._prepare()
            if file_format not in _OUR_FORMATS or isinstance(fname, io.TextIOBase):
                super().savefig(fname, **options)
                return
            content = self.as_bytes(**{**options, "format": file_format})
        if isinstance(fname, str | os.PathLike):
            Path(fname).write_bytes(content)
        else:
            fname.write(content)

    @contextlib.contextmanager
    def _settings_for_saving(self) -> Iterator[None]:
        if self.settings is None:
            with house_style():
                yield
            return
        keys = [key for key in mpl.rcParams if key.startswith(_SETTINGS_OF_SAVING)]
        changed = [key for key in keys if mpl.rcParams[key] != mpl.rcParamsDefault[key]]
        with mpl.rc_context(self.settings | {key: mpl.rcParams[key] for key in changed}):
            yield

    def _prepare(self) -> None:
        """Make room for any changed words, so that every save starts from the same layout."""
        if isinstance(self.get_layout_engine(), ConstrainedLayoutEngine):
            for ax in self.axes:
                if ax.get_in_layout() and (place := ax.get_subplotspec()):
                    ax.set_subplotspec(place)
                lift_title(ax)
        is_stale = self._words() != self._arranged_words
        if self._arrange and is_stale and self._places() == self._arranged_places:
            self.draw_without_rendering()
            for ax in self.axes:
                lift_title(ax)
            self._arrange()

    def as_bytes(self, format: str, **options: Any) -> bytes:
        """Return the file's content, under the present settings.

        The same figure gives the same bytes. The options are those of `savefig`.
        """
        texts = self._texts(format)
        options = {name: value for name, value in options.items() if value is not None}
        if format == "png" and self._is_as_on_canvas(options):
            self.canvas.draw()
            return self.canvas_as_png()
        if format in ("tif", "tiff"):
            return self._as_tiff(texts, **options)
        options["metadata"] = _metadata(format, texts) | options.get("metadata", {})
        buffer = io.BytesIO()
        with _flattened(self) if format == "eps" else contextlib.nullcontext():
            Figure.savefig(self, buffer, format=format, **options)
        return _with_comments(buffer.getvalue(), texts) if format == "eps" else buffer.getvalue()

    def _as_tiff(self, texts: dict[str, str], **options: Any) -> bytes:
        """Return a compressed TIFF. Journals refuse an alpha channel, so one that is idle goes."""
        ours = {"software": texts["Software"], "description": _about(texts)}
        tags = {**ours, "compression": "tiff_lzw", **options.pop("pil_kwargs", {})}
        plain, compressed = io.BytesIO(), io.BytesIO()
        Figure.savefig(self, plain, format="tiff", **options)
        with Image.open(plain) as image:
            is_opaque = np.asarray(image.getchannel("A")).min() == 255
            final = image.convert("RGB" if is_opaque else "RGBA")
            final.save(compressed, "tiff", **{"dpi": image.info["dpi"], **tags})
        return compressed.getvalue()

    def _is_as_on_canvas(self, options: dict[str, object]) -> bool:
        """Return whether the canvas shows just what is to be saved. Our encoder is then used."""
        keys: list[Any] = ["savefig.bbox", "savefig.facecolor", "savefig.transparent"]
        is_plain = all(mpl.rcParams[key] == mpl.rcParamsDefault[key] for key in keys)
        dpi = options.get("dpi", mpl.rcParams["savefig.dpi"])
        has_canvas = type(self.canvas) is FigureCanvasAgg
        return is_plain and has_canvas and dpi == self.dpi and set(options) <= {"dpi"}

    def canvas_as_png(self) -> bytes:
        """Return what is already drawn on the canvas, as a PNG file."""
        return encode_png(pixels_of(self), self.dpi, self._texts("png"))

    def _texts(self, file_format: str) -> dict[str, str]:
        title = self.get_suptitle() or next((ax.get_title() for ax in self.axes), "")
        return self.origin.texts(title, file_format)

    def _repr_mimebundle_(self, **_: object) -> dict[str, object]:
        """Let a notebook show the figure once, also when it is the value of its cell."""
        if self.canvas.manager is None:  # pyplot does not know it, and will not show it
            buffer = io.BytesIO()
            self.savefig(buffer, format="png", dpi=120)
            return {"image/png": buffer.getvalue()}
        import matplotlib.pyplot as plt

        if "inline" in plt.get_backend():
            plt.close(self)  # an open figure would be shown again at the end of the cell
        return {}


def pixels_of(figure: Figure) -> NDArray[np.uint8]:
    """Return what has been drawn on the figure's canvas, as RGBA."""
    assert isinstance(figure.canvas, FigureCanvasAgg)
    return np.asarray(figure.canvas.buffer_rgba())


def _about(texts: dict[str, str]) -> str:
    """Return the metadata as one text, for the formats that have only one free field."""
    labels = {"Source": "Input: ", "Description": "", "DOI": "DOI: ", "License": "License: "}
    labels["Command"] = "Command: "
    return ". ".join(label + texts[key] for key, label in labels.items() if key in texts)


def _metadata(file_format: str, texts: dict[str, str]) -> dict[str, str | None]:
    """Return the metadata by the format's own keywords. None leaves out the date of saving."""
    shared = {"Title": texts.get("Title", ""), "Creator": texts["Software"]}
    if file_format == "pdf":
        return {**shared, "Subject": _about(texts), "CreationDate": None}
    if file_format == "svg":
        return {**shared, "Description": _about(texts), "Date": None}
    if file_format == "eps":
        return {"Creator": texts["Software"]}
    return dict(texts)


def _with_comments(eps: bytes, texts: dict[str, str]) -> bytes:
    """Return an EPS file with our metadata in place of the date of saving."""
    text = _about(texts).encode("ascii", "backslashreplace")
    pieces = [text[start : start + 240] for start in range(0, len(text), 240)]  # EPS allows 255
    comments = b"%About: " + b"\n%+".join(pieces)
    return re.sub(rb"%%CreationDate:.*", lambda _: comments, eps, count=1)


@contextlib.contextmanager
def _flattened(figure: Figure) -> Iterator[None]:
    """Within this block, each Axes draws all that is see-through, and all below it, as one image.

    EPS knows no transparency. A see-through layer, such as the night, would hide what is below it.
    """
    before = {ax: ax.get_rasterization_zorder() for ax in figure.axes}
    for ax in figure.axes:
        if orders := [each.zorder for each in _see_through(ax)]:
            ax.set_rasterization_zorder(max(orders) + 1e-6)
    # Only the outlines of labels remain see-through, and matplotlib need not warn of those.
    logger = logging.getLogger("matplotlib.backends.backend_ps")
    logger.disabled, was_disabled = True, logger.disabled
    try:
        yield
    finally:
        logger.disabled = was_disabled
        for ax, order in before.items():
            ax.set_rasterization_zorder(order)


def _see_through(ax: Axes) -> list[Artist]:
    """Return the artists that are drawn as images, which have empty pixels, or with an alpha."""
    return [
        each
        for each in ax.get_children()
        if isinstance(each, AxesImage) or each.get_rasterized() or each.get_alpha() not in (None, 1)
    ]
