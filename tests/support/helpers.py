"""Small tables and files whose every number the test chooses."""

import contextlib
import csv
import os
import re
import warnings
from pathlib import Path

import h5py
import netCDF4
import numpy as np

import biscef_plots as bp
from biscef_plots.data.joining import concatenate

ROOT = Path(__file__).resolve().parents[2]
RELEASED = ROOT / "tests" / "released"
T0 = 1_710_460_800  # 2024-03-15 00:00:00 UTC
SMALL = ["--dpi", "50"]


def at(text):
    return np.datetime64(f"2024-03-15T{text}", "ms")


def columns_with_defaults(columns):
    size = max((np.size(values) for values in columns.values()), default=3)
    defaults = {"UNIXTime": T0 + 30 + 60 * np.arange(size), "SVID": 5}
    defaults |= {"Azimuth": 90.0, "Elevation": 45.0}
    given = {name: v for name, v in (defaults | columns).items() if v is not None}
    return {n: np.full(size, v) if np.ndim(v) == 0 else np.asanyarray(v) for n, v in given.items()}


def table(position=(60.0, 10.0), code="TEST", **columns):
    receiver = bp.Receiver(code, position)
    return bp.Observations.from_columns(columns_with_defaults(columns), receiver=receiver)


def write_nc(path, attributes=None, units=None, file_format="NETCDF4", **columns):
    """A BiScEF file. None leaves out a dataset or attribute that would have a default."""
    defaults = {"BiScEFVersion": "1.1", "ReceiverCode": "TEST"}
    defaults |= {"ReceiverLatitude": 60.0, "ReceiverLongitude": 10.0}
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        file.setncatts({k: v for k, v in (defaults | (attributes or {})).items() if v is not None})
        for name, values in columns_with_defaults(columns).items():
            dimension = f"n{len(values)}"
            if dimension not in file.dimensions:
                file.createDimension(dimension, len(values))
            dataset = file.createVariable(name, values.dtype, dimension)
            dataset[:] = values
            if name in (units or {}):
                dataset.Unit = units[name]
    return path


def newest_first(*paths):
    """Give the files times of change, by which the first wins where they differ."""
    for age, path in enumerate(paths):
        os.utime(path, (T0, T0 + DAY - age))
    return list(paths)


def hanging_copy(source, path):
    """A copy with damage that makes HDF5 loop for ever, in the heap that holds long attributes."""
    path.write_bytes(source.read_bytes())
    with h5py.File(path, "a") as file:
        file.attrs["Comment"] = "in the heap"
    data = bytearray(path.read_bytes())
    for heap in re.finditer(b"GCOL", bytes(data)):
        data[heap.start() + 16 : heap.start() + 80] = bytes(64)
    path.write_bytes(data)
    return path


def by_gid(ax, gid):
    (artist,) = [each for each in ax.get_children() if each.get_gid() == gid]
    return artist


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def texts_of(ax):
    return [text.get_text() for text in ax.texts if text.get_visible()]


def colorbar_of(ax):
    return next(a.colorbar for a in (*ax.collections, *ax.images) if a.colorbar)


def assert_same_table(one, other, names=None, atol=0):
    np.testing.assert_array_equal(one.time, other.time)
    np.testing.assert_array_equal(one.satellite, other.satellite)
    if names is None:
        assert set(one.variables) == set(other.variables)
    for name in names or one.variables:
        np.testing.assert_allclose(one[name], other[name], rtol=1e-6, atol=atol, err_msg=name)


# Sites, a place on land, and a place at sea.
NETWORKS = {
    "arctic": ([(88, 0), (72, -100), (75, 100)], (75, -42), (85, 15)),
    "antarctic": ([(-90, 0), (-68, 75), (-77, 166)], (-82, 75), (-73, -170)),
    "equator": ([(-5, -40), (2, -60)], (-7, -52), (6, -42)),
    "date line": ([(64, 172), (65, -150)], (66, -153), (58, 177)),
    "pacific": (
        [(35, 135), (21, -158), (-37, 175), (-33, -70), (50, -110)],
        (-24, 133),
        (10, -140),
    ),
    "world": ([(n, e) for n in (-40, 50) for e in range(-180, 180, 40)], (23, 12), (-20, -20)),
}


def network_at(sites):
    around = {"Azimuth": np.arange(0.0, 360, 45), "Elevation": 15.0, "Phi60s1": 0.1}
    tables = (table(site, f"R{n:03d}", **around) for n, site in enumerate(sites))
    return concatenate(tables).select(min_elevation=5)


DAY = 86_400


def receiver_file(path, code="AAAA", start=0, minutes=144, **attributes):
    """A quarter of its measurements are disturbed."""
    Path(path).parent.mkdir(exist_ok=True)
    time = T0 + start + 30 + 60 * np.arange(minutes)
    values = np.resize([0.1, 0.1, 0.25, 0.6], minutes)
    return write_nc(path, {"ReceiverCode": code, **attributes}, UNIXTime=time, Phi60s1=values)


def storm(minutes, levels=(0.6, 0.5, 0.1), **columns):
    """Columns for three satellites, whose sigma-phi is `levels` in each of these minutes."""
    times = T0 + 30 + 60 * np.repeat(list(minutes), 3)
    count = len(times) // 3
    fixed = {"UNIXTime": times, "SVID": np.tile([1, 2, 3], count)}
    return {**fixed, "Phi60s1": np.tile(levels, count), **columns}


def summary(folder="site"):
    with Path(folder, "summary.csv").open(newline="") as file:
        return {(row["date"], row["receiver"]): row for row in csv.DictReader(file)}


def words_of(page):
    html = re.sub(r"<(style|script).*?</\1>", "", Path("site", page).read_text(), flags=re.S)
    return " ".join(re.sub(r"<[^>]+>", "", html).split())


def is_among(notices, kind, facts):
    """Whether there is a notice of this kind with these facts, which are compared as text."""
    return any(
        each.kind == kind and all(str(each.facts[name]) == str(facts[name]) for name in facts)
        for each in notices
    )


@contextlib.contextmanager
def warned(kind, /, **facts):
    """Expect a `DataWarning` of this kind with these facts. Other warnings are passed on."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bp.DataWarning)
        yield
    ours = [each for each in caught if each.category is bp.DataWarning]
    expected = [each for each in ours if each.message.notice.kind == kind]
    notices = [each.message.notice for each in ours]
    assert is_among(notices, kind, facts), notices
    for each in caught:
        if each not in expected:
            warnings.warn(each.message, stacklevel=3)
