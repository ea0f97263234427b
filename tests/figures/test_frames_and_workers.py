import io
import itertools
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
from format_writers import daylight_tec, ionex_text
from helpers import DAY, SMALL, receiver_file
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from PIL import Image

import biscef_plots as bp
from biscef_plots.archive import workers as pool
from biscef_plots.base.png import encode_png
from biscef_plots.base.report import Report
from biscef_plots.figures.frames import frame_plans_from_disk, frame_renderer
from biscef_plots.figures.frames.frame_plans import MapPlots
from biscef_plots.figures.frames.frame_renderer import FrameRenderer
from biscef_plots.figures.saving.look import Look
from biscef_plots.figures.saving.overlay import Overlay
from biscef_plots.plots.map_parts.options import Layers, MapOptions

posix = pytest.mark.skipif(os.name != "posix", reason="uses signals and terminals")
COMMAND = [sys.executable, "-m", "biscef_plots"]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("kind", ["dots", "night", "cells", "field on TEC"])
def test_a_fast_frame_has_the_pixels_of_an_ordinary_savefig(event, tmp_path, monkeypatch, kind):
    overlays = []
    monkeypatch.setattr(
        frame_renderer, "Overlay", lambda *given: overlays.append(Overlay(*given)) or overlays[-1]
    )
    (tmp_path / "tec").write_text(ionex_text(daylight_tec, lat=(90, 0, -30)))
    options = {
        "dots": MapOptions(),
        "night": MapOptions(Layers(night=True, region="world")),
        "cells": MapOptions(aggregate="count"),
        "field on TEC": MapOptions(
            interpolate=True, tec_background=bp.read_ionex(tmp_path / "tec")
        ),
    }[kind]
    look = Look(dpi=300 if kind == "dots" else 100)
    run = MapPlots(options=options, look=look).run_of(event, "Phi60s1", "x")
    first, second = run.frames(tmp_path)
    with look.settings():
        fast, ordinary = (FrameRenderer(run.scene, event.take(slice(0))) for _ in range(2))
        fast.save(first)  # which must leave no trace in the next
        fast.save(second)
        ordinary.drawing.show(second.rows, second.span)
        Figure.savefig(ordinary.figure, tmp_path / "ordinary.png", dpi=look.dpi)
    assert_array_equal(Image.open(second.path), Image.open(tmp_path / "ordinary.png"))
    assert first.path.read_bytes() != second.path.read_bytes()
    assert overlays
    assert all(overlay.is_cached for overlay in overlays)


@pytest.mark.parametrize("style", ["default", "paper"])
def test_a_station_figure_in_used_axes_is_that_in_new_ones(run, hour_files, style):
    options = ["--variable", "Phi60s1", "--variable", "Ts1", "--style", style, "--jobs", 1, *SMALL]
    run("data", hour_files[0], "-G", "-E", options, "--outputPath", "after")
    run("data", hour_files[0], "-E", options, "--outputPath", "alone")
    alone = list(Path("alone").iterdir())
    assert len(alone) == 8
    for path in alone:
        assert_array_equal(Image.open(path), Image.open(Path("after", path.name)), path.name)


def test_a_run_that_waits_on_disk_gives_the_same_frames(run, monkeypatch):
    for day, code in itertools.product((0, 1), ("AAAA", "BBBB")):
        receiver_file(
            f"in/{code}{day}.nc", code, DAY * day, 1440, ReceiverLatitude=60 + len(set(code + "A"))
        )
    options = ["in", "--minutesPerPlot", 420, "--jobs", 1, *SMALL, "--outputPath"]
    run("map", options, "held")
    monkeypatch.setattr(frame_plans_from_disk, "MOST_ROWS_IN_MEMORY", 2000)
    assert len(run("map", options, "stored").saved) == 7
    assert contents("stored") == contents("held")


def test_png_is_lossless_and_carries_its_text():
    pixels = np.random.default_rng(0).integers(0, 256, (7, 5, 4), np.uint8)
    data = encode_png(pixels, 254, {"Title": "σ at Tromsø"})
    Image.open(io.BytesIO(data)).verify()
    image = Image.open(io.BytesIO(data))
    assert_array_equal(image, pixels)
    assert (image.text, image.info["dpi"]) == ({"Title": "σ at Tromsø"}, (254, 254))


