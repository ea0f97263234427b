"""Reader of BiScEF 0.1, 1.0 and 1.1, the Binary Scintillation Exchange Format.

A file is netCDF or HDF5. Each variable is a one-dimensional dataset with a value for each record,
and the file's attributes describe the receiver.

A file that we wrote has its selection as `SelectionJSON`, and in words as `Selection`. Files
from biscef-plots 1.0.0 have only `Selection`, so this module also parses that version's wording.
The patterns must stay as they are, even if later versions describe a selection in other words.
"""

import json
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from biscef_plots.base import limits
from biscef_plots.base.arrays import Floats, Times, distinct_among
from biscef_plots.data.receivers import S4_CONTENT, attribute_text, receiver_from_attributes
from biscef_plots.data.records import Records
from biscef_plots.data.repairs import shows_corrected_s4
from biscef_plots.data.table import Mark
from biscef_plots.data.treatments.clock_noise import RECEIVER_CLOCK
from biscef_plots.data.variables import (
    ARC_START,
    TEC_KIND,
    TRACKS,
    UNROUNDED_TEC,
    VARIABLES,
    standard_name,
)
from biscef_plots.errors import DataError, Notice, warn
from biscef_plots.formats.common.containers import (
    Attributes,
    Dataset,
    Group,
    borealis_product,
    decoded,
    is_container,
    opened,
    time_scale,
)
from biscef_plots.formats.common.content import Content, stem_of
from biscef_plots.formats.common.format import Glance, RecordFormat, Wanted
from biscef_plots.formats.common.text import check_expansion, check_record_count
from biscef_plots.physics.satellites import clean_svids
from biscef_plots.physics.times import (
    DAY,
    MIDNIGHT,
    MINUTE,
    SECOND,
    ceil_to,
    ends_of,
    floor_to,
    from_seconds,
    leap_seconds_at,
    utc_from_gps_week,
)

_Datasets = dict[str, Dataset]

# Datasets that biscef-plots writes for deriving TEC. They become hidden columns (the `reserve`),
# which users cannot plot.
_ARC_DATASETS = (ARC_START, TEC_KIND, UNROUNDED_TEC, *TRACKS)
# A treatment is a change to the values, such as noise removal. It flags the values that it left out
# or could not treat. Each set of flags is a `Mark`, and is stored as a dataset whose name is this
# prefix and a number.
MARK = "TreatmentMark"
_MAJOR_VERSION = 1
# A "glance" is a quick read of only the file's receiver and times.
_ATTRIBUTES_OF_A_GLANCE = ("receivercode", "receiverlatitude", "receiverlongitude", "createdby")
# Kartverket's converter stamps each minute 9 s after its end, so its files are recognised by that
# second. A day's last minute is stamped 00:00:09 of the next date.
_LAST_STAMP_OF_CONVERTER = 9 * SECOND
_MANDATORY_DATASETS = ("UNIXTime", "SVID", "Azimuth", "Elevation")
_MANDATORY_ATTRIBUTES = (
    "BiScEFVersion",
    "ReceiverType",
    "ReceiverCode",
    "ReceiverLongitude",
    "ReceiverLatitude",
    "ReceiverSamplingRate",
    "PhaseHighPassFilterFreqCutoff",
    "PhaseHighPassFilterType",
    "ElevationCutoff",
)


def read_biscef(content: Content, wanted: Wanted) -> Records:
    """Return the records of a BiScEF file, with the requested variables."""
    source = content.source
    with opened(content, partial(_is_needless, wanted)) as root:
        attributes = dict(root.attributes)
        datasets = {standard_name(name): each for name, each in root.datasets.items()}
        version = _checked_version(source, root, datasets)
        length = _checked_length(source, datasets)
        check_expansion(source, length, content.size)
        chosen = _datasets_to_read(source, datasets, wanted)
        time, rounding = _read_time(source, datasets, length)

        # Departures are the ways in which the file breaks the BiScEF specification.
        departures = _absent_items(attributes, datasets) if wanted.names is None else []
        if rounding:
            warn("rounded_time", rounding, path=source)
            departures.append(Notice("rounded_time", rounding))
        columns = _read_columns(source, chosen, length, wanted)
        records = Records(
            source=source,
            format=f"BiScEF {version}".strip(),
            receiver=receiver_from_attributes(attributes, _code_from_name(source)),
            time=time,
            svid=clean_svids(_read(source, datasets["SVID"], length)),
            columns=columns,
            units={name: _unit_of(chosen[name]) for name in columns},
            departures=tuple(departures),
            day_start=_day_start(time, attributes),
        )
        return _with_own_metadata(records, attributes, datasets)


