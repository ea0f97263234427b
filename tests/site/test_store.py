"""A site forgets nothing, whatever happens to its inputs, its options and its disk."""

import csv
import errno
import json
import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from format_writers import ismr_text
from helpers import DAY, RELEASED, newest_first, receiver_file, storm, summary, words_of, write_nc
from rinex_writers import navigation_text, rinex_text

import biscef_plots as bp
from biscef_plots.base import safe_writing
from biscef_plots.simulation.receiver import simulate

OLD, LATER = "2024-03-15", ["--now", "2024-06-01T00:00"]


def deliver(name, code, minutes, phase=0.1, **columns):
    Path("in").mkdir(exist_ok=True)
    levels = (phase, phase, phase)
    return write_nc(Path("in", name), {"ReceiverCode": code}, **storm(minutes, levels, **columns))


def events(folder="site"):
    rows = csv.DictReader(Path(folder, "events.csv").read_text().splitlines())
    return [(row["start"][5:16], int(row["minutes"]), row["receiver_codes"]) for row in rows]


def records():
    return {key: int(row["records"]) for key, row in summary().items()}


def delete_inputs():
    for path in Path("in").iterdir():
        path.unlink()


@pytest.fixture
def stormy(look):
    """A site with a storm at AAAA from 10:00 to 10:20, whose input files have been deleted."""
    deliver("a1.nc", "AAAA", range(540, 600))
    deliver("a2.nc", "AAAA", range(600, 620), 0.9)
    deliver("b.nc", "BBBB", range(540, 620))
    look("in", "--now", "2024-03-15T10:25")
    delete_inputs()


@pytest.fixture
def aged(stormy, look):
    """The same site, when --keep-days has frozen that day."""
    deliver("new.nc", "AAAA", range(20 * 1440, 20 * 1440 + 5))
    look("in", *LATER, "--keep-days", 5)
    delete_inputs()
    assert not Path("site.state/records", OLD).exists()


def test_an_option_is_applied_to_kept_records_and_can_be_taken_back(stormy, look):
    assert look("in", *LATER, "--where", "Phi60s1 < 0.5").status == 0
    assert (records()[OLD, "AAAA"], events()) == (180, [])
    look("in", *LATER)
    assert (records()[OLD, "AAAA"], events()) == (240, [("03-15T10:00", 20, "AAAA")])


def test_kept_records_are_biscef_files_with_every_column(look):
    deliver("a.nc", "AAAA", range(10), Ts1=0.004)
    look("in")
    assert bp.read("site.state/records")["Ts1"].tolist() == [0.004] * 30


def test_an_old_day_stays_as_it_was_made_and_says_how(aged, look):
    look("in", *LATER, "--elevation-cutoff", 60)
    assert (records()[OLD, "AAAA"], len(events())) == (240, 1)
    assert "these options: noise removal; elevation ≥ 20°" in words_of(f"{OLD}/index.html")
    assert "elevation ≥ 60°" in words_of("2024-04-04/index.html")


def test_a_backlog_of_three_days_ago_joins_the_others_in_every_figure(stormy, look):
    look(deliver("new.nc", "AAAA", range(3 * 1440, 3 * 1440 + 5)), "--now", "2024-03-18T00:10")
    deliver("c.nc", "CCCC", range(610, 640), 0.5)
    result = look("in", "--now", "2024-03-18T00:15")
    assert events() == [("03-15T10:00", 40, "AAAA CCCC")]
    assert "Network_20240315_Keogram" in result.drawn
    assert (
        b"BBBB on 2024-03-15, CCCC on" in Path(f"site/{OLD}/Network_20240315_Map.png").read_bytes()
    )


