"""Means, medians and maxima in bins, under conditions and around epochs."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from format_writers import omni_text
from helpers import DAY, SMALL, T0, by_gid, colorbar_of, legend_of, table, write_nc

import biscef_plots as bp
from biscef_plots.simulation.receiver import NETWORK, TRUE_PHASE, biscef_bytes, simulate

TOLERANCE = {"mean": 1e-6, "max": 1e-6, "median": 0.015}


def rows_in(name):
    return list(csv.DictReader(Path(name).read_text("utf-8").splitlines()))


@pytest.mark.parametrize("how", TOLERANCE)
def test_each_aggregate_of_the_real_network_is_that_of_pandas(real, how):
    folder, names = real / "biscef/network", ["ROTI1Hz", "Elevation"]
    options = {"aggregate": how, "keep_noise": True, "min_elevation": 20}
    result = bp.statistics.climatology(
        bp.read_each(folder, variables=names), "ROTI1Hz", by="Elevation", **options
    )
    obs = bp.read(folder, variables=names).select(min_elevation=20)
    frame = pd.DataFrame({name: obs[name].astype(float) for name in names}).dropna()
    groups = frame.groupby(np.minimum(frame["Elevation"] // 5, 17))["ROTI1Hz"]
    np.testing.assert_array_equal(result.count, groups.size())
    np.testing.assert_allclose(result.to_columns()[how], groups.agg(how), rtol=TOLERANCE[how])
    if how == "median":
        np.testing.assert_allclose(result.q1, groups.quantile(0.25), rtol=0.015)
        np.testing.assert_allclose(result.q3, groups.quantile(0.75), rtol=0.015)


@pytest.mark.parametrize("how", TOLERANCE)
def test_a_noisy_clock_does_not_hide_the_simulated_storm(tmp_path, how):
    path = tmp_path / "a.nc"
    path.write_bytes(biscef_bytes(simulate("SIM1", NETWORK["SIM1"], clock=0.1, with_truth=True)))
    obs = bp.read(path)
    found, truth = (
        bp.statistics.climatology(obs, name, by="hour", aggregate=how).values[21]
        for name in ("Phi60s1", TRUE_PHASE)
    )
    assert found == pytest.approx(truth, rel=0.1)


def test_signed_values_have_a_median_and_a_diverging_scale():
    obs = table(Phi60s1=np.zeros(5)).with_variable("Wave", [-3, -1, -0.5, 0, 2], signed=True)
    result = bp.statistics.climatology(obs, "Wave", by="hour", aggregate="median")
    assert (result.q1[0], result.values[0], result.q3[0]) == (-1, -0.5, 0)
    norm = colorbar_of(bp.plot_climatology(obs, "Wave", by="hour-day", min_count=1)).norm
    assert norm.vmin == -norm.vmax


def test_the_error_of_a_mean_takes_days_as_units():
    values = np.array([0.1, 0.2, 0.3, 0.4, 0.9])
    obs = table(UNIXTime=T0 + 600 + DAY * np.arange(5), Phi60s1=values)
    result = bp.statistics.climatology(obs, by="hour", error_band=True)
    assert result.standard_error[0] == pytest.approx(values.std(ddof=1) / np.sqrt(5))
    with pytest.raises(ValueError, match="quartiles"):
        bp.statistics.climatology(obs, by="hour", aggregate="median", error_band=True)


def test_a_curve_of_medians_has_its_quartiles(station):
    ax = bp.plot_climatology(station, "AvgCN0s1", by="Elevation", aggregate="median")
    assert by_gid(ax, "error band")
    assert ("Between the quartiles" in legend_of(ax), ax.get_ylim()[0] > 20) == (True, True)


def test_colours_reach_the_highest_ordinary_cell():
    hours = np.repeat(np.arange(240), 100)
    above = np.tile(np.arange(100), 240) < np.where(hours == 50, 7, 2)
    obs = table(UNIXTime=T0 + 3600 * hours + np.tile(np.arange(100), 240), Phi60s1=0.1 + above)
    assert colorbar_of(bp.plot_occurrence(obs, keep_noise=True)).norm.vmax == 7


@pytest.mark.filterwarnings("ignore:.*the series has no Bz")
def test_each_condition_gets_a_curve_or_a_panel_and_its_count(run, day_files, network):
    Path("omni.dat").write_text(omni_text(range(24)))
    series = bp.read_series("omni.dat")
    middle = float(np.nanmedian(series["Bz"]))
    obs = network.select(remove_noise=True, min_elevation=20)
    bz = series.at("Bz", obs.time[np.isfinite(obs["Phi60s1"])])
    counts = np.sum(bz < middle), np.sum(bz >= middle)
    options = {"context": "omni.dat", "compare": [f"Bz < {middle}", f"Bz >= {middle}"]}
    for kind, by in (("occurrence", "hour"), ("climatology", "hour"), ("exceedance", None)):
        (ax,) = bp.figure(kind, day_files, by=by, **options).axes
        assert [text.split("(")[1] for text in legend_of(ax)[:2]] == [
            f"{n:,} records)" for n in counts
        ]
    options |= {"by": "azimuth-elevation", "elevation_cutoff": 20, "csv": "a.csv"}
    figure = bp.figure("climatology", day_files, **options)
    one, other = (ax.collections[0].norm for ax in figure.axes[:2])
    assert one is other
    totals = pd.read_csv("a.csv").groupby("panel", sort=False)["count"].sum()
    assert tuple(totals) == counts


def test_several_thresholds_share_one_panel_of_curves(station):
    (ax,) = bp.figure("occurrence", station, by="hour", threshold=[0.2, 0.4]).axes
    assert [text.split(" above ")[1] for text in legend_of(ax)] == ["0.2 rad", "0.4 rad"]


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-15T02:00\n# a comment\n2024-03-15 12:00\n",
        "Mar 15 2024 02:00\n2024-03-15,12:00\n",
        "Our storms\nonset;size\n2024-03-15 02:00;1,5\n2024-03-15 12:00;2\n",
        "variable,start,end\nS4s1,2024-03-15T12:00:00,x\nS4s1,2024-03-15T02:00:00,x\n",
    ],
)
def test_epoch_hours_run_from_the_nearest_moment(run, text):
    Path("epochs.txt").write_text(text)
    hours = np.array([1.5, 2.5, 6.5, 7.5, 11.5, 12.5])
    write_nc("a.nc", UNIXTime=T0 + 3600 * hours, Phi60s1=[0.1, 0.2, 0.3, 0.4, 0.3, 0.6])
    call = ["figure", "climatology", "a.nc", "--epochs", "epochs.txt", "--csv", "a.csv", *SMALL]
    assert run(*call, "--by", "EpochHours").status == 0
    means = {
        float(row["EpochHours_from"]): round(float(row["mean"]), 3) for row in rows_in("a.csv")
    }
    assert means == {-5: 0.4, -1: 0.2, 0: 0.4, 4: 0.3}
    run(*call, "--where", "EpochHours > 0", "--by", "day")
    assert rows_in("a.csv")[0]["count"] == "3"
    assert "use that in --where or --by" in run(*call).err
    assert "needs --epochs" in run("events", "a.nc", "--where", "EpochHours > 0").err


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weeks")
    for day in range(1, 25):
        records = simulate("SIM1", NETWORK["SIM1"], f"2024-03-{day:02d}T20:00", hours=3)
        (folder / f"{day:02d}.nc").write_bytes(biscef_bytes(records))
    return sorted(folder.iterdir())


@pytest.mark.parametrize("kind", ["keogram", "heatmap", "map", "climatology"])
def test_no_figure_of_cells_holds_all_records(weeks, kind, monkeypatch):
    monkeypatch.setattr("biscef_plots.archive.archive.Archive.table", None)
    assert "24" in bp.figure(kind, weeks, dpi=40).axes[0].get_title()


@pytest.mark.parametrize("how", TOLERANCE)
def test_a_keogram_of_many_files_has_the_cells_of_one_table(run, weeks, how):
    ax = bp.figure("keogram", weeks, aggregate=how, dpi=40).axes[0]
    edges = ax.collections[0].get_coordinates()[:, 0, 1]
    exact = bp.statistics.latitude_grid(bp.read(weeks), aggregate=how, edges=edges).values
    cells = ax.collections[0].get_array().filled(np.nan)
    np.testing.assert_allclose(cells, exact, rtol=TOLERANCE[how])


def test_a_heat_map_of_many_files_has_the_counts_of_one_table(run, weeks):
    ax = bp.figure("heatmap", weeks, limits=(0, 0.5), dpi=40).axes[0]
    obs = bp.read(weeks).select(min_elevation=5)
    exact = bp.statistics.time_histogram(obs, limits=(0, 0.5)).counts
    np.testing.assert_array_equal(ax.collections[0].get_array().filled(0), exact)
    assert f"{np.sum(obs['Phi60s1'] > 0.5):,} above 0.5 rad" in legend_of(ax)


def test_a_test_that_nothing_passes_leaves_the_other_curves_alone(station):
    figure = bp.figure(
        "climatology", station, by="hour", compare=["Latitude > 60", "Latitude > 99"]
    )
    (ax,) = figure.axes
    assert (len(legend_of(ax)), ax.get_ylabel()[:4], len(ax.texts)) == (1, "Mean", 0)
    assert "no record has Latitude > 99" in figure.get_supxlabel()


def test_tests_of_groups_get_a_panel_each_and_high_satellites_keep_the_cutoff(day_files):
    tests = ["Elevation > 50", "Azimuth < 180"]
    figure = bp.figure("occurrence", day_files, by="hour,receiver", compare=tests)
    assert (len(figure.axes), "≥ 20°" in figure.get_supxlabel()) == (2, True)
