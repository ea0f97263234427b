"""The work of `biscef-plots info`: what a file holds, and what is wrong with it.

A "finding" is something that the file's user should know, such as a fault of the receiver, or a
"departure": a way in which the file breaks its format's specification.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypedDict

import numpy as np

from biscef_plots.archive.archive import Archive
from biscef_plots.archive.day_reader import NO_RECORDS, DayRecords
from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.receiver_days import (
    Outline,
    dates_of,
    days_of_single_files,
    receiver_days,
)
from biscef_plots.base.arrays import distinct_among
from biscef_plots.base.choices import ABOVE_MULTIPATH
from biscef_plots.base.report import one_line
from biscef_plots.data.captions import format_position
from biscef_plots.data.columns import has_any
from biscef_plots.data.joining import concatenate
from biscef_plots.data.observations import Observations
from biscef_plots.data.receivers import details_of
from biscef_plots.data.records import Records
from biscef_plots.data.selection import stored_selection
from biscef_plots.data.table import Table, days_in, days_of_tec_in, on_days
from biscef_plots.data.treatments.noise import ALL_ROTI, judge_s4, multipath_in
from biscef_plots.data.variables import ANGLES, is_sigma_phi, lookup
from biscef_plots.errors import Notice, quietly
from biscef_plots.formats.catalogue import names_its_receiver
from biscef_plots.physics.clock_noise import NOISY_CLOCK, is_noisy_clock
from biscef_plots.physics.satellites import (
    CONSTELLATIONS,
    constellations_among,
    is_of,
    record_keys,
)
from biscef_plots.physics.times import SECOND, cadence_of
from biscef_plots.statistics.faults import faults_of
from biscef_plots.statistics.receiver_health import clock_minutes


class ReceiverFacts(TypedDict):
    """The receiver that made a file's records."""

    code: str
    model: str
    agency: str
    doi: str
    license: str
    latitude: float | None
    longitude: float | None
    shell_height_km: float


class VariableFacts(TypedDict):
    """A variable's unit, and the number and the percentage of records that have a value of it."""

    unit: str
    measurements: int
    percent: float | None


class FindingFacts(TypedDict):
    """A finding: its kind for programs, its message for people, and any number that it is about."""

    kind: str
    message: str
    value: float | None


class Facts(TypedDict):
    """The facts about one file, as `info --json` prints them."""

    file: str
    format: str
    receiver: ReceiverFacts
    records: int
    start: str | None
    end: str | None
    cadence_s: float | None
    constellations: dict[str, int]
    variables: dict[str, VariableFacts]
    findings: list[FindingFacts]


def describe_each(archive: Archive) -> Iterator[Facts]:
    """Yield the facts about each file that can be read.

    ROTI covers five minutes, so a file's first values of ROTI come from the files before it too.
    """
    with quietly():  # a warning that receivers share a code is not about any one file
        days = days_of_single_files(archive.outlines, archive.options)
    return archive.map_days(_describe, replace(archive.request(None), describes_files=True), days)


def _describe(day: DayRecords) -> Facts:
    """Return the facts about the only file of this day."""
    (outline,), (file,) = day.day.files, day.files
    table = day.parts[0] if len(day.parts) == 1 else concatenate(day.parts)
    if day.day.earlier:  # the RINEX reader has read on from those files
        table = table.take(table.time >= day.day.span[0])
    table = _on_its_days(table, outline, day.request.options)
    counts = {name: _count_of(table, name) for name in sorted(table.variables, key=str.lower)}
    findings = [*_findings(file.records, table), *file.notices]
    receiver = table.receivers[0]
    start = end = cadence = None
    if len(table):
        start = f"{table.time.min().astype('datetime64[s]')}Z"
        end = f"{table.time.max().astype('datetime64[s]')}Z"
    if len(distinct_among(table.time)) > 1:
        cadence = float(cadence_of(table.time, 1) / SECOND)
    return Facts(
        file=str(outline.path),
        format=file.records[0].format,
        receiver=ReceiverFacts(
            code=receiver.code,
            model=receiver.model,
            agency=receiver.agency,
            doi=str(details_of(receiver).get("DOI", "")),
            license=str(details_of(receiver).get("License", "")),
            latitude=receiver.latitude,
            longitude=receiver.longitude,
            shell_height_km=receiver.shell_height,
        ),
        records=len(table),
        start=start,
        end=end,
        cadence_s=cadence,
        constellations={
            CONSTELLATIONS[letter]: int(np.count_nonzero(is_of(table.svid, letter)))
            for letter in constellations_among(table.svid)
        },
        variables={name: _variable_facts(table, name, count) for name, count in counts.items()},
        findings=_finding_facts(findings, str(outline.path)),
    )


