"""Reader of the one-minute files of ScintPi, a low-cost monitor, as Parquet or as CSV."""

import io
import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.data.receivers import Position, Receiver, known_position
from biscef_plots.data.records import Records
from biscef_plots.data.variables import SIGNALS
from biscef_plots.errors import DataError, import_extra
from biscef_plots.formats.common.content import Content, code_in_name
from biscef_plots.formats.common.flaws import read_sound_lines
from biscef_plots.formats.common.format import Head, RecordFormat, Wanted
from biscef_plots.formats.common.record_tables import is_code
from biscef_plots.formats.common.sheets import header_in, read_sheet
from biscef_plots.formats.common.text import Text, check_expansion, check_record_count
from biscef_plots.formats.common.time_columns import times_in_column
from biscef_plots.physics.satellites import svid_of
from biscef_plots.physics.times import MINUTE, TIME_TYPE, to_utc

_PARQUET = b"PAR1"
_VARIABLES = {"elev": "Elevation", "azim": "Azimuth"} | {
    f"{title}_{signal}": f"{name}{signal}"
    for title, name in {"sigma_phi": "Phi60s", "s4": "S4uncors", "s4_corrected": "S4s"}.items()
    for signal in (1, 2, 3)
}
_NUMBERS = (*_VARIABLES, "quality_1", "quality_2", "quality_3")
_WORDS = ("prn", "sig_1", "sig_2", "sig_3")
_NEEDED = {"minbin", "prn", "s4_1"}
_PLACE_IN_NAME = re.compile(r"_(\d{1,3}\.\d+)([EW])_(\d{1,2}\.\d+)([NS])")


def _is_header(titles: Sequence[str]) -> bool:
    return {title.lower() for title in titles} >= _NEEDED


def _is_scintpi(head: Head) -> bool:
    return head.data.startswith(_PARQUET) or bool(header_in(head, _is_header))


def read_scintpi(content: Content, wanted: Wanted) -> Records:
    """Return the file's records, with the requested variables."""
    if content.data.startswith(_PARQUET):
        return _from_parquet(content, wanted)
    return read_sound_lines(content.source, content.data, partial(_from_text, content, wanted))


def _from_parquet(content: Content, wanted: Wanted) -> Records:
    purpose = f"{content.source}: Parquet"
    parquet = import_extra("pyarrow.parquet", extra="parquet", package="pyarrow", purpose=purpose)
    try:
        file = parquet.ParquetFile(io.BytesIO(content.data))
        titles = file.schema_arrow.names
        if not set(titles) >= _NEEDED:
            raise DataError(f"{content.source}: of Parquet files, only ScintPi's minutes are read")
        check_record_count(content.source, file.metadata.num_rows)
        check_expansion(content.source, file.metadata.num_rows, len(content.data))
        wanted_titles = [title for title in titles if title in ("minbin", *_NUMBERS, *_WORDS)]
        table = file.read(wanted_titles, use_threads=False)
        numbers = {n: np.array(table[n].to_numpy(), float) for n in _NUMBERS if n in titles}
        words = {
            n: [str(each or "") for each in table[n].to_pylist()] for n in _WORDS if n in titles
        }
        starts = table["minbin"].to_numpy().astype(TIME_TYPE)
    except DataError:
        raise
    except (OSError, ValueError, TypeError) as error:
        raise DataError(f"{content.source}: the Parquet file is damaged ({error})") from None
    return _records(content, wanted, starts, numbers, words)


def _from_text(content: Content, wanted: Wanted, text: Text) -> Records:
    sheet = read_sheet(text, _is_header)
    if sheet is None:
        raise DataError(f"{content.source}: there is no header with minbin, prn and s4_1")
    places = {title.lower(): place for place, title in enumerate(sheet.titles)}
    parsed = sheet.parse([places[title] for title in _NUMBERS if title in places])
    sheet.check_numbers(parsed)
    numbers = {sheet.titles[place].lower(): column.values for place, column in parsed.items()}
    words = {title: sheet.words(places[title]) for title in _WORDS if title in places}
    starts = times_in_column(sheet.text, sheet.words(places["minbin"]))
    return _records(content, wanted, starts, numbers, words)


def _records(
    content: Content,
    wanted: Wanted,
    starts: Times,
    numbers: Mapping[str, Floats],
    words: Mapping[str, Sequence[str]],
) -> Records:
    """Return the records. `starts` are the starts of their minutes, in GPS time."""
    if len(starts) and not any(map(is_code, words["prn"])):
        raise DataError(f"{content.source}: the column prn must hold codes such as G05")
    columns = {
        name: numbers[title].astype(np.float32)
        for title, name in _VARIABLES.items()
        if title in numbers
    }
    for signal in SIGNALS:
        if f"Phi60s{signal}" in columns and f"quality_{signal}" in numbers:
            columns[f"Phi60s{signal}"][numbers[f"quality_{signal}"] > 0] = np.nan
    # A signal is named like GAL_E5b.
    names = {
        (signal, code[0], name.rpartition("_")[2])
        for signal in SIGNALS
        for code, name in zip(words["prn"], words.get(f"sig_{signal}", ()), strict=False)
        if code and name
    }
    receiver = Receiver(
        code_in_name(content.source),
        _position_in(content.path.name),
        model="ScintPi",
        signal_names=tuple(sorted(names)),
    )
    return Records(
        source=content.source,
        format=FORMAT.name,
        receiver=receiver,
        time=to_utc(starts + MINUTE, "GPS"),  # as in ISMR, a record's time is the end of its minute
        svid=np.array(list(map(svid_of, words["prn"])), np.int16),
        columns={name: values for name, values in columns.items() if wanted.wants(name)},
        s4="corrected",
    )


def _position_in(name: str) -> Position | None:
    """Return the position in a file's name, such as scintpi3_20241011_0400_96.7573W_32.9920N."""
    match = _PLACE_IN_NAME.search(name)
    if match is None:
        return None
    longitude = float(match[1]) * (1 if match[2] == "E" else -1)
    latitude = float(match[3]) * (1 if match[4] == "N" else -1)
    return known_position(latitude, longitude)


FORMAT: RecordFormat = RecordFormat(
    "ScintPi",
    "a ScintPi file of scintillation records",
    _is_scintpi,
    read_scintpi,
    suffixes="pq|parquet",
    names_its_receiver=False,
)
