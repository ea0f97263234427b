import pickle

import numpy as np
import pandas
import pytest
import xarray
from helpers import T0, assert_same_table, at, table, warned
from numpy.testing import assert_array_equal

import biscef_plots as bp

NAN = np.nan


def test_the_table_cannot_be_changed_and_does_not_share_the_callers_arrays():
    values = np.array([0.1, 0.2])
    obs = table(Phi60s1=values)
    values[0] = 9
    assert obs["Phi60s1"][0] == 0.1
    for array in (obs["Phi60s1"], obs.time):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = array[1]
    with pytest.raises(AttributeError):
        obs.time = None


def test_repr_and_unknown_variables():
    obs = table(Phi60s1=[0.1, 0.2]).select(min_elevation=20)
    for part in ("2 records from TEST", "2024-03-15 00:00:30", "elevation ≥ 20°", "Phi60s1"):
        assert part in repr(obs)
    with pytest.raises(KeyError, match=r"no variable 'S4s1'; it has .*Phi60s1") as caught:
        obs["S4s1"]
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), bp.DataError)


@pytest.mark.parametrize(
    ("filters", "kept"),
    [
        ({"constellations": "GE"}, [5, 6, 75]),
        ({"constellations": ["GLONASS"]}, [40]),
        ({"satellites": ["G5", "e05"]}, [5, 75]),
        ({"min_elevation": 5.1}, [6, 75]),
        ({"start": "2024-03-15T00:01:30", "end": at("00:03:30")}, [6, 40]),
        ({"receivers": "test"}, [5, 6, 40, 75]),
    ],
)
def test_select(filters, kept):
    obs = table(SVID=[5, 6, 40, 75], Elevation=np.float32([5.09, 5.1, NAN, 80]))
    assert obs.select(**filters).svid.tolist() == kept


@pytest.mark.parametrize(
    "filters",
    [
        {"constellations": "X"},
        {"satellites": "G99"},
        {"start": "yesterday"},
        {"start": "2024-03-16", "end": "2024-03-15"},
        {"min_elevation": NAN},
        {"min_lock_time": -1},
    ],
)
def test_a_filter_that_makes_no_sense_is_refused(filters):
    with pytest.raises(ValueError, match=r"not|must"):
        table().select(**filters)


def test_lock_time_blanks_each_signals_own_variables():
    obs = table(Phi60s1=0.1, S4s2=0.2, ROTI1Hz=1.0, lockts1=[10, 240], lockts2=[300, -1])
    obs = obs.select(min_lock_time=240)
    assert_array_equal(obs["Phi60s1"], [NAN, 0.1])
    assert_array_equal(obs["S4s2"], [0.2, NAN])
    assert_array_equal(obs["ROTI1Hz"], [1, 1])


def test_a_lock_time_filter_that_cannot_work_says_so():
    with warned("no_lock_time", code="TEST", signal=1):
        assert table(Phi60s1=[0.1]).select(min_lock_time=60)["Phi60s1"][0] == 0.1


def test_days_that_a_selection_empties_leave_the_span():
    obs = table(UNIXTime=T0 + np.array([600, 80_000, 200 * 86_400]), SVID=[1, 1, 71])
    assert obs.select(constellations="G").span == (at("00:00"), np.datetime64("2024-03-16"))
    assert len(obs.take([])) == 0


def test_selections_add_up():
    obs = table(S4s1=[0, 0.1]).select(constellations="GE", min_elevation=20)
    obs = obs.select(constellations="GR", min_elevation=10, drop_zero_s4=True)
    assert str(obs.selection) == "constellations G; elevation ≥ 20°; S4 of 0 left out"
    assert_array_equal(obs["S4s1"], [NAN, 0.1])


@pytest.mark.parametrize("convert", ["to_pandas", "to_xarray"])
def test_round_trip(event, convert):
    back = bp.Observations.from_columns(getattr(event, convert)())
    assert_same_table(back, event)
    assert back.receivers == event.receivers
    assert back.receiver.tolist() == event.receiver.tolist()


def test_from_a_dataset_that_xarray_opened(hour_files):
    with xarray.open_dataset(hour_files[0]) as dataset:
        obs = bp.Observations.from_columns(dataset)
    assert_same_table(obs.take(np.lexsort((obs.svid, obs.time))), bp.read(hour_files[0]))
    assert obs.receivers[0].position == (69, 19)


def test_from_a_frame_with_a_local_time_index_and_satellite_codes():
    index = pandas.DatetimeIndex(["2024-03-15 01:00"], tz="Europe/Oslo", name="time")
    frame = pandas.DataFrame({"satellite": ["E11"], "Phi60s1": [0.2]}, index)
    obs = bp.Observations.from_columns(frame, receiver="MINE", receiver_position=(1, 2))
    assert (obs.time[0], obs.svid[0], obs.receivers) == (
        at("00:00"),
        81,
        (bp.Receiver("MINE", (1, 2)),),
    )


@pytest.mark.parametrize(
    ("columns", "cause"),
    [({"UNIXTime": [T0]}, "no column SVID"), ({"UNIXTime": [T0], "SVID": [1, 2]}, "equal length")],
)
def test_bad_columns(columns, cause):
    with pytest.raises(bp.DataError, match=cause):
        bp.Observations.from_columns(columns)


def test_a_receiver_that_is_not_there_is_named_with_those_that_are():
    with pytest.warns(bp.DataWarning, match="no receiver TES; the input has TEST"):
        assert len(table().select(receivers="TES")) == 0


def test_brackets_take_rows_too():
    obs = table(Phi60s1=[0.1, 0.5, 0.7])
    for rows in (obs["Phi60s1"] > 0.3, [1, 2], slice(1, None)):
        assert obs[rows]["Phi60s1"].tolist() == [0.5, 0.7]
    for key in (0, ["Phi60s1"], None):
        with pytest.raises(TypeError, match="a variable's name, or a mask"):
            obs[key]
