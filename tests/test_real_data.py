"""Other people's files, against reference values that were computed independently."""

import json

import check_clock_noise
import numpy as np
import pandas
import pytest
from helpers import SMALL, by_gid, warned
from numpy.testing import assert_array_equal

import biscef_plots as bp
from biscef_plots import statistics
from biscef_plots.physics.geometry import distance_km

TROMSO = "biscef/network/NORTRO220230114.nc"


@pytest.fixture(scope="module")
def expected(real):
    return list(json.loads((real / "expected.json").read_text()).values())


@pytest.fixture(scope="module")
def mapped(real):
    obs = bp.read(real / "biscef/network", variables="Phi60s1")
    return obs.select(constellations="GE", min_elevation=5)


def test_station_values(real, expected):
    obs, values = bp.read(real / TROMSO), expected[0]
    assert len(obs) == values["records"]
    for letter, counts in values["measurements at elevation >= 5"].items():
        chosen = obs.select(constellations=letter, min_elevation=5)
        assert {name: np.isfinite(chosen[name]).sum() for name in counts} == counts
    gps = obs.select(constellations="G", min_elevation=5)
    assert ((gps["S4s1"] > 0).sum(), (gps["Phi60s1"] > 1).sum()) == (
        values["GPS S4s1 > 0"],
        values["GPS Phi60s1 > 1"],
    )
    boxes = statistics.box_statistics(gps, "Phi60s1")
    for hour, quartiles in values["GPS Phi60s1 quartiles by hour"].items():
        assert [q[int(hour)] for q in (boxes.q1, boxes.median, boxes.q3)] == pytest.approx(
            quartiles, abs=1e-5
        )
    times, means = statistics.epoch_means(gps, "Phi60s1")
    assert means[times == np.datetime64("2023-01-14T21:00:30")] == pytest.approx(
        values["GPS Phi60s1 mean at 21:00:30"], abs=1e-5
    )


def test_network_values(mapped, expected):
    values = expected[1]
    assert np.isfinite(mapped["Phi60s1"] + mapped["Latitude"]).sum() == values["points"]
    ax = bp.plot_map(
        mapped.select(start="2023-01-14T20:50", end="2023-01-14T20:55"), keep_noise=True
    )
    dots = by_gid(ax, "measurements").get_array()
    assert ax.get_title() == "2023-01-14 20:50 to 20:55, GPS, Galileo"
    assert len(dots) == values["points 20:50 to 20:55"]
    assert dots[-1] == pytest.approx(values["largest 20:50 to 20:55"], abs=1e-5)
    percent = statistics.occurrence(mapped, keep_noise=True).percent[21]
    assert percent == pytest.approx(values["percent above 0.25 rad, 21:00 to 22:00"], abs=1e-3)


def test_the_event_lies_over_the_norwegian_and_barents_seas(mapped):
    event = mapped.select(start="2023-01-14T20:00", end="2023-01-14T22:00")
    strong = event.take(event["Phi60s1"] > 0.4)
    lat, lon = strong["Latitude"], strong["Longitude"]
    assert np.mean((lat > 66) & (lat < 80) & (lon > -10) & (lon < 60)) > 0.7


def test_the_sixty_names(run, real):
    flags = "-G -R -E -C -S --plot_ts_simple --plot_ts_box --plot_sky --plot_heat_sigPhi"
    result = run("MakeDataPlots", flags.split(), "--outputPath", "out", real / TROMSO, SMALL)
    names = (real / "expected_names_NORTRO220230114.txt").read_text().split()
    assert (result.status, sorted(result.names)) == (0, sorted(names))


def test_the_288_frames_and_a_small_pdf_of_the_whole_day(run, real):
    files = real / "biscef/network/*.nc"
    result = run("MakeMapPlots", "-G", "-E", "--sigmaPhi_1", files, SMALL)
    assert result.names == [
        f"Plot_Map_PhaseScint1_20230114_{h:02d}{m:02d}.png"
        for h in range(24)
        for m in range(0, 60, 5)
    ]
    assert (
        run("figure", "map", files, "--style", "paper", "-o", "day.pdf").saved[0].stat().st_size
        < 2e6
    )


@pytest.mark.parametrize("name", ["NORTRO220230114.nc", "NORNYA220230114.nc"])
def test_computed_pierce_points_are_near_the_stored_ones(real, name):
    path = real / "biscef/network" / name
    stored, computed = (bp.read(path, shell_height=h).select(min_elevation=5) for h in (None, 350))
    errors = distance_km(
        *(obs[column] for obs in (stored, computed) for column in ("Latitude", "Longitude"))
    )
    assert 0 < np.nanmax(errors) < 61.5


