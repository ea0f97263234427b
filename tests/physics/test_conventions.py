"""Satellite numbers, time scales and geometry, against published and hand-computed values."""

import datetime as dt

import numpy as np
import pytest
from helpers import at, table
from hypothesis import given
from hypothesis import strategies as st

from biscef_plots.physics import geometry, satellites, sun, times

# fmt: off
SVID_TABLE = {
    0: "", 1: "G01", 37: "G37", 38: "R01", 61: "R24", 62: "R00", 63: "R25", 68: "R30", 69: "",
    70: "", 71: "E01", 106: "E36", 107: "", 119: "", 120: "S20", 140: "S40", 141: "C01",
    180: "C40", 181: "J01", 187: "J07", 190: "J10", 191: "I01", 197: "I07", 198: "S41", 215: "S58",
    216: "I08", 222: "I14", 223: "C41", 245: "C63", 246: "",
}
# fmt: on


def test_both_ends_of_every_range_in_the_svid_table():
    assert table(SVID=list(SVID_TABLE)).satellite.tolist() == list(SVID_TABLE.values())


@given(st.one_of(st.integers(-300, 2000), st.floats()))
def test_any_number_is_a_satellite_that_maps_back_or_none(stored):
    (code,) = satellites.satellite_codes(satellites.clean_svids([stored]))
    assert code == "" or satellites.svid_of(code) == stored


@pytest.mark.parametrize(
    ("spelled", "letters"),
    [("EG", "GE"), ("GPS, galileo", "GE"), (["T", "B"], "CI"), ("G E C", "GEC"), ("SBAS", "S")],
)
def test_constellation_spellings(spelled, letters):
    assert satellites.parse_constellations(spelled) == letters


@pytest.mark.parametrize(
    ("system", "stamp", "utc"),
    [
        ("GPS", "1980-06-01T00:00:00", "1980-06-01T00:00:00"),
        ("GPS", "1999-08-22T00:00:00", "1999-08-21T23:59:47"),
        ("GPS", "2011-11-01T02:05:00", "2011-11-01T02:04:45"),
        ("GPS", "2017-01-01T00:00:16", "2016-12-31T23:59:59"),
        ("GAL", "2017-01-01T00:00:18", "2017-01-01T00:00:00"),
        ("BDT", "2006-01-01T00:00:00", "2006-01-01T00:00:00"),
        ("BDT", "2024-01-01T00:00:04", "2024-01-01T00:00:00"),
        ("GLO", "2024-01-01T00:00:04", "2024-01-01T00:00:04"),
    ],
)
def test_time_systems_use_the_leap_seconds_of_the_date(system, stamp, utc):
    assert times.to_utc(np.array([stamp], "M8[ms]"), system)[0] == np.datetime64(utc)


@pytest.mark.parametrize(
    "given_time",
    [
        "2024-03-15T21:00",
        "2024-03-15 21:00:00Z",
        "2024-03-15T22:00+01:00",
        dt.datetime(2024, 3, 15, 21),
        dt.datetime(2024, 3, 15, 16, tzinfo=dt.timezone(dt.timedelta(hours=-5))),
        np.datetime64("2024-03-15T21"),
    ],
)
def test_times_in_any_form_are_utc(given_time):
    assert times.parse_time(given_time) == at("21:00")


def test_hour_24_is_the_next_midnight():
    assert times.parse_time("2024-03-14T24:00") == at("00:00")


@pytest.mark.parametrize(
    ("first", "last", "shown"),
    [
        ("15T00:00:30", "15T23:59:30", "2024-03-15"),
        ("15T00:01:09", "16T00:00:09", "2024-03-15"),  # Finland and Canada
        ("14T23:59:42", "15T23:58:42", "2024-03-15"),  # GPS midnight
        ("15T21:00:30", "15T21:59:30", "2024-03-15 21:00 to 22:00"),
        ("15T23:10:00", "15T23:10:00", "2024-03-15 23:00 to 24:00"),
        ("15T20:00:30", "16T03:59:30", "2024-03-15 20:00 to 2024-03-16 04:00"),
        ("13T00:00:30", "15T23:59:30", "2024-03-13 to 2024-03-15"),
    ],
)
def test_the_span_of_a_figure(first, last, shown):
    obs = table(UNIXTime=np.array([f"2024-03-{first}", f"2024-03-{last}"], "M8[s]"))
    assert times.format_span(obs.span) == shown


def test_a_pierce_point_by_hand():
    # At 30 degrees, the Earth-centred angle is 60 - asin(6371 / 6721 cos 30) = 4.8223 degrees.
    assert geometry.pierce_points((60, 10), 180, 30, 350) == pytest.approx((55.1777, 10), abs=1e-3)


def test_pierce_points_cross_the_pole_and_the_date_line():
    assert geometry.pierce_points((88, 10), 0, 30, 350) == pytest.approx((87.1777, -170), abs=1e-3)
    assert geometry.pierce_points((0, 178), 90, 30, 350) == pytest.approx((0, -177.1777), abs=1e-3)


@given(
    st.floats(-90, 90),
    st.floats(-180, 180),
    st.floats(0, 360),
    st.floats(0, 90),
    st.floats(100, 1000),
)
def test_a_pierce_point_is_where_the_ray_meets_the_shell(lat, lon, azimuth, elevation, height):
    phi, lam, az, el = np.radians([lat, lon, azimuth, elevation])
    up = np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    east = np.array([-np.sin(lam), np.cos(lam), 0])
    ray = np.cos(el) * (np.sin(az) * east + np.cos(az) * np.cross(up, east)) + np.sin(el) * up
    reach = np.sqrt((6371 * np.sin(el)) ** 2 + height**2 + 2 * 6371 * height) - 6371 * np.sin(el)
    found = geometry.unit_vectors(*geometry.pierce_points((lat, lon), azimuth, elevation, height))
    np.testing.assert_allclose(found * (6371 + height), 6371 * up + reach * ray, atol=1e-3)


def test_the_sun_at_the_solstice_and_at_the_equation_of_times_peak():
    assert sun.subsolar_point(np.datetime64("2024-06-20T20:51"))[0] == pytest.approx(
        23.44, abs=0.02
    )
    # Early in November the Sun is 16.4 minutes, or 4.1 degrees, ahead of the clock.
    assert sun.subsolar_point(np.datetime64("2024-11-03T12:00"))[1] == pytest.approx(
        -4.11, abs=0.05
    )


def test_geodetic_position_agrees_with_proj():
    import pyproj

    xyz = pyproj.Transformer.from_crs(4979, 4978).transform(42.7294, 141.864, 50)
    assert geometry.geodetic_position(*xyz) == pytest.approx((42.7294, 141.864), abs=1e-4)


def test_magnetic_coordinates_of_the_reference_point():
    pytest.importorskip("aacgmv2")
    from biscef_plots.physics.magnetic import magnetic_coordinates

    time = np.array(["2023-01-14T21:00"], "M8[ms]")
    latitude, local_time = magnetic_coordinates(time, *np.array([[69.54], [18.939], [350]]))
    assert (latitude[0], local_time[0]) == pytest.approx((67.48, 22.47), abs=0.006)
