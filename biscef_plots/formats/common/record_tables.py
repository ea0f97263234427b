"""What the tables of records share: their variables, their satellites and their receivers.

A table may hold several receivers. Each is then called a member, and is read as if it were a file.

A satellite is a code such as G05, or a number. A second column may give its system, that is, its
constellation.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from biscef_plots.base.arrays import Floats, Ints
from biscef_plots.data.variables import (
    TEC_SOURCES,
    VARIABLES,
    is_s4,
    is_sigma_phi,
    lookup,
    standard_name,
)
from biscef_plots.errors import DataError, quietly, warn
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.flaws import from_sound_lines
from biscef_plots.formats.common.format import Head
from biscef_plots.formats.common.sheets import (
    BLANKS,
    PLAIN_NUMBERS,
    LineTest,
    Numbers,
    Sheet,
    header_in,
    read_sheet,
)
from biscef_plots.formats.common.text import Text
from biscef_plots.formats.common.titles import RECEIVER_TITLES, title_key, variable_titled
from biscef_plots.physics.satellites import (
    CONSTELLATIONS,
    clean_svids,
    constellation_letter,
    constellation_letters,
    svid_of,
)

_HIGHEST_S4 = 5
_STATUS_WORDS = ("Sept_Rxstate", "ChannelStatus")  # these columns may be hexadecimal


def variables_in(
    sheet: Sheet,
    used: Collection[int] = (),
    *,
    is_needed: Callable[[str], bool] = lambda _: True,
    has_bare_numbers: bool = False,
) -> dict[str, Floats]:
    """Return the sheet's columns by the names of their variables.

    An unknown column of numbers keeps its title. One of words is left out, with a warning.

    Args:
        sheet: The table.
        used: The columns that are no variables, such as those of the time.
        is_needed: Says whether a variable is needed. Others may be missing from the result.
        has_bare_numbers: Whether the satellites are numbers without a column of systems.

    Raises:
        DataError: If two columns mean the same and differ, or if a column of words may hold the
            systems of bare numbers.
        DamagedRowsError: For the rows with a word in a known column, needed or not.
    """
    _check_numbered_phases(sheet)
    known = {
        place: _variable_at(sheet, place)
        for place, title in enumerate(sheet.titles)
        if title and place not in used
    }
    names = {place: name or sheet.titles[place] for place, name in known.items()}
    counts = Counter(names.values())
    # A column that is not needed is parsed only if it could show that something is wrong.
    places = [
        place
        for place, name in names.items()
        if is_needed(name) or counts[name] > 1 or not sheet.plain_rows
    ]
    parsed = _checked_numbers(sheet, {place: known[place] for place in places})

    columns: dict[str, Floats] = {}
    left_out = []
    for place in places:
        name, (values, word_rows) = names[place], parsed[place]
        if has_bare_numbers and len(word_rows) and np.isnan(values).all():
            _check_no_systems_in(sheet, place)
        if not known[place] and (len(word_rows) or standard_name(name) in VARIABLES):
            left_out.append(name)
        elif not np.array_equal(columns.setdefault(name, values), values, equal_nan=True):
            first = next(sheet.titles[n] for n in places if names[n] == name)
            raise DataError(
                f"{sheet.text.source}: the columns {first!r} and {sheet.titles[place]!r} both mean "
                f"{name}, and differ; give one of them a title of your own, such as my_{name}"
            )
    if left_out:
        words = "left out the columns {names}"
        warn("odd_columns", words, path=sheet.text.source, names=", ".join(left_out))
    _warn_of_unknown_indices(sheet, known)
    return columns


def _checked_numbers(sheet: Sheet, known: Mapping[int, str | None]) -> dict[int, Numbers]:
    """Return these columns as numbers. `known` has each one's variable, or None if it is unknown.

    Raises:
        DamagedRowsError: For the rows with a word in a known column.
    """
    statuses = [place for place, name in known.items() if name in _STATUS_WORDS]
    parsed = sheet.parse([place for place in known if place not in statuses])
    parsed |= {place: _status_words(sheet, place) for place in statuses}
    sheet.check_numbers({place: parsed[place] for place, name in known.items() if name})
    return parsed


def _check_numbered_phases(sheet: Sheet) -> None:
    """Raise a `DataError` if the 1 of sigma_phi_1 may be a second, and not a signal."""
    unclear = sheet.place_of("sigmaphi1", "sigmaphi3")
    if unclear is not None and sheet.places_of("sigmaphi10", "sigmaphi30", "sigmaphi60"):
        raise DataError(
            f"{sheet.text.source}: the number in {sheet.titles[unclear]!r} may be a signal, or "
            "seconds as in the other titles; write Phi01s1 for 1 s, and Phi60s1 for signal 1"
        )


def _warn_of_unknown_indices(sheet: Sheet, known: Mapping[int, str | None]) -> None:
    """Warn if the sheet lacks an index, and has an unknown column that may hold it.

    `known` has the variable of each column, or None if its title is unknown.
    """
    names = list(filter(None, known.values()))
    unknown = [sheet.titles[place] for place, name in known.items() if name is None]
    for index, is_index, hints in (("Phi60s1", is_sigma_phi, "phi|φ"), ("S4s1", is_s4, "s4")):
        similar = [title for title in unknown if re.search(hints, title.lower())]
        if similar and not any(map(is_index, names)):
            warn(
                "unknown_index",
                "the title {title!r} is not known, so that column is not used as {index}; if it "
                "is that index, in the same unit, title it {index}",
                path=sheet.text.source,
                is_common=True,
                title=similar[0],
                index=index,
            )


def _variable_at(sheet: Sheet, place: int) -> str | None:
    """Return the variable that a column means, or None if its title is unknown."""
    title, unit = sheet.titles[place], sheet.units[place]
    name = variable_titled(title)
    is_stec = name == "TECtow" and title_key(title) == "stec"
    if is_stec and sum(variable_titled(each) in TEC_SOURCES for each in sheet.titles) > 1:
        return "STEC"  # next to a column of measured TEC, STEC is a derived value
    if name is None or name in ("GPSWeek", "TOW", "SVID", *_STATUS_WORDS):
        return name  # no other unit is possible
    if unit and variable_titled(f"{title} ({unit})") != name:
        expected = lookup(name).unit or "a plain number"
        raise DataError(
            f"{sheet.text.source}: {title} is in {unit!r}, and must be {expected}; convert the "
            "column, or mend the row of units"
        )
    return name


def _check_no_systems_in(sheet: Sheet, place: int) -> None:
    """Raise a `DataError` if an unknown column holds words, which may name constellations."""
    words = {each for each in sheet.words(place) if each.lower() not in BLANKS}
    if example := min((each for each in words if each[0].isalpha()), default=None):
        raise DataError(
            f"{sheet.text.source}: the satellites are bare numbers, and {sheet.titles[place]!r} "
            f"holds words such as {example!r}. Title it System if it names their constellations. "
            "If not, delete its title"
        )


def _status_words(sheet: Sheet, place: int) -> Numbers:
    """Return a column of the receiver's status as numbers.

    The whole column is hexadecimal if it is NovAtel's, or if any row has a hexadecimal letter or
    eight digits with a leading zero.
    """
    words = sheet.words(place)
    spellings = {each for each in set(words) if each.lower() not in BLANKS}
    is_hex = "ChannelStatus" in map(variable_titled, sheet.titles) or any(
        re.fullmatch(r"0\d{7}|(0x)?[0-9a-f]*[a-fx][0-9a-f]*", each.lower()) for each in spellings
    )
    pattern = r"(0x)?[0-9a-f]{1,16}" if is_hex else r"-?[0-9]{1,20}(\.0*)?"
    odd = {each for each in spellings if not re.fullmatch(pattern, each.lower())}
    numbers = {each: int(each, 16) if is_hex else float(each) for each in spellings - odd}
    values = np.array([numbers.get(word, np.nan) for word in words], float)
    return Numbers(values, np.flatnonzero([word in odd for word in words]))


def in_single_precision(columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the columns as float32, as BiScEF has them. Only a status needs more digits."""
    with np.errstate(over="ignore"):
        return {
            name: values.astype(float if name in _STATUS_WORDS else np.float32)
            for name, values in columns.items()
        }