def glance_at_biscef(content: Content) -> Glance | None:
    """Return the file's receiver and distinct times, without reading the other datasets.

    Return None if UNIXTime is absent, has a wrong shape, is too long or is stored too coarsely. The
    caller then reads the file in full.
    """
    source = content.source
    with opened(content, lambda name: name != "UNIXTime") as root:
        times = root.datasets.get("UNIXTime")
        if times is None or len(times.shape) != 1 or times.shape[0] > limits.MAX_RECORDS:
            return None
        check_expansion(source, times.shape[0], content.size)
        stored = times.read(()) if _is_numeric(times) else np.empty(0)
        distinct = replace(times, read=lambda _: distinct_among(stored))
        time, rounding = _read_time(source, {"UNIXTime": distinct}, length=0)
        attributes = {name: root.attributes.get(name) for name in _ATTRIBUTES_OF_A_GLANCE}
    if rounding:
        return None
    receiver = receiver_from_attributes(attributes, _code_from_name(source))
    return Glance(receiver, time, _day_start(time, attributes))


def _day_start(time: Times, attributes: Attributes) -> np.timedelta64:
    """Return the offset from 00:00 UTC at which the producer's days start."""
    time = time[~np.isnat(time)]
    if not len(time):
        return MIDNIGHT
    first, last = ends_of(time)
    if _is_written_by_us(attributes):
        # biscef-plots writes a file for each day, and a day from RINEX starts at midnight in GPS
        # time.
        until_midnight = ceil_to(first, DAY) - first
        is_gps_day = (
            until_midnight <= leap_seconds_at(first) * SECOND and first + until_midnight < last
        )
        return -until_midnight if is_gps_day and last - first < DAY else MIDNIGHT
    if first - floor_to(first, MINUTE) == _LAST_STAMP_OF_CONVERTER:
        return _LAST_STAMP_OF_CONVERTER + SECOND
    return MIDNIGHT


def _is_written_by_us(attributes: Attributes) -> bool:
    return attribute_text(attributes.get("createdby")).startswith("biscef-plots")


def _is_needless(wanted: Wanted, stored_name: str) -> bool:
    """Return whether a dataset is a known variable that is neither requested nor always needed."""
    name = standard_name(stored_name)
    is_basic = name in (*_MANDATORY_DATASETS, "GPSWeek", "TOW")
    return name in VARIABLES and not is_basic and not wanted.wants(name)


def _with_own_metadata(records: Records, attributes: Attributes, datasets: _Datasets) -> Records:
    """Restore what biscef-plots stores in its own files: selection, flags and TEC arcs.

    Such files have NaN or a fill value for every missing value, so zeros and negative TEC are real
    values. The records of other producers are returned unchanged.
    """
    if not _is_written_by_us(attributes):
        return records
    is_corrected = attribute_text(attributes.get(S4_CONTENT.lower())) == "corrected"
    reserve = {name: records.columns[name] for name in _ARC_DATASETS if name in records.columns}
    return replace(
        records,
        columns={name: each for name, each in records.columns.items() if name not in reserve},
        reserve=reserve,
        zero_s4_checked=True,
        has_negative_tec=True,
        is_treated=True,
        s4="corrected" if is_corrected else "auto",
        selection=attribute_text(attributes.get(AS_WORDS.lower())),
        filters=stored_filters(records.source, attributes),
        marks={name: _mark(datasets[name]) for name in records.columns if name.startswith(MARK)},
    )


def _mark(dataset: Dataset) -> Mark:
    variable, words, left_out = (
        attribute_text(dataset.attributes.get(name)) for name in ("variable", "mark", "leftout")
    )
    return Mark(variable, words, is_left_out=left_out == "1")


