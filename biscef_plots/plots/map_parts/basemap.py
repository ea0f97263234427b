"""Everything on a map except the data. A "grid" here is a figure of many small maps."""

from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biscef_plots.base.arrays import Floats
from biscef_plots.base.choices import SHELL_HEIGHT_KM
from biscef_plots.base.markup import printable
from biscef_plots.data.receivers import Receiver
from biscef_plots.physics.times import Span, middle_of
from biscef_plots.plots.map_parts.geography import Geography, projection_of
from biscef_plots.plots.map_parts.graticule import (
    add_graticule,
    add_magnetic_parallels,
    hide_colliding_labels,
)
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.map_parts.raster import Night, add_relief
from biscef_plots.plots.map_parts.receivers import add_receivers
from biscef_plots.plots.map_parts.view import View, project
from biscef_plots.plots.parts.figure_and_footer import AddAxes, Place
from biscef_plots.plots.parts.multiples_panel import grid_panel_of
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.plots.parts.style import SEPARATOR, muted, plain_font, small_size, wrapped
from biscef_plots.plots.parts.titles_and_legends import counted_notes, width_of

_VIEWS: WeakKeyDictionary[Axes, View] = WeakKeyDictionary()  # of the Axes that we made
_LEAST_WIDTH_FOR_NAMES = 150  # points, of a panel in a grid


def map_axes_adder(view: View) -> AddAxes:
    """Return a function that adds GeoAxes with this view to a figure."""

    def add_axes(figure: Figure, place: Place) -> Axes:
        ax: Axes = figure.add_subplot(place, projection=view.projection)
        ax.set(xlim=view.limits[:2], ylim=view.limits[2:])
        _VIEWS[ax] = view
        return ax

    return add_axes


def map_shape(view: View) -> Shape:
    """Return the shape of the Axes for this view."""
    return Shape(map_axes_adder(view), view.aspect, against_time=False)


def view_of(ax: Axes | None) -> View | None:
    """Return the view of Axes that biscef-plots has made, or None for Axes of the user's own."""
    return None if ax is None else _VIEWS.get(ax)


class Basemap:
    """Draws a map's fixed layers, such as coasts and receivers.

    The GeoAxes may be the user's own, in any projection.
    """

    def __init__(
        self,
        ax: Axes,
        view: View,
        layers: Layers,
        receivers: Sequence[Receiver],
        span: Span | None,
        *,
        dots: Floats | None = None,
    ) -> None:
        self.room = width_of(ax)  # fixed now, so that text breaks alike in every frame
        self._grid_panel = grid_panel_of(ax)
        is_ours = ax in _VIEWS
        projection_of(ax)  # refuses plain Axes
        asks_for_view = layers.region != "auto" or layers.extent is not None
        if not is_ours and (asks_for_view or ax.get_autoscalex_on()):
            _show_view(ax, view)
        ax.set_autoscale_on(False)
        geography = Geography(ax, filled=layers.background == "plain", borders=layers.borders)
        if layers.background == "relief":
            add_relief(ax)
        self.artists: list[Artist] = [
            *add_graticule(ax, view_of(ax)),
            *geography.lines.values(),
            ax.spines["geo"],
        ]
        self._legends = []
        if layers.magnetic and span:
            height = receivers[0].shell_height if receivers else SHELL_HEIGHT_KM
            parallels, legend = add_magnetic_parallels(ax, middle_of(span), height, receivers)
            self.artists += parallels
            self._legends.append(legend)
        hide_colliding_labels(ax)
        names = layers.names
        if self._grid_panel:
            names &= self._grid_panel.is_first and self.room >= _LEAST_WIDTH_FOR_NAMES
        self.receivers = add_receivers(ax, receivers, names=names, dots=dots)
        self.artists += self.receivers
        self.night_legend = "shaded: night; dotted: sunrise and sunset"
        self.small_print: list[str] = []
        self.night = None
        if layers.night and span:
            self.night = Night(ax)
            self.night.show(middle_of(span))
        below = (0, -1.9 * small_size())
        self.remarks = ax.annotate("", (0.5, 0), below, "axes fraction", "offset points")
        # The lines below the remarks that are the same in all frames, and so are drawn only once.
        gap = (0, -0.2 * small_size())
        self._fixed_lines = ax.annotate("", (0.5, 0), gap, self.remarks, "offset points")
        for text in (self.remarks, self._fixed_lines):
            text.set(ha="center", va="top", size=small_size(), color=muted(), **plain_font())

    def set_remarks(
        self,
        contents: Sequence[str],
        notes: Sequence[str] = (),
        tally: Mapping[str, int] | None = None,
        *,
        fixed_lines: bool = False,
    ) -> None:
        """Write the text below the map.

        The text first says what the map holds (`contents`, and the counts in `tally`), and then how
        to read it (`notes`). With `fixed_lines`, the notes start a new line, so that they do not
        move between the frames of an animation.
        """
        notes = [*notes, *self._legends]
        if self.night:
            notes.append(self.night_legend)
        if self._grid_panel:
            self._grid_panel.notes += notes
            self._grid_panel.tally.update(tally or {})
            return
        contents = [*contents, *counted_notes(tally or {})]
        self.small_print = [*contents, *notes]
        room = 1.12 * self.room  # which includes the margins beside the map
        if fixed_lines:
            self.remarks.set_text(printable(SEPARATOR.join(contents)))
            self._fixed_lines.set_text(wrapped(notes, SEPARATOR, room, small_size()))
            self._fixed_lines.set_visible(self.remarks.get_visible())
        else:
            self.remarks.set_text(wrapped(self.small_print, SEPARATOR, room, small_size()))


def _show_view(ax: Axes, view: View) -> None:
    """Set the user's Axes to show about as much as our view would."""
    projection = projection_of(ax)
    points = project(projection, *view.sampled(41, 41)).reshape(-1, 2)
    limits = np.array([projection.x_limits, projection.y_limits])
    if view.bounds and np.isfinite(points).any():
        seen = np.column_stack([np.nanmin(points, axis=0), np.nanmax(points, axis=0)])
        seen = np.clip(seen, limits[:, :1], limits[:, 1:])
        if np.ptp(seen, axis=1).all():
            limits = seen
    ax.set(xlim=limits[0], ylim=limits[1])
