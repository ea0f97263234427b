"""Calibrated and detrended TEC, against the simulation's truth and against published values."""

import csv
import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from format_writers import gtex_text, ismr_text
from helpers import SMALL, at, by_gid, colorbar_of, table, warned, write_nc
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal

import biscef_plots as bp
from biscef_plots.physics import tec_calibration
from biscef_plots.physics.geometry import pierce_points
from biscef_plots.physics.times import gps_week_from_utc
from biscef_plots.simulation.receiver import NETWORK, TRUE_VTEC, WAVE_TECU, biscef_bytes, simulate

SITE = NETWORK["SIM4"]


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


def slant_factor(elevation):
    return 1 / np.cos(np.arcsin(6371 * np.cos(np.radians(elevation)) / (6371 + 450)))


def write_day(path, hours=24, sign=1, keep="TECtow_uncal"):
    """A simulated receiver with only one kind of TEC, which may be upside down."""
    records = simulate("SIM4", SITE, hours=hours, with_truth=True)
    names = ("Azimuth", "Elevation", "Phi60s1", "lockts1", TRUE_VTEC)
    columns = {name: records.columns[name] for name in names}
    columns[keep] = sign * records.columns[keep]
    Path(path).write_bytes(biscef_bytes(replace(records, columns=columns)))
    return path


@pytest.fixture(scope="module")
def day_file(tmp_path_factory):
    return write_day(tmp_path_factory.mktemp("tec") / "day.nc", sign=-1)


@pytest.fixture(scope="module")
def day(day_file):
    return bp.read(day_file)


def test_biases_and_a_wrong_sign_are_undone_and_the_trough_is_recovered(day, day_file, run):
    high = day.select(min_elevation=30)
    assert rms(high["VTEC"] - high[TRUE_VTEC]) < 0.7
    assert np.isfinite(high["VTEC"]).mean() > 0.98
    trough = high.select(start=at("20:30"), end=at("21:30"), where=f"{TRUE_VTEC} < 4.5")
    assert abs(np.nanmean(trough["VTEC"] - trough[TRUE_VTEC])) < 1
    assert_allclose(day["STEC"], day["VTEC"] * slant_factor(day["Elevation"]), rtol=1e-5)
    assert np.median(day["TECtow_uncal"]) < 0
    assert "reversed_tec" in run("info", "--json", day_file).out
    assert "reversed_tec" not in run("info", "--json", write_day("upright.nc")).out


def test_the_wave_is_recovered_with_its_sign(day):
    noon = day.select(start=at("11:00"), end=at("13:00"), min_elevation=40)
    latitude, _ = pierce_points(SITE, noon["Azimuth"], noon["Elevation"], 450)
    minutes = (noon.time - at("00:00")) / np.timedelta64(1, "m")
    wave = WAVE_TECU * np.sin(2 * np.pi * (minutes / 25 + latitude / 10))
    assert rms(noon["DetrendedTEC60"] - wave) < 0.3 * rms(wave)
    assert rms(day.select(end=at("05:00"), min_elevation=40)["DetrendedTEC60"]) < 0.1 * rms(wave)


def test_detrending_takes_out_a_parabola_within_each_arc():
    minutes = np.arange(200)
    tec = 30 + np.random.RandomState(1).normal(0, 0.5, 200) + 40 * (minutes >= 120)
    found = table(TECtow=tec)["DetrendedTEC30"] * slant_factor(45)
    assert_array_equal(np.flatnonzero(np.isfinite(found)), [*range(15, 105), *range(135, 185)])
    parabola = np.polyfit(minutes[35:66], tec[35:66], 2)
    assert found[50] == pytest.approx(tec[50] - np.polyval(parabola, 50), abs=1e-5)


