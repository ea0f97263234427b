"""Choosing records, projecting them, and the variables that are derived or assigned."""

from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, T0, table, write_nc
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import biscef_plots as bp

NAN = np.nan


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("Phi60s1 > 0.3", [3]),
        ("phi60s1>=0.3", [2, 3]),
        ("Phi60s1 != 0.3", [1, 3]),
        (["Phi60s1 ≤ 3e-1", "SVID = 2"], [2]),
        ([], [1, 2, 3, 4]),
    ],
)
def test_where(where, kept):
    obs = table(SVID=[1, 2, 3, 4], Phi60s1=np.float32([0.1, 0.3, 0.5, NAN]))
    assert obs.select(where=where).svid.tolist() == kept


@pytest.mark.parametrize("text", ["MLT", "1 < MLT < 3", "MLT > nan", "MLT > S4s1", "MLT > exit()"])
def test_where_takes_nothing_but_a_comparison(text):
    with pytest.raises(ValueError, match="is not a comparison"):
        table().select(where=text)


@pytest.fixture
def two_files(run):
    write_nc(
        "a.nc", {"ReceiverCode": "AAAA"}, SVID=[1, 2, 3], Phi60s1=[0.1, 0.2, 0.3], Own=[1, 2, 3]
    )
    write_nc("b.nc", {"ReceiverCode": "BBBB"}, SVID=[1, 2, 3], Phi60s1=[0.4, 0.5, 0.6])
    return ["a.nc", "b.nc"]


@pytest.mark.parametrize(
    ("option", "values", "stated"),
    [
        ("--only-receivers=bbbb", [0.4, 0.5, 0.6], "receivers bbbb"),
        ("--exclude-receivers=BBBB", [0.1, 0.2, 0.3], "without BBBB"),
        ("--exclude-satellites=G1,G03", [0.2, 0.5], "without G01, G03"),
        ("--where=Phi60s1>0.45", [0.5, 0.6], "Phi60s1 > 0.45"),
    ],
)
def test_each_option_is_stated_in_the_footer_and_the_metadata(
    run, two_files, request, option, values, stated
):
    assert run("figure", "timeseries", two_files, option, "-o", "a.png", SMALL).err == ""
    assert stated in Image.open("a.png").text["Description"]
    figures = request.getfixturevalue("figures")
    run("figure", "timeseries", two_files, option, "-o", "a.png", SMALL)
    assert sorted(figures[0].axes[0].collections[0].get_offsets()[:, 1]) == values
    assert stated in figures[0].get_supxlabel()


@pytest.mark.parametrize(
    ("option", "status", "said"),
    [
        ("--only-receivers=AAAA,AAA", 0, "no receiver AAA; the input has AAAA, BBBB"),
        ("--only-receivers=CCCC", 0, "no receiver CCCC; the input has AAAA, BBBB"),
        ("--exclude-receivers=BBB", 0, "no receiver BBB; the input has AAAA, BBBB"),
        ("--exclude-satellites=E01", 0, "no satellite E01; the input has G01 G02 G03"),
        ("--where=Own>1", 0, "--where leaves out 1 file(s) without Own, such as b.nc"),
        ("--where=Phi60s1>1", 0, "--where leaves no measurement; Phi60s1 runs from 0.1 to 0.3"),
        ("--where=Kp>4", 2, "has no Kp"),
    ],
)
@pytest.mark.parametrize("command", ["figure occurrence -o a.png", "map"])
def test_what_is_named_in_vain_gets_a_message(run, two_files, command, option, status, said):
    result = run(*command.split(), two_files, option, SMALL)
    assert (result.status, result.err.count(said)) == (status, 1)


def test_files_one_by_one_are_not_each_blamed_for_lacking_a_receiver(two_files):
    tables = bp.read_each(two_files)
    assert [len(each.select(exclude_receivers="AAAA")) for each in tables] == [0, 3]


@pytest.mark.parametrize("variables", [None, ["Phi60s1", "S4s1"]])
def test_projection_to_the_vertical(tmp_path, variables):
    # At 30 degrees and 350 km, the sine at the shell is 0.82093, and so F is 1.75121.
    columns = {"Elevation": [30, 30, 30, 90], "ps1": [-3, 3, NAN, 3], "ROTI1Hz": 2.0}
    path = write_nc(tmp_path / "a.nc", Phi60s1=0.5, S4s1=0.5, **columns)
    obs = bp.read(path, variables=variables).select(vertical=True).select(vertical=True)
    assert_allclose(obs["Phi60s1"], [0.5 / 1.75121**0.5] * 3 + [0.5], rtol=1e-5)
    assert_allclose(obs["S4s1"], [0.5 / 1.75121] * 2 + [0.5 / 1.75121**0.9, 0.5], rtol=1e-5)
    ax = bp.plot_timeseries(obs, "S4s1")
    assert ax.get_ylabel() == "Vertical S4, signal 1"
    assert "projected to the vertical" in ax.figure.get_supxlabel()


