"""Reader of the CSV exports of NovAtel's GPStation-6 receiver.

A REDOBS export holds scintillation indices, and a REDTEC export holds TEC. Both have a row for each
epoch, satellite and signal. The GPS week and the satellite system may be given only in the
preamble, which is the text above the header, or in the file's name.
"""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask
from biscef_plots.data.receivers import Receiver
from biscef_plots.data.records import Records, with_doubtful_tec
from biscef_plots.data.variables import is_sigma_phi, lookup
from biscef_plots.errors import DataError, warn
from biscef_plots.formats.common.content import Content, code_in_name, without_leading_date
from biscef_plots.formats.common.flaws import read_sound_lines
from biscef_plots.formats.common.format import RecordFormat, Wanted, containing
from biscef_plots.formats.common.record_tables import (
    in_single_precision,
    svids_in_columns,
    variables_in,
    without_fills,
)
from biscef_plots.formats.common.sheets import (
    Sheet,
    first_line_that,
    read_sheet,
)
from biscef_plots.formats.common.text import Text
from biscef_plots.formats.common.titles import SYSTEM_TITLES, title_key
from biscef_plots.formats.common.word_tables import within
from biscef_plots.physics.satellites import (
    CONSTELLATIONS,
    SVID_COUNT,
    constellation_letter,
    constellation_letters,
    constellations_among,
)
from biscef_plots.physics.times import utc_from_gps_week

# By system and SigType: BiScEF's number of the signal, and the signal's name. Where two types have
# the same number, the preferred type comes first.
_SIGNALS = {
    "G": {1: (1, "L1CA"), 5: (2, "L2C"), 6: (2, "L2P"), 4: (2, "L2Y"), 7: (3, "L5")},
    "R": {1: (1, "L1CA"), 3: (2, "L2CA"), 4: (2, "L2P")},
    "E": {1: (1, "E1"), 2: (2, "E5a"), 3: (3, "E5b")},
    "S": {1: (1, "L1CA"), 2: (2, "L5")},
    "C": {1: (1, "B1")},
    "J": {1: (1, "L1CA"), 3: (2, "L2C"), 4: (3, "L5")},
}
_SYSTEMS = {"0": "G", "1": "R", "2": "S", "5": "E", "6": "C", "7": "J"}  # as NovAtel numbers them
# Finds the system in the preamble. A number followed by "=" is part of a legend, and is skipped.
_STATED_SYSTEM = re.compile(r"sat(?:ellite)? ?system[^\w\n]{1,9}(\w+)\b(?! *=)", re.IGNORECASE)
# REDTEC counts forward from the start of the minute, and BiScEF back from its end.
_TEC_TITLES = {
    "tec15": "TEC45",
    "tecrate15": "dTEC6045",
    "tec30": "TEC30",
    "tecrate30": "dTEC4530",
    "tec45": "TEC15",
    "tecrate45": "dTEC3015",
    "tectow": "TECtow",
    "tecratetow": "dTEC15tow",
}
_LARGEST_TEC_CHANGE = 1000  # TECU in 15 s; just after a lock, the receiver gives millions
# Finds the satellite system in the last part of a file's name. An earlier ".GPS" does not count,
# since it is only the extension of the receiver's own log file.
_SYSTEM_IN_NAME = re.compile(
    r"[_ -](?:([GRE])(\d{1,2})|(gps|glo|glonass|gal|galileo|sbas|bds|beidou|qzss))"
    r"(?=(?:\.[a-z]\w*)*$)",
    re.IGNORECASE,
)
# A week, a day of the week and perhaps an hour. A date can look the same, so the match is trusted
# only if the name starts with REDOBS or REDTEC, or if the rows are of that day of the week.
_WEEK_IN_NAME = re.compile(r"(?<![^_. -])([12]\d{3})_([0-6])(?:_\d\d)?(?=[_.])")
_STATED_WEEK = re.compile(
    r"(?<![a-z])week(?: ?(?:number|no))?[\W_]{0,9}(\d{4})(?![\d-])", re.IGNORECASE
)
_SETTLED_AFTER = 240  # seconds of lock time; sigma-phi is meaningless before that
_WEEK = 604_800  # seconds
_TITLE_LINES = 40  # the header must be within this many lines
_SIGNAL_TITLES = ("sigtype", "secsig")
_KEY_TITLES = ("gpstow", "tow", "gpsweek", "week", "prn", "freq", "primsig", *_SIGNAL_TITLES)


