"""Interpolated magnetic coordinates agree with aacgmv2's own."""

import datetime as dt

import numpy as np
import pytest
from numpy.testing import assert_allclose

from biscef_plots.physics.magnetic import magnetic_coordinates

aacgmv2 = pytest.importorskip("aacgmv2")


def test_all_over_the_earth_and_the_day():
    random = np.random.default_rng(0)
    latitude = np.r_[90, -90, np.degrees(np.arcsin(random.uniform(-1, 1, 3000)))]
    longitude = np.r_[180, -180, random.uniform(-180, 180, 3000)]
    time = np.datetime64("2023-01-14", "ms") + random.integers(0, 86400, 3002).astype("m8[s]")
    height = np.where(np.arange(3002) % 10 == 5, 450.0, 350.0)
    noon = dt.datetime(2023, 1, 14, 12)
    true, east, _ = aacgmv2.convert_latlon_arr(latitude, longitude, height, noon)
    local_time = aacgmv2.convert_mlt(east, time.astype("M8[s]").tolist())
    found, found_time = magnetic_coordinates(time, latitude, longitude, height)
    assert_allclose(found, true, atol=0.01)
    assert np.nanmax(np.abs((found_time - local_time + 12) % 24 - 12)) < 0.01
