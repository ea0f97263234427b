"""What we write reads back the same, here and elsewhere."""

import json
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
from format_writers import ismr_text
from helpers import DAY, RELEASED, T0, assert_same_table, table, write_nc
from rinex_writers import navigation_text, rinex_text

import biscef_plots as bp
from biscef_plots.simulation.receiver import biscef_bytes, simulate

WHO = {"country": "nor", "agency": "An agency", "contact": "data@example.org"}
RECEIVER = {
    "ReceiverType": "A receiver",
    "ReceiverSamplingRate": 50,
    "PhaseHighPassFilterFreqCutoff": 0.1,
    "PhaseHighPassFilterType": "Butterworth",
}
OPTIONS = [word for name, value in WHO.items() for word in (f"--{name}", value)]


def write(obs, folder, **options):
    return bp.write_biscef(obs, folder, **WHO, attributes=RECEIVER, **options)


def test_values_that_other_files_use_for_missing_survive(tmp_path):
    obs = table(Phi60s1=[0.1, np.nan, 0.3], lockts1=[60, np.nan, 180], S4s1=[0, 0.2, np.nan])
    obs = obs.assign(TECtow=[-3.0, 5.0, np.nan], AvgCN0s1=np.nan, Mine=[0, -1, 2.5])
    (path,) = write(obs, tmp_path)
    assert path.name == "NORTEST20240315.nc"
    assert_same_table(bp.read(path), obs)
    with h5py.File(path) as file:
        assert (file["UNIXTime"].dtype, file["Phi60s1"].compression) == (np.int64, "gzip")
        assert file.attrs["Country"] == "NOR"
    with xarray.open_dataset(path) as dataset:
        assert dataset["UNIXTime"].values.tolist() == [T0 + 30, T0 + 90, T0 + 150]
        assert dataset["Phi60s1"].attrs["Unit"] == "radians"
        assert np.isnan(dataset["lockts1"][1])


def test_a_file_for_each_receiver_and_day(tmp_path):
    for code in ("AAAA", "BBBB"):
        write_nc(tmp_path / code, {"ReceiverCode": code}, UNIXTime=T0 + np.array([600, DAY + 600]))
    paths = write(bp.read(tmp_path), tmp_path / "out")
    assert [path.stem[3:] for path in paths] == [
        f"{code}202403{day}" for code in ("AAAA", "BBBB") for day in (15, 16)
    ]


def test_the_converters_faults_are_gone(run):
    seconds = 5 * DAY + 60.0 * np.arange(1, 4)  # of GPS week 2305, which is 18 s ahead of UTC
    gps = {"GPSWeek": 2305, "TOW": seconds, "UNIXTime": T0 + seconds - 5 * DAY + 9}
    write_nc("a.nc", RECEIVER, **gps, S4s1=0.5, S4cors1=0.3, AvgCN0s1=40.0)
    run("convert", "a.nc", "--output-path", "out", OPTIONS)
    with xarray.open_dataset("out/NORTEST20240315.nc") as dataset:
        assert dataset["UNIXTime"][0] == T0 + 42
        assert dataset["S4s1"].values == pytest.approx([0.4] * 3)
        assert dataset["S4uncors1"].values == pytest.approx([0.5] * 3)
    assert json.loads(run("info", "--json", "out").out)[0]["findings"] == []


def test_a_doubt_about_s4_is_not_laundered(run):
    write_nc("a.nc", RECEIVER, S4s1=0.5, S4cors1=0.3, AvgCN0s1=40.0)
    run("convert", "a.nc", "--output-path", "doubt", OPTIONS)
    assert "may hold total S4" in run("info", "doubt").out
    run("convert", "a.nc", "--output-path", "sure", "--s4", "corrected", OPTIONS)
    assert "may hold total S4" not in run("info", "sure").out


def test_rinex_in_pieces_becomes_one_sound_file(run):
    Path("in").mkdir()
    Path("in/orbits").write_text(navigation_text())
    Path("in/b").write_text(rinex_text(seconds=range(0, 900, 30)))
    Path("in/a").write_text(rinex_text(seconds=range(900, 1800, 30)))
    result = run("convert", "in", "--output-path", "out", OPTIONS)
    assert (result.err, [path.name for path in Path("out").iterdir()]) == (
        "",
        ["NORSITE20240315.nc"],
    )
    assert_same_table(bp.read("out"), bp.read("in"))
    with h5py.File("out/NORSITE20240315.nc") as file:
        assert file.attrs["SignalStatement"].startswith("Sig1 means L1CA for GPS")
    assert json.loads(run("info", "--json", "out").out)[0]["findings"] == []


