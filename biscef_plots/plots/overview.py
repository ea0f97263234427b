"""One receiver's day on one page, which is called a sheet."""

import textwrap
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from biscef_plots.base.arrays import starts_of_runs
from biscef_plots.base.markup import chosen_title, markup, own_words, printable
from biscef_plots.data.captions import (
    amount,
    caption_of,
    footer_of,
    format_position,
    in_utc,
    minutes_in_words,
    shortened,
)
from biscef_plots.data.columns import first_measured, has_any
from biscef_plots.data.defaults import check_is_no_path, is_equatorial
from biscef_plots.data.observations import Observations, over_span, unselected_rows
from biscef_plots.data.receivers import Receiver
from biscef_plots.data.table import column_or_blank, reserve_of, with_reserve, with_values
from biscef_plots.data.treatments.clock_noise import (
    RECEIVER_CLOCK,
    receiver_clock,
)
from biscef_plots.data.variables import OVERVIEW_PANELS, is_sigma_phi, lookup
from biscef_plots.errors import DataError
from biscef_plots.physics.clock_noise import NOISY_CLOCK, is_noisy_clock
from biscef_plots.physics.satellites import CONSTELLATIONS
from biscef_plots.physics.sun import is_night
from biscef_plots.physics.times import MINUTE, Span, cadence_of, format_duration
from biscef_plots.plots.parts.clock_curve import draw_clocks
from biscef_plots.plots.parts.figure_and_footer import add_footer, footer_top, new_figure
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.style import (
    MUTED,
    colors_for,
    font_size,
    label_font,
    muted,
    plain_font,
)
from biscef_plots.plots.parts.time_axis import (
    broken_at_gaps,
    date_numbers,
    set_axis_of_records,
)
from biscef_plots.plots.parts.titles_and_legends import finish_panel, fitted, set_label, width_of
from biscef_plots.plots.satellites import plot_satellites
from biscef_plots.plots.sky import plot_sky
from biscef_plots.plots.timeseries import plot_timeseries
from biscef_plots.statistics.faults import faults_of, stuck_minutes
from biscef_plots.statistics.receiver_health import (
    clock_minutes,
    completeness,
    data_gaps,
    tracked_satellites,
)
from biscef_plots.statistics.rows_and_ranges import span_of
from biscef_plots.statistics.spells import minute_of, time_of

SHEET_SIZE = (8.0, 11.3)  # inches, about A4
_NIGHT_COLOR, _GAP_COLOR = "#eceef4", "#c6c6c6"
_FAULT_SHADE, _FAULT_INK = "#f4b6bd", "#b00020"
_MOST_PANELS = 4
_SKY_HEIGHT = 0.205  # of the page


def plot_overview(
    obs: Observations, *, local_time: bool = False, title: str | None = None
) -> Figure:
    """Plot one receiver's day on one page.

    Sigma-phi, S4, ROTI and C/N0, as far as the table has them, share a time axis with the
    satellites and their number. S4 comes first at low latitudes. Night and gaps are shaded.
    The receiver's faults are named, and their minutes are marked.

    Args:
        obs: The table of one receiver.
        local_time: Label the time axis in the receiver's local solar time.
        title: Your own title, or "" for none.

    Returns:
        The Figure.

    Raises:
        DataError: If the table has no records, or more than one receiver.

    Examples:
        >>> figure = bp.plot_overview(bp.read("demo/data/XXXSIM120240315.nc"))
    """
    check_is_no_path(obs)
    with new_figure(SHEET_SIZE, Origin.of(obs)) as figure:
        draw_overview(figure, obs, title, local_time=local_time)
    return figure


def panel_variables(obs: Observations) -> list[str]:
    """Return the variables that get a panel: of each kind, the first variable that has
    measurements.
    """
    phase, amplitude, *others = OVERVIEW_PANELS
    kinds = [amplitude, phase, *others] if is_equatorial(obs) else OVERVIEW_PANELS
    names = [name for kind in kinds if (name := first_measured(obs, kind))]
    return names[:_MOST_PANELS] or [phase[0]]


