"""Series, local time, and the ways to tell satellites apart."""

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pytest
from format_writers import omni_text
from helpers import T0, at, by_gid, legend_of, table, texts_of
from matplotlib.colors import rgb_to_hsv

import biscef_plots as bp

P = "Phi60s1"


@pytest.fixture
def omni(tmp_path):
    (tmp_path / "omni").write_text(omni_text(range(24)))
    return bp.read_series(tmp_path / "omni")


def hours_of(numbers):
    return np.round((np.asarray(numbers) - mdates.date2num(at("00:00"))) * 24, 3)


def test_kp_is_drawn_as_bars_of_three_hours(omni):
    (bars,) = bp.plot_series(omni, "Kp").collections
    boxes = [path.get_extents() for path in bars.get_paths()]
    assert [tuple(hours_of(box.intervalx)) for box in boxes] == [
        (h, h + 3) for h in range(0, 24, 3)
    ]
    assert [box.y1 for box in boxes] == pytest.approx(np.arange(8) / 3)


def test_bz_has_a_zero_line_and_its_gap_stays_a_gap(omni):
    ax = bp.plot_series(omni, "Bz")
    zero, curve = sorted(ax.lines, key=lambda line: len(line.get_xdata()))
    assert list(zero.get_ydata()) == [0, 0]
    hours, values = hours_of(curve.get_xdata()), np.asarray(curve.get_ydata())
    is_drawn = np.isfinite(values[:-1] + values[1:] + hours[:-1] + hours[1:])
    assert not (is_drawn & (hours[:-1] < 5.5) & (hours[1:] > 5.5)).any()
    assert (is_drawn & (hours[:-1] < 6.5) & (hours[1:] > 6.5)).any()
    assert ax.get_ylabel() == "Bz GSM (nT)"


def test_a_series_does_not_widen_the_period_of_the_records_beside_it(omni):
    _, (top, bottom) = plt.subplots(2, sharex=True)
    bp.plot_timeseries(table(Phi60s1=np.full(120, 0.1)), P, ax=bottom)
    bp.plot_series(omni, "AE", ax=top)
    assert hours_of(top.get_xlim()).tolist() == [0, 2]
    assert top.get_ylim()[1] < 100  # the day's AE reaches 230


def test_local_time_moves_the_labels_and_not_the_data():
    obs = table((-22.0, -45.0), Phi60s1=np.full(1440, 0.1))
    ax = bp.plot_timeseries(obs, P, local_time=True)
    ax.figure.canvas.draw()
    labels = dict(zip(hours_of(ax.get_xticks()), ax.get_xticklabels(), strict=True))
    assert labels[6].get_text().startswith("03:00")  # 45° W is three hours behind
    assert ax.get_xlabel() == "Local solar time at 45.0°W"


def test_occurrence_by_local_time_uses_each_pierce_point():
    obs = table((0.0, -45.0), UNIXTime=T0 + 6.5 * 3600, SVID=[1, 2], Elevation=90.0, S4s1=0.5)
    counts = bp.statistics.occurrence(obs, "S4s1", by="hour-day", local_time=True).to_columns()
    assert counts["local_hour_from"].tolist() == [3]


def test_a_keogram_over_longitude_keeps_the_date_line_in_one_piece():
    obs = table((0.0, 179.5), UNIXTime=T0 + 30, SVID=[1, 2], Azimuth=[90.0, 270.0], S4s1=0.5)
    low, high = bp.plot_keogram(obs, "S4s1", over="longitude").get_ylim()
    assert 4 < high - low < 12


def test_a_magnetic_keogram_is_in_magnetic_latitude():
    pytest.importorskip("aacgmv2")
    obs = table((45.0, -75.0), Elevation=90.0, Phi60s1=0.1)  # Ottawa lies at about 55° AACGM
    low, high = bp.plot_keogram(obs, P, over="magnetic").get_ylim()
    assert 52 < low < high < 58


def test_lines_name_their_satellites_and_break_between_passes():
    minutes = np.array([0, 1, 2, 60, 61, 0, 1])
    obs = table(UNIXTime=T0 + 30 + 60 * minutes, SVID=[5] * 5 + [7] * 2, Phi60s1=0.1)
    ax = bp.plot_timeseries(obs, P, lines=True)
    assert legend_of(ax) == ["G05", "G07"]
    assert np.isnan(ax.lines[0].get_ydata()).tolist() == [False] * 3 + [True] + [False] * 2


def test_one_satellites_pass_has_its_name_in_the_title():
    obs = table(SVID=[5, 5, 7], Phi60s1=0.1).select(satellites="G05")
    assert "TEST, G05" in bp.plot_timeseries(obs, P, lines=True).get_title()


def test_sky_tracks_can_be_labelled():
    obs = table(UNIXTime=T0 + 30, SVID=[5, 71], Azimuth=[90.0, 270.0], Phi60s1=0.1)
    assert {"G05", "E01"} <= set(texts_of(bp.plot_sky(obs, P, labels=True)))


def test_every_satellites_row_is_named(station):
    gps = station.select(constellations="G")
    ax = bp.plot_satellites(gps, P)
    ax.figure.canvas.draw()
    names = [label.get_text().strip() for label in ax.get_yticklabels(which="both")]
    assert set(names) - {""} == set(gps.satellite)


def test_quiet_is_pale_but_not_the_white_of_no_data():
    dots = bp.plot_sky(table(Phi60s1=[0.0, 0.05, 0.3]), P, limits=(0, 0.5)).collections[0]
    zero, quiet, disturbed = dots.to_rgba(np.array([0, 0.05, 0.3]))[:, :3]
    assert rgb_to_hsv(quiet)[1] < 0.25
    assert rgb_to_hsv(disturbed)[1] > 0.6
    assert zero.mean() < 0.92


@pytest.mark.parametrize(("latitude", "first"), [(-22.0, "S4"), (69.0, "σ")])
def test_the_overview_leads_with_the_index_of_its_latitude(latitude, first):
    figure = bp.plot_overview(table((latitude, -51.0), Phi60s1=0.1, S4s1=0.1))
    labels = [ax.get_ylabel() for ax in figure.axes if ax.get_ylabel().startswith(("S4", "σ"))]
    assert labels[0].startswith(first)


def test_a_long_series_is_thinned_with_its_extremes_and_whole_again_when_narrowed(tmp_path):
    times = at("00:00") + np.arange(40_000) * np.timedelta64(1, "m")
    values = np.sin(np.arange(40_000)).round(3)
    values[[12_345, 23_456]] = -40, 30
    rows = (f"{time},{value}" for time, value in zip(times, values, strict=True))
    (tmp_path / "long.csv").write_text("\n".join(["time,H", *rows, ""]))
    _, (top, bottom) = plt.subplots(2, sharex=True)
    bp.plot_series(bp.read_series(tmp_path / "long.csv"), "H", ax=top)
    drawn = by_gid(top, "series").get_ydata()
    assert (len(drawn) < 12_000, drawn.min(), drawn.max()) == (True, -40, 30)
    bp.plot_timeseries(table(Phi60s1=0.1).select(start=at("00:00"), end=at("01:00")), P, ax=bottom)
    assert by_gid(top, "series").get_ydata().tolist() == values[:60].tolist()
