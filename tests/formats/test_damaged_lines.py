"""Damage that could pass for data, or make sound lines look damaged."""

import datetime as dt
from pathlib import Path

import pytest
from format_writers import gtex_epoch, gtex_header, ismr_text, scintex_epoch, scintex_header

import biscef_plots as bp
from biscef_plots.simulation.receiver import simulate

pytestmark = pytest.mark.usefixtures("run")  # for its empty folder

TIMES = [dt.datetime(2024, 3, 15, 12, minute) for minute in range(10)]
CODES = ("G01", "G02", "G03")


def read(header, lines):
    Path("SIM1").write_text(header + "".join(lines))
    return bp.read("SIM1")


def test_a_repeated_gtex_line_gives_no_value_to_another_satellite():
    rows = [(code, f"{10 * int(code[1:]):10.4f}  0  L1L2C1P2   40.00  100.00") for code in CODES]
    lines = "".join(gtex_epoch(time, rows) for time in TIMES).splitlines(keepends=True)
    with pytest.warns(bp.DataWarning, match="3 satellites are announced, 4 follow"):
        table = read(gtex_header(), lines[:10] + lines[9:])
    assert table["TECtow_uncal"].tolist() == [10, 20, 30] * 9


@pytest.fixture
def scintex():
    rows = [(code, [0.3, 0.4, 100e6, 45e6]) for code in CODES]
    lines = "".join(scintex_epoch(time, rows) for time in TIMES).splitlines(keepends=True)
    return scintex_header({"G": "W1C Y1C AZI ELE"}), lines


def test_a_stray_line_in_a_scintex_epoch_costs_no_record(scintex):
    header, lines = scintex
    with pytest.warns(bp.DataWarning, match="left out 1 line"):
        assert len(read(header, [*lines[:9], "junk\n", *lines[9:]])) == 30


def test_a_scintex_line_that_is_torn_in_its_last_value_is_left_out(scintex):
    header, lines = scintex
    with pytest.warns(bp.DataWarning, match="is cut off"):
        table = read(header, [*lines[:9], lines[9][:-8] + "\n", *lines[10:]])
    assert table["Elevation"].tolist() == [45] * 29


@pytest.fixture
def ismr():
    return ismr_text(simulate("SIM1", (60, 10), hours=0.1)).splitlines(keepends=True)


def test_the_end_of_a_row_at_the_start_of_an_ismr_file_is_no_title(ismr):
    with pytest.warns(bp.DataWarning, match="line 1: .*only the end of a row"):
        assert len(read(ismr[0][-3:], ismr[1:])) == len(ismr) - 1


def test_whole_ismr_rows_are_not_thrown_away_because_most_rows_are_short(ismr):
    short = [",".join(line.split(",")[:14]) + "\n" for line in ismr[40:]]
    with pytest.raises(bp.DataError, match="40 rows have 62 fields, and most have 14"):
        read("", ismr[:40] + short)
