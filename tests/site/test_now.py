"""A site in the middle of a day, and its alarms."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import storm, summary, words_of, write_nc
from PIL import Image

DAY_PAGE = "2024-03-15/index.html"
REGIONS = "code,latitude,longitude,region\nAAAA,,,North\nBBBB,61,10,South\n"


def deliver(code, first, end, name=None):
    """AAAA is severe from 20:50 to 21:10. TEC changes give a ROTI, which needs five minutes."""
    minutes = np.arange(first, end)
    phase = np.where((minutes >= 1250) & (minutes < 1270) & (code == "AAAA"), 0.9, 0.1).repeat(3)
    changes = {f"dTEC{part}": 0.01 * n for n, part in enumerate(["6045", "4530", "3015", "15tow"])}
    Path("in").mkdir(exist_ok=True)
    columns = storm(minutes, Phi60s1=phase, **changes)
    return write_nc(Path("in", name or f"{code}.nc"), {"ReceiverCode": code}, **columns)


def status():
    return json.loads(Path("site/status.json").read_text())


@pytest.fixture
def at(look):
    Path("regions.csv").write_text(REGIONS)

    def at(time, *more):
        now = time if "T" in time else f"2024-03-15T{time}"
        return look("in", "--receivers", "regions.csv", "--now", now, *more)

    return at


def test_the_future_is_no_outage_and_nor_is_a_short_delay(at):
    deliver("AAAA", 0, 360)
    deliver("BBBB", 0, 300)
    assert at("06:05").err == ""
    page = words_of(DAY_PAGE)
    assert "It has been quiet so far" in page
    assert "has no" not in page
    assert [(row["completeness_percent"], row["gaps"]) for row in summary().values()] == [
        ("100.0", "0")
    ] * 2
    strip = np.asarray(Image.open("site/2024-03-15/page/AAAA_20240315_Strip.png"))
    assert (strip[:, strip.shape[1] // 4 :] == 255).all()
    assert (status()["level"], status()["receivers"]["BBBB"]["late"]) == ("quiet", False)


def test_a_running_storm_and_a_dead_receiver(at, run):
    deliver("AAAA", 0, 1260)
    deliver("BBBB", 0, 1080)
    at("21:05")
    assert [status()[key] for key in ("updated", "data_until", "level")] == [
        "2024-03-15T21:05:00Z",
        "2024-03-15T20:59:30Z",
        "severe",
    ]
    assert status()["regions"] == {
        "North": {"level": "severe", "data_until": "2024-03-15T20:59:30Z"},
        "South": {"level": "unknown", "data_until": "2024-03-15T17:59:30Z"},
    }
    (event,) = status()["ongoing"]
    assert (event["variable"], event["start"], event["peak"]) == (
        "Phi60s1",
        "2024-03-15T20:50:00Z",
        0.9,
    )
    assert status()["receivers"]["BBBB"] == {
        "last_record": "2024-03-15T17:59:30Z",
        "late": True,
        "level": "unknown",
        "faults": [],
        "last_at": {"weak": None, "moderate": None, "severe": None},
    }
    index = words_of("index.html")
    for part in (
        "Data until 2024-03-15 20:59 UTC",
        "North: severe",
        "since 20:50 UTC at AAAA in North",
        "still going on",
        "BBBB is late, last heard at 2024-03-15 17:59 UTC",
    ):
        assert part in index
    assert summary()["2024-03-15", "BBBB"]["completeness_percent"] == "85.71"
    assert {path.name for path in Path("site/latest").iterdir()} == {
        "map.png",
        "keogram.png",
        "levels.png",
    }
    assert at("21:06").out == ""
    assert run("events", "in", "--receivers", "regions.csv").out.splitlines()[1].endswith("North")


@pytest.mark.parametrize("is_growing", [True, False])
def test_a_day_that_came_in_steps_ends_as_one_run_on_whole_files(at, is_growing):
    steps = [
        (0, 720, "12:05"),
        (720, 1260, "21:05"),
        (1260, 1275, "21:20"),
        (1275, 1440, "2024-03-16T00:05"),
    ]
    for first, end, now in steps:
        for code, last in (("AAAA", end), ("BBBB", min(end, 1080))):
            if first < last:
                deliver(code, 0, last) if is_growing else deliver(
                    code, first, last, f"{code}{first}.nc"
                )
        at(now)
    Path("site").rename("stepwise")
    Path("site.state").rename("stepwise.state")
    Path("in").rename("steps")
    deliver("AAAA", 0, 1440)
    deliver("BBBB", 0, 1080)
    at("2024-06-01T00:00")
    live = r"(?s)<p id=\"stale\".*?</small></p>|<noscript><meta.*</script>|\s"
    one, other = (
        re.sub(live, "", Path(each, DAY_PAGE).read_text()) for each in ("stepwise", "site")
    )
    assert one == other
    for name in ("summary.csv", "events.csv"):
        assert Path("stepwise", name).read_text() == Path("site", name).read_text(), name
    assert "Data until" not in words_of("index.html")


def test_levels_and_lateness_look_across_midnight(at):
    deliver("AAAA", 1380, 1442)
    deliver("BBBB", 1380, 1440)
    at("2024-03-16T00:03")
    assert status()["receivers"]["AAAA"]["level"] == "quiet"
    assert "sent nothing" not in words_of("2024-03-16/index.html")
    deliver("AAAA", 1380, 1560)
    at("2024-03-16T02:03")
    assert "BBBB sent nothing" in words_of("2024-03-16/index.html")


def test_a_day_that_stops_early_is_closed_without_new_files(at, run):
    deliver("AAAA", 0, 720)
    at("12:05")
    at("15:00")
    assert 'class="stale"' in Path("site/index.html").read_text()
    at("2024-03-16T02:00")
    assert "AAAA has no data for 50 % of the day." in words_of(DAY_PAGE)


def test_records_after_now_wait(at):
    deliver("AAAA", 0, 1440)
    assert at("06:00").told("early")
    assert (status()["data_until"], status()["ongoing"]) == ("2024-03-15T05:59:30Z", [])


def test_a_file_that_is_being_written_costs_only_its_newest_records(at):
    path = deliver("AAAA", 0, 360)
    deliver("BBBB", 0, 360)
    at("06:05")
    path.write_bytes(path.read_bytes()[:3000])
    deliver("BBBB", 0, 375)
    result = at("06:20")
    assert (result.status, result.told("unfinished")) == (0, True)
    assert [row["records"] for row in summary().values()] == ["1080", "1125"]
    assert status()["receivers"]["AAAA"]["level"] == "quiet"
    assert at("06:21").status == 1  # since it has not changed
    deliver("AAAA", 0, 375)
    assert (at("06:22").err, summary()["2024-03-15", "AAAA"]["records"]) == ("", "1125")


def test_files_may_be_rotated_away_while_another_grows_and_cron_may_stop(at):
    first = deliver("AAAA", 0, 60, "0.nc")
    deliver("AAAA", 60, 75, "1.nc")
    at("01:20")
    first.unlink()
    last = deliver("AAAA", 60, 90, "1.nc")
    assert at("01:35").err == ""
    last.unlink()
    deliver("AAAA", 4 * 1440, 4 * 1440 + 60)
    at("2024-03-19T01:05")
    assert summary()["2024-03-15", "AAAA"]["records"] == "270"
    assert "so far" not in words_of(DAY_PAGE)


def test_a_receiver_that_is_a_little_behind_at_midnight_has_no_gap(at):
    deliver("AAAA", 1200, 1440)
    deliver("BBBB", 0, 1360)
    at("2024-03-16T00:02")
    assert "BBBB has no data" not in words_of(DAY_PAGE)


def test_a_clock_that_runs_ahead_cannot_keep_a_site_fresh(look):
    now = int((np.datetime64("now") - np.datetime64("2024-03-15")) // np.timedelta64(1, "m"))
    deliver("AAAA", now - 30, now + 240)
    assert look("in").told("wrong_clock")
    later = np.datetime64("now") + np.timedelta64(3, "h")
    look("in", "--now", later)
    assert later - np.datetime64(status()["data_until"][:-1]) > np.timedelta64(110, "m")


@pytest.mark.parametrize("end", [1425, 1440])
def test_yesterdays_files_in_the_morning_look_sound(at, end):
    deliver("AAAA", 0, end)
    at("2024-03-16T00:45")
    at("2024-03-16T05:15")
    assert 'class="stale"' not in Path("site/index.html").read_text()
    assert "At the end of the latest day" in words_of("index.html")


def test_a_month_has_totals_and_every_receivers_column(at):
    deliver("AAAA", 0, 2160)
    deliver("BBBB", 720, 1440)
    deliver("CCCC", -20 * 1440, -20 * 1440 + 60)
    at("2024-06-01T00:00")
    march, february = words_of("index.html").split("2024-02 ")
    assert "1 event, of which 1 severe" in march
    assert "From 2024-03-01 to 2024-03-16, 2 of 16 days had data" in march
    assert (
        "384.0 hours by level: severe 0.3 moderate 0.0 weak 0.0 quiet 35.7 unknown 348.0" in march
    )
    page = Path("site/index.html").read_text()
    assert page.count('<th scope="col">CCCC</th>') == page.count('<th scope="col">AAAA</th>') == 2
    assert "available</small></td><td>25</td><td>75</td><td>0</td>" in page  # from north to south
    assert "0 events" in february
    with Path("site/months.csv").open(newline="") as file:
        rows = {(row["month"], row["receiver"]): row for row in csv.DictReader(file)}
    totals = (
        "due_hours",
        "severe_hours",
        "quiet_hours",
        "unknown_hours",
        "events",
        "severe_events",
    )
    assert [float(rows["2024-03", ""][name]) for name in totals] == [384, 0.33, 35.67, 348, 1, 1]
    own = ("first_day", "due_hours", "hours_with_data", "availability_percent")
    assert [rows["2024-03", "AAAA"][name] for name in own] == ["2024-03-15", "48.0", "36.0", "75.0"]


@pytest.mark.parametrize(
    ("level", "is_late", "now", "code"),
    [
        ("weak", False, "21:05", 0),
        ("quiet", True, "21:05", 1),
        ("moderate", False, "21:05", 1),
        ("severe", True, "21:05", 2),
        ("severe", False, "22:30", 3),
        ("unknown", False, "21:05", 3),
    ],
)
def test_the_exit_status_is_that_of_a_monitoring_plugin(run, level, is_late, now, code):
    receivers = {"A": {"last_record": "2024-03-15T17:00:00Z", "late": is_late}}
    content = {"format": 1, "data_until": "2024-03-15T20:59:30Z", "level": level, "ongoing": []}
    Path("status.json").write_text(json.dumps({**content, "regions": {}, "receivers": receivers}))
    result = run("status", ".", "--now", f"2024-03-15T{now}")
    assert (result.status, len(result.out.splitlines())) == (code, 1)


@pytest.mark.parametrize(
    "call", ["", "nowhere", "bad", ". --now soon", ". --max-age 0", ". --what"]
)
def test_whatever_goes_wrong_is_unknown_and_never_an_alarm(run, call):
    Path("bad").mkdir()
    Path("bad/status.json").write_text("[1]")
    result = run("status", call.split())
    assert (result.status, result.out[:9]) == (3, "UNKNOWN: ")


def test_status_imports_nothing_heavy(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "biscef_plots", "status", tmp_path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, "numpy" in result.stderr) == (3, False)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no full device to write to")
def test_a_line_that_cannot_be_written_is_no_alarm(tmp_path):
    command = [sys.executable, "-m", "biscef_plots", "status", tmp_path]
    with Path("/dev/full").open("w") as full:
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, result.stderr) == (3, "")


def test_a_second_file_that_ends_a_little_later_leaves_a_daily_site_daily(at):
    deliver("AAAA", 0, 1438)
    at("2024-03-16T05:00")
    deliver("BBBB", 0, 1440)
    at("2024-03-16T05:15")
    assert (status()["daily"], "No new data for" in words_of("index.html")) == (True, False)


def test_one_line_sums_up_the_day_and_the_month_has_its_severe_minutes(at):
    deliver("AAAA", 0, 1440)
    deliver("BBBB", 0, 600)
    at("2024-03-16T05:00")
    assert "Severe event from 20:50 to 21:10 UTC. BBBB needs attention." in words_of(DAY_PAGE)
    link = '<a href="BBBB_20240315_Overview.png">BBBB has no data for 59 % of the day</a>'
    assert link in Path("site", DAY_PAGE).read_text()
    assert '<td class="minutes">20</td>' in Path("site/2024-03.html").read_text()