def without_fills(source: str, columns: dict[str, Floats]) -> dict[str, Floats]:
    """Replace impossible S4 and sigma-phi values, such as 999, by NaN, and warn of them.

    The columns are changed in place, and returned.
    """
    for name, values in columns.items():
        is_fill = (is_s4(name) & (values > _HIGHEST_S4)) | (is_sigma_phi(name) & (values >= 99))
        if is_fill.any():
            warn(
                "impossible_values",
                "{count:,} value(s) of {name}, such as {example:g}, are impossible, and are taken"
                " as missing",
                path=source,
                count=is_fill.sum(),
                name=name,
                example=values[is_fill][0],
            )
            values[is_fill] = np.nan
    return columns


def members_of(is_header: LineTest, content: Content) -> list[str]:
    """Return the receivers' codes if a table holds several receivers, and else an empty list."""

    def has_receivers(titles: list[str]) -> bool:
        return any(title_key(title) in RECEIVER_TITLES for title in titles) and is_header(titles)

    def codes_in(text: Text) -> list[str]:
        sheet = read_sheet(text, is_header)
        return [] if sheet is None else receiver_codes(sheet)

    head = Head(content.head())
    has_words = bool(head.data.translate(None, PLAIN_NUMBERS + b",\r\n"))
    if not (has_words and header_in(head, has_receivers)):
        return []
    with quietly():
        codes, _ = from_sound_lines(content.source, content.data, codes_in)
    distinct = [code for code in dict.fromkeys(codes) if code]
    return distinct if len(distinct) > 1 else []


