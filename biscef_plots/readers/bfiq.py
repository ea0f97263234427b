"""Borealis bfiq 0.5, in site and in array structure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import netCDF4
import numpy as np

from biscef_plots.base import limits
from biscef_plots.base.arrays import Array, Floats, Ints, Mask
from biscef_plots.errors import DataError
from biscef_plots.physics.times import from_seconds
from biscef_plots.radar import RadarPower, soundings_at
from biscef_plots.readers.common.containers import borealis_product, is_netcdf, opened
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.format import Format
from biscef_plots.receivers import attribute_text


@dataclass(frozen=True)
class _Record:
    """One integration period."""

    samples: Array  # by antenna array, sequence, beam and sample; compounds of r and i
    start: float
    duration: float
    beams: Ints
    pulse_samples: Ints


def read_soundings(content: Content) -> RadarPower:
    """One file's soundings."""
    source = content.source
    with opened(content) as file:
        _check_product(source, file)
        file.set_auto_mask(False)
        # In site structure each record is a group. In array structure the file holds them all.
        common = next(iter(file.groups.values()), file)
        _check_size(source, common["data"].shape if file.groups else common["data"].shape[1:])
        records = _site_records(file) if file.groups else _array_records(file)
        first_gate = int(common.first_range_rtt * 1e-6 * common.rx_sample_rate)
        gates = slice(first_gate, first_gate + int(common.num_ranges))
        soundings = [each for record in records for each in _soundings(record, gates)]
        if not soundings:
            raise DataError(f"{source}: the file holds no record")
        start, duration, beam, power, transmitting = map(np.array, zip(*soundings, strict=True))
        return RadarPower(
            # The spec says milliseconds; real files hold seconds.
            time=from_seconds(np.where(start > 1e11, start / 1000, start)),
            duration=duration,
            beam=beam.astype(int),
            arrays=_array_names(common),
            range=float(common.first_range) + float(common.range_sep) * np.arange(power.shape[2]),
            range_step=float(common.range_sep),
            power=power,
            transmitting=transmitting,
            station=attribute_text(common.station),
            frequency=float(common.freq),
            sources=(source,),
        )


def _check_product(source: str, file: netCDF4.Dataset) -> None:
    product = borealis_product(file)
    if product == "bfiq":
        return
    if product:
        kind = f"Borealis {product}"
    elif "BiScEFVersion" in file.ncattrs():
        kind = "BiScEF"
    else:
        kind = "netCDF or HDF5"
    raise DataError(f"{source}: this is a {kind} file, not bfiq")


def _check_size(source: str, record_shape: tuple[int, ...]) -> None:
    if np.prod(record_shape, dtype=float) * 8 > limits.MAX_FILE_BYTES:
        raise DataError(f"{source}: a record is larger than the limit for a whole file")


def _site_records(file: netCDF4.Dataset) -> Iterator[_Record]:
    for group in file.groups.values():
        yield _Record(
            samples=group["data"][:].reshape(group["data_dimensions"][:]),
            start=group["sqn_timestamps"][0],
            duration=float(group.int_time),
            beams=group["beam_nums"][:],
            pulse_samples=group["blanked_samples"][:],
        )


def _array_records(file: netCDF4.Dataset) -> Iterator[_Record]:
    for n in range(len(file["num_sequences"])):
        yield _Record(
            samples=file["data"][n][:, : file["num_sequences"][n]],
            start=file["sqn_timestamps"][n, 0],
            duration=float(file["int_time"][n]),
            beams=file["beam_nums"][n][: file["num_beams"][n]],
            pulse_samples=file["blanked_samples"][n][: file["num_blanked_samples"][n]],
        )


def _soundings(record: _Record, gates: slice) -> Iterator[tuple[float, float, int, Floats, Mask]]:
    """For each beam: the start, the duration, the beam, the power and the gates under a pulse."""
    if not record.samples.size:
        return
    is_pulse = np.isin(np.arange(record.samples.shape[-1]), record.pulse_samples)
    for n, beam in enumerate(record.beams):
        power = _decibels(record.samples[:, :, n, gates])
        yield record.start, record.duration, int(beam), power, is_pulse[gates]


def _decibels(samples: Array) -> Floats:
    squares = np.square(samples["r"], dtype=float) + np.square(samples["i"], dtype=float)
    power = squares.mean(axis=1)
    decibels: Floats = 10 * np.log10(np.where(power > 0, power, np.nan))
    return decibels


def _array_names(record: netCDF4.Dataset) -> tuple[str, ...]:
    dataset = record["antenna_arrays_order"]
    text = dataset[:].tobytes().decode("utf-32-le")
    size = int(dataset.getncattr("itemsize"))
    return tuple(text[n : n + size].rstrip("\0") for n in range(0, len(text), size))


def join_soundings(files: list[RadarPower]) -> RadarPower:
    """Several files' soundings in order of time, each once."""
    first = files[0]
    for radar in files:
        same_radar = (radar.station, radar.arrays) == (first.station, first.arrays)
        if not (same_radar and np.array_equal(radar.range, first.range)):
            cause = f"its radar or gates differ from {first.sources[0]}"
            raise DataError(f"{radar.sources[0]}: {cause}")
    joined = replace(
        first,
        time=np.concatenate([radar.time for radar in files]),
        beam=np.concatenate([radar.beam for radar in files]),
        duration=np.concatenate([radar.duration for radar in files]),
        power=np.concatenate([radar.power for radar in files]),
        transmitting=np.concatenate([radar.transmitting for radar in files]),
        sources=tuple(radar.sources[0] for radar in files),
    )
    keys = np.column_stack([joined.time.astype(np.int64), joined.beam])
    _, once = np.unique(keys, axis=0, return_index=True)
    return soundings_at(joined, once)


FORMAT = Format("Borealis bfiq", "a netCDF or HDF5 file", is_netcdf)
