"""ISMR, SCINTEX and GTEX, and the list of receivers."""

import datetime as dt
import warnings

import format_writers as w
import numpy as np
import pytest
from format_writers import AS_SAVED
from helpers import assert_same_table, at
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import biscef_plots as bp
from biscef_plots.formats.receiver_list import read_receiver_list
from biscef_plots.simulation.receiver import simulate

NAN = np.nan
NOON = dt.datetime(2024, 3, 15, 12)
WRITERS = {"ismr": w.ismr_text, "scintex": w.scintex_text, "gtex": w.gtex_text}
SHORT = {name: write(simulate("SIM1", (69, 19), hours=0.05)) for name, write in WRITERS.items()}
GEOMETRY = "Elevation Latitude Longitude TECtow "
SIGNALS = "Phi60s1 Phi60s2 S4s1 S4s2 AvgCN0s1 AvgCN0s2 lockts1 lockts2 "


@pytest.fixture
def read(tmp_path):
    def read(content, name="SIM1075A.24_", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return bp.read(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    ("name", "shared"),
    [("ismr", SIGNALS + "ps1 ps2 Ts1 Ts2"), ("scintex", SIGNALS), ("gtex", "TECtow_uncal")],
)
def test_a_day_reads_back_as_its_biscef_twin(read, day_files, name, shared):
    position = {"receiver_position": (69, 19)} if name == "ismr" else {}
    obs, twin = read(WRITERS[name](simulate("SIM1", (69, 19))), **position), bp.read(day_files[0])
    assert_same_table(obs, twin, (GEOMETRY + shared).split(), atol=1e-4)
    assert_allclose(obs["Azimuth"], twin["Azimuth"], atol=1e-4)
    assert (obs.receivers[0].code, obs.receivers[0].position) == ("SIM1", (69, 19))


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("variant", AS_SAVED)
def test_text_as_people_save_it(read, name, variant):
    assert_same_table(read(AS_SAVED[variant](SHORT[name])), read(SHORT[name]))


@pytest.mark.parametrize("name", ["scintex", "gtex"])
def test_latin_1_in_a_comment(read, name):
    text = SHORT[name].replace("\n", "\n" + w.line("Tromsø \x85 69°N", "COMMENT"), 1)
    assert_same_table(read(text.encode("latin-1")), read(SHORT[name]))


@pytest.mark.parametrize("name", WRITERS)
def test_a_last_line_that_is_cut_anywhere_never_gives_a_wrong_value(read, name):
    text, whole = SHORT[name], read(SHORT[name])
    last = text.splitlines()[-1]
    for cut in range(2, len(last.strip()) + 1):
        with pytest.warns(
            bp.DataWarning, match=f"line {text.count(chr(10))}: the last line is cut"
        ):
            obs = read(text[:-cut].rstrip(" "))
        assert_same_table(obs, whole.take(slice(-1)))


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    "damage",
    [
        lambda line: line[:13],
        lambda line: line[: len(line) - len(line.lstrip()) + 2],
        lambda line: line.replace(".", "x", 1),
        lambda line: line[:20] + "\0" * 4096,
        lambda line: "\0" * 20_000,
    ],
    ids=["torn", "torn early", "letter", "zeros", "many zeros"],
)
def test_a_damaged_line_costs_that_line_and_is_named(read, name, damage):
    whole = read(SHORT[name])
    lines = SHORT[name].split("\n")
    lines[-4] = damage(lines[-4])
    with pytest.warns(bp.DataWarning, match=f"SIM1075A.24_, line {len(lines) - 3}: .*left out 1 l"):
        obs = read("\n".join(lines))
    assert_same_table(obs, whole[np.arange(len(whole)) != len(whole) - 3])


@pytest.mark.parametrize(("name", "epoch"), [("scintex", "> 2024"), ("gtex", " 24  3 15")])
def test_a_torn_line_that_swallows_an_epoch_gives_no_record_the_wrong_time(read, name, epoch):
    """The power fails in the fourth record of the first epoch, and returns at the second epoch."""
    whole, lines = read(SHORT[name]), SHORT[name].splitlines(keepends=True)
    second = [n for n, line in enumerate(lines) if line.startswith(epoch)][1]
    first, _, third = np.unique(whole.time)
    torn = second - np.count_nonzero(whole.time == first) + 3
    with pytest.warns(bp.DataWarning, match=f"line {torn + 1}: "):
        obs = read("".join([*lines[:torn], lines[torn][:15], *lines[second:]]))
    assert_same_table(obs, whole[(np.arange(len(whole)) < 3) | (whole.time == third)])


