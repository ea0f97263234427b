"""The numbers in the artists."""

import re

import cartopy.crs as ccrs
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import T0, at, by_gid, colorbar_of, legend_of, table, texts_of
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import biscef_plots as bp

PROJECTIONS = {
    **dict.fromkeys(
        ["timeseries", "boxes", "heatmap", "satellites", "keogram", "occurrence", "exceedance"]
    ),
    "sky": "polar",
    "map": ccrs.NorthPolarStereo(),
}


def labels(ax):
    ax.figure.draw_without_rendering()
    return [label.get_text() for label in ax.get_xticklabels()]


@pytest.mark.parametrize("kind", PROJECTIONS)
def test_any_variable_into_the_callers_axes_without_touching_global_state(kind):
    obs, before = table(Homemade=[-5.0, 3, 8]), dict(mpl.rcParams)
    ax = Figure().add_subplot(projection=PROJECTIONS[kind])
    options = {"threshold": 0} if kind == "occurrence" else {}
    assert getattr(bp, f"plot_{kind}")(obs, "homemade", ax=ax, title="Mine", **options) is ax
    ax.figure.draw_without_rendering()
    assert (ax.get_title(), plt.get_fignums(), ax.figure.get_supxlabel()) == ("Mine", [], "")
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize("kind", PROJECTIONS)
@pytest.mark.parametrize("filters", [{}, {"constellations": "E"}, {"start": "2030-01-01"}])
def test_a_panel_without_data_says_so(kind, filters):
    ax = getattr(bp, f"plot_{kind}")(table(Phi60s1=[0.0, 0]).select(**filters), "Phi60s1")
    ax.figure.draw_without_rendering()
    assert "No data" in texts_of(ax)
    assert plt.get_fignums() == [ax.figure.number]


def test_a_failed_plot_leaves_no_figure_open():
    with pytest.raises(ValueError, match="sky_view"):
        bp.plot_sky(table(Phi60s1=0.1), "Phi60s1", sky_view="sideways")
    assert plt.get_fignums() == []


def test_timeseries_positions_and_values_beyond_the_range():
    ax = bp.plot_timeseries(table(Phi60s1=[0.2, 0, 2.5, 1.5]), "Phi60s1", thresholds=[0.25])
    assert_allclose(ax.collections[0].get_offsets()[0], [date2num(at("00:00:30")), 0.2], rtol=1e-12)
    assert ax.get_ylim() == (0, 1)
    assert by_gid(ax, "beyond").get_ydata().tolist() == [1, 1]
    assert legend_of(ax) == ["2 above 1 rad"]
    assert by_gid(ax, "threshold").get_ydata()[0] == 0.25


def test_titles_labels_and_footer(station):
    obs = station.select(constellations="E", min_elevation=20, min_lock_time=120)
    ax = bp.plot_timeseries(obs, "Phi60s2")
    assert ax.get_title() == "Simulated: Phase scintillation, SIM1, Galileo, 2024-03-15"
    assert ax.get_ylabel() == "σᵩ, E5a (rad)"
    count = np.isfinite(obs["Phi60s2"]).sum()
    for part in (
        "elevation ≥ 20°",
        "lock time ≥ 120 s",
        f"{count:,} records",
        "biscef-plots simulator",
    ):
        assert part in ax.figure.get_supxlabel()
    assert bp.plot_timeseries(table(Phi60s2=0.1), "Phi60s2").get_ylabel() == "σᵩ, signal 2 (rad)"


def test_each_dot_has_the_colour_that_the_legend_gives_its_group():
    ax = bp.plot_timeseries(table(SVID=[71, 1, 40], Phi60s1=[0.3, 0.1, 0.2]), "Phi60s1")
    dots = ax.collections[0]
    colors = dots.get_facecolors()[np.argsort(dots.get_offsets()[:, 1])]
    assert legend_of(ax) == ["GPS", "GLONASS", "Galileo"]
    assert_allclose(
        colors, [mpl.colors.to_rgba(key.get_color()) for key in ax.get_legend().legend_handles]
    )


def test_many_satellites_stay_distinct(station):
    ax = bp.plot_timeseries(station.select(constellations="G"), "S4s1", color_by="satellite")
    assert (
        len({(key.get_color(), key.get_marker()) for key in ax.get_legend().legend_handles}) == 30
    )


def test_a_day_runs_from_00_to_24_in_any_time_zone(station):
    with mpl.rc_context({"timezone": "Asia/Kolkata"}):
        ax = bp.plot_timeseries(station.select(satellites="G05"), "Phi60s1")
        assert labels(ax) == [f"{hour:02d}:00" for hour in range(0, 25, 3)]


