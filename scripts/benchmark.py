#!/usr/bin/env python3
"""Measure the figures in docs/performance.md, and print them as a Markdown table.

Commands run as they would from a shell, start-up included. It needs Linux or macOS.
"""

import compileall
import datetime as dt
import enum
import gzip
import importlib.util
import itertools
import json
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

import h5py
import numpy as np
import typer

import biscef_plots as bp
from biscef_plots.archive.workers import default_jobs
from biscef_plots.formats.common.content import Content
from biscef_plots.simulation.receiver import DAY_OF_DEMO, biscef_bytes, simulate

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
import format_writers
import rinex_writers

PROGRAM = [sys.executable, "-m", "biscef_plots"]
# The defaults are spelled out, so that a version with other defaults does the same work.
DENOISED = ["--remove-noise", "--elevation-cutoff", "20"]
OCCURRENCE = ["figure", "occurrence", *DENOISED, "-o", "o.png"]
MAPS = ["map", "-G", "-E", "--sigmaPhi_1"]
# The kinds of figure of records, with the options that they need.
KINDS = {
    **{kind: {} for kind in ("timeseries", "boxes", "heatmap", "sky", "map", "satellites")},
    **{kind: {} for kind in ("keogram", "occurrence", "climatology", "exceedance", "overview")},
    "joint": {"against": "Elevation"},
}
# A small program that runs a command, and prints its seconds and its peak memory. The benchmark
# does not start the command itself, because a child's peak memory is never below its parent's.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
if done.returncode:
    sys.exit(done.stderr)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


Group = enum.StrEnum("Group", "everyday kinds tec live layers scaling archive year")


@dataclass(frozen=True, order=True)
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
    checkout: Path | None = None  # of another version, which then runs the commands

    def process(self, command: list[object], *, once: bool = False, fresh: bool = True) -> Cost:
        """Run a command several times, and return its median cost.

        With `once`, it runs only once. With `fresh`, the output folder is emptied before each run.
        """
        output, runs = self.folder / "output", []
        environment = dict(os.environ)
        if self.checkout:
            environment["PYTHONPATH"] = str(self.checkout.resolve())
        for _ in range(1 if once else self.repeats):
            if fresh:
                shutil.rmtree(output, ignore_errors=True)
                output.mkdir()
            words = [sys.executable, "-c", MEASURE, *map(str, command)]
            runs.append(subprocess.check_output(words, cwd=output, env=environment).split())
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
        """Write simulated daily files of receivers around the Nordic seas, and return the paths."""
        sites = np.random.RandomState(0).uniform((60, -20), (79, 28), (receivers, 2)).round(2)
        paths = []
        for day in np.datetime64(DAY_OF_DEMO) + np.arange(days).astype("m8[D]"):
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
    """Time the jobs of MakeMapPlots and MakeDataPlots, `--help`, and the quick-look web site."""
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
    quicklook = ["quicklook", "--output-path", "site", *files]
    cost = bench.command(*quicklook)
    each = f"{cost}; {cost.seconds / len(files):.2f} s a receiver-day"
    row(f"Quick-look of {len(files)} receiver-days", each)
    row("The same, with nothing new", bench.command(*quicklook, fresh=False))


def cut_short(source: Path, target: Path, end: np.datetime64) -> None:
    """Copy a BiScEF file to `target`, with only the records before `end`."""
    with h5py.File(source) as whole, h5py.File(target, "w") as part:
        part.attrs.update({name: v for name, v in whole.attrs.items() if not name.startswith("_")})
        rows = whole["UNIXTime"][:] < end.astype("M8[s]").astype(int)
        for name, dataset in whole.items():
            if dataset.shape == rows.shape:
                part.create_dataset(name, data=dataset[:][rows], compression="gzip", shuffle=True)


