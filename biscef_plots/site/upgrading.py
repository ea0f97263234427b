"""Converting a quick-look site's memory from formats 1 to 3 to the current format.

The "memory" is what the site stores between runs. No other module reads the old formats. The
private `Struct` classes here describe them, and `stored` describes the current format.

Each day is converted by itself, and the site's own file last. So if a run is interrupted, the next
run converts the rest.

A receiver-day's "numbers" are its counts, faults and levels of disturbance, and its "sheet" is its
one-page overview. A "source" is one version of an input file. A "monument" is one antenna of a
RINEX station.
"""

import contextlib
import hashlib
import io
import json
import pickle
import shutil
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec import Struct, structs

from biscef_plots.base.choices import StoredS4
from biscef_plots.base.report import Report
from biscef_plots.base.safe_writing import safe_name, write_if_changed
from biscef_plots.data.defaults import EQUATORIAL_UP_TO
from biscef_plots.data.observations import Observations, observations_of
from biscef_plots.data.receivers import Position, Receiver
from biscef_plots.data.selection import Selection
from biscef_plots.data.table import (
    Mark,
    new_table,
    only,
    reserve_of,
    with_marks,
    with_reserve,
    with_values,
)
from biscef_plots.data.treatments.clock_noise import RECEIVER_CLOCK
from biscef_plots.data.variables import LOCK_LOSSES, VARIABLES
from biscef_plots.errors import warn
from biscef_plots.physics.times import ends_of
from biscef_plots.site import kept_records, levels, stored
from biscef_plots.site.due import MILLISECONDS_A_MINUTE, first_minute_of
from biscef_plots.site.memory import (
    DAMAGE,
    DAY_FILES,
    SITE_FILE,
    STATE_FOLDER,
    as_text,
    put_aside,
    stored_content,
)
from biscef_plots.site.stored import FORMAT_VERSION, Counts, Drawn, Source, Stamp
from biscef_plots.statistics.spells import MINUTES_A_DAY, Spell, time_of

_OLD_CACHES = ("pages.json", "pages.txt", "latest.txt", "inputs", "recent")
# The classes and functions of other packages that an old pickle may name, by module.
_ADMITTED = {
    "collections": {"Counter"},
    "numpy": {"dtype", "ndarray"},
    "numpy._core.multiarray": {"_reconstruct", "scalar"},
    "numpy._core.numeric": {"_frombuffer"},
}


class _Input(Struct):
    """An input file, as the old formats stored it."""

    size: int = -1
    modified: int = -1
    stored_code: str = ""
    code: str = ""
    days: list[str] = []
    minutes: list[int] = []  # the minutes of the first and the last record; from format 3 on
    monument: str = ""
    position: Position | None = None
    shell_height: float | None = None
    s4: StoredS4 = "auto"
    navigation: dict[str, Stamp] = {}


class _Health(Struct):
    noisy_minutes: float | None
    completeness: dict[str, float]
    gaps: int
    lock_losses: int | None
    interference: list[int] | None = None
    unheld: list[str] = []
    weak: dict[str, float] = {}


class _Facts(Struct):
    """A receiver's numbers of one day, as the old formats stored them with its overview sheet."""

    records: int | None = None  # None unless these are the facts of a receiver's sheet
    completeness: float = 0
    selection: str = ""
    variable: str = ""
    unit: str = ""
    threshold: float = 0
    measurements: int = 0
    above: int = 0
    clock_free: Counts | None = None
    denoised: Counts | None = None
    position: Position | None = None
    health: _Health | None = None
    strip: stored.FileName | None = None
    last: str | None = None
    is_late: bool = False
    overview_until: int | None = None


class _Network(Struct):
    """A day's events and levels, as the old formats stored them with the network's figures."""

    searched: list[str] = []
    spells: list[Spell] = []
    clock_free: bool = False
    scrubber: stored.Scrubber | None = None
    weak: list[Spell] = []
    levels: dict[str, stored.Classes] = {}
    judged_minutes: int = 0
    is_blind: bool = False