def _on_its_days(table: Observations, outline: Outline, options: ReadOptions) -> Observations:
    """Return the table with each record assigned to the date of the day that it belongs to.

    A file may run a minute past midnight. That minute counts as part of the day before. It must not
    be judged for faults as if it were a day of its own.
    """
    days = dates_of(table.time, outline.day_start).copy()
    for day in receiver_days([outline], options):
        days[np.isin(days, day.dates)] = day.date
    return on_days(table, days)


def _finding_facts(findings: list[Notice], path: str) -> list[FindingFacts]:
    """Return each finding once. It names its file only if that is another one than `path`."""
    facts = {}
    for each in findings:
        place = each.path.removeprefix(path).removeprefix(", ")  # such as "line 7"
        message = f"{place}: {each.message}" if place else each.message
        facts[message] = FindingFacts(kind=each.kind, message=message, value=each.value)
    return list(facts.values())


def _count_of(table: Table, name: str) -> int:
    return int(np.count_nonzero(has_any(table, [name])))


def _variable_facts(table: Table, name: str, count: int) -> VariableFacts:
    percent = round(100 * count / len(table), 2) if len(table) else None
    return VariableFacts(unit=table.units[name], measurements=count, percent=percent)


def _findings(parts: Sequence[Records], table: Table) -> Iterator[Notice]:
    """Yield all findings about a file, from its records as read and the table made of them.

    The records come in several parts only if the step between a RINEX file's epochs changes.
    """
    records = parts[0]
    yield from (each for part in parts for each in part.departures)
    if not len(table):
        yield Notice("no_records", NO_RECORDS)
    if records.receiver.position is None:
        cause = "the position is absent, impossible, or the placeholder 0 N 0 E"
        if not names_its_receiver(records.format):
            cause = f"{records.format} holds no position"
        yield Notice("no_position", cause)
    yield from _odd_records(parts, table)
    yield from _time_offset(records)
    yield from (each for part in parts for each in part.repairs)
    if records.selection:
        yield Notice("selection", f"it was written from selected records: {records.selection}")
    # Look for noise and other faults of the receiver.
    advice = "maps, events and statistics take it out of sigma-phi"
    if stored_selection(records).remove_clock_noise:
        advice = "it has been taken out of this file's sigma-phi"
    for day, (minutes, measured) in clock_minutes(table).items():
        if not is_noisy_clock(minutes, measured):
            continue
        message = (
            f"the receiver's clock is noisy: above {NOISY_CLOCK:g} rad for {minutes:,.0f} minutes "
            f"of {day}; {advice}"
        )
        yield Notice("noisy_clock", message, minutes)
    if len(table):
        yield from _faults(table)
    if any(day.is_reversed for day in days_of_tec_in(table)):
        message = (
            "TECtow_uncal is upside down: it falls towards the horizon. It is plotted as stored, "
            "and turned round for STEC, VTEC and detrended TEC"
        )
        yield Notice("reversed_tec", message)


