"""One station-day on one page."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from biscef_plots.base.arrays import starts_of_runs
from biscef_plots.captions import amount, caption_of, format_position, shortened
from biscef_plots.errors import DataError
from biscef_plots.observations import Observations
from biscef_plots.physics.satellites import CONSTELLATIONS
from biscef_plots.physics.sun import is_night
from biscef_plots.physics.times import Span, cadence_of, format_duration
from biscef_plots.plots.parts.page import add_footer, new_figure
from biscef_plots.plots.parts.panel import finish_panel, fitted, set_label, width_of
from biscef_plots.plots.parts.style import MUTED, colors_for, font_size, plain_font, printable
from biscef_plots.plots.parts.time_axis import broken_at_gaps, date_numbers, set_time_axis
from biscef_plots.plots.satellites import plot_satellites
from biscef_plots.plots.sky import plot_sky
from biscef_plots.plots.timeseries import plot_timeseries
from biscef_plots.receivers import Receiver
from biscef_plots.statistics.basics import span_of
from biscef_plots.statistics.tracking import completeness, data_gaps, tracked_satellites
from biscef_plots.tables.columns import first_measured, has_any, only
from biscef_plots.variables import OVERVIEW_PANELS, lookup

SHEET_SIZE = (8.0, 11.3)  # inches, about A4
_NIGHT_COLOR, _GAP_COLOR = "#eceef4", "#c6c6c6"
_MOST_PANELS = 4
_SKY_HEIGHT = 0.205  # of the page


def plot_overview(obs: Observations, *, title: str | None = None) -> Figure:
    """Plot one receiver's day on one page, and return the Figure.

    Sigma-phi, S4, ROTI and C/N0, as far as the table has them, share a time axis with the
    satellites and their number. Night and gaps in the data are shaded.
    """
    with new_figure(SHEET_SIZE) as figure:
        draw_overview(figure, obs, title)
    return figure


def _panel_variables(obs: Observations) -> list[str]:
    """The variables that get a panel: of each kind, the first that has measurements."""
    firsts = (first_measured(obs, kind) for kind in OVERVIEW_PANELS)
    return [name for name in firsts if name][:_MOST_PANELS]


def draw_overview(figure: Figure, obs: Observations, title: str | None = None) -> None:
    """Draw the sheet into an empty figure."""
    codes = list(dict.fromkeys(receiver.code for receiver in obs.receivers))
    if len(codes) != 1:
        raise DataError(
            f"an overview shows one receiver, and the input has {len(codes)} "
            f"({', '.join(codes)}); select one, or make a sheet for each with quicklook"
        )
    span = span_of(obs)
    names = _panel_variables(obs) or [OVERVIEW_PANELS[0][0]]
    obs = only(obs, [*dict.fromkeys([*obs.variables, *names])])
    caption = caption_of(obs, names[0], has_any(obs, names))
    size = 1.1 * font_size("axes.titlesize")
    heading = caption.title("Overview") if title is None else title
    heading = fitted(heading, 0.95 * 72 * figure.get_figwidth(), size)
    top = figure.suptitle(heading, y=0.99, size=size, **plain_font()).get_window_extent().y0
    bottom = add_footer(figure, caption.footer()).get_window_extent().y1
    panels, facts, sky = _add_axes(figure, len(names), bottom, top)
    for ax in panels[:-1]:
        ax.sharex(panels[-1])
    for ax, name in zip(panels, names, strict=False):
        level = lookup(name).threshold
        plot_timeseries(obs, name, ax=ax, color_by=None, thresholds=level or (), title="")
    plot_satellites(obs, names[0], ax=panels[-2], title="")
    shading = _shade(panels, obs, span)
    finish_panel(panels[-1], "", "", [*_draw_tracked(panels[-1], obs), *shading])
    for ax in panels[:-1]:
        ax.label_outer()
    for ax in panels:
        ax.yaxis.set_label_coords(-3.6 * font_size("font.size") / width_of(ax), 0.5)
    _write_facts(facts, _facts(obs, names))
    limits = caption.variable.color_range  # as in the panel of satellites
    plot_sky(obs, names[0], ax=sky, limits=limits, title="")


def _add_axes(
    figure: Figure, count: int, bottom: float, top: float
) -> tuple[list[Axes], Axes, Axes]:
    """The time panels, the place for facts and the sky, between two heights in pixels.

    The margins are fixed, in units of the font size: a layout engine is slow.
    """
    figure.set_layout_engine("none")
    em_x, em_y = font_size("font.size") * figure.dpi / 72 / np.array(figure.bbox.size)
    left, right = 7.8 * em_x, 1 - 7.4 * em_x
    low, high = bottom / figure.bbox.height + 3.8 * em_y, top / figure.bbox.height - 2.6 * em_y
    sky_floor = high - _SKY_HEIGHT
    heights = [*[4.2 / max(count, 2)] * count, 2.1, 0.75]
    ceiling = sky_floor - 6.4 * em_y
    gap = 1.9 * em_y
    mean_height = (ceiling - low - gap * (len(heights) - 1)) / len(heights)
    edges = {"left": left, "right": right, "bottom": low, "top": ceiling}
    grid = figure.add_gridspec(
        len(heights), 1, height_ratios=heights, hspace=gap / mean_height, **edges
    )
    panels = [figure.add_subplot(grid[row]) for row in range(len(heights))]
    sky_width = _SKY_HEIGHT * figure.get_figheight() / figure.get_figwidth()
    facts = figure.add_axes((left, sky_floor, 0.4, _SKY_HEIGHT))
    sky = figure.add_axes(
        (right - 2.2 * em_x - sky_width, sky_floor, sky_width, _SKY_HEIGHT), projection="polar"
    )
    return panels, facts, sky


def _draw_tracked(ax: Axes, obs: Observations) -> list[Artist]:
    set_time_axis(ax, obs.span)
    epochs, counts = tracked_satellites(obs)
    names = [CONSTELLATIONS[letter] for letter in counts]
    cadence = cadence_of(obs.time)
    below = np.zeros(len(epochs))
    # A fifth of the cadence to each side: wide enough to show, and a missing epoch is a gap.
    edges = np.column_stack([epochs - cadence // 5, epochs + cadence // 5]).ravel()
    areas: list[Artist] = []
    for name, color, count in zip(names, colors_for(names), counts.values(), strict=True):
        x, low = broken_at_gaps(edges, below.repeat(2), cadence)
        _, high = broken_at_gaps(edges, (below + count).repeat(2), cadence)
        areas.append(ax.fill_between(x, low, high, color=color, linewidth=0, label=name))
        below = below + count
    ax.set_ylim(0, max(below.max(initial=0), 4) * 1.1)
    ax.locator_params(axis="y", nbins=4, integer=True, steps=[1, 2, 5, 10])
    set_label(ax.yaxis, "Satellites\ntracked")
    return areas


def _shade(panels: list[Axes], obs: Observations, span: Span) -> list[Artist]:
    """Shade night and gaps in every panel, and return their legend entries."""
    keys: list[Artist] = []
    kinds = (
        ("Night", _nights(obs.receivers[0], span), _NIGHT_COLOR, 0.0),
        ("No data", data_gaps(obs), _GAP_COLOR, 0.4),  # with an outline, so that a minute shows
    )
    for label, periods, color, outline in kinds:
        if not periods:
            continue
        bars = [(start, end - start) for start, end in map(date_numbers, periods)]
        for ax in panels:
            shade = ax.broken_barh(bars, (0, 1), transform=ax.get_xaxis_transform())
            shade.set(color=color, linewidth=outline, zorder=0.2, gid=label)
        keys.append(Patch(facecolor=color, edgecolor=MUTED, lw=0.4, label=label))
    return keys


def _nights(receiver: Receiver, span: Span) -> list[Span]:
    """When the Sun is below the horizon at the receiver."""
    if receiver.position is None:
        return []
    times = span[0] + (span[1] - span[0]) * np.linspace(0, 1, 2881)
    dark = is_night(times, *receiver.position)
    starts = np.flatnonzero(starts_of_runs(dark))
    ends = [*starts[1:], len(times) - 1]
    return [(times[s], times[e]) for s, e in zip(starts, ends, strict=True) if dark[s]]


def _facts(obs: Observations, names: list[str]) -> dict[str, str]:
    receiver = obs.receivers[0]
    cadence = format_duration(cadence_of(obs.time))
    facts = {
        "Receiver": f"{receiver.code} ({receiver.model})" if receiver.model else receiver.code,
        "Position": format_position(receiver.position),
        "Epochs": f"{np.floor(10 * completeness(obs)) / 10:g} % complete, every {cadence}",
    }
    for name in names:
        row = lookup(name)
        values = obs[name][np.isfinite(obs[name])]
        if not len(values):
            continue
        if row.threshold is None:
            facts[row.symbol] = f"median {np.median(values):.1f} {obs.units[name]}"
        else:
            share = 100 * np.mean(values > row.threshold)
            facts[row.symbol] = f"{share:.2f} % above {amount(row.threshold, obs.units[name])}"
    return facts


def _write_facts(ax: Axes, facts: dict[str, str]) -> None:
    ax.set_axis_off()
    for n, (key, value) in enumerate(facts.items()):
        y = 0.92 - 0.135 * n
        text = printable(shortened(value, 34))
        ax.text(0, y, key, color=MUTED, va="center", in_layout=False, **plain_font())
        ax.text(0.33, y, text, va="center", in_layout=False, **plain_font())
