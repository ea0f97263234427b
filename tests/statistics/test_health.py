import numpy as np
import pytest
from helpers import T0, table

import biscef_plots as bp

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
