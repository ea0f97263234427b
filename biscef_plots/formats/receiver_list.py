"""Reader of a CSV list of receivers, with a code, a latitude and a longitude in each row.

With a header, the columns may be in any order, and may also give a region or BiScEF attributes.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

from biscef_plots.data.receivers import (
    Details,
    Position,
    checked_position,
    details_among,
    signals_stated_in,
)
from biscef_plots.errors import DataError, OptionError, warn
from biscef_plots.formats.common.content import small_file
from biscef_plots.formats.common.sheets import (
    fields_of,
    first_line_that,
    with_whole_cells,
    without_empty_rows,
)
from biscef_plots.formats.common.text import Text, split_lines
from biscef_plots.formats.common.titles import keys_of, title_key

_RECEIVER = "receiver | rec | rx | station | sta | stn | site | marker"
_OF_A_PLACE = f" | {_RECEIVER} | geo | geographic | geodetic | g"
_DEGREES = " | deg | degrees"
# For each column, the keys of its titles in order of preference.
_TITLES = {
    "code": (
        *keys_of(f" | {_RECEIVER}", "code"),
        *keys_of(f" | {_RECEIVER}", "id"),
        *keys_of(_RECEIVER),
        *keys_of(f" | {_RECEIVER}", "name"),
    ),
    "latitude": keys_of(_OF_A_PLACE, "lat | latitude", _DEGREES, " | n | north"),
    "longitude": keys_of(_OF_A_PLACE, "lon | long | longitude | lng", _DEGREES, " | e | east"),
}
_REGION_TITLES = (
    *keys_of(f" | {_RECEIVER}", "region | regions", " | name"),
    *keys_of("name of region | name of the region | region code | region id"),
)
_OTHER_TITLES = {"countrycode": "country", "email": "contact"}


@dataclass(frozen=True)
class _Layout:
    """Where a list's data starts, and which columns hold the code and the position."""

    start: int  # the first row of data
    places: dict[str, int]  # the index of each column, by what it holds
    width: int = 4  # without a header, a fourth field may be a height; a fifth is an error
    has_regions: bool = False  # with a column of regions, positions may be blank


@dataclass(frozen=True)
class Listing:
    """The contents of a list of receivers.

    Attributes:
        positions: The positions, by the code as it is first spelled in the list.
        regions: The names of the regions, by the code in upper case.
        details: The values of columns that are titled like BiScEF attributes, by the code in upper
            case.
    """

    positions: dict[str, Position] = field(default_factory=dict)
    regions: dict[str, str] = field(default_factory=dict)
    details: dict[str, Details] = field(default_factory=dict)


def read_receiver_list(path: Path) -> Listing:
    """Return the receivers in a CSV file. The header is optional, and may follow a caption."""
    text = without_empty_rows(with_whole_cells(split_lines(str(path), small_file(path))))
    _, delimiter = first_line_that(_is_header_or_data, text.lines) or (0, ",")
    rows = [fields_of(line, delimiter) for line in text.lines]
    layout = _layout(text, rows)
    listing = Listing()
    spellings: dict[str, str] = {}
    regions: dict[str, str] = {}  # each region's first spelling, by its case-folded name
    keys = _keys_of(rows[layout.start - 1]) if layout.start else []
    for index, row in enumerate(rows[layout.start :], layout.start):
        if layout.start and row == rows[layout.start - 1]:  # concatenated lists repeat the header
            continue
        code, position = _entry(text, index, row, layout)
        code = spellings.setdefault(code.upper(), code)
        if position and listing.positions.setdefault(code, position) != position:
            raise text.error(index, f"{code} is listed twice, with different positions")
        cells = dict(zip(keys, row, strict=False))
        region = regions.setdefault(cells.get("region", "").casefold(), cells.get("region", ""))
        if region and listing.regions.setdefault(code.upper(), region) != region:
            raise text.error(index, f"{code} is listed twice, in different regions")
        listing.details[code.upper()] = details_among(cells)
        if cells.get("signalstatement") and not signals_stated_in(cells["signalstatement"]):
            words = "the SignalStatement of {code} names no signal; write 'Sig2 means L5 for GPS'"
            warn("unread_statement", words, path=path, code=code)
    if not spellings:
        raise DataError(f"{path}: no row gives a code, a latitude and a longitude")
    return listing


def _keys_of(header: list[str]) -> list[str]:
    """Return the titles in lower case, with synonyms replaced by a key such as "region"."""
    keys = [_OTHER_TITLES.get(key, key) for key in map(title_key, header)]
    if region := next((each for each in _REGION_TITLES if each in keys), None):
        keys[keys.index(region)] = "region"
    return keys


def _entry(text: Text, index: int, row: list[str], layout: _Layout) -> tuple[str, Position | None]:
    """Return a row's code and position. A list of regions may leave the position None."""
    places = layout.places
    given = {column for column, place in places.items() if any(row[place : place + 1])}
    if layout.has_regions and given == {"code"}:
        return row[places["code"]], None
    if len(row) <= max(places.values()) or not row[places["code"]]:
        raise text.error(index, "a row needs a code, a latitude and a longitude")
    if any(row[layout.width :]):
        advice = "decimal commas need semicolons between the fields"
        raise text.error(index, f"more than {layout.width} fields; {advice}")
    code = row[places["code"]]
    latitude = text.number(index, _plain_number(row[places["latitude"]]), f"the latitude of {code}")
    longitude = text.number(
        index, _plain_number(row[places["longitude"]]), f"the longitude of {code}"
    )
    try:
        return code, checked_position((latitude, longitude))
    except OptionError as error:
        raise text.error(index, str(error)) from None


def _plain_number(number: str) -> str:
    return number.replace(",", ".").replace("−", "-")


def _layout(text: Text, rows: list[list[str]]) -> _Layout:
    """Return the header's layout. Without a header, the order is code, latitude, longitude."""
    for index, row in enumerate(rows):
        if "region" in _keys_of(row) and set(_places(row)) in ({"code"}, set(_TITLES)):
            return _Layout(index + 1, _places(row), len(row), has_regions=True)
    start = next((index for index, row in enumerate(rows) if _is_data(row)), len(rows))
    headers = [index for index in range(start) if sum(map(bool, rows[index])) >= 3]
    if not headers:
        return _Layout(start, {"code": 0, "latitude": 1, "longitude": 2})
    index = max(headers, key=lambda each: len(_places(rows[each])))
    places = _places(rows[index])
    if absent := [column for column in _TITLES if column not in places]:
        raise text.error(
            index,
            f"the header has no column for the {' or '.join(absent)}; title them code, latitude "
            "and longitude, in degrees north and east",
        )
    return _Layout(index + 1, places, len(rows[index]))


def _is_header_or_data(row: list[str]) -> bool:
    return ("code" in _places(row) and len(row) > 1) or (len(row) >= 3 and _is_data(row))


def _is_data(row: list[str]) -> bool:
    """Return whether a row looks like data: it has two numbers, or one in column 2 or 3."""
    has_numbers = sum(bool(re.match(r"\W*\d", cell)) for cell in row) >= 2
    return has_numbers or any(re.match(r"\W*\d", cell) for cell in row[1:3])


def _places(header: list[str]) -> dict[str, int]:
    """Return the column index of the code, latitude and longitude, where the header has them."""
    keys = [title_key(title) for title in header]
    places: dict[str, int] = {}
    for column, known in _TITLES.items():
        if found := [each for each in known if each in keys]:
            places[column] = keys.index(found[0])
    return places
