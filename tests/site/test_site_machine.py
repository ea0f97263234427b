"""After any deliveries, corrections, deletions, crashes and upgrades, a site equals a fresh one."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
from helpers import T0, write_nc
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    precondition,
    rule,
    run_state_machine_as_test,
)

from biscef_plots.base import safe_writing
from biscef_plots.site import memory, receiver_job

CODES = st.sampled_from(["AAAA", "BBBB"])
# Quarter-hours around two midnights. All lie within the days whose records a site keeps.
QUARTERS = st.sampled_from([94, 95, 96, 97, 190, 191, 192, 193])
PHASES = st.sampled_from([0.1, 0.3, 0.5, 0.9])
OPTIONS = [[], ["--where", "Phi60s1 < 0.8"], ["--threshold", "0.4"], ["--keep-noise"]]
NOW = ["--now", "2024-03-17T00:35"]


def write_quarter(path, code, quarter, phase):
    minutes = np.repeat(np.arange(15 * quarter, 15 * quarter + 15), 3)
    changes = {f"dTEC{part}": 0.01 * n for n, part in enumerate(["6045", "4530", "3015", "15tow"])}
    Path(path).parent.mkdir(exist_ok=True)
    write_nc(
        path,
        {"ReceiverCode": code},
        UNIXTime=T0 + 30 + 60 * minutes,
        SVID=np.tile([1, 2, 3], 15),
        Phi60s1=phase,
        lockts1=1000 * phase,
        **changes,
    )


def results_in(folder):
    status = json.loads(Path(folder, "status.json").read_text())
    del status["daily"]  # which goes by how the data has arrived
    return [status, *(Path(folder, name).read_text() for name in ("summary.csv", "events.csv"))]


class Site(RuleBasedStateMachine):
    def __init__(self, blind, run, monkeypatch):
        super().__init__()
        self.update, self.run, self.monkeypatch = blind, run, monkeypatch
        for folder in ("in", "site"):
            shutil.rmtree(folder, ignore_errors=True)
        self.delivered = {}  # the latest sigma-phi, by code and quarter
        self.present = {}  # the code and quarter, by path
        self.options = []
        self.count = 0

    def put(self, path, code, quarter, phase):
        for other, holds in list(self.present.items()):
            if holds == (code, quarter) and other != path:
                self.remove(other)  # a correction under a new name
        write_quarter(path, code, quarter, phase)
        self.count += 1
        os.utime(path, (T0, T0 + self.count))
        self.present[path] = code, quarter
        self.delivered[code, quarter] = phase

    def remove(self, path):
        Path(path).unlink()
        del self.present[path]

    def update_and_compare(self):
        assert self.update("in", *NOW, *self.options).status == 0
        for folder in ("all", "fresh"):
            shutil.rmtree(folder, ignore_errors=True)
        for (code, quarter), phase in self.delivered.items():
            write_quarter(f"all/{code}{quarter}.nc", code, quarter, phase)
        self.run("quicklook", "all", "--output-path", "fresh", "--jobs", 1, NOW, self.options)
        assert results_in("site") == results_in("fresh")

    @rule(code=CODES, quarter=QUARTERS, phase=PHASES, name=st.sampled_from("ABC"))
    def deliver(self, code, quarter, phase, name):
        """Under the usual name, under a name that is used again and again, or under a
        new one.
        """
        names = {"A": f"{code}{quarter}", "B": f"{code}_current", "C": f"x{self.count}"}
        self.put(f"in/{names[name]}.nc", code, quarter, phase)
        self.update_and_compare()

    @rule(code=CODES, quarter=QUARTERS, phase=PHASES, writes=st.integers(0, 8))
    def kill_a_run(self, code, quarter, phase, writes):
        self.put(f"in/{code}{quarter}.nc", code, quarter, phase)
        rename, allowed = safe_writing._rename, iter(range(writes))

        def until_killed(temporary, path):
            if next(allowed, None) is None:
                raise KeyboardInterrupt
            rename(temporary, path)

        with self.monkeypatch.context() as patch:
            patch.setattr(safe_writing, "_rename", until_killed)
            self.update("in", *NOW, *self.options)
        self.update_and_compare()

    @precondition(lambda self: self.present)
    @rule(data=st.data())
    def delete(self, data):
        for path in data.draw(st.sets(st.sampled_from(sorted(self.present)), min_size=1)):
            self.remove(path)
        self.update_and_compare()

    @precondition(lambda self: self.delivered)
    @rule(options=st.sampled_from(OPTIONS))
    def change_options(self, options):
        self.options = options
        self.update_and_compare()

    @precondition(lambda self: self.delivered)
    @rule()
    def upgrade(self):
        self.count += 1
        self.monkeypatch.setattr(memory, "__version__", f"9.{self.count}")
        self.monkeypatch.setattr(receiver_job, "_EDITION", 100 + self.count)
        self.update_and_compare()


def test_a_site_equals_a_fresh_one_after_every_step(blind, run, monkeypatch):
    # Shrinking a failure would take many minutes.
    quick = settings(max_examples=8, stateful_step_count=12, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Site(blind, run, monkeypatch), settings=quick)