def test_a_late_receiver_joins_an_old_days_numbers_and_the_figures_say_whom_they_lack(aged, look):
    keogram = Path(f"site/{OLD}/Network_20240315_Keogram.png").read_bytes()
    deliver("c.nc", "CCCC", range(610, 640), 0.5)
    assert look("in", *LATER).sheets == {"CCCC_20240315"}
    assert events() == [("03-15T10:00", 40, "AAAA CCCC")]
    assert [records()[OLD, code] for code in ("AAAA", "BBBB", "CCCC")] == [240, 240, 90]
    assert Path(f"site/{OLD}/Network_20240315_Keogram.png").read_bytes() == keogram
    assert "keograms are older than the numbers of CCCC" in words_of(f"{OLD}/index.html")


def test_records_replace_a_frozen_days_numbers_once_they_are_as_many(aged, look):
    deliver("a3.nc", "AAAA", range(700, 740), 0.9)
    look("in", *LATER, "--keep-days", 5)
    delete_inputs()
    assert (records()[OLD, "AAAA"], events()) == (240, [("03-15T10:00", 20, "AAAA")])
    assert "120 records of AAAA have come since its day was frozen" in words_of(f"{OLD}/index.html")
    deliver("a4.nc", "AAAA", range(740, 780), 0.9)
    deliver("a5.nc", "AAAA", range(540, 620))
    look("in", *LATER)
    assert (records()[OLD, "AAAA"], events()) == (480, [("03-15T11:40", 80, "AAAA")])
    assert "frozen" not in words_of(f"{OLD}/index.html")


def test_a_whole_correction_replaces_an_old_days_numbers(aged, look):
    deliver("corrected.nc", "AAAA", range(540, 620))
    look("in", *LATER)
    assert (records()[OLD, "AAAA"], events()) == (240, [])


@pytest.mark.parametrize("order", [1, -1], ids=["forwards", "backwards"])
def test_a_name_that_is_used_again_keeps_its_other_periods(look, order):
    for first in (0, 60, 120)[::order]:
        deliver("AAAA_current.nc", "AAAA", range(first, first + 60), 0.9)
        look("in", *LATER)
    assert (records(), events()) == ({(OLD, "AAAA"): 540}, [("03-15T00:00", 180, "AAAA")])


def test_a_changed_file_corrects_its_records_and_takes_none_away(look):
    look(deliver("a.nc", "AAAA", range(1400, 1500), 0.9), *LATER)
    result = look(deliver("a.nc", "AAAA", range(1420, 1470)), *LATER)
    assert result.told("correction", records=60)
    assert list(records().values()) == [120, 180]
    assert events() == [("03-15T23:20", 20, "AAAA"), ("03-16T00:30", 30, "AAAA")]


def test_of_two_files_in_one_run_the_newer_wins_also_when_it_is_gone(look):
    first = deliver("a.nc", "AAAA", range(20), 0.9)
    newest_first(first, deliver("b.nc", "AAAA", range(10, 20)))
    assert "b.nc: 30 records are also in" in look("in", *LATER).err
    first.unlink()
    shutil.rmtree("site.state/cache")
    look("in", *LATER)
    assert (records()[OLD, "AAAA"], events()) == (60, [("03-15T00:00", 20, "AAAA")])


def test_roti_and_locks_run_on_from_files_that_are_gone_and_over_midnight(look):
    changes = {f"dTEC{part}": 0.01 * n for n, part in enumerate(["6045", "4530", "3015", "15tow"])}
    for first, lock_time in ((1410, 900), (1425, 800), (1440, 700)):
        deliver(f"{first}.nc", "AAAA", range(first, first + 15), lockts1=lock_time, **changes)
        look("in", *LATER)
        delete_inputs()
    minutes = [round(float(row["completeness_ROTI_percent"]) * 14.4) for row in summary().values()]
    assert minutes == [26, 15]
    assert [row["lock_losses"] for row in summary().values()] == ["3", "3"]


def test_deleting_the_cache_changes_nothing(stormy, look):
    deliver("a3.nc", "AAAA", range(620, 630))
    look("in", *LATER)
    shutil.rmtree("site.state/cache")
    result = look("in", *LATER)
    assert (result.status, result.out, result.err) == (0, "", "")


