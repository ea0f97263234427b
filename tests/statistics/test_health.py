from pathlib import Path

import numpy as np
import pytest
from helpers import T0, table, write_nc

import biscef_plots as bp
from biscef_plots.simulation.receiver import biscef_bytes, simulate

NAN = np.nan


def test_completeness_is_that_of_each_index_and_gaps_are_those_of_all():
    minutes = np.array([*range(600), *range(660, 1440), 1440 + 720])
    phase = np.where(minutes < 144, NAN, 0.1)
    lock = np.where(minutes < 300, 60 * minutes, 60 * (minutes - 300))
    obs = table(UNIXTime=T0 + 30 + 60 * minutes, Phi60s1=phase, S4s1=0.1, lockts1=lock)
    columns = bp.statistics.health(obs).to_columns()
    assert columns["day"].astype(str).tolist() == ["2024-03-15", "2024-03-16"]
    assert columns["completeness_S4s1"] == pytest.approx([100 * 1380 / 1440, 100 / 1440])
    assert columns["completeness_Phi60s1"][0] == pytest.approx(100 * (1380 - 144) / 1440)
    assert (columns["gaps"].tolist(), columns["gap_minutes"].tolist()) == ([1, 2], [60, 1439])
    assert (columns["lock_losses"][0], columns["noisy_minutes"][0]) == (1, 0)


def test_a_selected_period_and_a_day_that_spills_are_complete():
    obs = table(UNIXTime=T0 + 69 + 60 * np.arange(1440), Phi60s1=0.1)
    for part in (obs, obs.select(start="2024-03-15T06:00", end="2024-03-15T07:00")):
        health = bp.statistics.health(part)
        assert (health.completeness["Phi60s1"].tolist(), health.gaps.tolist()) == ([100], [0])
        assert np.isnan(health.lock_losses).all()


def test_a_loss_of_lock_between_two_files_counts_once(tmp_path):
    for name, first in (("a.nc", 0), ("b.nc", 3)):
        write_nc(
            tmp_path / name, UNIXTime=T0 + 60 * np.arange(first, first + 3), lockts1=[5, 65, 125]
        )
    files = sorted(tmp_path.iterdir())
    for given in (bp.read(files), bp.read_each(files), map(bp.read, reversed(files))):
        assert bp.statistics.health(given).lock_losses.tolist() == [1]


@pytest.mark.parametrize(
    ("minutes", "clock", "is_noisy"), [(60, 0.3, True), (60, 0.01, False), (3, 0.3, False)]
)
def test_a_short_file_is_judged_by_its_share_of_noisy_minutes(run, minutes, clock, is_noisy):
    records = simulate("KNMI", (52, 5), hours=minutes / 60, clock=clock)
    Path("a.nc").write_bytes(biscef_bytes(records))
    assert bp.statistics.health(bp.read("a.nc")).noisy_clock.tolist() == [is_noisy]
    assert ("clock is noisy" in run("info", "a.nc").out) == is_noisy
    assert bool(bp.plot_boxes(bp.read("a.nc")).lines) == is_noisy


def test_a_receiver_that_changes_its_interval_is_complete_in_any_order_of_tables():
    morning = table(UNIXTime=T0 + np.arange(0, 43_200, 30), Phi60s1=0.1)
    evening = table(UNIXTime=T0 + np.arange(43_200, 86_400 - 3600, 60), Phi60s1=0.1)
    for tables in ([morning, evening], [evening, morning]):
        health = bp.statistics.health(tables)
        assert health.completeness["Phi60s1"] == pytest.approx([100 * 23 / 24])
        assert (health.gaps.tolist(), health.gap_minutes.tolist()) == ([1], [60])