def test_missing_attributes_are_named_and_a_list_supplies_them(run):
    Path("SIM1.ismr").write_text(ismr_text(simulate("SIM1", (69, 19), hours=0.1)))
    result = run("convert", "SIM1.ismr", "--output-path", "bare")
    assert "SIM1 lacks the attributes Country, Agency, Contact, ReceiverType" in result.err
    with h5py.File("bare/XXXSIM120240315.nc") as file:
        assert not {"Country", "Agency", "Contact"} & file.attrs.keys()
    Path("list.csv").write_text(
        f"CountryCode,RecCode,ReceiverLatitude,ReceiverLongitude,Agency,Contact,{','.join(RECEIVER)}\n"
        "NOR,SIM1,69,19,An agency,data@example.org,A receiver,50,0.1,Butterworth\n"
    )
    result = run("convert", "SIM1.ismr", "--output-path", "full", "--receivers", "list.csv")
    assert (result.err, result.names) == ("", ["NORSIM120240315.nc"])
    assert bp.read("full").receivers[0].agency == "An agency"


def test_nothing_is_replaced_unless_asked_and_never_an_input(run):
    write_nc("a.nc", RECEIVER, Phi60s1=0.1)
    (path,) = run("convert", "a.nc", "--output-path", "out", OPTIONS).saved
    first = path.read_bytes()
    write_nc("a.nc", RECEIVER, Phi60s1=0.2)
    assert run("convert", "a.nc", "--output-path", "out", OPTIONS).status == 1
    assert run("convert", "out", "--output-path", "out", "--overwrite").status == 1
    with pytest.raises(FileExistsError):
        write(bp.read("a.nc"), "out")
    with pytest.raises(ValueError, match="is an input"):
        write(bp.read(path), "out", overwrite=True)
    assert path.read_bytes() == first
    run("convert", "a.nc", "--output-path", "out", "--overwrite", OPTIONS)
    assert bp.read(path)["Phi60s1"].tolist() == [0.2]


@pytest.mark.parametrize(
    "options", ["--country Norway", "--attribute Colour=red", "--attribute ReceiverSamplingRate=x"]
)
def test_senseless_attributes_are_refused(run, options):
    assert run("convert", write_nc("a.nc"), "--output-path", "out", options.split()).status == 2


def test_a_selection_is_on_record(tmp_path):
    (path,) = write(table(Phi60s1=0.1).select(min_elevation=20, vertical=True), tmp_path)
    with xarray.open_dataset(path) as dataset:
        assert "vertical" in dataset.attrs["Selection"]


def test_attributes_have_the_types_that_the_original_scripts_count_on(run):
    xyz = [3_172_870.0, 604_208.0, 5_481_574.0]
    write_nc("a.nc", {**RECEIVER, "ReceiverIdNum": 7, "ReceiverCoord": xyz}, Phi60s1=0.1)
    (path,) = run("convert", "a.nc", "--output-path", "out", OPTIONS).saved
    with h5py.File(path) as file:  # they join these to strings
        assert file.attrs["ReceiverCode"] + " " + file["Phi60s1"].attrs["Unit"] == "TEST radians"
        assert (file.attrs["ReceiverIdNum"].dtype.kind, file.attrs["ReceiverIdNum"]) == ("i", 7)
        assert file.attrs["ReceiverCoord"].tolist() == xyz
    with netCDF4.Dataset(path) as file:
        assert (file["Phi60s1"].dimensions, file.Country) == (("UNIXTime",), "NOR")


def test_an_unknown_position_is_nan_and_the_advice_for_it_works(run):
    write_nc("a.nc", {**RECEIVER, "ReceiverLatitude": None, "ReceiverLongitude": None}, S4s1=0.1)
    result = run("convert", "a.nc", "--output-path", "lost", OPTIONS)
    assert "has no position; give it with --receiver-position LAT LON" in result.err
    with h5py.File(result.saved[0]) as file:
        assert np.isnan([file.attrs["ReceiverLatitude"], file.attrs["ReceiverLongitude"]]).all()
    run("convert", "a.nc", "--output-path", "found", "--receiver-position", 60, 10, OPTIONS)
    assert bp.read("found").receivers[0].position == (60, 10)


