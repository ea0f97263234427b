import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import DAY, RELEASED, T0, receiver_file, storm, summary, words_of, write_nc
from PIL import Image

from biscef_plots.site.figures import sheets


def published(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    undated = rb'"updated": ".*"'
    return {path.relative_to(folder): re.sub(undated, b"", path.read_bytes()) for path in paths}


def test_records_are_grouped_by_receiver_and_day_whatever_the_files_are_called(look):
    receiver_file("in/x", start=DAY - 72 * 60)  # across midnight
    receiver_file("in/y", start=3600, minutes=72)
    receiver_file("in/z", "BBBB", start=69 - 30, minutes=1440)  # ends at 00:00:09
    result = look("in")
    assert (result.status, result.sheets) == (
        0,
        {"AAAA_20240315", "AAAA_20240316", "BBBB_20240315"},
    )
    assert {"Network_20240316_Map", "Network_20240316_Keogram"} <= result.drawn
    columns = (
        "records",
        "completeness_percent",
        "measurements",
        "above_threshold",
        "activity_percent",
    )
    assert [[float(row[c]) for c in columns] for row in summary().values()] == [
        [144, 10, 144, 36, 25],
        [1440, 100, 1440, 360, 25],
        [72, 5, 72, 18, 25],
    ]


def test_only_what_changed_is_redrawn_and_unnamed_days_stay(look):
    for name, code, start in (("a", "AAAA", 0), ("b", "BBBB", 0), ("c", "AAAA", 9 * DAY)):
        receiver_file(f"in/{name}.nc", code, start)
    look("in")
    assert look("in").out == ""
    receiver_file("in/b.nc", "BBBB", minutes=288)
    assert look("in/b.nc").drawn == {
        "BBBB_20240315_Overview",
        "Network_20240315_Map",
        "Network_20240315_Keogram",
    }
    assert len(look("in/c.nc", "--threshold", 0.7).sheets) == 3
    look("in/c.nc")
    look("in/c.nc", "--keep-days", 2)
    assert look("in/c.nc", "--threshold", 0.2).sheets == {"AAAA_20240324"}
    assert [row["activity_percent"] for row in summary().values()] == ["25.0", "25.0", "50.0"]
    assert (
        "<sup>1</sup> Here, activity counts σᵩ (Phi60s1) above 0.2 rad"
        in Path("site/index.html").read_text()
    )
    Path("site/2024-03-24/AAAA_20240324_Overview.png").unlink()
    assert "AAAA_20240324_Overview" in look("in/a.nc", "--threshold", 0.2).drawn


def test_inputs_that_vanish_move_or_go_bad_lose_nothing(look):
    receiver_file("in/a.nc")
    receiver_file("in/b.nc", "BBBB")
    look("in")
    Path("in/a.nc").unlink()
    Path("in/b.nc").write_text("overwritten")
    result = look("in")
    assert (result.status, result.drawn, len(summary())) == (1, set(), 2)
    assert "<li>b.nc cannot be read" in Path("site/index.html").read_text()
    receiver_file("moved/b.nc", "BBBB")
    Path("in/b.nc").unlink()
    result = look("moved")
    assert (result.status, result.sheets, len(summary())) == (0, set(), 2)
    assert "could not be used" not in Path("site/index.html").read_text()


def test_a_new_day_opens_no_old_day_that_it_leaves_alone(look, monkeypatch):
    for day in (0, 40, 80, 120, 160):
        receiver_file(f"in/{day}.nc", start=day * DAY, minutes=1440)
    look("in")
    before = Path("site/summary.csv").read_text()
    opened, read = [], Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: opened.append(str(path)) or read(path))
    look(receiver_file("new.nc", start=161 * DAY, minutes=2))
    assert [name for name in opened if "2024-03" in name or "2024-04" in name] == []
    assert Path("site/summary.csv").read_text().startswith(before)
    expected = published("site")
    shutil.rmtree("site.state/cache")
    Path("site/2024-03.html").unlink()
    look("new.nc")
    assert published("site") == expected


def test_a_reused_name_keeps_its_day_and_a_renamed_file_is_not_missed(look):
    look(receiver_file("latest.nc"))
    look(receiver_file("latest.nc", start=DAY))
    assert list(summary()) == [("2024-03-15", "AAAA"), ("2024-03-16", "AAAA")]
    assert look(Path("latest.nc").rename("renamed.nc")).err == ""


def test_another_hour_of_the_same_size_is_not_taken_for_a_renamed_file(look):
    os.utime(receiver_file("00.nc", minutes=60), (T0, T0))
    look("00.nc")
    assert (
        receiver_file(Path("01.nc"), start=3600, minutes=60).stat().st_size
        == Path("00.nc").stat().st_size
    )
    Path("00.nc").unlink()
    assert (look("01.nc").err, summary()["2024-03-15", "AAAA"]["records"]) == ("", "120")


def test_a_receiver_that_lacks_the_mapped_variable_is_named(look):
    other = write_nc("b.nc", {"ReceiverCode": "BBBB"}, ROTI=1.0)
    assert look(receiver_file("a.nc"), other).told(
        "receiver_without_variable", codes="BBBB", variable="Phi60s1", period="2024-03-15"
    )