def overview_footer(obs: Observations) -> list[str]:
    """Return the parts of the sheet's footer."""
    names = panel_variables(obs)
    obs = with_values(obs, {name: column_or_blank(obs, name) for name in names})
    return footer_of([caption_of(obs, name, has_any(obs, names)) for name in names])


def draw_overview(
    figure: Figure,
    obs: Observations,
    title: str | None = None,
    *,
    local_time: bool = False,
    footer: Sequence[str] | None = None,
    above: Sequence[Callable[[Axes], object]] = (),
    due: Span | None = None,
) -> None:
    """Draw the sheet into an empty figure. Each function in `above` draws a further panel on top.

    For a day in progress, `due` is the part that should have arrived. Only that part can have gaps.
    """
    codes = list(dict.fromkeys(receiver.code for receiver in obs.receivers))
    if len(codes) != 1:
        raise DataError(
            f"an overview shows one receiver, and the input has {len(codes)} "
            f"({', '.join(codes)}); select one, or make a sheet for each with quicklook"
        )
    span = span_of(obs)
    names = panel_variables(obs)
    whole, rows = unselected_rows(obs)
    obs = with_values(obs, {name: column_or_blank(obs, name) for name in names})
    if RECEIVER_CLOCK not in reserve_of(obs):
        obs = with_reserve(obs, {RECEIVER_CLOCK: receiver_clock(whole)[rows]})
    so_far = over_span(obs, due or span)
    caption = caption_of(so_far, names[0], has_any(obs, names))
    size = 1.1 * font_size("axes.titlesize")
    heading = in_utc(caption.title("Overview")) if local_time else caption.title("Overview")
    heading = chosen_title(title, heading)
    heading = fitted(heading, 0.95 * 72 * figure.get_figwidth(), size)
    words = figure.suptitle(markup(heading), y=0.99, size=size, **label_font())
    top = words.get_window_extent().y0
    bottom = footer_top(add_footer(figure, overview_footer(obs) if footer is None else footer))
    # Relative heights: the panels of `above`, the variables, the satellites, and their number.
    heights = [*[0.6] * len(above), *[4.2 / max(len(names), 2)] * len(names), 2.1, 0.75]
    panels, facts, sky = _add_axes(figure, heights, bottom, top)
    for ax in panels[:-1]:
        ax.sharex(panels[-1])
    own = panels[len(above) :]
    for ax, name in zip(own, names, strict=False):
        _draw_variable(ax, obs, name)
    plot_satellites(obs, names[0], ax=own[-2], title="")
    set_axis_of_records(own[-1], obs, local_time)
    faults, faulty = _faults_of(whole)
    finish_panel(
        own[-1], "", "", [*_draw_tracked(own[-1], obs), *_shade(own, so_far, span, faulty)]
    )
    for ax, draw in zip(panels, above, strict=False):
        draw(ax)
    for ax in panels[:-1]:
        ax.label_outer()
    for ax in panels:
        ax.yaxis.set_label_coords(-3.6 * font_size("font.size") / width_of(ax), 0.5)
    own[-2].set_ylabel("")  # the satellites' names need its room
    _write_facts(facts, _facts(so_far, names), faults)
    limits = caption.variable.color_range  # as in the panel of satellites
    plot_sky(obs, names[0], ax=sky, limits=limits, labels=False, title="")


def _draw_variable(ax: Axes, obs: Observations, name: str) -> None:
    """Draw a variable's dots. With measured sigma-phi, also draw the clock, even a quiet one."""
    level = lookup(name).threshold
    plot_timeseries(obs, name, ax=ax, color_by=None, thresholds=level or (), title="")
    if any(line.get_gid() == "clock" for line in ax.lines):
        return
    clocks = draw_clocks(ax, obs, name, only_noisy=False)
    if not clocks:
        return
    legend = ax.get_legend()
    earlier = [key for key in legend.legend_handles if key] if legend else []
    labels = [own_words(text.get_text()) for text in legend.get_texts()] if legend else []
    for key, label in zip(earlier, labels, strict=True):
        key.set_label(label)
    finish_panel(ax, "", "", [*clocks, *earlier])


