"""The figures of an equatorial paper, and curves that share an Axes."""

import cartopy.crs as ccrs
import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pytest
from format_writers import omni_text
from helpers import SMALL, T0, at, by_gid, legend_of, table, texts_of, write_nc
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

import biscef_plots as bp
from biscef_plots.data.joining import concatenate

S4 = "S4s1"
PERU = (-12.0, -75.0)
HOURS = T0 + 1800 + 3600 * np.arange(24)


def day_with(value, code="TEST"):
    return table(PERU, code, UNIXTime=HOURS, Elevation=90.0, S4s1=value)


def curves_of(ax):
    return [line for line in ax.lines if len(line.get_xdata()) > 2]


def test_a_map_at_the_equator_has_the_dip_equator_and_says_so():
    ppigrf = pytest.importorskip("ppigrf")
    pytest.importorskip("aacgmv2")
    ax = bp.plot_map(day_with(0.1), S4, magnetic=True, extent=(-90, -60, -25, 0))
    points = np.array(
        [p for p in by_gid(ax, "dip equator").get_xydata() if ax.viewLim.contains(*p)]
    )
    longitude, latitude, _ = ccrs.PlateCarree().transform_points(ax.projection, *points.T).T
    _, north, up = ppigrf.igrf(longitude, latitude, 350, np.datetime64(T0, "s").item())
    assert len(points) > 10
    assert_allclose(np.degrees(up / north), 0, atol=0.1)
    assert "dashed: dip latitude at 350 km" in " ".join(texts_of(ax))


def test_a_keogram_over_dip_latitude():
    pytest.importorskip("ppigrf")
    ax = bp.plot_keogram(day_with(0.1), S4, over="dip")
    assert ax.get_ylabel() == "Dip latitude (°)"
    assert max(map(abs, ax.get_ylim())) < 5


def test_the_hours_of_a_night_run_from_noon_to_noon_and_the_title_says_utc():
    values = np.where(np.isin(np.arange(24), [4, 5]), 0.9, 0.1)  # 23:30 and 00:30 in Peru
    ax = bp.plot_occurrence(day_with(values), S4, by="LocalTime", day_start=12, min_count=1)
    hours, percent = curves_of(ax)[0].get_data()
    assert hours[percent > 0].tolist() == [23.75, 24.75]  # the middles of their bins
    assert ax.get_xlim() == (12, 36)
    assert ax.xaxis.get_major_formatter()(27, 0) == "3"
    assert ax.get_title().endswith("UTC")


def test_the_days_of_hour_day_have_the_sunset_at_the_shell():
    ax = bp.plot_occurrence(day_with(0.1), S4, local_time=True, day_start=12, min_count=1)
    assert "Sunset at 350 km" in legend_of(ax)
    assert_allclose(by_gid(ax, "sunset").get_ydata(), 19.45, atol=0.1)


def test_each_receiver_gets_a_curve():
    tables = [day_with(0.9, "LOUD"), day_with(0.1, "CALM")]
    ax = bp.plot_occurrence(tables, S4, by=["LocalTime", "receiver"], min_count=1)
    assert legend_of(ax) == ["CALM", "LOUD"]
    assert [np.nanmax(line.get_ydata()) for line in curves_of(ax)] == [0, 100]


def draw_occurrence(value, **options):
    values = np.where(np.arange(100) < 100 * value, 0.9, 0.1)
    obs = table(Elevation=np.resize([10.0, 30.0, 50.0], 100), S4s1=values)
    bp.plot_occurrence(obs, S4, by="Elevation", **options)


def draw_exceedance(value, **options):
    bp.plot_exceedance(table(S4s1=np.linspace(0.01, 2 * value, 50)), S4, **options)


@pytest.mark.parametrize(("draw", "axis"), [(draw_occurrence, 1), (draw_exceedance, 0)])
def test_a_second_curve_takes_the_next_colour_clips_nothing_and_joins_the_legend(draw, axis):
    ax = plt.subplot()
    draw(0.9, ax=ax, label="March")
    limits = ax.viewLim.get_points()[:, axis].copy()
    draw(0.05, ax=ax, label="June")
    draw(0.1, ax=ax, label="July", color="red")
    assert legend_of(ax) == ["March", "June", "July"]
    colors = [to_hex(line.get_color()) for line in curves_of(ax)]
    assert (len(set(colors)), colors[2]) == (3, "#ff0000")
    assert ax.viewLim.get_points()[1, axis] >= limits[1]


