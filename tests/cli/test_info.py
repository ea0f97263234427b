import json

import numpy as np
from helpers import T0, write_nc


def test_a_sound_file_has_no_findings(run, hour_files):
    (facts,) = json.loads(run("info", "--json", hour_files[0]).out)
    assert (facts["format"], facts["cadence_s"], facts["findings"]) == ("BiScEF 1.1", 60, [])
    assert (facts["start"], facts["receiver"]["latitude"]) == ("2024-03-15T21:00:30Z", 69)
    text = run("info", hour_files[0]).out
    assert all(part in text for part in ("SIM1", "69.00° N, 19.00° E", "GLONASS", "spec: none"))


def test_departures_from_the_spec(run, tmp_path):
    seconds = np.array([60, 60, 120, 180])
    path = write_nc(
        tmp_path / "a.nc",
        UNIXTime=T0 + seconds + 9,
        GPSWeek=2305,
        TOW=432_000 + seconds,
        Azimuth=[180, 180, 999, 180],
        Elevation=30.0,
        Latitude=[55.2, 55.2, 55.2, 35.178],
        Longitude=10.0,
        Phi60s1=[0.1, 0, -1, np.nan],
    )
    (facts,) = json.loads(run("info", "--json", path).out)
    found = {finding["kind"]: finding for finding in facts["findings"]}
    numbers = {kind: each["value"] for kind, each in found.items() if each["value"]}
    assert numbers == {
        "impossible_angles": 1,
        "duplicates": 1,
        "time_offset": 27,
        "misplaced_pierce_points": 2224,
    }
    assert all(
        name in found["absent_attributes"]["message"] for name in ("ReceiverType", "SLMHeight")
    )
    assert facts["variables"]["Phi60s1"] == {"unit": "rad", "measurements": 1, "percent": 25}


def test_a_placeholder_position_a_bad_file_and_control_characters(run, tmp_path):
    write_nc(
        tmp_path / "a.nc", {"ReceiverLatitude": 0, "ReceiverLongitude": 0, "Agency": "\x1b[2J"}
    )
    result = run("info", "missing.nc", "a.nc")
    assert (result.status, "placeholder 0 N 0 E" in result.out, "\x1b" in result.out) == (
        1,
        True,
        False,
    )
