"""The manual's examples run, and its links lead somewhere."""

import datetime as dt
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from format_writers import daylight_tec, ionex_text, ismr_text, omni_text, write_bfiq
from make_gallery import DOCS, run_examples
from PIL import Image
from rinex_writers import navigation_text, rinex_text

from biscef_plots.output.look import Look
from biscef_plots.simulation.receiver import biscef_bytes, simulate

README = DOCS.parent / "README.md"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
WITH_EXAMPLES = [page for page in PAGES if re.search("```(sh|python)", page.read_text("utf-8"))]
WITH_EXAMPLES.remove(README)  # whose examples use the demo's data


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


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples(page, examples, monkeypatch, capsys, few_pixels):
    if "magnetic" in page.read_text("utf-8"):
        pytest.importorskip("aacgmv2")
    monkeypatch.chdir(examples)
    statuses = dict(run_examples(page))
    assert set(statuses.values()) == {0}, statuses
    assert "nothing to draw" not in capsys.readouterr().err
    if page.name in ("gallery.md", "papers.md"):
        for name in re.findall(r"images/(.+?)\.webp", page.read_text("utf-8")):
            assert (examples / f"{name}.png").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE
            )
            assert anchor in [
                re.sub("[,:']", "", each).lower().replace(" ", "-") for each in headings
            ]


def test_the_demo_says_what_to_open_and_the_readme_runs_on_its_data(run, capsys, few_pixels):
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
    assert {status for _, status in run_examples(README)} == {0}
    assert capsys.readouterr().err == ""