def test_no_choice_of_records_or_files_changes_a_value(day, run):
    choice = {"start": at("14:00"), "end": at("15:00"), "satellites": "G05,G09,G20"}
    is_chosen = np.isin(day.satellite, choice["satellites"].split(","))
    is_chosen &= (day.time >= choice["start"]) & (day.time < choice["end"])
    for hour in range(24):
        rows = day.take(day.time.astype("M8[h]").astype(int) % 24 == hour)
        bp.write_biscef(rows, f"hours/{hour}")
    hours = sorted(Path("hours").rglob("*.nc"))
    for name in ("VTEC", "DetrendedTEC120"):
        expected = day[name][is_chosen]
        assert np.isfinite(expected).any()
        assert_array_equal(bp.read(hours).select(**choice)[name], expected)
        assert_array_equal(bp.read(hours, variables=name).select(**choice)[name], expected)
        each = [part.select(**choice)[name] for part in bp.read_each(hours)]
        assert_array_equal(np.concatenate(each), expected)
    period = ["--start", choice["start"], "--end", choice["end"], "--variable", "VTEC"]
    (path,) = run("convert", hours, period, "--output-path", "out").saved
    converted = bp.read(path).select(**choice)
    assert "VTEC" in converted.variables
    assert_array_equal(converted.to_pandas()["VTEC"], day["VTEC"][is_chosen])
    assert "calibrated by biscef-plots" in footer_of(converted, "VTEC")
    assert_array_equal(day.select(**choice).to_pandas(derived=["VTEC"])["VTEC"], converted["VTEC"])


def footer_of(obs, name):
    return " ".join(bp.plot_timeseries(obs, name).figure.get_supxlabel().split())


def test_a_short_day_says_so_and_draws_nothing(run):
    result = run("figure", "timeseries", write_day("a.nc", 5), "--variable", "VTEC", "-o", "a.png")
    assert (
        "5.0 hours of usable TEC in a row on 2024-03-15; a calibration needs 6 hours" in result.err
    )
    assert not result.saved
    with pytest.warns(bp.DataWarning, match="may be 10 TECU off"):
        assert "from under 12 hours" in footer_of(bp.read(write_day("b.nc", 8)), "VTEC")


def test_a_producers_calibration_is_taken_as_it_is_and_sbas_has_none():
    obs = table(SVID=[5, 127, 5], TECtow=30.0)
    assert_allclose(obs["VTEC"], np.array([30, np.nan, 30]) / slant_factor(45), rtol=1e-6)
    assert "as its producer calibrated it" in footer_of(obs, "VTEC")


def write_ismr(path, obs, slant_tec):
    """A file with this TEC only as its changes, and a TECtow that is 50 TECU off."""
    order = np.lexsort((obs.time, obs.svid))
    obs, slant_tec = obs.take(order), slant_tec[order]
    change = np.diff(slant_tec, prepend=np.nan) / 4
    change[1:][np.diff(obs.time) != np.timedelta64(60, "s")] = np.nan
    columns = [*gps_week_from_utc(obs.time), obs.svid, obs["Azimuth"], obs["Elevation"]]
    header = "WN,TOW,SVID,Az,El,TEC,dTEC6045,dTEC4530,dTEC3015,dTEC15tow"
    rows = np.column_stack([*columns, slant_tec + 50, *[change] * 4])
    np.savetxt(path, rows, "%.10g", ",", header=header, comments="")
    return path


def test_ismr_is_calibrated_from_its_changes_of_tec(day, tmp_path):
    path = write_ismr(tmp_path / "SIM4.ismr", day, -day["TECtow_uncal"].astype(float))
    high = bp.read(path, variables="VTEC").select(min_elevation=30)
    assert rms(high["VTEC"] - day.select(min_elevation=30)[TRUE_VTEC]) < 0.7


def test_gtex_needs_no_six_hours_to_be_detrended(tmp_path):
    (tmp_path / "a").write_text(gtex_text(simulate("SIM4", SITE, "2024-03-15T11:00", hours=2)))
    assert 0.5 < rms(bp.read(tmp_path / "a")["DetrendedTEC60"]) / (WAVE_TECU / 2**0.5) < 1.5


def test_the_tec_flag_maps_vtec_where_a_file_has_no_calibrated_tec(run, day_file):
    call = ["--TEC", "--start", at("12:00"), "--end", at("12:05"), SMALL]
    result = run("MakeMapPlots", day_file, call)
    assert [name[:13] for name in result.names] == ["Plot_Map_TEC_"]
    assert "SIM4: no calibrated TEC of their own, so the TEC maps show VTEC" in result.err
    write_nc("own.nc", UNIXTime=at("12:01").astype("M8[s]").astype(int), SVID=[1, 2], TECtow=9.0)
    parts = [name.split("_")[2] for name in run("MakeMapPlots", day_file, "own.nc", call).names]
    assert parts == ["TEC", "VTEC"]


