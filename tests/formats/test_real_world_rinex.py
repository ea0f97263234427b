"""RINEX as stations really write it: drifting, in pieces, oddly named, and with flaws."""

import datetime as dt
import json
import re
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from format_writers import line
from helpers import SMALL, assert_same_table, summary, warned
from rinex_writers import START, navigation_text, rinex_text, wavy

import biscef_plots as bp


@pytest.fixture(autouse=True)
def _in_a_folder_with_orbits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("orbits").write_text(navigation_text([40, 0]))


def read(text, **options):
    Path("obs").write_text(text)
    return bp.read(["obs", "orbits"], **options)


def findings(run, *files):
    facts = json.loads(run("info", "--json", *files, "orbits").out)[0]
    return {each["kind"]: each["value"] for each in facts["findings"]}


def count(values):
    return int(np.isfinite(values).sum())


def drifting(text, milliseconds_each):
    """Each epoch's tag is that much later than it should be after the one before."""
    offsets = iter(range(10**6))

    def moved(match):
        time = dt.datetime.strptime(match[1], "%Y %m %d %H %M") + dt.timedelta(0, float(match[2]))
        time += dt.timedelta(milliseconds=milliseconds_each * next(offsets))
        return f"> {time:%Y %m %d %H %M}{time.second + time.microsecond / 1e6:11.7f}"

    return re.sub(r"> (.{16})(.{11})", moved, text)


@pytest.mark.parametrize(("interval", "drift"), [(30, -7), (30, 7), (1, -0.2), (15, 3)])
def test_drifting_time_tags_lose_nothing(interval, drift):
    text = rinex_text(seconds=range(0, 1800, interval))
    assert_same_table(read(drifting(text, drift)), read(rinex_text()))


@pytest.mark.parametrize(("interval", "step"), [(20, 20), (12, 24), (7, 28), (60, 60)])
def test_rates_are_over_the_step_nearest_30_s_which_is_stated(run, interval, step):
    first = -int(START.replace(tzinfo=dt.UTC).timestamp()) % step
    with pytest.warns(bp.DataWarning, match=f"rates over {step} s"):
        obs = read(rinex_text(seconds=range(first, 1800, interval)))
    seconds = np.arange(first, 1800, step)
    rates = np.diff(wavy(seconds)) * 60 / step
    assert len(obs) == len(seconds)
    assert obs["ROTI"][-1] == pytest.approx(rates[-round(300 / step) :].std(), abs=0.003)
    assert findings(run, "obs")["odd_step"] == step


def test_an_extra_epoch_changes_no_rate_and_info_accounts_for_it(run):
    seconds = sorted([*range(0, 1800, 30), 607, 900])
    assert_same_table(read(rinex_text()), read(rinex_text(seconds=seconds)))
    assert findings(run, "obs") == {"unused_epochs": 2, "repeated_records": 1}
    Path("fast").write_text(rinex_text(seconds=range(600)))
    assert findings(run, "fast") == {"unused_epochs": 580}


def orbit(longitude, minutes=0, *, healthy=True):
    text = navigation_text([longitude], START + dt.timedelta(minutes=minutes))
    lines = text.splitlines(keepends=True)
    lines[8] = lines[8][:23] + f"{0 if healthy else 63:19.12E}" + lines[8][42:]
    return "".join(lines[2:])


def elevations_with(*orbits):
    Path("orbits").write_text(navigation_text([]) + "".join(orbits))
    return read(rinex_text())["Elevation"]


def test_a_healthy_orbit_goes_first_unless_it_hides_the_satellite():
    true = elevations_with(orbit(40))
    assert elevations_with(orbit(20, healthy=False), orbit(40, 120)) == pytest.approx(
        true, abs=0.01
    )
    assert elevations_with(orbit(40, healthy=False)) == pytest.approx(true)
    assert elevations_with(orbit(-170), orbit(40, 120)) == pytest.approx(true, abs=0.01)
    with pytest.warns(bp.DataWarning, match="the navigation files have no current orbit for G01"):
        assert not count(elevations_with(orbit(-170, healthy=False)))
    with pytest.warns(bp.DataWarning, match="60 records have no angles, .* G01 below the horizon"):
        assert not count(elevations_with(orbit(-170)))


