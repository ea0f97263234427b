"""Titles and feeds that look like others, and small files that would fill the memory."""

import gzip
import itertools
import json
from collections import defaultdict

import h5py
import numpy as np
import pytest
from format_writers import ismr_text
from helpers import assert_same_table, warned

import biscef_plots as bp
from biscef_plots.formats.common.titles import listed_titles
from biscef_plots.simulation.receiver import simulate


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


def test_an_unknown_column_of_words_beside_bare_numbers_is_refused(tmp_path):
    text = "time,fleet,svid,elev,s4\n2024-03-15 05:00:00,GAL,7,40,0.5\n"
    with pytest.raises(bp.DataError, match=r"'fleet' holds words.*Title it System"):
        bp.read(written(tmp_path, "ROOF.csv", text))


def test_total_s4_is_corrected_from_the_signals_strength(tmp_path):
    text = "wn,tow,svid,azim,elev,avg_cn0_l1,s4\n2305,3600,5,100,40,40.0,0.26\n"
    obs = bp.read(written(tmp_path, "ROOF.csv", text), variables="S4s1")
    assert obs["S4s1"][0] == pytest.approx(0.24, abs=1e-4)  # the noise's S4 is 0.1 at 40 dB-Hz


def test_scintpi_as_csv(tmp_path):
    header = "minbin,prn,cons,svid,elev,azim,sig_2,sigma_phi_1,quality_1,s4_1,s4_corrected_1"
    rows = [f"2024-03-15 05:00:00,E0{n},GAL,{n},40,90,GAL_E5b,0.5,{n - 1},0.5,0.25" for n in (1, 2)]
    name = "scintpi3_20240315_0500_35.9000W_7.2000S.csv"
    obs = bp.read(written(tmp_path, name, "\n".join([header, *rows, ""])))
    assert (obs.time[0], *obs.satellite) == (np.datetime64("2024-03-15T05:00:42"), "E01", "E02")
    np.testing.assert_array_equal([obs["Phi60s1"], obs["S4s1"]], [[0.5, np.nan], [0.25, 0.25]])
    (receiver,) = obs.receivers
    assert (receiver.position, receiver.signal_names) == ((-7.2, -35.9), ((2, "E", "E5b"),))


def test_scintpis_real_storm_in_parquet(real):
    pytest.importorskip("pyarrow")
    obs = bp.read(real / "layouts/scintpi3*.pq")
    assert (len(obs), len(set(obs.satellite))) == (6406, 55)
    assert np.nanmedian(obs["S4s1"]) == pytest.approx(0.071, abs=5e-4)
    # Five more such values have an impossible elevation, from 99 to 255.
    assert np.sum(obs.select(min_elevation=20)["S4s1"] > 0.5) == 115


def test_gps_tec(tmp_path):
    rows = [
        f"{60384 + n / 2880:.6f}\t-24.0\t 7\t90\t45\t1\t2\t30.00\t22\t-99.000" for n in range(40)
    ]
    head = [
        'Roof,\t"roof0750.24o"\r\r',
        "9.0\t300.0\t10.0\r\r",
        "MJdatet Time PRN Az Ele Lat Lon Stec Vtec S4",
    ]
    obs = bp.read(written(tmp_path, "roof075-2024-03-15.Cmn", "\n".join([*head, *rows, ""])))
    assert (obs.time[1], obs.satellite[0]) == (np.datetime64("2024-03-15T00:00:12"), "G07")
    assert (obs.receivers[0].position, obs["STEC"][5], "S4s1" in obs) == ((9, -60), 30, False)


def test_a_small_file_with_one_huge_line_is_refused(tmp_path):
    megabyte = gzip.compress(b"7" * 2**20)
    (tmp_path / "a.ismr.gz").write_bytes(gzip.compress(b"2305,3600,5,") + megabyte * 1900)
    with pytest.raises(bp.DataError, match="expands more than the limit"):
        bp.read(tmp_path / "a.ismr.gz")