def test_a_torn_first_line_is_no_title_and_several_lines_are_all_named(read):
    lines = SHORT["ismr"].split("\n")
    lines[0], lines[5], lines[8] = (
        lines[0][:9],
        lines[5][:50] + lines[6],
        lines[8].replace(".", ":"),
    )
    with pytest.warns(bp.DataWarning, match="line 1: .*left out 3 line.s., also at line 6, 9"):
        obs = read("\n".join(lines))
    assert len(obs) == len(lines) - 1 - 3


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_mostly_damaged_is_refused(read, name):
    lines = SHORT[name].split("\n")
    lines[-70:] = [line.replace(".", "x") for line in lines[-70:]]
    with pytest.raises(bp.DataError, match=r"SIM1075A.24_, line \d+: .*most of the file"):
        read("\n".join(lines))


MUTATIONS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 40),
        st.one_of(
            st.binary(max_size=4),
            st.sampled_from([b"\n", b"nan", b"1e999", b"-", b'"', b",", b";", b"99999"]),
        ),
    ),
    min_size=1,
    max_size=4,
)
TINY = {name: "".join(text.splitlines(True)[:45]) for name, text in SHORT.items()} | {
    "ionex": w.ionex_text(w.daylight_tec, hours=(0, 2), lat=(30, 0, -30)),
    "receivers": "code,lat,lon\nAAAA,1.5,2\nBBBB,-3,4\n",
}


@pytest.mark.parametrize("name", TINY)
@settings(max_examples=150)
@given(MUTATIONS)
def test_mutated_input_gives_a_result_or_a_data_error(tmp_path, name, mutations):
    data = (SHORT.get(name) if name != "ismr" else None) or TINY[name]
    data = bytearray(data.encode())
    for place, length, replacement in mutations:
        start = int(place**2 * len(data))  # squared, to hit the header often
        data[start : start + length] = replacement
    (tmp_path / "file").write_bytes(data)
    reader = {"ionex": bp.read_ionex, "receivers": read_receiver_list}.get(name, bp.read)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bp.DataWarning)
        try:
            outcome = repr(reader(tmp_path / "file"))
        except bp.DataError as error:
            outcome = str(error)
    assert outcome.startswith((str(tmp_path), "<Observations", "<TecMaps", "Listing("))


ROWS = "2305,432060,5,628,141,30,46.6,0.5,0.3\n2305,432120,5,628,142,31,46.0,0.1,0.2\n"
HEADER = "WN,TOW,SVID,RxState,Az,El,CN0,Total S4,Correction\n"


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        HEADER + ROWS,
        HEADER + "-,s,-,-,deg,deg,dB-Hz,-,-\n" + ROWS,
        "Scintillation at the roof\n\n" + HEADER.lower() + ROWS,
        (HEADER + ROWS).replace(",", ";").replace(".", ","),
        (HEADER + ROWS).replace(",", "\t"),
        HEADER + ROWS.replace("\n", "\n" + HEADER, 1) + ",,,,,,,,\n",
        ROWS.replace("628", "000002A4"),
        ROWS.replace("\n", ",\n"),
        "\n".join(
            ",".join(f'"{f}"' for f in row.split(",")) for row in (HEADER + ROWS).splitlines()
        ),
        "time_utc,svid,s4_correction,s4,elev,tow,wn\n"
        "x,5,0.3,0.5,30,432060,2305\nx,5,0.2,0.1,31,432120,2305\n",
    ],
)
def test_ismr_layouts(read, text):
    obs = read(text)
    assert_array_equal(obs.time, [at("00:00:42"), at("00:01:42")])
    assert_allclose(obs["S4s1"], [0.4, 0], rtol=1e-6)
    assert obs["Elevation"].tolist() == [30, 31]
    assert "Phi01s1" not in obs


