"""With no option, every interface gives the same answer, and no noise passes for the ionosphere."""

import csv
import itertools
import json
import os
from pathlib import Path

import numpy as np
import pytest
from format_writers import ismr_text
from helpers import SMALL, T0, legend_of, storm, summary, table, warned, write_nc
from numpy.testing import assert_allclose, assert_array_equal

import biscef_plots as bp
from biscef_plots.base.choices import VIEWS
from biscef_plots.base.kinds import KINDS
from biscef_plots.simulation.receiver import NETWORK, biscef_bytes, simulate

OF_IONOSPHERE = ["map", "keogram", "occurrence", "climatology", "exceedance", "joint"]
OF_RECEIVER = ["timeseries", "boxes", "heatmap", "sky", "satellites", "overview"]


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    """A quiet morning of two receivers. SIM4's clock adds 0.3 rad."""
    folder = tmp_path_factory.mktemp("calm")
    for code in ("SIM1", "SIM4"):
        records = simulate(code, NETWORK[code], "2024-03-15T08:00", hours=3)
        (folder / f"{code}.nc").write_bytes(biscef_bytes(records))
    return folder


def footer_of(figure):
    return " ".join(figure.get_supxlabel().split())


def drawn_values(figure):
    """All numbers that the first panel draws as dots, cells or curves."""
    ax = figure.axes[0]
    found = [each.get_array() for each in (*ax.collections, *ax.images)]
    found += [line.get_ydata() for line in ax.lines if not ax.images]
    flat = [
        np.ma.filled(np.ma.ravel(each).astype(float), np.nan) for each in found if each is not None
    ]
    values = np.concatenate([[], *flat])
    return np.sort(values[np.isfinite(values)])