class _Product(Struct):
    """A group of figures in the old formats, stored under a key such as "sheet:CODE"."""

    files: list[stored.FileName] = []
    facts: _Facts = msgspec.field(default_factory=_Facts)
    notes: list[str] = []
    network: _Network | None = None
    written_in: int = 1
    until: int | None = None
    version: str = ""
    signature: str = ""


def upgrade(site: Path, report: Report) -> None:
    """Convert a site's memory to the current format, unless it has that format already.

    Raises:
        OutputError: If the memory is of a newer format, or cannot be read or written.
    """
    folder = site / STATE_FOLDER
    with contextlib.suppress(FileNotFoundError, *DAMAGE):
        if stored_content(folder / SITE_FILE)["format"] == FORMAT_VERSION:
            _remove_old_caches(folder)
            return
    # Group the old list of input files by date and receiver.
    inputs = _inputs_in(folder, report)
    by_day: dict[tuple[str, str], dict[str, _Input]] = defaultdict(dict)
    for path, entry in sorted(inputs.items()):
        for date in entry.days:
            by_day[date, entry.code][path] = entry
    # Convert each day that an interrupted run has not converted already.
    for file in sorted(folder.glob(DAY_FILES)):
        try:
            content = stored_content(file)
            if content["format"] != FORMAT_VERSION:
                products = msgspec.convert(content["products"], dict[str, _Product])
                write_if_changed(file, as_text(_day_of(file, products, by_day)))
        except DAMAGE as error:
            put_aside(file, error, report)
    # Write the site's own file, which marks the conversion as complete.
    stations = sorted({(each.stored_code, each.monument) for each in inputs.values()}, reverse=True)
    first_monuments = {code: monument for code, monument in stations if monument}
    write_if_changed(
        folder / SITE_FILE,
        as_text(
            stored.StoredSite(
                has_been_live=(folder / "latest.txt").exists(), first_monuments=first_monuments
            )
        ),
    )
    _remove_old_caches(folder)


def _remove_old_caches(folder: Path) -> None:
    for path in (folder / name for name in _OLD_CACHES):
        shutil.rmtree(path, ignore_errors=True)
        with contextlib.suppress(OSError):
            path.unlink()


def _inputs_in(folder: Path, report: Report) -> dict[str, _Input]:
    """Return the input files that an old memory lists, by path."""
    inputs: dict[str, _Input] = {}
    for file in [*sorted(folder.glob(f"inputs/{DAY_FILES}")), folder / SITE_FILE]:
        try:
            found = msgspec.convert(stored_content(file)["inputs"], dict[str, _Input])
            inputs |= {path: entry for path, entry in found.items() if entry.days}
        except FileNotFoundError:
            continue
        except DAMAGE as error:
            put_aside(file, error, report)
    return inputs


def _day_of(
    file: Path, products: dict[str, _Product], inputs: dict[tuple[str, str], dict[str, _Input]]
) -> stored.StoredDay:
    """Return an old day in the current format. `inputs` is keyed by date and receiver."""
    date, network = file.stem, products.get("network", _Product())
    found = network.network or _Network()
    events = stored.DayEvents(
        found.searched,
        found.spells,
        found.weak,
        found.clock_free,
        found.is_blind,
        found.judged_minutes,
        network.written_in,
    )
    day = stored.StoredDay(until=network.until, events=events, inherited=events)
    # Convert each receiver's numbers and records.
    codes = [key.removeprefix("sheet:") for key in products if key.startswith("sheet:")]
    for code in codes:
        receiver = _receiver_of(
            date, products[f"sheet:{code}"], found.levels.get(code, ""), inputs[date, code]
        )
        for pickled in sorted(file.parent.glob(f"recent/{date}_{safe_name(code)}.*")):
            _keep_records(receiver, pickled, date)
        day.receivers[code] = receiver
    # Convert the lists of figures.
    for key, product in products.items():
        kind, _, code = key.partition(":")
        shown = dict.fromkeys([code] if code else codes, "")
        if not code:
            day.figures[kind] = _drawn(product, shown)
        elif code in day.receivers:
            day.receivers[code].figures[kind] = _drawn(product, shown)
    return day


