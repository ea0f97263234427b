"""Writing records as BiScEF 1.1 files, with their attributes. No attribute is made up."""

import io
import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import h5py
import netCDF4
import numpy as np
from isal import isal_zlib

from biscef_plots.base.arrays import Array
from biscef_plots.base.safe_writing import check_none_is_replaced, safe_name, write_bytes
from biscef_plots.data.joining import concatenate
from biscef_plots.data.observations import Observations
from biscef_plots.data.receivers import (
    COORDINATES,
    NUMERIC_DETAILS,
    S4_CONTENT,
    TEXT_DETAILS,
    UNKNOWN,
    Detail,
    Details,
    Receiver,
    details_among,
    details_of,
    with_details,
)
from biscef_plots.data.selection import as_json, filters_of, treatments_of
from biscef_plots.data.table import (
    at_times,
    days_in,
    marks_of,
    reserve_of,
    time_offset_of,
    with_values,
)
from biscef_plots.data.treatments.clock_noise import RECEIVER_CLOCK, receiver_clock
from biscef_plots.data.variables import (
    ARC_START,
    PIERCE_POINT,
    TEC_KIND,
    TRACKS,
    UNROUNDED_TEC,
    lookup,
)
from biscef_plots.errors import (
    GIVE_A_POSITION,
    DataError,
    ExistingFileError,
    OptionError,
    quietly,
    warn,
)
from biscef_plots.formats.biscef import AS_JSON, AS_WORDS, MARK
from biscef_plots.formats.common.containers import HDF5_LOCK
from biscef_plots.physics.satellites import CONSTELLATIONS, constellations_among
from biscef_plots.physics.times import SECOND, gps_week_from_utc, utc_from_gps_week
from biscef_plots.version import __version__

_NO_COUNTRY = "XXX"  # in a file's name; ISO 3166 leaves it unassigned
_LARGEST_OFFSET = 120  # seconds; a larger offset means that GPSWeek or TOW is wrong
_LONGEST_CHUNK = 100_000
_INTEGERS = (
    *("UNIXTime", "SVID", "GPSWeek", "TOW", "lockts#", "lockTEC"),
    *("Sept_Rxstate", "Sept_sbf2ismrversion"),
)
_SPELLED_UNITS = {"°": "degrees", "°N": "degrees North", "°E": "degrees East", "rad": "radians"}
_DESCRIPTIONS = {
    "UNIXTime": "Seconds since 1970-01-01, in UTC",
    "SVID": "Satellite identifier",
    "ROTI": "Rate of TEC index: the deviation of the rate of TEC in the last five minutes",
}


