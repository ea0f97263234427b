"""The same records give the same numbers, however they are cut into files."""

import datetime as dt
import functools
import itertools
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from format_writers import gtex_text, ismr_text, scintex_text
from helpers import DAY, SMALL, T0, assert_same_table, newest_first, write_nc
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal
from rinex_writers import START, navigation_text, rinex_text, wavy

import biscef_plots as bp
from biscef_plots.data.table import reserve_of
from biscef_plots.data.variables import ARC_START, TEC_CHANGES
from biscef_plots.simulation.receiver import biscef_bytes, simulate

pytestmark = pytest.mark.usefixtures("run")  # for its empty folder

MINUTES = 120  # from 23:00, so that midnight lies in the middle
MIDNIGHT = 43_200  # in the seconds of the RINEX writer


@functools.cache
def evening():
    """Two disturbed hours at the equator, with changes of TEC and some losses of lock."""
    records = simulate("SIM1", (-5, -40), "2024-03-15T23:00", hours=MINUTES / 60)
    random = np.random.RandomState(1)
    count = len(records.time)
    columns = dict(records.columns)
    columns["lockts1"] = np.where(random.rand(count) < 0.03, 5, columns["lockts1"])
    columns["lockTEC"] = columns["lockts1"]
    for name in TEC_CHANGES:
        columns[name] = random.normal(0, 0.1, count).round(3).astype(np.float32)
    return replace(records, columns=columns)


def minutes_of(first, stop):
    records = evening()
    minute = (records.time - records.time.min()) // np.timedelta64(1, "m")
    rows = (minute >= first) & (minute < stop)
    columns = {name: values[rows] for name, values in records.columns.items()}
    return replace(records, time=records.time[rows], svid=records.svid[rows], columns=columns)


def rinex_minutes(first, stop):
    start = MIDNIGHT - 3600
    seconds = range(start + 60 * first, start + 60 * stop, 30)
    return rinex_text(seconds=seconds, codes=("G01", "G02"), tec=lambda s: wavy(s) + np.sin(s / 17))


WRITERS = {
    "BiScEF": lambda *minutes: biscef_bytes(minutes_of(*minutes)),
    "ISMR": lambda *minutes: ismr_text(minutes_of(*minutes)).encode(),
    "SCINTEX": lambda *minutes: scintex_text(minutes_of(*minutes)).encode(),
    "GTEX": lambda *minutes: gtex_text(minutes_of(*minutes)).encode(),
    "RINEX": lambda *minutes: rinex_minutes(*minutes).encode(),
}


def write_pieces(format_name, pieces):
    shutil.rmtree("in", ignore_errors=True)
    Path("in").mkdir()
    paths = [Path(f"in/SIM1_{number}") for number in range(len(pieces))]
    for path, minutes in zip(paths, pieces, strict=True):
        path.write_bytes(WRITERS[format_name](*minutes))
    if format_name == "RINEX":
        Path("in/orbits").write_text(navigation_text([40, 0], START + dt.timedelta(hours=12)))
        paths.append(Path("in/orbits"))
    return paths


def results_of(run, files, variable):
    """Every number that a user could get from these files."""
    place = {"receivers": {"SIM1": (-5, -40)}} if "orbits" not in str(files) else {}
    option = ["--receiver-position", -5, -40] if place else []
    table = bp.read(files, **place)
    names = [*table.variables, *(["LockLoss1"] if "lockts1" in table else [])]
    shutil.rmtree("out", ignore_errors=True)
    commands = [
        run("convert", files, option, "--output-path", "out"),
        run("events", files, option, "--variable", variable, "--csv", "out/events.csv"),
    ]
    assert [each.status for each in commands] == [0, 0]
    converted = {path.name: bp.read(path) for path in Path("out").glob("*.nc")}
    return {
        "times": table.time,
        "table": {name: table[name] for name in names},
        "exceedance": bp.statistics.exceedance(bp.read_each(files, **place), variable).to_columns(),
        "health": bp.statistics.health(bp.read_each(files, **place)).to_columns(),
        "events": Path("out/events.csv").read_text(),
        "converted": {
            file_name: {name: each[name] for name in ("UNIXTime", "SVID", *each.variables)}
            for file_name, each in converted.items()
        },
    }


@st.composite
def deliveries(draw):
    """Pieces that cover all the minutes. Some overlap, and their order is any."""
    cuts = sorted(draw(st.sets(st.integers(1, MINUTES - 1), min_size=1, max_size=7)))
    overlaps = st.sampled_from([0, 0, 0, 2])
    pieces = [
        (first, min(stop + draw(overlaps), MINUTES))
        for first, stop in itertools.pairwise([0, *cuts, MINUTES])
    ]
    return draw(st.permutations(pieces))


