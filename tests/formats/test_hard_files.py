"""A sound file, rewritten or damaged: the same numbers, or a message with the cause."""

import bz2
import gzip
import os
import subprocess
import sys
from functools import partial

import h5py
import ncompress
import netCDF4
import numpy as np
import pytest
import xarray
from helpers import SMALL, T0, assert_same_table, hanging_copy, write_nc

import biscef_plots as bp
from biscef_plots.base import limits
from biscef_plots.formats.common.guard import guarded, guarding, stop_helper


@pytest.fixture(params=["simulated", "real"])
def clean(request, hour_files):
    if request.param == "real":
        return request.getfixturevalue("real") / "biscef/network/NORVEG220230114.nc"
    return hour_files[0]


def unix_compress(data):
    return ncompress.compress(data)


def contents(path):
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        return dict(file.__dict__), {name: each[:] for name, each in file.variables.items()}


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("units", ["seconds since 2020-01-01", "minutes since 2023-01-14 00:00:30"])
def test_rewritten_by_xarray_with_packing_and_cf_time(clean, tmp_path, file_format, units):
    with xarray.open_dataset(clean) as dataset:
        dataset = dataset.load().drop_encoding()
    dataset["UNIXTime"] = dataset["UNIXTime"].values.astype("M8[s]").astype("M8[ns]")
    encoding = {
        "UNIXTime": {"units": units},
        "Phi60s1": {"dtype": "int16", "scale_factor": 2e-4, "_FillValue": -32768},
        "ROTI1Hz": {"_FillValue": 9999.0},
    }
    dataset.to_netcdf(tmp_path / "new.nc", format=file_format, encoding=encoding)
    assert_same_table(bp.read(tmp_path / "new.nc"), bp.read(clean), atol=1.1e-4)


def test_h5py_big_endian_other_case_and_odd_attributes(clean, tmp_path):
    attributes, columns = contents(clean)
    with h5py.File(tmp_path / "new.h5", "w") as file:
        for name, value in attributes.items():
            file.attrs[name.upper()] = np.atleast_1d(
                np.bytes_(value) if isinstance(value, str) else value
            )
        for name, values in columns.items():
            file[name.lower()] = values.astype(values.dtype.newbyteorder(">"))
    obs, expected = bp.read(tmp_path / "new.h5"), bp.read(clean)
    assert_same_table(obs, expected)
    assert obs.receivers == expected.receivers


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, unix_compress])
def test_compression_is_found_by_content(hour_files, tmp_path, compress):
    (tmp_path / "anything.txt").write_bytes(compress(hour_files[0].read_bytes()))
    assert_same_table(bp.read(tmp_path / "anything.txt"), bp.read(hour_files[0]))


def test_stray_timestamps_are_left_out_with_a_warning(clean, tmp_path):
    attributes, columns = contents(clean)
    columns["UNIXTime"][:4] = [0, 2**31 - 1, 2**62, 315_964_800]
    with pytest.warns(bp.DataWarning, match="left out 4 of"):
        obs = bp.read(write_nc(tmp_path / "new.nc", attributes, **columns))
    assert len(obs) == len(columns["SVID"]) - 4
    assert obs.span == bp.read(clean).span