def test_ismr_columns_are_where_the_manual_puts_them(read):
    obs = read(",".join(["2305", "432060", *map(str, range(3, 63))]) + "\n")
    names = "Sept_Rxstate Azimuth Phi01s1 Phi60s1 SigmaCCDs1 TEC45 dTEC15tow lockts1 lockTEC CN0TEC"
    names += " SIs1 ps1 AvgCN0s2 Phi60s2 ps2 AvgCN0s3 Phi60s3 lockts3 ps3 Ts1 Ts3"
    expected = [4, 5, 10, 14, 16, 17, 24, 25, 27, 28, 29, 31, 32, 39, 45, 46, 53, 56, 59, 60, 62]
    assert [obs[name][0] for name in names.split()] == expected


@pytest.mark.parametrize("row", ["2.305,432060,5", "2305,nan,5", "2305,700000,5"])
def test_an_ismr_row_needs_a_possible_time(read, row):
    with pytest.warns(bp.DataWarning, match=r"line 3: the (GPSWeek|TOW) is"):
        assert len(read(f"{ROWS}{row},628,1,2,3,4,5\n")) == 2


def test_a_damaged_first_receiver_is_not_taken_for_a_title(tmp_path):
    (tmp_path / "list.csv").write_text("A,(22.1),51-\nB,1,2\n")
    with pytest.raises(bp.DataError, match="line 1: the latitude of A"):
        read_receiver_list(tmp_path / "list.csv")


def test_an_empty_ismr_field_is_missing_and_not_zero(read):
    assert_array_equal(read(ROWS.replace("0.5", ""))["S4s1"], [NAN, 0])


@pytest.mark.parametrize(
    ("name", "listed", "code"),
    [
        ("PRU1305C.11_.ismr", {}, "PRU1"),
        ("UNESP_CTAS_20250321.ismr", {}, "UNESP_CTAS"),
        ("pru1305C.ismr", {"PRU": (1, 1), "PRU1": (2, 2), "PRU2": (3, 3)}, "PRU1"),
        ("arc_day.ismr", {"arc": (2, 2)}, "arc"),
    ],
)
def test_an_ismr_receiver_is_the_start_of_the_file_name(read, name, listed, code):
    assert read(ROWS, name, receivers=listed).receivers == (
        bp.Receiver(code, (2, 2) if listed else None),
    )


@pytest.mark.parametrize(
    "content",
    [
        b"PRU1,-22.12,-51.41\nTRO2,69.5,378e-1",
        b"Network\r\nCODE, Latitude, LONGITUDE\r\n\r\nPRU1, -22.12, 308.59\r\nTRO2,69.5,37.8\r\n",
        "code;lat;lon\nPRU1;-22,12;-51,41\nTRO2;69,5;37,8\n".encode("utf-16"),
        "name,lon,lat,code\nSão,-51.41,-22.12,PRU1\nTromsø,37.8,69.5,TRO2\n".encode("latin-1"),
    ],
)
def test_receiver_lists(tmp_path, content):
    (tmp_path / "list.csv").write_bytes(content)
    assert read_receiver_list(tmp_path / "list.csv").positions == {
        "PRU1": (-22.12, -51.41),
        "TRO2": (69.5, 37.8),
    }


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("B,north,1", "not a number"),
        ("B,120,1", "not a receiver"),
        ("B,1", "needs"),
        ("a,5,5", "twice"),
        ("B,1,5,2,5", "decimal commas"),
    ],
)
def test_a_bad_receiver_row_is_named(tmp_path, row, cause):
    (tmp_path / "list.csv").write_text(f"A,1,2\n{row}\n")
    with pytest.raises(bp.DataError, match=f"list.csv, line 2: .*{cause}"):
        read_receiver_list(tmp_path / "list.csv")