def test_only_a_navigation_file_that_was_not_given_is_asked_for():
    with pytest.warns(bp.DataWarning, match="no current orbit for G03, G04 on") as caught:
        read(rinex_text(codes=["G01", "G03", "G04"]))
    assert "BRDC" not in str(caught[0].message)


@pytest.mark.parametrize(("version", "mode"), [("3.02", "1X"), ("3.02", "1I"), ("3.05", "2X")])
def test_beidous_first_band_is_b1i_before_version_3_04(version, mode):
    types = f"C    6 C{mode} L{mode} S{mode} D{mode} C6I L6I"
    text = rinex_text(codes=["C20"]).replace("G    6 C1C L1C S1C D1C C2W L2W", types)
    with warned("no_orbit"):
        obs = read(text.replace("     3.05", f"{version:>9}"))
    assert obs["TECtow_uncal"] == pytest.approx(wavy(np.arange(0, 1800, 30)), abs=0.01)
    assert obs.receivers[0].signal_names == ((1, "C", "B1I"),)


def test_version_2_12_and_its_orbits_of_qzss():
    text = (
        rinex_text(2)
        .replace("C1    L1    S1    D1", "CA    LA    SA    DA")
        .replace("2.11", "2.12")
    )
    sound = read(rinex_text(2))
    assert_same_table(read(text), sound)
    orbits = navigation_text().replace("3.05", "2.12").replace("G01 2024 03", "J 1 24  3")
    Path("orbits").write_text(orbits.replace("12 00 00", "12  0  0.0"))
    assert read(text.replace("G01", "J01"))["Elevation"] == pytest.approx(sound["Elevation"])


@pytest.mark.parametrize(("strength", "unit"), [(220, ""), (8, ""), (45, "AMU")])
def test_strength_in_other_units_is_missing(strength, unit):
    text = rinex_text().replace(f"{45:14.3f}", f"{strength:14.3f}")
    if unit:
        text = text.replace("SITE", line(unit, "SIGNAL STRENGTH UNIT") + "SITE")
    with warned("strength_in_other_units"):
        obs = read(text)
    assert (count(obs["AvgCN0s1"]), count(obs["ROTI"])) == (0, 50)


def test_the_signal_of_a_strength_is_named_in_figures_and_converted_files(run):
    obs = read(rinex_text().replace("S1C D1C", "S2W D1C"))
    assert bp.plot_timeseries(obs, "AvgCN0s2").get_ylabel() == "C/N0, L2P(Y) (dB-Hz)"
    run("convert", "obs", "orbits", "--output-path", "out")
    assert bp.read("out").receivers[0].signal_names == ((2, "G", "L2P(Y)"),)


def test_a_file_with_one_carrier_says_that_it_gives_no_tec():
    with pytest.warns(bp.DataWarning, match="60 records give no TEC"):
        read(rinex_text().replace("C2W L2W", "C2W D2W"))


def test_two_monuments_of_a_site_are_two_receivers(run, look):
    for digits in ("01", "00"):
        Path(digits).write_text(rinex_text(marker=f"SITE{digits}NOR"))
    both = bp.read(["01", "00", "orbits"])
    assert (len(both), [each.code for each in both.receivers]) == (120, ["SITE01", "SITE"])
    assert bp.read(["01", "orbits"]).receivers[0].code == "SITE"
    converted = run("convert", "00", "01", "orbits", "--output-path", "out")
    assert converted.names == ["NORSITE20240315.nc", "NORSITE0120240315.nc"]
    look("00", "orbits")
    look("01", "orbits")
    assert {code: row["records"] for (_, code), row in summary().items()} == {
        "SITE": "60",
        "SITE01": "60",
    }