DAMAGE = {
    "the file is empty": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "compressed data is damaged or cut off": lambda data: gzip.compress(data)[:-2000],
    "not BiScEF, CSV, GPS-TEC, GPStation-6, GTEX, ISMR": lambda data: b"Dear colleague,\n",
    "a web page": lambda data: b"<!DOCTYPE html><title>404</title>",
    "a RINEX file": lambda data: (
        b"     3.04           METEOROLOGICAL DATA".ljust(60) + b"RINEX VERSION / TYPE\n"
    ),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_damage_is_named(clean, tmp_path, cause):
    (tmp_path / "bad.nc").write_bytes(DAMAGE[cause](clean.read_bytes()))
    with pytest.raises(bp.DataError, match=f"bad.nc: .*{cause}"):
        bp.read(tmp_path / "bad.nc")


def test_a_truncated_classic_file_is_not_padded_with_zeros(tmp_path):
    path = tmp_path / "a.nc"
    time = np.int32(T0 + np.arange(5000))
    write_nc(path, file_format="NETCDF3_CLASSIC", UNIXTime=time, SVID=np.int32(5), S4s1=0.3)
    assert bp.read(path)["S4s1"][-1] == 0.3
    path.write_bytes(path.read_bytes()[:-9000])
    with pytest.raises(bp.DataError, match="S4s1 is damaged or cut off"):
        bp.read(path)


def test_a_damaged_chunk_names_its_dataset(clean, tmp_path):
    with h5py.File(clean) as file:
        offset = file["Phi60s1"].id.get_chunk_info(0).byte_offset
    data = bytearray(clean.read_bytes())
    data[offset + 20 : offset + 120] = bytes(100)
    (tmp_path / "bad.nc").write_bytes(data)
    with pytest.raises(bp.DataError, match=r"bad\.nc: the dataset Phi60s1 is damaged"):
        bp.read(tmp_path / "bad.nc")
    assert len(bp.read(tmp_path / "bad.nc", variables="S4s1")) == len(bp.read(clean))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the guard needs fork")
def test_damage_that_hangs_hdf5_does_not_stop_a_run(hour_files, tmp_path):
    hanging_copy(hour_files[0], tmp_path / "bad.nc")
    command = [sys.executable, "-m", "biscef_plots", "info", tmp_path / "bad.nc", hour_files[1]]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (result.returncode, result.stderr.count("\n"), "SIM2" in result.stdout) == (1, 1, True)
    assert "damaged" in result.stderr


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the guard needs fork")
def test_one_helper_serves_until_it_crashes_and_is_then_replaced():
    with guarding():
        first = guarded(os.getpid, "a.nc")
        assert first == guarded(os.getpid, "b.nc") != os.getpid()
        with pytest.raises(bp.DataError, match=r"c\.nc: the file's HDF5 structure is damaged"):
            guarded(os.abort, "c.nc")
        assert guarded(os.getpid, "d.nc") not in (first, os.getpid())
        with pytest.raises(ZeroDivisionError):
            guarded(partial(divmod, 1, 0), "e.nc")
    stop_helper()
    assert guarded(os.getpid, "f.nc") == os.getpid()


def test_a_file_that_another_process_holds_open_for_writing(clean, tmp_path):
    path = tmp_path / "held.nc"
    path.write_bytes(clean.read_bytes())
    hold = "import netCDF4, sys; f = netCDF4.Dataset(sys.argv[1], 'a'); f.sync()\n"
    hold += "print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", hold, path], stdin=-1, stdout=-1) as writer:
        writer.stdout.readline()
        try:
            assert_same_table(bp.read(path), bp.read(clean))
        finally:
            writer.communicate(b"\n")


@pytest.mark.parametrize(
    "url", ["http://127.0.0.1:9/a.nc", "[log]dap4://127.0.0.1:9/a", "s3://b/*.nc"]
)
def test_a_url_is_refused(url):
    with pytest.raises(bp.DataError, match="looks like a URL"):
        bp.read(url)


def test_too_many_records_are_refused_before_reading(tmp_path):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as file:
        file.createDimension("n", 10**12)
        for name in ("UNIXTime", "SVID", "Azimuth", "Elevation"):
            file.createVariable(name, "f8", "n", chunksizes=[1000])
    with pytest.raises(bp.DataError, match="1,000,000,000,000 records are more than the limit"):
        bp.read(tmp_path / "huge.nc")


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, unix_compress])
def test_too_many_bytes_are_refused(tmp_path, monkeypatch, compress):
    monkeypatch.setattr("biscef_plots.formats.common.content._TRUSTED_BYTES", 50_000)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 200_000)
    for name, rows in (("large", 4000), ("huge", 20_000)):
        (tmp_path / name).write_bytes(compress(b"2305,432000,5,0,10,20\n" * rows))
    assert len(bp.read(tmp_path / "large")) == 4000
    with pytest.raises(bp.DataError, match="huge: the content is larger than the limit"):
        bp.read(tmp_path / "huge")


