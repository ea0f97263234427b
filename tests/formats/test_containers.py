"""HDF5 as h5py writes it, netCDF's conventions, and the libraries among threads and processes."""

import os
import signal
import subprocess
import sys

import h5py
import netCDF4
import numpy as np
import pytest
from helpers import T0, write_nc
from numpy.testing import assert_allclose

import biscef_plots as bp

NAN = np.nan
VALUES = np.float32([0.125, 0.25, 0.5])


def write_h5(path, storage=None, attributes=None, values=VALUES, **file_options):
    with h5py.File(path, "w", **file_options) as file:
        file.attrs.update(BiScEFVersion="1.1", ReceiverCode="TEST")
        file["UNIXTime"] = T0 + 60 * np.arange(3)
        file["SVID"] = [5, 5, 5]
        file["Azimuth"] = file["Elevation"] = [30.0] * 3
        file.create_dataset("Phi60s1", data=values, **storage or {}).attrs.update(attributes or {})
    return path


@pytest.mark.parametrize(
    "options",
    [
        {"storage": {"compression": "lzf"}},
        {"storage": {"dtype": "float16"}},
        {"storage": {"fletcher32": True, "shuffle": True, "maxshape": (None,)}},
        {"attributes": {"matrix": np.eye(2), "flag": True, "nothing": h5py.Empty("f")}},
        {"userblock_size": 512},
        {"userblock_size": 65_536},
        {"libver": "latest", "track_order": True},
    ],
    ids=str,
)
def test_sound_hdf5_is_read(tmp_path, options):
    assert bp.read(write_h5(tmp_path / "a.nc", **options))["Phi60s1"].tolist() == VALUES.tolist()


@pytest.mark.parametrize("kind", ["<f4", ">f8", "<i2", "u1"])
@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("written", [2500, 1000])
def test_gzip_chunks_are_read_as_hdf5_reads_them(tmp_path, kind, shuffle, written):
    storage = {"chunks": (1000,), "compression": "gzip", "shuffle": shuffle, "fillvalue": 7}
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["UNIXTime"] = T0 + np.arange(2500)
        file["SVID"] = file["Azimuth"] = file["Elevation"] = np.full(2500, 5)
        dataset = file.create_dataset("Mine", (2500,), kind, **storage)
        dataset[:written] = np.arange(written) % 251
    expected = [n % 251 if n < written else 7 for n in range(2500)]
    assert bp.read(tmp_path / "a.nc")["Mine"].tolist() == expected


def test_a_matrix_attribute_and_links_that_lead_nowhere(tmp_path):
    with h5py.File(write_h5(tmp_path / "a.nc"), "a") as file:
        file.attrs["ReceiverCoord"] = [[1.0, 2.0, 3.0]]
        file["gone"] = h5py.SoftLink("/nowhere")
        file["elsewhere"] = h5py.ExternalLink(write_h5(tmp_path / "b.nc"), "Phi60s1")
    assert "elsewhere" not in bp.read(tmp_path / "a.nc")


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.float32([0.1, 9999.9, 0.3]), {"_FillValue": 9999.9}, [0.1, NAN, 0.3]),
        (np.float32([0.1, 99.9, 88.8]), {"missing_value": [99.9, 88.8]}, [0.1, NAN, NAN]),
        (np.float32([0.1, 0.3, 0.4]), {"valid_range": [0.2, 0.3]}, [NAN, 0.3, NAN]),
        (np.int16([1, 7, 3]), {"_FillValue": 7.0, "scale_factor": 0.1}, [0.1, NAN, 0.3]),
        (np.int16([1, -32767, 3]), {"scale_factor": 0.1, "add_offset": 1}, [1.1, NAN, 1.3]),
        (np.int8([1, -2, 3]), {"_Unsigned": "true"}, [1, 254, 3]),
    ],
)
def test_fill_values_ranges_and_packing_of_any_type(tmp_path, stored, attributes, expected):
    obs = bp.read(write_h5(tmp_path / "a.nc", attributes=attributes, values=stored))
    assert_allclose(obs["Phi60s1"], expected, rtol=1e-6)


def test_a_filter_that_nobody_has_is_named_and_is_no_damage(tmp_path):
    with h5py.File(write_h5(tmp_path / "a.nc"), "a") as file:
        options = {"compression": 32_999, "allow_unknown_filter": True, "chunks": (3,)}
        file.create_dataset("S4s1", (3,), "f4", **options).id.write_direct_chunk((0,), b"packed")
    with pytest.raises(bp.DataError, match=r"S4s1 is compressed with an HDF5 filter .*32999"):
        bp.read(tmp_path / "a.nc")


def test_netcdfs_own_filters_and_a_dataset_that_lags_on_an_unlimited_dimension(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("n", None)
        columns = {"UNIXTime": T0 + np.arange(3), "SVID": [5] * 3, "Azimuth": [9] * 3}
        for name, values in {**columns, "Elevation": [9] * 3, "S4s1": [0.5]}.items():
            compression = "zstd" if file.has_zstd_filter() and name == "Azimuth" else "zlib"
            file.createVariable(name, "f8", "n", compression=compression)[:] = values
    obs = bp.read(tmp_path / "a.nc")
    assert obs["Azimuth"].tolist() == [9, 9, 9]
    assert_allclose(obs["S4s1"], [0.5, NAN, NAN])


def test_a_classic_file_of_one_record_is_read_unless_it_is_cut(tmp_path):
    path = tmp_path / "a.nc"
    for length in range(0, 200, 20):  # where the header ends decides whether netCDF overshoots
        one = {"UNIXTime": np.int32([T0]), "SVID": np.int32(5), "Phi60s1": 0.3}
        write_nc(path, {"Comment": "x" * length}, file_format="NETCDF3_CLASSIC", **one)
        assert bp.read(path)["Phi60s1"].tolist() == [0.3]
        path.write_bytes(path.read_bytes()[:-4])
        with pytest.raises(bp.DataError, match=r"cut off|truncated"):
            bp.read(path)


THREADS_AND_FORKS = """
import multiprocessing, sys
from concurrent.futures import ThreadPoolExecutor
import biscef_plots as bp

def count(path):
    return len(bp.read(path))

files = sys.argv[1:]
count(files[0])  # Python's own import lock does not survive a fork
with ThreadPoolExecutor(4) as threads:
    counts = threads.map(count, files * 40)
    for _ in range(5):  # forked while the threads are reading
        child = multiprocessing.get_context("fork").Process(target=count, args=files[:1])
        child.start()
        child.join()
        assert child.exitcode == 0
    print(*set(counts))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_threads_may_read_at_once_even_across_a_fork(tmp_path):
    columns = {"UNIXTime": np.int32(T0 + np.arange(500)), "SVID": np.int32(5), "Phi60s1": 0.1}
    files = [
        write_nc(tmp_path / f, file_format=f, **columns) for f in ("NETCDF4", "NETCDF3_CLASSIC")
    ]
    command = [sys.executable, "-c", THREADS_AND_FORKS, *files]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stdout) == (0, "500\n")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_files_are_read_where_sigchld_is_ignored(run):
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        result = run("info", write_nc("a.nc"))
    finally:
        signal.signal(signal.SIGCHLD, before)
    assert (result.status, result.err) == (0, "")