def test_a_maps_own_background_follows_vtec_and_ends_with_the_data(day, day_file, run):
    window = day.select(start=at("12:00"), end=at("12:05"))
    ax = bp.plot_map(window, "Phi60s1", tec_background="own", region="nordic")
    field = ax.images[0].get_array()
    truth = window.select(min_elevation=20)[TRUE_VTEC]
    assert truth.min() - 1 < field.min() < field.max() < truth.max() + 1
    assert 0.2 < np.ma.getmaskarray(field).mean() < 0.97
    assert len(by_gid(ax, "measurements").get_offsets()) == len(truth)
    call = [
        day_file,
        "--tec-background",
        "own",
        "--start",
        at("12:00"),
        "--end",
        at("12:10"),
        SMALL,
    ]
    assert len(run("map", call).saved) == 2
    assert run("figure", "map", call, "--panels", "time", "-o", "a.png").saved


def test_a_signed_variable_and_its_negative_look_opposite():
    values = np.array([-2.0, 0.1, 1.0, -0.2])
    for sign in (1, -1):
        obs = table(dTEC=sign * values)
        for dots in (
            by_gid(bp.plot_map(obs, "dTEC"), "measurements"),
            bp.plot_sky(obs, "dTEC").collections[0],
        ):
            assert dots.norm.vmin == -dots.norm.vmax
            assert dots.get_array()[-1] == sign * -2
            red, _, blue, _ = dots.to_rgba(dots.get_array())[-1]
            assert (blue > red) == (sign == 1)
    cells = bp.plot_satellites(obs, "dTEC", step=np.timedelta64(1, "h"))
    assert np.ma.compressed((cells.collections or cells.images)[0].get_array()) == pytest.approx(
        [0.275]
    )


def test_vertical_points_to_vtec_and_claims_nothing():
    with warned("vertical_tec"):
        assert "vertical" not in footer_of(table(TECtow=30.0).select(vertical=True), "TECtow")


def test_an_events_sheet_has_a_keogram_of_vtec(run, day_file, figures):
    run("events", day_file, "--threshold", 0.2, "--keep-noise", "--output-path", "sheets", SMALL)
    assert "calibrated by biscef-plots" in figures[0].get_supxlabel()


def test_the_days_page_has_a_keogram_of_vtec(look, day_file):
    assert "Network_20240315_VTEC" in look(day_file).drawn
    assert "Keogram of vertical TEC" in Path("site/2024-03-15/index.html").read_text()


def errors_against(obs, path):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    ours = dict(
        zip(
            zip(obs.time.astype("M8[s]").astype(str), obs.satellite, strict=True),
            obs["VTEC"],
            strict=True,
        )
    )
    return np.array(
        [ours.get((r["time_utc"], r["satellite"]), np.nan) - float(r["vtec"]) for r in rows]
    )


@pytest.mark.filterwarnings("ignore::biscef_plots.DataWarning")
@pytest.mark.parametrize(("code", "folder", "asked"), [("BOR1", "tec", 2), ("BELE", "rinex", 2.6)])
def test_real_stations_agree_with_published_biases(real, run, code, folder, asked):
    files = [real / folder / f"{code}*", real / folder / "BRDC*"]
    obs, published = bp.read(files), real / f"tec/published_{code}.csv"
    errors = errors_against(obs, published)
    assert np.isfinite(errors).mean() > 0.98
    assert rms(errors) < asked
    converted = bp.read(run("convert", files, "--output-path", "out").saved)
    for name in ("VTEC", "DetrendedTEC60"):
        assert_allclose(converted[name], obs[name], atol=1e-3)
    minutes = obs.take(obs.time.astype("M8[s]").astype(int) % 60 == 42)
    as_ismr = bp.read(write_ismr("a.ismr", minutes, minutes["TECtow_uncal"].astype(float)))
    assert rms(errors_against(as_ismr, published)) < asked


