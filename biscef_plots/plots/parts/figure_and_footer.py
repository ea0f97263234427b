"""The figure around a plot: where its Axes comes from, and its footer."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.text import Text

from biscef_plots.plots.parts.plot_figure import Origin, PlotFigure
from biscef_plots.plots.parts.style import (
    SEPARATOR,
    font_size,
    house_style,
    label_font,
    muted,
    plain_font,
    wrapped,
)

Place = SubplotSpec | int  # in a figure
AddAxes = Callable[[Figure, Place], Axes]


def add_plain_axes(figure: Figure, place: Place) -> Axes:
    """Add ordinary Axes at this place in the figure."""
    return figure.add_subplot(place)


def reusing(used: Sequence[Axes]) -> AddAxes:
    """Return a function that empties these Axes and hands them out again.

    This is for drawing the same plots with other records. Making Axes and their ticks takes a
    quarter of a figure's time, and `Axes.clear` would make the ticks again.
    """
    waiting = iter(used)

    def add_axes(_: Figure, place: Place) -> Axes:
        assert isinstance(place, SubplotSpec)
        ax = next(waiting)
        drawn = [*ax.child_axes, *ax.lines, *ax.collections, *ax.patches, *ax.texts]
        for artist in filter(None, [*drawn, ax.get_legend()]):
            artist.remove()
        if ax.get_yscale() != "linear":
            ax.set_yscale("linear")
        ax.title.set_x(0.5)
        ax.set_subplotspec(place)
        return ax

    return add_axes


@contextmanager
def new_figure(size: tuple[float, float] | None, origin: Origin) -> Iterator[Figure]:
    """Yield a new pyplot figure in the package's style. The figure is closed if drawing fails."""
    import matplotlib.pyplot as plt  # the commands never come here, and need no backend

    with house_style():
        figure = plt.figure(figsize=size, layout="constrained", FigureClass=PlotFigure)
        assert isinstance(figure, PlotFigure)
        figure.origin = origin
        try:
            yield figure
        except BaseException:
            plt.close(figure)
            raise


@contextmanager
def axes_for(
    ax: Axes | None,
    footer: Sequence[str],
    add_axes: AddAxes = add_plain_axes,
    *,
    origin: Origin,
    notes: bool,
) -> Iterator[Axes]:
    """Yield the caller's Axes.

    If there are none, yield Axes in a new figure, which gets the footer if `notes` is set.
    """
    if ax is not None:
        yield ax
        return
    with new_figure(None, origin) as figure:
        yield add_axes(figure, 111)
        if notes:
            add_footer(figure, footer)


def add_footer(figure: Figure, parts: Sequence[str]) -> Text:
    """Write the footer below the plots, in room that the layout sets aside, and return its text."""
    size = font_size("figure.labelsize")
    width = figure.get_figwidth() * 72
    text = wrapped(parts, SEPARATOR, 0.96 * width, size)
    words = figure.supxlabel(text, x=0.012, ha="left", ma="left", color=muted(), size=size)
    words.set(**(plain_font() if "$" in text else label_font()))
    return words


def footer_top(small_print: Text) -> float:
    """Return the height of the footer's top above the bottom of the figure, in pixels."""
    return float(small_print.get_window_extent().y1) if small_print.get_text() else 0.0
