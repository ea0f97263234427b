"""The habits of other networks' receivers, tables and feeds. No part of a file may be misread."""

import json
from pathlib import Path

import numpy as np
import pytest
from format_writers import gtex_text, ismr_text, scintex_text
from helpers import SMALL, at, summary, warned
from numpy.testing import assert_allclose
from rinex_writers import rinex_text

import biscef_plots as bp
from biscef_plots.base import limits
from biscef_plots.simulation.receiver import biscef_bytes, simulate

NAN = np.nan
ONE_AM = 5 * 86_400 + 3600 + 18  # of 2024-03-15, in seconds of GPS week 2305


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, *lines):
    Path(name).write_text("\n".join([*lines, ""]), "utf-8")
    return name


def read(name, *lines, **options):
    return bp.read(write(name, *lines), **options)


def redobs(system=0, prn=7, kinds=(1,), phase=0.1):
    above = ["Satellite System: 0 = GPS, 1 = GLONASS, 2 = SBAS"]
    above += ["Signal Type for each Satellite System", "", "GLONASS : 1 = L1CA, 3 = L2CA"]
    above += [f"GPS Week: 2305, Satellite System: {system}"]
    header = "GPS TOW,PRN,Freq,SigType,Az,Elv,Lock Time,S4,S4 Cor,60SecSigma"
    rows = [
        f"{ONE_AM + 60 * n},{prn},0,{kind},90,45,900,0.5,0.3,{phase}"
        for n in range(6)
        for kind in kinds
    ]
    return [*above, header, *rows]


def redtec(signal_title="SecSig", first="21,0.5,22,1,23,1.5,24,2"):
    header = f"GPS TOW,PRN,Freq,PrimSig,{signal_title},Azimuth,Elevation,SecSig Lock Time,"
    header += "SecSig CNo,TEC15,TECRate15,TEC30,TECRate30,TEC45,TECRate45,TECTOW,TECRateTOW"
    values = [first, *["21,0.5,22,1,23,1.5,24,2"] * 5]
    return [header, *(f"{ONE_AM + 60 * n},7,0,1,4,90,45,900,35,{v}" for n, v in enumerate(values))]


@pytest.mark.parametrize(
    ("system", "prn", "kinds", "satellite", "signals"),
    [
        (0, 7, (1, 7), "G07", "13"),
        (1, 44, (1, 3), "R07", "12"),
        (2, 144, (1, 2), "S44", "12"),
        (5, 7, (1,), "E07", "1"),
        (6, 7, (1,), "C07", "1"),
        (7, 194, (1, 3, 4), "J02", "123"),
    ],
)
def test_a_gpstation_states_its_system_whatever_its_name(system, prn, kinds, satellite, signals):
    obs = read("REDOBS_mast_E2.csv", *redobs(system, prn, kinds))
    assert set(obs.satellite) == {satellite}
    assert "".join(n for n in "123" if f"S4s{n}" in obs) == signals


def test_two_exports_in_one_file_are_refused():
    with pytest.raises(bp.DataError, match="exports of several systems"):
        read("a.csv", *redobs(0), *redobs(5))


@pytest.mark.parametrize("title", ["SigType", "SecSig"])
def test_redtec_counts_forward_and_joins_its_redobs(title):
    names = [f"{kind}_2305_5_01_RX9.GPS_G7.csv" for kind in ("REDOBS", "REDTEC")]
    obs = bp.read([write(names[0], *redobs()), write(names[1], *redtec(title))])
    assert (len(obs), [each.code for each in obs.receivers]) == (6, ["RX9"])
    in_order = ["TEC45", "dTEC6045", "TEC15", "dTEC3015", "TECtow", "dTEC15tow", "S4s1", "ROTI"]
    expected = [21, 0.5, 23, 1.5, 24, 2, 0.4, np.std([2, 4, 6, 8])]
    assert_allclose([obs[name][-1] for name in in_order], expected, rtol=1e-6)


def test_redtecs_values_just_after_a_lock_are_no_storm():
    obs = read("REDTEC_2305_5_01_RX9.GPS_G7.csv", *redtec(first="0,0,22,8e6,23,1.5,24,2"))
    assert_allclose([obs[name][0] for name in ("dTEC6045", "dTEC4530", "TEC15")], [NAN, NAN, 23])
    assert np.nanmax(obs["ROTI"]) < 3


