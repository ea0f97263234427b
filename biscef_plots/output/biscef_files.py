"""Records as BiScEF 1.1 files."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np

from biscef_plots.base.hdf5_lock import HDF5_LOCK
from biscef_plots.errors import AND_ITS_LIKE, DataError, ExistingFileError, OutputError, warn
from biscef_plots.observations import Observations
from biscef_plots.output.biscef_attributes import attributes_of, checked_details, lacking_in
from biscef_plots.output.writing import check_none_is_replaced, replacing, safe_name
from biscef_plots.physics.times import SECOND, days_of, gps_week_from_utc, utc_from_gps_week
from biscef_plots.receivers import Details, details_of, with_details
from biscef_plots.tables.table import at_times, time_offset_of, with_values
from biscef_plots.variables import PIERCE_POINT, lookup

_NO_COUNTRY = "XXX"  # in a file's name; ISO 3166 leaves it unassigned
_LARGEST_OFFSET = 120  # seconds; beyond it, it is the week or the second that is wrong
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
    """Write a compressed BiScEF 1.1 file for each receiver and UTC day, and return their paths.

    The files keep the attributes that their inputs had. A warning names those that are missing.

    Args:
        obs: The table.
        folder: Where to write. The files are named like NORTRO220230114.nc.
        country: The three letters of the receivers' country in ISO 3166, such as "NOR".
        agency: Who collected the data.
        contact: An email address.
        attributes: Any other attributes of the spec, such as {"ReceiverSamplingRate": 50}.
        overwrite: Replace files that exist. Otherwise one raises `FileExistsError`, and nothing
            is written. A file that the table was read from is never replaced.
    """
    given = checked_details(country, agency, contact, attributes or {})
    files = {Path(folder, name): table for name, table in daily_files(obs, given)}
    for path in files:
        check_may_be_written(path, map(Path, obs.sources), overwrite=overwrite)
    for path, table in files.items():
        write_file(path, table)
    return list(files)


def daily_files(obs: Observations, given: Details) -> Iterator[tuple[str, Observations]]:
    """Each file's name and records. The records of a minute beyond a whole day stay with it."""
    names = set()
    for index in np.unique(obs.receiver_index):
        receiver = with_details(obs.receivers[index], given)
        own = obs.take(obs.receiver_index == index)
        own = replace(own, receivers=(receiver,), receiver_index=np.zeros(len(own), np.int16))
        own = _in_true_utc(own)
        country = details_of(receiver).get("Country", _NO_COUNTRY)
        days = days_of(own.time)
        for day in np.unique(days):
            name = f"{safe_name(f'{country}{receiver.code}')}{str(day).replace('-', '')}.nc"
            if name in names:
                raise DataError(f"{name}: two receivers at different sites would share this file")
            names.add(name)
            yield name, own.take(days == day)


def _in_true_utc(obs: Observations) -> Observations:
    """The table without the offset that some producers' times have from their week and second."""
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
    """Raise if the file is an input, or exists and is not to be replaced."""
    if not path.exists():
        return
    check_none_is_replaced(inputs, [path])
    if not overwrite:
        raise ExistingFileError(
            f"{path} exists, and is kept; --overwrite (overwrite=True) replaces it"
        )


def write_file(path: Path, table: Observations) -> None:
    """Write one receiver's records, whole or not at all."""
    attributes = attributes_of(table)
    if lacking := lacking_in(attributes):
        warn(
            f"{path.name}{AND_ITS_LIKE}{table.receivers[0].code} lacks the attributes "
            f"{', '.join(lacking)}; give them with --country, --agency, --contact and --attribute, "
            "or as columns of --receivers"
        )
    table = table.take(np.lexsort((table.svid, table.time)))
    names = list(table.variables)
    if np.isnan(table["Latitude"]).all():
        names = [name for name in names if name not in PIERCE_POINT]
    with replacing(path) as temporary, HDF5_LOCK:
        try:
            with netCDF4.Dataset(temporary, "w") as file:
                file.setncatts(attributes)
                file.createDimension("UNIXTime", len(table))
                for name in ["UNIXTime", "SVID", *names]:
                    _add_dataset(file, table, name)
        except RuntimeError as error:  # the library's, such as for a full disk
            raise OutputError(f"{path}: cannot be written: {error}") from error


def _add_dataset(file: netCDF4.Dataset, table: Observations, name: str) -> None:
    values, row = table[name], lookup(name)
    kind, fill = values.dtype.name, None
    known = values[np.isfinite(values)]
    if (row.family or name) in _INTEGERS and (known % 1 == 0).all() and (abs(known) < 2**62).all():
        kind = "int64" if name == "UNIXTime" or (abs(known) >= 2**31 - 1).any() else "int32"
        if len(known) < len(values):
            fill = netCDF4.default_fillvals[np.dtype(kind).str[1:]]
            values = np.where(np.isnan(values), fill, values.astype(float))
    stored_name = re.sub(r"^\W|[/\x00-\x1f]", "_", name.strip())
    dataset = file.createVariable(
        stored_name, kind, "UNIXTime", zlib=True, complevel=4, shuffle=True, fill_value=fill
    )
    dataset.setncattr("Description", _description(name))
    if unit := table.units.get(name, row.unit):
        dataset.setncattr("Unit", _SPELLED_UNITS.get(unit, unit))
    dataset[:] = values.astype(kind)


def _description(name: str) -> str:
    row = lookup(name)
    if name in _DESCRIPTIONS:
        return _DESCRIPTIONS[name]
    words = row.quantity
    if row.symbol.lower() not in words.lower():
        words += f" ({row.symbol.replace('σᵩ', 'sigma-phi')})"
    return f"{words}, on signal {row.signal}" if row.signal else words
