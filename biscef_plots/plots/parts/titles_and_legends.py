"""The words on one panel: its labels, its notes, its legend and its title."""

import math
import re
from collections.abc import Mapping, Sequence
from string import ascii_lowercase
from weakref import WeakSet

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from biscef_plots.base.markup import chosen_title, markup, own_words, printable
from biscef_plots.data.captions import RESCALED, Caption, in_utc, is_circular
from biscef_plots.plots.parts.multiples_panel import grid_panel_of
from biscef_plots.plots.parts.style import (
    HALO,
    INK,
    MUTED,
    font_size,
    label_font,
    plain_font,
    small_size,
    suited,
    text_width,
    wrapped,
)

LETTER = "letter"  # the gid of a panel's letter
_OUR_LEGEND = "legend above"
_IN_LOCAL_TIME: WeakSet[Axes] = WeakSet()
_KEY_ROOM = 2.9  # a legend entry's symbol and spaces, in units of its font size


def width_of(ax: Axes) -> float:
    """Return about how wide the Axes will be, in points."""
    return float(ax.get_position(original=True).width * ax.figure.bbox.width * 72 / ax.figure.dpi)


def height_of(ax: Axes) -> float:
    """Return about how high the Axes will be, in points."""
    return float(ax.get_position(original=True).height * ax.figure.bbox.height * 72 / ax.figure.dpi)


def set_label(axis: Axis, text: str, room: float | None = None) -> None:
    """Label an axis, on several lines if it is longer than `room` points."""
    if room is not None:
        text = fitted(text, room, font_size("axes.labelsize"))
    axis.set_label_text(markup(text), **label_font())


def fitted(text: str, room: float, size: float) -> str:
    """Break text into lines of at most `room` points, unless it has line breaks already.

    The lines are broken at a comma, a bracket or the word "above", if that is possible.
    """
    if "\n" in text or text_width(text, size) <= room:
        return printable(text)
    return wrapped(re.split(r"(?<=,) | (?=\(|above )", text), " ", room, size)


def add_grid(ax: Axes) -> None:
    """Draw thin grid lines behind the data."""
    ax.grid(color=suited("#e3e3e3", "#383838"), linewidth=0.5)
    ax.set_axisbelow(True)


def say_no_data(ax: Axes, text: str = "No data") -> Text:
    """Mark a panel as empty, so that it is not read as quiet."""
    box = {"facecolor": ax.get_facecolor(), "edgecolor": "none"}
    words = ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", bbox=box)
    words.set(color=suited(MUTED, "#8c8c8c"), zorder=6, in_layout=False)
    return words


def write_in_corner(ax: Axes, lines: Sequence[str], *, is_right: bool = False) -> None:
    """Write small text in a panel's top corner, below the panel's name if it has one."""
    size = small_size()
    text = "\n".join(wrapped([line], "", 0.95 * width_of(ax), size) for line in lines)
    down = 4 + 1.3 * size if grid_panel_of(ax) else 4
    if is_right:
        words = ax.annotate(text, (1, 1), (-3, -down), "axes fraction", "offset points", ha="right")
    else:
        words = ax.annotate(text, (0, 1), (3, -down), "axes fraction", "offset points")
    words.set(va="top", size=size, zorder=6, in_layout=False, **plain_font())
    words.set(color=INK, path_effects=HALO)


def warn_if_circular(ax: Axes, captions: Sequence[Caption]) -> None:
    """Add a note if the panel compares clock-free sigma-phi on different signals.

    Those values are one estimate, scaled to each frequency, so their agreement is circular
    reasoning.
    """
    if not is_circular(captions):
        return
    if grid_panel := grid_panel_of(ax):
        grid_panel.notes.append(f"circular: {RESCALED}")
    else:
        words = ax.text(0.98, 0.03, "Circular comparison", transform=ax.transAxes, ha="right")
        words.set(size=small_size(), color=INK, zorder=6, path_effects=HALO, **plain_font())


def counted_notes(tally: Mapping[str, int]) -> list[str]:
    """Return each count that is not zero with its words, such as ["3 above 0.5 rad"]."""
    return [f"{count:,} {what}" for what, count in tally.items() if count]


def marker_key(label: str, color: str, marker: str = "o") -> Line2D:
    """Return a legend entry that shows a marker."""
    return Line2D([], [], label=label, color=color, marker=marker, markersize=4, mew=0, ls="")


