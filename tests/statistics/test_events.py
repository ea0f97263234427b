"""Events, by their definition."""

import numpy as np
import pytest
from helpers import T0, at, storm, table

import biscef_plots as bp
from biscef_plots.data.joining import concatenate

P = "Phi60s1"


def minutes_of(found):
    pairs = np.column_stack([found.start, found.end])
    return ((pairs - at("00:00")) // np.timedelta64(1, "m")).tolist()


@pytest.mark.parametrize(
    ("minutes", "expected"),
    [
        (range(4), []),
        (range(5), [[0, 5]]),
        ([0, 20, 40, 60, 80], [[0, 81]]),
        ([0, 20, 41, 60, 80], []),
        ([*range(5), *range(25, 30)], [[0, 5], [25, 30]]),
        (range(1438, 1443), [[1438, 1443]]),
    ],
)
def test_five_minutes_with_pauses_of_at_most_twenty(minutes, expected):
    assert minutes_of(bp.statistics.events(table(**storm(minutes)), P)) == expected


@pytest.mark.parametrize(
    ("levels", "severities"),
    [
        ((3.0, 0.1, 0.1), []),  # one bad satellite
        ((0.9, 0.39, 0.1), []),
        ((0.9, 0.5, 0.1), ["moderate"]),
        ((0.9, 0.8, 0.1), ["severe"]),
    ],
)
def test_the_level_is_the_second_highest_satellites(levels, severities):
    found = bp.statistics.events(table(**storm(range(5), levels)), P)
    assert found.level.tolist() == severities
    assert found.peak.tolist() == [levels[1]] * len(severities)


def test_two_epochs_of_one_satellite_are_not_two_satellites():
    obs = table(UNIXTime=T0 + 30 * np.arange(20), ROTI=5.0)
    assert not len(bp.statistics.events(obs, "ROTI"))


def test_low_satellites_make_no_event():
    obs = table(**storm(range(5), Elevation=19.0))
    assert not len(bp.statistics.events([obs, table(Phi60s1=0.1)], P))
    assert len(bp.statistics.events(obs, P, min_elevation=15)) == 1


def test_receivers_share_an_event_whatever_the_order_and_the_cut_of_the_tables():
    north = table((70.0, 179.0), "NORD", **storm([0, 1, 2], (0.9, 0.8, 0.1), Elevation=90.0))
    south = table((60.0, -179.0), "SYD", **storm([2, 10, 11], Elevation=90.0))
    pieces = [south, north.take(north.svid == 2), north.take(north.svid != 2)]
    for given in (concatenate([north, south]), iter(pieces)):
        (row,) = zip(*bp.statistics.events(given, P).to_columns().values(), strict=True)
        assert row[:5] == (P, at("00:00"), at("00:12"), 5, "severe")
        assert row[6:11] == (0.8, at("00:00"), "NORD", 2, "NORD SYD")
        assert row[13:17] == pytest.approx((60, 70, 179, -179))
        assert row[11:13] in [(70, 179), (60, -179)]  # and not the calm place between them


def test_another_variable_needs_a_threshold():
    obs = table(**storm(range(5), TECtow=50.0))
    with pytest.raises(ValueError, match="need a threshold"):
        bp.statistics.events(obs, "TECtow")
    assert bp.statistics.events(obs, "TECtow", threshold=40).peak.tolist() == [50]


def test_the_level_of_s4_is_the_highest_satellites():
    bubbles = np.where(np.arange(30) % 3 == np.arange(30) // 15, 0.85, 0.1)  # two in turn
    found = bp.statistics.events(table(**storm(range(10), S4s1=bubbles)), "S4s1").to_columns()
    assert [found[name].tolist() for name in ("minutes", "peak", "satellites")] == [
        [10],
        [0.85],
        [2],
    ]


def test_severe_minutes_are_counted_once_whatever_the_receivers():
    phase = np.repeat([0.5, 0.8, 0.9, 0.5, 0.5], 3)
    both = [table(code=code, **storm(range(5), Phi60s1=phase)) for code in ("AAAA", "BBBB")]
    found = bp.statistics.events(both, P)
    assert (found.level[0], found.severe_minutes[0], found.satellites[0]) == ("moderate", 2, 3)


def test_false_s4_is_no_event_unless_it_is_kept():
    obs = table(S4s1=[0.8] * 5 + [0.1], S4s2=0.05)
    assert not len(bp.statistics.events(obs, "S4s1"))
    assert not len(bp.statistics.events(obs.select(vertical=True), "S4s1"))
    assert len(bp.statistics.events(obs, "S4s1", keep_noise=True)) == 1


def test_an_event_of_two_bubbles_is_placed_in_the_stronger():
    small = table((-5.0, -40.0), "NORD", **storm(range(6), S4s1=0.9, Elevation=90.0))
    large = table((-17.0, -40.0), "SYD", **storm(range(9), S4s1=1.0, Elevation=90.0))
    found = bp.statistics.events([small, large], "S4s1")
    assert (found.latitude.tolist(), found.north.tolist()) == ([-17], [-5])


@pytest.mark.parametrize(
    ("values", "threshold", "level"),
    [
        ([0.39] * 6, 0.3, "weak"),
        ([0.6] * 5 + [0.9], None, "moderate"),
        ([0.6] * 3 + [0.9] * 3, None, "severe"),
        ([0.2] * 6, 0.1, "quiet"),
    ],
)
def test_an_events_level_needs_several_minutes(values, threshold, level):
    found = bp.statistics.events(table(S4s1=values), "S4s1", threshold=threshold)
    assert found.level.tolist() == [level]
