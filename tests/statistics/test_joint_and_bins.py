"""One variable against another, and occurrence by any variable."""

import csv
from pathlib import Path

import numpy as np
import pytest
from format_writers import omni_text
from helpers import DAY, SMALL, T0, by_gid, colorbar_of, legend_of, table, texts_of, write_nc
from numpy.testing import assert_allclose

import biscef_plots as bp

P = "Phi60s1"


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


@pytest.mark.parametrize(("size", "tolerance"), [(500, 1e-9), (20_000, 0.011)])
@pytest.mark.parametrize("pieces", [1, 7])
def test_the_numbers_are_numpys_however_the_records_are_cut(size, tolerance, pieces):
    random = np.random.default_rng(0)
    x = 1e4 + 30 * random.normal(size=size)
    y = 5 + (x - 1e4) / 50 + random.normal(size=size) / 2
    obs = table(Own=x, ROTI1Hz=np.where(np.arange(size) % 10, y, np.nan))
    parts = (obs.take(rows) for rows in np.array_split(np.argsort(x), pieces))
    result = bp.statistics.joint(parts, "ROTI1Hz", against="Own")
    x, y = (each[np.isfinite(obs["ROTI1Hz"])] for each in (x, y))
    assert (result.count, result.total.sum()) == (len(x), len(x))
    assert result.correlation == pytest.approx(np.corrcoef(x, y)[0, 1], abs=1e-9)
    assert 8 <= len(result.total) <= 30
    for low, high, *quartiles in zip(
        result.bin_from, result.bin_to, result.q1, result.median, result.q3, strict=True
    ):
        assert_allclose(
            quartiles, np.percentile(y[(x >= low) & (x < high)], [25, 50, 75]), atol=tolerance
        )


def test_a_constant_has_no_correlation_and_no_pair_is_no_error():
    obs = table(Phi60s1=[0.1, 0.2, 0.3], S4s1=np.nan, Elevation=33.3)
    assert np.isnan(bp.statistics.joint(obs, P, against="Elevation").correlation)
    assert texts_of(bp.plot_joint(obs, P, against="S4s1")) == ["No data"]
    with pytest.raises(ValueError, match="Kp, which is no variable"):
        bp.statistics.joint(obs, P, against="Kp")


def test_two_signals_get_the_lines_of_the_ionosphere_and_a_clock():
    obs = table(Phi60s1=[0.1, 0.2, 0.3], Phi60s2=[0.13, 0.26, 0.39])
    ax = bp.plot_joint(obs, "Phi60s2", against=P)
    slopes = {line.get_label(): line.get_ydata()[1] / line.get_xdata()[1] for line in ax.lines}
    assert slopes == pytest.approx({"Ionosphere": 154 / 120, "Clock": 120 / 154})
    assert texts_of(ax) == ["3 records, r = 1.00"]
    free = obs.select(remove_noise=True)
    assert "Circular comparison" in texts_of(bp.plot_joint(free, "Phi60s2", against=P))
    assert "Circular comparison" in texts_of(bp.plot_occurrence(free, "Phi60s2", by=P))
    assert "Circular" in texts_of(bp.plot_exceedance(free, P, by="signal"))[0]


def test_each_signals_curve_has_its_name_and_count():
    ax = bp.plot_exceedance(table(S4s1=0.2, S4s2=[0.3, np.nan, np.nan]), "S4s1", by="signal")
    assert legend_of(ax) == ["Signal 1 (L1): 3 records", "Signal 2 (L2): 1 record"]


def test_occurrence_by_one_variable_is_a_curve_and_by_two_a_grid():
    obs = table(Phi60s1=[0.1, 0.5, 0.5, 0.1], Elevation=[20, 24.9, 25, 90])
    columns = bp.statistics.occurrence(obs, P, by="elevation").to_columns()
    assert [columns[name].tolist() for name in ("Elevation_from", "percent")] == [
        [20, 25, 85],
        [50, 100, 0],
    ]
    curve = by_gid(bp.plot_occurrence(obs, P, by="Elevation", min_count=1), "occurrence")
    assert_allclose(curve.get_xydata(), [[22.5, 50], [27.5, 100], [np.nan] * 2, [87.5, 0]])
    grid = bp.statistics.occurrence(obs, P, by="LocalTime,month").to_columns()
    assert (str(grid["month_from"][0]), grid["LocalTime_to"][0] - grid["LocalTime_from"][0]) == (
        "2024-03",
        0.5,
    )


@pytest.mark.parametrize(
    "by", ["Nothing", "day,month", "Elevation,Elevation", "a,b,c", "map,hour", ""]
)
def test_senseless_bins_are_refused(run, by):
    assert (
        run("figure", "occurrence", write_nc("a.nc", Phi60s1=0.1), "--by", by, "-o", "a.png").status
        == 2
    )


