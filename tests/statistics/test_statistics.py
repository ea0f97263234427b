import numpy as np
import pytest
from helpers import T0, at, table
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import cbook
from numpy.testing import assert_allclose, assert_array_equal

import biscef_plots as bp
from biscef_plots import statistics
from biscef_plots.physics.geometry import distance_km
from biscef_plots.statistics.rows_and_ranges import robust_limits

NAN = np.nan
samples = st.lists(
    st.tuples(st.integers(0, 86_399), st.integers(0, 1500).map(lambda n: n / 1000)),
    min_size=1,
    max_size=80,
)


def table_of(sample):
    seconds, values = np.transpose(sample)
    return table(UNIXTime=T0 + seconds, S4s1=values)


def test_boxes_are_matplotlibs(station):
    boxes, values = statistics.box_statistics(station, "Phi60s1"), station["Phi60s1"].astype(float)
    hours = station.time.astype("M8[h]").astype(int) % 24
    for hour in range(24):
        (expected,) = cbook.boxplot_stats(values[hours == hour])
        found = [
            getattr(boxes, n)[hour] for n in ("whisker_low", "q1", "median", "q3", "whisker_high")
        ]
        assert found == pytest.approx(
            [expected[key] for key in ("whislo", "q1", "med", "q3", "whishi")]
        )
        assert sorted(boxes.outliers[boxes.outlier_bins == hour]) == sorted(expected["fliers"])


@pytest.mark.parametrize(
    ("hours", "box_minutes", "cell_minutes"),
    [(1, 2, 1), (24, 60, 5), (72, 180, 15), (24 * 30, 1440, 180), (24 * 365, 14 * 1440, 2880)],
)
def test_bins_adapt_to_the_span(hours, box_minutes, cell_minutes):
    obs = table(UNIXTime=T0 + 30 + 60 * np.append(np.arange(50), hours * 60 - 1), Phi60s1=0.1)
    for function, minutes in (
        (statistics.box_statistics, box_minutes),
        (statistics.time_histogram, cell_minutes),
    ):
        assert (np.diff(function(obs, "Phi60s1").time_edges) == np.timedelta64(minutes, "m")).all()


@given(samples)
def test_binning_loses_nothing(sample):
    obs, values = table_of(sample), [value for _, value in sample]
    assert statistics.box_statistics(obs, "S4s1").count.sum() == len(sample)
    assert statistics.time_histogram(obs, "S4s1").counts.sum() == sum(v <= 1 for v in values)
    assert np.nansum(statistics.satellite_grid(obs, "S4s1", aggregate="count").values) == len(
        sample
    )
    assert np.nanmax(statistics.latitude_grid(obs, "S4s1", aggregate="max").values) == max(values)
    result = statistics.occurrence(obs, "S4s1", threshold=0.3)
    assert (result.total.sum(), result.above.sum()) == (len(sample), sum(v > 0.3 for v in values))


@given(samples)
def test_exceedance_counts_what_is_strictly_above(sample):
    result = statistics.exceedance(table_of(sample), "S4s1", by=None)
    assert result.above[0].tolist() == [
        sum(v > level for _, v in sample) for level in result.levels
    ]
    assert len(result.levels) > 1


@pytest.mark.parametrize(
    ("tail", "limits", "last"), [(0.17, None, 0.17), (0, None, 1), (0.17, (0, 0.3), 0.3)]
)
def test_levels_cover_the_tail_of_an_index_that_is_nearly_always_zero(tail, limits, last):
    result = statistics.exceedance(table(S4s1=[0] * 5000 + [tail]), "S4s1", limits=limits)
    assert (result.levels[0], result.levels[-1], result.above[0, 1]) == (0, last, tail > 0)


@pytest.mark.parametrize("name", ["AvgCN0s1", "Ts1"])
def test_levels_of_other_variables_span_their_values(name):
    levels = statistics.exceedance(table(**{name: np.linspace(30.05, 50, 500)}), name).levels
    assert (levels[0], levels[-1]) == (30, 50)