def test_a_day_is_taken_off_by_deleting_its_folders_and_its_file(stormy, look):
    look(deliver("new.nc", "AAAA", range(1440, 1445)), *LATER)
    shutil.rmtree(f"site/{OLD}")
    Path(f"site.state/{OLD}.json").unlink()
    shutil.rmtree(f"site.state/records/{OLD}")
    look("in", *LATER)
    assert (list(records()), events()) == ([("2024-03-16", "AAAA")], [])
    assert not list(Path("site").rglob(f"{OLD}*"))


def test_a_damaged_day_is_reported_kept_and_made_again(stormy, look):
    path = Path(f"site.state/{OLD}.json")
    text = path.read_text().replace('"records":240', '"records":"many"', 1)
    path.write_text(text)
    result = look("in", *LATER)
    assert (result.status, f"{OLD}.json is damaged" in result.err) == (1, True)
    assert Path(f"{path}.damaged").read_text() == text
    assert list(records().values()) == [240, 240]


def test_damaged_records_cost_no_number(stormy, look):
    for path in Path("site.state/records").glob("*/*.nc"):
        path.write_bytes(path.read_bytes()[:500])
    deliver("a3.nc", "AAAA", range(620, 630), 0.9)
    assert look("in", *LATER).status == 1
    assert (records()[OLD, "AAAA"], events()) == (240, [("03-15T10:00", 20, "AAAA")])
    assert len(list(Path("site.state/records").glob("*/*.damaged"))) == 2


def tables(folder="site"):
    return [Path(folder, name).read_text() for name in ("summary.csv", "events.csv")]


def failing_writes(patch, fails):
    """Let each write fail for which `fails(number)` is true, and return the list of all writes."""
    written, rename = [], safe_writing._rename

    def on_a_full_disk(temporary, path):
        written.append(path)
        if fails(len(written)):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        rename(temporary, path)

    patch.setattr(safe_writing, "_rename", on_a_full_disk)
    return written


@pytest.mark.parametrize("stays_full", [False, True], ids=["one write", "all from then on"])
@pytest.mark.parametrize("start", ["live", "3", "4"])
def test_whichever_write_fails_the_next_run_loses_nothing(blind, monkeypatch, start, stays_full):
    if start == "live":
        deliver("a.nc", "OLD3", range(60), 0.9)
        blind("in", "--now", "2024-03-15T01:05")
        delete_inputs()
    else:
        shutil.copytree(RELEASED / f"quicklook_format_{start}", "site")
    deliver("new.nc", "OLD3", range(60, 75), 0.9)
    Path("before").mkdir()
    for folder in Path().glob("site*"):
        folder.rename("before" / folder)

    def restore():
        for folder in Path().glob("site*"):
            shutil.rmtree(folder)
        shutil.copytree("before", ".", dirs_exist_ok=True)

    def update():
        return blind("in", "--now", "2024-03-15T01:20")

    restore()
    with monkeypatch.context() as patch:
        writes = failing_writes(patch, lambda _: False)
        update()
    expected = tables()
    assert len(writes) >= 8
    for failing in range(1, len(writes) + 1, 3 if start == "4" else 1):
        restore()
        with monkeypatch.context() as patch:
            failing_writes(patch, lambda n, at=failing: n >= at if stays_full else n == at)
            assert update().status == 1 or "cache" in writes[failing - 1].parts
        assert (update().status, tables()) == (0, expected), writes[failing - 1]
        assert not Path("site/state").exists()


class Runs:
    def __reduce__(self):
        return Path.touch, (Path("it ran").absolute(),)


def test_an_upgrade_runs_no_stored_code_and_leaves_no_pickle(look):
    shutil.copytree(RELEASED / "quicklook_format_3", "site")
    (pickled,) = Path("site/state/recent").glob("2024-03-15_OLD4.*")
    pickled.write_bytes(pickle.dumps(Runs()))
    Path("in").mkdir()
    result = look("in", "--now", "2024-03-15T01:05")
    assert (result.status, "no part of a table" in result.err) == (0, True)
    assert not Path("it ran").exists()
    old = summary(RELEASED / "quicklook_format_3")
    assert records() == {key: int(row["records"]) for key, row in old.items()}
    files = [path for path in Path("site.state").rglob("*") if path.is_file()]
    assert {path.suffix or path.name for path in files} <= {".json", ".nc", ".txt", "lock"}