@pytest.mark.filterwarnings("ignore::biscef_plots.DataWarning")
@pytest.mark.parametrize("format_name", WRITERS)
def test_records_cut_at_random_and_shuffled_give_the_same_results(run, format_name):
    variable = "S4s1" if format_name in ("BiScEF", "SCINTEX") else "ROTI"
    whole = results_of(run, write_pieces(format_name, [(0, MINUTES)]), variable)
    assert len(whole["converted"]) == 2
    assert np.isfinite(whole["table"][variable]).mean() > 0.5

    @settings(max_examples=12)
    @given(deliveries())
    def check(pieces):
        assert_equal(results_of(run, write_pieces(format_name, pieces), variable), whole)

    check()


def count(values):
    return int(np.isfinite(values).sum())


def test_the_smallest_case_of_two_quarter_hours(real):
    assert count(bp.read(real / "cases/quarters")["ROTI"]) == 6


def test_a_real_hour_in_quarters_has_all_of_its_roti(real):
    hour = real / "ismr/PRU1305C.11_.ismr"
    lines = hour.read_text().splitlines(keepends=True)
    for quarter, own in itertools.groupby(lines, lambda line: (int(line.split(",")[1]) - 1) // 900):
        Path(f"PRU1_{quarter}.ismr").write_text("".join(own))
    quarters = sorted(Path().glob("PRU1_*"))
    assert (len(quarters), count(bp.read(quarters)["ROTI"])) == (4, 746)
    assert sum(count(each["ROTI"]) for each in bp.read_each(quarters)) == 746
    assert_same_table(bp.read(quarters), bp.read(hour))


def write_minutes(name, minutes, lock_times=600.0, change=0.1, code="TEST"):
    """One satellite. Its rates of TEC are 4 * change and its negative, so ROTI is 4 * change."""
    changes = dict(zip(TEC_CHANGES, [change, -change, change, -change], strict=True))
    return write_nc(
        name,
        {"ReceiverCode": code},
        UNIXTime=T0 + 30 + 60 * np.array(minutes),
        Phi60s1=0.1,
        lockts1=lock_times,
        lockTEC=600.0,
        **changes,
    )


def test_roti_and_a_loss_of_lock_are_found_across_midnight(run):
    files = [
        write_minutes("b.nc", range(30), lock_times=5.0),
        write_minutes("a.nc", range(-30, 0)),
    ]
    table = bp.read(files)
    assert table["ROTI"].tolist() == pytest.approx([np.nan] * 4 + [0.4] * 56, nan_ok=True)
    assert np.flatnonzero(table["LockLoss1"]).tolist() == [30]
    assert next(bp.read_each(files))["LockLoss1"][0] == 1
    run("convert", files, "--start", "2024-03-15", "--output-path", "out")
    assert count(bp.read("out")["ROTI"]) == 30


@pytest.mark.parametrize(
    ("variable", "start", "needed"),
    [
        ("Phi60s1", "01:04", {"1.nc"}),
        ("ROTI", "01:04", {"0.nc", "1.nc"}),
        ("ROTI", "01:30", {"1.nc"}),
        ("Phi60s1", "00:04", {"0.nc"}),
        ("ROTI", "00:02", {"-1.nc", "0.nc"}),
    ],
)
def test_only_the_surroundings_that_a_variable_needs_are_read(
    run, files_read, variable, start, needed
):
    files = [write_minutes(f"{h}.nc", range(60 * h, 60 * h + 60)) for h in (0, 1, 2, -1, -2)]
    first = np.datetime64(f"2024-03-15T{start}")
    options = ["--start", first, "--end", first + 5, "--variable", variable, "--csv", "a.csv"]
    run("figure", "exceedance", options, "-o", "a.png", SMALL, "--", files)
    assert set(files_read()) == needed
    assert Path("a.csv").read_text().splitlines()[1].split(",")[3] == "5"


def test_a_file_of_several_days_is_converted_like_its_daily_files(run):
    write_minutes("long.nc", range(1000, 3000))
    daily = [(1000, 1440), (1440, 2880), (2880, 3000)]
    files = [write_minutes(f"{first}.nc", range(first, stop)) for first, stop in daily]
    one = run("convert", "long.nc", "--output-path", "one")
    many = run("convert", files, "--output-path", "many")
    assert one.names == many.names == [f"XXXTEST202403{day}.nc" for day in (15, 16, 17)]
    for name in one.names:
        assert_same_table(bp.read(Path("one", name)), bp.read(Path("many", name)))


def test_an_epoch_that_is_stamped_at_midnight_makes_no_day_of_its_own(run):
    write_nc("a.nc", UNIXTime=T0 + np.arange(DAY - 600, DAY - 59, 60), Phi60s1=0.1)
    write_nc("b.nc", UNIXTime=[T0 + DAY], Phi60s1=0.1)
    assert run("convert", "b.nc", "a.nc", "--output-path", "out").names == ["XXXTEST20240315.nc"]
    assert len(bp.read("out")) == 11


@pytest.mark.parametrize("command", ["events", "convert --output-path out", "map --ROTI --dpi 30"])
def test_a_command_names_both_files_that_differ_on_a_record(run, command):
    write_minutes("a.nc", range(10))
    write_nc("b.nc", UNIXTime=T0 + 30 + 60 * np.arange(8, 12), Phi60s1=0.7, ROTI1Hz=1.0, dTEC6045=9)
    result = run(*command.split(), newest_first("a.nc", "b.nc"))
    assert result.err.count("b.nc: 2 records are also in a.nc, with other values") == 1


def test_rinex_files_that_differ_on_a_record_are_both_named():
    Path("a").write_text(rinex_text(seconds=range(0, 600, 30)))
    Path("b").write_text(rinex_text(seconds=range(510, 900, 30), tec=lambda _: 80))
    Path("orbits").write_text(navigation_text())
    with pytest.warns(bp.DataWarning, match="b: 3 records are also in a, with other values"):
        assert len(bp.read(newest_first("a", "b", "orbits"))) == 30


def test_the_arcs_of_rinex_are_kept_and_run_on_through_its_files():
    Path("a").write_text(rinex_text(seconds=range(0, 600, 30)))
    Path("b").write_text(rinex_text(seconds=range(600, 1200, 30), slips={900: (40, 0, "1")}))
    Path("orbits").write_text(navigation_text())
    table = bp.read(["b", "a", "orbits"])
    assert_array_equal(np.flatnonzero(reserve_of(table)[ARC_START]), [0, 30])


@pytest.mark.parametrize(("order", "last_tec"), [("ab", 40), ("ba", 80)])
def test_the_rinex_file_that_is_newer_wins_and_keeps_its_rows(order, last_tec):
    Path("a").write_text(rinex_text(seconds=range(0, 900, 30), tec=lambda _: 40))
    Path("b").write_text(rinex_text(seconds=range(600, 900, 30), tec=lambda _: 80))
    Path("orbits").write_text(navigation_text())
    with pytest.warns(bp.DataWarning, match=f"{order[1]}: 10 records are also in {order[0]}"):
        tables = list(bp.read_each(newest_first(*order, "orbits")))
    assert list(map(len, tables)) == {"ab": [30, 0], "ba": [10, 20]}[order]
    assert tables[0]["TECtow_uncal"][-1] == pytest.approx(last_tec, abs=0.1)


def test_rinex_files_of_different_satellites_each_keep_their_own():
    Path("a").write_text(rinex_text(codes=["G01"]))
    Path("b").write_text(rinex_text(codes=["G02"]))
    Path("orbits").write_text(navigation_text([40, 0]))
    tables = bp.read_each(["a", "b", "orbits"])
    assert [set(each.satellite) for each in tables] == [{"G01"}, {"G02"}]


def test_a_record_counts_once_although_two_producers_put_it_on_different_days(run):
    gps_seconds = T0 + np.arange(-1800, 1800, 60)
    week, second = np.divmod(gps_seconds - 315_964_800, 604_800)
    for name, times in (("utc.nc", gps_seconds - 18), ("gps.nc", gps_seconds)):
        write_nc(name, UNIXTime=times, GPSWeek=week, TOW=second, Phi60s1=0.1)
    assert len(bp.read(["utc.nc", "gps.nc"])) == len(bp.read(["gps.nc", "utc.nc"])) == 60
    run("figure", "exceedance", "gps.nc", "utc.nc", "--csv", "a.csv", "-o", "a.png", SMALL)
    assert Path("a.csv").read_text().splitlines()[1].split(",")[3] == "60"


def test_a_zero_that_stands_for_a_missing_value_is_no_conflict():
    write_nc("a.nc", Phi60s1=0.1, lockts2=[np.nan, 60, 120])
    write_nc("b.nc", Phi60s1=0.1, lockts2=[0.0, 60, 120])
    assert len(bp.read(["a.nc", "b.nc"])) == 3