def write_biscef(
    obs: Observations,
    folder: str | os.PathLike[str],
    *,
    country: str | None = None,
    agency: str | None = None,
    contact: str | None = None,
    attributes: Mapping[str, str | float] | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write a compressed BiScEF 1.1 file for each receiver and day.

    The files keep the attributes that their inputs had. A warning names those that are missing.

    Args:
        obs: The table.
        folder: Where to write. The files are named like NORTRO220230114.nc.
        country: The three letters of the receivers' country in ISO 3166, such as "NOR".
        agency: Who collected the data.
        contact: An email address.
        attributes: Any other attributes of the spec, such as {"ReceiverSamplingRate": 50}.
        overwrite: Replace files that exist. Without this, an existing file means that nothing
            is written. A file that the table was read from is never replaced.

    Returns:
        The paths of the files.

    Raises:
        FileExistsError: If a file exists, and `overwrite` is not set.
        DataError: If two receivers at different sites would share a file.
        ValueError: If an attribute makes no sense.
    """
    given = checked_details(country, agency, contact, attributes or {})
    files = {Path(folder, name): table for name, table in daily_files(obs, given)}
    for path in files:
        check_may_be_written(path, map(Path, obs.sources), overwrite=overwrite)
    for path, table in files.items():
        write_bytes(path, warned_file_bytes(path.name, table))
    return list(files)


def daily_files(obs: Observations, given: Details) -> Iterator[tuple[str, Observations]]:
    """Yield the name and the records of the file for each receiver and day."""
    names = set()
    for index in np.unique(obs.receiver_index):
        receiver = with_details(obs.receivers[index], given)
        own = obs.take(obs.receiver_index == index)
        own = replace(own, receivers=(receiver,), receiver_index=np.zeros(len(own), np.int16))
        own = _in_true_utc(own)
        country = details_of(receiver).get("Country", _NO_COUNTRY)
        days = days_in(own)
        for day in np.unique(days):
            name = f"{safe_name(f'{country}{receiver.code}')}{str(day).replace('-', '')}.nc"
            if name in names:
                raise DataError(f"{name}: two receivers at different sites would share this file")
            names.add(name)
            yield name, own.take(days == day)


def _in_true_utc(obs: Observations) -> Observations:
    """Return the table with its times in true UTC.

    Some producers' times are offset from the UTC that their own GPSWeek and TOW give.
    """
    offsets = np.full(len(obs), time_offset_of(obs) or 0.0)
    has_gps_time = "GPSWeek" in obs and "TOW" in obs
    if has_gps_time:
        own = (obs.time - utc_from_gps_week(obs["GPSWeek"], obs["TOW"])) / SECOND
        offsets = np.where(np.abs(own) <= _LARGEST_OFFSET, own, offsets)
    offsets[np.abs(offsets) > _LARGEST_OFFSET] = 0
    time = obs.time - np.round(1000 * offsets).astype("timedelta64[ms]")
    obs = at_times(obs, time)
    if has_gps_time:
        week, second = gps_week_from_utc(time)
        obs = with_values(obs, {"GPSWeek": week, "TOW": second})
    return obs


def check_may_be_written(path: Path, inputs: Iterable[Path], *, overwrite: bool) -> None:
    """Raise an error if the file is an input, or exists and `overwrite` is false."""
    if not path.exists():
        return
    check_none_is_replaced(inputs, [path])
    if not overwrite:
        raise ExistingFileError(
            f"{path} exists, and is kept; --overwrite (overwrite=True) replaces it"
        )


def warned_file_bytes(name: str, table: Observations) -> bytes:
    """Return a file's bytes for one receiver, and warn of attributes that it lacks."""
    if lacking := what_is_lacking(attributes_of(table)):
        warn(
            "absent_attributes",
            "{code} {lacking}",
            path=name,
            is_common=True,
            code=table.receivers[0].code,
            lacking=lacking,
        )
    with quietly():  # the warnings about the attributes were given above
        return file_bytes(table)


def file_bytes(table: Observations, *, quickly: bool = False) -> bytes:
    """Return one receiver's records as HDF5, by netCDF-4's rules.

    h5py writes the file, since netCDF4's own HDF5 may clash with h5py's. With `quickly`, the file
    is made several times as fast. It is then a little larger, and its dimension has no name.
    """
    attributes = attributes_of(table)
    table = concatenate([table])  # in order of time
    names = ["UNIXTime", "SVID", *table.variables]
    if np.isnan(table["Latitude"]).all():
        names = [name for name in names if name not in PIERCE_POINT]
    buffer = io.BytesIO()
    with HDF5_LOCK, h5py.File(buffer, "w", track_order=not quickly) as file:
        file.attrs.update({name: _typed(name, value) for name, value in attributes.items()})
        for name in names:
            dataset = _add_dataset(file, name, table[name], _description(name), quickly=quickly)
            if unit := table.units.get(name, lookup(name).unit):
                dataset.attrs["Unit"] = _SPELLED_UNITS.get(unit, unit)
        _add_what_treatments_found(file, table)
        _add_what_calibration_needs(file, table, quickly=quickly)
        if not quickly:
            _name_dimension(file)
    return buffer.getvalue()


def _name_dimension(file: h5py.File) -> None:
    """Make UNIXTime the dimension of all datasets, as netCDF's readers expect."""
    file["UNIXTime"].make_scale("UNIXTime")
    for name, dataset in file.items():
        if name != "UNIXTime":
            dataset.dims[0].attach_scale(file["UNIXTime"])


def _typed(name: str, value: Detail) -> object:
    """Return an attribute's value in the type that the BiScEF spec gives it."""
    if isinstance(value, str):
        return value.replace("\0", " ").encode("utf-8", "replace").decode()
    if (
        name == "ReceiverIdNum"
        and isinstance(value, float)
        and value % 1 == 0
        and abs(value) < 2**31
    ):
        return np.int32(value)
    return np.asarray(value, float)[()]


def _add_dataset(
    file: h5py.File, name: str, values: Array, description: str, *, quickly: bool = False
) -> h5py.Dataset:
    """Add a compressed dataset. It holds integers if the spec says so and the values allow."""
    stored, fill = values, None
    if (lookup(name).family or name) in _INTEGERS:
        stored, fill = _as_integers(values, is_long=name == "UNIXTime")
    dataset = file.create_dataset(
        re.sub(r"^\W|[/\x00-\x1f]", "_", name.strip()),
        shape=stored.shape,
        dtype=stored.dtype,
        chunks=(min(len(values), _LONGEST_CHUNK),),
        compression="gzip",
        shuffle=True,
        fillvalue=fill,
        track_order=not quickly,
    )
    if quickly and len(stored) <= _LONGEST_CHUNK:
        # Do what HDF5's shuffle and gzip filters would do, with the faster library ISA-L.
        shuffled = np.ascontiguousarray(stored).view(np.uint8).reshape(len(stored), -1).T
        dataset.id.write_direct_chunk((0,), isal_zlib.compress(shuffled.tobytes(), 1))
    else:
        dataset[:] = stored
    dataset.attrs["Description"] = description
    if fill:
        dataset.attrs["_FillValue"] = np.array([fill])
    return dataset


def _as_integers(values: Array, *, is_long: bool) -> tuple[Array, np.integer | None]:
    """Return the values as integers if all are whole, and the fill value if any is missing."""
    is_known = np.isfinite(values)
    known = np.where(is_known, values, 0)
    largest = np.abs(known).max(initial=0)
    if largest >= 2**62 or (known != np.rint(known)).any():
        return values, None
    kind = np.dtype("i8" if is_long or largest >= 2**31 - 1 else "i4")
    integers, fill = known.astype(kind), None
    if not is_known.all():
        fill = integers[~is_known] = kind.type(netCDF4.default_fillvals[kind.str[1:]])
    return integers, fill


def _add_what_treatments_found(file: h5py.File, table: Observations) -> None:
    """Store the receiver's clock noise, and the flags that noise removal put on values.

    Neither can be worked out again after the noise is removed, and footers and `statistics.health`
    need both.
    """
    if treatments_of(table.selection) and np.isfinite(clock := receiver_clock(table)).any():
        description = "What the receiver's clock adds to sigma-phi on L1"
        dataset = _add_dataset(file, RECEIVER_CLOCK, clock.astype(np.float32), description)
        dataset.attrs["Unit"] = "radians"
    marks = {mark: rows for mark, rows in marks_of(table).items() if rows.any()}
    for number, (mark, rows) in enumerate(marks.items(), 1):
        description = f"1 where values of {mark.variable} are {mark.words}"
        dataset = _add_dataset(file, f"{MARK}{number}", rows.astype(np.int8), description)
        dataset.attrs.update(Variable=mark.variable, Mark=mark.words, LeftOut=int(mark.is_left_out))


def _add_what_calibration_needs(file: h5py.File, table: Observations, *, quickly: bool) -> None:
    """Store the arcs and the kind of TEC.

    With these, the file gives the same calibrated and detrended TEC as its input did.
    """
    descriptions = {
        ARC_START: "1 where a record does not continue its satellite's arc of TEC",
        TEC_KIND: "1 where TECtow_uncal is levelled to the code; 2 where TECtow is not calibrated",
        **dict.fromkeys(
            [UNROUNDED_TEC, *TRACKS], "An ingredient of ROTI and TEC, for biscef-plots"
        ),
    }
    for name, description in descriptions.items():
        if name in reserve_of(table):
            _add_dataset(file, name, reserve_of(table)[name], description, quickly=quickly)


def _description(name: str) -> str:
    row = lookup(name)
    if name in _DESCRIPTIONS:
        return _DESCRIPTIONS[name]
    words = row.quantity
    if row.symbol.lower() not in words.lower():
        words += f" ({row.symbol.replace('σᵩ', 'sigma-phi')})"
    return f"{words}, on signal {row.signal}" if row.signal else words


_WANTED = (
    *("Country", "Agency", "Contact", "ReceiverType"),
    *("ReceiverSamplingRate", "PhaseHighPassFilterFreqCutoff", "PhaseHighPassFilterType"),
)
# The spec demands these, so they are written as unknown rather than left out.
_MANDATORY: Details = {
    "ReceiverType": UNKNOWN,
    "ReceiverLatitude": math.nan,
    "ReceiverLongitude": math.nan,
    "ReceiverSamplingRate": math.nan,
    "PhaseHighPassFilterFreqCutoff": math.nan,
    "PhaseHighPassFilterType": UNKNOWN,
}


def checked_details(
    country: str | None, agency: str | None, contact: str | None, others: Mapping[str, str | float]
) -> Details:
    """Return the attributes that the user gave. Raise an `OptionError` for a wrong one."""
    names = (*TEXT_DETAILS, *NUMERIC_DETAILS, COORDINATES)
    for name, value in others.items():
        if name.lower() in ("receiverlatitude", "receiverlongitude"):
            raise OptionError(f"{name} moves the pierce points too; {GIVE_A_POSITION}")
        if name.lower() not in map(str.lower, names):
            raise OptionError(f"{name} is no attribute to give; they are {', '.join(names)}")
        if not details_among({name: value}):
            raise OptionError(f"{value!r} is no value for {name}")
    details = details_among(others)
    details |= details_among({"Country": country, "Agency": agency, "Contact": contact})
    if "Country" in details:
        details["Country"] = str(details["Country"]).upper()
        if not re.fullmatch("[A-Z]{3}", str(details["Country"])):
            raise OptionError(f"a country has three letters, such as NOR; not {details['Country']}")
    return details


def attributes_of(table: Observations) -> Details:
    """Return the root attributes for one receiver's records."""
    (receiver,) = table.receivers
    attributes: Details = {"BiScEFVersion": "1.1", "ReceiverCode": receiver.code, **_MANDATORY}
    if receiver.position:
        attributes["ReceiverLatitude"], attributes["ReceiverLongitude"] = receiver.position
    own = {"ReceiverType": receiver.model, "Agency": receiver.agency}
    attributes |= details_among(own | {"SignalStatement": _signal_statement(receiver)})
    attributes |= {
        "Constellations": constellations_among(table.svid).replace("I", "T"),
        "SLMHeight": 1000 * receiver.shell_height,
        S4_CONTENT: "corrected",
        "CreatedBy": f"biscef-plots {__version__}",
    }
    attributes |= details_of(receiver)
    attributes["ElevationCutoff"] = _cutoff(table, attributes.get("ElevationCutoff"))
    if filters_of(table.selection):  # a reader must know, since some filters change values
        attributes[AS_WORDS] = str(table.selection)
        attributes[AS_JSON] = as_json(table.selection)
    return attributes


def _cutoff(table: Observations, stated: Detail | None) -> float:
    """Return the file's `ElevationCutoff`. It is lowered, with a warning, if records lie below."""
    known = table["Elevation"][np.isfinite(table["Elevation"])]
    lowest = float(np.floor(known.min())) if len(known) else 0.0
    cutoff = stated if isinstance(stated, float) else lowest
    if len(known) and known.min() < cutoff:
        warn(
            "below_stated_cutoff",
            "records lie below the ElevationCutoff of {cutoff:g}°, so the lowest elevation is "
            "written in its place",
            path=table.sources[0],
            is_common=True,
            cutoff=cutoff,
        )
        cutoff = lowest
    return max(cutoff, table.selection.min_elevation or 0.0)


def _signal_statement(receiver: Receiver) -> str:
    by_signal = defaultdict(list)
    for signal, letter, name in receiver.signal_names:
        by_signal[signal].append(f"{name} for {CONSTELLATIONS[letter]}")
    return " ".join(f"Sig{n} means {', '.join(names)}." for n, names in by_signal.items())


def what_is_lacking(attributes: Details) -> str:
    """Return a message on the attributes that are unknown, or "" if all are known."""
    names = [name for name in _WANTED if str(attributes.get(name, UNKNOWN)) in (UNKNOWN, "nan")]
    parts = []
    if names:
        parts.append(
            f"lacks the attributes {', '.join(names)}; give them with --country, --agency, "
            "--contact and --attribute, or as columns of --receivers"
        )
    if str(attributes["ReceiverLatitude"]) == "nan":
        parts.append(f"has no position; {GIVE_A_POSITION}")
    return ". It also ".join(parts)
