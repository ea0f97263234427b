"""Small multiples share one scale, one view, one colour bar and one footer."""

import functools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import T0, at, network_at, table

import biscef_plots as bp
from biscef_plots.data.joining import concatenate

P = "Phi60s1"
JOURNAL = 170 / 25.4
TEN_MINUTES = np.timedelta64(10, "m")


def panels_of(figure):
    """Each panel's Axes by its name, in the order of reading."""
    return {
        text.get_text(): ax
        for ax in figure.axes
        for text in ax.texts
        if text.get_gid() == "panel name"
    }


def quiet_and_wild():
    return concatenate(
        [
            table((60.0, 10.0), "CALM", Phi60s1=[0.05, 0.06, 0.07], TECtow=[5, 6, 7]),
            table((70.0, 10.0), "WILD", Phi60s1=np.linspace(1.5, 2.5, 300), TECtow=80.0),
        ]
    )


def test_receivers_run_from_north_to_south():
    obs = concatenate(
        [table((lat, 10.0), code, Phi60s1=0.1) for code, lat in (("A", -30), ("B", 70), ("C", 5))]
    )
    panels = panels_of(bp.plot_panels(bp.plot_timeseries, obs, P))
    assert list(panels) == ["B", "C", "A"]
    tops = [ax.get_position().y1 for ax in panels.values()]
    assert tops == sorted(tops, reverse=True)


def test_each_panel_has_its_own_records_on_the_scale_of_all():
    wild, calm = panels_of(bp.plot_panels(bp.plot_timeseries, quiet_and_wild(), "TECtow")).values()
    assert calm.collections[0].get_offsets()[:, 1].tolist() == [5, 6, 7]
    assert calm.get_ylim() == wild.get_ylim()
    assert calm.get_ylim()[1] >= 80
    assert calm.get_xlim() == wild.get_xlim()
    assert not wild.get_xticklabels()
    assert calm.get_xlabel() == "Time (UTC)"


@pytest.mark.parametrize("plot", [bp.plot_map, bp.plot_sky, bp.plot_keogram, bp.plot_satellites])
def test_one_colour_bar_serves_all_panels(plot):
    figure = bp.plot_panels(plot, quiet_and_wild(), P)
    panels = list(panels_of(figure).values())
    colored = [
        a for ax in panels for a in (*ax.collections, *ax.images) if a.get_array() is not None
    ]
    assert len(colored) >= 2
    assert len({(each.norm.vmin, each.norm.vmax) for each in colored}) == 1
    assert len(figure.axes) == len(panels) + 1
    assert not any(ax.child_axes or ax.get_title() for ax in panels)
    assert "303 records" in figure.get_supxlabel()


def test_six_maps_share_a_view_and_fill_most_of_the_page(network):
    hour = network.select(start="2024-03-15T21:00", end="2024-03-15T22:00")
    figure = bp.plot_panels(bp.plot_map, hour, P, by="time", step=TEN_MINUTES, width=JOURNAL)
    figure.canvas.draw()
    panels = panels_of(figure)
    assert list(panels)[::5] == ["21:00–21:10", "21:50–22:00"]
    assert len({ax.get_extent() for ax in panels.values()}) == 1
    assert sum(ax.get_position().width * ax.get_position().height for ax in panels.values()) > 0.55


def test_ten_stacked_receivers_fit_a_journal_page():
    obs = network_at([(55 + 2 * n, 10) for n in range(10)])
    figure = bp.plot_panels(bp.plot_timeseries, obs, P, width=JOURNAL)
    panels = panels_of(figure).values()
    assert len({ax.get_position().x0 for ax in panels}) == 1
    assert len(panels) == 10
    assert figure.get_figheight() * 25.4 < 235


@pytest.mark.parametrize(
    ("by", "names"), [("satellite", ["G05", "G07", "E01"]), ("constellation", ["GPS", "Galileo"])]
)
def test_the_names_of_panels(by, names):
    obs = table(UNIXTime=T0 + 30, SVID=[71, 7, 5], Phi60s1=0.1)
    assert list(panels_of(bp.plot_panels(bp.plot_timeseries, obs, P, by=by))) == names


def test_a_plots_own_by_goes_through_partial(network):
    plot = functools.partial(bp.plot_occurrence, by="azimuth-elevation")
    figure = bp.plot_panels(plot, network, P, columns=2)
    assert [ax.name for ax in panels_of(figure).values()] == ["polar"] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "colour"}, "receiver"),
        ({"columns": 0}, "at least one column"),
        ({"by": "time", "step": np.timedelta64(1, "m")}, "64"),
    ],
)
def test_senseless_panels_are_refused_and_leave_no_figure(station, options, message):
    with pytest.raises(ValueError, match=message):
        bp.plot_panels(bp.plot_timeseries, station, P, **options)
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    "plot", [bp.plot_map, bp.plot_sky, bp.plot_keogram, bp.plot_heatmap, bp.plot_satellites]
)
def test_a_users_own_grid_can_do_without_colour_bar_and_notes(plot):
    obs = table(Phi60s1=[0.1, 0.2, 9])
    assert plot(obs, P, limits=(0, 1)).child_axes
    ax = plot(obs, P, limits=(0, 1), colorbar=False, notes=False)
    assert not ax.child_axes
    words = [text.get_text() for text in ax.figure.findobj(plt.Text) if text.get_visible()]
    assert not [text for text in words if "above" in text or "3 records" in text]


def test_windows_without_records_keep_their_place():
    obs = table(UNIXTime=[T0 + 30, T0 + 1230], Phi60s1=0.1)
    figure = bp.plot_panels(
        bp.plot_sky, obs.select(end=at("00:30")), P, by="time", step=TEN_MINUTES
    )
    assert [name[:5] for name in panels_of(figure)] == ["00:00", "00:10", "00:20"]


def test_a_shared_label_names_every_panels_signal(station):
    timeseries = bp.plot_panels(bp.plot_timeseries, station, "Phi60s2", by="constellation")
    assert "L2C/E5a (rad)" in timeseries.get_supylabel()
    keograms = bp.plot_panels(bp.plot_keogram, station, "Phi60s2", by="constellation")
    assert "L2C/E5a (rad)" in " ".join(keograms.axes[-1].get_ylabel().split())


def test_joint_panels_count_and_show_only_the_pairs():
    obs = table(SVID=[1, 1, 71], Phi60s1=0.2, S4s1=[0.1, 0.2, np.nan])
    figure = bp.plot_panels(bp.plot_joint, obs, "Phi60s1", against="S4s1", by="constellation")
    assert figure.get_suptitle().startswith("σᵩ against S4, TEST, GPS, 2024")
    assert "2 records" in figure.get_supxlabel()
    assert len(figure.axes) == 1
