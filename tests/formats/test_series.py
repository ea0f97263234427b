"""Time series, written as their producers describe them."""

import re
import warnings

import numpy as np
import pytest
from format_writers import AS_SAVED, iaga_text, omni_text
from helpers import T0, at, table, warned
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import biscef_plots as bp

NAN = np.nan
HP30 = """# A title
#YYY MM DD hh.h hh._m        days      days_m   Hp30 ap30 D
2024 03 15 00.0 00.25 33677.00000 33677.01042  3.667   22 0
2024 03 15 00.5 00.75 33677.02083 33677.03125 -1.000   -1 0
2024 03 15 01.5 01.75 33677.06250 33677.07292  2.333    9 0
"""
EIGHTHS = " ".join(f"{name}{n}" for name in ("Kp", "ap") for n in range(1, 9))
DAILY = f"""#YYY MM DD days days_m Bsr dB {EIGHTHS} Ap SN F10.7obs F10.7adj D
2024 03 15 33677 33677.5 2599 18 0.000 1.333 1 2 1 1 1 4.667 0 5 5 7 6 4 3 39 8 154 178.5 172.9 1
"""
GIRO = """# Location: GEO -12.0N 283.2E, URSI-Code JI91J JICAMARCA
# foF2 [MHz] - F2 layer critical frequency
# Time                    CS   foF2 QD    h`F QD
2024-03-15T00:00:00.000Z 999  6.700 //  250.0 //
2024-03-15T00:15:00.000Z  -1    --- __  260.0 //
2024-03-15T00:30:00.000Z  70  6.500 //  270.0 //
2024-03-15T02:00:00.000Z  70  5.000 //  280.0 //
"""
CSV = "time,Bz (nT),Flux\n2024-03-15 00:00,-1.5,2\n2024-03-15T00:10Z,,3\n2024-03-15 00:40,4,5\n"


def sao_record(time, value, station="JI91J"):
    return (
        f'<SAORecord StartTimeUTC="2024-03-15 -075 {time}:00.000" URSICode="{station}" '
        f'StationName="São Luís">\n<CharacteristicList><URSI ID="00" Val="{value}"/>\n'
        '<URSI ID="16" Val="250" Name="h`F"/><Modeled Name="foE" Val="3"/>'
        "</CharacteristicList></SAORecord>\n"
    )


SAOXML = (
    '<?xml version="1.0"?>\n<!DOCTYPE SAORecordList SYSTEM "absent.dtd">\n'
    f"<SAORecordList>{sao_record('00:00', 5.35)}{sao_record('00:15', 5.5)}</SAORecordList>\n"
)
DST = iaga_text("DST", [("00:00", 6), ("01:00", 99999), ("02:00", -91)])
CDAWEB = """#  Made by CDAWeb, with commas
EPOCH_TIME_yyyy-mm-ddThh:mm:ss.sssZ,BZ__GSM_nT,H_DENSITY_#/cc
2024-03-15T00:00:00.000Z,-4.1,5
2024-03-15T00:01:00.000Z,-4.3,6
# The end
"""
ROWS = '[["time_tag","bz_gsm"],["2024-03-15 00:00:00.000","-3"],["2024-03-15 00:01:00.000",null]]'
OBJECTS = '[{"time_tag":"2024-03-15T00:00:00","Kp":4.67},{"time_tag":"2024-03-15T03:00:00","Kp":2}]'


def omni_by_minute(step, width):
    """Bz is minus the minute, and the second row has none."""
    rows = [["2024", "75", "0", str(step * n), *["1.0"] * (width - 4)] for n in range(3)]
    for row, value in zip(rows, ["0.0", "9999.99", f"{-2 * step}.0"], strict=True):
        row[18] = value
    return "".join(" ".join(row) + "\n" for row in rows)