def test_a_late_receiver_joins_the_events_that_an_earlier_release_found(look):
    shutil.copytree(RELEASED / "quicklook_format_3", "site")
    deliver("late.nc", "LATE", range(-2880 + 690, -2880 + 720), 0.5)  # 2024-03-13, from 11:30
    look("in", "--now", "2024-03-15T01:05")
    assert events()[0] == ("03-13T11:20", 30, "LATE OLD3")
    assert records()["2024-03-13", "OLD3"] == 180


def test_an_upgrade_remakes_a_receiver_whose_file_is_present_and_keeps_the_others(look):
    shutil.copytree(RELEASED / "quicklook_format_1", "site")
    path = receiver_file(Path("new.nc"), "HERE", start=-DAY).absolute()
    state = {
        name: json.loads(Path(f"site/state/{name}.json").read_text())
        for name in ("inputs", "2024-03-14")
    }
    inputs, products = state["inputs"]["inputs"], state["2024-03-14"]["products"]
    stamp = {"size": path.stat().st_size, "modified": path.stat().st_mtime_ns}
    inputs[str(path)] = inputs["/archive/old.nc"] | stamp | {"code": "HERE", "position": None}
    products["sheet:HERE"] = products["sheet:OLD1"] | {"files": []}
    products["sheet:HERE"]["facts"] = products["sheet:OLD1"]["facts"] | {"records": 144}
    for name, content in state.items():
        Path(f"site/state/{name}.json").write_text(json.dumps(content))
    assert look(path).sheets == {"HERE_20240314"}
    assert [row["activity_percent"] for row in summary().values()] == ["25.0", "12.5"]
    assert [row["clock_free_activity_percent"] for row in summary().values()] == ["25.0", ""]
    assert look(path).out == ""


def test_rinex_is_not_read_again_without_its_orbits(blind):
    Path("obs").write_text(rinex_text())
    Path("orbits").write_text(navigation_text())
    blind("obs", "orbits", "--now", "2024-03-15T12:35")
    Path("orbits").unlink()
    blind("obs", *LATER)
    assert records() == {(OLD, "SITE"): 60}


def test_choosing_receivers_takes_no_event_off_for_good(aged, look):
    deliver("c.nc", "CCCC", range(700, 710))
    look("in", *LATER, "--only-receivers", "CCCC")
    assert events() == [("03-15T10:00", 20, "AAAA")]
    deliver("d.nc", "DDDD", range(1440, 1450), 0.9)
    look("in", *LATER)
    look("in", *LATER, "--exclude-receivers", "DDDD")
    assert len(events()) == 1
    delete_inputs()
    look("in", "--now", "2024-07-01", "--exclude-receivers", "DDDD")
    look("in", "--now", "2024-07-02")
    assert len(events()) == 2


@pytest.mark.parametrize("name", ["a2.nc", "twin.nc"])
def test_another_site_takes_nothing_from_a_receiver(stormy, look, name):
    code = {"a2.nc": "ELSE", "twin.nc": "AAAA"}[name]
    attributes = {"ReceiverCode": code, "ReceiverLatitude": 70}
    write_nc(f"in/{name}", attributes, **storm(range(600, 620), Phi60s1=0.1))
    result = look("in", "--now", "2024-03-15T10:26")
    assert events() == [("03-15T10:00", 20, "AAAA")]
    assert ("both called AAAA" in result.err) == (code == "AAAA")


def test_a_part_of_the_satellites_for_an_old_day_adds_to_it(stormy, look):
    deliver("new.nc", "AAAA", range(20 * 1440, 20 * 1440 + 5))
    look("in", *LATER)
    delete_inputs()
    deliver("more.nc", "AAAA", range(540, 620), SVID=np.tile([7, 8, 9], 80))
    look("in", *LATER)
    assert (records()[OLD, "AAAA"], events()) == (480, [("03-15T10:00", 20, "AAAA")])


