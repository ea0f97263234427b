#!/usr/bin/env python3
"""Measure the figures in docs/performance.md, and print them as a Markdown table.

Commands run as they would from a shell, start-up included. It needs Linux or macOS.
"""

import datetime as dt
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import biscef_plots as bp
from biscef_plots.output.parallel import default_jobs
from biscef_plots.simulation.receiver import DAY_OF_DEMO, biscef_bytes, simulate

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
import format_writers
import rinex_writers

PROGRAM = [sys.executable, "-m", "biscef_plots"]
MAPS = ["map", "-G", "-E", "--sigmaPhi_1"]
# Started from a small process, because a child's peak memory is never below its parent's.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
if done.returncode:
    sys.exit(done.stderr)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Cost:
    """Wall time, the peak memory of the largest process, and the number of PNGs written."""

    seconds: float
    megabytes: float
    figures: int

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


@dataclass(frozen=True)
class Bench:
    """A scratch folder, and how often to repeat each short measurement."""

    folder: Path
    repeats: int

    def process(self, command: list[object], *, once: bool = False, fresh: bool = True) -> Cost:
        """The median of several runs in an empty folder."""
        output, runs = self.folder / "output", []
        for _ in range(1 if once else self.repeats):
            if fresh:
                shutil.rmtree(output, ignore_errors=True)
                output.mkdir()
            words = [sys.executable, "-c", MEASURE, *map(str, command)]
            runs.append(subprocess.check_output(words, cwd=output).split())
        seconds, peak = np.median(np.array(runs, float), axis=0)
        megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        return Cost(seconds, megabytes, len(list(output.rglob("*.png"))))

    def command(self, *arguments: object, **options: bool) -> Cost:
        """The cost of a `biscef-plots` call."""
        return self.process([*PROGRAM, *arguments], **options)

    def call(self, function: Callable[[], object]) -> float:
        """The median seconds of a call in this process."""
        times = []
        for _ in range(self.repeats):
            start = time.perf_counter()
            function()
            times.append(time.perf_counter() - start)
        return statistics.median(times)

    def network(self, receivers: int, days: int) -> list[Path]:
        """Simulated daily files, with receivers strewn over the Nordic seas."""
        sites = np.random.RandomState(0).uniform((60, -20), (79, 28), (receivers, 2)).round(2)
        paths = []
        for day in np.datetime64(DAY_OF_DEMO) + np.arange(days):
            for n, (latitude, longitude) in enumerate(sites):
                paths.append(self.folder / f"S{n:03d}_{day}.nc")
                if not paths[-1].exists():
                    records = simulate(f"S{n:03d}", (latitude, longitude), str(day))
                    paths[-1].write_bytes(biscef_bytes(records))
        return paths


def row(job: str, result: object, baseline: str = "") -> None:
    """Print a row of the table."""
    print(f"| {job} | {result} | {baseline} |", flush=True)


