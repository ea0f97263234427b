"""BiScEF 0.1, 1.0 and 1.1."""

import re
from pathlib import Path
from typing import TypeAlias

import netCDF4
import numpy as np

from biscef_plots.base import limits
from biscef_plots.base.arrays import Floats, Times
from biscef_plots.errors import DataError, warn
from biscef_plots.physics.satellites import clean_svids
from biscef_plots.physics.times import SECOND, from_seconds, utc_from_gps_week
from biscef_plots.readers.common.containers import (
    attributes_of,
    borealis_product,
    is_netcdf,
    opened,
)
from biscef_plots.readers.common.content import Content, stem_of
from biscef_plots.readers.common.format import RecordFormat, Request
from biscef_plots.receivers import attribute_text, receiver_from_attributes
from biscef_plots.tables.records import Records, as_floats
from biscef_plots.variables import VARIABLES, standard_name

Dataset: TypeAlias = "netCDF4.Variable[np.generic]"
_Datasets = dict[str, Dataset]

_MAJOR_VERSION = 1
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


def read_biscef(content: Content, request: Request) -> Records:
    """Read the wanted datasets, or all."""
    source = content.source
    with opened(content) as file:
        attributes = attributes_of(file)
        datasets = {standard_name(name): each for name, each in file.variables.items()}
        version = _checked_version(source, file, attributes, datasets)
        _check_lengths(source, datasets)
        chosen = _chosen(source, datasets, request)
        time, rounding = _read_time(source, datasets)
        if rounding:
            warn(f"{source}: {rounding}")
        departures = {**_absent_items(attributes, datasets), "rounded_time": rounding}
        return Records(
            source=source,
            format=f"BiScEF {version}".strip(),
            receiver=receiver_from_attributes(attributes, _code_from_name(source)),
            time=time,
            svid=clean_svids(_read(source, datasets["SVID"])),
            columns={name: _read(source, dataset) for name, dataset in chosen.items()},
            units={name: _unit_of(dataset) for name, dataset in chosen.items()},
            departures=tuple((kind, text) for kind, text in departures.items() if text),
        )


def _checked_version(
    source: str, file: netCDF4.Dataset, attributes: dict[str, object], datasets: _Datasets
) -> str:
    if product := borealis_product(file):
        hint = " (see 'figure radar' and read_bfiq)" if product == "bfiq" else ""
        raise DataError(f"{source}: this is a Borealis {product} radar file{hint}, not BiScEF")
    version = attribute_text(attributes.get("biscefversion"))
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


def _check_lengths(source: str, datasets: _Datasets) -> None:
    shape = datasets["UNIXTime"].shape
    if len(shape) != 1:
        raise DataError(f"{source}: UNIXTime is not one-dimensional")
    if shape[0] > limits.MAX_RECORDS:
        raise DataError(
            f"{source}: {shape[0]:,} records are more than the limit of {limits.MAX_RECORDS:,}"
        )
    for name, dataset in datasets.items():
        if name in VARIABLES and dataset.shape != shape:
            size = " x ".join(f"{n:,}" for n in dataset.shape) or "1"
            raise DataError(
                f"{source}: datasets are of unequal length: {name} has {size} values, and "
                f"UNIXTime {shape[0]:,}"
            )


def _chosen(source: str, datasets: _Datasets, request: Request) -> _Datasets:
    chosen = {}
    for name, dataset in datasets.items():
        if not request.wants(name) or name in ("UNIXTime", "SVID"):
            continue
        if _is_numeric(dataset) and dataset.shape == datasets["UNIXTime"].shape:
            chosen[name] = dataset
        elif name in _MANDATORY_DATASETS:
            raise DataError(f"{source}: the dataset {name} is not numeric")
        else:
            warn(f"{source}: left out the dataset {name}, which is not one number per record")
    return chosen


def _is_numeric(dataset: Dataset) -> bool:
    return isinstance(dataset.datatype, np.dtype) and dataset.datatype.kind in "iuf"


def _read(source: str, dataset: Dataset) -> Floats:
    if not _is_numeric(dataset):
        raise DataError(f"{source}: the dataset {dataset.name} is not numeric")
    try:
        with np.errstate(invalid="ignore"):
            return as_floats(dataset[:])
    except (RuntimeError, OSError) as error:
        cause = f"the dataset {dataset.name} is damaged or cut off ({error})"
        raise DataError(f"{source}: {cause}") from error


def _unit_of(dataset: Dataset) -> str:
    attributes = attributes_of(dataset)
    return attribute_text(attributes.get("unit") or attributes.get("units"))


def _read_time(source: str, datasets: _Datasets) -> tuple[Times, str]:
    """The times, and what is wrong with how they are stored, if anything."""
    stored = _read(source, datasets["UNIXTime"])
    origin, seconds_per_unit = _time_scale(source, datasets["UNIXTime"])
    time = from_seconds(stored.astype(float) * seconds_per_unit, origin)
    usable = np.abs(stored[~np.isnat(time)])
    resolution = np.spacing(np.median(usable)) * seconds_per_unit if len(usable) else 0
    if resolution <= 1:
        return time, ""
    problem = f"UNIXTime is stored as {stored.dtype}, which rounds it to {resolution:g} s"
    if "GPSWeek" not in datasets or "TOW" not in datasets:
        return time, f"{problem}, and there is no GPSWeek and TOW to rebuild it from"
    week, time_of_week = (_read(source, datasets[name]) for name in ("GPSWeek", "TOW"))
    return utc_from_gps_week(week, time_of_week), f"{problem}; it is rebuilt from GPSWeek and TOW"


def _time_scale(source: str, dataset: Dataset) -> tuple[np.datetime64 | None, float]:
    """The origin and unit of a time that a tool has rewritten with CF `units`."""
    units = attribute_text(attributes_of(dataset).get("units"))
    unit, since, origin = units.partition(" since ")
    if not since:
        return None, 1
    nanoseconds = unit.strip().lower() == "nanoseconds"  # which xarray writes and cftime lacks
    try:
        dates = netCDF4.num2date(
            [0, 1],
            f"seconds since {origin}" if nanoseconds else units,
            only_use_cftime_datetimes=False,
            only_use_python_datetimes=True,
        )
    except ValueError:
        raise DataError(f"{source}: UNIXTime has the unknown units {units!r}") from None
    zero, one = np.array(dates, "datetime64[us]")
    seconds_per_unit = 1e-9 if nanoseconds else float((one - zero) / SECOND)
    return zero.astype("datetime64[ms]"), seconds_per_unit


def _code_from_name(source: str) -> str:
    stem = stem_of(Path(source))
    recommended = re.match(r"[A-Z]{3}(\w{4})(\d{8}|_n\d)", stem)
    return recommended[1] if recommended else stem


def _absent_items(attributes: dict[str, object], datasets: _Datasets) -> dict[str, str]:
    mandatory = list(_MANDATORY_ATTRIBUTES)
    if "Latitude" in datasets:
        mandatory.append("SLMHeight")
    absent = [name for name in mandatory if not attribute_text(attributes.get(name.lower()))]
    undescribed = [n for n, each in datasets.items() if "description" not in attributes_of(each)]
    items = {}
    if absent:
        items["absent_attributes"] = (
            f"mandatory attributes are absent or empty: {', '.join(absent)}"
        )
    if undescribed:
        names = ", ".join(undescribed)
        items["absent_descriptions"] = f"datasets lack the mandatory Description: {names}"
    return items


FORMAT = RecordFormat("BiScEF", "a netCDF or HDF5 file", is_netcdf, read_biscef, suffixes="nc4?")