def _is_header(titles: list[str]) -> bool:
    return bool(set(_SIGNAL_TITLES).intersection(map(title_key, titles)))


def read_gpstation(content: Content, wanted: Wanted) -> Records:
    """Return the file's records. The rows of one satellite and epoch become one record."""
    records = read_sound_lines(content.source, content.data, partial(_records_in, content, wanted))
    return with_doubtful_tec(records)


def _records_in(content: Content, wanted: Wanted, text: Text) -> Records:
    # Split the file into its preamble and its table.
    _check_one_export(text)
    sheet = read_sheet(text, _is_header, within=_TITLE_LINES)
    header = first_line_that(_is_header, text.lines)
    if sheet is None or header is None:
        raise DataError(f"{content.source}: there is no header with a column SigType")
    preamble = "\n".join(text.lines[: header[0]])

    # Number the records, with one for each distinct time and satellite.
    seconds, svid = _gps_seconds(sheet, preamble), _svids(sheet, preamble)
    records, record = np.unique(
        np.round(1000 * seconds).astype(np.int64) * SVID_COUNT + svid, return_inverse=True
    )
    # Read the values, and find each row's signal.
    is_of_tec = sheet.place_of("tecratetow") is not None
    stored = _tec_columns(sheet) if is_of_tec else _index_columns(sheet)
    signal, names = _signal_of_tec(sheet, svid, stored) if is_of_tec else _signals(sheet, svid)
    slots = (4 * record + signal)[signal > 0]  # one number for each record and signal (1 to 3)
    if repeats := len(slots) - len(np.unique(slots)):
        warn(
            "repeated_records",
            "{repeats:,} row(s) repeat an epoch and signal; the last is used",
            path=content.source,
            repeats=repeats,
        )
    # Put each row's values in the columns of its signal.
    columns: dict[str, Floats] = {}
    for name, values in stored.items():
        for number in sorted(set(signal.tolist()) - {0}, reverse=True):
            column_name = lookup(name).family.replace("#", str(number)) or name
            column = columns.setdefault(column_name, np.full(len(records), np.nan, np.float32))
            column[record[signal == number]] = values[signal == number]
    week, time_of_week = np.divmod(records // SVID_COUNT / 1000, _WEEK)
    columns |= {"GPSWeek": week, "TOW": time_of_week}
    code = _receiver_code(content.source, constellations_among(svid))
    return Records(
        source=content.source,
        format=FORMAT.name,
        receiver=Receiver(code, model="NovAtel GPStation-6", signal_names=names),
        time=utc_from_gps_week(week, time_of_week),
        svid=(records % SVID_COUNT).astype(np.int16),
        columns={name: values for name, values in columns.items() if wanted.wants(name)},
        s4="corrected",
        has_negative_tec=True,
    )


def _check_one_export(text: Text) -> None:
    """Raise a `DataError` if the file joins exports of different systems or weeks.

    Otherwise the rows below a second preamble would get the first preamble's system or week.
    """
    titles = "\n".join(line for line in text.lines if not line.lstrip(' "')[:1].isdigit())
    for what, pattern in (("systems", _STATED_SYSTEM), ("weeks", _STATED_WEEK)):
        if len(set(pattern.findall(titles))) > 1:
            raise DataError(
                f"{text.source}: it holds exports of several {what}; keep a file for each"
            )


def _variables(sheet: Sheet) -> dict[str, Floats]:
    return in_single_precision(variables_in(sheet, sheet.places_of(*_KEY_TITLES, *SYSTEM_TITLES)))


def _index_columns(sheet: Sheet) -> dict[str, Floats]:
    """Return the columns of REDOBS, under the names of signal 1."""
    stored = _variables(sheet)
    for name in filter(is_sigma_phi, stored):
        stored[name][stored.get("lockts1", np.inf) < _SETTLED_AFTER] = np.nan
    return without_fills(sheet.text.source, stored)


def _tec_columns(sheet: Sheet) -> dict[str, Floats]:
    """Return the columns of REDTEC, with NaN for the zeros and huge changes just after a lock."""
    titles = [_TEC_TITLES.get(title_key(title), title) for title in sheet.titles]
    stored = _variables(replace(sheet, titles=titles))
    names = list(_TEC_TITLES.values())
    for tec, change in zip(names[::2], names[1::2], strict=True):
        if tec in stored and change in stored:
            is_unsettled = (stored[tec] == 0) | (np.abs(stored[change]) > _LARGEST_TEC_CHANGE)
            stored[tec][is_unsettled] = stored[change][is_unsettled] = np.nan
    return stored


def _complete_column(sheet: Sheet, most: float, *keys: str) -> Floats | None:
    """Return the numbers of the first column that matches `keys`, or None if no column matches.

    Every row must have a number from 0 to `most`.
    """
    place = sheet.place_of(*keys)
    if place is None:
        return None
    numbers = sheet.numbers(place)
    blank_rows = np.flatnonzero(np.isnan(numbers)).tolist()
    sheet.text.check_rows(dict.fromkeys(blank_rows, f"{sheet.titles[place]} is blank"))
    return within(sheet.text, numbers, 0, most, sheet.titles[place])


def _gps_seconds(sheet: Sheet, preamble: str) -> Floats:
    source = sheet.text.source
    seconds = _complete_column(sheet, _WEEK, "gpstow", "tow")
    if seconds is None:
        raise DataError(f"{source}: there is no column GPS TOW")
    week = _complete_column(sheet, 9999, "gpsweek", "week")
    if week is None:
        week = _week(source, preamble, seconds)
    return week * _WEEK + seconds


def _week(source: str, preamble: str, seconds: Floats) -> Floats:
    """Return each row's GPS week, from the preamble or from the file's name.

    If the file runs past the end of the week, its seconds start again at 0, in the next week.
    """
    name = Path(source).name
    if stated := _STATED_WEEK.search(preamble) or _STATED_WEEK.search(name):
        return np.where(seconds < seconds[:1] - _WEEK / 2, 1.0, 0.0) + int(stated[1])
    if named := _WEEK_IN_NAME.search(name):
        days_later = (seconds / 86_400 - int(named[2])) % 7
        if name.upper().startswith(("REDOBS", "REDTEC")) or (days_later < 1.01).all():
            return np.where(seconds < 86_400 * int(named[2]) - _WEEK / 2, 1.0, 0.0) + int(named[1])
    raise DataError(
        f"{source}: the GPS week is neither in its name nor above its header; add a first line "
        "such as 'Week: 2119'"
    )


def _svids(sheet: Sheet, preamble: str) -> Ints:
    source = sheet.text.source
    named = _SYSTEM_IN_NAME.search(Path(source).name)
    systems = _systems(sheet, preamble, named)
    numbers = _complete_column(sheet, 255, "prn")
    if numbers is None and named and named[2] and set(systems) <= {_letter_in(named)}:
        numbers = np.full(len(sheet), float(named[2]))
    if numbers is None:
        raise DataError(f"{source}: there is no column PRN")
    # The numbers are PRNs. NovAtel adds 37 to GLONASS's slots, and those are recognised as SVIDs.
    return svids_in_columns(sheet.text, [f"{each:g}" for each in numbers], systems, are_svids=False)


def _systems(sheet: Sheet, preamble: str, named: re.Match[str] | None) -> list[str]:
    """Return each row's system: from a column, else the preamble, else the file's name.

    The name comes last because the user chooses it.
    """
    count = len(sheet)
    if (place := sheet.place_of(*SYSTEM_TITLES)) is not None:
        return [_SYSTEMS.get(word, word) for word in sheet.words(place)]
    if stated := _STATED_SYSTEM.search(preamble):
        return [_SYSTEMS.get(stated[1], stated[1])] * count
    if named:
        return [_letter_in(named)] * count
    raise DataError(
        f"{sheet.text.source}: its system is not known; keep the lines above its header, or give "
        "it a name that ends in _gps, _glo, _gal, _sbas, _bds or _qzss"
    )


def _letter_in(named: re.Match[str]) -> str:
    return constellation_letter(named[1] or named[3]) or ""


def _signals(sheet: Sheet, svid: Ints) -> tuple[Ints, tuple[tuple[int, str, str], ...]]:
    """Return each row's BiScEF signal number, and the names for `Receiver.signal_names`.

    A row that is left out gets the number 0.
    """
    kind, letters = _complete_column(sheet, 99, *_SIGNAL_TITLES), constellation_letters(svid)
    signal = np.zeros(len(svid), int)
    names: dict[tuple[int, str], str] = {}
    for letter, table in _SIGNALS.items():
        for number, (biscef_number, name) in table.items():
            # Skip the satellites for which a preferred type has already taken this number.
            is_free: Mask = ~np.isin(svid, svid[signal == biscef_number])
            if (rows := (letters == letter) & (kind == number) & is_free).any():
                signal[rows] = biscef_number
                # If two types share a signal, it is named by their band alone, such as "L2".
                names[biscef_number, letter] = (
                    name[:2] if (biscef_number, letter) in names else name
                )
    if (is_left_out := (signal == 0) & (letters != "")).any():
        kinds = dict.fromkeys(zip(letters[is_left_out], np.asarray(kind)[is_left_out], strict=True))
        listed = ", ".join(f"{number:g} of {CONSTELLATIONS[letter]}" for letter, number in kinds)
        warn(
            "other_signals",
            "left out {count:,} rows of SigType {listed}, since those are not among BiScEF's "
            "three signals",
            path=sheet.text.source,
            count=is_left_out.sum(),
            listed=listed,
        )
    return signal, tuple(
        sorted((biscef_number, letter, name) for (biscef_number, letter), name in names.items())
    )


def _signal_of_tec(sheet: Sheet, svid: Ints, stored: dict[str, Floats]) -> tuple[Ints, tuple[()]]:
    """Return 1 for each row to use and 0 for the other rows, and an empty tuple of signal names.

    TEC comes from a pair of signals, and each satellite uses the pair that has the most values.
    Each pair has its own bias, so two pairs must not be spliced.
    """
    kinds = np.asarray(_complete_column(sheet, 99, *_SIGNAL_TITLES)).astype(int)
    counts = np.zeros((SVID_COUNT, 100))
    # A row without a value counts very little, so that it matters only in a tie.
    np.add.at(counts, (svid, kinds), np.where(np.isfinite(stored["dTEC15tow"]), 1, 1e-9))
    is_used = kinds == counts.argmax(axis=1)[svid]
    if not is_used.all():
        warn(
            "other_signals",
            "left out {count:,} rows of further second signals, since each satellite's TEC is "
            "taken from the signal that has the most values",
            path=sheet.text.source,
            count=np.sum(~is_used),
        )
    return is_used.astype(int), ()


def _receiver_code(source: str, letters: str) -> str:
    """Return the receiver's code from the file's name: RX1 for REDOBS_2119_6_00_RX1.GPS_G1.csv."""
    name = without_leading_date(Path(source).name)
    name = re.sub(r"^RED(OBS|TEC)_?|[_ -]RED(OBS|TEC)(?![a-z])", "", name, flags=re.IGNORECASE)
    name = _WEEK_IN_NAME.sub("", name)
    named = _SYSTEM_IN_NAME.search(f"_{name}")
    # Remove the match only if it is the file's system. Otherwise it is part of the receiver's name.
    if named and letters in ("", _letter_in(named)):
        name = _SYSTEM_IN_NAME.sub("", f"_{name}")
    name = name.lstrip("_ -")
    return "GPS6" if name.startswith(".") else code_in_name(name)


FORMAT: RecordFormat = RecordFormat(
    "GPStation-6",
    "a GPStation-6 export of scintillation records",
    containing(r'[,;\t][ "]*(Sig ?Type|Sec ?Sig)[ "]*[,;\t]'),
    read_gpstation,
    names_its_receiver=False,
)