def test_local_time_and_the_sun_at_the_pierce_point():
    time = np.array(["2024-06-20T12:00", "2024-06-20T21:00"], "M8[s]")
    obs = table(UNIXTime=time, Latitude=[60, 90], Longitude=[0.4, 120])  # the Sun is 0.4° late
    assert_allclose(obs["LocalTime"], [12 + 0.4 / 15, 5])
    assert_allclose(obs["solarzenith"], [60 - 23.44, 90 - 23.44], atol=0.02)
    assert "LocalTime" in obs
    assert "LocalTime" not in obs.variables


def test_magnetic_variables():
    pytest.importorskip("aacgmv2")
    time = np.array(["2023-01-14T21:00"], "M8[s]")
    obs = table(UNIXTime=time, Latitude=69.54, Longitude=18.939)
    assert (obs["MLAT"][0], obs["MLT"][0]) == pytest.approx((67.48, 22.47), abs=0.006)


def test_a_loss_of_lock_needs_the_record_one_epoch_earlier_even_if_that_is_filtered_out():
    minutes = np.array([0, 1, 2, 3, 9, 0, 1])
    columns = {"SVID": [1] * 5 + [2] * 2, "Elevation": [9, 9, 30, 30, 30, 30, 30]}
    obs = table(UNIXTime=T0 + 60 * minutes, lockts1=[500, 560, 20, 80, 10, 5, 65], **columns)
    assert obs["LockLoss1"].tolist() == [0, 0, 1, 0, 0, 0, 0]
    assert obs.select(min_elevation=20, min_lock_time=60)["LockLoss1"].tolist() == [1, 0, 0, 0, 0]
    assert "LockLoss2" not in obs


@pytest.mark.parametrize(
    ("options", "values"),
    [
        (["--variable", "LockLoss1", "--elevationCutoff", 20], [1, 0]),
        (["--variable", "localtime", "--where", "LockLoss1 == 1"], [10 / 15 + 1.5 / 60]),
    ],
)
def test_derived_variables_in_commands(run, figures, options, values):
    write_nc("a.nc", Azimuth=0.0, Elevation=[9, 30, 30], lockts1=[500, 20, 80])
    assert run("figure", "timeseries", "a.nc", options, "-o", "a.png", SMALL).err == ""
    assert_allclose(figures[0].axes[0].collections[0].get_offsets()[:, 1], values, rtol=1e-6)


def test_assign_keeps_the_selection_and_copies_the_values():
    values = np.array([1, 5, NAN])
    obs = table(Phi60s1=[0.1, 0.2, 0.3]).select(min_elevation=20).assign(Kp=values, Flag=True)
    values[1] = 0
    assert_array_equal(obs["Flag"], [1, 1, 1])
    footer = bp.plot_timeseries(obs.select(where="Kp >= 4"), "Phi60s1").figure.get_supxlabel()
    assert footer == "as measured  ·  elevation ≥ 20°  ·  Kp ≥ 4  ·  1 record"
    assert obs.to_pandas()["constellation"].tolist() == ["G"] * 3


@pytest.mark.parametrize("variables", [{"Kp": [1, 2]}, {"Kp": "high"}, {"SVID": 3}])
def test_assign_refuses_what_is_no_column(variables):
    with pytest.raises(ValueError, match=r"Kp|SVID"):
        table().assign(**variables)


def test_ismr_gets_roti_from_its_four_changes_a_minute(run):
    # Changes of 0.5, 0, 0.5 and 0 TECU in 15 s are rates of 2 and 0 TECU/min: a deviation of 1.
    minutes = [0, 1, 2, 3, 4, 5, 7, 8, 9, 10, 11]
    rows = (
        f"2305,{432060 + 60 * n},5,0,140,30{',0.1' * 10},9,0.5,9,0,9,0.5,9,0\n" for n in minutes
    )
    Path("SITE.ismr").write_text("".join(rows))
    assert_allclose(bp.read("SITE.ismr")["ROTI"], [NAN] * 4 + [1, 1] + [NAN] * 4 + [1])
    result = run("MakeMapPlots", "--ROTI", "SITE.ismr", "--receiver-position", 9, 9, SMALL)
    assert result.names[0] == "Plot_Map_ROTI_20240315_0000.png"


def test_where_takes_alternatives_within_each_condition(tmp_path):
    obs = table(SVID=[1, 2, 3, 4], Own=[23, 1, 12, np.nan], Phi60s1=[0.1, 0.5, 0.5, 0.5])
    either = obs.select(where="Own>22 OR Own < 2")
    assert (either.svid.tolist(), str(either.selection)) == ([1, 2], "Own > 22 or Own < 2")
    both = obs.select(where=["Own > 22 or Own < 2", "Phi60s1 > 0.2"])
    assert (both.svid.tolist(), str(both.selection)) == (
        [2],
        "(Own > 22 or Own < 2), Phi60s1 > 0.2",
    )
    with pytest.warns(bp.DataWarning, match="lacks the attributes"):
        written = bp.write_biscef(both, tmp_path)
    assert bp.read(written).selection == both.selection
    assert obs.select(where="Own > 22 or Phi60s1 > 0.2").svid.tolist() == [1, 2, 3, 4]
    for text in ("Own > 1 or", "Own > 1 or print(1)", "Own > 1 and Own < 2"):
        with pytest.raises(ValueError, match="is not a comparison"):
            obs.select(where=text)