SAMPLES = {
    "omni by minute": (omni_by_minute(1, 46), "Bz", {"00:01": NAN, "00:02:59": -2, "00:03": NAN}),
    "omni by five": (omni_by_minute(5, 49), "Bz", {"00:04": 0, "00:09": NAN, "00:14": -10}),
    "cdaweb": (CDAWEB, "BZ_GSM", {"00:00:30": -4.1, "00:01": -4.3}),
    "date and hour": ("date,hour,Dst\n2024-03-15,0,-5\n2024-03-15,1,-57\n", "Dst", {"01:30": -57}),
    "day of the year": ("Year,DOY,Hour,Bz\n2024,75,0,-5\n2024,75,1,-2\n", "Bz", {"01:30": -2}),
    "json rows": (ROWS, "bz_gsm", {"00:00:59": -3, "00:01": NAN}),
    "json objects": (OBJECTS, "Kp", {"02:59": 14 / 3, "03:00": 2}),
    "omni": (omni_text(range(7)), "Bz", {"00:00": 0, "04:59": -4, "05:30": NAN, "07:00": NAN}),
    "omni's Kp": (omni_text(range(7)), "kp", {"02:59": 0, "03:00": 1 / 3, "08:59": 2 / 3}),
    "hp30": (HP30, "Hp30", {"00:29": 11 / 3, "00:30": NAN, "01:15": NAN, "01:30": 7 / 3}),
    "daily Kp": (DAILY, "Kp", {"03:00": 4 / 3, "23:59": 14 / 3}),
    "daily Ap": (DAILY, "Ap", {"23:59": 8}),
    "dst": (DST, "Dst", {"00:59": 6, "01:00": NAN, "02:30": -91, "03:00": NAN}),
    "means at the half hour": (
        iaga_text("AE", [("00:30", 1), ("01:30", 2)]),
        "AE",
        {"00:00": 1, "01:10": 2},
    ),
    "giro": (GIRO, "foF2", {"00:14": 6.7, "00:20": NAN, "00:44": 6.5, "00:45": NAN, "02:10": 5}),
    "saoxml": (SAOXML, "foF2", {"00:14": 5.35, "00:15": 5.5, "00:30": NAN}),
    "csv": (CSV, "Bz", {"00:09": -1.5, "00:10": NAN, "00:39": NAN, "00:49": 4, "00:50": NAN}),
}


@pytest.fixture
def read(tmp_path):
    def read(*texts):
        for n, text in enumerate(texts):
            (tmp_path / f"file{n}").write_bytes(text if isinstance(text, bytes) else text.encode())
        return bp.read_series([tmp_path / f"file{n}" for n in range(len(texts))])

    return read


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_value_holds_for_its_interval_however_the_file_is_saved(read, sample):
    text, name, expected = SAMPLES[sample]
    times = np.array([at(time) for time in expected])
    for save in (str.encode, lambda text: text.encode("latin-1"), *AS_SAVED.values()):
        series = read(save(text))
        assert_allclose(series.at(name, times), list(expected.values()))
        assert np.isnan(series.at(name, "2024-03-14T23:59"))


def test_names_and_units(read):
    magnetometer = iaga_text("BOUH BOUD BOUNUL", [("00:00", 2, 88888, 99999)], "BOU")
    assert read(magnetometer).units == {"BOUH": "nT", "BOUD": "arcmin"}
    assert read(SAOXML).units == {"foF2": "MHz", "h'F": "km"}
    assert read(CSV).units == {"Bz": "nT", "Flux": ""}
    assert read(HP30).units == {"Hp30": "", "ap30": ""}
    assert_array_equal(read(GIRO)["CS"], [100, NAN, 70, 70])
    with pytest.raises(KeyError, match="file0 has no variable 'Kp'; it has Bz, Flux"):
        read(CSV).at("Kp", at("00:00"))