def test_a_stored_value_on_an_edge_or_a_threshold_is_taken_as_written():
    obs = table(S4s1=np.float32([0.3, 0.14]))
    assert np.flatnonzero(statistics.time_histogram(obs, "S4s1").counts.sum(axis=1)).tolist() == [
        7,
        15,
    ]
    assert statistics.occurrence(obs, "S4s1", threshold=0.3).above.sum() == 0
    assert statistics.exceedance(obs, "S4s1", levels=[0.14, 0.3]).above.tolist() == [[1, 0]]


def test_epoch_means():
    obs = table(UNIXTime=T0 + np.array([30, 30, 90, 150]), Phi60s1=[0.1, 0.3, 0, 0.5])
    times, means = statistics.epoch_means(obs, "Phi60s1")
    assert_array_equal(times, [at("00:00:30"), at("00:02:30")])
    assert_allclose(means, [0.2, 0.5])


@pytest.mark.parametrize("size", [20, 5000])
def test_one_wild_value_does_not_set_the_limits(size):
    assert robust_limits(np.append(np.linspace(30, 50, size), 1e6)) == (30, 50)


@pytest.mark.parametrize(
    ("how", "expected"), [("mean", 0.3), ("median", 0.15), ("max", 0.8), ("count", 4)]
)
def test_cells_aggregate(how, expected):
    obs = table(Latitude=[60, 60, 60, 60, -60], Longitude=5.0, Phi60s1=[0.2, 0.1, 0.8, 0.1, 1])
    assert statistics.cell_values(obs, "Phi60s1", aggregate=how).values == pytest.approx(
        [1, expected]
    )


def test_cells_have_equal_areas():
    cells = statistics.EqualAreaCells(300)
    west, east, south, north = np.radians(cells.bounds(np.arange(len(cells))))
    areas = 6371**2 * (east - west) * (np.sin(north) - np.sin(south))
    assert_allclose(areas, 4 * np.pi * 6371**2 / len(cells))
    assert areas[0] == pytest.approx(300**2, rel=0.02)


@given(
    st.one_of(st.floats(-90, 90), st.sampled_from([-90, 90])),
    st.floats(-180, 180),
    st.floats(20, 2000),
)
def test_a_point_is_near_every_corner_of_its_cell(lat, lon, size):
    cells = statistics.EqualAreaCells(size)
    west, east, south, north = cells.bounds(cells.index(lat, lon))
    assert south - 1e-9 <= lat <= north + 1e-9
    assert distance_km(lat, lon, [south, south, north, north], [west, east] * 2).max() < 2.1 * size


@pytest.mark.parametrize("centre", [(0, 180), (90, 0), (-50, 20)])
def test_interpolation_recovers_a_known_field_anywhere(centre):
    def field(lat, lon):
        return 0.3 + 0.2 * np.cos(distance_km(lat, lon, *centre) / 600)

    random = np.random.default_rng(1)
    lat, lon = (
        np.degrees(np.arcsin(random.uniform(-1, 1, 150_000))),
        random.uniform(-180, 180, 150_000),
    )
    near = distance_km(lat, lon, *centre) < 1500
    obs = table(UNIXTime=T0, Latitude=lat[near], Longitude=lon[near], Phi60s1=field(lat, lon)[near])
    lat, lon = np.meshgrid(np.linspace(-90, 90, 181), np.linspace(-180, 180, 181))
    found, away = statistics.interpolate(obs, "Phi60s1", lat, lon), distance_km(lat, lon, *centre)
    assert np.abs(found - field(lat, lon))[away < 1200].max() < 0.02  # 5 % of the field's range
    assert np.isnan(found[away > 1800]).all()
    assert obs["Phi60s1"].min() <= np.nanmin(found) <= np.nanmax(found) <= obs["Phi60s1"].max()


