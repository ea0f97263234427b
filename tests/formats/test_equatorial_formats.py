"""LISN, tables in UTC and the GPStation-6, in the layouts of real files."""

import json
from pathlib import Path

import numpy as np
import pytest
from format_writers import AS_SAVED
from helpers import SMALL, assert_same_table, at, warned
from numpy.testing import assert_allclose

import biscef_plots as bp

NAN = np.nan
MINUTES = range(60, 66)
LISN = "24 75 0 0\n" + "".join(
    f"24 75 {60 * n} 2 5 0.62 95.0 32.0 78 0.0 247.0 38.0\n" for n in MINUTES
)
IN_UTC = "DateTime,PRN,Azimuth,Elevation,S4_sig1,S4_sig2\n" + "".join(
    f"2024-03-15 01:{n - 60:02d}:00,G05,95.0,32.0,0.62,0.8\n" for n in MINUTES
)
GPSTATION = "GPS TOW, PRN,Freq,SigType, Az, Elv,CNo,Lock Time,S4,S4 Cor,60SecSigma\n" + "".join(
    f"{432_018 + 60 * n}.00,5,0,{kind},95.0,32.0,45.0,{60 * n - 3480},{s4},0.16,{phase}\n"
    for n in MINUTES
    for kind, s4, phase in ((1, 0.6403, 0.1 if n > 61 else 2e7), (7, 0.9, 0.13))
)
FILES = {
    "lsim_240315.s4": LISN,
    "SITE_utc.csv": IN_UTC,
    "REDOBS_2305_5_01_RX1.GPS_G5.csv": GPSTATION,
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name, text):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return bp.read(name)


@pytest.mark.parametrize(("name", "code"), list(zip(FILES, ["lsim", "SITE", "RX1"], strict=True)))
def test_each_gives_its_records_however_it_is_saved(name, code):
    for save in (str.encode, *AS_SAVED.values()):
        obs = read(name, save(FILES[name])).select(satellites="G05")
        assert (len(obs), obs.time[0], obs.receivers[0].code) == (6, at("01:00"), code)
        assert_allclose(
            [obs[each][-1] for each in ("S4s1", "Azimuth", "Elevation")], [0.62, 95, 32], atol=1e-4
        )


@pytest.mark.parametrize("name", FILES)
def test_each_works_in_the_commands(run, look, name):
    Path(name).write_text(FILES[name])
    place = ["--receiver-position", -12, -77]
    (event,) = json.loads(run("events", name, "--json", place).out)
    assert (event["variable"], event["minutes"], event["satellites"]) == ("S4s1", 6, 1)
    assert look(name, place).status == 0
    assert "This rests on a single satellite, G05." in Path("site/index.html").read_text()
    assert run("map", name, place, "--S4_1", "--remove-noise", SMALL).saved
    (path,) = run("convert", name, place, "--output-path", "out").saved
    assert_same_table(bp.read(path), bp.read(name, receiver_position=(-12, -77)))


def test_a_gpstations_signals_share_a_record_and_sigma_phi_waits_for_its_filter():
    obs = read("any_gps.csv", "Week: 2305\n" + GPSTATION)
    assert_allclose(obs["Phi60s1"], [NAN, NAN, 0.1, 0.1, 0.1, 0.1])
    assert obs["S4uncors3"][0] == pytest.approx(0.9)
    glonass = GPSTATION.replace(",5,0,", ",42,0,").replace(",0,7,", ",0,3,")
    obs = read("any_2305_5_glo.csv", glonass)
    assert (obs.satellite[0], "S4s2" in obs) == ("R05", True)
    with warned("other_signals", count=6, listed="4 of Galileo"):
        read("any_2305_5_E5.csv", GPSTATION.replace(",0,7,", ",0,4,"))


def test_our_own_table_comes_back(hour_files):
    obs = bp.read(hour_files[0])
    back = read("mine.csv", obs.to_pandas().to_csv())
    assert_same_table(back, obs)
    assert back.receivers[0].code == "SIM1"
    both = bp.read(hour_files)
    back = read("both.csv", both.to_pandas().to_csv())
    assert_same_table(back, both)
    assert back.receiver.tolist() == both.receiver.tolist()


def test_a_table_may_hold_the_system_and_the_receivers_place():
    rows = [f"2024-03-15,01:0{n},Galileo,8,{n},30,-12,-77,0.5\n" for n in range(3)]
    obs = read("a.csv", "".join(["Date,Time,System,PRN,Az,El,Latitude,Longitude,S4\n", *rows]))
    assert (obs.satellite[0], obs.receivers[0].position, obs["S4s1"][0]) == ("E08", (-12, -77), 0.5)


def test_a_series_with_a_column_of_satellites_is_still_a_series():
    Path("goes.csv").write_text("time_tag,satellite,flux\n2024-03-15T00:00,16,2e-7\n")
    assert bp.read_series("goes.csv")["flux"].tolist() == [2e-7]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.s4", LISN.replace(" 78 0.0", " 0.0"), "line 2: 11 fields, where 2 satellite"),
        ("a.s4", LISN.replace("0.62", "high"), "line 2: a field is 'high'"),
        ("a.csv", IN_UTC.replace("G05", "5"), "line 2: '5' is no satellite's code"),
        ("a.csv", IN_UTC.replace("0.8", "x"), "line 2: S4_sig2 is 'x'"),
        ("a_gps.csv", GPSTATION, "the GPS week is neither"),
        ("a_2305_5.csv", GPSTATION, "its system is not known"),
        ("REDOBS_2305_5_01_RX1.GPS_C20.csv", GPSTATION, "its system is not known"),
        ("a_2019_1_15_gps.csv", GPSTATION, "the GPS week is neither"),
        ("a_gps.csv", "Weekly export 2020-08-22\n" + GPSTATION, "the GPS week is neither"),
    ],
    ids=range(9),
)
def test_nothing_is_guessed(name, text, cause):
    with pytest.raises(bp.DataError, match=f"{name}.*{cause}"):
        read(name, text)


@pytest.mark.parametrize(("name", "text"), [("a.s4", LISN), ("a.csv", IN_UTC)])
def test_a_fill_is_no_storm(name, text):
    with warned("impossible_values", count=6, example="9.999"):
        assert not np.any(read(name, text.replace("0.62", "9.999"))["S4s1"] > 0)


def test_a_cut_line_gives_no_wrong_value():
    with pytest.warns(bp.DataWarning, match="line 7: the last line is cut off"):
        assert len(read("a.s4", LISN[:-4])) == 10


@pytest.mark.parametrize(("name", "lost"), list(zip(FILES, (2, 1, 0), strict=True)))
@pytest.mark.parametrize(
    "damage",
    [lambda line: line[:14], lambda line: line.replace("32.0", "3#.0"), lambda line: "x" + line],
    ids=["torn", "value", "time"],
)
def test_a_damaged_line_costs_only_that_line(name, lost, damage):
    """A LISN line holds two records. A GPStation-6 record has a second line, for signal 3."""
    lines = FILES[name].split("\n")
    whole = read(name, FILES[name])
    lines[1] = damage(lines[1])
    with pytest.warns(bp.DataWarning, match=f"{name}, line 2: .*left out 1 line"):
        obs = read(name, "\n".join(lines))
    assert len(obs) == len(whole) - lost
    assert_same_table(obs[obs.time > whole.time[0]], whole[whole.time > whole.time[0]])