@pytest.mark.filterwarnings("ignore::biscef_plots.DataWarning")
def test_the_tsunami_and_the_norwegian_sign(real, run):
    hawaii = bp.read(real / "tec/a*").select(start="2012-10-28T08:30", end="2012-10-28T09:30")
    for code in ("G07", "G08", "G20"):
        waves = hawaii.select(satellites=code)["DetrendedTEC60"]
        assert 0.25 < np.nanmax(waves) - np.nanmin(waves) < 0.55
    path = real / "biscef/network/FROFAR220230114.nc"
    (facts,) = json.loads(run("info", "--json", path).out)
    assert "reversed_tec" in [each["kind"] for each in facts["findings"]]
    noon = bp.read(path).select(start="2023-01-14T11:30", end="2023-01-14T12:30", min_elevation=30)
    assert np.nanmedian(noon["VTEC"]) == pytest.approx(20, abs=3)


def test_a_few_high_satellites_cannot_be_calibrated(day):
    high = day.select(min_elevation=72)
    few = bp.Observations.from_columns(high.to_pandas())
    with pytest.warns(bp.DataWarning, match="too few satellites"):
        assert np.isnan(few["VTEC"]).all()


def test_a_short_stretch_of_uncalibrated_tec_does_not_cost_the_producers_tec():
    obs = table(Elevation=90.0, TECtow=np.full(120, 9.0), TECtow_uncal=np.full(120, 50.0))
    assert_allclose(obs["VTEC"], 9)


def test_storing_stec_as_tectow_changes_no_value(day):
    hours = day.select(start=at("06:00"), end=at("13:00"))
    assert_array_equal(hours.assign(TECtow=hours["STEC"])["VTEC"], hours["VTEC"])


def test_arcs_that_are_too_short_to_detrend_say_so():
    with pytest.warns(bp.DataWarning, match="no satellite with 30 unbroken minutes"):
        assert np.isnan(table(TECtow=np.full(20, 9.0))["DetrendedTEC30"]).all()


@pytest.mark.parametrize(
    ("hours", "label"), [(13, "Vertical TEC (TECU)"), (1, "Uncalibrated TEC (TECU)")]
)
def test_the_tec_flag_maps_vtec_of_ismr_or_else_says_uncalibrated(run, figures, hours, label):
    Path("SIM4.ismr").write_text(ismr_text(simulate("SIM4", SITE, hours=hours)))
    place = ["--receiver-position", *SITE, "--end", at("00:05"), "--format", "svg"]
    result = run("MakeMapPlots", "SIM4.ismr", "--TEC", place)
    assert [name.split("_")[2] for name in result.names] == ["TEC"]
    assert colorbar_of(figures[0].axes[0]).ax.get_ylabel() == label


def test_a_map_of_stored_tec_leaves_out_sbas():
    obs = table(SVID=[5, 123], TECtow=[30.0, 200.0])
    assert by_gid(bp.plot_map(obs, "TECtow"), "measurements").get_array().tolist() == [30]


def test_uncalibrated_tec_never_shares_a_map_with_calibrated_tec(run):
    Path("SIM4.ismr").write_text(ismr_text(simulate("SIM4", SITE, hours=1)))
    Path("next.nc").write_bytes(biscef_bytes(simulate("SIM4", SITE, "2024-03-16", hours=1)))
    place = ["--receiver-position", *SITE, "--minutesPerPlot", 0, *SMALL]
    result = run("MakeMapPlots", "SIM4.ismr", "next.nc", "--TEC", place)
    assert result.names == ["Plot_Map_TEC_20240316.png", "Plot_Map_VTEC_20240316.png"]


def test_limits_for_tectow_reach_the_vtec_that_stands_in(run, day_file):
    call = ["MakeMapPlots", day_file, "--TEC", "--start", at("12:00"), "--end", at("12:05"), SMALL]
    pictures = [
        run(*call, limits).saved[0].read_bytes()
        for limits in ([], ["--limits", "TECtow=0", 5], ["--limits", "VTEC=0", 5])
    ]
    assert pictures[0] != pictures[1] == pictures[2]


def test_panels_share_the_colours_of_their_tec_and_say_whose_it_is(run, day_file, figures):
    options = ["--tec-background", "own", "--panels", "time", "--elevation-cutoff", 40]
    options += ["--aggregate", "none"]
    run("figure", "map", day_file, options, "-o", "a.png")
    assert len({image.get_clim() for ax in figures[0].axes for image in ax.images}) == 1
    words = " ".join(text.get_text() for text in figures[0].findobj(Text)).replace("\n", " ")
    assert "TEC calibrated by biscef-plots" in words
    assert "mean from 40° up" in words