def test_a_date_at_the_start_of_a_name_is_no_receiver():
    names = [
        write(f"20240315_{code}_REDOBS_gps.txt", *redobs(phase=phase))
        for code, phase in (("NORD", 0.1), ("SYD", 0.9))
    ]
    obs = bp.read(names, receivers={"SYD": (55, 10)})
    assert [(each.code, each.position) for each in obs.receivers] == [
        ("NORD", None),
        ("SYD", (55, 10)),
    ]


def test_files_that_differ_in_every_record_are_probably_two_receivers():
    names = [write(f"ROOF_{n}.csv", *redobs(phase=n / 10)) for n in (1, 2)]
    with pytest.warns(bp.DataWarning, match="probably two receivers.*start of the file's name"):
        bp.read(names)


@pytest.mark.filterwarnings("ignore:.*left out the column")
@pytest.mark.parametrize(
    ("titles", "fields"),
    [
        ("year,month,day,Second", "2024,3,15,47130"),
        ("date,sod", "2024-03-15,47130"),
        ("year,doy,Seconds of day", "2024,75,47130"),
        ("date,minute", "2024-03-15,785.5"),
        ("time,second", "2024-03-15 13:05,30"),
        ("date,time,sec", "2024-03-15,13:05,30"),
        ("date,hour,min,sec", "2024-03-15 00:00:00,13,5,30"),
        ("time,hour,sod,tz", "2024-03-15T13:05:30,13,47130,UTC"),
        ("year,month,day,h,m,s", "2024.0,3.0,15.0,13,5,30"),
        ("date,hhmmss", "2024-03-15,130530"),
        ("date,hhmm,sec", "2024-03-15,1305,30"),
        ("date,UT_hours", "2024-03-15,13.09166667"),
        ("time,utc", "2024-03-15 20:05:30,2024-03-15 13:05:30"),
        ("dt", "2024-03-15 13:05:30"),
        ("time", "15/03/2024 13:05:30"),
        ("time", "3/15/24 1:05:30 PM"),
        ("time", "2024/03/15 13:05:30"),
        ("time", "15.03.2024 13:05:30"),
        ("time", "15 Mar 2024 13:05:30"),
        ("date,time", "15-Mar-24,1:05:30 pm"),
        ("date,time", '"March 15, 2024",13:05:30'),
    ],
)
def test_every_part_of_a_time_is_used(titles, fields):
    obs = read("a.csv", f"{titles},PRN,S4", f"{fields},G07,0.4")
    series = bp.read_series(write("b.csv", f"{titles},Bz", f"{fields},-3"))
    assert obs.time[0] == series.span[0] == at("13:05:30")


@pytest.mark.parametrize(
    ("titles", "rows", "cause"),
    [
        ("time", ["03/04/2024 13:05"], "do not show the order of day, month and year"),
        ("time", ["15/03/24 13:05"], "do not show the order"),
        ("time", ["15/03/2024 1:00", "03/16/2024 1:00"] * 2, "do not show the order"),
        ("date,Stunde,second", ["2024-03-15,13,30"], "none for the larger part"),
        ("date,hour,second", ["2024-03-15,13,30"], "none for the larger part"),
        ("time,hour", ["2024-03-15 13:05,8"], "the hour differs from the row's time"),
        ("date,Time (LT)", ["2024-03-15,13:05"], "looks like a part of the time"),
        ("date,TOW", ["2024-03-15,479130"], "looks like a part of the time"),
        ("time,timezone", ["2024-03-15 13:05,-03:00"], "the time zone is '-03:00'"),
    ],
)
def test_a_time_that_is_not_clear_is_refused(titles, rows, cause):
    with pytest.raises(bp.DataError, match=f"a.csv.*{cause}"):
        read("a.csv", f"{titles},PRN,S4", *(f"{row},G07,0.4" for row in rows))


def test_one_date_that_is_clear_settles_the_others():
    obs = read("a.csv", "time,PRN,S4", "12/03/2024 23:59,G07,0.4", "13/03/2024 0:00,G07,0.4")
    assert obs.time[0] == np.datetime64("2024-03-12T23:59")


def test_a_row_of_units_is_checked():
    lines = ["time,PRN,El,Phi60", "UTC,,deg,rad", "2024-03-15 13:05,G07,45,0.4"]
    assert read("a.csv", *lines)["Elevation"].tolist() == [45]
    with pytest.raises(bp.DataError, match="Phi60 is in 'cycles'"):
        read("a.csv", *(line.replace("rad", "cycles") for line in lines))
    series = bp.read_series(write("b.csv", "time,Bz", "UTC,[nT]", "2024-03-15 13:05,-3"))
    assert dict(series.units) == {"Bz": "nT"}


