"""OK means that every expected receiver has fresh data that can be used."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from format_writers import ismr_text
from helpers import storm, summary, words_of, write_nc

from biscef_plots.base import safe_writing
from biscef_plots.simulation.receiver import biscef_bytes, simulate

NOW = int((np.datetime64("now") - np.datetime64("2024-03-15")) // np.timedelta64(1, "m"))


def deliver(code, first, end, phase=0.1, name=None, attributes=None, **columns):
    Path("in").mkdir(exist_ok=True)
    columns = storm(range(first, end), Phi60s1=phase, **columns)
    attributes = {"ReceiverCode": code, **(attributes or {})}
    return write_nc(Path("in", name or f"{code}{first}.nc"), attributes, **columns)


def status():
    return json.loads(Path("site/status.json").read_text())


@pytest.fixture
def check(blind, run):
    """Update the site at a time of the day, and return what `status` says then."""

    def check(time, *options, status_options=()):
        now = ["--now", time if "T" in time else f"2024-03-15T{time}"] if time else []
        blind("in", now, *options)
        return run("status", "site", now, *status_options)

    return check


def test_a_torn_line_does_not_hide_the_storm_that_follows(check):
    records = simulate("AAAA", (70, 20), hours=2)
    is_storm = records.time >= np.datetime64("2024-03-15T00:45")
    phase = np.where(is_storm, 1.0, 0.05)
    columns = {**records.columns, "Phi60s1": phase, "Phi60s2": 1.3 * phase}
    lines = ismr_text(replace(records, columns=columns)).splitlines(keepends=True)
    path, torn = Path("in/AAAA.ismr"), len(lines) // 3
    path.parent.mkdir()
    path.write_text("".join(lines[:torn]))
    assert check("00:45", "--elevation-cutoff", 0).status == 0
    path.write_text(
        "".join([*lines[:torn], lines[torn][:40] + "\0" * 99 + "\n", *lines[torn + 1 :]])
    )
    assert check("02:05", "--elevation-cutoff", 0).status == 2
    assert summary()["2024-03-15", "AAAA"]["records"] == str(len(lines) - 1)


@pytest.mark.parametrize("others", [["BBBB"], []])
@pytest.mark.parametrize("s4", [np.nan, 0.05], ids=["only nan", "only S4"])
@pytest.mark.parametrize("since", [1440, 1470], ids=["midnight", "later"])
def test_a_receiver_without_its_leading_index_is_named(check, others, s4, since):
    for code in others:
        deliver(code, 1400, 1500)
    deliver("AAAA", 1400, since, S4s1=0.05)
    deliver("AAAA", since, 1500, np.nan, S4s1=s4)
    result = check("2024-03-16T01:05")
    assert (result.status, "AAAA sends no usable Phi60s1" in result.out) == (1, True)
    assert status()["receivers"]["AAAA"]["level"] == "unknown"
    assert "AAAA sends no usable Phi60s1" in words_of("index.html")


def test_a_receiver_that_has_only_ever_sent_nan_is_named(check):
    deliver("AAAA", 0, 60, np.nan)
    deliver("BBBB", 0, 60)
    result = check("01:05")
    assert (result.status, "AAAA sends no usable Phi60s1" in result.out) == (1, True)


def test_a_regions_old_level_has_its_own_time_and_an_hourly_delivery_is_on_time(check):
    Path("list.csv").write_text("code,region\nAAAA,North | Arctic\nBBBB,South\n")
    deliver("AAAA", 0, 180, 0.5)
    deliver("BBBB", 0, 95)
    result = check("03:00", "--receivers", "list.csv")
    assert status()["regions"]["South"] == {"level": "quiet", "data_until": "2024-03-15T01:34:30Z"}
    assert "South: quiet (its data ends at 01:34 UTC" in words_of("index.html")
    text, performance = result.out.split("|")
    assert ("in North / Arctic" in text, "late" in text) == (True, False)
    assert performance.split() == ["age=30s;;;0", "level=2;1;2;0;3", "late=0;0;;0"]


def test_a_receiver_is_late_by_the_time_of_the_check(check, run):
    deliver("AAAA", 0, 180)
    deliver("BBBB", 0, 100)
    assert check("03:00").status == 0
    result = run("status", "site", "--now", "2024-03-15T03:30")
    assert (result.status, "late: BBBB" in result.out) == (1, True)


@pytest.mark.parametrize("other", [{"phase": 0.2}, {"attributes": {"ReceiverLatitude": 70}}])
def test_two_receivers_that_share_a_code_are_named(check, other):
    deliver("AAAA", 0, 60)
    deliver("AAAA", 0, 60, name="twin.nc", **other)
    result = check("01:05")
    assert (result.status, "AAAA has files that disagree" in result.out) == (1, True)


@pytest.mark.parametrize("ahead", [180, 1440])
def test_records_from_a_clock_that_is_ahead_never_become_current(check, ahead):
    deliver("BBBB", NOW - 60, NOW - 5)
    deliver("AAAA", NOW - 60, NOW - 30)
    wrong = deliver("AAAA", NOW + ahead, NOW + ahead + 30, 0.9)
    result = check("")
    assert (result.status, "AAAA has a clock that is" in result.out) == (1, True)
    assert not any(each["late"] for each in status()["receivers"].values())
    until = status()["data_until"]
    wrong.unlink()
    deliver("AAAA", NOW + ahead + 10, NOW + ahead + 30, 0.9)  # as a rolling file would repeat them
    shutil.rmtree("site.state/cache")
    then = np.datetime64("2024-03-15") + np.timedelta64(NOW + ahead + 30, "m")
    assert (check(str(then)).status, status()["data_until"]) == (3, until)
    deliver("AAAA", NOW + ahead + 10, NOW + ahead + 30)  # the true records of that time
    assert "level quiet" in check(str(then)).out


def test_a_listed_receiver_that_was_never_heard_is_named_until_it_is_retired(check):
    Path("list.csv").write_text("code,latitude,longitude\nAAAA,60,10\nCCCC,61,10\n")
    deliver("AAAA", 0, 60)
    result = check("01:05", "--receivers", "list.csv")
    assert (result.status, "CCCC is listed, but has not been heard yet" in result.out) == (1, True)
    assert check("01:05", "--receivers", "list.csv", "--exclude-receivers", "CCCC").status == 0


def test_excluding_a_receiver_retires_it_at_once_and_keeps_its_numbers(check, blind):
    deliver("AAAA", 0, 2000)
    gone = deliver("BBBB", 0, 60)
    assert check("2024-03-16T09:25").status == 1
    gone.unlink()
    assert check("2024-03-16T09:25", "--exclude-receivers", "BBBB").status == 0
    assert summary()["2024-03-15", "BBBB"]["records"] == "180"
    assert "sent nothing" not in words_of("2024-03-16/index.html")
    assert blind("in", "--exclude-receivers", "BBBB").err == ""


@pytest.mark.parametrize("inputs", ["in", "in/*.nc"])
def test_no_input_is_normal_only_for_a_site_that_exists(blind, inputs):
    Path("in").mkdir()
    assert blind(inputs).status == 1
    blind(deliver("AAAA", 0, 60))
    Path("in/AAAA0.nc").unlink()
    result = blind(inputs)
    assert (result.status, result.err) == (0, "")
    assert blind("unmounted/*.nc").status == 1


@pytest.mark.parametrize("name", ["summary.csv", "2024-03-15/index.html"])
@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_is_held_open_stops_neither_the_status_nor_the_rest(
    blind, monkeypatch, name, refusals
):
    blind(deliver("AAAA", 0, 60), "--now", "2024-03-15T01:05")
    deliver("AAAA", 60, 75, 0.9)
    replace_file, attempts = Path.replace, []

    def as_on_windows(self, target):
        if Path(target) == Path("site", name) and len(attempts) < refusals:
            attempts.append(target)
            raise PermissionError(13, "Access is denied")
        return replace_file(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        patch.setattr(safe_writing, "_PAUSES", (0, 0, 0))
        result = blind("in", "--now", "2024-03-15T01:20")
    assert (result.status, status()["level"]) == (int(refusals > 3), "severe")
    assert "Network: severe" in words_of("index.html")
    blind("in", "--now", "2024-03-15T01:20")
    assert summary()["2024-03-15", "AAAA"]["records"] == "225"
    assert "Severe" in words_of("2024-03-15/index.html")


def test_the_status_is_written_before_matplotlib_is_imported(run):
    deliver("AAAA", 0, 60, 0.9)
    code = "import sys; sys.modules['matplotlib'] = None; from biscef_plots.cli import main; main()"
    call = ["quicklook", "in", "--output-path", "site", "--now", "2024-03-15T01:05"]
    result = subprocess.run([sys.executable, "-c", code, *call], capture_output=True, text=True)
    assert ("matplotlib" in result.stderr, status()["level"]) == (True, "severe")


@pytest.mark.parametrize(("last", "code"), [(None, 0), (20, 0), (60, 2)])
def test_last_finds_a_storm_that_ended_between_two_calls(check, last, code):
    deliver("AAAA", 0, 70)
    deliver("AAAA", 70, 80, 0.9)
    deliver("AAAA", 80, 120)
    result = check("02:05", status_options=["--last", last] if last else [])
    assert result.status == code
    assert ("level severe until 01:31 at AAAA, now quiet" in result.out) == (code == 2)


def test_last_finds_a_storm_whose_records_came_an_hour_late(check):
    deliver("BBBB", 0, 180)
    deliver("AAAA", 65, 75, 0.9)
    deliver("AAAA", 75, 120)
    assert check("03:05", status_options=["--last", 60]).status == 2


@pytest.mark.parametrize(
    "call", ["--max-age 30 status .", "--version status .", "status . --last 0"]
)
def test_a_wrong_call_is_unknown(run, call):
    result = run(*call.split())
    assert (result.status, result.out[:9]) == (3, "UNKNOWN: ")


def test_a_broken_install_is_unknown():
    code = "import sys; sys.modules['typer'] = None; from biscef_plots.cli import main; main()"
    result = subprocess.run([sys.executable, "-c", code, "status", "."], capture_output=True)
    assert (result.returncode, result.stdout[:9], result.stderr) == (3, b"UNKNOWN: ", b"")


def test_a_run_for_one_receiver_still_expects_the_others(check):
    deliver("AAAA", 0, 60)
    deliver("BBBB", 0, 75)
    assert check("01:05").status == 0
    deliver("AAAA", 60, 75, 0.9)
    assert check("01:20", "--only-receivers", "BBBB").status == 2


@pytest.mark.parametrize("start", ["2024-03-15T00:00", "2024-03-15T22:35"])
def test_a_receiver_that_repeats_its_values_is_no_all_clear(check, start):
    records = simulate("AAAA", (45, 20), start, hours=1.5)
    stuck_from = np.datetime64(start) + np.timedelta64(60, "m")
    for svid in np.unique(records.svid):
        rows = np.flatnonzero((records.svid == svid) & (records.time >= stuck_from))
        for name in records.columns.keys() - {"GPSWeek", "TOW", "Azimuth", "Elevation"}:
            records.columns[name][rows] = records.columns[name][rows[:1]]
    Path("in").mkdir()
    Path("in/a.nc").write_bytes(biscef_bytes(records))
    assert check(str(stuck_from)).status == 0
    result = check(str(stuck_from + np.timedelta64(32, "m")))
    assert (result.status, "AAAA repeats the same values" in result.out) == (1, True)
    assert status()["receivers"]["AAAA"]["level"] == "unknown"


def test_records_that_are_a_little_ahead_wait_for_their_time(check):
    path = deliver("AAAA", NOW - 60, NOW + 40)
    check("")
    path.unlink()
    then = np.datetime64("2024-03-15") + np.timedelta64(NOW + 45, "m")
    assert check(str(then)).status == 0
    assert sum(int(row["records"]) for row in summary().values()) == 300


def test_records_that_were_set_aside_are_used_once_their_file_is_moved(check, blind):
    deliver("AAAA", NOW - 60, NOW - 5)
    wrong = deliver("AAAA", NOW + 180, NOW + 210)
    assert "site.state/set_aside/" in blind("in").err
    wrong.unlink()
    for path in Path("site.state/set_aside").iterdir():
        path.rename(Path("in", path.name))
    assert check(str(np.datetime64("2024-03-15") + np.timedelta64(NOW + 215, "m"))).status == 0
    assert sum(int(row["records"]) for row in summary().values()) == 3 * 85