def add_years(site: Path, date: np.datetime64) -> None:
    """Give a quick-look site three years of frozen days of 50 receivers, before its day `date`.

    They are copies of that day's file. A "spell" in it is a disturbed period, in minutes.
    """
    store = site / "state" if (site / "state").exists() else Path(f"{site}.state")
    first = json.loads((store / f"{date}.json").read_text())
    no_records = {"records": "" if store.name == "state" else None}
    own = [each | no_records for each in first["receivers"].values()]
    names = [*first["receivers"], *(f"S{n:03d}" for n in range(50 - len(own)))]
    first["receivers"] = dict(zip(names, itertools.cycle(own)))
    for back in np.arange(1, 3 * 365 + 1).astype("m8[D]"):
        for spell, name in itertools.product(
            first["events"]["spells"], ("first", "last", "peak_minute")
        ):
            spell[name] -= 1440
        text = json.dumps(first).replace(f'"{date}T', f'"{date - back}T')
        (store / f"{date - back}.json").write_text(text)


def live_costs(bench: Bench, day: list[Path]) -> Iterator[tuple[Cost, float, Cost]]:
    """Yield an update's cost, its seconds until status.json, and the cost with nothing new.

    The input files grow by 15 minutes for each update, from 20:00 on. The web site also has the
    whole previous day. There are two results. For the second, the site also has three years of 50
    receivers.
    """
    archive, growing, site = (
        archive_of(bench, day, 2),
        bench.folder / "growing",
        bench.folder / "site",
    )
    for folder in (site, f"{site}.state"):
        shutil.rmtree(folder, ignore_errors=True)
    growing.mkdir(exist_ok=True)
    date = bp.read(day[0], variables=()).span[0].astype("M8[D]")

    def update(minute: int, *, grows: bool = True) -> tuple[Cost, float]:
        end = date + 1 + np.timedelta64(minute, "m")
        for source in archive.glob("001_*") if grows else ():
            cut_short(source, growing / source.name, end)
        call = ["quicklook", growing, *archive.glob("000_*"), "--output-path", site]
        cost = bench.command(*call, "--now", end + 5, once=True)
        after_status = time.time() - (site / "status.json").stat().st_mtime
        return cost, cost.seconds - after_status

    minutes = itertools.count(1200, 15)
    for has_past in (False, True):
        if has_past:
            add_years(site, date)
        update(next(minutes))
        steps = [next(minutes) for _ in range(bench.repeats)]
        costs, status_times = zip(*map(update, steps), strict=True)
        middle = sorted(costs, key=lambda cost: cost.seconds)[len(costs) // 2]
        yield middle, statistics.median(status_times), update(steps[-1], grows=False)[0]


def live_site(bench: Bench, other: Bench | None, day: list[Path]) -> None:
    """Time the updates of a live quick-look site, and the command `status`.

    `other`, here and below, runs another version of biscef-plots for comparison.
    """
    before = list(live_costs(other, day)) if other else None
    pasts = ("", ", with three years of 50 receivers in the folder")
    for number, (cost, status_time, idle) in enumerate(live_costs(bench, day)):
        baseline = f"with nothing new: {idle}"
        if before:
            baseline += "; the other version: {}, status after {:.2f} s".format(*before[number])
        job = f"Updating {len(day)} receivers by 15 minutes{pasts[number]}"
        row(job, f"{cost}; `status.json` after {status_time:.2f} s", baseline)
    code = "import sys; from biscef_plots.cli.apps import run_main; run_main(sys.argv[1:])"
    row("`status`", bench.process([sys.executable, "-c", code, "status", bench.folder / "site"]))


def event_jobs(bench: Bench, other: Bench | None, files: list[Path]) -> None:
    """Frames with layers, and animations."""
    once = replace(bench, repeats=1)
    for options in (
        "--tec-background own",
        "--magnetic --night",
        "--aggregate max",
        "--interpolate",
    ):
        row_beside(f"The frames with `{options}`", bench, other, *MAPS, *options.split(), *files)
    for name in ["a.gif", "a.webp", *["a.mp4"] * bool(shutil.which("ffmpeg"))]:
        row_beside(
            f"The frames with `--animate {name}`", once, None, *MAPS, "--animate", name, *files
        )


def kinds_of_figure(bench: Bench, day: list[Path]) -> None:
    """Time each kind of figure of records, for one file and for all, as a command and in Python."""
    once = replace(bench, repeats=1)
    for kind, options in KINDS.items():
        flags = [word for name, value in options.items() for word in (f"--{name}", value)]
        times = []
        for files in (day[:1], day)[: 1 if kind == "overview" else 2]:
            command = once.command("figure", kind, *files, *flags, "-o", "a.png")
            call = partial(bp.figure, kind, files, output=bench.folder / "a.png", **options)
            with warnings.catch_warnings(action="ignore", category=bp.DataWarning):
                times.append(f"{command.seconds:.1f} s; in Python {once.call(call):.1f} s")
        row(f"`figure {kind}`", times[0], "".join(f"{len(day)} files: {n}" for n in times[1:]))


def scaling(bench: Bench) -> None:
    """Time maps of simulated data with ten times the receivers, and with ten times the days."""
    for job, arguments, small, large in (
        ("Frames, 100 receivers", MAPS, (10, 1), (100, 1)),
        ("Frames at 50 dpi, 30 days", [*MAPS, "--dpi", "50"], (10, 3), (10, 30)),
    ):
        tenth, whole = (
            bench.command(*arguments, *bench.network(*s), once=True) for s in (small, large)
        )
        row(job, whole, f"a tenth of it: {tenth}")


def archive_of(bench: Bench, day: list[Path], days: int) -> Path:
    """Return a folder with copies of one day's files, shifted in time to fill `days` days.

    The copies from earlier calls stay in the folder.
    """
    folder = bench.folder / "archive"
    folder.mkdir(exist_ok=True)
    for number, source in itertools.product(range(days), day):
        path = folder / f"{number:03d}_{source.name}"
        if path.exists():
            continue
        shutil.copyfile(source, path)
        with h5py.File(path, "a") as file:
            file["UNIXTime"][:] += 86_400 * number
            seconds = 604_800 * file["GPSWeek"][:].astype(int) + file["TOW"][:] + 86_400 * number
            file["GPSWeek"][:], file["TOW"][:] = divmod(seconds, 604_800)
    return folder


def row_beside(job: str, bench: Bench, other: Bench | None, *arguments: object) -> None:
    """Print a row with a command's cost, and with its cost in the `other` version, if any."""
    if other is None:
        row(job, bench.command(*arguments))
        return
    # The versions take turns, since a machine's speed drifts.
    pairs = [
        [each.command(*arguments, once=True) for each in (bench, other)]
        for _ in range(bench.repeats)
    ]
    cost, before = (sorted(runs)[len(runs) // 2] for runs in zip(*pairs, strict=True))
    row(job, cost, f"{before}, {before.seconds / cost.seconds:.1f} times as long")


def archive_jobs(bench: Bench, other: Bench | None, day: list[Path]) -> None:
    """Time commands on an archive of many files, of which they need all or only a few."""
    code = "import sys, timeit, biscef_plots as bp; print(sorted(timeit.repeat("
    code += "lambda: bp.read(sys.argv[1], variables='Phi60s1'), number=1, repeat=51))[25])"
    times = []
    for each in filter(None, [bench, other]):
        environment = os.environ | {"PYTHONPATH": str(each.checkout or "")}
        seconds = subprocess.check_output([sys.executable, "-Pc", code, day[0]], env=environment)
        times.append(f"{1000 * float(seconds):.0f} ms")
    row("`read` of one variable from a daily file", *times)
    archive, count = archive_of(bench, day, 20), 20 * len(day)
    noon = np.median(bp.read(day[0], variables=())["UNIXTime"]).astype("M8[s]").astype("M8[h]")
    period = ["--start", f"{noon}:00", "--end", f"{noon}:05"]
    row_beside(f"Occurrence, {count} files", bench, other, *OCCURRENCE, archive)
    climatology = ["climatology" if word == "occurrence" else word for word in OCCURRENCE]
    for how in ("mean", "median"):
        job = f"Climatology of {how}s, {count} files"
        row_beside(job, bench, None, *climatology, "--aggregate", how, archive)
    row_beside(
        f"Keogram, {count} files",
        bench,
        other,
        "figure",
        "keogram",
        *DENOISED,
        "-o",
        "k.png",
        archive,
    )
    keogram = ["figure", "keogram", "--variable", "VTEC", "-o", "k.png", archive]
    row_beside(f"Keogram of `VTEC`, {count} files", bench, other, *keogram)
    magnetic = [*OCCURRENCE, "--by", "MLT,MLAT", archive]
    row_beside(f"Occurrence by MLT and MLAT, {count} files", bench, other, *magnetic)
    row_beside(f"Events, {count} files", bench, other, "events", archive)
    row_beside(f"`info`, {count} files", bench, other, "info", archive)
    calls = (
        "bp.statistics.occurrence(bp.read_each(sys.argv[1], variables='Phi60s1'))",
        "bp.figure('occurrence', sys.argv[1], jobs=2, csv='o.csv')",
    )
    programs = (f"import sys, biscef_plots as bp; {call}" for call in calls)
    stream, pooled = (bench.process([sys.executable, "-c", each, archive]) for each in programs)
    row(f"Occurrence in Python, {count} files", stream, f"`bp.figure` with two jobs: {pooled}")
    row_beside(f"A five-minute map from {count} files", bench, other, *MAPS, *period, archive)
    row_beside("The frames of a day", bench, other, *MAPS, *day)
    row_beside("The station figures of a day", bench, other, "data", "--outputPath", ".", day[0])
    as_pdf = ["data", "--outputPath", ".", "--format", "pdf", day[0]]
    row_beside("The station figures as PDF", bench, other, *as_pdf)


def quarter_hour_files(bench: Bench, other: Bench | None) -> None:
    """Events in a week of ten simulated receivers, as ISMR files of 15 minutes and of a day."""
    quarters, days = bench.folder / "quarters", bench.folder / "days"
    quarters.mkdir()
    days.mkdir()
    for number, day in itertools.product(range(10), np.datetime64(DAY_OF_DEMO) + np.arange(7)):
        code = f"S{number:03d}"
        text = format_writers.ismr_text(simulate(code, (60 + 2 * number, 15), str(day)))
        (days / f"{code}_{day}.ismr").write_text(text)
        by_quarter = itertools.groupby(text.splitlines(True), key=quarter_of_week)
        for quarter, lines in by_quarter:
            (quarters / f"{code}_{day}_{quarter:03d}.ismr").write_text("".join(lines))
    for files, folder in (("daily", days), ("15-minute", quarters)):
        job = f"Events, a week of 10 receivers as {files} ISMR files"
        row_beside(job, bench, other, "events", folder)


def quarter_of_week(ismr_line: str) -> int:
    """Return the number of the quarter-hour in which a line's time of week lies."""
    return int(ismr_line.split(",", 2)[1]) // 900


def year_jobs(bench: Bench, day: list[Path]) -> None:
    """Time commands on a year and on a week. This needs 365 times the disk space of the day."""
    shutil.rmtree(bench.folder / "archive", ignore_errors=True)
    jobs = {"Occurrence": OCCURRENCE, "Events": ["events"]}
    costs = {
        (days, job): bench.command(*arguments, archive_of(bench, day, days), once=True)
        for days in (7, 365)
        for job, arguments in jobs.items()
    }
    for job in jobs:
        row(f"{job}, a year of {len(day)} receivers", costs[365, job], f"a week: {costs[7, job]}")


def rinex_network(bench: Bench, other: Bench | None, files: list[Path]) -> None:
    """Time an hour of maps from 50 copies of the RINEX day `files[0]`. The rest are orbits."""
    folder = bench.folder / "stations"
    folder.mkdir()
    table = bp.read(files)
    code, text = table.receivers[0].code, Content(files[0]).data
    for number in range(50):
        own = text.replace(code.encode(), b"S%03d" % number)
        (folder / f"S{number:03d}.gz").write_bytes(gzip.compress(own, 1))
    hour = table.time[len(table) // 2].astype("M8[h]")
    period = ["--start", f"{hour}:00", "--end", f"{hour + 1}:00"]
    once, other = replace(bench, repeats=1), other and replace(other, repeats=1)
    job = "An hour of frames from 50 RINEX stations"
    row_beside(job, once, other, "map", "--ROTI", *period, folder, *files[1:])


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


def made_up_rinex(bench: Bench) -> list[Path]:
    """Write a RINEX day of 32 satellites and a file of their orbits, and return both paths."""
    files = [bench.folder / "observations", bench.folder / "orbits"]
    codes = [f"G{number:02d}" for number in range(1, 33)]
    files[0].write_text(rinex_writers.rinex_text(3, range(0, 86_400, 30), codes=codes))
    times = [rinex_writers.START + dt.timedelta(hours=hour) for hour in range(0, 25, 2)]
    texts = [rinex_writers.navigation_text(range(32), time) for time in times]
    files[1].write_text(texts[0] + "".join(t.partition("END OF HEADER\n")[2] for t in texts[1:]))
    return files


def rinex_day(bench: Bench, files: list[Path]) -> None:
    """Reading a day of RINEX with its orbits."""
    code = "import sys, biscef_plots; biscef_plots.read(sys.argv[1:])"
    cost = bench.process([sys.executable, "-c", code, *files])
    row("Reading a RINEX day of 30 s, with orbits", cost)


def tec_jobs(bench: Bench, day: Path, station: list[Path], peer: Path | None) -> None:
    """Time the calibration of TEC: alone, and with the reading of the RINEX files `station`.

    The second time is compared with pytecgg's. `peer` is a Python interpreter that has pytecgg.
    """
    tables = iter([bp.read(day) for _ in range(bench.repeats)])
    row("Calibrating a receiver-day's TEC", f"{bench.call(lambda: next(tables)['VTEC']):.2f} s")
    code = "import sys, biscef_plots as bp; bp.read(sys.argv[1:], variables='VTEC')"
    cost, baseline = bench.process([sys.executable, "-c", code, *station]), ""
    if peer or importlib.util.find_spec("pytecgg"):
        script = Path(__file__).with_name("time_pytecgg.py").resolve()
        baseline = f"pytecgg: {bench.process([peer or sys.executable, script, *station])}"
    row("From a RINEX day of 30 s to `VTEC`", cost, baseline)


def main(
    files: Annotated[list[Path] | None, typer.Argument(help="A day of BiScEF files.")] = None,
    repeats: Annotated[int, typer.Option(min=1, help="Runs of each short job.")] = 3,
    rinex: Annotated[list[Path] | None, typer.Option(help="A day's file, and its orbits.")] = None,
    only: Annotated[
        list[Group] | None, typer.Option(help="Groups of jobs; by default all but the year.")
    ] = None,
    beside: Annotated[
        Path | None, typer.Option(help="A checkout to compare archives with.")
    ] = None,
    pytecgg: Annotated[
        Path | None, typer.Option(help="A Python that has pytecgg, if this one does not.")
    ] = None,
) -> None:
    """Benchmark on the files (the first gives the station figures), or on a simulation."""
    print(f"Python {platform.python_version()}, {platform.machine()}, {default_jobs()} cores\n")
    print("| Job | Time, and peak memory of a process | Baseline |\n|---|---|---|")
    for checkout in filter(None, [Path(bp.__file__).parent.parent, beside]):
        compileall.compile_dir(checkout / "biscef_plots", quiet=1)  # as pip would have
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), repeats)
        day = list(dict.fromkeys(path.resolve() for path in files or bench.network(10, 1)))
        other = beside and replace(bench, checkout=beside)
        station = [path.resolve() for path in rinex or made_up_rinex(bench)]
        groups = only or set(Group) - {Group.year}
        if Group.everyday in groups:
            everyday_jobs(bench, day)
            parsing(bench)
            rinex_day(bench, station)
        if Group.kinds in groups:
            kinds_of_figure(bench, day)
        if Group.tec in groups:
            tec_jobs(bench, day[0], station, pytecgg)
        if Group.live in groups:
            live_site(bench, other, day)
        if Group.layers in groups:
            event_jobs(bench, other, day)
        if Group.scaling in groups:
            scaling(bench)
        if Group.archive in groups:
            archive_jobs(bench, other, day)
            quarter_hour_files(bench, other)
            rinex_network(bench, other, station)
        if Group.year in groups:
            year_jobs(bench, day)


if __name__ == "__main__":
    typer.run(main)