def rows_in(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_every_kind_of_figure_of_records_has_a_view():
    of_records = {name for name, kind in KINDS.items() if "filters" in kind.options}
    assert of_records == set(OF_IONOSPHERE + OF_RECEIVER) <= VIEWS.keys()


@pytest.mark.parametrize("kind", OF_IONOSPHERE)
def test_a_view_of_the_ionosphere_is_calm_and_the_same_in_both_interfaces(run, figures, calm, kind):
    words, options = [], {}
    if kind == "joint":
        words, options = ["--against", "Azimuth"], {"against": "Azimuth"}
    result = run("figure", kind, calm, *words, "-o", "f.png", SMALL)
    assert (result.status, result.err) == (0, "")
    own = getattr(bp, KINDS[kind].plot_name)(bp.read(calm), **options).figure
    assert footer_of(own).startswith("noise removed · elevation ≥ 20°")
    assert footer_of(figures[0]).startswith("noise removed · elevation ≥ 20°")
    if kind != "map":  # whose cells are painted into pixels, of which the figures differ in number
        assert len(drawn_values(own)) > 1
        assert_allclose(drawn_values(figures[0]), drawn_values(own), rtol=1e-6)
    if kind in ("map", "keogram"):
        assert max(drawn_values(own).max(), drawn_values(figures[0]).max()) < 0.25


@pytest.mark.parametrize("kind", OF_RECEIVER)
def test_a_view_of_the_receiver_is_as_measured_in_both_interfaces(run, figures, calm, kind):
    result = run("figure", kind, calm / "SIM4.nc", "-R", "-o", "f.png", SMALL)
    assert (result.status, result.err) == (0, "")
    made = getattr(bp, KINDS[kind].plot_name)(bp.read(calm / "SIM4.nc").select(constellations="R"))
    assert footer_of(figures[0]).startswith("as measured · elevation ≥ 5°")
    assert footer_of(made.figure).startswith("as measured · no elevation mask")
    assert "a noisy clock at SIM4" in footer_of(figures[0])
    assert "a noisy clock at SIM4" in footer_of(made.figure)
    for figure in (figures[0], made.figure) if kind not in ("sky", "satellites") else ():
        ax = next(each for each in figure.axes if each.lines and each.get_legend())
        (clock,) = [line for line in ax.lines if line.get_gid() == "clock"]
        assert np.nanmedian(clock.get_ydata()) == pytest.approx(0.3, abs=0.03)
        assert "Noise of SIM4's clock" in legend_of(ax)


def test_a_quiet_clock_gets_no_curve_and_a_lower_frequency_a_lower_one(calm):
    assert not bp.plot_boxes(bp.read(calm / "SIM1.nc")).lines
    gps = bp.read(calm / "SIM4.nc").select(constellations="G")
    first, second = (
        bp.plot_boxes(gps, name).lines[0].get_ydata() for name in ("Phi60s1", "Phi60s2")
    )
    assert_allclose(second, first * 1227.6 / 1575.42, rtol=1e-4)


def test_the_command_python_and_the_site_count_alike(run, blind, calm):
    run("figure", "occurrence", calm, "--by", "hour", "--csv", "o.csv", "-o", "o.png", SMALL)
    blind(calm)
    counts = bp.statistics.occurrence(bp.read_each(calm), by="hour")
    for rows, above in ((rows_in("o.csv"), "above"), (summary().values(), "above_threshold")):
        assert sum(int(row["measurements"]) for row in rows) == counts.total.sum()
        assert sum(int(row[above]) for row in rows) == counts.above.sum()
    assert counts.above.sum() < 0.01 * counts.total.sum()
    assert float(summary()["2024-03-15", "SIM4"]["measured_activity_percent"]) > 70
    assert summary()["2024-03-15", "SIM4"]["selection"] == "noise removed, elevation ≥ 20°"


@pytest.mark.parametrize(
    ("words", "start"),
    [
        (["occurrence", "--by", "Elevation"], "noise removed · elevation ≥ 5°"),
        (["exceedance", "--by", "elevation"], "noise removed · elevation ≥ 5°"),
        (["keogram", "--where", "Elevation < 15"], "noise removed · elevation ≥ 5°"),
        (["keogram", "--where", "Elevation < 80"], "noise removed · elevation ≥ 20°"),
        (
            ["map", "--variable", "Phi60s1", "--variable", "Phi60s2"],
            "noise removed · elevation ≥ 20°",
        ),
        (["exceedance", "--by", "signal"], "as measured · elevation ≥ 5°"),
        (["joint", "--against", "Phi60s2"], "as measured · elevation ≥ 5°"),
        (["keogram", "--keep-noise", "--elevation-cutoff", 10], "as measured · elevation ≥ 10°"),
        (["keogram", "--variable", "AvgCN0s1"], "elevation ≥ 20°"),
    ],
)
def test_the_exceptions_and_the_users_choices(run, figures, calm, words, start):
    assert run("figure", words[0], calm, words[1:], "-o", "f.png", SMALL).status == 0
    assert footer_of(figures[0]).startswith(start)


def test_a_tables_own_cutoff_is_the_users_choice(calm):
    obs = bp.read(calm)
    counted = bp.statistics.occurrence(obs.select(min_elevation=10), keep_noise=True).total.sum()
    assert counted == np.count_nonzero((obs["Elevation"] >= 10) & np.isfinite(obs["Phi60s1"]))


def test_panels_share_the_defaults_of_their_plot(calm):
    figure = bp.plot_panels(bp.plot_keogram, bp.read(calm))
    assert footer_of(figure).startswith("noise removed · elevation ≥ 20°")


def test_the_order_of_select_calls_changes_nothing(calm):
    obs = bp.read(calm / "SIM4.nc")
    steps = [
        {"constellations": "R"},
        {"remove_noise": True},
        {"vertical": True},
        {"where": "Phi60s1 < 0.1"},
        {"min_lock_time": 600},
    ]
    at_once = obs.select(**{key: value for step in steps for key, value in step.items()})
    assert len(at_once) > 100
    for order in itertools.permutations(steps):
        result = obs
        for step in order:
            result = result.select(**step)
        assert str(result.selection) == str(at_once.selection)
        assert_array_equal(result["Phi60s1"], at_once["Phi60s1"])


def test_rows_that_were_taken_and_variables_that_were_added_stay(calm):
    obs = bp.read(calm / "SIM4.nc")
    rows = np.flatnonzero(obs.constellation == "R")[::-3]
    result = obs[rows].with_variable("Row", rows, unit="m").select(remove_noise=True)
    assert_array_equal(result["Row"], rows)
    assert_array_equal(result["Phi60s1"], obs.select(remove_noise=True)["Phi60s1"][rows])
    assert result.units["Row"] == "m"


def test_read_each_finds_the_clock_in_the_days_other_files(calm, tmp_path):
    obs = bp.read(calm / "SIM4.nc")
    for letter in "GR":
        own = obs[obs.constellation == letter]
        columns = {name: own[name] for name in ("UNIXTime", "SVID", "Elevation", "Phi60s1")}
        second = {"Phi60s2": own["Phi60s2"]} if letter == "G" else {}
        write_nc(tmp_path / f"{letter}.nc", **columns, **second)
    assert len(bp.statistics.events(bp.read_each(tmp_path), threshold=0.3, keep_noise=True))
    assert not len(bp.statistics.events(bp.read_each(tmp_path), threshold=0.3))


@pytest.mark.parametrize(
    ("latitude", "columns", "expected"),
    [
        (60.0, {"Phi60s1": 0.6, "S4s1": 0.6}, "Phi60s1"),
        (-10.0, {"Phi60s1": 0.6, "S4s1": 0.6}, "S4s1"),
        (None, {"Phi60s1": 0.1, "S4s1": 0.6}, "S4s1"),
        (60.0, {"Phi60s1": 0.0, "S4s1": 0.6}, "S4s1"),
        (60.0, {"Phi60s1": 0.0, "ROTI": 0.6}, "ROTI"),
    ],
)
def test_all_interfaces_choose_one_variable(run, blind, latitude, columns, expected):
    write_nc("a.nc", {"ReceiverLatitude": latitude}, **storm(range(10), **columns))
    run("figure", "occurrence", "a.nc", "--csv", "o.csv", "-o", "o.png", SMALL)
    (event,) = json.loads(run("events", "a.nc", "--threshold", 0.5, "--json").out)
    blind("a.nc", "--threshold", 0.5)
    obs = bp.read("a.nc")
    assert {
        rows_in("o.csv")[0]["variable"],
        event["variable"],
        summary()["2024-03-15", "TEST"]["variable"],
        bp.statistics.occurrence(obs).caption.variable.name,
        *bp.statistics.events(obs, threshold=0.5).variable,
    } == {expected}


def test_an_input_without_any_index_needs_a_variable(run):
    result = run("figure", "keogram", write_nc("a.nc", AvgCN0s1=40.0), "-o", "k.png")
    assert (result.status, "it has AvgCN0s1, Azimuth" in result.err) == (1, True)


@pytest.mark.parametrize(
    "command",
    [
        ["figure", "map", "-o", "m.png"],
        ["figure", "occurrence", "-o", "o.png"],
        ["map"],
        ["events"],
    ],
)
def test_it_is_an_error_if_the_removal_of_noise_leaves_nothing(run, command):
    write_nc("a.nc", SVID=123, Phi60s1=0.6)
    result = run(*command, "a.nc")
    assert result.status == 1
    assert "TEST: " in result.err
    assert "--keep-noise" in result.err
    assert run(*command, "a.nc", "--keep-noise").status == 0


def test_python_does_not_pass_missing_values_for_a_quiet_sky():
    with pytest.raises(bp.DataError, match=r"TEST: .*keep_noise"):
        bp.plot_keogram(table(SVID=123, Phi60s1=0.6))
    with pytest.raises(bp.DataError, match="the highest elevation is 12"):
        bp.statistics.events(table(Elevation=12.0, Phi60s1=0.6))
    unknown = table(Elevation=None, Phi60s1=[0.6] * 3)
    assert bp.statistics.occurrence(unknown, min_elevation=-1).above.sum() == 3


def test_more_than_two_hours_are_mapped_as_means_but_not_by_the_original_script(run, figures, calm):
    obs = bp.read(calm)
    has_dots = lambda ax: any(each.get_gid() == "measurements" for each in ax.collections)  # noqa: E731
    assert not has_dots(bp.plot_map(obs))
    assert has_dots(bp.plot_map(obs, aggregate="none"))
    assert has_dots(bp.plot_map(obs.select(end="2024-03-15T10:00")))
    run("figure", "map", calm, "-o", "m.png", SMALL)
    run("MakeMapPlots", calm, "--minutesPerPlot", 0, "--format", "svg", SMALL)
    assert [has_dots(figure.axes[0]) for figure in figures] == [False, True]
    assert footer_of(figures[1]).startswith("noise removed · elevation ≥ 5°")


def test_a_lock_time_that_has_stopped_counting_passes():
    lock_times = [254.0, 254, 254, 14, 74, 134, 194, 254, 254, 5, 5]
    obs = table(Phi60s1=0.1, lockts1=lock_times)
    passed = np.isfinite(obs.select(min_lock_time=300)["Phi60s1"])
    assert np.flatnonzero(passed).tolist() == [0, 1, 2, 8]
    last = obs.select(start="2024-03-15T00:08", end="2024-03-15T00:09", min_lock_time=300)
    assert last["Phi60s1"].tolist() == [0.1]


@pytest.mark.parametrize("newer", ["a.nc", "a_v2.nc"])
def test_of_two_files_that_differ_the_newer_wins(blind, newer):
    for name in ("a.nc", "a_v2.nc"):
        write_nc(name, Phi60s1=[0.6 if name == newer else 0.1] * 3)
        os.utime(name, (T0, T0 + 9000 + (name == newer)))
    with pytest.warns(bp.DataWarning, match=f"also in {newer}"):
        assert bp.read("*.nc")["Phi60s1"].tolist() == [0.6] * 3
    blind("*.nc")
    assert summary()["2024-03-15", "TEST"]["above_threshold"] == "3"


def test_of_two_series_in_a_pattern_the_newer_wins(tmp_path):
    for age, name in enumerate(("ae_v2.csv", "ae.csv")):
        (tmp_path / name).write_text(f"time,AE\n2024-03-15T00:00,{age}\n2024-03-15T01:00,{age}\n")
        os.utime(tmp_path / name, (T0, T0 - age))
    with warned("conflict"):
        assert bp.read_series(tmp_path / "*.csv").at("AE", "2024-03-15T00:30") == 0


@pytest.mark.parametrize(("unit", "value"), [("degrees", 28.6479), ("cycles", 0.0795775)])
def test_sigma_phi_in_another_unit_is_converted(tmp_path, unit, value):
    obs = bp.read(write_nc(tmp_path / "a.nc", units={"Phi60s1": unit}, Phi60s1=value))
    assert obs.units["Phi60s1"] == "rad"
    assert_allclose(obs["Phi60s1"], 0.5, rtol=1e-5)


def test_events_claims_no_removal_of_noise_from_one_frequency(run):
    write_nc("a.nc", **storm(range(10), Phi60s1=None, S4s1=0.9))
    for words in ([], ["--nights"]):
        text = run("events", "a.nc", words).out
        assert "noise removed" not in text
        assert "At TEST, the noise of S4s1 could not be removed" in text


def test_an_events_place_is_the_pierce_point_of_its_peak():
    peaked = np.tile([0.6, 0.5, 0.1], 10)
    peaked[[12, 13]] = 1.2, 0.9
    columns = storm(range(10), Phi60s1=peaked, Azimuth=12.0 * np.arange(30))
    obs = table(**columns)
    found = bp.statistics.events(obs).to_columns()
    assert "severity" not in found
    place = found["latitude"][0], found["longitude"][0]
    assert place == pytest.approx((obs["Latitude"][13], obs["Longitude"][13]), abs=0.006)


def test_the_faroes_are_calm_and_the_storm_in_the_north_is_there(real):
    obs = bp.read(real / "biscef/network")
    counts = bp.statistics.occurrence(obs)
    assert (counts.above.sum(), counts.total.sum()) == (6087, 248_877)
    glonass = obs.select(receivers="FAR2").select(constellations="R")
    assert not len(bp.statistics.events(glonass, "Phi60s1"))
    assert np.count_nonzero(glonass.select(remove_noise=True)["Phi60s1"] > 0.25) == 138
    storm_time = obs.select(start="2023-01-14T20:50", end="2023-01-14T20:55")
    south, north = bp.statistics.interpolate(storm_time, "Phi60s1", [62, 74], [-7, 19])
    assert (south < 0.1, north > 0.25) == (True, True)


def test_norways_uncalibrated_tec_says_that_it_is_upside_down(run, figures, real):
    path = real / "biscef/network/NORTRO220230114.nc"
    run(
        "data", path, "-G", "--plot_ts_simple", "--variable", "TECtow_uncal", "--output-path", "out"
    )
    hour = bp.read(path).select(start="2023-01-14T12:00", end="2023-01-14T13:00")
    for ax in (figures[0].axes[0], bp.plot_timeseries(hour, "TECtow_uncal")):
        assert " ".join(ax.get_ylabel().split()) == "Uncal. TEC, sign reversed (TECU)"


def test_converted_ismr_still_calls_its_tec_uncalibrated(run, figures):
    Path("SIM4.ismr").write_text(ismr_text(simulate("SIM4", NETWORK["SIM4"], hours=1)))
    run("convert", "SIM4.ismr", "--output-path", "out")
    run("figure", "timeseries", "out", "--variable", "TECtow", "-o", "a.png")
    assert figures[0].axes[0].get_ylabel() == "Uncalibrated TEC (TECU)"