def _checked_version(source: str, root: Group, datasets: _Datasets) -> str:
    """Return the BiScEF version, or "" if it is not stated. Raise a `DataError` if unsupported."""
    if product := borealis_product(root):
        hint = " (see 'figure radar' and read_bfiq)" if product == "bfiq" else ""
        raise DataError(f"{source}: this is a Borealis {product} radar file{hint}, not BiScEF")
    version = attribute_text(root.attributes.get("biscefversion"))
    major = re.match(r"v?(\d{1,9})", version)
    if major and int(major[1]) > _MAJOR_VERSION:
        raise DataError(
            f"{source}: this is BiScEF {version}, and only versions up to {_MAJOR_VERSION}.x can "
            "be read; look for a newer biscef-plots"
        )
    absent = [name for name in _MANDATORY_DATASETS if name not in datasets]
    if not version and {"UNIXTime", "SVID"} <= set(absent):
        raise DataError(f"{source}: this is netCDF or HDF5, but not BiScEF: no UNIXTime or SVID")
    if absent:
        raise DataError(f"{source}: the mandatory dataset {' and '.join(absent)} is absent")
    return version


def _checked_length(source: str, datasets: _Datasets) -> int:
    """Return the number of records. Raise a `DataError` if the variables differ in length."""
    shape = datasets["UNIXTime"].shape
    if len(shape) != 1:
        raise DataError(f"{source}: UNIXTime is not one-dimensional")
    check_record_count(source, shape[0])
    for name, dataset in datasets.items():
        if name in VARIABLES and not _fits(dataset, shape):
            size = " x ".join(f"{n:,}" for n in dataset.shape) or "1"
            raise DataError(
                f"{source}: datasets are of unequal length: {name} has {size} values, and "
                f"UNIXTime {shape[0]:,}"
            )
    return shape[0]


def _fits(dataset: Dataset, shape: tuple[int, ...]) -> bool:
    """Return whether a dataset has this shape, or is shorter and has an unlimited dimension."""
    return dataset.shape == shape or (dataset.may_grow and dataset.shape < shape)


def _datasets_to_read(source: str, datasets: _Datasets, wanted: Wanted) -> _Datasets:
    """Return the requested datasets, and those that record what noise removal has changed."""
    chosen = {}
    for name, dataset in datasets.items():
        is_ours = name.startswith((MARK, RECEIVER_CLOCK))
        if not (wanted.wants(name) or is_ours) or name in ("UNIXTime", "SVID"):
            continue
        if _is_numeric(dataset) and _fits(dataset, datasets["UNIXTime"].shape):
            chosen[name] = dataset
        elif name in _MANDATORY_DATASETS:
            raise DataError(f"{source}: the dataset {name} is not numeric")
        else:
            warn(
                "odd_dataset",
                "left out the dataset {name}, which is not one number per record",
                path=source,
                name=name,
            )
    return chosen


def _read_columns(source: str, chosen: _Datasets, length: int, wanted: Wanted) -> dict[str, Floats]:
    """Read the chosen datasets.

    An S4 correction that the user did not ask for is skipped if the stored S4 is already corrected.
    """
    optional = [
        name
        for name in chosen
        if name in wanted.spare_corrections and name.replace("S4cors", "S4s") in chosen
    ]
    columns = {name: _read(source, chosen[name], length) for name in chosen if name not in optional}
    if optional and not shows_corrected_s4(columns):
        columns |= {name: _read(source, chosen[name], length) for name in optional}
    return columns


def _is_numeric(dataset: Dataset) -> bool:
    return dataset.kind in "iufb"


def _read(source: str, dataset: Dataset, length: int) -> Floats:
    """Return a dataset's decoded values, padded with NaN to `length`."""
    if not _is_numeric(dataset):
        raise DataError(f"{source}: the dataset {dataset.name} is not numeric")
    try:
        with np.errstate(invalid="ignore"):
            values = decoded(dataset)
    except (RuntimeError, OSError) as error:
        cause = f"the dataset {dataset.name} is damaged or cut off ({error})"
        raise DataError(f"{source}: {cause}") from error
    if len(values) < length:
        return np.pad(values, (0, length - len(values)), constant_values=np.nan)
    return values


def _unit_of(dataset: Dataset) -> str:
    return attribute_text(dataset.attributes.get("unit", dataset.attributes.get("units")))