def savefig_seconds(bench: Bench, files: list[Path], frames: int) -> float:
    """The time to call savefig once per frame on one finished five-minute map."""
    obs = bp.read(files, variables="Phi60s1").select(constellations="GE", min_elevation=5)
    start = obs.time[len(obs) // 2]
    figure = bp.plot_map(
        obs.select(start=start, end=start + np.timedelta64(5, "m")), "Phi60s1"
    ).figure
    figure.savefig(bench.folder / "frame.png", dpi=300)
    figure.set_layout_engine("none")  # finished: the layout is not worked out again
    return frames * bench.call(lambda: figure.savefig(bench.folder / "frame.png", dpi=300))


def everyday_jobs(bench: Bench, files: list[Path]) -> None:
    """The jobs of the original scripts, and quick-looks."""
    frames = bench.command(*MAPS, *files)
    slow = savefig_seconds(bench, files, frames.figures)
    ratio = f"`savefig` per frame: {slow:.1f} s, {slow / frames.seconds:.1f} times as long"
    row(f"{frames.figures} map frames, {len(files)} files", frames, ratio)
    station = ["data", "--outputPath", ".", files[0]]
    cost = bench.command(*station)
    row(f"{cost.figures} station figures", cost)
    row("One map of the whole day", bench.command(*MAPS, "--minutesPerPlot", 0, *files))
    imports = bench.process([sys.executable, "-c", "import matplotlib.figure, cartopy.crs"])
    help_page = bench.command("map", "--help")
    row("`map --help`", help_page, f"importing matplotlib and cartopy: {imports}")
    quicklook = ["quicklook", "--output-path", ".", *files]
    cost = bench.command(*quicklook)
    each = f"{cost}; {cost.seconds / len(files):.2f} s a receiver-day"
    row(f"Quick-look of {len(files)} receiver-days", each)
    row("The same, with nothing new", bench.command(*quicklook, fresh=False))


def event_jobs(bench: Bench, files: list[Path]) -> None:
    """Frames with layers, and animations."""
    layers = ["--night", "--aggregate max", "--interpolate", "--animate a.gif", "--animate a.webp"]
    for options in layers + ["--animate a.mp4"] * bool(shutil.which("ffmpeg")):
        row(
            f"The frames with `{options}`",
            bench.command(*MAPS, *options.split(), *files, once=True),
        )


def scaling(bench: Bench) -> None:
    """Ten times the receivers and ten times the days, always simulated."""
    occurrence = ["figure", "occurrence", "-o", "o.png"]
    for job, arguments, small, large in (
        ("Frames, 100 receivers", MAPS, (10, 1), (100, 1)),
        ("Frames at 50 dpi, 30 days", [*MAPS, "--dpi", "50"], (10, 3), (10, 30)),
        ("Occurrence, 10 days", occurrence, (10, 1), (10, 10)),
        ("Events, 10 days", ["events"], (10, 1), (10, 10)),
    ):
        tenth, whole = (
            bench.command(*arguments, *bench.network(*s), once=True) for s in (small, large)
        )
        row(job, whole, f"a tenth of it: {tenth}")


def parsing(bench: Bench) -> None:
    """Reading the text formats, always simulated."""
    ismr, ionex = bench.folder / "S000.ismr", bench.folder / "ionex"
    lines = format_writers.ismr_text(simulate("S000", (69, 19), hours=46)).splitlines(True)
    ismr.write_text("".join(lines[:8000]))
    tenth = bench.call(lambda: bp.read(ismr))
    ismr.write_text("".join(lines[:80_000]))
    row(
        "Reading 80,000 ISMR rows",
        f"{bench.call(lambda: bp.read(ismr)):.2f} s",
        f"a tenth of it: {tenth:.2f} s",
    )
    tec, grid = format_writers.daylight_tec, {"lat": (87.5, -87.5, -2.5), "lon": (-180, 180, 5)}
    ionex.write_text(format_writers.ionex_text(tec, hours=range(25), rms=tec, **grid))
    row(
        "Reading an IONEX day of 25 TEC and RMS maps",
        f"{bench.call(lambda: bp.read_ionex(ionex)):.2f} s",
    )


def rinex_day(bench: Bench, files: list[Path]) -> None:
    """Reading a day of RINEX with its orbits: the given files, or 32 made-up satellites."""
    if not files:
        files = [bench.folder / "observations", bench.folder / "orbits"]
        codes = [f"G{number:02d}" for number in range(1, 33)]
        files[0].write_text(rinex_writers.rinex_text(3, range(0, 86_400, 30), codes=codes))
        times = [rinex_writers.START + dt.timedelta(hours=hour) for hour in range(0, 25, 2)]
        texts = [rinex_writers.navigation_text(range(32), time) for time in times]
        files[1].write_text(
            texts[0] + "".join(t.partition("END OF HEADER\n")[2] for t in texts[1:])
        )
    code = "import sys, biscef_plots; biscef_plots.read(sys.argv[1:])"
    paths = [path.resolve() for path in files]
    row(
        "Reading a RINEX day of 30 s, with orbits",
        bench.process([sys.executable, "-c", code, *paths]),
    )


def main(
    files: Annotated[list[Path] | None, typer.Argument(help="A day of BiScEF files.")] = None,
    repeats: Annotated[int, typer.Option(min=1, help="Runs of each short job.")] = 3,
    rinex: Annotated[list[Path] | None, typer.Option(help="A day's file, and its orbits.")] = None,
    everyday_only: Annotated[bool, typer.Option(help="Skip layers and scaling.")] = False,
) -> None:
    """Benchmark on the files (the first gives the station figures), or on a simulation."""
    print(f"Python {platform.python_version()}, {platform.machine()}, {default_jobs()} cores\n")
    print("| Job | Time, and peak memory of a process | Baseline |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), repeats)
        day = list(dict.fromkeys(path.resolve() for path in files or bench.network(10, 1)))
        everyday_jobs(bench, day)
        parsing(bench)
        rinex_day(bench, rinex or [])
        if not everyday_only:
            event_jobs(bench, day)
            scaling(bench)


if __name__ == "__main__":
    typer.run(main)