def test_the_field_ends_at_the_stated_great_circle_distance():
    obs = table(Latitude=[0.001], Longitude=[179.0], Phi60s1=[0.4])
    east = 179 + np.array([499, 501]) / 111.195
    assert_allclose(statistics.interpolate(obs, "Phi60s1", 0, east, max_distance=500), [0.4, NAN])


def test_occurrence_counts_zero_s4_in_the_denominator():
    result = statistics.occurrence(table(S4s1=[0, 0, 0, 0.5, -1]), "S4s1", threshold=0.2)
    assert (result.total.tolist(), result.percent.tolist()) == ([4], [25])


@pytest.mark.parametrize(
    ("by", "bins"),
    [
        ("hour-day", {"day_from": np.datetime64("2024-03-15"), "hour_from": 21, "hour_to": 22}),
        (
            "month-hour",
            {"month_from": np.datetime64("2024-03"), "month_to": np.datetime64("2024-04")},
        ),
        ("azimuth-elevation", {"azimuth_from": 0, "azimuth_to": 15, "elevation_from": 80}),
    ],
)
def test_occurrence_bins(by, bins):
    obs = table(UNIXTime=[T0 + 21 * 3600 + 600], Azimuth=360.0, Elevation=90.0, Phi60s1=0.5)
    result = statistics.occurrence(obs, "Phi60s1", by=by)
    assert {name: result.bins[name][0] for name in bins} == bins


def test_the_last_epoch_of_a_finnish_day_makes_no_day_of_its_own():
    obs = table(UNIXTime=T0 + 69 + 60 * np.arange(1440), Phi60s1=0.1)
    assert set(statistics.occurrence(obs, "Phi60s1").bins["day_from"]) == {
        np.datetime64("2024-03-15")
    }
    assert (statistics.completeness(obs), statistics.data_gaps(obs)) == (100, [])


def test_statistics_accumulate_file_by_file_and_hold_one_table_at_a_time(day_files):
    import weakref

    def watched():
        earlier = []
        for each in bp.read_each([*day_files, day_files[0]], variables="Phi60s1"):
            assert sum(reference() is not None for reference in earlier) <= 1
            earlier.append(weakref.ref(each))
            yield each

    whole = bp.read(day_files)
    for function, by in ((statistics.occurrence, "map"), (statistics.exceedance, "receiver")):
        streamed, at_once = function(watched(), "Phi60s1", by=by), function(whole, "Phi60s1", by=by)
        assert_array_equal(streamed.above, at_once.above)
        assert streamed.total.sum() == np.count_nonzero(whole["Elevation"] >= 20)


@pytest.mark.parametrize(
    ("by", "groups", "above"),
    [
        ("signal", ("signal 1", "signal 2"), [2, 3]),
        ("constellation", ("GPS", "Galileo"), [1, 1]),
        ("elevation", ("5–15°", "60–90°"), [0, 2]),
        ("receiver", ("TEST",), [2]),
    ],
)
def test_exceedance_groups(by, groups, above):
    obs = table(SVID=[1, 2, 71], Elevation=[10, 60, 90], Phi60s1=[0.1, 0.3, 0.4], Phi60s2=0.5)
    result = statistics.exceedance(obs.select(min_elevation=5), "Phi60s1", by=by, levels=[0.2])
    assert (result.groups, result.above[:, 0].tolist()) == (groups, above)


def test_gaps_completeness_and_tracked_satellites():
    minutes = np.array([*range(20), *range(35, 60)])
    obs = table(
        UNIXTime=T0 + 30 + 60 * minutes.repeat(4),
        SVID=[1, 1, 2, 71] * 45,
        Phi60s1=[0.1, 0.1, 0, 0.1] * 45,
    )
    assert statistics.data_gaps(obs) == [(at("00:20"), at("00:35"))]
    assert statistics.completeness(obs) == 75
    assert {k: set(v) for k, v in statistics.tracked_satellites(obs)[1].items()} == {
        "G": {1},
        "E": {1},
    }