def _read_time(source: str, datasets: _Datasets, length: int) -> tuple[Times, str]:
    """Return the times and a message. The message is "" unless UNIXTime is stored too coarsely.

    Times are too coarse if their data type rounds them to more than 1 s. They are then rebuilt from
    GPSWeek and TOW, if the file has both.
    """
    stored = _read(source, datasets["UNIXTime"], length)
    origin, seconds_per_unit = time_scale(source, datasets["UNIXTime"])
    time = from_seconds(stored.astype(float) * seconds_per_unit, origin)
    usable = np.abs(stored[~np.isnat(time)])
    is_fine = not len(usable) or np.spacing(usable.max()) * seconds_per_unit <= 1
    resolution = 0 if is_fine else np.spacing(np.median(usable)) * seconds_per_unit
    if resolution <= 1:
        return time, ""
    problem = f"UNIXTime is stored as {stored.dtype}, which rounds it to {resolution:g} s"
    if "GPSWeek" not in datasets or "TOW" not in datasets:
        return time, f"{problem}, and there is no GPSWeek and TOW to rebuild it from"
    week, time_of_week = (_read(source, datasets[name], length) for name in ("GPSWeek", "TOW"))
    return utc_from_gps_week(week, time_of_week), f"{problem}; it is rebuilt from GPSWeek and TOW"


def _code_from_name(source: str) -> str:
    """Return the receiver's code in a file name of the recommended form, or else the whole stem."""
    stem = stem_of(Path(source))
    recommended = re.match(r"[A-Z]{3}(\w{4})(\d{8}|_n\d)", stem)
    return recommended[1] if recommended else stem


def _absent_items(attributes: Attributes, datasets: _Datasets) -> list[Notice]:
    """Return findings for the mandatory attributes and descriptions that the file lacks."""
    mandatory = list(_MANDATORY_ATTRIBUTES)
    if "Latitude" in datasets:
        mandatory.append("SLMHeight")
    absent = [name for name in mandatory if not attribute_text(attributes.get(name.lower()))]
    undescribed = [name for name, each in datasets.items() if "description" not in each.attributes]
    findings = []
    if absent:
        message = f"mandatory attributes are absent or empty: {', '.join(absent)}"
        findings.append(Notice("absent_attributes", message))
    if undescribed:
        message = f"datasets lack the mandatory Description: {', '.join(undescribed)}"
        findings.append(Notice("absent_descriptions", message))
    return findings


FORMAT = RecordFormat(
    "BiScEF",
    "a netCDF or HDF5 file",
    is_container,
    read_biscef,
    suffixes="nc4?",
    is_guarded=True,  # commands read it in a helper process, since damage can crash HDF5
    glance=glance_at_biscef,
)


AS_WORDS, AS_JSON = "Selection", "SelectionJSON"

_OLD_SWITCHES = {
    "clock noise removed": "remove_clock_noise",
    "noise removed": "remove_noise",
    "projected to the vertical": "vertical",
    "S4 of 0 left out": "drop_zero_s4",
}
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]\d+)?"
_SATELLITES = r"[A-Z]\d\d(?:, [A-Z]\d\d)*"
_OLD_NUMBERS = {
    "min_elevation": rf"elevation ≥ ({_NUMBER})°",
    "min_lock_time": rf"lock time ≥ ({_NUMBER}) s",
}
_OLD_LISTS = {
    "satellites": rf"satellites ({_SATELLITES})",
    "exclude_satellites": rf"without ({_SATELLITES})",
    "where": rf"(.+ (?:[<>≥≤]|[=!]=) {_NUMBER}\)?)",
}


def stored_filters(source: str, attributes: Attributes) -> dict[str, object]:
    """Return the file's selection as keywords of `select`. The caller must check their values."""
    text = attribute_text(attributes.get(AS_JSON.lower()))
    if not text:
        return _filters_in_old_words(attribute_text(attributes.get(AS_WORDS.lower())))
    try:
        filters = json.loads(text)
    except (ValueError, RecursionError):
        filters = None
    if not isinstance(filters, dict):
        raise DataError(f"{source}: the attribute {AS_JSON} is damaged")
    return filters


def _filters_in_old_words(text: str) -> dict[str, object]:
    filters: dict[str, object] = {}
    for phrase in text.split("; "):
        filters |= _filter_in_old_phrase(phrase)
    return filters


def _filter_in_old_phrase(phrase: str) -> dict[str, object]:
    if phrase in _OLD_SWITCHES:
        return {_OLD_SWITCHES[phrase]: True}
    for keyword, pattern in _OLD_NUMBERS.items():
        if match := re.fullmatch(pattern, phrase):
            return {keyword: float(match[1])}
    for keyword, pattern in _OLD_LISTS.items():
        if match := re.fullmatch(pattern, phrase):
            return {keyword: [item.strip("()") for item in match[1].split(", ")]}
    return {}
