"""Dip latitude, nights that stay whole, and the error of an occurrence."""

import csv
import datetime as dt
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import DAY, SMALL, T0, table, write_nc
from numpy.testing import assert_allclose, assert_array_equal

import biscef_plots as bp
from biscef_plots.physics.sun import sunsets

S4 = "S4s1"
PERU = (-12.0, -75.0)  # where solar time is five hours behind UTC
IN_PERU = {"ReceiverLatitude": PERU[0], "ReceiverLongitude": PERU[1]}


def overhead(position, date):
    time = np.datetime64(date, "s").astype(int)
    return table(position, UNIXTime=[time], Elevation=90.0, S4s1=0.1)


@pytest.mark.parametrize(
    ("position", "date", "expected"),
    [((-11.95, -76.87), "2024-12-05", -0.8), ((-22.12, -51.41), "2011-11-01", -15.5)],
)
def test_dip_latitude_above_jicamarca_and_presidente_prudente(position, date, expected):
    pytest.importorskip("ppigrf")
    assert_allclose(overhead(position, date)["DipLatitude"], expected, atol=0.06)


def test_interpolated_dip_latitude_is_that_of_the_model_all_round_the_globe():
    ppigrf = pytest.importorskip("ppigrf")
    for latitude, longitude in [(3.3, 179.5), (-7.1, -179.3), (14.9, 101.1), (69.5, 18.9)]:
        east, north, up = ppigrf.igrf(longitude, latitude, 350, dt.datetime(2018, 7, 1))
        inclination = np.arctan2(-up, np.hypot(east, north))
        expected = np.degrees(np.arctan(np.tan(inclination) / 2))
        found = overhead((latitude, longitude), "2018-07-01")["DipLatitude"]
        assert_allclose(found, expected, atol=0.05)


def test_aacgm_at_the_equator_is_refused_and_points_to_dip_latitude():
    pytest.importorskip("aacgmv2")
    with pytest.raises(bp.DataError, match="use dip latitude"):
        bp.statistics.occurrence(table(PERU, S4s1=0.1), S4, by="MLAT")
    assert np.isfinite(table((69, 19), S4s1=0.1)["MLAT"]).all()  # a warning would be an error


def test_sunset_at_the_equinox_is_later_at_the_shell_by_the_dip_of_its_horizon():
    date = np.array(["2024-03-20"], "datetime64[D]")
    ground, shell = (sunsets(date, 0, 0, height)[0] for height in (0, 350))
    # The Sun is 7.4 minutes slow on that day, and sinks a degree in four minutes.
    assert abs(ground - np.datetime64("2024-03-20T18:07")) < np.timedelta64(5, "m")
    later = 4 * np.degrees(np.arccos(6371 / 6721))
    assert (shell - ground) / np.timedelta64(1, "m") == pytest.approx(later, abs=4)


