"""Converting formats 1 to 3, which stored each day's numbers with its figures.

Format 3 also kept two days of records, as pickles. The private classes here describe those formats.
"""

import io
import pickle
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from biscef_plots.archive.receiver_days import first_monuments_among
from biscef_plots.base.choices import HORIZON
from biscef_plots.base.safe_writing import safe_name
from biscef_plots.data.defaults import EQUATORIAL_UP_TO
from biscef_plots.data.observations import Observations, observations_of
from biscef_plots.data.receivers import Position, Receiver
from biscef_plots.data.selection import Selection, as_json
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
from biscef_plots.site import levels, records, stored
from biscef_plots.site.due import first_minute_of
from biscef_plots.site.migrations.old_files import (
    OLD_SITE_FILE,
    Content,
    caveat_for,
    content_of,
    keep_damaged,
    looks_of,
    public_notes,
)
from biscef_plots.site.store import DAMAGE, DAY_FILES, RECORDS
from biscef_plots.site.stored import Counts, Drawn
from biscef_plots.statistics.spells import MINUTES_A_DAY, Spell, time_of

# The classes and functions of other packages that an old pickle may name, by module.
_ADMITTED = {
    "collections": {"Counter"},
    "numpy": {"dtype", "ndarray"},
    "numpy._core.multiarray": {"_reconstruct", "scalar"},
    "numpy._core.numeric": {"_frombuffer"},
}


class _Input(Struct):
    """An input file, as the old formats stored it."""

    stored_code: str = ""
    code: str = ""
    days: list[str] = []
    minutes: list[int] = []  # the minutes of the first and the last record; from format 3 on
    monument: str = ""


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


Inputs = dict[tuple[str, str], list[_Input]]  # by date and receiver


def inputs_in(old: Path, store: Path) -> Inputs:
    """Return the input files that an old folder lists."""
    by_path: dict[str, _Input] = {}
    for file in [*sorted(old.glob(f"inputs/{DAY_FILES}")), old / OLD_SITE_FILE]:
        try:
            by_path |= msgspec.convert(content_of(file).get("inputs", {}), dict[str, _Input])
        except FileNotFoundError:
            continue
        except DAMAGE as error:
            keep_damaged(file, error, store)
    inputs = defaultdict(list)
    for entry in by_path.values():
        for date in entry.days:
            inputs[date, entry.code].append(entry)
    return inputs


def site_of(old: Path, inputs: Inputs) -> stored.StoredSite:
    """Return what belongs to no single day."""
    stations = {(each.stored_code, each.monument) for own in inputs.values() for each in own}
    has_been_live = (old / "latest.txt").exists()
    return stored.StoredSite(
        has_been_live=has_been_live, first_monuments=first_monuments_among(stations)
    )


def day_of(file: Path, content: Content, inputs: Inputs, store: Path) -> stored.StoredDay:
    """Return a day in today's format with all receivers frozen, and store any records of it."""
    products = msgspec.convert(content["products"], dict[str, _Product])
    date, network = file.stem, products.get("network", _Product())
    found = network.network or _Network()
    events = stored.DayEvents(
        found.searched,
        found.spells,
        found.weak,
        found.clock_free,
        found.is_blind,
        found.judged_minutes,
        caveat_for(network.written_in, found.searched, is_clock_free=found.clock_free),
    )
    day = stored.StoredDay(until=network.until, events=events, inherited=events)
    # Convert each receiver's numbers and records.
    codes = [key.removeprefix("sheet:") for key in products if key.startswith("sheet:")]
    for code in codes:
        receiver = _receiver_of(
            date, products[f"sheet:{code}"], found.levels.get(code, ""), inputs[date, code]
        )
        for pickled in sorted(file.parent.glob(f"recent/{date}_{safe_name(code)}.*")):
            _store_records(pickled, records.path_of(store / RECORDS, date, code))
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
        notes=public_notes(product.notes),
        until=product.until,
        overview_until=product.facts.overview_until,
        strip=product.facts.strip,
        scrubber=product.network.scrubber if product.network else None,
        **looks_of(product.written_in),
    )


def _receiver_of(
    date: str, sheet: _Product, classes: str, inputs: list[_Input]
) -> stored.StoredReceiver:
    """Return a receiver's old day. Without a listed input, its records may span the whole day."""
    first, recorded = first_minute_of(date), []
    for entry in inputs or [_Input()]:
        minutes = np.array(entry.minutes or [first, first + MINUTES_A_DAY])
        start, last = np.clip(minutes - first, 0, MINUTES_A_DAY - 1).tolist()
        if sheet.until:  # any later records were still in the future, and were not counted
            last = max(min(last, sheet.until - 1), start)
        recorded.append((start, last + 1))
    return stored.StoredReceiver(
        is_frozen=True,
        counted_with=as_json(Selection(min_elevation=HORIZON)),
        numbers=_numbers_of(date, sheet, classes, _without_gaps(recorded, classes, sheet)),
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
        has_details=False,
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


def _store_records(pickled: Path, target: Path) -> None:
    """Write format 3's pickle of a receiver's records as a file of the store."""
    try:
        _, fields = _TableUnpickler(io.BytesIO(pickled.read_bytes())).load()
        table = _table_from(fields)
    except Exception as error:  # a damaged pickle can raise an exception of any kind
        words = "{error}; the day keeps its numbers and figures, but not these records"
        warn("damaged_pickle", words, path=pickled, error=error)
        return
    # Some variables were among the hidden columns.
    hidden = reserve_of(table)
    names = [name for name in hidden if name in VARIABLES and name not in LOCK_LOSSES]
    table = with_values(table, {name: hidden[name] for name in names})
    if len(table):
        records.write(
            target, records.without_derived(only(table, table.variables, [RECEIVER_CLOCK]))
        )
