"""What shakes a signal under a quiet sky makes no event, and no label claims too much."""

import json

import numpy as np
import pytest
from helpers import T0, storm, table, write_nc
from numpy.testing import assert_array_equal

import biscef_plots as bp

NAN = np.nan


@pytest.mark.parametrize(
    ("columns", "is_kept"),
    [
        ({"S4s1": 0.4, "SigmaCCDs1": 0.6}, False),
        ({"S4s1": 0.4, "SigmaCCDs1": 0.6, "S4s2": 0.3}, False),
        ({"S4s1": 0.4, "SigmaCCDs1": 0.6, "S4s2": 0.4}, True),
        ({"S4s1": 0.4, "SigmaCCDs1": 0.45}, True),
        ({"S4s1": 0.9, "SigmaCCDs1": 0.8}, True),
        ({"S4s1": 0.25, "SigmaCCDs1": 3.0}, True),
        ({"S4s1": 0.4, "SigmaCCDs1": 3.0, "SVID": 123}, True),
    ],
)
def test_a_strong_s4_with_a_shaken_code_is_multipath(columns, is_kept):
    assert np.isfinite(table(**columns).select(remove_noise=True)["S4s1"]).all() == is_kept


def test_sbas_keeps_only_its_s4():
    columns = {"Phi60s1": 0.54, "Phi60s2": 0.54, "ROTI": 20.0, "ROTI1Hz": 20.0, "S4s1": 0.6}
    treated = table(UNIXTime=T0, SVID=[5, 127], **columns).select(remove_noise=True)
    for name in ("Phi60s1", "Phi60s2", "ROTI", "ROTI1Hz"):
        assert_array_equal(np.isnan(treated[name]), [False, True], name)
    assert treated["S4s1"].tolist() == [0.6, 0.6]
    assert (
        "1 value of SBAS satellites left out"
        in bp.plot_timeseries(treated, "ROTI").figure.get_supxlabel()
    )
    assert not len(
        bp.statistics.events(table(**storm(range(9), SVID=[120, 121, 5] * 9, ROTI=9.0)), "ROTI")
    )


def test_multipath_is_counted_and_named_as_a_fault(run):
    scatter = np.tile([2.0, 0.1, 0.1], 8)
    write_nc(
        "a.nc", **storm(range(8), Phi60s1=0.1, S4s1=np.tile([0.6, 0.1, 0.1], 8), SigmaCCDs1=scatter)
    )
    assert "No events" in run("events", "a.nc").out
    assert "Left out 8 values of S4 as multipath" in run("events", "a.nc").out
    (facts,) = json.loads(run("info", "--json", "a.nc").out)
    assert {each["kind"]: each["value"] for each in facts["findings"]}["multipath"] == 8
    treated = bp.read("a.nc").select(remove_noise=True)
    assert "8 left out as multipath" in bp.plot_timeseries(treated, "S4s1").figure.get_supxlabel()
    assert bp.statistics.health(bp.read("a.nc")).multipath_records.tolist() == [8]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("GEOS001A.24_.ismr", ["--receiver-position", 18.5, 73.8]),
        ("GEOR001A.24_.ismr", ["--receiver-position", 52, 5, "--variable", "ROTI"]),
        ("MULT001A.24_.ismr", ["--receiver-position", 52, 5]),
    ],
)
def test_a_quiet_sky_has_no_event(run, real, name, options):
    assert "No events" in run("events", real / "cases" / name, options).out
    assert "No events" not in run("events", real / "cases" / name, options, "--keep-noise").out


def test_real_equatorial_scintillation_loses_no_s4(real):
    obs = bp.read(real / "ismr/PRU1305C.11_.ismr").select(min_elevation=20)
    is_strong = (obs["S4s1"] > 0.3) & (obs.constellation != "S")
    assert np.isfinite(obs.select(remove_noise=True)["S4s1"][is_strong]).sum() == 100


@pytest.mark.parametrize(
    ("columns", "label", "words"),
    [
        ({"S4s1": 0.6}, "S4", "noise not removed"),
        ({"S4s1": 0.6, "S4s2": 0.8}, "Denoised S4", "noise removed"),
    ],
)
def test_s4_of_one_frequency_is_not_called_denoised(columns, label, words):
    ax = bp.plot_timeseries(table(**columns).select(remove_noise=True), "S4s1")
    assert (ax.get_ylabel().split(",")[0], words in ax.figure.get_supxlabel()) == (label, True)