def _faults(table: Table) -> Iterator[Notice]:
    """Yield the findings about the receiver's faults on each day, and about false values."""
    dates = days_in(table)
    for date in distinct_among(dates):
        faults = faults_of(table.take(dates == date))
        # An "unheld" satellite is one on which the receiver loses lock very often.
        counts = {
            "interference": len(faults.interference or ()),
            "unheld_satellites": len(faults.unheld),
            "weak_signals": len(faults.weak),
        }
        for kind, phrase in faults.phrases.items():
            if kind in counts:
                yield Notice(kind, f"on {date} the receiver {phrase}", counts[kind])
    is_reflected = multipath_in(table)
    if reflected := int(is_reflected.sum()):
        high = np.count_nonzero(is_reflected & (table["Elevation"] >= ABOVE_MULTIPATH))
        message = (
            f"{reflected:,} value(s) of S4s1 look like multipath, since their code is shaken "
            f"({high:,} from {ABOVE_MULTIPATH:g}° up); maps, events and statistics leave them out"
        )
        yield Notice("multipath", message, reflected)
    of_sbas = table.take(is_of(table.svid, "S"))
    names = [name for name in table.variables if is_sigma_phi(name) or name in ALL_ROTI]
    if wandering := int(has_any(of_sbas, names).sum()):
        message = (
            f"{wandering:,} record(s) have a sigma-phi or a ROTI of SBAS, whose phase wanders "
            "under any sky; maps, events and statistics leave those values out"
        )
        yield Notice("sbas_phase", message, wandering)
    if false := int(judge_s4(table)[0].sum()):
        message = f"{false:,} value(s) of S4s1 are false; maps and events leave them out"
        yield Notice("false_s4", message, false)


def _odd_records(parts: Sequence[Records], table: Table) -> Iterator[Notice]:
    """Yield the findings about impossible angles, repeated records and unknown satellites."""
    pairs = record_keys(table.time, table.svid)
    bad_angles = sum(map(_bad_angles, parts))
    counts = (
        ("impossible_angles", bad_angles, "have an impossible azimuth or elevation"),
        ("duplicates", len(pairs) - len(distinct_among(pairs)), "repeat an earlier time and SVID"),
        (
            "unknown_satellites",
            np.sum(~is_of(table.svid, "".join(CONSTELLATIONS))),
            "are of no navigation satellite",
        ),
    )
    for kind, count, what in counts:
        if count:
            yield Notice(kind, f"{count:,} record(s) {what}", int(count))


def _bad_angles(records: Records) -> int:
    """Return the number of records with an impossible azimuth or elevation. -1 means no value."""
    impossible = np.zeros(len(records.time), bool)
    for name in records.columns.keys() & set(ANGLES):
        low, high = lookup(name).bounds or (-np.inf, np.inf)
        values = records.columns[name]
        impossible |= (values > high) | ((values < low) & (values != -1))
    return int(impossible.sum())


def _time_offset(records: Records) -> Iterator[Notice]:
    if offset := records.time_offset:
        side = "ahead of" if offset > 0 else "behind"
        message = f"UNIXTime is {abs(offset):g} s {side} the UTC that GPSWeek and TOW give"
        yield Notice("time_offset", f"{message}; it is plotted as stored", offset)


def as_text(facts: Facts) -> str:
    """Return the facts as text for a person to read."""
    lines = [facts["file"]]
    lines += [f"  {key:<16}{value}" for key, value in _summary(facts).items()]
    lines.append("  Variables, with their share of real measurements")
    for name, about in facts["variables"].items():
        share = "" if about["percent"] is None else f"{about['percent']:6.1f} %"
        lines.append(f"    {name:<22}{share}  {about['unit']}".rstrip())
    if facts["findings"]:
        lines.append("  Faults, and departures from the spec")
        lines += [f"    - {finding['message']}" for finding in facts["findings"]]
    else:
        lines.append("  Faults, and departures from the spec: none")
    return "\n".join(map(one_line, lines))


def _summary(facts: Facts) -> dict[str, str]:
    """Return the first lines of the text, each as a label and a value."""
    receiver = facts["receiver"]
    position = None
    if receiver["latitude"] is not None and receiver["longitude"] is not None:
        position = receiver["latitude"], receiver["longitude"]
    period = f"{facts['start']} to {facts['end']}".replace("T", " ").replace("Z", "")
    counts = [f"{name} {count:,}" for name, count in facts["constellations"].items()]
    names = [receiver["code"], receiver["model"], receiver["agency"]]
    credit = {"DOI": receiver["doi"], "License": receiver["license"]}
    return {
        "Format": facts["format"],
        "Receiver": ", ".join(filter(None, names)),
        **{label: text for label, text in credit.items() if text},
        "Position": f"{format_position(position)}; shell at {receiver['shell_height_km']:g} km",
        "Records": f"{facts['records']:,}",
        "Span": f"{period} UTC" if facts["records"] else "none",
        "Cadence": f"{facts['cadence_s']:g} s" if facts["cadence_s"] else "unknown",
        "Constellations": ", ".join(counts) or "none",
    }
