"""After any deliveries, corrections, deletions, crashes and upgrades, a site equals a fresh one."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
from helpers import T0, summary, write_nc
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    precondition,
    rule,
    run_state_machine_as_test,
)

from biscef_plots.base import safe_writing
from biscef_plots.site import remaking, store, update

CODES = st.sampled_from(["AAAA", "BBBB"])
# Quarter-hours around three midnights, of which the first is forty days before the others.
QUARTERS = st.sampled_from([-3745, -3744, 94, 95, 96, 97, 190, 191, 192, 193])
SATELLITES = st.sampled_from([(1, 2, 3), (1, 2, 3), (1, 2), (3, 4)])
PHASES = st.sampled_from([0.1, 0.3, 0.5, 0.9])
OPTIONS = [[], ["--where", "Phi60s1 < 0.8"], ["--threshold", "0.4"], ["--keep-noise"]]
NOW = ["--now", "2024-03-17T00:35"]


def write_records(path, code, phases):
    """`phases` has the sigma-phi of each record, by its minute and its satellite."""
    (minutes, svids), values = np.array(list(phases)).T, np.array(list(phases.values()))
    changes = {f"dTEC{part}": 0.01 * n for n, part in enumerate(["6045", "4530", "3015", "15tow"])}
    Path(path).parent.mkdir(exist_ok=True)
    columns = {"UNIXTime": T0 + 30 + 60 * minutes, "SVID": svids, "Phi60s1": values}
    write_nc(path, {"ReceiverCode": code}, **columns, lockts1=1000 * values, **changes)


def quarter_of(quarter, satellites, phase):
    minutes = range(15 * quarter, 15 * quarter + 15)
    return {(minute, svid): phase for minute in minutes for svid in satellites}


def results_in(folder):
    status = json.loads(Path(folder, "status.json").read_text())
    del status["daily"]  # which goes by how the data has arrived
    return [status, *(Path(folder, name).read_text() for name in ("summary.csv", "events.csv"))]


class Site(RuleBasedStateMachine):
    def __init__(self, blind, run, monkeypatch):
        super().__init__()
        self.update, self.run, self.monkeypatch = blind, run, monkeypatch
        for folder in ("in", "site", "site.state"):
            shutil.rmtree(folder, ignore_errors=True)
        self.delivered = {}  # by code, each record's latest sigma-phi
        self.options = []
        self.count = 0
        self.frozen = {}  # the rows of summary.csv whose records --keep-days has deleted

    def put(self, name, code, phases):
        self.count += 1
        write_records(f"in/{name}.nc", code, phases)
        os.utime(f"in/{name}.nc", (T0, T0 + self.count))
        self.delivered.setdefault(code, {}).update(phases)

    def update_and_compare(self, *more):
        assert self.update("in", *NOW, *self.options, *more).status == 0
        for folder in ("all", "fresh", "fresh.state"):
            shutil.rmtree(folder, ignore_errors=True)
        for code, phases in self.delivered.items():
            write_records(f"all/{code}.nc", code, phases)
        self.run("quicklook", "all", "--output-path", "fresh", "--jobs", 1, NOW, self.options)
        if not self.frozen:
            assert results_in("site") == results_in("fresh")
            return
        rows, fresh = summary(), summary("fresh")
        assert rows.keys() == fresh.keys()
        for key, row in rows.items():
            if key[0] == "2024-03-17":  # neither this day nor the day before is ever frozen
                assert row == fresh[key]
            elif (
                key in self.frozen
                and not Path("site.state/records", key[0], f"{key[1]}.nc").exists()
            ):
                assert row == self.frozen[key]

    @rule(
        code=CODES,
        quarter=QUARTERS,
        satellites=SATELLITES,
        phase=PHASES,
        name=st.sampled_from("ABC"),
    )
    def deliver(self, code, quarter, satellites, phase, name):
        """Under the usual name, under a name that is used again and again, or under a new one."""
        names = {"A": f"{code}{quarter}", "B": f"{code}_current", "C": f"x{self.count}"}
        self.put(names[name], code, quarter_of(quarter, satellites, phase))
        self.update_and_compare()

    @precondition(lambda self: self.delivered)
    @rule(data=st.data(), quarter=QUARTERS, phase=PHASES)
    def deliver_with_a_repeated_line(self, data, quarter, phase):
        code = data.draw(st.sampled_from(sorted(self.delivered)))
        key = data.draw(st.sampled_from(sorted(self.delivered[code])))
        line = {key: self.delivered[code][key]}
        self.put(f"{code}_current", code, line | quarter_of(quarter, (1, 2, 3), phase))
        self.update_and_compare()

    @rule(code=CODES, quarter=QUARTERS, phase=PHASES, writes=st.integers(0, 8))
    def kill_a_run(self, code, quarter, phase, writes):
        self.put(f"{code}{quarter}", code, quarter_of(quarter, (1, 2, 3), phase))
        rename, allowed = safe_writing._rename, iter(range(writes))

        def until_killed(temporary, path):
            if next(allowed, None) is None:
                raise KeyboardInterrupt
            rename(temporary, path)

        with self.monkeypatch.context() as patch:
            patch.setattr(safe_writing, "_rename", until_killed)
            self.update("in", *NOW, *self.options)
        self.update_and_compare()

    @precondition(lambda self: self.delivered)
    @rule()
    def delete_the_inputs(self):
        for path in Path("in").iterdir():
            path.unlink()
        self.update_and_compare()

    @precondition(lambda self: self.delivered)
    @rule(options=st.sampled_from(OPTIONS))
    def change_options(self, options):
        self.options = options
        self.update_and_compare()

    @precondition(lambda self: self.count > 5)
    @rule()
    def keep_two_days(self):
        self.update_and_compare("--keep-days", 2)
        kept = {(path.parent.name, path.stem) for path in Path("site.state/records").glob("*/*.nc")}
        self.frozen |= {key: row for key, row in summary().items() if key not in kept}

    @precondition(lambda self: self.delivered)
    @rule()
    def upgrade(self):
        self.count += 1
        self.monkeypatch.setattr(store, "__version__", f"9.{self.count}")
        for module in (remaking, update):
            self.monkeypatch.setattr(module, "EDITION", 100 + self.count)
        self.update_and_compare()


def test_a_site_equals_a_fresh_one_after_every_step(blind, run, monkeypatch):
    # Shrinking a failure would take many minutes.
    quick = settings(
        max_examples=12, stateful_step_count=14, phases=[Phase.generate], deadline=None
    )
    run_state_machine_as_test(lambda: Site(blind, run, monkeypatch), settings=quick)