def test_scintex_scales_blanks_zeros_and_s4_by_system(read):
    types = {"G": "W1C V1C M1C Y1C TEC DEC AZI ELE", "S": "W1C S1C"}
    rows = [
        ("G01", [0.5, 0.3, -25, None, 12500, -40, 9.2e6, 75e6]),
        ("G02", [0.1, 0.2, 0, 0.2]),
        ("G03", [0, 0.2, 0, 0, 0, 0, 0, 0]),
        ("S20", [0.5, 40]),
    ]
    obs = read(w.scintex_header(types) + w.scintex_epoch(NOON, rows))
    assert_allclose(obs["S4s1"], [0.4, 0, NAN, 0.5], rtol=1e-6)
    assert_allclose(obs["Phi60s1"], [NAN, 0.2, NAN, NAN])
    first = [obs[name][0] for name in ("AvgCCDs1", "TECtow", "dTEC", "Azimuth", "Elevation")]
    assert first == pytest.approx([-2.5, 12.5, -0.04, 9.2, 75])
    assert np.isnan(obs["Elevation"][1:]).all()
    assert obs.receivers[0].agency == "The agency"


@pytest.mark.parametrize(
    ("code", "types", "names"),
    [
        ("G01", "Y1C Y2W Y2L Y5Q", "Phi60s1 Y2W Phi60s2 Phi60s3"),
        ("R01", "Y1C Y2C Y3Q", "Phi60s1 Phi60s2 Y3Q"),
        ("E01", "Y1C Y7Q Y5Q Y8Q", "Phi60s1 Phi60s3 Phi60s2 Y8Q"),
        ("S20", "Y1C Y5I", "Phi60s1 Phi60s2"),
        ("B01", "Y1I Y7I", "Phi60s1 Phi60s2"),
        ("C01", "Y2I R2I", "Phi60s1 ROTI"),
        ("J01", "Y1C Y2L Y5Q", "Phi60s1 Phi60s2 Phi60s3"),
        ("I01", "Y5 Y9", "Phi60s1 Phi60s2"),
    ],
)
def test_scintex_bands_become_signals(read, code, types, names):
    values = list(range(1, len(names.split()) + 1))
    obs = read(w.scintex_header({code[0]: types}) + w.scintex_epoch(NOON, [(code, values)]))
    assert [obs[name][0] for name in names.split()] == values
    assert obs.satellite[0] == code.replace("B", "C")


@pytest.mark.parametrize(
    ("system", "utc"), [("GAL", "11:59:42"), ("BDT", "11:59:56"), ("GLO", "12:00")]
)
def test_scintex_time_systems_and_a_geocentric_position(read, system, utc):
    xyz = w.line("  2102940.5000   721569.3800  5958192.0000", "APPROX POSITION XYZ")
    obs = read(w.scintex_header({"G": "Y1C"}, xyz, system) + w.scintex_epoch(NOON, [("G01", [1])]))
    assert obs.time[0] == at(utc)
    assert obs.receivers[0].position == pytest.approx((69.663, 18.938), abs=2e-3)


def test_scintex_events_and_scale_factors(read):
    scale = w.line("G   10  1 Y1C", "SYS / SCALE FACTOR")
    event = (
        ">"
        + " " * 30
        + "4  2\n"
        + w.line("> G05 2", "COMMENT")
        + w.line("G    2 S1C Y1C", "SYS/#/OBS TYPES")
    )
    text = w.scintex_header({"G": "Y1C"}, extra=scale) + w.scintex_epoch(
        NOON, [("G01", [1])], flag=1
    )
    obs = read(text + event + w.scintex_epoch(NOON, [("G02", [40, 2])]))
    assert_allclose(obs["Phi60s1"], [0.1, 0.2])
    assert_allclose(obs["AvgCN0s1"], [NAN, 40])


def test_the_scintex_draft_without_columns_and_with_wrapped_lines(read):
    obs = read(
        "0.0 SCINTILLATION DATA MIX SCINT VERSION / TYPE\nABCD MARKER NAME\n"
        "E 8 SS41 S4C1 SPH7 CCD1 SYS / # / OBS TYPES\nTECI DTEC ELEV AZIM SYS / # / OBS TYPES\n"
        "END OF HEADER\n> 2011 08 28 21 11 0.0000000 0 1\nE10 0.50 0.30 0.07 -2.50\n"
        "12.00 +0.50+41.00+121.00\n"
    )
    found = [obs[n][0] for n in ("S4s1", "Phi60s3", "AvgCCDs1", "TECtow", "Elevation", "Azimuth")]
    assert found == pytest.approx([0.4, 0.07, -2.5, 12, 41, 121])
    assert obs.time[0] == np.datetime64("2011-08-28T21:10:45")


