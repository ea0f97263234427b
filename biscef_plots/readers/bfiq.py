"""Borealis bfiq 0.5, in site and in array structure."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biscef_plots.base import limits
from biscef_plots.errors import DataError
from biscef_plots.physics.times import from_seconds
from biscef_plots.radar import RadarPower
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.format import Format
from biscef_plots.readers.common.netcdf import borealis_product, is_netcdf, opened
from biscef_plots.receivers import attribute_text

# Samples by antenna array, sequence, beam and sample; start; duration; beams; pulse samples.
_Record = tuple[NDArray[Any], float, float, NDArray[Any], NDArray[Any]]


def join_soundings(files: list[RadarPower]) -> RadarPower:
    """Several files' soundings in order of time, each once."""
    first = files[0]
    for radar in files:
        same_radar = (radar.station, radar.arrays) == (first.station, first.arrays)
        if not (same_radar and np.array_equal(radar.range, first.range)):
            raise DataError(
                f"{radar.sources[0]}: its radar or gates differ from {first.sources[0]}"
            )
    time, beam = (np.concatenate([getattr(each, n) for each in files]) for n in ("time", "beam"))
    _, once = np.unique(np.column_stack([time.astype(np.int64), beam]), axis=0, return_index=True)
    return replace(
        first,
        time=time[once],
        beam=beam[once],
        duration=np.concatenate([radar.duration for radar in files])[once],
        power=np.concatenate([radar.power for radar in files])[once],
        transmitting=np.concatenate([radar.transmitting for radar in files])[once],
        sources=tuple(radar.sources[0] for radar in files),
    )


def read_soundings(content: Content) -> RadarPower:
    """One file's soundings."""
    path = content.source
    with opened(content) as file:
        product = borealis_product(file)
        if product != "bfiq":
            kind = "BiScEF" if "BiScEFVersion" in file.ncattrs() else "netCDF or HDF5"
            raise DataError(
                f"{path}: this is a {f'Borealis {product}' if product else kind} file, not bfiq"
            )
        file.set_auto_mask(False)
        common: Any = next(iter(file.groups.values()), file)
        if (
            np.prod(common["data"].shape[not file.groups :], dtype=float) * 8
            > limits.MAX_FILE_BYTES
        ):
            raise DataError(f"{path}: a record is larger than the limit for a whole file")
        first_gate = int(common.first_range_rtt * 1e-6 * common.rx_sample_rate)
        gates = slice(first_gate, first_gate + int(common.num_ranges))
        soundings = [
            (
                start,
                duration,
                beam,
                _decibels(samples[:, :, n, gates]),
                _marked(pulses, samples)[gates],
            )
            for samples, start, duration, beams, pulses in _records(file)
            for n, beam in enumerate(beams)
            if samples.size
        ]
        if not soundings:
            raise DataError(f"{path}: the file holds no record")
        start, duration, beam, power, transmitting = map(np.array, zip(*soundings, strict=True))
        return RadarPower(
            # The spec says milliseconds; real files hold seconds.
            time=from_seconds(np.where(start > 1e11, start / 1000, start)),
            duration=duration,
            beam=beam.astype(int),
            arrays=_strings(common["antenna_arrays_order"]),
            range=float(common.first_range) + float(common.range_sep) * np.arange(power.shape[2]),
            range_step=float(common.range_sep),
            power=power,
            transmitting=transmitting,
            station=attribute_text(common.station),
            frequency=float(common.freq),
            sources=(str(path),),
        )


def _records(file: Any) -> Iterator[_Record]:
    for group in file.groups.values():
        samples = group["data"][:].reshape(group["data_dimensions"][:])
        start, beams = group["sqn_timestamps"][0], group["beam_nums"][:]
        yield samples, start, float(group.int_time), beams, group["blanked_samples"][:]
    for n in range(0 if file.groups else len(file["num_sequences"])):
        samples = file["data"][n][:, : file["num_sequences"][n]]
        beams = file["beam_nums"][n][: file["num_beams"][n]]
        pulses = file["blanked_samples"][n][: file["num_blanked_samples"][n]]
        yield samples, file["sqn_timestamps"][n, 0], float(file["int_time"][n]), beams, pulses


def _marked(numbers: NDArray[Any], samples: NDArray[Any]) -> NDArray[Any]:
    return np.isin(np.arange(samples.shape[-1]), numbers)


def _decibels(samples: NDArray[Any]) -> NDArray[Any]:
    power = (np.square(samples["r"], dtype=float) + np.square(samples["i"], dtype=float)).mean(
        axis=1
    )
    decibels: NDArray[Any] = 10 * np.log10(np.where(power > 0, power, np.nan))
    return decibels


def _strings(dataset: Any) -> tuple[str, ...]:
    text, size = dataset[:].tobytes().decode("utf-32-le"), int(dataset.getncattr("itemsize"))
    return tuple(text[n : n + size].rstrip("\0") for n in range(0, len(text), size))


FORMAT = Format("Borealis bfiq", "a netCDF or HDF5 file", is_netcdf)
