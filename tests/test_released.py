"""What is released keeps working. The files in tests/released may only grow."""

import pickle

import pytest
from helpers import RELEASED
from public_surface import all_facts, pinned_facts

import biscef_plots as bp


@pytest.fixture(scope="module")
def facts():
    return all_facts()


def test_every_released_name_parameter_default_and_option_is_still_there(facts):
    assert sorted(pinned_facts() - facts) == []


def test_nothing_that_is_released_requires_more_than_it_did(facts):
    pinned = pinned_facts()
    released = {fact.partition(" can be ")[0] for fact in pinned if " can be " in fact}
    demands = [fact for fact in facts - pinned if " requires " in fact]
    assert [fact for fact in demands if fact.partition(" requires ")[0] in released] == []


def test_objects_that_the_first_release_pickled_still_work():
    stored = pickle.loads((RELEASED / "objects_1.pickle").read_bytes())
    obs = stored["observations"].select(start="2024-03-15T00:01")
    assert obs["Phi60s1"].tolist() == [0.3, 0.5]
    assert str(obs.selection) == "constellations G; from 2024-03-15 00:01; elevation ≥ 20°"
    assert obs.receivers[0] == bp.Receiver("TEST", (60.0, 10.0))
    assert "elevation ≥ 20°" in bp.plot_map(obs, "Phi60s1").figure.get_supxlabel()
    assert stored["occurrence"].to_columns()["above"].tolist() == [2]
    assert stored["exceedance"].to_columns()["above"].tolist() == [2]
    assert stored["boxes"].median[0] == pytest.approx(0.3)
    assert stored["cells"].values.tolist() == [0.5]
    assert stored["satellites"].satellites == ("G05",)
    assert stored["latitudes"].values.shape == (1, 1)
    assert stored["histogram"].counts.sum() == 3
    assert stored["tec"].at("2024-03-15T06:00", 0, 0) == 10
    assert bp.plot_tec_map(stored["tec"], "2024-03-15T06:00").images
    assert "10.5 MHz" in bp.plot_range_time(stored["radar"]).figure.get_supxlabel()