def test_a_csv_with_semicolons_and_the_date_apart(read):
    series = read(
        "Our magnetometer\nDate;Time;H [nT]\n2024-03-15;00:00;1,5\n2024-03-15;00:01;2,5\n"
    )
    assert series.at("H", "2024-03-15T00:01:30") == 2.5


def hourly(title, values):
    rows = (f"2024-03-15 {hour:02d}:00,{value}\n" for hour, value in enumerate(values))
    return f"time,{title}\n{''.join(rows)}"


@pytest.mark.parametrize("fill", ["9999.99", "-1e+31", "99999", "999.9"])
def test_fill_values_are_missing_and_named(read, fill):
    with pytest.warns(bp.DataWarning, match=f"2 value.* of Bz are {re.escape(fill)},"):
        assert_array_equal(read(hourly("Bz", [-4, fill, fill, 3]))["Bz"], [-4, NAN, NAN, 3])


@pytest.mark.parametrize("values", [[98.2, 99.9, 101.0], [410, 999, 870], [5, 99, 7]])
def test_real_nines_survive(read, values):
    assert read(hourly("Flux", values))["Flux"].tolist() == values


def test_a_frequent_fill_need_not_be_far(read):
    with warned("fill_values", count=8, name="Speed", fills="999"):
        assert np.nanmax(read(hourly("Speed", [400, 846, 999] * 8))["Speed"]) == 846


@pytest.mark.parametrize(
    ("titles", "row"),
    [
        ("date,time", "2024-03-15,0210"),
        ("date,time", "2024-03-15,02:10:00.000000"),
        ("date,hour", "2024-03-15T02:10,2"),
        ("time,Hours,Minutes", "2024-03-15,2,10"),
        ("YYYY,MM,DD,HH,MM", "2024,3,15,2,10"),
        ("year,doy,hh,mm", "2024,75,2,10"),
    ],
)
def test_times_in_parts(read, titles, row):
    assert read(f"{titles},x\n{row},1\n").intervals("x")[0].tolist() == [at("02:10").item()]


def test_columns_that_only_look_like_times_or_kp_are_left_alone(read):
    series = read("date,min,Kp_sum\n2024-03-15,-30,130\n2024-03-16,-99,27\n")
    assert (series["min"].tolist(), series["Kp_sum"].tolist()) == ([-30, -99], [130, 27])
    with pytest.raises(bp.DataError, match="line 2: 2023 has no day 366"):
        read("year,doy,x\n2023,366,1\n")


def test_stations_whose_times_differ_are_still_told_apart(read):
    series = read("time,station,x\n2024-03-15 00:00,TRO,1\n2024-03-15 00:01,AND,200\n")
    assert series.variables == ("TRO_x", "AND_x")


def test_rows_with_one_time_are_stations_or_are_refused(read):
    rows = [f"2024-03-15 00:0{n},{code},{n + len(code)}" for n in (0, 1) for code in ("AB", "XYZ")]
    series = read("\n".join(["time,IAGA,H", *rows]))
    assert (series["AB_H"].tolist(), series["XYZ_H"].tolist()) == ([2, 3], [3, 4])
    with pytest.raises(bp.DataError, match=r"repeat an earlier time .* 2024-03-15 00:00"):
        read("\n".join(["time,H", *(re.sub(",[A-Z]+", "", row) for row in rows)]))


@pytest.mark.parametrize("limit", ["4.667", "4.7", "4.67"])
def test_kp_is_compared_in_thirds(read, limit):
    with warned("kp_times_ten"):
        series = read(hourly("Kp", [43, 47, 50]))
    obs = table(UNIXTime=T0 + 3600 * np.arange(3))
    obs = obs.assign(Kp=series.at("Kp", obs.time))
    assert_allclose(obs.select(where=f"Kp >= {limit}")["Kp"], [14 / 3, 5])
    assert_allclose(obs.select(where=f"Kp < {limit}")["Kp"], [13 / 3])