def with_only(member: str, sheet: Sheet) -> Sheet:
    """Return the sheet with only the rows of one receiver, or all of it if `member` is ""."""
    if not member:
        return sheet
    codes = receiver_codes(sheet)
    blank_rows = [row for row, code in enumerate(codes) if not code]
    sheet.text.check_rows(dict.fromkeys(blank_rows, "the receiver's code is missing"))
    return sheet.only([row for row, code in enumerate(codes) if code == member])


def receiver_codes(sheet: Sheet) -> list[str]:
    """Return each row's receiver, or an empty list if no column names it.

    Several columns may seem to name the receiver, such as a station and a receiver's model. The
    column with the most distinct values is used. Letter case does not count.
    """
    places = sheet.places_of(*RECEIVER_TITLES)
    if not places:
        return []
    place = max(places, key=lambda each: len({word.upper() for word in sheet.words(each)}))
    spellings: dict[str, str] = {}
    codes = [spellings.setdefault(word.upper(), word) for word in sheet.words(place)]
    may_be_cut = sheet.text.is_unterminated and place == len(sheet.titles) - 1
    if may_be_cut and any(code != codes[-1] and code.startswith(codes[-1]) for code in set(codes)):
        sheet.text.check_rows({len(codes) - 1: "the receiver's code seems to be cut off"})
    return codes


_CODE = re.compile(r"([A-Za-z]) ?(\d{1,3})")
_NUMBER = re.compile(r"(\d{1,4})(\.0*)?")
_PRN_OFFSETS = {"S": 100, "J": 192}  # the PRN minus the satellite's number in RINEX


def is_code(word: str) -> bool:
    """Return whether a word has the form of a satellite's code, such as G05."""
    return bool(_CODE.fullmatch(word))


def svid_of_prn(letter: str, number: int) -> int:
    """Return the SVID for a system's letter and a PRN or RINEX number, or 0 if it is unknown."""
    return svid_of(f"{letter}{number}") or svid_of(
        f"{letter}{number - _PRN_OFFSETS.get(letter, 0)}"
    )