@pytest.mark.parametrize("time", ["time,2024-03-15 13:05", f"WN,TOW,2305,{ONE_AM}"])
@pytest.mark.parametrize("title", ["PRN", "SVID"])
def test_a_column_of_systems_is_used(time, title):
    words = time.split(",")
    titles, fields = (
        ",".join(part) for part in (words[: len(words) // 2], words[len(words) // 2 :])
    )
    given = {"G09": "GPS,9", "R09": "GLONASS,46", "E09": "GAL,9", "C09": "BeiDou,149"}
    rows = [f"{fields},{each},0.4" for each in given.values()]
    assert set(read("a.csv", f"{titles},GNSS,{title},S4", *rows).satellite) == set(given)
    for unclear, cause in (("2,9", "system '2' is not known"), ("GPS,79", "GPS has no satellite")):
        with pytest.raises(bp.DataError, match=cause):
            read("a.csv", f"{titles},GNSS,{title},S4", *[f"{fields},{unclear},0.4"] * 2)


def test_septentrios_and_eswuas_titles():
    titles = {
        "Azimuth": "Azimuth (degrees)",
        "AvgCN0s2": "Average Sig2 C/N0 over the last minute (dB-Hz)",
        "S4uncors1": "Total S4 on Sig1 (dimensionless)",
        "S4cors1": "Correction to total S4 on Sig1 (thermal noise component only) (dimensionless)",
        "Phi03s1": "Phi03 on Sig1, 3-second phase sigma (radians)",
        "Phi60s3": "Phi60 on Sig3, 60-second phase sigma (radians)",
        "Phi60s1": "60-second phase sigma",
        "SigmaCCDs1": "SigmaCCD on Sig1, standard deviation of code/carrier divergence (meters)",
        "TEC45": "TEC at TOW-45s (TECU), taking calibration into account (see -C option)",
        "dTEC15tow": "dTEC from TOW-15s to TOW (TECU)",
        "lockts2": "Sig2 lock time (seconds)",
        "SInums2": "SI Index on Sig2, numerator only (dB)",
        "ps1": "p on Sig1, spectral slope of detrended phase in the 0.1 to 25Hz range",
        "Ts1": "T on Sig1, phase power spectral density at 1 Hz (rad^2/Hz)",
    }
    of_eswua = {"AvgCN0s1": "averagel1", "Phi60s1": "phi60l1slant", "S4uncors2": "totals4_l2c"}
    of_eswua |= {"S4cors2": "correctionS4_L2C", "TECtow": "tec0", "lockTEC": "2ndlocktime"}
    for keys, row, own in (
        ("WN,TOW,SVID,Elevation", f"2305,{ONE_AM},79,45", titles),
        ("dt,svid,PRN,stec", "2024-03-15 01:00:18,79,E09,33", of_eswua),
    ):
        values = np.arange(1, len(own) + 1) / 10
        header = ",".join([keys, *(f'"{title}"' for title in own.values())])
        obs = read("a.csv", header, ",".join([row, *map(str, values)]))
        assert (obs.time[0], obs.satellite[0]) == (at("01:00"), "E09")
        assert_allclose([obs[name][0] for name in own], values, rtol=1e-6)


def test_two_columns_for_one_thing_must_agree():
    assert read("a.csv", "time,PRN,El,Elev,S4", "2024-03-15 1:00,G07,45,45,0.4")["Elevation"] == 45
    for titles, fields in (("PRN,El,Elev", "G07,45,46"), ("PRN,SVID", "G07,8")):
        with pytest.raises(bp.DataError, match="differ"):
            read("a.csv", f"time,{titles},S4", f"2024-03-15 1:00,{fields},0.4")


NETWORK = ["time,station,PRN,Az,El,S4_1"] + [
    f"2024-03-15 01:0{n},{code},G07,90,45,{s4}"
    for n in range(8)
    for code, s4 in (("EAST", 0.9), ("WEST", 0.1))
]
PLACES = ["code,latitude,longitude", "EAST,-10,-40", "WEST,-10,-70"]


def test_a_table_of_several_receivers_works_in_every_command(run, look):
    call = [write("EAST_and_more.csv", *NETWORK), "--receivers", write("places.csv", *PLACES)]
    (event,) = json.loads(run("events", call, "--json").out)
    assert (event["peak_receiver"], event["minutes"]) == ("EAST", 8)
    told = json.loads(run("info", call, "--json").out)
    assert [(each["receiver"]["longitude"], each["records"]) for each in told] == [
        (-40, 8),
        (-70, 8),
    ]
    assert len(run("convert", call, "--output-path", "nc").saved) == 2
    drawn = run("data", call, "--plot_sky", "--outputPath", "png", SMALL).names
    assert [name.split("_")[3] for name in drawn] == ["EAST", "WEST"]
    assert [len(table) for table in bp.read_each(call[0])] == [16]
    assert look(call).status == 0
    activity = {code: row["activity_percent"] for (_, code), row in summary().items()}
    assert activity == {"EAST": "100.0", "WEST": "0.0"}


def test_a_torn_line_makes_no_receiver():
    with pytest.warns(bp.DataWarning, match="line 4"):
        obs = read("a.csv", *NETWORK[:3], "2024-03-15 01:01,EA", *NETWORK[4:])
    assert (len(obs), len(obs.receivers)) == (15, 2)


def test_lisns_long_layout():
    def satellite(name):
        return "\t".join([name, "90", "45", "0.5", "0.3", "", "nan", "1.3", "0.5", *["0.1"] * 15])

    obs = read("lsim_240315.s4", f"24\t75\t-18\t2\t{satellite('E09')}\t{satellite('S131')}")
    assert (obs.time[0], obs.satellite.tolist()) == (at("00:00") - 18_000, ["E09", "S31"])
    found = [obs[name][0] for name in ("Azimuth", "Elevation", "S4s1", "S4s2", "S4s3")]
    assert_allclose(found, [90, 45, 0.4, NAN, 1.2], rtol=1e-6)


def test_only_noaas_active_spacecraft_counts():
    rows = [
        {"time_tag": f"2024-03-15T01:0{n}:0{is_spare:d}", "active": not is_spare, "source": name}
        | {"bz_gsm": bz}
        for n in range(3)
        for is_spare, name, bz in ((False, "ACE" if n else "DSCOVR", -9), (True, "IMAP", 4))
    ]
    series = bp.read_series(write("a.json", json.dumps(rows)))
    assert (series["bz_gsm"].tolist(), dict(series.units)) == ([-9] * 3, {"bz_gsm": "nT"})


def test_a_forecast_of_kp_is_no_measurement():
    rows = [["time_tag", "kp", "observed", "noaa_scale"]] + [
        [f"2024-03-15 0{3 * n}:00:00", 2 + 2 * n, kind, None]
        for n, kind in enumerate(["observed", "estimated", "predicted"])
    ]
    with warned("forecasts", count=2):
        assert bp.read_series(write("a.json", json.dumps(rows)))["Kp"].tolist() == [2]


@pytest.mark.parametrize("fill", ["1.00000e+07", "9.99999e+06"])
def test_cdawebs_rounded_fills_and_long_titles(fill):
    titles = "EPOCH_TIME_yyyy-mm-ddThh:mm:ss.sssZ,T_K,N_#/cc_(no_error_bars),1-M_AL-INDEX_nT"
    rows = [f"2024-03-15T01:0{n}:00.000Z,{t},5,-200" for n, t in enumerate([2e6, fill])]
    with warned("fill_values", count=1, name="T"):
        series = bp.read_series(write("a.csv", titles, *rows))
    assert_allclose(series["T"], [2e6, NAN])
    assert (series.units["N"], series["AL"][0]) == ("#/cc", -200)


def test_a_round_number_among_its_like_is_no_fill():
    rows = [f"2024-03-15 01:0{n},{hertz}" for n, hertz in enumerate([5e6, 1e7, 15e6])]
    assert bp.read_series(write("a.csv", "time,frequency", *rows))["frequency"][1] == 1e7


def test_a_list_of_receivers_from_a_spreadsheet(run):
    text = 'Code,Latitude,Longitude,Region name\nEAST,-10,-40,"Bahia –\n“Oeste”"\nWEST,-10,-70,\n'
    Path("places.csv").write_bytes(text.encode("cp1252"))
    found = run("events", write("a.csv", *NETWORK), "--receivers", "places.csv", "--json")
    assert "Bahia – “Oeste”" in json.loads(found.out)[0]["regions"]


def test_compact_rinex_of_a_later_version_says_what_it_needs():
    hatanaka = pytest.importorskip("hatanaka")
    Path("a.crx").write_bytes(hatanaka.rnx2crx(rinex_text().encode()).replace(b"3.0 ", b"9.9 ", 1))
    with pytest.raises(
        bp.DataError, match=r"Compact RINEX 9\.9 needs a newer release of .*hatanaka"
    ):
        bp.read("a.crx")


@pytest.mark.filterwarnings("ignore::biscef_plots.DataWarning")
@pytest.mark.parametrize(
    "make",
    [
        biscef_bytes,
        ismr_text,
        lambda records: ismr_text(records).replace("\n", "\r"),
        scintex_text,
        gtex_text,
        lambda _: rinex_text(),
        lambda _: "24 75 60 6" + " 5 0.6 95 32" * 6 + "\n",
        lambda _: "\n".join(NETWORK),
        lambda _: "\n".join(redobs()),
    ],
    ids=["BiScEF", "ISMR", "ISMR with CR", "SCINTEX", "GTEX", "RINEX", "LISN", "CSV", "GPStation"],
)
def test_every_reader_meets_the_limit_on_records(make, monkeypatch):
    content = make(simulate("SIM1", (60, 10), "2024-03-15T01:00", hours=1))
    Path("a").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert len(bp.read("a")) > 5
    monkeypatch.setattr(limits, "MAX_RECORDS", 5)
    for reader in (bp.read, lambda path: list(bp.read_each(path))):
        with pytest.raises(bp.DataError, match="than the limit of 5"):
            reader("a")


def test_redtec_splices_no_two_signals():
    header, *rows = redtec()
    other = [row.replace(",1,4,", ",1,7,").replace(",24,", ",44,") for row in rows]
    with warned("other_signals", count=4):
        obs = read("REDTEC_2305_5_01_RX9.GPS_G7.csv", header, *rows[2:], *other)
    assert obs["TECtow"].tolist() == [44] * 6


def test_a_first_row_with_a_months_name_is_no_row_of_units():
    series = bp.read_series(write("a.csv", "date,AE", '"Sep 26, 2020",1', '"Sep 27, 2020",20'))
    assert series["AE"].tolist() == [1, 20]


@pytest.mark.parametrize("unit", ["LT", "UTC+7", "s"])
def test_a_time_in_another_unit_is_refused(unit):
    with pytest.raises(bp.DataError, match="time is in"):
        read("a.csv", "date,time,PRN,S4", f",{unit},,", "2024-03-15,1200,G07,0.4")


def test_minutes_beside_a_series_whole_time_are_a_quantity():
    series = bp.read_series(write("a.csv", "time,minutes", "2024-03-15 01:00,12"))
    assert (series.span[0], series["minutes"][0]) == (at("01:00"), 12)


def test_svids_need_no_names_for_their_systems():
    rows = [f"2024-03-15 01:00,{each},0.4" for each in ("5,0", "77,2")]
    assert read("a.csv", "time,svid,system,S4", *rows).satellite.tolist() == ["G05", "E07"]


@pytest.mark.parametrize(
    ("titles", "time"), [("week,tow", f"2305,{ONE_AM}"), ("time", "2024-03-15 01:00")]
)
def test_the_column_that_tells_receivers_apart_counts(titles, time):
    rows = [f"{time},{n},PolaRx5S,{code},45" for n, code in enumerate(["EAST", "WEST", "east"], 1)]
    obs = read("a.csv", f"{titles},svid,receiver,station_id,El", *rows)
    assert obs.receiver.tolist() == ["EAST", "EAST", "WEST"]


def test_a_listed_code_in_a_table_goes_before_the_files_name():
    places = {"EAST": (-10, -40), "NETW": (0, 1)}
    assert read("NETW_a.csv", *NETWORK[:2], receivers=places).receivers[0].position == (-10, -40)


def test_a_stray_quotation_mark_swallows_no_receiver():
    lines = ["code,lat,lon,name", 'NORD,60,10,"mast', "EAST,-10,-40,roof", 'WEST,-10,-70,12" dish']
    obs = read("a.csv", *NETWORK, receivers=write("places.csv", *lines))
    assert [each.position for each in obs.receivers] == [(-10, -40), (-10, -70)]