def test_a_map_without_vtec_has_no_colour_bar_for_it():
    obs = table(Phi60s1=0.1, TECtow_uncal=[5.0, 6, 7])
    with pytest.warns(bp.DataWarning) as caught:
        ax = bp.plot_map(obs, "Phi60s1", tec_background="own")
    assert "no background of TEC" in str(caught[-1].message)
    assert not ax.images


def test_convert_refuses_a_mistyped_variable(run, day_file):
    result = run("convert", day_file, "--variable", "VTEK", "--output-path", "out")
    assert (result.status, Path("out").exists()) == (2, False)


def test_a_file_name_as_tec_background_is_told_to_be_read_first():
    with pytest.raises(ValueError, match="or the maps that read_ionex returns"):
        bp.plot_map(table(Phi60s1=0.1), "Phi60s1", tec_background="day.15i")


def steps_across_midnight(obs, values):
    """The change of these values from each satellite's last record of a date to its next one."""
    order = np.lexsort((obs.time, obs.svid))
    time, elevation = obs.time[order], obs["Elevation"][order]
    is_next = np.diff(time) <= np.timedelta64(60, "s")
    is_next &= np.diff(obs.svid[order]) == 0
    crosses = is_next & (np.diff(time.astype("M8[D]").astype(int)) == 1) & (elevation[1:] >= 30)
    return np.diff(values[order])[crosses]


def test_real_tec_has_no_seam_at_midnight_and_is_never_negative(real, run):
    files = sorted(real.glob("biscef/*/NORTRO22023011[345].nc"))
    obs = bp.read(files)
    ours, measured = (steps_across_midnight(obs, obs[name]) for name in ("STEC", "TECtow_uncal"))
    assert np.isfinite(ours).sum() > 20
    assert rms(ours + measured) < 0.01  # the stored TEC is upside down
    assert np.nanmin(obs.select(min_elevation=20)["VTEC"]) >= 0
    assert np.isfinite(steps_across_midnight(obs, obs["DetrendedTEC60"])).sum() > 15
    assert_array_equal(bp.read(files, variables="VTEC")["VTEC"], obs["VTEC"])
    apart = np.concatenate([each["VTEC"] for each in bp.read_each(files)])
    assert_array_equal(np.sort(apart), np.sort(obs["VTEC"]))


def test_a_step_from_levelling_is_taken_out_and_the_arc_keeps_its_mean():
    true = np.r_[np.arange(10.0), 50 - np.arange(5.0)]
    is_start, is_step = np.isin(np.arange(15), [0, 10]), np.isin(np.arange(15), [5, 10])
    stepped = true + np.r_[np.full(5, -2), np.full(5, 2), np.zeros(5)]
    arcs = tec_calibration.Arcs(*np.zeros((3, 15)), stepped, is_start)
    assert_allclose(tec_calibration.without_steps(arcs, is_step).tec, true, atol=1e-9)


def test_hours_at_both_ends_of_a_day_do_not_add_up(day):
    ends = day.take((day.time < at("04:00")) | (day.time >= at("20:00")))
    with pytest.warns(bp.DataWarning, match="has 4.0 hours"):
        assert np.isnan(bp.Observations.from_columns(ends.to_pandas())["VTEC"]).all()


def test_tec_says_when_the_day_beside_it_cannot_be_read_and_survives_pickling(real, tmp_path):
    for path in real.glob("biscef/*/NORTRO22023011[45].nc"):
        shutil.copy(path, tmp_path)
    first, second = sorted(tmp_path.glob("*.nc"))
    expected = list(bp.read_each([first, second]))[1]["VTEC"]
    pickled = pickle.dumps(list(bp.read_each([first, second]))[1])
    tables = bp.read_each([second, first])
    table = next(tables)
    first.write_bytes(b"gone bad")
    assert_array_equal(pickle.loads(pickled)["VTEC"], expected)
    with warned("tec_without_neighbour"):
        assert np.isfinite(table["VTEC"]).any()