def _drawn(product: _Product, receivers: dict[str, str]) -> Drawn:
    return Drawn(
        files=product.files,
        receivers=receivers,
        version=product.version or product.signature,
        notes=product.notes,
        until=product.until,
        overview_until=product.facts.overview_until,
        strip=product.facts.strip,
        scrubber=product.network.scrubber if product.network else None,
        written_in=product.written_in,
    )


def _receiver_of(
    date: str, sheet: _Product, classes: str, inputs: dict[str, _Input]
) -> stored.StoredReceiver:
    """Return a receiver's old day in the current format.

    If the old memory lists no input for the day, the day gets one invented source, which matches no
    file.
    """
    inputs = inputs or {"unknown": _Input(size=-2, days=[date])}
    first = first_minute_of(date)
    sources, recorded = [], []
    for path, entry in inputs.items():
        minutes = np.array(entry.minutes or [first, first + MINUTES_A_DAY])
        start, last = np.clip(minutes - first, 0, MINUTES_A_DAY - 1).tolist()
        if sheet.until:  # any later records were still in the future, and were not counted
            last = max(min(last, sheet.until - 1), start)
        recorded.append((start, last + 1))
        times = (first + start) * MILLISECONDS_A_MINUTE, (first + last + 1) * MILLISECONDS_A_MINUTE
        sources.append(
            Source(path, (entry.size, entry.modified), times[0], times[1] - 1, entry.days[-1])
        )
    monument = entry.code.removeprefix(entry.stored_code) if entry.monument else ""
    recorded = _without_gaps(recorded, classes, sheet)
    return stored.StoredReceiver(
        sources,
        stored.ReadWith(entry.position, entry.shell_height, entry.s4, entry.navigation, monument),
        numbers=_numbers_of(date, sheet, classes, recorded),
        due=stored.Due(sheet.until, sheet.facts.is_late) if sheet.until else None,
    )


def _without_gaps(spans: stored.Periods, classes: str, sheet: _Product) -> stored.Periods:
    """Return the periods that have records: `spans`, without the gaps.

    The old formats did not store the gaps. In format 3, they show as long periods without a level.
    """
    minutes = np.unique(levels.minutes_in(spans))
    without_level = levels.periods_of(minutes[levels.from_text(classes)[minutes] == levels.UNKNOWN])
    gaps = levels.minutes_in([(start, end) for start, end in without_level if end - start >= 10])
    measured = sheet.facts.completeness * (sheet.until or MINUTES_A_DAY) / 100
    # Remove the gaps only if about as many minutes are left as were measured. Otherwise the periods
    # without a level must have had records.
    if len(minutes) - len(gaps) >= max(0.98 * measured, 1):
        minutes = np.setdiff1d(minutes, gaps)
    return levels.periods_of(minutes)


def _numbers_of(
    date: str, sheet: _Product, classes: str, recorded: stored.Periods
) -> stored.Numbers | None:
    """Return a receiver's old numbers in the current format, or None if there are none.

    On an unfinished day, the old formats counted percentages and gaps only over the minutes that
    had passed. The current format counts minutes, and the gaps of the whole day.
    """
    facts, due = sheet.facts, sheet.until or MINUTES_A_DAY
    if facts.records is None:
        return None
    activity = health = None
    if facts.variable:
        measured = Counts(facts.measurements, facts.above)
        activity = stored.Activity(
            facts.variable, facts.unit, facts.threshold, measured, facts.clock_free, facts.denoised
        )
    if old := facts.health:
        minutes = {name: percent * due / 100 for name, percent in old.completeness.items()}
        gaps = old.gaps + (due < MINUTES_A_DAY and not facts.is_late)
        health = stored.Health(
            minutes,
            gaps,
            old.noisy_minutes,
            old.lock_losses,
            old.interference,
            old.unheld,
            old.weak,
        )
    measured_minutes = facts.completeness * due / 100
    # Formats 1 and 2 did not store the time of the last record. The data is then taken to run
    # unbroken from 00:00.
    end = time_of(first_minute_of(date)) + np.timedelta64(int(60 * measured_minutes) - 1, "s")
    judged = levels.periods_of(np.flatnonzero(levels.from_text(classes)))
    return stored.Numbers(
        facts.records,
        measured_minutes,
        facts.selection,
        recorded,
        position=facts.position,
        last=facts.last or str(end.astype("datetime64[s]")),
        activity=activity,
        health=health,
        levels=classes,
        judged=dict.fromkeys(health.index_minutes if health and judged else (), judged),
        is_equatorial=bool(facts.position and abs(facts.position[0]) < EQUATORIAL_UP_TO),
        written_in=sheet.written_in,
    )