def test_the_odd_files(run, real):
    odd = real / "biscef/odd"
    with warned("no_records"):
        assert bp.read(odd / "GRLQAQ320230115.nc").receivers[0].shell_height == 300
    assert np.isfinite(bp.read(odd / "no_ipp")["Latitude"]).all()
    assert bp.read(odd / "no_position").receivers[0].position is None
    assert "UNIXTime is 18 s ahead" in run("info", real / TROMSO).out


def test_ismr(real):
    obs = bp.read(real / "ismr/PRU1305C.11_.ismr")
    assert (obs.satellite[0], obs.time[0]) == ("G02", np.datetime64("2011-11-01T02:04:45"))
    assert obs["S4s1"][0] == pytest.approx(0.07082, abs=1e-5)
    lengths = {path.name[:8]: len(bp.read(path)) for path in (real / "ismr").iterdir()}
    assert lengths == {"PRU1305C": 1023, "PRU1305t": 2012, "PUNE001A": 3, "UNESP_CT": 6}
    export = bp.read(real / "ismr/UNESP*")
    assert (export.time[0], export["Ts3"][0]) == (
        np.datetime64("2025-03-20T23:59:42"),
        np.float32(6e-5),
    )


def test_ionex(real):
    for path in (real / "ionex").iterdir():
        assert 5 < np.nanmean(bp.read_ionex(path).tec) < 60, path
    maps = bp.read_ionex(real / "ionex/jplg3190.15i")
    found = [maps.at("2015-11-15T23:07", -21.3, -67.4, rotate=rotate) for rotate in (False, True)]
    assert found == pytest.approx([64.96605, 65.15526], abs=1e-5)
    assert bp.read_ionex(real / "ionex/jammed*").at("2014-02-13T02:00", 20, -175) == 111.76
    both, later = (bp.read_ionex(real / "ionex" / name) for name in ("codg*", "codg0090*"))
    assert_array_equal(both.tec[24:], later.tec)


def test_both_bfiq_structures_give_the_same_picture(real):
    radars = [bp.read_bfiq(real / "bfiq" / name) for name in ("bfiq.hdf5", "bfiq.hdf5.site")]
    assert (radars[0].power[0, 0, 0], radars[0].range[0]) == pytest.approx((60.656, 180), abs=1e-3)
    canvases = [bp.plot_range_time(radar).figure.canvas for radar in radars]
    assert len({canvas.print_to_buffer() for canvas in canvases}) == 1
    with pytest.raises(bp.DataError, match="Borealis rawacf"):
        bp.read_bfiq(real / "bfiq/rawacf.hdf5.site")


def test_the_converters_file_agrees_with_its_ismr(real):
    ismr, converted = real / "ismr/PRU1305C.11_.ismr", real / "faults/BRAPRU120111101.nc"
    with pytest.warns(bp.DataWarning, match="holds total S4"):
        obs = bp.read(converted)
    for name in ("S4s1", "TECtow"):
        np.testing.assert_allclose(obs[name], bp.read(ismr)[name], atol=1e-5)
    assert len(bp.read([converted, ismr], s4="total")) == 1023


def test_clock_noise_on_the_network_day(real):
    counts, correlations, shares, minutes, _ = json.loads(
        (real / "expected_clock.json").read_text()
    ).values()
    whole = bp.read(real / "biscef/network", variables=["Phi60s1", "ROTI1Hz"])
    free = whole.select(remove_clock_noise=True, min_elevation=5)
    assert np.sum(free["Phi60s1"] > 0.25) == counts["free"]
    assert check_clock_noise.correlation(free) == pytest.approx(correlations["free"], abs=1e-3)
    found = {
        code: check_clock_noise.percent_disturbed(free.select(receivers=code)) for code in shares
    }
    assert found == pytest.approx(shares, abs=0.005)
    health = statistics.health(whole.select(min_elevation=5))
    assert dict(zip(health.receiver, health.noisy_minutes, strict=True)) == minutes
    complete = dict(zip(health.receiver, health.completeness["Phi60s1"].round(1), strict=True))
    assert (complete["JAN2"], complete["TRO2"]) == (93.0, 99.7)