@pytest.mark.parametrize(
    "command", [["map", "--minutesPerPlot", "1"], ["data", "-G", "--plot_ts_simple"]]
)
def test_output_does_not_depend_on_jobs_or_the_start_method(run, hour_files, command):
    arguments = [*command, str(hour_files[0]), *SMALL, "--outputPath"]
    alone = run(*arguments, "alone", "--jobs", 1)
    code = (
        "import multiprocessing as m, biscef_plots.cli as c, biscef_plots.archive.workers as p; "
        "m.set_start_method('spawn'); pool = p._pool; "
        "p._pool = lambda n: print('pool of', n) or pool(n); c.main()"
    )
    spawned = subprocess.run(
        [sys.executable, "-c", code, *arguments, "spawned", "--jobs", "3"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert spawned.stdout == "pool of 3\n" + alone.out.replace("alone", "spawned")
    assert contents("spawned") == contents("alone")


def test_a_small_job_starts_no_pool(run, hour_files, monkeypatch):
    monkeypatch.setattr(pool, "_pool", lambda _: pytest.fail("a pool was started"))
    assert len(run("map", hour_files, "--jobs", 8, SMALL).saved) == 12


def test_any_executor_will_do_and_tasks_are_taken_only_as_needed():
    taken = []

    def tasks():
        for n in range(100):
            taken.append(n)
            yield pool.Task(partial(pow, n, 2), seconds=1)

    with (
        ThreadPoolExecutor(2) as executor,
        pool.Workers(Report(), 2, executor=executor) as workers,
    ):
        for n, value in enumerate(workers.run(tasks(), "", 100)):
            assert value == n**2
            assert len(taken) <= n + 12
    assert len(taken) == 100


@posix
@pytest.mark.parametrize("blow", ["Ctrl-C", "terminate", "kill a worker", "kill the parent"])
def test_a_run_that_is_struck_ends_cleanly(day_files, tmp_path, blow):
    command = [
        *COMMAND,
        "map",
        day_files[0],
        "--minutesPerPlot",
        "1",
        "--jobs",
        "2",
        "--outputPath",
        tmp_path,
    ]
    with subprocess.Popen(
        command, stdout=-1, stderr=-1, text=True, start_new_session=True
    ) as process:
        process.stdout.readline()
        workers = psutil.Process(process.pid).children(recursive=True)
        busiest = max(workers, key=lambda each: each.cpu_times().user)
        {
            "Ctrl-C": lambda: os.killpg(process.pid, signal.SIGINT),
            "terminate": process.terminate,
            "kill a worker": busiest.kill,
            "kill the parent": process.kill,
        }[blow]()
        _, errors = process.communicate(timeout=60)  # returns once every worker's pipe is closed
    assert process.returncode == {"kill a worker": 1, "kill the parent": -9}.get(blow, 130)
    assert ("a worker died" in errors, "Traceback" in errors) == (blow == "kill a worker", False)
    written = list(tmp_path.glob("*.png"))
    assert 0 < len(written) < 1440
    for frame in written:
        Image.open(frame).verify()
    assert blow == "kill a worker" or not list(tmp_path.glob(".*"))


@posix
def test_progress_shows_only_on_a_terminal(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("biscef_plots.base.report._PROGRESS_DELAY", -1)
    monkeypatch.setenv("TERM", "xterm")
    for stream, is_shown in ((Terminal(), True), (io.StringIO(), False)):
        monkeypatch.setattr(sys, "stderr", stream)
        with Report().progress("Mapping", 4) as advance:
            advance(1)
        assert ("25%" in stream.getvalue()) == is_shown


def test_windows_gets_no_more_processes_than_it_can_wait_for(monkeypatch):
    sizes = []
    monkeypatch.setattr(pool, "_pool", lambda jobs: sizes.append(jobs) or ThreadPoolExecutor(1))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        workers = pool.Workers(Report(), jobs=200)
    with workers:
        list(workers.run([pool.Task(int, seconds=9)] * 2, "", 2))
    assert sizes == [61]