class _Fields:
    """Stands in for a table, a receiver or a selection in a pickle. It holds only their fields."""


class _Mark(NamedTuple):
    """Stands in for a note on some values of a table."""

    variable: str
    words: str
    is_left_out: bool


class _TableUnpickler(pickle.Unpickler):
    """Loads a table of format 3 into plain stand-ins, so that a pickle cannot run code."""

    def find_class(self, module: str, name: str) -> object:
        if module.startswith("biscef_plots.") and name in ("Observations", "Receiver", "Selection"):
            return _Fields
        if module.startswith("biscef_plots.") and name == "Mark":
            return _Mark
        if name not in _ADMITTED.get(module, ()):
            raise pickle.UnpicklingError(f"it holds a {module}.{name}, which is no part of a table")
        return super().find_class(module, name)


def _table_from(pickled: _Fields) -> Observations:
    """Return today's table for the fields of a pickled table of one receiver."""
    old = vars(pickled)
    (receiver,) = (Receiver(**vars(each)) for each in old["receivers"])
    table = new_table(
        old["sources"], receiver, old["time"], old["svid"], old["_columns"], old["_units"], None
    )
    marks = {Mark(*mark): rows for mark, rows in old["_marks"].items()}
    table = with_marks(with_reserve(table, old["_reserve"]), marks)
    return observations_of(table, Selection(**vars(old["selection"])))


def _keep_records(receiver: stored.StoredReceiver, pickled: Path, date: str) -> None:
    """Write format 3's pickle of a receiver's records as a file of `kept_records`."""
    try:
        _, fields = _TableUnpickler(io.BytesIO(pickled.read_bytes())).load()
        table, sources = _with_sources_marked(_table_from(fields), receiver.sources)
    except Exception as error:  # a damaged pickle can raise an exception of any kind
        warn(
            "site",
            "{error}; the day keeps its numbers and figures, but not these records",
            path=pickled,
            error=error,
        )
        return
    if len(table):
        receiver.records = kept_records.write_records(
            table, date, "format3", pickled.parents[1] / "records"
        )
        receiver.sources = sources


def _with_sources_marked(
    table: Observations, sources: list[Source]
) -> tuple[Observations, list[Source]]:
    """Return the table with each record's source number, and the sources with exact times.

    The number is in the table's "reserve", which holds its hidden columns. Format 3 marked each
    record with a digest of its file's path. Records of no known source are dropped.
    """
    reserve = reserve_of(table)
    numbers = np.full(len(table), np.nan)
    exact = []
    for source in sources:
        digest = hashlib.sha256(json.dumps(source.path).encode()).hexdigest()
        is_own = reserve["FileNumber"] == float(int(digest[:12], 16))
        numbers[is_own] = kept_records.number_of(source)
        if is_own.any():
            first, last = np.array(ends_of(table.time[is_own])).astype(np.int64).tolist()
            source = structs.replace(source, first=first, last=last)
        exact.append(source)
    columns = {name: reserve[name] for name in reserve if name in VARIABLES}
    table = with_values(table, {n: columns[n] for n in columns if n not in LOCK_LOSSES})
    table = with_reserve(
        only(table, table.variables, [RECEIVER_CLOCK]), {kept_records.SOURCE: numbers}
    )
    return table.take(np.isfinite(numbers)), exact