def test_a_small_file_that_declares_millions_of_records_is_refused(tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        for name in ("UNIXTime", "SVID", "Azimuth", "Elevation"):
            file.create_dataset(name, (19_000_000,), float, chunks=True)
    with pytest.raises(bp.DataError, match="declares 19,000,000 records"):
        bp.read(tmp_path / "a.nc")


def test_a_list_of_receivers_can_name_their_signals(tmp_path):
    path = written(tmp_path, "ROOF.csv", "time,prn,phi60_2\n2024-03-15 05:00,G07,0.5\n")
    text = "code,lat,lon,SignalStatement\nROOF,60,10,Sig2 means L5 for GPS.\n"
    obs = bp.read(path, receivers=written(tmp_path, "list.csv", text))
    assert ", L5 " in bp.plot_timeseries(obs, "Phi60s2").get_ylabel()


def test_no_listed_title_has_two_meanings():
    meanings = defaultdict(set)
    for key, name in listed_titles():
        meanings[key].add(name)
    assert {key: names for key, names in meanings.items() if len(names) > 1} == {}


@pytest.mark.parametrize("title", ["phi_1", "sigma3", "s4_l1_smoothed", "max_s4", "S4 (dB)", "T"])
def test_a_title_that_only_resembles_a_known_one_is_kept(tmp_path, title):
    text = f"wn,tow,svid,azim,elev,s4_2,phi60_2,{title}\n2305,3600,5,100,40,1,1,0.25\n"
    obs = bp.read(written(tmp_path, "ROOF.csv", text))
    assert obs[title][0] == 0.25
    assert not [name for name in obs.variables if name.endswith("s1")]


def test_two_columns_of_ismr_for_one_thing_are_refused_only_if_they_differ(tmp_path):
    text = "wn,tow,svid,azim,elev,el\n2305,3600,5,100,40,{}\n"
    assert bp.read(written(tmp_path, "ROOF.csv", text.format(40)))["Elevation"] == [40]
    with pytest.raises(bp.DataError, match="'elev' and 'el' both mean Elevation"):
        bp.read(written(tmp_path, "ROOF.csv", text.format(41)), variables="S4s1")


def test_total_s4_without_a_strength_is_searched_and_drawn_under_its_own_name(run, tmp_path):
    rows = "".join(f"2305,{3600 + 60 * n},5,100,40,0.875\n" for n in range(12))
    path = written(tmp_path, "ROOF.csv", f"wn,tow,svid,azim,elev,s4\n{rows}")
    (event,) = json.loads(run("events", path, "--json").out)
    assert (event["variable"], event["peak"]) == ("S4uncors1", 0.875)
    assert bp.statistics.events(bp.read(path)).to_columns()["variable"] == ["S4uncors1"]
    assert "Total S4" in bp.plot_timeseries(bp.read(path)).get_ylabel()


@pytest.mark.parametrize(
    "text",
    [
        'time,Bz\n2024-03-15 10:00,"-1,250"\n2024-03-15 11:00,"0,125"\n',
        "time;Bz\n2024-03-15 10:00;-1,250\n2024-03-15 11:00;0,125\n",
        "time,Bz\n2024-03-15 10:00,−1.25\n2024-03-15T12:00+01:00,0.125\n",
    ],
)
def test_a_series_in_other_spellings(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    series = bp.read_series(tmp_path / "a.csv")
    assert series["Bz"].tolist() == [-1.25, 0.125]
    assert series.at("Bz", "2024-03-15T11:00") == 0.125


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ('2024-03-15 11:00,"1,250"', "not a number"),  # the comma may separate thousands
        ("2024-03-15 11:00", "1 fields"),
        ("2024-03-15 11:00,1\0\0", "zero bytes"),
        ("2024-03-15 11:0,1", "not a time"),
        ("2024-03-15 11:00,True", "not a number"),
        ("now,1", "not a time"),
        ("2024,1", "not a time"),
    ],
)
def test_what_pandas_would_accept_in_silence_is_refused(tmp_path, row, cause):
    text = f"time,Bz\n2024-03-15 10:00,2\n{row}\n2024-03-15 12:00,3\n"
    with pytest.raises(bp.DataError, match=f"line 3: .*{cause}"):
        bp.read_series(written(tmp_path, "a.csv", text))