def gtex_arc(rows, **header):
    epochs = (NOON + dt.timedelta(seconds=30 * n) for n in range(len(rows)))
    return w.gtex_header(**header) + "".join(
        w.gtex_epoch(
            time,
            [("G09", f"{row[0]:10.4f}{row[1]:3d}  {'L1L2C1P2' * (row[1] != 1):8}   30.00  194.42")],
        )
        for time, row in zip(epochs, rows, strict=True)
        if row
    )


def test_gtex_exponent_flags_and_zenith_angle(read):
    obs = read(gtex_arc([(-617.0, 0), (999, 1), (5, 2), (999, 0), (20, 4)], exponent=-1))
    assert_allclose(obs["TECtow_uncal"], [-61.7, NAN, NAN, NAN, 2])
    assert (obs["Elevation"][0], "TECtow" in obs) == (60, False)


@pytest.mark.parametrize("interruption", [(500, 4), (500, 5), (500, 6), (999, 1), None])
def test_gtex_roti_stays_within_unbroken_arcs(read, interruption):
    # Steps of +1 and 0 TECU per 30 s are rates of 2 and 0 TECU/min: a deviation of 1.
    arc = [(10 + (n + 1) // 2, 0) for n in range(12)]
    is_slip = interruption and interruption[0] == 500
    later = [(tec + 490, 0) for tec, _ in arc[1 if is_slip else 0 :]]
    obs = read(gtex_arc([*arc, interruption, *later]))
    assert_allclose(obs["ROTI"][np.isfinite(obs["TECtow_uncal"])], ([NAN] * 10 + [1, 1]) * 2)
    assert "ROTI1Hz" not in obs


def test_formats_mix_in_one_map(run, tmp_path, hour_files):
    hour = {"start": "2024-03-15T21:00", "hours": 1}
    (tmp_path / "ISMR075V.ismr").write_text(w.ismr_text(simulate("ISMR", (62, 5), **hour)))
    (tmp_path / "scin.txt").write_text(w.scintex_text(simulate("SIM1", (69, 19), **hour)))
    (tmp_path / "list.csv").write_text("ISMR,62,5\n")
    files = [hour_files[1], tmp_path / "ISMR075V.ismr", tmp_path / "scin.txt"]
    obs = bp.read(files, receivers=tmp_path / "list.csv")
    assert set(obs.receiver[np.isfinite(obs["Latitude"] + obs["Phi60s1"])]) == {
        "SIM2",
        "ISMR",
        "SIM1",
    }
    result = run("map", files, "--receivers", "list.csv", "--minutesPerPlot", 0, "--dpi", 50)
    assert (result.names, result.err) == (["Plot_Map_PhaseScint1_20240315.png"], "")


def test_a_gtex_file_gives_roti_maps_and_station_plots(run, tmp_path):
    (tmp_path / "a.24_TEC").write_text(w.gtex_text(simulate("SIM1", (69, 19), hours=0.2)))
    assert run("MakeMapPlots", "--ROTI", "a.24_TEC", "--dpi", 50).names == [
        "Plot_Map_ROTI_20240315_0005.png",
        "Plot_Map_ROTI_20240315_0010.png",
    ]
    assert run("MakeDataPlots", "-G", "--plot_sky", "a.24_TEC", "--dpi", 50).names == [
        "a_SkyPlot_ROTI_GPS.png"
    ]


def test_scintex_types_may_be_listed_for_all_systems_at_once(read):
    header = w.scintex_header(
        {"M": "Y1C Y5Q", "S": "S1C"}, extra=w.line("M   10", "SYS / SCALE FACTOR")
    )
    obs = read(header + w.scintex_epoch(NOON, [("G01", [1, 2]), ("E01", [3, 4]), ("S20", [400])]))
    assert_allclose(obs["Phi60s1"], [0.1, 0.3, NAN])
    assert_allclose(obs["Phi60s2"], [NAN, 0.4, NAN])
    assert_allclose(obs["Phi60s3"], [0.2, NAN, NAN])
    assert_allclose(obs["AvgCN0s1"], [NAN, NAN, 40])
