"""The figures in a quick-look site's folder `latest/`, which the index page shows.

They are a map of the last 15 minutes, a keogram of the last 24 hours, and a chart of the levels,
from quiet to severe, of the last 24 hours.
"""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from biscef_plots.base.arrays import Ints
from biscef_plots.base.markup import markup, printable
from biscef_plots.data.captions import caption_of, shortened
from biscef_plots.data.joining import concatenate
from biscef_plots.data.observations import Observations, over_span
from biscef_plots.data.variables import lookup
from biscef_plots.errors import quietly
from biscef_plots.figures.saving.look import Look
from biscef_plots.physics.times import MINUTE, Span, format_time
from biscef_plots.plots.keogram import plot_keogram
from biscef_plots.plots.map import plot_map, view_for
from biscef_plots.plots.map_parts.basemap import map_axes_adder
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.parts.figure_and_footer import add_footer
from biscef_plots.plots.parts.layout import stack_panels
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.style import plain_font
from biscef_plots.plots.parts.time_axis import date_numbers, set_time_axis
from biscef_plots.plots.parts.titles_and_legends import set_title
from biscef_plots.reports.words import Regions
from biscef_plots.site import levels
from biscef_plots.site.figures.job import LATEST_FIGURES, DrawingJob
from biscef_plots.site.figures.network import mappable, network_table
from biscef_plots.site.figures.previews import LEVEL_COLORS, level_scale
from biscef_plots.site.stored import Drawn
from biscef_plots.statistics.rows_and_ranges import span_of
from biscef_plots.statistics.spells import MINUTES_A_DAY, time_of

_LOOK = Look(dpi=160)
_WIDTH, _LEFT, _RIGHT = 6.0, 0.95, 0.8  # inches; the keogram and the levels share their margins
_ROW = 0.42  # inches, for each row of the chart of levels
_PARTS_FOR_NAME = 3  # above each row's bars, whose four levels take a part each


def draw_latest(
    days: list[DrawingJob], by_receiver: Mapping[str, Ints], end: int, regions: Regions
) -> Drawn:
    """Draw the chart of levels, and also the map and the keogram if any records can be mapped.

    Args:
        days: The one or two days of the last 24 hours. Frozen receivers cannot be mapped.
        by_receiver: Each receiver's level in each minute of the last 24 hours.
        end: The minute after the last record, counted from 1970.
        regions: The receivers' regions.
    """
    span = time_of(end - MINUTES_A_DAY), time_of(end)
    variables = list(dict.fromkeys(name for job in days for name in job.activity_variables))
    origin = Origin([], str(days[-1].settings.selection))
    with quietly(), _LOOK.settings():  # the warnings are given when each day is drawn
        figures = {"levels": _levels(by_receiver, regions, span)}
        if tables := [network_table(job, variables) for job in days if job.receivers]:
            table = over_span(concatenate(each.take(each.time >= span[0]) for each in tables), span)
            origin = Origin.of(table)
            variable = days[-1].settings.activity_variable(table)
            if variable and (rows := mappable(table, variable)) is not None:
                figures |= {"map": _map(rows, variable, span), "keogram": _keogram(rows, variable)}
        for name, figure in figures.items():
            _LOOK.save(figure, days[-1].folder.parent / LATEST_FIGURES[name], origin)
    return Drawn([LATEST_FIGURES[name] for name in figures])


def _map(rows: Observations, variable: str, span: Span) -> Figure:
    # The view covers the records of all 24 hours. A sample of the rows is enough to find it.
    view = view_for(rows.take(slice(None, None, 7)), Layers())
    start = span[1] - levels.NOW_MINUTES * MINUTE
    last = over_span(rows.take(rows.time >= start), (start, span[1]))
    scale = level_scale(lookup(variable), last[variable])
    limits = scale.low, scale.high
    figure = _LOOK.figure((5.2, round(min(4 / view.aspect, 4.2) + 0.9, 1)))
    stack_panels(
        figure,
        [
            lambda ax, _: plot_map(
                last, variable, ax=ax, keep_noise=True, limits=limits, cmap=scale.cmap
            )
        ],
        lambda: caption_of(last, variable).footer(counted=False)[:2],
        add_axes=map_axes_adder(view),
    )
    return figure


