"""Reading BiScEF, with the quirks that real producers have."""

import numpy as np
import pytest
from helpers import T0, assert_same_table, at, newest_first, warned, write_nc
from numpy.testing import assert_allclose, assert_array_equal

import biscef_plots as bp

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    return lambda *args, **columns: bp.read(write_nc(tmp_path / "file.nc", *args, **columns))


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("Phi60s1 Phi01s3 AvgCN0s2 Ts1 TECtow TEC45 ROTI1Hz", [NAN, NAN, NAN, 2]),
        ("ps1 plows1 TECtow_uncal", [-3, -1, NAN, 2]),
        ("dTEC15tow AvgCCDs1 SomethingElse", [-3, -1, 0, 2]),
        ("S4s1 S4cors1 lockts1 SigmaCCDs1", [NAN, NAN, 0, 2]),
    ],
)
def test_what_counts_as_missing(read, names, expected):
    for name in names.split():
        obs = read(**{name: [-3.0, -1, 0, 2, NAN, np.inf, -np.inf]})
        assert_array_equal(obs[name], [*expected, NAN, NAN, NAN], name)


def test_zero_s4_is_a_measurement_only_on_a_tracked_signal(read):
    obs = read(S4s1=[0, 0, 0, 0.2], AvgCN0s1=[40, 0, NAN, 0], S4s2=0.0)
    assert_array_equal(obs["S4s1"], [0, NAN, NAN, 0.2])
    assert_array_equal(obs["S4s2"], 0)


def test_corrected_s4_is_derived_only_where_it_is_not_stored(read):
    obs = read(
        S4uncors1=[0.5, 0.1, -1], S4cors1=[0.3, 0.2, 0.1], S4s2=0.7, S4uncors2=0.5, S4cors2=0.3
    )
    assert_allclose(obs["S4s1"], [0.4, 0, NAN])
    assert_array_equal(obs["S4s2"], 0.7)


def test_an_impossible_angle_takes_its_pierce_point_along(read):
    obs = read(
        {"ReceiverLongitude": -10.0},
        Azimuth=[360, 906, 10, NAN],
        Elevation=[90, 20, 273, 20],
        Latitude=61.0,
        Longitude=350.0,
    )
    assert_array_equal(obs["Azimuth"], [360, NAN, 10, NAN])
    assert_array_equal(obs["Elevation"], [90, 20, NAN, 20])
    assert_array_equal(obs["Longitude"], [-10, NAN, NAN, NAN])


@pytest.mark.parametrize(("stored", "latitude"), [(None, 55.178), (300_000.0, 55.799)])
def test_absent_pierce_points_lie_on_the_files_shell(read, stored, latitude):
    obs = read({"SLMHeight": stored}, Azimuth=180.0, Elevation=30.0)
    assert_allclose(obs["Latitude"], latitude, atol=2e-3)


def test_position_and_height_override_stored_pierce_points(tmp_path):
    path = write_nc(tmp_path / "a.nc", Azimuth=180.0, Elevation=30.0, Latitude=55.0, Longitude=10.0)
    assert bp.read(path)["Latitude"][0] == 55
    assert bp.read(path, shell_height=300)["Latitude"][0] == pytest.approx(55.799, abs=2e-3)
    assert bp.read(path, receiver_position=(-10, 20))["Latitude"][0] == pytest.approx(
        -14.822, abs=2e-3
    )


def test_a_lone_position_goes_to_the_one_receiver_that_lacks_one(tmp_path):
    write_nc(tmp_path / "a.nc")
    write_nc(
        tmp_path / "b.nc", {"ReceiverCode": "LOST", "ReceiverLatitude": 0, "ReceiverLongitude": 0}
    )
    obs = bp.read(tmp_path, receiver_position=(5, 6))
    assert [each.position for each in obs.receivers] == [(60, 10), (5, 6)]
    write_nc(tmp_path / "b.nc", {"ReceiverCode": "ELSE"})
    with pytest.raises(ValueError, match="--receivers"):
        bp.read(tmp_path, receiver_position=(5, 6))


def test_pierce_points_around_the_placeholder_position_are_not_believed(read):
    nowhere = {"ReceiverLatitude": 0.0, "ReceiverLongitude": 0.0}
    obs = read(nowhere, Azimuth=180.0, Elevation=30.0, Latitude=-4.8, Longitude=0.01)
    assert obs.receivers[0].position is None
    assert np.isnan(obs["Latitude"]).all()
    assert read(nowhere, Latitude=60.0, Longitude=10.0)["Latitude"][0] == 60


def test_greenland_time_is_rebuilt_from_week_and_time_of_week(read):
    stored = np.float32(T0 + np.array([42, 102]))
    with pytest.warns(bp.DataWarning, match="rounds it to 128 s; it is rebuilt"):
        obs = read(
            UNIXTime=stored, GPSweek=np.float32(2305), TOW=np.float32([432_060, 432_120]), SVID=5.0
        )
    assert_array_equal(obs.time, [at("00:00:42"), at("00:01:42")])
    assert obs.satellite.tolist() == ["G05", "G05"]