@pytest.mark.parametrize(
    ("days", "some"), [(3, {"15 Mar", "12:00"}), (20, {"22 Mar"}), (365, {"May", "2025"})]
)
def test_longer_spans_show_dates(days, some):
    obs = table(UNIXTime=T0 + np.linspace(30, days * 86400 - 30, 500), Phi60s1=0.1)
    assert some <= set(labels(bp.plot_boxes(obs, "Phi60s1")))


def test_decades_get_a_log_axis_and_a_wild_value_flattens_nothing():
    assert bp.plot_timeseries(table(Ts1=[1e-4, 1]), "Ts1").get_yscale() == "log"
    ax = bp.plot_timeseries(table(AvgCN0s1=[*np.linspace(30, 50, 99), 9000]), "AvgCN0s1")
    assert ax.get_ylim()[1] < 52
    assert legend_of(ax)[0].startswith("1 above")


def test_boxes_stand_on_their_quartiles():
    obs = table(Phi60s1=[0.1, 0.2, 0.3, 0.4, 0.95])
    ax = bp.plot_boxes(obs, "Phi60s1", step=np.timedelta64(1, "h"))
    (box,) = by_gid(ax, "boxes").get_paths()
    assert sorted(set(box.vertices[:, 1])) == pytest.approx([0.2, 0.4])
    assert box.vertices[:4, 0].mean() == pytest.approx(date2num(at("00:30")), abs=1e-9)
    assert by_gid(ax, "medians").get_segments()[0][0, 1] == pytest.approx(0.3)
    assert by_gid(ax, "whiskers").get_segments()[0][:, 1] == pytest.approx([0.1, 0.4])
    assert by_gid(ax, "outliers").get_offsets()[:, 1].tolist() == [0.95]


def test_heatmap_counts_and_a_mean_that_breaks_at_gaps():
    minutes = np.array([0, 0, 1, 2, 3, 1438, 1439])
    obs = table(UNIXTime=T0 + 30 + 60 * minutes, Phi60s1=[0.11, 0.31, 0.11, 0.11, 0.5, 0.2, 0.2])
    ax = bp.plot_heatmap(obs, "Phi60s1")
    counts = ax.collections[0].get_array()
    assert (counts.shape, counts[5, 0], counts.sum(), counts.count()) == ((50, 288), 3, 7, 4)
    assert isinstance(ax.collections[0].norm, mpl.colors.LogNorm)
    assert_allclose(by_gid(ax, "mean").get_ydata(), [0.21, 0.11, 0.11, 0.5, np.nan, 0.2, 0.2])


@pytest.mark.parametrize(("view", "east"), [("down", 1), ("up", -1)])
def test_sky_directions_and_strong_values_last_and_largest(view, east):
    obs = table(Azimuth=[90, 0, 0], Elevation=[30, 30, 90], Phi60s1=[1.4, 0.5, 0.1])
    ax = bp.plot_sky(obs, "Phi60s1", sky_view=view)
    ax.figure.draw_without_rendering()
    dots = ax.collections[0]
    zenith, northern, eastern = ax.transData.transform(dots.get_offsets())
    radius = ax.bbox.width / 2
    assert_allclose((northern - zenith) / radius, [0, 2 / 3], atol=1e-6)
    assert_allclose((eastern - zenith) / radius, [east * 2 / 3, 0], atol=1e-6)
    assert (np.diff(dots.get_sizes()) > 0).all()
    assert (colorbar_of(ax).extend, "1 above 1 rad" in ax.get_xlabel()) == ("max", True)


def test_satellite_rows_and_keogram_cells():
    obs = table(
        UNIXTime=T0 + 30,
        SVID=[71, 9, 9],
        Latitude=[60.1, 70.1, 70.2],
        Longitude=5.0,
        Phi60s1=[0.1, 0.2, 0.4],
    )
    ax = bp.plot_satellites(obs, "Phi60s1")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["G09", "E01"]
    assert ax.collections[0].get_array().max(axis=1).tolist() == [0.4, 0.1]
    mesh = bp.plot_keogram(obs, "Phi60s1").collections[0]
    rows = np.flatnonzero(mesh.get_array().count(axis=1))
    assert mesh.get_coordinates()[rows, 0, 1].tolist() == [60, 70]
    assert mesh.get_array().compressed() == pytest.approx([0.1, 0.3])


def test_occurrence_is_grey_with_too_few_and_blank_with_none():
    obs = table(UNIXTime=T0 + np.array([600] * 4 + [7800]), Phi60s1=[0.1, 0.1, 0.1, 0.9, 0.9])
    colored, grey = (
        m.get_array()[:, 0] for m in bp.plot_occurrence(obs, by="hour-day", min_count=4).collections
    )
    assert (colored[0], colored.count(), np.flatnonzero(~grey.mask).tolist()) == (25, 1, [2])


