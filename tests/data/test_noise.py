"""False S4, the floor of ROTI, and unheld satellites."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import T0, assert_same_table, table, write_nc
from numpy.testing import assert_allclose

import biscef_plots as bp
from biscef_plots.simulation import faults
from biscef_plots.simulation.receiver import (
    EQUATORIAL_SITE,
    TRUE_ROTI,
    TRUE_S4,
    biscef_bytes,
    simulate,
)

NAN = np.nan
FLOOR = 1.1350  # TECU/min on L1 and L2 at 36 and 33 dB-Hz, worked out from the formula


def words_on(obs, variable):
    ax = bp.plot_timeseries(obs, variable)
    return " ".join(f"{ax.get_ylabel()} {ax.figure.get_supxlabel()}".split())


def stored(records, name="a.nc"):
    Path(name).write_bytes(biscef_bytes(records))
    return name


@pytest.mark.parametrize(
    ("s4", "is_kept"),
    [
        ((0.8, 0.39, 0.9), False),
        ((0.8, 0.41, 0.0), True),
        ((0.8, NAN, 0.39), False),
        ((0.8, 0.0, NAN), False),
        ((0.8, 0.0, 0.9), True),
        ((0.8, NAN, NAN), True),
        ((0.3, 0.0, 0.0), True),
    ],
)
def test_s4_is_false_where_the_lower_frequency_has_under_half(s4, is_kept):
    obs = table(S4s1=[s4[0]], S4s2=s4[1], S4s3=s4[2]).select(remove_noise=True)
    assert_allclose([obs[f"S4s{n}"][0] for n in "123"], [s4[0] if is_kept else NAN, *s4[1:]])


def test_a_higher_frequency_contradicts_nothing():
    navic = table(SVID=191, S4s1=[0.8], S4s2=0.2)
    assert navic.select(remove_noise=True)["S4s1"].tolist() == [0.8]


@pytest.mark.parametrize(("false", "last"), [(2, 0.6), (3, NAN)])
def test_a_burst_takes_the_values_with_one_frequency_along(false, last):
    second = [0.1] * false + [0.7] * (4 - false) + [NAN]
    obs = table(UNIXTime=T0, SVID=range(1, 6), S4s1=0.6, S4s2=second).select(remove_noise=True)
    assert_allclose(obs["S4s1"][-2:], [0.6, last])
    words = words_on(obs, "S4s1")
    assert words.startswith("Denoised S4")
    assert f"{4 if false == 3 else 2} left out as false S4" in words
    assert ("to confirm 1 value of S4 above 0.3" in words) == (false == 2)


def test_roti_loses_its_floor_and_what_cannot_be_treated_is_counted():
    roti = [np.hypot(3, FLOOR), 0.9 * FLOOR, 5.0]
    obs = table(ROTI1Hz=roti, AvgCN0s1=36.0, AvgCN0s2=[33, 33, NAN]).select(remove_noise=True)
    assert_allclose(obs["ROTI1Hz"], [3, 0, 5], atol=1e-3)
    assert "thermal noise could not be removed from 1 value" in words_on(obs, "ROTI1Hz")


def test_a_receiver_that_the_model_does_not_fit_stays_as_measured():
    roti = [0.5 * FLOOR, 2, 2, 2]
    obs = table(ROTI1Hz=roti, AvgCN0s1=36.0, AvgCN0s2=33.0).select(remove_noise=True)
    assert_allclose(obs["ROTI1Hz"], roti)
    assert "thermal noise could not be removed from 4 values" in words_on(obs, "ROTI1Hz")


@pytest.mark.parametrize(
    ("minutes", "period", "is_unheld"), [(60, 3, True), (60, 5, False), (59, 3, False)]
)
def test_an_unheld_satellite_has_no_losses_of_lock(minutes, period, is_unheld):
    obs = table(lockts1=60 * (np.arange(minutes) % period)).select(remove_noise=True)
    assert np.isnan(obs["LockLoss1"]).all() == is_unheld
    assert ("too short to judge" in words_on(obs, "LockLoss1")) == (minutes == 59)


def test_it_includes_the_clocks_and_is_said_once(tmp_path):
    records = faults.with_unheld(simulate("SIM4", (62, 10), hours=6), "G01")
    obs = bp.read(stored(faults.with_false_s4(records, "E01"), tmp_path / "a.nc"))
    treated = obs.select(remove_noise=True)
    assert (str(treated.selection), treated.selection.remove_clock_noise) == ("noise removed", True)
    assert_same_table(treated, obs.select(remove_clock_noise=True), ["Phi60s1"])
    assert_same_table(treated, obs.select(remove_clock_noise=True).select(remove_noise=True))
    again = bp.read(bp.write_biscef(treated, tmp_path / "out")).select(remove_noise=True)
    assert_same_table(again, treated, ["S4s1", "ROTI1Hz", "LockLoss1"])
    back = bp.Observations.from_columns(treated.to_pandas())
    assert_same_table(back, treated, ["S4s1", "ROTI1Hz", "LockLoss1"])


@pytest.fixture(scope="module")
def faulty():
    records = simulate("EQTR", EQUATORIAL_SITE, with_truth=True)
    records = faults.with_interference(records, "2024-03-15T15:20", 6)
    return faults.with_unheld(faults.with_false_s4(records, "E10"), "G04")


@pytest.mark.parametrize("variables", [None, ["S4s1", "ROTI1Hz", TRUE_S4, TRUE_ROTI]])
def test_the_simulators_truth_comes_back(faulty, tmp_path, variables):
    obs = bp.read(stored(faulty, tmp_path / "a.nc"), variables=variables)
    treated = obs.select(remove_noise=True)
    is_real = (obs[TRUE_S4] > 0.5) & (obs.satellite != "E10")
    assert is_real.sum() > 100
    assert np.isfinite(treated["S4s1"][is_real]).all()
    assert np.sum((obs["S4s1"] > 0.5) & (obs[TRUE_S4] < 0.2)) > 300
    assert np.sum((treated["S4s1"] > 0.5) & (obs[TRUE_S4] < 0.2)) == 0
    low = obs["Elevation"] < 10
    assert np.mean(obs["ROTI1Hz"][low]) > 2 * np.mean(obs[TRUE_ROTI][low])
    assert np.mean(treated["ROTI1Hz"][low]) == pytest.approx(np.mean(obs[TRUE_ROTI][low]), abs=0.06)


def test_events_finds_the_bubbles_and_no_fault(run, faulty):
    found = json.loads(run("events", stored(faulty), "--json", "--variable", "S4s1").out)
    assert found
    assert all("T00:30" < each["start"][10:] < each["end"][10:] < "T05:30" for each in found)
    kept = json.loads(run("events", "a.nc", "--json", "--variable", "S4s1", "--keep-noise").out)
    assert max(each["end"] for each in kept) > "2024-03-15T15:25"


def test_health_and_info_name_each_fault(run, faulty):
    stored(faults.with_weak_band(faulty))
    obs = bp.read("a.nc")
    quarters = (
        obs.take(obs.time.astype(int) // 900_000 == n)
        for n in np.unique(obs.time.astype(int) // 900_000)
    )
    for given in (obs, quarters):
        row = {name: values[0] for name, values in bp.statistics.health(given).to_columns().items()}
        assert (row["interference_minutes"], row["interference_times"]) == (6, "15:20 to 15:25")
        assert (row["unheld_satellites"], row["weak_signals"]) == (
            "G04",
            "GPS L2C, GLONASS L2C, Galileo E5a",
        )
    text = run("info", "a.nc").out
    assert all(part in text for part in ("15:20 to 15:25", "cannot hold G04", "GPS L2C is 1"))


def test_the_semicodeless_signal_of_gps_is_not_weak(tmp_path):
    strengths = {"AvgCN0s1": np.full(20, 45.0), "AvgCN0s2": 30.0}
    path = write_nc(tmp_path / "a", {"SignalStatement": "Sig2 means L2P(Y) for GPS."}, **strengths)
    assert bp.statistics.health(bp.read(path)).weak_signals.tolist() == [""]


def test_fading_follows_s4_and_its_treatment(run, figures):
    write_nc("a.nc", S4s1=[0, 0.5, 1.3, 0.8], S4s2=[0, 0.6, 1.2, 0.1])
    obs = bp.read("a.nc", variables="Fading1")
    assert_allclose(obs["Fading1"], [0, 11.4825, 27.5, 20.7600], atol=1e-3)
    run("figure", "timeseries", "a.nc", "--variable", "Fading1", "--remove-noise", "-o", "a.png")
    assert figures[0].axes[0].get_ylabel() == "Denoised fading, signal 1 (dB)"
    assert "1 left out as false S4" in figures[0].get_supxlabel()