def test_mistakes_do_not_harm_the_folder(look):
    look(receiver_file("site/a.nc"))
    before = published("site")
    assert look("site").err == ""
    assert look("site", "--variable", "Phi6Os1", "--threshold", 1).status == 2
    assert published("site") == before
    assert "(-C) leaves no measurement" in look("site", "-C").err
    shutil.rmtree("site.state")
    Path("site/index.html").write_text("Our institute")
    assert (look("site").status, Path("site/index.html").read_text()) == (1, "Our institute")


def test_a_position_is_remembered_for_runs_that_do_not_name_the_file(look):
    look(
        receiver_file("a.nc", ReceiverLatitude=0, ReceiverLongitude=0), "--receiver-position", 62, 5
    )
    assert look(receiver_file("b.nc", "BBBB")).err == ""


def test_all_plots_and_frames_are_added_and_kept(look):
    path = receiver_file("a.nc", minutes=10)
    look(path)
    assert look(path, "--all-plots", "--maps").drawn == {
        *(
            f"AAAA_20240315_{kind}_GPS"
            for kind in (
                "PhaseScint",
                "BoxPlot_PhaseScint",
                "SkyPlot_PhaseScint",
                "PhaseScintHeatMap",
            )
        ),
        *(f"Network_Map_PhaseScint1_20240315_{time}" for time in ("0000", "0005")),
    }
    look(receiver_file("a.nc", minutes=15))
    assert len(list(Path("site/2024-03-15/frames").iterdir())) == 3


def test_the_next_run_finishes_an_interrupted_one(look, run, monkeypatch):
    receiver_file("in/a.nc")
    receiver_file("in/b.nc", "BBBB")
    look("in")
    expected, original = published("site"), sheets.draw_sheet

    def interrupted(job):
        original(job)
        Path("site/2024-03-15/.left.partial").touch()
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(sheets, "draw_sheet", interrupted)
        assert look("in", "--elevationCutoff", 30).status == 130
    assert "AAAA_20240315" in look("in").sheets  # it was overwritten under the other options
    assert published("site") == expected


def test_text_from_files_stays_text(look, tmp_path):
    code = "=../../<script>alert(1)</script>$\\x{$"
    receiver_file("in/a.nc", code)
    Path("in/<img src=x>.nc").write_text("junk")
    assert look("in", "--all-plots").status == 1
    assert {path.name for path in tmp_path.iterdir()} == {"in", "site", "site.state"}
    assert list(summary()) == [("2024-03-15", f"'{code}")]
    for page in Path("site").rglob("*.html"):
        assert "&lt;script&gt;alert" in page.read_text()
        assert not any(
            text in page.read_text() for text in ("<script>alert", "<img src=x", str(tmp_path))
        )


def test_a_folder_of_format_1_opens_whole_and_a_newer_one_is_refused(look):
    shutil.copytree(RELEASED / "quicklook_format_1", "site")
    assert look(receiver_file("new.nc", start=DAY)).sheets == {"AAAA_20240316"}
    assert summary()["2024-03-14", "OLD1"]["activity_percent"] == "12.5"
    page = Path("site/2024-03-14/index.html").read_text()
    assert all(
        part in page
        for part in ("OLD1_20240314_Overview.png", "Keogram.png", "_0005.png", "BoxPlot CN0 GPS")
    )
    assert "as measured" in page
    assert "quiet" not in words_of("2024-03-14/index.html")
    assert "12.5" in words_of("index.html")
    Path("site.state/site.json").write_text(json.dumps({"format": 99}))
    before, result = published("site"), look("new.nc")
    assert (result.status, "newer biscef-plots" in result.err, published("site")) == (
        1,
        True,
        before,
    )


def test_two_runs_at_once_and_a_run_with_nothing_new(tmp_path):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "biscef_plots",
        "quicklook",
        "--output-path",
        tmp_path / "site",
    ]
    files = [receiver_file(tmp_path / f"{code}.nc", code) for code in ("AAAA", "BBBB")]
    runs = [subprocess.Popen([*command, path], stderr=subprocess.DEVNULL) for path in files]
    assert [each.wait(120) for each in runs] == [0, 0]
    assert [code for _, code in summary(tmp_path / "site")] == ["AAAA", "BBBB"]
    idle = subprocess.run([*command, *files], capture_output=True, text=True)
    assert (idle.stdout, "matplotlib" in idle.stderr) == ("", False)


def test_a_dask_cluster_gives_the_same_site(run):
    distributed = pytest.importorskip("distributed")
    for name in ("AAAA", "BBBB"):
        write_nc(f"{name}.nc", {"ReceiverCode": name}, **storm(range(10), Phi60s1=0.9))
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        result = run(
            "quicklook",
            "*.nc",
            "--maps",
            "--output-path",
            "far",
            "--scheduler",
            cluster.scheduler_address,
        )
        assert cluster.scheduler.n_tasks > 0
    assert (result.status, result.err) == (0, "")
    run("quicklook", "*.nc", "--maps", "--output-path", "near", "--jobs", 1)
    far, near = published("far"), published("near")
    assert far.keys() == near.keys()
    assert {"frames", "page", "thumbnails"} <= {name.parent.name for name in far}
    for name in far:
        if name.suffix in (".png", ".jpg"):  # whose layout's solver may round a pixel either way
            one, other = (np.asarray(Image.open(Path(each, name)), int) for each in ("far", "near"))
            assert np.abs(one - other).mean() < 0.5, name
        else:
            assert far[name] == near[name], name