def test_the_magnetic_dial_has_noon_at_the_top_and_dawn_at_the_right():
    pytest.importorskip("aacgmv2")
    time = np.array(["2023-01-14T21:00"], "M8[s]")
    ax = bp.plot_occurrence(
        table(UNIXTime=time, Latitude=69.54, Longitude=18.939, Phi60s1=0.5),
        "Phi60s1",
        by="magnetic",
        min_count=1,
    )
    ax.figure.draw_without_rendering()
    centre, noon, dawn = ax.transData.transform([(0, 0), (np.pi, 10), (np.pi / 2, 10)])
    assert noon[1] > centre[1] + 10
    assert dawn[0] > centre[0] + 10
    mesh = ax.collections[0]
    angle, radius = mesh.get_coordinates()[tuple(np.argwhere(~mesh.get_array().mask)[0])]
    assert (angle * 12 / np.pi, 90 - radius) == pytest.approx((22, 66))  # holds 22.47 h, 67.48°


def test_a_long_label_takes_two_lines_and_breaks_before_its_unit():
    ax = Figure(figsize=(4, 2)).add_subplot()
    bp.plot_occurrence(table(Phi60s1=0.1), by="hour-day", ax=ax)
    assert colorbar_of(ax).ax.get_ylabel().splitlines()[1:] == ["(% of records)"]


def test_exceedance_curve():
    ax = bp.plot_exceedance(table(S4s1=[0, 0, 0.2, 0.4]), "S4s1", levels=[0, 0.3, 0.5])
    assert_allclose(ax.lines[0].get_ydata(), [0.5, 0.25, np.nan])
    assert (ax.get_yscale(), legend_of(ax)) == ("log", ["GPS"])


def test_overview_shows_gaps_and_night(station):
    figure = bp.plot_overview(
        station.take((station.time < at("10:00")) | (station.time > at("12:00")))
    )
    panels = figure.axes[:6]
    labels = [re.split(r"[,\s]", ax.get_ylabel())[0] for ax in panels]
    assert labels == ["σᵩ", "S4", "ROTI", "C/N0", "", "Satellites"]
    assert panels[4].get_yticklabels()[0].get_text() == "G01"
    assert {ax.get_xlim() for ax in panels} == {tuple(date2num(station.span))}

    def hours(gid):
        boxes = [path.get_extents() for path in by_gid(panels[0], gid).get_paths()]
        return [24 * (x - date2num(at("00:00"))) for box in boxes for x in box.intervalx]

    assert hours("No data") == pytest.approx([10, 12], abs=1e-4)
    # Local noon at 19 E is 10:53 UTC, and at 69 N the Sun is up for 11.35 hours on 15 March.
    assert hours("Night") == pytest.approx([0, 5.21, 16.56, 24], abs=0.06)
    assert "91.6 % complete, every 1 min" in texts_of(figure.axes[6])


def test_overview_adapts_to_the_variables_and_refuses_a_network(network):
    figure = bp.plot_overview(table(None, TECtow_uncal=[1.0, 2], ROTI=0.1))
    assert [ax.get_ylabel()[:6] for ax in figure.axes[:4]] == ["5 min ", "Uncal.", "", "Satell"]
    with pytest.raises(bp.DataError, match="one receiver"):
        bp.plot_overview(network)


@pytest.mark.parametrize("kind", [*PROJECTIONS, "overview"])
def test_text_from_files_is_not_typeset(kind):
    hostile = r"$\oops{$"
    receiver = bp.Receiver(hostile, (60, 10), agency=hostile, model=hostile)
    columns = {"UNIXTime": [T0], "SVID": [1], "Azimuth": [0], "Elevation": [50], "Phi60s1": [2]}
    obs = bp.Observations.from_columns(columns, receiver=receiver, units={"Phi60s1": hostile})
    figure = (
        bp.plot_overview(obs)
        if kind == "overview"
        else getattr(bp, f"plot_{kind}")(obs, "Phi60s1").figure
    )
    figure.draw_without_rendering()
    assert hostile in figure.get_supxlabel()


def test_the_paper_style_is_respected(event):
    with plt.style.context("biscef_plots.paper"):
        ax = bp.plot_timeseries(event, "Phi60s1")
    assert ax.figure.get_figwidth() * 25.4 == pytest.approx(85)
    assert (ax.title.get_size(), ax.get_xticklabels()[0].get_size()) == (8, 7)


@pytest.mark.parametrize("plot", [bp.plot_timeseries, bp.plot_boxes, bp.plot_heatmap])
def test_a_panel_whose_values_are_nearly_all_beyond_its_range_says_so(plot):
    ax = plot(table(Phi60s1=[2.7] * 19 + [0.5]), "Phi60s1")
    assert texts_of(ax) == ["95 % of the values are beyond this range"]
    assert texts_of(plot(table(Phi60s1=[2.7, 0.5]), "Phi60s1")) == []
