"""Sigma-phi without clock noise. Records are built from a known ionosphere and known clocks."""

import json
from pathlib import Path

import format_writers as w
import numpy as np
import pytest
from helpers import SMALL, T0, colorbar_of, table, write_nc
from numpy.testing import assert_allclose, assert_array_equal

import biscef_plots as bp
from biscef_plots.simulation.receiver import TRUE_PHASE, biscef_bytes, simulate

NAN = np.nan
GPS_L2, GPS_L5, GALILEO_E5B, BEIDOU = 154 / 120, 154 / 115, 154 / 118, 1561.098 / 1207.14


def measured(ionosphere, clock, ratio=1):
    """Sigma-phi on a frequency that is `ratio` times as low as signal 1's."""
    return np.hypot(np.multiply(ionosphere, ratio), np.divide(clock, ratio))


def epoch(clock, witnesses=3, **last):
    """Quiet GPS records that show the receiver's clock, and then the one to be tested."""
    quiet = {"SVID": 1, "Phi60s1": clock, "Phi60s2": clock / GPS_L2, "Phi60s3": NAN, "S4s1": 0.05}
    columns = {name: [value] * witnesses + [last.get(name, NAN)] for name, value in quiet.items()}
    columns["SVID"][:witnesses] = range(1, witnesses + 1)
    return table(UNIXTime=T0, **columns).select(remove_clock_noise=True)


@pytest.mark.parametrize(
    ("svid", "signal", "ratio"),
    [
        (9, 2, GPS_L2),
        (9, 3, GPS_L5),
        (40, 2, 9 / 7),
        (71, 2, GPS_L5),
        (71, 3, GALILEO_E5B),
        (141, 2, BEIDOU),
    ],
)
def test_two_frequencies_give_the_ionosphere_on_each_signal(svid, signal, ratio):
    phases = {"Phi60s1": measured(0.3, 0.4), f"Phi60s{signal}": measured(0.3, 0.4, ratio)}
    obs = epoch(0.02, SVID=svid, **phases)
    assert [obs[name][-1] for name in phases] == pytest.approx([0.3, 0.3 * ratio])
    assert_allclose(obs["Phi60s1"][:3], 0, atol=1e-7)  # which is a measurement


def test_the_files_signal_names_decide_the_frequency(tmp_path):
    phases = {"Phi60s1": [0.5], "Phi60s2": measured(0.3, 0.4, GPS_L5)}
    path = write_nc(tmp_path / "a.nc", {"SignalStatement": "Sig2 means L5 for GPS."}, **phases)
    assert bp.read(path).select(remove_clock_noise=True)["Phi60s1"] == pytest.approx([0.3])


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        ({"SVID": 9, "Phi60s1": 0.5}, 0.3),
        ({"SVID": 9, "Phi60s1": 0.35}, 0),
        ({"SVID": 9, "Phi60s1": 0.5, "Phi60s2": 0.6, "S4s1": 0.31}, 0.3),
        ({"SVID": 55, "Phi60s1": 0.9, "Phi60s2": 0.7, "S4s1": 0.31}, 0),  # the satellite's clock
        ({"SVID": 9, "Phi60s1": 0.5, "Phi60s2": 2.0}, 0.5),  # never more than was measured
        ({"SVID": 120, "Phi60s1": 0.6}, NAN),
    ],
)
def test_one_frequency_strong_s4_and_sbas(last, expected):
    assert_allclose(epoch(0.4, **last)["Phi60s1"][-1], expected, atol=1e-6)


def test_what_cannot_be_treated_is_counted_in_the_footer():
    unknown = epoch(0.4, witnesses=2, SVID=9, Phi60s1=0.5)
    assert unknown["Phi60s1"][-1] == 0.5
    ax = bp.plot_map(unknown, "Phi60s1")
    assert "noise removed" in ax.figure.get_supxlabel()
    assert "could not be removed from 1 value" in ax.figure.get_supxlabel()
    assert colorbar_of(ax).ax.get_ylabel() == "Clock-free σᵩ, signal 1 (rad)"
    wild = epoch(1.1, SVID=9, Phi60s1=1.2)
    assert np.isnan(wild["Phi60s1"]).all()
    assert (
        "4 values left out, as clock noise" in bp.plot_sky(wild, "Phi60s1").figure.get_supxlabel()
    )


@pytest.fixture(scope="module")
def noisy():
    return simulate("SIM1", (69, 19), "2024-03-15T20:00", 2, clock=0.3, with_truth=True)


