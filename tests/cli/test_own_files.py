"""No command destroys a file that it did not write, and each option acts or says why not."""

import shutil
from pathlib import Path

import pytest
from helpers import SMALL, receiver_file, storm, write_nc

import biscef_plots as bp

MINE = b"my own work, which mentions biscef-plots\n"
FRAMES = ["map", "a.nc", "--end", "2024-03-15T00:10", *SMALL, "--animate"]


@pytest.fixture
def data(run):
    return write_nc("a.nc", **storm(range(10)))


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "words",
    [
        ["events", "a.nc", "--csv", "out.csv"],
        ["events", "a.nc", "--nights", "--csv", "out.csv"],
        ["figure", "boxes", "a.nc", *SMALL, "-o", "b.png", "--csv", "out.csv"],
        ["figure", "exceedance", "a.nc", *SMALL, "-o", "b.png", "--csv", "out.csv"],
        *(["figure", "boxes", "a.nc", *SMALL, "-o", f"out.{end}"] for end in ("png", "pdf", "svg")),
        *([*FRAMES, f"out.{end}"] for end in ("gif", "webp", "html", "mp4")),
    ],
    ids=lambda words: f"{words[0]}-{words[-1]}",
)
def test_a_command_replaces_its_own_output_and_no_other_file(run, data, words):
    if words[-1] == "out.mp4" and not shutil.which("ffmpeg"):
        pytest.skip("needs ffmpeg")
    Path(words[-1]).write_bytes(MINE)
    before = snapshot()
    result = run(*words)
    assert (result.status, words[-1] in result.err) == (2, True)
    assert snapshot() == before
    Path(words[-1]).write_bytes(b"")
    assert [run(*words).status for _ in range(2)] == [0, 0]


def test_a_pattern_after_csv_costs_no_data_file(run, data):
    shutil.copy("a.nc", "b.nc")
    before = snapshot()
    assert run("events", "--csv", "a.nc", "b.nc").status == 2
    assert snapshot() == before


def test_the_original_scripts_replace_any_picture_of_their_names(run, data):
    Path("a_SkyPlot_PhaseScint_GPS.png").write_bytes(MINE)
    assert run("MakeDataPlots", "--plot_sky", "a.nc", SMALL).status == 0
    assert Path("a_SkyPlot_PhaseScint_GPS.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "names",
    [["index.html"], ["index.html", "state/inputs"], ["summary.csv"]],
)
def test_a_site_is_not_made_among_anothers_files(look, data, names):
    for name in names:
        Path("site", name).parent.mkdir(parents=True, exist_ok=True)
        Path("site", name).write_bytes(MINE)
    before = snapshot()
    assert look("a.nc").status == 1
    assert snapshot() == before


@pytest.mark.parametrize("name", ["regions.csv", "event.png", "data/XXXSIM120240315.nc"])
def test_the_demo_leaves_a_users_file_alone(run, name):
    Path("data").mkdir()
    Path(name).write_bytes(MINE)
    before = snapshot()
    assert run("demo", ".").status != 0
    assert snapshot() == before


def test_the_demo_does_not_mix_with_a_real_site(run, blind, data):
    blind("a.nc")
    before = snapshot()
    assert run("demo", ".").status == 1
    assert snapshot() == before


def test_a_folders_files_are_judged_by_content_and_not_by_name(run):
    receiver_file("in/a.nc", minutes=3)
    Path("in/SITE_events.csv").write_text(
        "time,satellite,elevation,S4\n2024-03-15T01:00,G07,50,0.4\n"
    )
    assert run("events", "in/a.nc", "--csv", "in/found.csv").status == 0
    assert [each.code for each in bp.read("in").receivers] == ["SITE", "AAAA"]


@pytest.mark.parametrize(
    "words",
    [
        ["map", "--cell-size", 100],
        ["map", "--fps", 4],
        ["map", "--max-distance", 100],
        ["map", "--worker-wait", 5],
        ["figure", "map", "-o", "m.png", "--cell-size", 100],
        ["figure", "occurrence", "-o", "m.png", "--by", "hour", "--cmap", "viridis"],
        ["data", "--plot_ts_box", "--sky-view", "up"],
        ["events", "--context", "kp.csv"],
    ],
    ids=str,
)
def test_an_option_that_could_not_act_is_refused(run, data, words):
    Path("kp.csv").write_text("time,Kp\n2024-03-15T00:00,3\n2024-03-15T03:00,3\n")
    result = run(*words, "a.nc")
    assert (result.status, words[-2] in result.err) == (2, True)


def test_an_absent_satellite_is_named(run, data):
    assert "no satellite G31" in run("events", "a.nc", "--satellites", "G01,G31").err


def test_the_options_of_sheets_say_that_there_are_none(run, data):
    assert "--dpi" in run("events", "a.nc", "--dpi", 100).err


def test_a_list_of_events_with_the_users_notes_is_the_users(run, data):
    run("events", "a.nc", "--csv", "e.csv")
    Path("e.csv").write_bytes(Path("e.csv").read_bytes().replace(b"\r\n", b",notes\r\n"))
    assert run("events", "a.nc", "--csv", "e.csv").status == 2


def test_no_other_command_replaces_a_part_of_a_site(run, blind, data):
    blind("a.nc")
    assert run("events", "a.nc", "--csv", "site/summary.csv").status == 2
    assert run(*FRAMES, "site/index.html").status == 2