def test_too_long_a_line_is_left_out(tmp_path):
    (tmp_path / "a").write_text("2305,432000,5,0,10,20\n" + "1," * 6000)
    with pytest.warns(bp.DataWarning, match="line 2: longer than the limit"):
        assert len(bp.read(tmp_path / "a")) == 1


@pytest.mark.parametrize(
    "columns",
    [
        {"Phi60s1": [0.2]},
        {"Phi60s1": 0.2, "SVID": [1, 2, 3], "UNIXTime": T0},
        {"Phi60s1": [np.inf, 0.2, -np.inf, 1e20]},
    ],
    ids=["one record", "one epoch", "infinities"],
)
def test_every_command_copes_with_hardly_any_data(run, look, tmp_path, columns):
    path = write_nc(tmp_path / "a.nc", **columns)
    assert len(run("data", path, SMALL).saved) == 4
    assert len(run("map", path, SMALL).saved) == 1
    for kind in ("satellites", "keogram", "occurrence", "exceedance", "overview"):
        result = run("figure", kind, path, "-o", "f.png", SMALL)
        assert (result.status, result.err, result.names) == (0, "", ["f.png"]), kind
    assert run("events", path).out.startswith("No events.")
    assert run("convert", path, "--output-path", "out").names == ["XXXTEST20240315.nc"]
    assert "Network_20240315_Map" in look(path).drawn


def test_all_values_missing_gives_a_note(run, tmp_path):
    path = write_nc(tmp_path / "a.nc", Phi60s1=[0.0, -1, np.nan])
    for arguments in (["data"], ["map"], ["figure", "occurrence", "-o", "f.png"]):
        result = run(*arguments, path)
        assert (result.status, result.out) == (0, "")
        assert "there is no measurement of Phi60s1" in result.err


def test_a_full_disk_keeps_the_old_figure(run, hour_files, tmp_path, monkeypatch):
    arguments = ("figure", "boxes", hour_files[0], "-o", "f.png", SMALL)
    before = run(*arguments).saved[0].read_bytes()

    def fill_up(path, data):
        with path.open("wb") as file:
            file.write(data[:100])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", fill_up)
    result = run(*arguments)
    assert (result.status, result.err) == (
        1,
        "error: f.png: cannot be written: No space left on device\n",
    )
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_read_only_folder_is_reported(run, hour_files, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("pathlib.Path.write_bytes", refuse)  # permissions do not stop root
    result = run("data", hour_files[0], "--jobs", 1, SMALL)
    assert result.status == 1
    assert result.err.count("cannot be written: Permission denied") == 1


def test_odd_paths_time_zone_locale_and_no_home_change_nothing(run, hour_files, tmp_path):
    folder = tmp_path / "Tromsø data [2024]"
    folder.mkdir()
    (folder / "SIM1.nc").write_bytes(hour_files[0].read_bytes())
    (tmp_path / "matplotlibrc").write_text(
        "font.size: 30\nsavefig.bbox: tight\ntimezone: Asia/Tokyo"
    )
    options = ["-G", "--plot_ts_box", "--variable", "Phi60s1", *SMALL]
    (expected,) = run("data", hour_files[0], "--outputPath", "plain", options).saved
    environment = {
        k: v for k, v in os.environ.items() if not k.startswith(("XDG", "MPL", "DISPLAY"))
    }
    environment |= {
        "TZ": "Pacific/Chatham",
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "PYTHONCOERCECLOCALE": "0",
    }
    environment |= {"HOME": str(expected.absolute() / "none"), "MPLBACKEND": "TkAgg"}
    command = [sys.executable, "-m", "biscef_plots", "data", folder / "*.nc", *options]
    subprocess.run(command, env=environment, check=True, capture_output=True)
    assert (folder / expected.name).read_bytes() == expected.read_bytes()