def test_series(real):
    series = {path.name[:4]: bp.read_series(path) for path in (real / "series").glob("*_*")}
    hours = np.arange("2023-01-13", "2023-01-16", dtype="M8[h]")
    for name, pick, value, time in (
        ("Kp", np.argmax, 5.0, "15T21"),
        ("Dst", np.argmin, -57, "15T13"),
        ("AE", np.argmax, 889, "15T18"),
        ("Bz", np.argmin, -9.2, "13T21"),
    ):
        values = series["omni"].at(name, hours)
        assert (values[pick(values)], str(hours[pick(values)])[8:]) == (value, time)
    assert series["Dst_"].at("Dst", "2022-01-14T22:30") == np.nanmin(series["Dst_"]["Dst"]) == -91
    assert (len(series["Jica"]["foF2"]), series["Jica"]["foF2"][0]) == (98, 6.7)
    assert series["Hp30"].at("Hp30", "2025-06-19T00:40") == pytest.approx(7 / 3)
    assert series["Kp_a"].at("Kp", "2024-01-22T22:00") == pytest.approx(10 / 3)
    assert bp.read_series(real / "series/BOU202005vmin.min")["BOUH"][0] == 20799.04


def test_the_two_events_of_the_network_day(real):
    expected = json.loads((real / "expected_clock.json").read_text())["events, from 20 degrees"]
    tables = bp.read_each(real / "biscef/network", variables="Phi60s1")
    found = bp.statistics.events(tables, "Phi60s1").to_columns()
    for name in ("start", "end", "peak_time"):
        assert found[name].astype("M8[m]").astype(str).tolist() == [e[name] for e in expected]
    for name in ("peak", "peak_receiver", "receivers"):
        assert found[name].tolist() == pytest.approx([e[name] for e in expected], abs=0.001)


@pytest.mark.filterwarnings("ignore:.*no current orbit for R25, R26, E20")
@pytest.mark.parametrize(
    ("code", "observations", "navigation"),
    [("BELE", "BELE*", "BRDC*"), ("DGAR", "dgar*", "BRDC*"), ("KMS3", "KMS3*crx", "KMS3*gz")],
)
def test_rinex_against_its_reference(real, code, observations, navigation):
    obs = bp.read(real / "rinex" / observations, navigation=real / "rinex" / navigation)
    rows = pandas.read_csv(real / f"rinex/reference_{code}.csv", parse_dates=["gps_time"])
    rows["time"] = (rows.gps_time - pandas.Timedelta(seconds=18)).astype("M8[ms]")
    rows = rows.rename(columns={"sv": "satellite"}).merge(obs.to_pandas(), how="left")
    assert (abs((rows.Azimuth - rows.azimuth + 180) % 360 - 180) < 0.001).all()
    assert (abs(rows.Elevation - rows.elevation.clip(0)) < 0.001).all()
    sound = rows[(rows.elevation >= 30) & (rows.roti < 5)]
    assert (abs(sound.ROTI - sound.roti) < 0.01).mean() > 0.99
    assert np.nanmax(obs["ROTI"]) < 10


def test_orbits_of_version_2_agree_with_those_of_version_3(real):
    with warned("no_orbit"):
        old, new = (
            bp.read(real / "rinex/dgar*", navigation=real / "rinex" / n) for n in ("brdc*", "BRDC*")
        )
    known = np.isfinite(old["Elevation"])
    assert set(old.constellation[known]) == {"G", "R"}
    assert old["Elevation"][known] == pytest.approx(new["Elevation"][known], abs=0.001)


def test_noise_on_the_real_days(real):
    expected = json.loads((real / "expected_noise.json").read_text())
    (roti,) = (expected.pop(key) for key in list(expected) if key.startswith("ROTI"))
    treated = bp.read(real / "biscef/network", variables=["Phi60s1", "ROTI1Hz"])
    treated = treated.select(remove_noise=True, min_elevation=5)
    above = np.sum((treated["ROTI1Hz"] > 3) & np.isfinite(treated["Phi60s1"]))
    assert above == roti["above 3 TECU/min"]["without noise"]
    for name, facts in expected.items():
        obs = bp.read(next(real.glob(f"biscef/n*/{name}")))
        kept = np.sum(obs.select(remove_noise=True, min_elevation=20)["S4s1"] > 0.3)
        assert kept == facts["S4s1 above 0.3, from 20 degrees"]["kept"], name
        health = bp.statistics.health(obs)
        assert health.interference_minutes[0] == len(facts["interference"]), name
        is_unheld = name[3:6] in ("BOD", "HOF", "HON")
        assert health.unheld_satellites[0] == ("G04 G11 G14 G18 G23" if is_unheld else "")
        assert health.weak_signals[0] == ("GPS L5, Galileo E5a" if "BJO" in name else "")
