"""The manual's examples run, and its links lead somewhere."""

import datetime as dt
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from format_writers import daylight_tec, ionex_text, ismr_text, omni_text, write_bfiq
from make_gallery import DOCS, blocks_in, has_examples, pictures_in, run_examples
from PIL import Image
from rinex_writers import navigation_text, rinex_text

from biscef_plots.figures.saving.look import Look
from biscef_plots.simulation.receiver import biscef_bytes, simulate

README = DOCS.parent / "README.md"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]
ON_THE_DEMO = [README, DOCS / "tutorial.md", DOCS / "internals.md"]
WITH_EXAMPLES = [page for page in PAGES if has_examples(page) and page not in ON_THE_DEMO]
# Pictures that the small files cannot give: screenshots, and the sheet of a real event.
NOT_FROM_SMALL_FILES = {"page", "now", "Event_20230114_1943_Phi60s1"}


def name_of(page):
    return page.relative_to(DOCS.parent).as_posix()


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """Small simulated files under the names that the examples use."""
    folder = tmp_path_factory.mktemp("examples")
    for name in ("network", "days", "ionex", "bfiq", "series", "rinex", "ismr"):
        (folder / name).mkdir()
    for path, code, site, start, hours in (
        ("network/NORTRO220230114.nc", "TRO2", (69.5, 18.9), "2023-01-14T20:00", 1),
        ("network/FROFAR220230114.nc", "FAR2", (61.8, -6.8), "2023-01-14T20:00", 1),
        ("network/NORVEG220230114.nc", "VEG2", (65.7, 12.0), "2023-01-14T10:00", 2),
        ("days/NORTRO220230115.nc", "TRO2", (69.5, 18.9), "2023-01-15T20:00", 1),
    ):
        records = simulate(code, site, start, hours)
        # These files are too short to calibrate, so they get only the TEC that needs none.
        columns = {name: each for name, each in records.columns.items() if name != "TECtow_uncal"}
        (folder / path).write_bytes(biscef_bytes(replace(records, columns=columns)))
    (folder / "ismr/PRU1305C.11_.ismr").write_text(ismr_text(simulate("PRU1", (-22, -51), hours=1)))
    tec = ionex_text(daylight_tec).replace("  2024     3", "  2015    11")
    (folder / "ionex/jplg3190.15i").write_text(tec)
    omni = omni_text(range(72), day=13).replace("2024", "2023")
    (folder / "series/omni2_2023.dat").write_text(omni)
    (folder / "rinex/BELE.rnx").write_text(rinex_text().replace("2024 03 15 12", "2024 01 10 01"))
    (folder / "rinex/BRDC.rnx").write_text(navigation_text(time=dt.datetime(2024, 1, 10)))
    write_bfiq(folder / "bfiq/bfiq.hdf5", np.ones((2, 2, 2, 16)), [0, 1])
    return folder


@pytest.fixture
def few_pixels(monkeypatch):
    """Whatever an example asks for. Their look is the business of the baselines."""
    monkeypatch.setattr(Look, "__post_init__", lambda look: vars(look).update(dpi=50))


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_examples(page, examples, monkeypatch, capsys, few_pixels):
    if "magnetic" in page.read_text("utf-8"):
        pytest.importorskip("aacgmv2")
    monkeypatch.chdir(examples)
    statuses = dict(run_examples(page))
    assert set(statuses.values()) == {0}, statuses
    assert "nothing to draw" not in capsys.readouterr().err
    for name in set(pictures_in(page)) - NOT_FROM_SMALL_FILES:
        assert (examples / f"{name}.png").exists()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE
            )
            assert anchor in [
                re.sub("[,:'.`]", "", each).lower().replace(" ", "-") for each in headings
            ]


def test_every_picture_is_shown_and_the_index_links_to_every_page():
    shown = {name for page in PAGES for name in pictures_in(page)}
    assert shown == {path.stem for path in (DOCS / "images").iterdir()}
    index = (DOCS / "index.md").read_text("utf-8")
    for page in set(DOCS.rglob("*.md")) - {DOCS / "index.md"}:
        assert f"]({page.relative_to(DOCS).as_posix()})" in index


def test_the_modules_that_the_developers_pages_name_exist():
    root = DOCS.parent
    for page in (DOCS / "internals.md", DOCS / "contributing.md"):
        paths = re.findall(r"`(\w+/[\w/]+\.py)`", page.read_text("utf-8"))
        assert len(paths) > 5
        for path in paths:
            assert (root / "biscef_plots" / path).exists() or (root / path).exists(), path


def test_the_demo_says_what_to_open_and_the_first_pages_run_on_its_data(run, capsys, few_pixels):
    result = run("demo")
    assert (result.status, result.err) == (0, "")
    assert len(result.out.splitlines()) < 15
    to_open = [line.split()[0] for line in result.out.partition("Open these:\n")[2].splitlines()]
    assert len(to_open) == 4
    assert all(Path(name).exists() for name in to_open)
    pictures = [*Path("demo").glob("*.png"), *Path("demo").glob("[ems]*/*.png")]
    assert {path.parts[1] for path in pictures} == {
        "events",
        "event.png",
        "panels.png",
        "maps",
        "station",
    }
    for path in pictures:
        with Image.open(path) as image:
            assert image.info["Title"].startswith("Simulated: ")
    for page in ON_THE_DEMO:
        assert {status for _, status in run_examples(page)} == {0}
        out, err = capsys.readouterr()
        for language, block in blocks_in(page):
            assert language != "text" or block in out
        if page.name == "tutorial.md":
            assert err == ""
            assert all(any(Path().rglob(f"{name}.png")) for name in pictures_in(page))
        else:
            assert err == ""
