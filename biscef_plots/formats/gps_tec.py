"""Reader of the `.Cmn` files of the program GPS-TEC: calibrated TEC of GPS satellites.

The first line names the station, and the second has its position. A table follows.
"""

from functools import partial

import numpy as np

from biscef_plots.data.receivers import Receiver, known_position
from biscef_plots.data.records import Records
from biscef_plots.errors import DataError
from biscef_plots.formats.common.content import Content, code_in_name
from biscef_plots.formats.common.flaws import read_sound_lines
from biscef_plots.formats.common.format import RecordFormat, Wanted, containing
from biscef_plots.formats.common.sheets import ends_short
from biscef_plots.formats.common.text import Text
from biscef_plots.formats.common.word_tables import numbers_in_column, within
from biscef_plots.physics.times import from_seconds, to_utc

_TITLES = ("mjdatet", "time", "prn", "az", "ele", "lat", "lon", "stec", "vtec", "s4")
_VARIABLES = {"az": "Azimuth", "ele": "Elevation", "stec": "TECtow", "s4": "S4s1"}
_MJD_OF_1970 = 40_587
_NO_S4 = -99


def read_gps_tec(content: Content, wanted: Wanted) -> Records:
    """Return the file's records, with the requested variables."""
    return read_sound_lines(content.source, content.data, partial(_records_in, content, wanted))


def _records_in(content: Content, wanted: Wanted, file_text: Text) -> Records:
    titles = [tuple(line.lower().split()) for line in file_text.lines[:10]]
    if _TITLES not in titles[2:]:
        raise DataError(
            f"{content.source}: a .Cmn file needs a station, a position, and then the columns "
            f"{' '.join(_TITLES)}"
        )
    latitude, longitude = file_text.numbers_in(1, file_text.lines[1].split(), 2, "the position")
    text = file_text.only(range(titles.index(_TITLES) + 1, len(file_text.lines)))
    rows = [line.split() for line in text.lines]
    if text.is_unterminated and ends_short([row[-1] for row in rows[-200:]]):
        text.warn_of_cut()
        text, rows = text.only(range(len(rows) - 1)), rows[:-1]
    cause = f"the line does not have {len(_TITLES)} fields"
    text.check_rows({n: cause for n, row in enumerate(rows) if len(row) != len(_TITLES)})
    table = {
        title: numbers_in_column(text, [row[place] for row in rows], title)
        for place, title in enumerate(_TITLES)
    }
    days = within(text, table["mjdatet"], _MJD_OF_1970, 100_000, "the date") - _MJD_OF_1970
    columns = {name: table[title].astype(np.float32) for title, name in _VARIABLES.items()}
    if (table["s4"] == _NO_S4).all():
        del columns["S4s1"]
    return Records(
        source=content.source,
        format=FORMAT.name,
        receiver=Receiver(code_in_name(content.source), known_position(latitude, longitude)),
        time=to_utc(from_seconds(np.round(86_400 * days)), "GPS"),  # six decimals are 0.09 s
        svid=within(text, table["prn"], 1, 37, "the PRN").astype(np.int16),
        columns={name: values for name, values in columns.items() if wanted.wants(name)},
        s4="corrected",
        has_negative_tec=True,
    )


FORMAT: RecordFormat = RecordFormat(
    "GPS-TEC",
    "a .Cmn file of TEC from GPS-TEC",
    containing(r"^\s*MJdatet\s+Time\s+PRN\s"),
    read_gps_tec,
    suffixes="cmn",
    names_its_receiver=False,
)