def test_centred_minutes_hold_on_both_sides_of_their_time(read):
    text = iaga_text("BOUH", [("16:15", 1), ("16:16", 2)], "BOU")
    centred = text.replace("DATE ", " # Values are centered on the minute.  |\nDATE ")
    assert [read(each).at("BOUH", at("16:15:45")) for each in (text, centred)] == [1, 2]


def test_files_join_and_the_first_wins_where_it_has_a_value(read):
    other = "time,Bz\n2024-03-15 04:00,9\n2024-03-15 05:00,9\n2024-03-15 06:00,9\n"
    with pytest.warns(bp.DataWarning, match="file1: its Bz differs"):
        series = read(omni_text(range(6)), other, omni_text(range(30, 33)), HP30)
    assert_array_equal(series["Bz"], [0, -1, -2, -3, -4, 9, 9, -30, -31, -32])
    assert np.isnan(series.at("Bz", at("12:00")))
    assert "Hp30" in series


def test_single_soundings_join_at_their_own_cadence_but_not_across_stations(read):
    series = read(*(sao_record(time, 5) for time in ("00:00", "00:05", "00:10", "01:00")))
    assert_array_equal(series.at("foF2", [at("00:14"), at("00:16"), at("01:04")]), [5, NAN, 5])
    with pytest.raises(bp.DataError, match="file1: its foF2 has the station XX001"):
        read(GIRO, sao_record("05:00", 5, "XX001"))


@pytest.mark.parametrize("entity", ['"expanded"', 'SYSTEM "other.txt"'])
def test_xml_entities_are_refused(read, entity):
    text = f"<!DOCTYPE SAORecord [<!ENTITY x {entity}>]>\n" + sao_record("00:00", "&x;")
    with pytest.raises(bp.DataError, match="line 1: the XML declares the entity x"):
        read(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (omni_text(range(3)).replace(" -1.0", " -1,0"), "line 2: Bz is '-1,0'"),
        (omni_text(range(3)).replace(" 75  2", " 75 25"), "line 3: the hour is 25"),
        (HP30.replace("03 15 01.5", "13 15 01.5"), "line 5: '2024-13-15' is not a time"),
        (DST.replace("    -91.00", ""), "line 7: 3 fields"),
        (SAOXML[:-30], "line 8: the XML is damaged"),
        (SAOXML.replace("5.35", "high"), "line 4: foF2 is 'high'"),
        (CSV.replace("2024-03-15 00:40", "15/33/2024"), "line 4: '15/33/2024' is not a time"),
        (CSV.replace("-1.5", "low"), "line 2: Bz .nT. is 'low'"),
        ("time,Bz\n", "holds no values"),
        ("2305,432060,5,628,141,30\n", "an ISMR file of scintillation records, not a time series"),
    ],
    ids=range(10),
)
def test_bad_files_are_named_with_the_cause(read, text, cause):
    with pytest.raises(bp.DataError, match=f"file0.*{cause}"):
        read(text)


def test_a_cut_last_line_gives_no_wrong_value(read):
    with pytest.warns(bp.DataWarning, match="line 7: the last line is cut off"):
        assert_array_equal(read(DST[:-5])["Dst"], [6, NAN])


@pytest.mark.parametrize(
    "sample",
    ["omni", "omni by five", "hp30", "daily Kp", "dst", "giro", "saoxml", "csv", "json rows"],
)
@given(
    st.floats(0, 1),
    st.integers(0, 30),
    st.sampled_from([b"", b"\n", b"nan", b"-1", b"1e99", b'"', b"\0", b" "]),
)
def test_mutated_input_gives_a_result_or_a_data_error(read, sample, place, length, replacement):
    data = bytearray(SAMPLES[sample][0].encode())
    start = int(place * len(data))
    data[start : start + length] = replacement
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bp.DataWarning)
        try:
            outcome = repr(read(bytes(data)))
        except bp.DataError as error:
            outcome = str(error)
    assert outcome.startswith("<Series") or "file0" in outcome
