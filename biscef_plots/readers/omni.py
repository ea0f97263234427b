"""NASA's OMNI2: the solar wind at the Earth's bow shock, and geomagnetic indices, by the hour."""

from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats
from biscef_plots.physics.times import HOUR, TIME_TYPE
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.format import SeriesFormat, containing
from biscef_plots.readers.common.text import split_lines
from biscef_plots.readers.common.word_tables import numbers_in_column, rows_of_words, within
from biscef_plots.series import Track

_WORDS = 55
# Each variable's word, counted from 1, its unit and its fill value.
_COLUMNS = {
    "B": (9, "nT", 999.9),
    "By": (16, "nT", 999.9),
    "Bz": (17, "nT", 999.9),
    "Density": (24, "cm⁻³", 999.9),
    "Speed": (25, "km/s", 9999),
    "Pressure": (29, "nPa", 99.99),
    "Kp": (39, "", 99),
    "Dst": (41, "nT", 99999),
    "AE": (42, "nT", 9999),
    "F10.7": (51, "sfu", 999.9),
    "AL": (53, "nT", 99999),
    "AU": (54, "nT", 99999),
}


def read_omni(content: Content) -> list[Track]:
    """The file's variables. By and Bz are in GSM coordinates."""
    text, rows = rows_of_words(split_lines(content.source, content.data), _WORDS)

    def column(word: int, what: str) -> Floats:
        return numbers_in_column(text, [row[word - 1] for row in rows], what)

    year = within(text, column(1, "the year"), 1963, 2100, "the year")
    day = within(text, column(2, "the day"), 1, 366, "the day")
    hour = within(text, column(3, "the hour"), 0, 23, "the hour")
    new_year = (year - 1970).astype(int).astype("datetime64[Y]").astype(TIME_TYPE)
    start = new_year + (24 * (day - 1) + hour).astype(int) * HOUR
    tracks = []
    for name, (word, unit, fill) in _COLUMNS.items():
        values = column(word, name)
        values[values == fill] = np.nan
        track = Track(name, unit, start, start + HOUR, values, agency="NASA OMNI")
        tracks.append(_three_hourly_kp(track, hour) if name == "Kp" else track)
    return tracks


def _three_hourly_kp(track: Track, hour: Floats) -> Track:
    """OMNI repeats Kp for each of its three hours, and writes 2⅓ as 23."""
    start = track.start - (hour % 3).astype(int) * HOUR
    return replace(
        track, start=start, end=start + 3 * HOUR, values=np.round(track.values * 0.3) / 3
    )


FORMAT = SeriesFormat(
    "OMNI2",
    "an OMNI2 file (see 'figure series', --context and read_series)",
    containing(r"^ *(19|20)\d\d +\d{1,3} +\d{1,2}( +-?\d+\.?\d*){52}"),
    read_omni,
)
