"""What the manual showed keeps working, and what a release stored keeps opening."""

import csv
import json
import re
import shutil
from pathlib import Path

from helpers import RELEASED, ROOT, at, receiver_file, storm, summary, write_nc
from numpy.testing import assert_allclose
from public_surface import all_names, pinned_names

import biscef_plots as bp


def test_every_name_that_the_manual_showed_is_still_there_or_in_the_changelog():
    names, changelog = all_names(), (ROOT / "CHANGELOG.md").read_text("utf-8")
    assert len(pinned_names()) > 100
    for name, words in pinned_names().items():
        gone = words - names[name] if name in names else {name}
        assert [each for each in gone if f"`{each}`" not in changelog] == [], name


def as_released(row):
    """A row of summary.csv with the columns that releases before 2.0 gave it."""
    measured = {key.removeprefix("measured_"): row[key] for key in row if "measured_" in key}
    return row | measured


def test_a_file_that_the_second_release_converted():
    obs = bp.read(RELEASED / "converted_2/measured.nc")
    assert obs.satellite.tolist() == ["G01", "G02", "G03", "S23", "G01"]
    assert obs.time[-1] == at("00:01:30")
    assert_allclose(obs["Phi60s1"], [0.5, 0.5, 0.5, 0.9, 0.2])
    assert (obs.receivers, obs.units["Phi60s1"]) == ((bp.Receiver("TEST", (60, 10)),), "rad")


def test_a_folder_of_format_2_opens_whole(look):
    released = RELEASED / "quicklook_format_2"
    shutil.copytree(released, "site")
    result = look(receiver_file("new.nc"))
    assert (result.status, result.sheets) == (0, {"AAAA_20240315"})
    assert (
        summary(released)["2024-03-14", "OLD2"].items()
        <= as_released(summary()["2024-03-14", "OLD2"]).items()
    )
    old_event, event = (
        next(csv.DictReader(Path(folder, "events.csv").read_text().splitlines()))
        for folder in (released, "site")
    )
    old_event["level"] = old_event.pop("severity")
    assert old_event.items() <= event.items()
    old_page, page = (
        Path(each, "2024-03-14/index.html").read_text() for each in (released, "site")
    )
    assert (event["satellites"], "An earlier release drew this day" in page) == ("", True)
    pictures = set(re.findall(r'"([\w/]+\.(?:png|jpg|js))["?]', old_page))
    assert len(pictures) >= 8
    for name in pictures:
        assert name in page
        old = released / "2024-03-14" / name
        assert Path("site/2024-03-14", name).read_bytes() == old.read_bytes()


def test_events_still_takes_a_clock_free_vertical_file(run):
    result = run("events", RELEASED / "converted_2/treated.nc", "--variable", "Phi60s1")
    assert (result.status, result.err) == (0, "")
    assert "Looked for Phi60s1 above 0.4 rad" in result.out
    assert "projected to the vertical" in result.out


def test_files_that_the_third_release_converted():
    measured = bp.read(RELEASED / "converted_3/measured.nc")
    assert (len(measured), str(measured.selection)) == (18, "all records")
    assert_allclose(measured["Phi60s1"], [0.5] * 18)
    treated = bp.read(RELEASED / "converted_3/treated.nc")
    assert_allclose(treated["Phi60s1"][3:], [0.3] * 15)
    assert str(treated.selection) == (
        "noise removed; elevation ≥ 20°; lock time ≥ 1 s; satellites G01, G02, G03; without G09; "
        "(Elevation < 80 or Azimuth ≥ 400), Azimuth > 1; S4 of 0 left out"
    )
    footer = bp.plot_timeseries(treated, "S4s1").figure.get_supxlabel()
    assert "1 left out as false S4" in " ".join(footer.split())


def test_a_status_of_format_1_is_still_understood(run):
    result = run("status", RELEASED / "quicklook_format_3", "--now", "2024-03-15T01:05")
    assert (result.status, result.out[:22]) == (2, "CRITICAL: level severe")


def test_a_live_folder_of_format_3_goes_on_although_its_inputs_are_gone(look):
    """OLD3 was severe on three days. Both receivers' records end at 01:00 on the last."""
    released = RELEASED / "quicklook_format_3"
    shutil.copytree(released, "site")
    write_nc("new.nc", {"ReceiverCode": "OLD3"}, **storm(range(60, 75), Phi60s1=0.9, lockts1=9000))
    result = look("new.nc", "--now", "2024-03-15T01:20")
    assert result.status == 0
    before, after = summary(released), summary()
    assert after.keys() == before.keys()
    assert after.pop(("2024-03-15", "OLD3"))["records"] == str(3 * 75)
    for key, row in after.items():
        assert before[key].items() <= as_released(row).items()
    events = list(csv.DictReader(Path("site/events.csv").read_text().splitlines()))
    assert [(event["start"][8:16], event["minutes"]) for event in events] == [
        ("13T11:20", "20"),
        ("14T23:40", "30"),
        ("15T00:50", "25"),
    ]
    old_status, status = (
        json.loads(Path(each, "status.json").read_text()) for each in (released, "site")
    )
    assert old_status.keys() <= status.keys()
    assert old_status["receivers"]["OLD3"].keys() <= status["receivers"]["OLD3"].keys()
    assert old_status["ongoing"][0].items() <= status["ongoing"][0].items()


def test_files_that_the_fourth_release_converted():
    """Six minutes of three satellites, with 0.3 rad under a clock of 0.4. G03 is at 15°."""
    measured = bp.read(RELEASED / "converted_4/measured.nc")
    assert (len(measured), str(measured.selection)) == (18, "all records")
    assert_allclose(measured["Phi60s1"], [0.5] * 18, rtol=1e-6)
    treated = bp.read(RELEASED / "converted_4/treated.nc")
    assert_allclose(treated["Phi60s1"], [0.3] * 12, rtol=1e-5)
    assert str(treated.selection) == "noise removed; elevation ≥ 20°; Azimuth > 1"


def test_a_live_folder_of_format_4_keeps_its_week_although_its_inputs_are_gone(look):
    """OLD5 had three events, and OLD6 has a bad clock. The records end at 01:00 on the last day."""
    released = RELEASED / "quicklook_format_4"
    shutil.copytree(released, "site")
    write_nc("new.nc", {"ReceiverCode": "OLD5", "ReceiverLatitude": 69.0}, **storm(range(60, 75)))
    assert look("new.nc", "--now", "2024-03-15T01:20").status == 0
    before, after = summary(released), summary()
    assert (len(after), after.keys()) == (14, before.keys())
    assert after.pop(("2024-03-15", "OLD5"))["records"] == str(3 * 75)
    for key, row in after.items():
        assert row["records"] == before[key]["records"]
        assert row["noisy_minutes"] == before[key]["noisy_minutes"]
        assert row["measured_activity_percent"] == before[key]["activity_percent"]
    assert after["2024-03-09", "OLD6"]["activity_percent"] == "0.0"
    events = list(csv.DictReader(Path("site/events.csv").read_text().splitlines()))
    assert [(event["start"][8:16], event["minutes"], event["level"]) for event in events] == [
        ("09T10:00", "20", "severe"),
        ("12T10:00", "20", "severe"),
        ("14T23:50", "85", "moderate"),
    ]
    for picture in released.glob("2024-03-09/**/*.png"):
        assert Path("site", picture.relative_to(released)).read_bytes() == picture.read_bytes()