def test_a_position_and_total_s4_reach_the_kept_records(blind):
    Path("in").mkdir()
    columns = storm(range(10), S4s1=0.5, S4cors1=0.45, Elevation=90.0)
    write_nc("in/a.nc", {"ReceiverLatitude": 0, "ReceiverLongitude": 0}, **columns)
    blind("in", *LATER, "--variable", "S4s1")
    delete_inputs()
    Path("list.csv").write_text("TEST,-12,-77\n")
    blind("in", *LATER, "--variable", "S4s1", "--receivers", "list.csv", "--s4", "total")
    assert summary()[OLD, "TEST"]["above_threshold"] == "0"
    assert ",-12.0,-77.0," in Path("site/events.csv").read_text()


def fresh_tables(run, *inputs):
    run("quicklook", *inputs, *LATER, "--output-path", "fresh", "--jobs", 1)
    return tables("fresh")


@pytest.mark.parametrize("order", [1, -1], ids=["forwards", "backwards"])
def test_rinex_in_short_files_that_are_deleted_loses_no_roti(blind, run, order):
    Path("orbits").write_text(navigation_text())
    Path("whole").write_text(rinex_text(seconds=range(0, 2700, 30)))
    for first in (0, 900, 1800)[::order]:
        Path("piece").write_text(rinex_text(seconds=range(first, first + 900, 30)))
        blind("piece", "orbits", *LATER)
    assert tables() == fresh_tables(run, "whole", "orbits")
    roti = bp.read(["whole", "orbits"]).select(min_elevation=5)["ROTI"]
    assert int(summary()[OLD, "SITE"]["measured_measurements"]) == np.isfinite(roti).sum() > 50


@pytest.mark.parametrize("order", [1, -1], ids=["forwards", "backwards"])
def test_a_stream_that_is_cut_at_midnight_in_gps_time_gives_the_numbers_of_one_file(
    blind, run, order
):
    lines = ismr_text(simulate("AAAA", (60, 10), "2024-03-15T23:30:12", 1)).splitlines(True)
    cut = next(n for n, line in enumerate(lines) if int(line.split(",")[1]) % 86400 == 0)
    Path("AAAA_whole.ismr").write_text("".join(lines))
    for part in (lines[:cut], lines[cut:])[::order]:
        Path("AAAA_current.ismr").write_text("".join(part))
        blind("AAAA_current.ismr", *LATER)
    assert tables() == fresh_tables(run, "AAAA_whole.ismr")


def test_nothing_private_is_in_the_site_and_only_its_owner_can_read_the_store(look, tmp_path):
    look(receiver_file("in/a.nc", Contact="someone@example.org"))
    for path in filter(Path.is_file, Path("site").rglob("*")):
        assert path.suffix != ".nc"
        assert not any(text.encode() in path.read_bytes() for text in ("someone@", str(tmp_path)))
    assert Path("site.state").stat().st_mode & 0o777 == 0o700


def test_a_site_without_its_store_is_left_alone(stormy, look):
    before = tables()
    Path("site.state").rename("moved")
    deliver("new.nc", "AAAA", range(620, 630))
    result = look("in", *LATER)
    assert (result.status, "--state-path" in result.err, tables()) == (1, True, before)
    assert not Path("site.state").exists()
    assert look("in", *LATER, "--state-path", "moved").status == 0
    assert records()[OLD, "AAAA"] == 270


@pytest.mark.parametrize(("place", "status"), [("site/private", 2), ("in", 1), ("in/a.nc/x", 1)])
def test_a_wrong_place_for_the_store_is_refused(look, place, status):
    result = look(receiver_file("in/a.nc"), "--state-path", place)
    assert (result.status, "--state-path" in result.err) == (status, True)
    assert not Path("site").exists()