def test_a_second_series_widens_the_axes(tmp_path):
    ax = plt.subplot()
    for name, hours in (("late", range(24, 48)), ("early", range(4))):
        (tmp_path / f"{name}.dat").write_text(omni_text(hours))
        bp.plot_series(bp.read_series(tmp_path / f"{name}.dat"), "Bz", ax=ax, label=name)
    assert legend_of(ax) == ["late", "early"]
    assert ax.get_ylim()[0] <= -47
    assert np.diff(ax.get_xlim()) == pytest.approx(2)


def test_a_mark_crosses_every_panel(run, figures):
    path = write_nc("a.nc", UNIXTime=HOURS, S4s1=0.1, Phi60s1=0.1)
    options = ["--variable", S4, "--variable", "Phi60s1", "--mark", "2024-03-15T06:00"]
    assert run("figure", "timeseries", path, options, "-o", "a.png", SMALL).status == 0
    marks = [line for ax in figures[0].axes for line in ax.lines if line.get_gid() == "mark"]
    assert [line.get_xdata()[0] for line in marks] == [mdates.date2num(at("06:00"))] * 2


def test_a_narrow_joint_figure_keeps_room_for_its_data(run, figures):
    path = write_nc("a.nc", UNIXTime=HOURS, S4s1=0.1, Phi60s1=np.linspace(0.1, 1, 24))
    run("figure", "joint", path, "--against", S4, "--width", "single", "-o", "a.png")
    figures[0].draw_without_rendering()
    box = figures[0].axes[0].get_window_extent()
    assert box.height > 0.8 * box.width


def test_a_variable_of_your_own_keeps_its_label_and_unit_through_a_selection():
    obs = day_with(0.2).with_variable("Drift", np.arange(24.0), label="Zonal drift", unit="m/s")
    later = obs.select(start="2024-03-15T12:00", where="Drift < 14")
    assert later["Drift"].tolist() == [12, 13]
    assert bp.plot_timeseries(later, "Drift").get_ylabel() == "Zonal drift (m/s)"
    assert later.to_xarray()["Drift"].attrs["Unit"] == "m/s"


def test_every_result_becomes_pandas_and_xarray(tmp_path):
    obs, statistics = day_with(np.linspace(0.1, 0.9, 24)), bp.statistics
    (tmp_path / "omni.dat").write_text(omni_text(range(4)))
    results = [
        statistics.occurrence(obs, S4),
        statistics.exceedance(obs, S4),
        statistics.nights(obs, S4),
        statistics.events(obs, S4),
        statistics.box_statistics(obs, S4),
        statistics.joint(obs, S4, against="LocalTime"),
    ]
    for result in results:
        assert list(result.to_pandas()) == list(result.to_columns())
        result.to_xarray().to_netcdf(tmp_path / "result.nc")
    series = bp.read_series(tmp_path / "omni.dat")
    assert series.to_xarray()["Bz"].values.tolist() == series.to_pandas()["Bz"].tolist()
    assert series.to_pandas()["Bz"].tolist() == [0, -1, -2, -3]


def test_a_condition_on_a_missing_series_says_how_to_add_it():
    with pytest.raises(KeyError, match=r"obs.with_variable.*series.at"):
        day_with(0.1).select(where="Kp > 3")


def test_a_mark_lies_on_its_own_night(run, figures):
    path = write_nc("a.nc", {"ReceiverLongitude": -75.0}, UNIXTime=HOURS, S4s1=0.1)
    options = ["--local-time", "--day-start", 12, "--mark", "2024-03-15T02:00"]
    run("figure", "occurrence", path, options, "-o", "a.png")
    place = by_gid(figures[0].axes[0], "mark").get_xdata()[0]
    assert mdates.num2date(place).day == 14  # it is 21:00 in the evening before


@pytest.mark.parametrize("other", [{"local_time": True}, {"day_start": 12}])
def test_curves_on_different_clocks_cannot_share_an_axes(other):
    ax = bp.plot_occurrence(day_with(0.1), S4, by="hour")
    with pytest.raises(ValueError, match="cannot also take one against"):
        bp.plot_occurrence(day_with(0.1), S4, by="hour", ax=ax, **other)


def test_curves_of_two_thresholds_still_say_that_they_are_simulated(station):
    ax = bp.plot_occurrence(station, S4, by="hour", threshold=0.2)
    bp.plot_occurrence(station, S4, by="hour", threshold=0.4, ax=ax)
    assert ax.get_title().startswith("Simulated: SIM1")


def test_equatorial_receivers_far_apart_get_the_dip_equator():
    pytest.importorskip("aacgmv2")
    obs = concatenate([day_with(0.1), table((10, 77), "INDI", S4s1=0.1)])
    assert by_gid(bp.plot_map(obs, S4, magnetic=True, region="world"), "dip equator")