def set_title(ax: Axes, title: str, pad: float = 5, room: float | None = None) -> None:
    """Set a title that fits. A fixed `y` spares matplotlib a costly search for its place."""
    text = fitted(title, 1.03 * (room or width_of(ax)), font_size("axes.titlesize"))
    ax.set_title(markup(text), y=1.0, pad=pad, **label_font())


def lift_title(ax: Axes) -> None:
    """Raise a title that the user has set above the panel's legend and letter.

    `Axes.set_title` puts it back at matplotlib's usual height, where those stand.
    """
    legend = ax.get_legend()
    others: list[Artist] = [text for text in ax.texts if text.get_gid() == LETTER]
    others += [legend] if legend and legend.get_gid() == _OUR_LEGEND else []
    if not (ax.get_title() and others):
        return
    renderer = RendererAgg(1, 1, ax.figure.dpi)
    box = ax.title.get_window_extent(renderer)
    extents = [each.get_window_extent(renderer) for each in others]
    if tops := [each.y1 for each in extents if each.overlaps(box)]:
        inches = (max(tops) - box.y0) / ax.figure.dpi + 2 / 72
        shift = ScaledTranslation(0, inches, ax.figure.dpi_scale_trans)
        ax.title.set_transform(ax.title.get_transform() + shift)


def finish_panel(
    ax: Axes, title: str | None, default_title: str, keys: Sequence[Artist] = ()
) -> None:
    """Put the legend above the panel, where it hides no data, and the title above that.

    A panel in a grid of small panels gets neither. Its `keys` go to the legend of the whole grid.
    """
    if grid_panel := grid_panel_of(ax):
        grid_panel.legend_keys += keys
        return
    rows = add_legend(ax, keys, 0.9 * width_of(ax)) if keys else 0
    if has_local_time(ax):  # the title's period is still in UTC, and must then say so
        default_title = in_utc(default_title)
    set_title(ax, chosen_title(title, default_title), 5 + 1.3 * small_size() * rows)


def note_local_time(ax: Axes) -> None:
    """Note that an axis of this panel is one of local time, so that the title must say "UTC"."""
    _IN_LOCAL_TIME.add(ax)


def has_local_time(ax: Axes) -> bool:
    """Return whether either axis is one of local time."""
    return ax in _IN_LOCAL_TIME


def add_legend(ax: Axes, keys: Sequence[Artist], room: float) -> int:
    """Add a legend of at most `room` points above the Axes, and return its number of rows."""
    labels = [printable(str(key.get_label())) for key in keys]
    # A long label is broken, and leaves room for the panel's letter.
    labels = [wrapped([each], "", room - 5 * small_size(), small_size()) for each in labels]
    rows = _rows_for(labels, room)
    legend = ax.legend(
        keys,
        ["label"] * len(keys),  # matplotlib drops or typesets some labels, so they are set below
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=math.ceil(len(keys) / rows),
        frameon=False,
        fontsize=small_size(),
        borderpad=0,
        borderaxespad=0.35,
        labelspacing=0.25,
        columnspacing=1.1,
        handletextpad=0.4,
        handlelength=1.4,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=markup(label), **label_font())
    legend.set_gid(_OUR_LEGEND)
    return rows + sum(label.count("\n") for label in labels)


def _rows_for(labels: Sequence[str], room: float) -> int:
    """Return the fewest rows in which a legend is at most `room` points wide."""
    size = small_size()
    widths = [text_width(label, size) + _KEY_ROOM * size for label in labels]
    for rows in range(1, len(labels)):
        columns = [widths[start : start + rows] for start in range(0, len(widths), rows)]
        if sum(map(max, columns)) <= room:
            return rows
    return len(labels)


def letter_for(index: int) -> str:
    """Return "(a)" for panel 0, and so on. After "(z)" come "(aa)" and "(ab)"."""
    rounds, place = divmod(index, len(ascii_lowercase))
    first = ascii_lowercase[rounds - 1] if rounds else ""
    return f"({first}{ascii_lowercase[place]})"


def add_letter(ax: Axes, index: int) -> None:
    """Letter a panel (a), (b), … above its top left corner."""
    if ax.get_title() and not ax.get_legend() and ax.name != "polar":
        set_title(ax, own_words(ax.get_title()), pad=5 + 1.3 * small_size())
    letter = ax.annotate(letter_for(index), (0, 1), (0, 3), "axes fraction", "offset points")
    letter.set(va="bottom", weight="bold", gid=LETTER)