def _time_axes(height: float, below: float) -> Axes:
    """Return the Axes of a new figure, `height` inches high and with `below` inches below it."""
    page = height + below + 0.3
    figure = _LOOK.figure((_WIDTH, page))
    figure.set_layout_engine("none")
    width = _WIDTH - _LEFT - _RIGHT
    return figure.add_axes((_LEFT / _WIDTH, below / page, width / _WIDTH, height / page))


def _keogram(rows: Observations, variable: str) -> Figure:
    ax = _time_axes(2.3, below=0.55)
    caption = caption_of(rows, variable)
    title = caption.flagged([f"24 hours until {format_time(span_of(rows)[1])} UTC"])
    scale = level_scale(lookup(variable), rows[variable])
    limits = scale.low, scale.high
    plot_keogram(
        rows,
        variable,
        ax=ax,
        keep_noise=True,
        step=5 * MINUTE,
        aggregate="max",
        limits=limits,
        cmap=scale.cmap,
        title=markup(title),
    )
    ax.set_xlabel("")
    assert isinstance(ax.figure, Figure)
    add_footer(ax.figure, caption.footer())
    return ax.figure


def _levels(by_receiver: Mapping[str, Ints], regions: Regions, span: Span) -> Figure:
    """Return a chart of the highest level in each minute, for the network and for each region."""
    members = [("Network", list(by_receiver))]
    for name in dict.fromkeys(regions.values()):
        members.append((name, [code for code in by_receiver if regions.get(code.upper()) == name]))
    blank = np.zeros(MINUTES_A_DAY, int)
    rows = [np.max([blank, *(by_receiver[code] for code in own)], axis=0) for _, own in members]
    ax = _time_axes(_ROW * len(rows), below=0.55)
    edges = date_numbers(span[0] + np.arange(MINUTES_A_DAY + 1) * MINUTE)
    # A higher level has a higher bar, so that levels do not differ by colour alone. Each row is
    # made of thin rows, which are filled from the bottom up.
    parts = levels.SEVERE + _PARTS_FOR_NAME  # the levels run from 1 (quiet) to 4 (severe)
    is_filled = (
        np.repeat(rows, parts, axis=0) >= np.tile(np.arange(parts, 0, -1), len(rows))[:, None]
    )
    bars = np.where(is_filled, np.repeat(rows, parts, axis=0), levels.UNKNOWN)
    heights = np.arange(len(bars) + 1) / parts
    colors = ListedColormap(LEVEL_COLORS)
    ax.pcolormesh(edges, heights, bars, cmap=colors, vmin=-0.5, vmax=4.5, zorder=3)
    ax.hlines(range(1, len(rows)), *edges[[0, -1]], color="#999999", linewidth=0.4, zorder=4)
    # Add the labels and the legend.
    set_time_axis(ax, span)
    for row, (name, _) in enumerate(members):
        text = printable(shortened(name, 60))
        ax.text(
            0.01,
            row + 0.07,
            text,
            va="top",
            zorder=5,
            transform=ax.get_yaxis_transform(),
            **plain_font(),
        )
    ax.set(ylim=(len(rows), 0), xlabel="", yticks=[])
    set_title(ax, f"Level until {format_time(span[1])} UTC")
    keys = [
        Patch(fc=color, ec="#999999", lw=0.4, label=name)
        for color, name in zip(LEVEL_COLORS, levels.NAMES, strict=True)
    ]
    assert isinstance(ax.figure, Figure)
    ax.figure.legend(
        handles=keys, loc="lower center", ncols=len(keys), frameon=False, borderaxespad=0.1
    )
    return ax.figure