def svids_in_columns(
    text: Text, satellites: Sequence[str], systems: Sequence[str] | None, *, are_svids: bool
) -> Ints:
    """Return each row's SVID, which is 0 for a blank and for a code that no satellite has.

    Args:
        text: The table, with a line for each row.
        satellites: Each row's code or number.
        systems: Each row's system, such as "Galileo", if the table has such a column.
        are_svids: Whether the title of the column says that its numbers are SVIDs.

    Raises:
        DamagedRowsError: For the rows whose satellite is unclear, or is not of their system.
    """
    pairs = list(zip(satellites, systems or [""] * len(satellites), strict=True))
    if are_svids and _only_repeat_the_svids(set(pairs)):
        pairs = [(satellite, "") for satellite in satellites]
    svids, causes = {}, {}
    for pair in set(pairs):
        try:
            svids[pair] = _svid_in(*pair, is_svid=are_svids)
        except ValueError as error:
            causes[pair] = str(error)
    text.check_rows({n: causes[pair] for n, pair in enumerate(pairs) if pair in causes})
    return np.array([svids[pair] for pair in pairs], np.int16)


def _only_repeat_the_svids(pairs: set[tuple[str, str]]) -> bool:
    """Return whether the column of systems holds unknown words that add nothing to the SVIDs.

    Such words, for example a producer's own numbers for the systems, can be ignored. `pairs` has
    the distinct pairs of a satellite and a system.
    """
    pairs = {(satellite, system) for satellite, system in pairs if satellite.isdecimal()}
    words = {system for _, system in pairs}
    satellites = {satellite for satellite, _ in pairs}
    # If one number comes with two words, the word is needed to tell the satellites apart.
    if any(map(constellation_letter, words)) or len(satellites) < len(pairs):
        return False
    # Other text, such as the satellite's model "IIR-M", is harmless unless it may be an unusual
    # spelling of BeiDou, Galileo or GLONASS.
    if not all(word.isdecimal() for word in words):
        return not any(word[:3].upper() in ("BEI", "GAL", "GLO") for word in words)
    # Numbers are harmless if each stands for exactly one of the SVIDs' constellations.
    matches = {(constellation_letters(clean_svids([int(n)]))[0], word) for n, word in pairs}
    letters = {letter for letter, _ in matches}
    is_one_to_one = len(matches) == len(letters) == len(words)
    # SVIDs that all look like GPS could be another system's PRNs, unless the system is 0 (GPS).
    return is_one_to_one and (words == {"0"} or letters != {"G"})


def _svid_in(word: str, system: str, *, is_svid: bool) -> int:
    """Return the SVID for one row's satellite and system. Raise a `ValueError` if it is unclear."""
    letter = constellation_letter(system)
    if not word:
        return 0
    # A code such as G05 names its own system.
    if code := _CODE.fullmatch(word):
        own_letter = constellation_letter(code[1]) or ""
        if letter not in (None, own_letter):
            raise ValueError(f"{word} is no satellite of the row's system, {system}")
        return svid_of_prn(own_letter, int(code[2]))
    # A number is an SVID, or a PRN of the row's system.
    number = _NUMBER.fullmatch(word)
    if number is None or not (system or is_svid):
        raise ValueError(f"{word!r} is no satellite's code, such as G05; or title the column SVID")
    as_svid = clean_svids([int(number[1])])
    if not system:
        return int(as_svid[0])
    if letter is None:
        raise ValueError(f"the system {system!r} is not known; write its name, such as Galileo")
    by_prn = svid_of_prn(letter, int(number[1]))
    if constellation_letters(as_svid)[0] == letter and (is_svid or not by_prn):
        return int(as_svid[0])
    if not by_prn:
        raise ValueError(f"{CONSTELLATIONS[letter]} has no satellite {word}, by PRN or by SVID")
    return by_prn