def _add_axes(
    figure: Figure, heights: list[float], bottom: float, top: float
) -> tuple[list[Axes], Axes, Axes]:
    """Add the time panels, the Axes for the facts and the Axes for the sky, between two heights in
    pixels.

    The margins are fixed, in units of the font size: a layout engine is slow.
    """
    figure.set_layout_engine("none")
    em_x, em_y = font_size("font.size") * figure.dpi / 72 / np.array(figure.bbox.size)
    left, right = 7.8 * em_x, 1 - 7.4 * em_x
    low, high = bottom / figure.bbox.height + 3.8 * em_y, top / figure.bbox.height - 2.6 * em_y
    sky_floor = high - _SKY_HEIGHT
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
    """Draw the number of satellites of each constellation as stacked areas, and return their legend
    entries.
    """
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


def _faults_of(whole: Observations) -> tuple[list[str], list[Span]]:
    """Return a phrase for each of the receiver's faults, and the minutes that they affect."""
    if not len(whole):
        return [], []
    minutes = minute_of(whole.time)
    stuck = minutes.min() + stuck_minutes(whole, minutes - minutes.min())
    faults = faults_of(whole)
    phrases = list(faults.phrases.values())
    if len(stuck):
        phrases.insert(0, f"repeated the same values for {minutes_in_words(len(stuck))}")
    if any(is_noisy_clock(*each) for each in clock_minutes(whole).values()):
        phrases.append("has a noisy clock")
    faulty = sorted({*stuck.tolist(), *(faults.interference or ())})
    return phrases, [(time_of(minute), time_of(minute + 1)) for minute in faulty]


def _shade(panels: list[Axes], obs: Observations, span: Span, faulty: list[Span]) -> list[Artist]:
    """Shade night, gaps and the minutes of faults in every panel, and return their keys."""
    keys: list[Artist] = []
    kinds = (
        ("Night", _nights(obs.receivers[0], span), _NIGHT_COLOR, 0.0),
        ("No data", data_gaps(obs), _GAP_COLOR, 0.4),  # with an outline, so that a minute shows
        ("Fault", faulty, _FAULT_SHADE, 0.8),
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
    """Return the periods in which the Sun is below the receiver's horizon."""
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
            facts[row.symbol] = _share_above(obs, name, row.threshold)
    if np.isfinite(receiver_clock(obs)).any():
        minutes = len(np.unique(obs.time[receiver_clock(obs) > NOISY_CLOCK])) * cadence_of(obs.time)
        facts["Clock"] = f"{minutes / MINUTE:,.0f} min above {NOISY_CLOCK:g} rad"
    return facts


def _share_above(obs: Observations, name: str, threshold: float) -> str:
    is_counted, remark = np.isfinite(obs[name]), ""
    is_sbas = is_counted & (obs.constellation == "S")  # its sigma-phi is mostly clock noise
    has_clocks = is_sigma_phi(name) and not obs.selection.remove_clock_noise
    if has_clocks and is_sbas.any():
        remark = ", all SBAS"
        if (is_counted & ~is_sbas).any():
            is_counted, remark = is_counted & ~is_sbas, ", not SBAS"
    share = 100 * np.mean(obs[name][is_counted] > threshold)
    return f"{share:.2f} % above {amount(threshold, obs.units[name])}{remark}"


def _write_facts(ax: Axes, facts: dict[str, str], faults: list[str]) -> None:
    ax.set_axis_off()
    for n, (key, value) in enumerate(facts.items()):
        y = 0.95 - 0.125 * n
        text = printable(shortened(value, 34))
        ax.text(0, y, key, color=muted(), va="center", in_layout=False, **plain_font())
        ax.text(0.33, y, text, va="center", in_layout=False, **plain_font())

    if faults:
        sentence = printable(f"The receiver {'; '.join(faults)}.")
        lines = textwrap.wrap(sentence, 64, max_lines=3, placeholder=" …")
        top = 0.95 - 0.125 * (len(facts) - 0.4)
        look = {
            "color": _FAULT_INK,
            "size": "small",
            "va": "top",
            "gid": "faults",
            "in_layout": False,
        }
        ax.text(0, top, "\n".join(lines), look, **plain_font())