def test_no_record_breaks_the_stated_cutoff(run):
    write_nc("a.nc", {**RECEIVER, "ElevationCutoff": 10.0}, Elevation=[3.5, 20, 30], S4s1=0.1)
    result = run("convert", "a.nc", "--output-path", "out", OPTIONS)
    assert result.told("below_stated_cutoff", cutoff="10.0")
    with h5py.File(result.saved[0]) as file:
        assert file.attrs["ElevationCutoff"] == 3


def test_a_treatment_is_restored_and_not_done_twice(tmp_path):
    (tmp_path / "a.nc").write_bytes(biscef_bytes(simulate("SIM4", (62, 10), hours=2)))
    measured = bp.read(tmp_path / "a.nc")
    treatment = {"remove_clock_noise": True, "vertical": True, "min_elevation": 20}
    again = treated = measured.select(**treatment)
    for folder in ("once", "twice"):
        again = bp.read(write(again, tmp_path / folder))
        assert again.selection == treated.selection
        assert_same_table(again.select(**treatment), treated, ["Phi60s1", "S4s1"])
        assert bp.statistics.health(again).noisy_minutes.tolist() == [120]
    assert "lock-free" in bp.plot_timeseries(again, "Phi60s1").get_ylabel()


def test_the_treatment_of_the_second_releases_file_is_restored():
    obs = bp.read(RELEASED / "converted_2/treated.nc")
    assert (obs.selection.vertical, obs.selection.remove_clock_noise) == (True, True)
    assert obs.selection.min_elevation == 20
    assert_same_table(obs.select(vertical=True), obs)


def test_treated_and_measured_files_never_share_a_label(run):
    write(table(code="AAAA", Phi60s1=0.4, Elevation=30.0).select(vertical=True), "in")
    write(table(code="BBBB", Phi60s1=0.4, Elevation=30.0), "in")
    with pytest.warns(bp.DataWarning, match="BBBB.* is treated alike"):
        assert np.ptp(bp.read("in")["Phi60s1"]) < 1e-6
    result = run("figure", "exceedance", "in", "--keep-noise", "-o", "a.png")
    assert (result.status, "treat both alike, as --vertical" in result.err) == (1, True)


def test_a_vertical_file_of_the_second_release_still_shows_its_clock(run):
    Path("a.nc").write_bytes(biscef_bytes(simulate("SIM4", (62, 10), hours=2)))
    (path,) = write(bp.read("a.nc").select(vertical=True), "out")
    with h5py.File(path, "a") as file:
        del file["ReceiverClockNoise"]  # which that release did not write
    assert bp.statistics.health(bp.read(path)).noisy_minutes.tolist() == [120]
    assert "its values are vertical, so their noise can no longer" in run("events", path).err


def test_a_selection_is_read_from_its_data_and_not_from_its_words(tmp_path):
    obs = table(Phi60s1=0.3).select(min_elevation=20.123456789, where="Azimuth != 3", vertical=True)
    with pytest.warns(bp.DataWarning, match="lacks the attributes"):
        (path,) = bp.write_biscef(obs, tmp_path)
    with h5py.File(path, "a") as file:
        assert json.loads(file.attrs["SelectionJSON"])["min_elevation"] == 20.123456789
        file.attrs["Selection"] = "in other words"
    assert bp.read(path).selection == obs.selection


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "SelectionJSON is damaged"),
        ("[1]", "SelectionJSON is damaged"),
        ('{"min_elevation": "high"}', "stored selection is damaged"),
        ('{"satellites": 5}', "stored selection is damaged"),
        ('{"smooth": true}', "unknown filter 'smooth'; look for a newer"),
    ],
)
def test_a_selection_that_cannot_be_understood_is_refused(tmp_path, text, cause):
    attributes = {"CreatedBy": "biscef-plots 9", "SelectionJSON": text}
    with pytest.raises(bp.DataError, match=f"a.nc: .*{cause}"):
        bp.read(write_nc(tmp_path / "a.nc", attributes, Phi60s1=0.3))