@pytest.mark.parametrize("word", ["Tromsø", "σφ", "Δf", "北京", "São José"])
def test_a_short_utf_8_file_keeps_its_letters(tmp_path, word):
    (tmp_path / "a.csv").write_text(f"time,{word}\n2024-03-15,3\n", "utf-8")
    assert bp.read_series(tmp_path / "a.csv").variables == (word,)


def test_short_files_give_what_one_file_gives_and_a_warning_names_the_right_one(tmp_path):
    lines = ismr_text(simulate("SIM1", (60, 10), hours=1)).splitlines(keepends=True)
    whole = bp.read(written(tmp_path, "SIM1_whole.ismr", "".join(lines)))
    minutes = [list(own) for _, own in itertools.groupby(lines, lambda line: line.split(",")[1])]
    parts = ["".join(itertools.chain(*minutes[n : n + 15])) for n in range(0, len(minutes), 15)]
    paths = [written(tmp_path, f"SIM1_{n}.ismr", part) for n, part in enumerate(parts)]
    assert_same_table(bp.read(paths), whole)
    assert bp.read(paths).sources == tuple(map(str, paths))
    paths[2].write_text(parts[2].replace(".", "x", 1))
    with pytest.warns(bp.DataWarning, match="SIM1_2.ismr, line 1: "):
        assert len(bp.read(paths)) == len(whole) - 1


def test_binary_junk_all_over_a_file_costs_only_its_lines(tmp_path):
    lines = ismr_text(simulate("SIM1", (60, 10), hours=0.1)).encode().splitlines(keepends=True)
    junk = bytes([*range(1, 9), *range(14, 32), *range(128, 256)]) * 40 + b"\n"
    mixed = [line + (junk if n % 5 == 4 else b"") for n, line in enumerate(lines)]
    (tmp_path / "SIM1.ismr").write_bytes(b"".join(mixed))
    with pytest.warns(bp.DataWarning, match=f"left out {len(lines) // 5} line"):
        assert len(bp.read(tmp_path / "SIM1.ismr")) == len(lines)


@pytest.mark.parametrize("title", ["sigma_phi_L2_60", "Phi60 on L2, 60-second phase sigma"])
def test_a_title_may_name_its_signal_between_its_words(tmp_path, title):
    text = f'wn,tow,svid,"{title}"\n2305,3600,5,0.25\n'
    assert bp.read(written(tmp_path, "ROOF.csv", text))["Phi60s2"] == [0.25]


def test_an_index_under_an_unknown_or_unclear_title_is_not_passed_over(tmp_path):
    text = "wn,tow,svid,az,el,{}\n2305,3600,5,100,40,0.9,0.9\n"
    with warned("unknown_index", title="phi_rms"):
        bp.read(written(tmp_path, "ROOF.csv", text.format("s4,phi_rms")))
    with pytest.raises(bp.DataError, match="'sigma_phi1' may be a signal, or seconds"):
        bp.read(written(tmp_path, "ROOF.csv", text.format("sigma_phi1,sigma_phi30")))


def test_utf_16_that_is_cut_within_a_character_loses_one_line(tmp_path):
    text = ismr_text(simulate("SIM1", (60, 10), hours=0.05))
    (tmp_path / "SIM1.ismr").write_bytes(text.encode("utf-16")[:-41])
    with warned("cut_off"):
        assert len(bp.read(tmp_path / "SIM1.ismr")) == text.count("\n") - 1


def test_a_threshold_for_s4_holds_for_a_receiver_with_only_total_s4(run, tmp_path):
    for code, strength, value in (("AAAA", "45", 0.1), ("BBBB", "", 0.875)):
        rows = "".join(f"2305,{3600 + 60 * n},5,100,40,{strength},{value}\n" for n in range(12))
        written(tmp_path, f"{code}.csv", f"wn,tow,svid,azim,elev,cn0,s4\n{rows}")
    files = [tmp_path / "AAAA.csv", tmp_path / "BBBB.csv"]
    (event,) = json.loads(run("events", files, "--json", "--threshold", 0.8).out)
    assert (event["peak_receiver"], event["threshold"]) == ("BBBB", 0.8)
    assert json.loads(run("events", files, "--json", "--threshold", "S4s1=0.9").out) == []