def test_a_series_can_be_binned_by_and_set_against(run):
    Path("omni").write_text(omni_text(range(24)))
    write_nc("a.nc", UNIXTime=T0 + 3600 * np.arange(1, 7), Phi60s1=[0.1, 0.1, 0.1, 0.5, 0.5, 0.5])
    common = ["a.nc", "--context", "omni", "--csv", "a.csv", "-o", "a.png", *SMALL]
    assert run("figure", "occurrence", common, "--by", "Kp").err == ""
    middles = [(float(row["Kp_from"]) + float(row["Kp_to"])) / 2 for row in rows_of("a.csv")]
    assert middles == pytest.approx([0, 1 / 3, 2 / 3])
    assert [row["above"] for row in rows_of("a.csv")] == ["0", "2", "1"]
    assert run("figure", "joint", common, "--against", "Kp", "--panels", "receiver").err == ""
    assert [row["median"] for row in rows_of("a.csv")] == ["0.1", "0.5", "0.5"]


def test_a_title_counts_the_days_that_have_data_and_a_loss_of_lock_is_no_level():
    tables = [
        table(UNIXTime=T0 + day * DAY + 60 * np.arange(1440), lockts1=9.0) for day in (0, 1, 49)
    ]
    ax = bp.plot_occurrence(tables, "LockLoss1")
    assert "3 days from 2024-03-15 to 2024-05-03" in " ".join(ax.get_title().split())
    assert colorbar_of(ax).ax.get_ylabel() == "Denoised loss of lock, signal 1 (% of records)"
    assert "days" not in bp.plot_occurrence(tables[:2], "LockLoss1").get_title()


@pytest.mark.parametrize("size", [500, 20_000])
def test_the_median_stays_on_records_that_crowd_one_end_of_a_bin(size):
    x = np.random.default_rng(0).exponential(0.01, size) + np.arange(size) % 50 // 49 * 2
    ax = bp.plot_joint(table(Phi60s1=x, ROTI1Hz=10 * x), "ROTI1Hz", against=P)
    across, up = by_gid(ax, "median").get_xydata()[0]
    assert up == pytest.approx(10 * across, abs=0.06)


def test_no_correlation_is_stated_against_a_cycle():
    obs = table(Phi60s1=[0.1, 0.2, 0.3], Azimuth=[10, 20, 30], Elevation=[10, 20, 30])
    assert legend_of(bp.plot_joint(obs, P, against="Elevation")) == ["3 records, r = 1.00"]
    assert legend_of(bp.plot_joint(obs, P, against="Azimuth")) == ["2 records"]


def test_a_thin_bin_above_the_axis_is_an_arrow():
    obs = table(Phi60s1=[0.5, *[0.1] * 19, 0.5], Elevation=[*[22] * 20, 52])
    ax = bp.plot_occurrence(obs, P, by="Elevation")
    assert by_gid(ax, "thin").get_xdata().tolist() == []
    assert by_gid(ax, "thin and beyond").get_xdata().tolist() == [52.5]


@pytest.mark.parametrize("by", ["receiver", "satellite", "time --minutes-per-plot 2"])
def test_panels_are_counted_file_by_file_in_the_same_bins(run, monkeypatch, by):
    monkeypatch.delattr("biscef_plots.archive.archive.Archive.table")
    for name, code, latitude, minute, own in (
        ("a", "SOUT", 50.0, 0, [1, 2]),
        ("b", "NORT", 70.0, 2, [1, 900]),
        ("c", "SOUT", 50.0, 6, [1, 2]),
    ):
        write_nc(
            f"{name}.nc",
            {"ReceiverCode": code, "ReceiverLatitude": latitude},
            UNIXTime=T0 + 60 * (minute + np.arange(2)),
            SVID=[3, 1],
            Phi60s1=[0.1, 0.5],
            Own=np.array(own, float),
        )
    call = ["occurrence", "*.nc", "--by", "Own", "--panels", *by.split(), *SMALL]
    assert run("figure", call, "--csv", "a.csv", "-o", "a.png").err == ""
    rows = rows_of("a.csv")
    expected = {
        "receiver": [("NORT", "1"), ("NORT", "1"), ("SOUT", "4")],
        "satellite": [("G01", "2"), ("G01", "1"), ("G03", "3")],
        "time": [("00:00–00:02", "2"), *[("00:02–00:04", "1")] * 2, ("00:06–00:08", "2")],
    }
    assert [(row["panel"], row["measurements"]) for row in rows] == expected[by.split()[0]]
    assert len({float(row["Own_to"]) - float(row["Own_from"]) for row in rows}) == 1


def test_two_sites_of_one_code_get_a_panel_each(run):
    for day, longitude in enumerate([10.0, 40.0, 10.01]):
        time = T0 + day * DAY + 60 * np.arange(2)
        write_nc(f"{day}.nc", {"ReceiverLongitude": longitude}, UNIXTime=time, Phi60s1=0.1)
    call = ["occurrence", "*.nc", "--by", "Elevation", "--panels", "receiver", *SMALL]
    assert run("figure", call, "--csv", "a.csv", "-o", "a.png").told("shared_code", code="TEST")
    assert [row["measurements"] for row in rows_of("a.csv")] == ["4", "2"]