def test_spellings_of_names_and_units(read):
    units = {"Phi60s1": "Radians", "Phi60s2": "mm"}
    obs = read({"ReceiverLongitude": 265.9}, units, SI1=1.0, locktTEC=2.0, Phi60s1=0.1, Phi60s2=0.1)
    assert (obs["SIs1"][0], obs["SI1"][0], obs["lockTEC"][0]) == (1, 1, 2)
    assert (obs.units["Phi60s1"], obs.units["Phi60s2"]) == ("rad", "mm")
    assert obs.receivers[0].longitude == -94.1


def test_only_the_wanted_columns_are_read(tmp_path, monkeypatch):
    from biscef_plots.formats import biscef

    path = write_nc(tmp_path / "a.nc", S4s1=[0.0, 0], AvgCN0s1=[40, 0], Phi60s1=0.1, Ts1=1.0)
    names, original = [], biscef._read
    monkeypatch.setattr(biscef, "_read", lambda s, d, n: names.append(d.name) or original(s, d, n))
    obs = bp.read(path, variables="s4s1")
    assert set(names) == {"UNIXTime", "SVID", "Azimuth", "Elevation", "S4s1", "AvgCN0s1"}
    assert_array_equal(obs["S4s1"], [0, NAN])


@pytest.fixture
def overlapping(tmp_path):
    """A daily file with a (time, SVID) pair twice, and hourly files of the same records."""
    time = T0 + np.array([30, 90, 90, 3630, 3690])
    values = np.array([0.1, 0.2, 0.3, 0.4, 0.5])
    for name, rows in (("day", slice(5)), ("h00", slice(3)), ("h01", slice(3, 5))):
        write_nc(tmp_path / f"{name}.nc", UNIXTime=time[rows], Phi60s1=values[rows])
    return tmp_path


@pytest.mark.parametrize("names", ["day", "day day", "h01 h00", "h00 day", "day h00 h01"])
def test_records_count_once_and_twins_are_kept(overlapping, names):
    paths = [overlapping / f"{name}.nc" for name in names.split()]
    obs = bp.read(paths)
    assert obs["Phi60s1"].tolist() == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert len(obs.receivers) == 1
    assert (
        sorted(v for each in bp.read_each(paths) for v in each["Phi60s1"])
        == obs["Phi60s1"].tolist()
    )


def test_files_that_disagree_are_reported(overlapping):
    write_nc(overlapping / "other.nc", Phi60s1=[0.9])
    newest_first(*sorted(overlapping.iterdir()))
    with pytest.warns(bp.DataWarning, match="other.nc: 1 records are also in .*day.nc"):
        assert bp.read(overlapping)["Phi60s1"][0] == 0.1


@pytest.mark.parametrize("unfilled", [None, 0.0])
def test_files_with_different_variables_fill_the_same_rows(tmp_path, unfilled):
    write_nc(tmp_path / "a.nc", Phi60s1=[0.1, 0.2], TECtow=unfilled)
    write_nc(tmp_path / "b.nc", TECtow=[10.0, 20, 30])
    obs = bp.read(tmp_path)
    assert_array_equal(obs["Phi60s1"], [0.1, 0.2, NAN])
    assert_array_equal(obs["TECtow"], [10, 20, 30])
    assert_array_equal(list(bp.read_each(tmp_path))[1]["TECtow"], [10, 20, 30])
    with warned("absent_variable", names="Phi60"):
        bp.read(tmp_path, variables="Phi60")


def test_namesakes_at_different_sites_are_both_kept(tmp_path):
    write_nc(tmp_path / "a.nc")
    write_nc(tmp_path / "b.nc", {"ReceiverLatitude": -30.0})
    with warned("shared_code", code="TEST"):
        assert len(bp.read(tmp_path)) == 6


def test_a_path_a_pattern_a_folder_and_a_list(hour_files):
    folder, expected = hour_files[0].parent, bp.read(hour_files)
    for paths in (folder, str(folder / "SIM*.nc"), [folder, hour_files[0]]):
        assert_same_table(bp.read(paths), expected)


def test_a_folder_names_what_it_skips(tmp_path):
    write_nc(tmp_path / "no extension")
    (tmp_path / "README").write_text("About this archive")
    with warned("skipped_files", count=1, examples="README"):
        assert len(bp.read(tmp_path)) == 3


@pytest.mark.parametrize(
    ("attributes", "columns", "cause"),
    [
        ({}, {"Elevation": None}, "mandatory dataset Elevation is absent"),
        ({"BiScEFVersion": None}, {"UNIXTime": None, "SVID": None}, "not BiScEF"),
        ({}, {"Phi60s1": [0.1, 0.2], "S4s1": [0.1] * 3}, "unequal length: Phi60s1 has 2"),
        ({"BiScEFVersion": "2.0"}, {}, "this is BiScEF 2.0"),
    ],
)
def test_a_file_that_breaks_the_spec_is_named_with_the_cause(read, attributes, columns, cause):
    with pytest.raises(bp.DataError, match=f"file.nc: .*{cause}"):
        read(attributes, **columns)


@pytest.mark.parametrize("version", ["0.1", "1.0", "1.7"])
def test_earlier_and_later_minor_versions_are_read(read, version):
    assert len(read({"BiScEFVersion": version})) == 3


def test_a_warning_points_at_the_line_that_reads(tmp_path):
    path = write_nc(tmp_path / "a.nc", UNIXTime=[0, T0, T0 + 60])
    with pytest.warns(bp.DataWarning, match="impossible time") as caught:
        bp.read(path)
    assert [each.filename for each in caught] == [__file__]