def night(day=0, disturbed=(), level=0.9, hours=(12, 36), ahead=-5):
    """Columns of three satellites, from and to these local hours. `disturbed` holds minutes."""
    minutes = np.repeat(np.arange(60 * hours[0], 60 * hours[1]), 3)
    return {
        "UNIXTime": T0 + day * DAY + 60 * (minutes - 60 * ahead) + 30,
        "SVID": np.tile([1, 2, 3], len(minutes) // 3),
        S4: np.where(np.isin(minutes, disturbed), level, 0.05),
    }


ACROSS_MIDNIGHT = range(23 * 60 + 30, 24 * 60 + 20)
WEEK = [
    night(0, ACROSS_MIDNIGHT),
    night(1),
    night(2, range(1200, 1230), level=0.4),
    night(4, hours=(12, 23)),
    night(5, range(1200, 1210), level=0.6, hours=(19, 21)),
]


def test_each_night_has_a_row_and_one_with_too_little_data_is_not_quiet():
    found = bp.statistics.nights([table(PERU, **each) for each in WEEK[::-1]], S4)
    assert found.night.astype(str).tolist() == [f"2024-03-{day}" for day in range(15, 21)]
    assert found.level.tolist() == ["severe", "quiet", "weak", "unknown", "unknown", "moderate"]
    assert (found.onset[0], found.end[0]) == (
        np.datetime64("2024-03-15T23:30"),
        np.datetime64("2024-03-16T00:20"),
    )
    assert found.disturbed_minutes.tolist() == [50, 0, 0, 0, 0, 10]
    assert found.minutes_with_data.tolist() == [1440, 1440, 1440, 0, 660, 120]
    assert_allclose(found.peak, [0.9, 0.05, 0.4, np.nan, 0.05, 0.6])
    assert found.disturbed_percent == 50
    # The Sun sets at 18:11 on the ground, and 76 minutes later at 350 km.
    assert found.onset_after_sunset[0] == pytest.approx(23.5 * 60 - (18 * 60 + 11 + 76), abs=4)


def test_a_night_is_the_same_when_its_files_are_cut_at_midnight_utc():
    whole = table(PERU, **night(0, range(18 * 60 + 50, 19 * 60 + 10)))
    halves = [whole.select(end="2024-03-16"), whole.select(start="2024-03-16")]
    expected, found = (bp.statistics.nights(each, S4).to_columns() for each in (whole, halves))
    assert found["disturbed_minutes"].tolist() == [20]
    for name, values in expected.items():
        assert_array_equal(found[name], values)


def test_nights_need_a_position():
    with pytest.raises(bp.DataError, match="local nights need the position of TEST"):
        bp.statistics.nights(table(None, **night()), S4)


def test_the_command_lists_nights_and_ends_with_their_share(run):
    files = [write_nc(f"{n}.nc", IN_PERU, **each) for n, each in enumerate(WEEK)]
    result = run("events", files, "--nights")
    assert result.out.splitlines()[-1] == (
        "2 of 4 nights (50 %) were disturbed, not counting 2 with too little data."
    )
    result = run("events", files, "--nights", "--json", "--csv", "nights.csv")
    rows = list(csv.DictReader(Path("nights.csv").read_text().splitlines()))
    assert [rows[0]["onset"], rows[1]["onset"], rows[3]["peak"]] == ["2024-03-15T23:30:00", "", ""]
    assert [row["onset"] for row in json.loads(result.out)][:2] == ["2024-03-15T23:30:00", None]


def test_events_in_local_time(run):
    result = run("events", write_nc("a.nc", IN_PERU, **WEEK[0]), "--local-time")
    assert "Start (local solar)" in result.out
    assert "2024-03-15 23:30" in result.out


def test_a_day_that_starts_at_noon_keeps_a_night_in_one_column():
    obs = table(PERU, **night(0, ACROSS_MIDNIGHT), Elevation=90.0)

    def disturbed_days(**options):
        found = bp.statistics.occurrence(obs, S4, local_time=True, **options)
        return set(found.bins["day_from"][found.above > 0].astype("datetime64[D]").astype(str))

    assert disturbed_days() == {"2024-03-15", "2024-03-16"}
    assert disturbed_days(day_start=12) == {"2024-03-15"}


def days_with(above, total):
    """A table for each day, with so many measurements, and so many of them above 0.3."""
    for day, (k, n) in enumerate(zip(above, total, strict=True)):
        values = np.where(np.arange(n) < k, 0.9, 0.1)
        yield table(PERU, UNIXTime=T0 + day * DAY + 43_200 + np.arange(n), S4s1=values)


def test_the_standard_error_takes_days_as_its_units():
    k, n = np.array([0, 10, 0, 30, 2, 0]), np.array([100, 50, 80, 100, 20, 50])
    found = bp.statistics.occurrence(days_with(k, n), S4, by="Elevation", error_band=True)
    expected = np.sqrt(6 / 5 * np.sum((k - k.sum() / n.sum() * n) ** 2)) / n.sum()
    columns = found.to_columns()
    assert columns["days"].tolist() == [6]
    assert_allclose(columns["standard_error"], 100 * expected)


def test_a_day_in_two_tables_is_one_unit_and_four_days_give_no_error():
    tables = list(days_with([1, 2, 3, 4], [9] * 4))
    halves = [each.take(np.arange(9) % 2 == n) for n in (0, 1) for each in tables]
    found = bp.statistics.occurrence(halves, S4, by="Elevation", error_band=True).to_columns()
    assert found["days"].tolist() == [4]
    assert np.isnan(found["standard_error"]).all()


def test_bin_width_sets_the_bins(run):
    path = write_nc("a.nc", Elevation=[21.0, 24.0, 26.0], S4s1=[0.5, 0.1, 0.1])
    options = ["--by", "Elevation", "--bin-width", "Elevation=2.5", "--min-count", 1]
    assert run("figure", "occurrence", path, options, "-o", "a.png", "--csv", "a.csv").status == 0
    rows = csv.DictReader(Path("a.csv").read_text().splitlines())
    found = [(row["Elevation_from"], row["Elevation_to"], row["above"]) for row in rows]
    assert found == [("20.0", "22.5", "1"), ("22.5", "25.0", "0"), ("25.0", "27.5", "0")]


@pytest.mark.parametrize(
    "command",
    [
        "figure occurrence -o a.png",
        "figure exceedance -o a.png",
        "figure timeseries -o a.png",
        "figure keogram -o a.png",
        "figure map -o a.png",
        "figure joint --against Elevation -o a.png",
        "events --threshold 0.3",
    ],
)
def test_without_sigma_phi_a_command_takes_s4(run, command):
    path = write_nc("a.nc", IN_PERU, **night(0, ACROSS_MIDNIGHT, hours=(23, 25)))
    result = run(*command.split(), path, SMALL if "figure" in command else [])
    assert (result.status, result.err) == (0, "")
    assert run(*command.split(), path, "--variable", "Phi60s1", SMALL).status == 1


def test_a_site_with_a_threshold_alone_takes_s4_near_the_equator(blind):
    only_s4 = write_nc("a.nc", IN_PERU | {"ReceiverCode": "AMPL"}, S4s1=[0.1, 0.5])
    both = write_nc("b.nc", IN_PERU | {"ReceiverCode": "BOTH"}, S4s1=[0.1, 0.5], Phi60s1=0.1)
    assert blind(only_s4, both, "--threshold", 0.4).status == 0
    rows = csv.DictReader(Path("site/summary.csv").read_text().splitlines())
    assert [(row["variable"], row["threshold"]) for row in rows] == [
        (S4, "0.4"),
        (S4, "0.4"),
    ]


def test_a_night_at_the_date_line_stays_one_night():
    columns = night(0, range(22 * 60, 23 * 60), ahead=12)
    obs = table((-17, 179.5), **columns, Azimuth=np.resize([90.0, 270.0], len(columns["SVID"])))
    assert obs["Longitude"].min() < 0 < obs["Longitude"].max()
    found = bp.statistics.occurrence(obs, S4, local_time=True, day_start=12)
    assert set(found.bins["day_from"][found.above > 0].astype(str)) == {"2024-03-15"}


def test_the_edge_of_the_data_is_no_onset(run):
    columns = night(0, range(22 * 60, 22 * 60 + 30), hours=(22, 27))
    found = bp.statistics.nights(table(PERU, **columns), S4)
    assert (found.onset_is_seen[0], found.end_is_seen[0]) == (False, True)
    assert np.isnan(found.onset_after_sunset[0])
    assert "<22:00  22:30" in run("events", write_nc("a.nc", IN_PERU, **columns), "--nights").out


def test_nights_with_a_threshold_alone_say_whom_they_leave_out(run):
    only_s4 = write_nc("a.nc", IN_PERU | {"ReceiverCode": "AMPL"}, **WEEK[0])
    result = run("events", only_s4, write_nc("b.nc", Phi60s1=0.1), "--nights", "--threshold", 0.3)
    assert "left out 2 receiver-days without Phi60s1, such as a.nc" in result.err
    assert "Only Phi60s1 was searched" in result.out


def test_with_a_day_start_the_days_of_an_error_are_local_for_any_bins():
    in_asia = [table((5, 120), **night(day, ahead=8, hours=(18, 26))) for day in range(5)]
    found = bp.statistics.occurrence(in_asia, S4, by="Elevation", error_band=True, day_start=12)
    assert found.days.tolist() == [5]