def in_pieces(first, stop, length, codes=("G01", "G02")):
    """Named so that their order is not that of time."""
    Path("in").mkdir(exist_ok=True)
    for start in range(first, stop, length):
        text = rinex_text(seconds=range(start, start + length, 30), codes=codes)
        Path(f"in/{stop - start:06d}").write_text(text)
    return ["in", "orbits"]


@pytest.mark.parametrize("length", [120, 900])
def test_arcs_run_on_through_a_stations_files_in_every_command(run, look, length):
    whole = read(rinex_text(seconds=range(0, 3600, 30), codes=["G01", "G02"]))
    files = in_pieces(0, 3600, length)
    assert_same_table(bp.read(files), whole)
    each = list(bp.read_each(files))
    assert (len(each), sum(count(table["ROTI"]) for table in each)) == (3600 // length, 220)
    assert (
        run("events", files, "--elevation-cutoff", 5).out
        == run("events", "obs", "orbits", "--elevation-cutoff", 5).out
    )
    run("convert", files, "--output-path", "out")
    assert_same_table(bp.read("out"), whole)
    look(files, "--elevation-cutoff", 5)
    assert summary()["2024-03-15", "SITE"]["measurements"] == "220"
    period = ["--start", "2024-03-15T12:30", "--end", "2024-03-15T12:35", "--variable", "ROTI"]
    run(
        "figure",
        "exceedance",
        files,
        period,
        "--elevation-cutoff",
        5,
        "--csv",
        "a.csv",
        "-o",
        "a.png",
        SMALL,
    )
    assert Path("a.csv").read_text().splitlines()[1].split(",")[3] == "20"
    facts = json.loads(run("info", "--json", files).out)
    assert sum(each["variables"]["ROTI"]["measurements"] for each in facts) == 220


def test_arcs_run_on_over_midnight_also_when_the_day_before_comes_late(look):
    Path("orbits").write_text(navigation_text([40, 0], START + dt.timedelta(hours=12)))
    files = in_pieces(42_300, 44_100, 900)
    assert count(bp.read(files)["ROTI"]) == 2 * 50
    look("in/000900", "orbits")
    assert summary()["2024-03-16", "SITE"]["measurements"] == "40"
    look("in/001800", "orbits")
    assert summary()["2024-03-16", "SITE"]["measurements"] == "60"
    assert look(files).out == ""


def test_a_stations_files_are_held_a_day_at_a_time(run):
    def peak(days):
        files = in_pieces(43_200, 43_200 + days * 86_400, 43_200, codes=["G01"])
        tracemalloc.start()
        run("events", files, "--jobs", 1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        for path in Path("in").iterdir():
            path.unlink()
        return most

    peak(1)  # so that imports are not counted
    assert peak(4) < 1.3 * peak(2)


def test_one_bad_file_among_a_days_is_named_and_the_others_are_used(run):
    files = in_pieces(0, 2700, 900)
    Path("in/001800").write_text(Path("in/001800").read_text()[:2000] + "garbage\n" * 500)
    with pytest.raises(bp.DataError, match="001800, line"):
        bp.read(files)
    result = run("convert", files, "--output-path", "out")
    assert (result.status, result.err.count("error: in/001800, line")) == (1, 1)
    assert len(bp.read("out")) == 120


def changed(text, number, *new):
    lines = text.split("\n")
    lines[number - 1 : number] = new
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("number", "new", "said", "records"),
    [
        (12, ["garbage"], "12: an epoch line should be here; left out 3 line", 118),
        (12, ["> 2024 13 15 12 00 30.0000000  0  2"], "12: the epoch is not a date", 118),
        (12, ["> 2024 03 15 12 00 30.0000000  0  3"], "12: .* its 3 satellites", 118),
        (12, ["> 2024 03 15 12 00 30.0000000  0  1"], "14: an epoch line should be", 119),
        (13, [], "12: the epoch does not have its 2 satellites", 118),
        (13, ["G01  22003x06.496"], "13: C1C is '22003x06.496'", 120),
        (13, ["G01**************"], r"13: C1C is '\*+'.*1 field", 120),
        (13, ["\0" * 20_000], "13: a satellite's record should be here", 119),
        (
            5,
            [line("G    5 C1C L1C S1C D1C C2W L2W", "SYS / # / OBS TYPES")[:-1]],
            "5: 5 types",
            120,
        ),
    ],
)
def test_a_flaw_costs_its_epoch_or_field_and_is_named(number, new, said, records):
    with pytest.warns(bp.DataWarning, match=f"obs, line {said}"):
        obs = read(changed(rinex_text(codes=["G01", "G02"]), number, *new))
    assert len(obs) == records
    assert count(obs["ROTI"]) > 90


@pytest.mark.parametrize("new", [[], ["twice", "twice"]], ids=["lost", "doubled"])
def test_in_version_2_a_shifted_line_gives_no_satellite_anothers_values(new):
    text = rinex_text(2, codes=["G01", "G02"])
    new = [text.split("\n")[12]] * len(new)
    with pytest.warns(bp.DataWarning, match="line 12: the epoch does not have its 2 satellites"):
        obs = read(changed(text, 13, *new))
    seconds = np.delete(np.arange(0, 1800, 30), 1)
    assert obs["TECtow_uncal"] == pytest.approx(wavy(seconds).repeat(2), abs=0.01)


@pytest.mark.parametrize("version", [2, 3])
def test_joined_files_are_one_unless_the_station_changes(version):
    first = rinex_text(version, range(0, 900, 30))
    with pytest.warns(bp.DataWarning, match="another header starts here"):
        obs = read(first + rinex_text(version, range(900, 1800, 30)))
    assert_same_table(obs, read(rinex_text(version)))
    with pytest.warns(bp.DataWarning) as caught:
        assert len(read(first + rinex_text(version, range(900, 1800, 30), marker="ELSE"))) == 30
    assert "the rest is left out" in str(caught[-1].message)


def test_a_file_that_is_mostly_unreadable_is_refused():
    with pytest.raises(bp.DataError, match=r"obs, line 10: C1C .* most of the file"):
        read(rinex_text().replace("G01", "G01 "))


def test_a_flawed_orbit_or_navigation_file_does_not_end_the_run(run):
    sound = navigation_text([40, 0])
    Path("orbits").write_text(changed(sound, 13, "     1.0***00000000E+00"))
    with pytest.warns(bp.DataWarning, match=r"orbits, line 13: '1.0\*.*left out 1 orbit"):
        assert count(read(rinex_text())["Elevation"]) == 60
    Path("bad").write_text(sound.replace("END OF HEADER", ""))
    result = run("convert", "obs", "orbits", "bad", "--output-path", "out")
    assert (result.status, count(bp.read("out")["Elevation"])) == (1, 60)
    assert "bad, line" in result.err


def test_a_zip_of_one_file_is_read_and_other_containers_get_advice():
    with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("site0750.24o", rinex_text())
    assert_same_table(bp.read(["a.zip", "orbits"]), read(rinex_text()))
    with zipfile.ZipFile("a.zip", "a") as archive:
        archive.writestr("another", "text")
    with pytest.raises(bp.DataError, match=r"a\.zip: this is a zip archive of 2 files; unpack it"):
        bp.read("a.zip")
    Path("sp3").write_text("#dP2024  3 15  0  0  0.00000000      96 ORBIT IGS20 HLM  IGS\n")
    with pytest.raises(bp.DataError, match=r"SP3 \(use the day's RINEX navigation file"):
        bp.read("obs", navigation="sp3")


@pytest.mark.parametrize("later", [range(1800, 3000, 60), range(1800, 14_000, 300)])
def test_files_of_another_interval_cost_each_other_nothing(later):
    Path("a").write_text(rinex_text())
    Path("b").write_text(rinex_text(seconds=later))
    with pytest.warns(bp.DataWarning, match=f"^b, .* {later.step} s"):
        together = bp.read(["a", "b", "orbits"])
        apart = [count(bp.read([name, "orbits"])["ROTI"]) for name in "ab"]
    assert (len(together), count(together["ROTI"])) == (60 + len(later), sum(apart))
