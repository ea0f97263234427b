"""Titles and feeds that look like others, and small files that would fill the memory."""

import json

import numpy as np
import pytest

import biscef_plots as bp


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def test_a_number_after_a_title_is_the_signals(tmp_path):
    header = "datetime,cons,svid,elev,azim,sigma_phi_1,sigma_phi_2,s4_1,s4_corrected_1"
    rows = [f"2024-03-15 05:00:00,{name},7,40,90,0.75,1.0,0.5,0.25" for name in ("GAL", "BDS")]
    obs = bp.read(written(tmp_path, "ROOF.csv", "\n".join([header, *rows, ""])))
    values = [obs[name][0] for name in ("Phi60s1", "Phi60s2", "S4uncors1", "S4s1")]
    assert (values, sorted(obs.satellite)) == ([0.75, 1, 0.5, 0.25], ["C07", "E07"])


def test_eswuas_times_are_gps_time(tmp_path):
    text = "dt,svid,azimuth,elevation,phi60l1slant\n2024-03-15 12:00:00,5,100,45,0.8\n"
    assert bp.read(written(tmp_path, "abc0p.csv", text)).time[0] == np.datetime64(
        "2024-03-15T11:59:42"
    )


def test_beidous_third_signal_shows_its_clock(real):
    obs = bp.read(real / "layouts/BDS3080a00.25_.ismr").select(satellites="C20", remove_noise=True)
    assert np.nanmax(obs["Phi60s1"]) < 0.05


def test_noaas_running_estimate_is_not_kp(tmp_path):
    rows = [{"time_tag": "2024-03-15T18:00:00", "kp_index": 0, "estimated_kp": 0.0, "kp": "0Z"}]
    series = bp.read_series(written(tmp_path, "kp.json", json.dumps(rows)))
    assert (series.variables, "Kp" in series) == (("estimated_kp",), False)


def test_propagated_wind_has_the_time_of_its_arrival(tmp_path):
    rows = [
        ["time_tag", "bz", "propagated_time_tag"],
        ["2024-03-15 10:00", "-4", "2024-03-15 10:50"],
    ]
    series = bp.read_series(written(tmp_path, "wind.json", json.dumps(rows)))
    assert (series.at("Bz", "2024-03-15T10:50"), series.units["bz"]) == (-4, "nT")


def test_a_spacecrafts_flags_are_not_read(tmp_path):
    row = {"time_tag": "2024-03-15T10:00:00", "active": True, "source": "ACE", "bz_gsm": -3.0}
    row |= {"manual_mode": False, "max_data_flag": -9999}
    assert bp.read_series(written(tmp_path, "mag.json", json.dumps([row])))["Bz"] == [-3]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([{"time_tag": "2024-03-15T10:00:00", f"key{n}": 1} for n in range(2000)]),
        '<SAORecord StartTimeUTC="2024-03-15 10:00:00">'
        + "".join(f'<URSI Name="n{n}" Val="1"/>' for n in range(2000)),
        '<SAORecord StartTimeUTC="2024-03-15 10:00:00">' + "<a>" * 2000,
    ],
    ids=["keys", "characteristics", "nesting"],
)
def test_a_series_past_a_limit_is_refused(tmp_path, text):
    with pytest.raises(bp.DataError, match="than the limit of"):
        bp.read_series(written(tmp_path, "series", text))
