"""Many files on the workers: the same output whoever reads them, and no file read in vain."""

import datetime as dt
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from format_writers import ismr_text, line
from helpers import DAY, SMALL, T0, hanging_copy, newest_first, receiver_file, storm, write_nc
from rinex_writers import navigation_text, rinex_text

from biscef_plots.archive import workers as pool
from biscef_plots.simulation.receiver import biscef_bytes, simulate

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@pytest.fixture
def messy(tmp_path):
    """A noisy clock in hourly files, a repeat with other values, and files that are of no use."""
    folder = tmp_path / "in"
    folder.mkdir()
    for hour in (20, 21):
        records = simulate("SIM4", (62.5, 10), f"2024-03-15T{hour}:00", hours=1)
        (folder / f"a{hour}.nc").write_bytes(biscef_bytes(records))
    write_nc(folder / "b.nc", **storm(range(10)))
    write_nc(folder / "c.nc", **storm(range(5, 20), (0.9, 0.8, 0.1)))
    newest_first(folder / "b.nc", folder / "c.nc")
    (folder / "d.nc").write_text("Dear colleague,\n")
    write_nc(folder / "e.nc", {"ReceiverCode": "ONLY"}, S4s1=0.1, SVID=[5, 5, 999])
    return "in"


@pytest.mark.parametrize(
    "command",
    [
        ["figure", "occurrence", "--csv", "out/a.csv", "-o", "out/a.png", *SMALL],
        ["figure", "exceedance", "--csv", "out/a.csv", "-o", "out/a.png", *SMALL],
        ["figure", "keogram", "--csv", "out/a.csv", "-o", "out/a.png", *SMALL],
        ["events", "--csv", "out/a.csv"],
        ["info"],
    ],
    ids=lambda command: " ".join(command[:2]),
)
def test_output_and_warnings_do_not_depend_on_the_jobs(run, messy, monkeypatch, command):
    def everything(jobs):
        result = run(*command, messy, "--jobs", jobs)
        return result, {path.name: path.read_bytes() for path in Path().glob("out/*")}

    pools, real_pool = [], pool._pool
    monkeypatch.setattr(pool, "_pool", lambda jobs: pools.append(jobs) or real_pool(jobs))
    monkeypatch.setattr("biscef_plots.archive.archive._SECONDS_PER_BYTE", 1)
    alone, files = everything(1)
    assert everything(3) == (alone, files)
    assert (pools, alone.status) == ([3], 1)
    assert "in/d.nc: the content is not" in alone.err
    # The files share five minutes, in which two of the three satellites differ.
    assert ("c.nc: 10 records are also in in/b.nc" in alone.err) == (command != ["info"])


def test_a_record_that_two_files_hold_is_counted_once(run, messy):
    run("figure", "exceedance", "in/b.nc", "in/c.nc", "--csv", "a.csv", "-o", "a.png", SMALL)
    assert Path("a.csv").read_text().splitlines()[1].split(",")[3] == "60"  # 20 minutes of three


def test_only_the_files_of_the_period_and_of_the_chosen_receivers_are_read(run, files_read):
    for day in range(3):
        for code in ("AAAA", "BBBB"):
            receiver_file(f"in/{code}{day}.nc", code, start=day * DAY)
        records = simulate("CCCC", (60, 10), f"2024-03-{15 + day}T01:00", hours=0.2)
        Path(f"in/CCCC_{day}.ismr").write_text(ismr_text(records))
    period = ["--start", "2024-03-16T01:00", "--end", "2024-03-16T01:05"]
    result = run("figure", "boxes", "in", period, "--exclude-receivers", "BBBB", "-o", "a.png")
    assert (result.status, result.err, files_read()) == (0, "", ["AAAA1.nc", "CCCC_1.ismr"])


def test_a_rinex_header_is_not_believed_about_its_period(run):
    claim = line("  2024     3    15    12     0    0.0000000     GPS", "TIME OF FIRST OBS")
    claim += line("  2024     3    15    12    10    0.0000000     GPS", "TIME OF LAST OBS")
    for name, seconds in (("short", 600), ("long", 7200)):
        text = rinex_text(3, range(0, seconds, 30))
        end = text.rindex("\n", 0, text.index("END OF HEADER")) + 1
        Path(f"{name}.rnx").write_text(text[:end] + claim + text[end:])
    Path("orbits").write_text(navigation_text(time=dt.datetime(2024, 3, 15, 12)))
    files = ["short.rnx", "long.rnx", "orbits"]
    options = ["--start", "2024-03-15T13:00", "--elevation-cutoff", 0, "--variable", "ROTI"]
    run("figure", "exceedance", files, options, "--csv", "a.csv", "-o", "a.png", SMALL)
    assert Path("a.csv").read_text().splitlines()[1].split(",")[3] == "119"  # from 13:00:30 GPS


def test_a_period_that_every_file_misses_is_explained(run):
    files = [receiver_file(f"{day}.nc", start=day * DAY) for day in range(5)]
    result = run("figure", "boxes", files, "--start", "2025-01-01", "-o", "a.png")
    assert result.status == 0
    assert result.err.count("--start leaves no measurement; the records run from 2024-03-15") == 1
    assert "to 2024-03-19" in result.err


@needs_fork
def test_a_file_that_hangs_a_worker_is_named_and_the_rest_are_counted(day_files, tmp_path):
    bad = hanging_copy(receiver_file(tmp_path / "a.nc"), tmp_path / "bad.nc")
    files = [day_files[0], bad, *day_files[1:]]
    code = (
        "import biscef_plots.cli as c, biscef_plots.archive.archive as v; "
        "v._SECONDS_PER_BYTE = 1; c.main()"
    )
    results = [
        subprocess.run(
            [sys.executable, "-c", code, "events", "--jobs", "2", *each],
            capture_output=True,
            text=True,
            timeout=60,
        )
        for each in (files, day_files)
    ]
    assert results[0].stderr == f"error: {bad}: the file's HDF5 structure is damaged\n"
    assert (results[0].returncode, results[0].stdout) == (1, results[1].stdout)
    assert "SIM1" in results[0].stdout


def test_a_variable_that_only_other_days_have_leaves_its_panel_empty(run):
    receiver_file("a.nc")
    write_nc("b.nc", {"ReceiverCode": "BBBB"}, UNIXTime=T0 + 9 * DAY + np.arange(3), S4s1=0.1)
    options = ["a.nc", "b.nc", "--end", "2024-03-16", "--variable", "Phi60s1", "--variable", "S4s1"]
    assert run("figure", "timeseries", options, "-o", "a.png", SMALL).names == ["a.png"]
    assert run("events", options).status == 0