def test_the_store_alone_makes_the_site_again(stormy, look):
    look("in", *LATER)
    before = tables()
    shutil.rmtree("site")
    assert look("in", *LATER).sheets == {"AAAA_20240315", "BBBB_20240315"}
    assert tables() == before


def test_a_mistyped_position_can_be_taken_back(look):
    path = receiver_file("in/a.nc", ReceiverLatitude=69.5, ReceiverLongitude=18.9)
    look(path)
    right = Path("site.state", f"{OLD}.json").read_text()
    os.utime(path)
    look(path, "--receiver-position", 18.9, 69.5)
    assert '"position":[18.9,69.5]' in Path("site.state", f"{OLD}.json").read_text()
    look(path)
    assert Path("site.state", f"{OLD}.json").read_text() == right
    assert bp.read("site.state/records").receivers[0].position == pytest.approx((69.5, 18.9))


def test_a_corrected_position_for_files_without_one_is_no_second_receiver(look):
    unplaced = {"ReceiverLatitude": 0, "ReceiverLongitude": 0}
    look(receiver_file("in/a.nc", minutes=60, **unplaced), "--receiver-position", 5, 62)
    later = receiver_file("in/b.nc", start=3600, minutes=60, **unplaced)
    assert "both called" not in look(later, "--receiver-position", 62, 5).err
    look(later)
    assert '"position":[62.0,5.0]' in Path("site.state", f"{OLD}.json").read_text()


def test_the_store_of_another_site_is_refused(stormy, look, run):
    receiver_file("other/c.nc", "CCCC")
    run("quicklook", "other", "--output-path", "elsewhere", "--jobs", 1)
    result = look("other", "--state-path", "elsewhere.state")
    assert (result.status, "the store of another site" in result.err) == (1, True)
    assert len(events()) == 1
    inside = run("quicklook", "other", "--output-path", "site/2024")
    assert (inside.status, Path("site/2024.state").exists()) == (2, False)


def test_a_public_folder_from_an_old_backup_is_brought_up_to_date(look):
    deliver("a1.nc", "AAAA", range(540, 600))
    look("in", *LATER)
    shutil.copytree("site", "backup")
    deliver("a2.nc", "AAAA", range(600, 620), 0.9)
    look("in", *LATER)
    current = {path: path.read_bytes() for path in Path("site").rglob("*.*")}
    shutil.rmtree("site")
    shutil.copytree("backup", "site")
    look("in", *LATER)
    assert {path: path.read_bytes() for path in Path("site").rglob("*.*")} == current


def test_many_records_of_other_minutes_do_not_replace_a_frozen_day(aged, look):
    deliver("morning.nc", "AAAA", range(300))
    look("in", *LATER, "--keep-days", 5)
    assert events() == [("03-15T10:00", 20, "AAAA")]
    assert "cover the same minutes" in words_of(f"{OLD}/index.html")


@pytest.mark.parametrize("slip", [["--only-receivers", "BBBB"], ["--elevation-cutoff", 88]])
def test_one_run_with_other_options_freezes_nothing(stormy, look, slip):
    deliver("new.nc", "BBBB", range(20 * 1440, 20 * 1440 + 5))
    look("in", *LATER, "--keep-days", 5, *slip)
    assert Path("site.state/records", OLD, "AAAA.nc").exists()
    look("in", *LATER, "--keep-days", 5)
    look("in", *LATER, "--keep-days", 5)
    assert not Path("site.state/records", OLD).exists()
    assert events() == [("03-15T10:00", 20, "AAAA")]


def test_a_run_for_some_receivers_keeps_another_receivers_event_in_the_status(look):
    deliver("a.nc", "AAAA", range(600, 620), 0.9)
    deliver("b.nc", "BBBB", range(540, 620))
    look("in", "--now", "2024-03-15T10:21")
    before = json.loads(Path("site/status.json").read_text())["ongoing"]
    look("in", "--now", "2024-03-15T10:21", "--only-receivers", "BBBB")
    assert json.loads(Path("site/status.json").read_text())["ongoing"] == before != []
    assert "events and maps leave out AAAA" in words_of(f"{OLD}/index.html")