@pytest.mark.parametrize("variables", [None, "Phi60s1"])
@pytest.mark.parametrize("write", [biscef_bytes, w.ismr_text, w.scintex_text])
def test_the_simulators_ionosphere_comes_back(noisy, tmp_path, write, variables):
    content = write(noisy)
    (tmp_path / "a").write_bytes(content if isinstance(content, bytes) else content.encode())
    obs = bp.read(tmp_path / "a", variables=variables)
    truth = noisy.columns[TRUE_PHASE][np.lexsort((noisy.svid, noisy.time))]
    free = obs.select(remove_clock_noise=True)["Phi60s1"]
    assert np.mean(obs["Phi60s1"] > 0.25) > 2 * np.mean(truth > 0.25)
    assert np.mean(free > 0.25) == pytest.approx(np.mean(truth > 0.25), abs=0.005)
    assert np.sqrt(np.mean((free - truth) ** 2)) < 0.025
    assert variables is None or "Phi60s2" not in obs


def test_it_acts_before_the_other_filters_and_only_once():
    columns = {"SVID": [1, 2, 3, 40], "Phi60s1": [0.4, 0.4, 0.4, 0.5], "Elevation": [9, 9, 9, 50]}
    obs = table(UNIXTime=T0, Phi60s2=[0.4 / GPS_L2] * 3 + [NAN], **columns)
    free = obs.select(
        constellations="R", min_elevation=20, where="Phi60s1 < 0.4", remove_clock_noise=True
    )
    assert free["Phi60s1"] == pytest.approx([0.3])
    assert_array_equal(free.select(remove_clock_noise=True)["Phi60s1"], free["Phi60s1"])


def test_the_way_through_pandas_keeps_the_zeros_and_the_selection():
    obs = epoch(0.4, SVID=9, Phi60s1=0.35).select(min_elevation=20, start="2024-03-15")
    back = bp.Observations.from_columns(obs.to_pandas())
    assert (back["Phi60s1"][-1], back.selection) == (0, obs.selection)


@pytest.fixture
def noisy_files(run):
    """Two hourly files: neither alone has more than 60 noisy minutes."""
    for hour in (20, 21):
        records = simulate("LOUD", (69, 19), f"2024-03-15T{hour}:00", 1, clock=0.3)
        Path(f"{hour}.nc").write_bytes(biscef_bytes(records))
    return ["20.nc", "21.nc"]


def test_other_variables_get_no_such_warning(run, noisy_files):
    assert run("figure", "boxes", noisy_files, "--variable", "S4s1", "-o", "a.png", SMALL).err == ""


def test_a_commands_footer_counts_what_it_left_out(run, figures):
    write_nc("a.nc", UNIXTime=T0, SVID=[5, 120, 121], Phi60s1=0.3)
    run("figure", "map", "a.nc", "--remove-clock-noise", "-o", "a.png", SMALL)
    footer = figures[0].get_supxlabel()
    assert ("removed from 1 value" in footer, "2 values left out" in footer) == (True, True)


def test_info_reports_a_noisy_clock(run, noisy):
    Path("a.nc").write_bytes(biscef_bytes(noisy))
    (facts,) = json.loads(run("info", "--json", "a.nc").out)
    assert [(each["kind"], each["value"]) for each in facts["findings"]] == [("noisy_clock", 120)]


@pytest.mark.parametrize("remove", [False, True])
def test_health_counts_noisy_minutes_over_files(noisy_files, remove):
    tables = (each.select(remove_clock_noise=remove) for each in bp.read_each(noisy_files))
    health = bp.statistics.health(tables)
    assert (health.noisy_minutes.tolist(), health.noisy_clock.tolist()) == ([120], [True])


def test_events_says_when_the_removal_leaves_no_sigma_phi(run):
    Path("a.nc").write_bytes(biscef_bytes(simulate("WILD", (60, 10), hours=1, clock=5)))
    result = run("events", "a.nc")
    assert "leaves no Phi60s1 at WILD" in result.out
    assert "No events" not in result.out


def test_the_overview_does_not_count_the_clocks_of_sbas():
    obs = table(SVID=[1, 2, 120, 120], Phi60s1=[0.1, 0.3, 0.9, 0.9])
    texts = [text.get_text() for ax in bp.plot_overview(obs).axes for text in ax.texts]
    assert "50.00 % above 0.25 rad, not SBAS" in texts
