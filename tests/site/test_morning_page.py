"""What a quick-look says happened, and what it says is broken."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from format_writers import omni_text
from helpers import DAY, receiver_file, storm, summary, words_of, write_nc

from biscef_plots.simulation import faults
from biscef_plots.simulation.receiver import biscef_bytes, simulate


def test_an_event_over_midnight_is_one_although_its_days_come_in_two_runs(look):
    look(write_nc("a.nc", **storm(range(1437, 1440))))
    assert "no activity in σᵩ in the 3 minutes with data" in words_of("2024-03-15/index.html")
    look(write_nc("b.nc", **storm(range(1440, 1443), (0.9, 0.8, 0.1))))
    (row,) = csv.DictReader(Path("site/events.csv").read_text().splitlines())
    assert (row["start"], row["minutes"], row["peak"]) == ("2024-03-15T23:57:00", "6", "0.8")
    assert "scintillation from 23:57 to 2024-03-16 00:03" in words_of("2024-03-15/index.html")
    assert "Severe phase scintillation from 2024-03-15 23:57 to 00:03" in words_of("index.html")


def test_a_silent_receiver_and_an_index_with_gaps_need_attention(look):
    receiver_file("in/gone.nc", "GONE", start=-DAY, minutes=10)
    phase = np.where(np.arange(1440) < 200, 0, 0.1)
    write_nc("in/a.nc", Phi60s1=phase, S4s1=0.1)
    look("in")
    page = words_of("2024-03-15/index.html")
    assert "GONE sent nothing." in page
    assert "TEST has no σᵩ for 14 % of the day." in page
    assert "TEST" not in words_of("2024-03-14/index.html")
    row = summary()["2024-03-15", "TEST"]
    assert (row["completeness_percent"], row["completeness_Phi60s1_percent"]) == ("100.0", "86.11")


def test_activity_leaves_out_clock_noise_and_the_measured_columns_do_not(look):
    records = simulate("SIM4", (50.0, 0.0), "2024-03-15T10:00", hours=2, clock=0.5)
    Path("a.nc").write_bytes(biscef_bytes(records))
    assert look("a.nc").err == ""
    row = summary()["2024-03-15", "SIM4"]
    assert float(row["measured_activity_percent"]) > 90
    assert float(row["activity_percent"]) < 5
    page = words_of("2024-03-15/index.html")
    assert re.search(r"no activity in σᵩ or S4 in the 1\d\d minutes with data", page)
    assert "SIM4 has a noisy clock for 120 minutes" in page
    assert f"{float(row['activity_percent']):.1f} %" in page
    look("a.nc", "--keep-noise")
    assert "as measured" in words_of("2024-03-15/index.html")


def whole_day(disturbed=(), **columns):
    """Three satellites all day, with the given sigma-phi in each (first minute, count, level)."""
    phase = np.full(1440, 0.1)
    for first, count, level in disturbed:
        phase[first : first + count] = level
    return storm(range(1440), Phi60s1=phase.repeat(3), **columns)


@pytest.mark.parametrize(
    ("disturbed", "words"),
    [
        ([(600, 4, 0.3)], "The day was quiet"),
        ([(600, 4, 0.9)], "The day was quiet.* only briefly, in 4 minutes"),
        ([(600, 9, 0.3), (600, 4, 0.9)], "Weak phase .*, severe for 4 minutes"),
        ([(600, 5, 0.3)], "Weak phase scintillation from 10:00 to 10:05"),
        (
            [(600, 30, 0.5), (610, 1, 0.9)],
            r"Moderate phase .* to 10:30 .*, severe for one minute\.",
        ),
        ([(600, 30, 0.5), (610, 3, 0.9)], r"Severe phase .*, severe for 3 minutes\."),
    ],
)
def test_the_words_follow_the_minutes(look, disturbed, words):
    look(write_nc("a.nc", **whole_day(disturbed)))
    page = words_of("2024-03-15/index.html")
    assert re.search(words, page)
    assert ("quiet" in page) == ("quiet" in words)


def test_a_day_is_not_quiet_on_s4_alone_where_sigma_phi_leads(look):
    phase = np.where(np.arange(4320) < 360, 0.1, np.nan)
    look(write_nc("a.nc", **storm(range(1440), Phi60s1=phase, S4s1=0.05)))
    assert "in the 120 minutes with data. The rest is unknown." in words_of("index.html")


def test_a_weak_run_over_midnight_leaves_neither_day_quiet(look):
    phase = np.where(abs(np.arange(2880) - 1440) < 4, 0.3, 0.1).repeat(3)
    look(write_nc("a.nc", **storm(range(2880), Phi60s1=phase)))
    assert all("Weak phase" in words_of(f"2024-03-{day}/index.html") for day in (15, 16))


def test_every_event_is_told(look):
    long_ones = [(200 * n, 100, 0.45 + n / 100) for n in range(5)]
    look(write_nc("a.nc", **whole_day([*long_ones, (1200, 5, 0.9)])))
    for page in ("2024-03-15/index.html", "2024-03.html"):
        told = re.findall(
            r"reached ([\d.]+) rad at .{5} UTC, on its second highest", words_of(page)
        )
        assert told == ["0.45", "0.46", "0.47", "0.48", "0.49", "0.9"]


def test_near_the_equator_an_event_has_its_local_time_too(look):
    s4 = np.where((np.arange(1440) >= 60) & (np.arange(1440) < 90), 0.6, 0.1).repeat(3)
    site = {"ReceiverLatitude": -12, "ReceiverLongitude": -75}  # five hours behind UTC
    look(write_nc("a.nc", site, **whole_day(S4s1=s4, Elevation=90.0)))
    assert "01:00 to 01:30 UTC (2024-03-14 20:00 to 20:30 local solar time)" in words_of(
        "2024-03-15/index.html"
    )


def test_a_receiver_that_is_first_missing_after_a_gap_in_the_site_is_news(look):
    for code in ("AAAA", "BBBB"):
        receiver_file(f"in/{code}.nc", code, start=-12 * DAY, minutes=1440)
    receiver_file("in/later.nc", "AAAA", minutes=1440)
    look("in")
    page = words_of("2024-03-15/index.html")
    assert "Needs attention BBBB sent nothing since 2024-03-03." in page
    assert "Unchanged for days" not in page


def test_without_a_map_an_event_is_no_link_and_the_page_names_no_option(look):
    nowhere = {"ReceiverLatitude": None, "ReceiverLongitude": None}
    result = look(write_nc("a.nc", nowhere, **whole_day([(600, 30, 0.9)])))
    assert "--receiver" in result.err
    for page in ("index.html", "2024-03.html", "2024-03-15/index.html"):
        assert "Severe phase scintillation" in words_of(page)
        assert "#time=" not in Path("site", page).read_text()
        assert not re.search(r"--[a-z]", words_of(page))


def test_a_long_event_says_where_it_was_strongest(look):
    for code, latitude, first in (("NORD", 78, 600), ("SYD", 66, 660)):
        columns = whole_day([(first, 70, 0.5)], Elevation=90.0)
        write_nc(f"{code}.nc", {"ReceiverCode": code, "ReceiverLatitude": latitude}, **columns)
    look("*.nc")
    assert "strongest at 78° N, 10° E" in words_of("index.html")


def test_near_the_equator_s4_leads(look):
    s4 = {"S4s1": np.tile([0.6, 0.6, 0.1], 1440), "S4s2": np.tile([0.8, 0.1, 0.1], 1440)}
    look(write_nc("a.nc", {"ReceiverLatitude": -12}, **whole_day(**s4)))
    row = summary()["2024-03-15", "TEST"]
    assert (row["variable"], row["measured_activity_percent"], row["activity_percent"]) == (
        "S4s1",
        "66.667",
        "50.0",
    )
    page = Path("site/2024-03-15/index.html").read_text()
    assert re.search(r'class="keogram" data-variable="(\w+)"', page)[1] == "S4s1"


def test_faults_are_ranked(look):
    for day in range(3):
        records = simulate("SIM1", (50, 0), f"2024-03-1{3 + day}")
        records = faults.with_interference(
            faults.with_unheld(records, "G04"), "2024-03-15T09:22", 3
        )
        Path(f"{day}.nc").write_bytes(biscef_bytes(records))
    write_nc(
        "b.nc", **storm(range(1440), Phi60s1=np.where(np.arange(4320) < 200, 0, 0.1), S4s1=0.1)
    )
    look("*.nc")
    boxes = r'class="(problems|notices)".*\s*<li>(.*)</li>\s*</ul>'
    pages = (Path(f"site/2024-03-{day}/index.html").read_text() for day in (13, 15))
    first, last = (re.sub("</?a[^>]*>", "", page) for page in pages)
    assert re.findall(boxes, first) == [("notices", "SIM1 cannot hold G04.")]
    assert re.findall(boxes, last) == [
        ("problems", "SIM1 had interference for 3 minutes: 09:22 to 09:24 UTC.")
    ]
    assert "Unchanged for days: SIM1 cannot hold G04." in last
    assert "σᵩ 95 %" in last


def test_receivers_run_from_north_to_south(look):
    receiver_file("in/a.nc", "AAAA", ReceiverLatitude=55)
    receiver_file("in/b.nc", "BBBB", ReceiverLatitude=75)
    look("in")
    page = Path("site/2024-03-15/index.html").read_text()
    assert re.findall(r'class="receiver" id="(\w+)"', page) == ["BBBB", "AAAA"]


def test_a_growing_file_of_kp_redraws_only_the_day_that_it_changes(look):
    receiver_file("in/a.nc")
    receiver_file("in/b.nc", start=DAY)
    Path("kp").write_text(omni_text(range(30)))
    look("in", "--context", "kp")
    assert "page/series_Kp.png" in Path("site/2024-03-15/index.html").read_text()
    Path("kp").write_text(omni_text(range(48)))
    assert look("in", "--context", "kp").drawn == {
        "Network_20240316_Map",
        "Network_20240316_Keogram",
    }
    look("in/a.nc", "--context", "kp", "--where", "AE >= 10")  # from 01:00
    assert summary()["2024-03-15", "AAAA"]["records"] == "84"


@pytest.mark.parametrize("options", [["--series", "Kp"], ["--where", "Kp > 3"]])
def test_a_series_without_its_file_is_refused(look, options):
    assert look(receiver_file("a.nc"), options).status == 2
    assert not Path("site/index.html").exists()


def test_a_mistyped_receiver_is_named(look):
    assert "ZZZZ" in look(receiver_file("a.nc"), "--exclude-receivers", "ZZZZ").err


def test_an_event_over_a_months_end_is_told_in_both_months_and_counted_in_one(look):
    midnight = 17 * 1440  # the start of April
    minutes = np.arange(midnight - 60, midnight + 120)
    phase = np.select([minutes < midnight - 15, minutes < midnight + 30], [0.1, 0.8], 0.1)
    phase[minutes == midnight + 10] = 1.5
    look(write_nc("a.nc", **storm(minutes, Phi60s1=phase.repeat(3))))
    march, april = words_of("2024-03.html"), words_of("2024-04.html")
    assert "1 event, of which 1 severe, began then" in march
    assert "Events 2024-03-31 Severe phase scintillation from 23:45" in march
    assert "0 events began then" in april
    assert "but it counts in that month. 2024-04-01 Severe phase scintillation" in april


def test_a_receiver_that_never_returns_from_a_long_outage_is_missed(look):
    for code in ("AAAA", "BBBB"):
        receiver_file(f"in/{code}.nc", code, start=-43 * DAY, minutes=1440)
    receiver_file("in/later.nc", "AAAA", minutes=1440)
    look("in")
    rows = csv.DictReader(Path("site/months.csv").read_text().splitlines())
    february = [row["availability_percent"] for row in rows if row["month"] == "2024-02"]
    assert february == ["", "3.45", "3.45"]  # one day of 29
    assert "BBBB sent nothing since 2024-02-01" in words_of("2024-03-15/index.html")


@pytest.mark.parametrize("end", [630, 640])
def test_an_event_that_the_data_cuts_off_does_not_pass_for_ended(look, end):
    phase = np.where((np.arange(end) >= 600) & (np.arange(end) < 630), 0.9, 0.1).repeat(3)
    look(write_nc("a.nc", **storm(range(end), Phi60s1=phase)))
    for page in ("index.html", "2024-03.html", "2024-03-15/index.html"):
        assert ("it may have lasted longer" in words_of(page)) == (end == 630)


def test_an_event_has_eased_although_another_index_is_now_severe(look):
    is_early = np.arange(540, 600).repeat(3) < 582
    columns = {"Phi60s1": np.where(is_early, 0.9, 0.05), "S4s1": np.where(is_early, 0.05, 0.9)}
    path = write_nc("a.nc", **storm(range(540, 600), S4s2=columns["S4s1"], **columns))
    look(path, "--now", "2024-03-15T10:05")
    assert "It has eased: its last disturbed minute was 09:41 UTC." in words_of("index.html")


def test_strong_s4_that_could_not_be_checked_is_counted(look):
    s4 = {"S4s1": np.tile([0.6, 0.6, 0.1], 10), "S4s2": np.tile([0.8, np.nan, 0.1], 10)}
    look(write_nc("a.nc", {"ReceiverLatitude": -12}, **storm(range(10), **s4)))
    assert "S4 may hold noise in 10 values above 0.3" in words_of("2024-03-15/index.html")


def test_the_public_page_keeps_the_true_cause_of_an_empty_day(look):
    look(write_nc("a.nc", **storm(range(10), Elevation=np.nan)))
    assert "filters; no record has an elevation" in words_of("2024-03-15/index.html")
