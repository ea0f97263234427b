"""`biscef-plots events`."""

import csv
import json
from pathlib import Path

import pytest
from helpers import SMALL, storm, write_nc

from biscef_plots.simulation.receiver import biscef_bytes, simulate


def test_an_event_over_midnight_is_one_row_in_every_form(run):
    write_nc("b.nc", {"ReceiverCode": "=A"}, **storm(range(1437, 1440)))
    write_nc("a.nc", {"ReceiverCode": "=A"}, **storm(range(1440, 1443)))
    lines = run("events", "*.nc").out.splitlines()
    assert lines[1].startswith("2024-03-15 23:57  2024-03-16 00:03  Phi60s1  moderate  0.5 rad")
    assert "elevation ≥ 20°" in lines[2]
    (event,) = json.loads(run("events", "*.nc", "--json", "--csv", "e.csv").out)
    assert (event["start"], event["minutes"], event["peak"]) == ("2024-03-15T23:57:00", 6, 0.5)
    (row,) = csv.DictReader(Path("e.csv").read_text().splitlines())
    assert (row["end"], row["peak_receiver"]) == ("2024-03-16T00:03:00", "'=A")


def test_roti_counts_only_where_there_is_nothing_else(run):
    write_nc("a.nc", {"ReceiverCode": "AAAA"}, **storm(range(5), (0.1, 0.1, 0.1), ROTI=2.0))
    write_nc("b.nc", {"ReceiverCode": "BBBB"}, **storm(range(5), Phi60s1=None, ROTI=2.0))
    (event,) = json.loads(run("events", "*.nc", "--json").out)
    assert (event["variable"], event["receiver_codes"]) == ("ROTI", "BBBB")
    (event,) = json.loads(run("events", "*.nc", "--json", "--variable", "ROTI").out)
    assert event["receivers"] == 2


def test_a_noisy_clock_is_no_event_unless_it_is_kept(run):
    records = simulate("SIM4", (50.0, 0.0), "2024-03-15T10:00", hours=2, clock=0.5)
    Path("a.nc").write_bytes(biscef_bytes(records))
    assert run("events", "a.nc").out.startswith("No events.")
    kept = run("events", "a.nc", "--keep-noise")
    assert "2024-03-15 10:0" in kept.out
    assert "noise removed" not in kept.out


def test_no_measurement_is_not_called_quiet(run):
    result = run("events", write_nc("a.nc", TECtow=20.0))
    assert (result.status, result.out) == (1, "")


@pytest.mark.parametrize(
    "options", ["--keep-noise --remove-noise", "--variable TECtow", "--csv a.nc"]
)
def test_senseless_calls_are_refused(run, options):
    assert run("events", write_nc("a.nc", **storm(range(5))), options.split()).status == 2


def test_each_event_gets_a_sheet_of_maps_above_its_keogram(run, figures):
    write_nc("a.nc", **storm([*range(12), *range(600, 606)]))
    write_nc("far.nc", {"ReceiverCode": "FAR", "ReceiverLatitude": -40}, Phi60s1=0.1)
    result = run("events", "*.nc", "--output-path", "out", "--jobs", 1, SMALL)
    assert "out/Event_20240315_1000_Phi60s1.png" in result.out
    *maps, keogram, _bar = figures[0].axes
    assert [len(ax.collections[-1].get_offsets()) for ax in maps] == [6] * 6
    assert keogram.get_position().y1 < min(ax.get_position().y0 for ax in maps)
    assert "Moderate phase scintillation, 2024-03-15 00:00 to 00:12" in figures[0].get_suptitle()


def test_an_event_without_a_place_is_listed_but_gets_no_sheet(run):
    write_nc("a.nc", {"ReceiverLatitude": 0, "ReceiverLongitude": 0}, **storm(range(5)))
    result = run("events", "a.nc", "--json", "--output-path", "out")
    assert json.loads(result.out)[0]["latitude"] is None
    assert "--receiver-position" in result.err


def test_weak_activity_is_told_where_there_is_no_event(run):
    text = run("events", write_nc("a.nc", **storm(range(5), (0.35, 0.3, 0.1)))).out
    assert "not quiet, though: weak phase scintillation on 2024-03-15 00:00 to 00:05" in text
