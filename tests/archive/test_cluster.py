"""A real scheduler and workers, on the loopback address."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import SMALL, hanging_copy

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
STAND_INS = {"none": "raise ModuleNotFoundError('biscef_plots')", "old": "__version__ = '0.9'"}


class Dask:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, program, *options, package=None):
        environment = dict(os.environ)
        if package:
            (self.folder / package).mkdir(exist_ok=True)
            (self.folder / package / "biscef_plots.py").write_text(STAND_INS[package])
            environment["PYTHONPATH"] = str(self.folder / package)
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *options, *LOOPBACK]
        process = subprocess.Popen(
            command, env=environment, cwd=self.folder, stderr=subprocess.DEVNULL
        )
        self.processes.append(process)
        return process

    def scheduler(self, **options):
        file = self.folder / "scheduler.json"
        process = self.start("scheduler", "--port", "0", "--scheduler-file", file, **options)
        for _ in range(600):
            if file.exists() and file.read_text().endswith("}"):
                break
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]
        return process

    def worker(self, **options):
        return self.start("worker", self.address, "--nthreads", "1", "--no-nanny", **options)

    def command(self, *arguments):
        words = [
            "map",
            *arguments,
            *SMALL,
            "--scheduler",
            self.address,
            "--outputPath",
            self.folder,
        ]
        command = [sys.executable, "-m", "biscef_plots", *map(str, words)]
        self.processes.append(subprocess.Popen(command, stdout=-1, stderr=-1, text=True))
        return self.processes[-1]


@pytest.fixture
def dask(tmp_path):
    cluster = Dask(tmp_path)
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.communicate()


def last_words(command):
    _, errors = command.communicate(timeout=100)
    (line,) = [line for line in errors.splitlines() if not line.startswith("note: ")]
    assert command.returncode == 1
    return line


def test_a_scheduler_without_the_package(dask, hour_files):
    dask.scheduler(package="none")
    assert "the scheduler lacks biscef-plots" in last_words(dask.command(hour_files[0]))


@pytest.mark.parametrize(
    ("package", "said"), [("none", "lacks biscef"), ("old", "has biscef-plots 0.9")]
)
def test_a_worker_without_this_version(dask, hour_files, package, said):
    dask.scheduler()
    dask.worker(package=package)
    line = last_words(dask.command(hour_files[0]))
    assert ("the worker tcp://127.0.0.1" in line, said in line) == (True, True)


def test_no_worker_comes(dask, hour_files):
    dask.scheduler()
    assert "no worker came within 1 s" in last_words(
        dask.command(hour_files[0], "--worker-wait", 1)
    )


@pytest.mark.parametrize(
    ("lost", "said"),
    [("worker", "the last worker was lost"), ("scheduler", "connection to the scheduler was lost")],
)
def test_a_loss_in_the_middle_of_a_run(dask, day_files, lost, said):
    processes = {"scheduler": dask.scheduler(), "worker": dask.worker()}
    with distributed.Client(dask.address) as client:
        client.wait_for_workers(1, timeout=60)
    command = dask.command(day_files[0], "--minutesPerPlot", 1, "--worker-wait", 1)
    assert command.stdout.readline().startswith("Saved plot")
    processes[lost].kill()
    assert said in last_words(command)


def test_a_cluster_reads_relative_names_and_survives_a_file_that_hangs(dask, run, hour_files):
    dask.scheduler()
    dask.worker()
    Path("elsewhere").mkdir()
    os.chdir("elsewhere")  # than the worker's folder; `run` goes back
    Path("a.nc").write_bytes(hour_files[0].read_bytes())
    hanging_copy(hour_files[1], Path("bad.nc"))
    here = run("events", "a.nc", "--jobs", 1)
    there = run("events", "bad.nc", "a.nc", "--scheduler", dask.address)
    assert "error: bad.nc: the file's HDF5 structure is damaged" in there.err
    assert (there.status, there.out) == (1, here.out)
    assert "SIM1" in there.out
