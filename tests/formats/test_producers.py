"""Files as producers really make them."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, T0, at, warned, write_nc
from numpy.testing import assert_allclose

import biscef_plots as bp

NAN = np.nan
WEEK, FRIDAY = 2305, 432_000  # T0 is the start of that Friday, in GPS time


def write_converted(path, ahead_of_gps=9, seconds=(60, 120), attributes=None, **columns):
    seconds = np.array(seconds)
    times = {"UNIXTime": T0 + seconds + ahead_of_gps, "GPSWeek": WEEK, "TOW": FRIDAY + seconds}
    s4 = {"S4s1": np.resize([0.35, 0.24], len(seconds)), "S4cors1": 0.25, "AvgCN0s1": 33.0}
    return write_nc(path, attributes, **(times | s4 | columns))


@pytest.mark.parametrize("variables", [None, ["S4s1", "S4uncors1"]])
def test_the_converters_total_s4_is_corrected_with_one_warning(tmp_path, variables):
    write_converted(tmp_path / "a.nc")
    write_converted(tmp_path / "b.nc", seconds=(3660, 3720))
    with pytest.warns(bp.DataWarning, match="a.nc.*holds total S4") as caught:
        obs = bp.read(tmp_path, variables=variables)
    assert len(caught) == 1
    assert_allclose(obs["S4s1"], [0.245, 0] * 2, atol=1e-4)
    assert_allclose(obs["S4uncors1"], [0.35, 0.24] * 2)


@pytest.mark.parametrize(
    "columns", [{"S4s2": [0.1, 0]}, {"S4cors1": None}, {"S4uncors1": [0.43, 0.35]}]
)
def test_without_the_whole_mark_s4_is_left_alone(tmp_path, columns):
    obs = bp.read(write_converted(tmp_path / "a.nc", **columns), variables="S4s1")
    assert_allclose(obs["S4s1"], [0.35, 0.24])


@pytest.mark.parametrize("columns", [{"TOW": None}, {"UNIXTime": np.float32([T0, T0])}])
def test_where_the_mark_cannot_be_seen_s4_stays_with_a_warning(tmp_path, columns):
    with pytest.warns(bp.DataWarning) as caught:
        assert_allclose(
            bp.read(write_converted(tmp_path / "a.nc", **columns))["S4s1"], [0.35, 0.24]
        )
    assert "may hold total S4" in str(caught[-1].message)


@pytest.mark.parametrize("ahead_of_gps", [9, 0])
@pytest.mark.parametrize(("s4", "expected"), [("total", [0.245, 0]), ("corrected", [0.35, 0.24])])
def test_the_user_settles_it_without_a_warning(tmp_path, ahead_of_gps, s4, expected):
    obs = bp.read(write_converted(tmp_path / "a.nc", ahead_of_gps), s4=s4)
    assert_allclose(obs["S4s1"], expected, atol=1e-4)


def test_total_s4_without_a_correction_does_not_pass_for_corrected(tmp_path):
    with pytest.warns(bp.DataWarning, match="no S4cors1 to correct S4s1 with"):
        obs = bp.read(write_converted(tmp_path / "a.nc", S4cors1=None, AvgCN0s1=None), s4="total")
    assert ("S4s1" in obs, obs["S4uncors1"][0]) == (False, 0.35)


@pytest.mark.parametrize(
    "command", ["figure exceedance --variable S4s1 -o f.png", "quicklook --output-path site"]
)
def test_a_command_warns_of_total_s4_once_or_not_at_all(run, command):
    files = [write_converted(f"{n}.nc", seconds=(3600 * n, 3600 * n + 60)) for n in (1, 2)]
    assert run(*command.split(), files).err.count("holds total S4") == 1
    assert run(*command.split(), files, "--s4", "total").err == ""


def test_info_reports_total_s4(run):
    (facts,) = json.loads(run("info", "--json", write_converted("a.nc")).out)
    assert "total_s4" in [finding["kind"] for finding in facts["findings"]]


def test_the_converter_copies_negative_tec(tmp_path):
    path = write_converted(tmp_path / "a.nc", TECtow=[-4.0, 6])
    obs = bp.read(path, variables="TECtow")
    assert obs["TECtow"].tolist() == [-4, 6]
    assert bp.Observations.from_columns(obs.to_pandas())["TECtow"].tolist() == [-4, 6]


@pytest.mark.parametrize("order", [1, -1])
def test_one_record_stored_with_two_time_offsets_counts_once(tmp_path, order):
    write_converted(tmp_path / "a.nc", seconds=[60])
    (tmp_path / "TEST.ismr").write_text(f"{WEEK},{FRIDAY + 60},5,0,90,45,33,0.35,0.25\n")
    files = [tmp_path / "a.nc", tmp_path / "TEST.ismr"][::order]
    options = {"variables": "S4s1", "s4": "total"}
    assert_allclose(bp.read(files, **options)["S4s1"], [0.245], atol=1e-4)
    assert sum(np.isfinite(each["S4s1"]).sum() for each in bp.read_each(files, **options)) == 1


def test_a_copy_without_week_and_time_of_week_still_counts_once(tmp_path):
    write_converted(tmp_path / "a.nc")
    write_converted(tmp_path / "b.nc", GPSWeek=None, TOW=None)
    assert len(bp.read(tmp_path, s4="total")) == 2


def test_a_pierce_point_on_the_wrong_side_of_the_pole_is_replaced(tmp_path):
    site = {"ReceiverLatitude": 80.0, "ReceiverLongitude": 274.0}
    stored = {"Latitude": [85.79, 80.1], "Longitude": [274.0, 274.0]}
    path = write_nc(tmp_path / "a.nc", site, Azimuth=0.0, Elevation=[5.0, 90], **stored)
    with pytest.warns(bp.DataWarning, match="a.nc: replaced 1 stored pierce point"):
        obs = bp.read(path)
    assert_allclose(obs["Latitude"], [85.79, 80.1], atol=0.01)
    assert_allclose(obs["Longitude"], [94, -86], atol=0.01)
    assert bp.read(path, shell_height=350)["Longitude"][0] == pytest.approx(94)


@pytest.mark.parametrize("height", [300, 400])
def test_a_shell_50_km_off_is_no_fault(tmp_path, height):
    elevation = np.radians([0.0, 5, 30])
    angle = np.pi / 2 - elevation - np.arcsin(6371 / (6371 + height) * np.cos(elevation))
    stored = 60 - np.degrees(angle)
    columns = {"Elevation": np.degrees(elevation), "Latitude": stored, "Longitude": 10.0}
    assert_allclose(
        bp.read(write_nc(tmp_path / "a.nc", Azimuth=180.0, **columns))["Latitude"], stored
    )


def test_a_stray_at_a_time_of_week_of_0_makes_no_day_of_its_own(run):
    write_converted("a.nc", seconds=[60, -FRIDAY, 180, 240], S4cors1=None)
    with pytest.warns(bp.DataWarning, match="left out 1 of 4 records with a time of week of 0"):
        assert bp.read("a.nc", variables="S4s1").span == (at("00:00"), at("01:00"))
    run("quicklook", "a.nc", "--output-path", "site")
    assert [path.name for path in Path("site").glob("2024-*-*")] == ["2024-03-15"]


@pytest.mark.parametrize("seconds", [[0, 60, 120], [-120, -60, 0], [0]])
def test_sundays_first_epoch_is_no_stray(tmp_path, seconds):
    seconds = np.array(seconds)
    week, time_of_week = np.divmod(WEEK * 604_800 + seconds, 604_800)
    path = write_nc(
        tmp_path / "a.nc", UNIXTime=T0 - FRIDAY + seconds, GPSWeek=week, TOW=time_of_week
    )
    assert len(bp.read(path)) == len(seconds)


@pytest.fixture
def read_text(tmp_path):
    def read(*lines):
        (tmp_path / "SITE.csv").write_text("\n".join(lines) + "\n")
        return bp.read(tmp_path / "SITE.csv")

    return read


@pytest.mark.parametrize(
    ("titles", "row", "expected"),
    [
        (
            "Az,El,CN0,Total_S4,S4_Cor,Sigma60",
            "156,32,44.5,0.45,0.05,0.30",
            {"Azimuth": 156, "Elevation": 32, "S4s1": 0.447, "Phi60s1": 0.3},
        ),
        (
            "sbf_block,azim,elev,s4_corrected,s4_l2_corrected,s4_l5_corrected",
            "758,56,32,0.45,0.60,0.20",
            {"S4s1": 0.45, "S4s2": 0.6, "S4s3": 0.2},
        ),
        (
            "Az (degrees),Elv [deg],Phi60 (L2),L1 CNo (dB-Hz),60SecSigma",
            "156,32,0.4,44,0.3",
            {"Elevation": 32, "Phi60s2": 0.4, "AvgCN0s1": 44, "Phi60s1": 0.3},
        ),
        (
            "RxState,Az,El,Temperature,Phi60 (cycles)",
            "0,156,32,-7.5,0.1",
            {"Temperature": -7.5, "Phi60 (cycles)": 0.1, "AvgCN0s1": None, "Phi60s1": None},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*Phi60 .cycles.. is not known")
def test_a_header_decides_what_a_column_is(read_text, titles, row, expected):
    obs = read_text(f"Week,TOW,PRN,{titles}", f"2358,432000,6,{row}")
    found = {name: obs[name][0] if name in obs else None for name in expected}
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("Woche,TOW,SVID,Az,El", "no column for GPSWeek; .*Woche"),
        ("Week,TOW,SVID,Az,Hoehe", "no column for Elevation; .*Hoehe"),
        ("Week,TOW,SVID,Az,El (rad)", "no column for Elevation"),
        ("a,b,c,d,e", "no column for GPSWeek or TOW or SVID"),
        ("Week,TOW,SVID,El,Elevation", "'El' and 'Elevation' both mean Elevation"),
        ("Week,TOW,PRN,Az,El,System", "the system '1' is not known"),
    ],
)
def test_a_needed_column_that_cannot_be_found_is_named(read_text, header, cause):
    with pytest.raises(bp.DataError, match=f"SITE.csv[:,] .*{cause}"):
        read_text(header, "2358,432000,6,156,32" + ",1" * (header.count(",") - 4))


def test_a_column_of_text_is_left_out_only_if_it_cannot_name_the_systems(read_text):
    with warned("odd_columns", names="Operator"):
        obs = read_text("Week,TOW,SVID,System,Az,El,Operator", "2358,432000,6,GPS,156,32,night")
    assert len(obs) == 1
    with pytest.raises(bp.DataError, match="'Operator' holds words"):
        read_text("Week,TOW,SVID,Az,El,Operator", "2358,432000,6,156,32,night")


@pytest.mark.parametrize("status", ["08109C04", "08109E04", "18109404"])
def test_novatel_gsv4004b(read_text, status):
    start = "1823, 345660.00, 5, 10000000, 140.50, 45.25, 47.10, 0.250000, 0.050000"
    obs = read_text(f"{start}{', 0.1' * 15}, 900.000, {status}, 880.000, 38.50")
    found = [obs[name][0] for name in ("S4s1", "lockts1", "lockTEC", "CN0TEC")]
    assert found == pytest.approx([0.245, 900, 880, 38.5], abs=1e-4)
    assert (obs["ChannelStatus"][0], obs["Sept_Rxstate"][0]) == (int(status, 16), 0x10000000)


def test_negative_tec_and_the_later_qzss_satellites_in_ismr(read_text):
    rows = [(188, -4.0), (189, -1.0), (190, 6.0)]
    obs = read_text(*(f"1970,216060,{svid},628,140,30{',0.1' * 16},{tec}" for svid, tec in rows))
    assert obs["TECtow"].tolist() == [-4, -1, 6]
    assert obs.satellite.tolist() == ["J08", "J09", "J10"]


def test_the_converters_list_of_receivers(run):
    Path("stations.cfg").write_text(
        "CountryCode,RecCode,ReceiverIdNum,ReceiverType,ReceiverLongitude,ReceiverLatitude\n"
        "CAN,tst,7,PolaRxS,265.91,58.76\n"
    )
    Path("tst_day.ismr").write_text("1970,216060,5,628,140,30\n")
    (receiver,) = bp.read("tst_day.ismr", receivers="stations.cfg").receivers
    assert (receiver.code, receiver.position) == ("tst", (58.76, -94.09))


@pytest.mark.parametrize(
    ("header", "absent"),
    [
        ("code,x,y", "latitude or longitude"),
        ("country,lat,lon", "code"),
        ("id,lat,lon (W)", "longitude"),
    ],
)
def test_a_list_of_receivers_with_unknown_titles_is_refused(run, header, absent):
    Path("list.csv").write_text(f"{header}\nTEST,10,60\n")
    result = run("map", write_nc("a.nc", Phi60s1=0.1), "--receivers", "list.csv", SMALL)
    assert (result.status, f"no column for the {absent};" in result.err) == (1, True)
