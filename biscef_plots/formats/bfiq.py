"""Reader of Borealis bfiq 0.5: HDF5 files of beamformed I and Q samples from a SuperDARN radar.

Borealis has two file structures. A file in "site" structure has a group for each record. A file in
"array" structure has arrays in its root, with a row for each record.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from biscef_plots.base import limits
from biscef_plots.base.arrays import Array, Floats, Ints, Mask
from biscef_plots.data.radar import RadarPower, soundings_at, with_frequencies
from biscef_plots.data.receivers import attribute_number, attribute_text
from biscef_plots.errors import DataError
from biscef_plots.formats.common.containers import Group, borealis_product, is_container, opened
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import Format
from biscef_plots.physics.times import from_seconds

_GATE_ATTRIBUTES = ("first_range", "first_range_rtt", "range_sep", "num_ranges", "rx_sample_rate")


@dataclass(frozen=True)
class _Record:
    """One integration period."""

    samples: Array  # complex, by antenna array, sequence, beam and sample
    start: float
    duration: float
    frequency: float
    beams: Ints
    pulse_samples: Ints  # the indices of the samples taken while the radar transmits


class _Sounding(NamedTuple):
    """The power of one beam in one record, in dB, by antenna array and range gate."""

    start: float
    duration: float
    frequency: float
    beam: int
    power: Floats
    transmitting: Mask


def read_soundings(content: Content) -> RadarPower:
    """Return one file's received power, with a sounding for each record and beam."""
    source = content.source
    with opened(content) as root:
        _check_product(source, root)
        # In site structure each record is a group. In array structure the root holds them all.
        common = root.groups[0] if root.groups else root
        _check_records(source, root)
        records = _site_records(root) if root.groups else _array_records(root)
        # The round-trip time to the first gate is in microseconds. Each sample is one gate.
        first_gate = int(
            _number(common, "first_range_rtt") * 1e-6 * _number(common, "rx_sample_rate")
        )
        gates = slice(first_gate, first_gate + int(_number(common, "num_ranges")))
        soundings = [each for record in records for each in _soundings(record, gates)]
        if not soundings:
            raise DataError(f"{source}: the file holds no record")
        start, duration, frequency, beam, power, transmitting = map(
            np.array, zip(*soundings, strict=True)
        )
        step = _number(common, "range_sep")
        radar = RadarPower(
            # The spec says milliseconds; real files hold seconds.
            time=from_seconds(np.where(start > 1e11, start / 1000, start)),
            duration=duration,
            beam=beam.astype(int),
            arrays=_array_names(common),
            range=_number(common, "first_range") + step * np.arange(power.shape[2]),
            range_step=step,
            power=power,
            transmitting=transmitting,
            station=attribute_text(common.attributes["station"]),
            frequency=np.nan,
            sources=(source,),
        )
        return with_frequencies(radar, frequency)


def _number(group: Group, attribute: str) -> float:
    return float(np.asarray(group.attributes[attribute]).item())


def _all_values(group: Group, dataset: str) -> Array:
    """Return all values of one of the group's datasets."""
    return group.datasets[dataset].read(())


def _check_product(source: str, root: Group) -> None:
    product = borealis_product(root)
    if product == "bfiq":
        return
    if product:
        kind = f"Borealis {product}"
    elif "biscefversion" in root.attributes:
        kind = "BiScEF"
    else:
        kind = "netCDF or HDF5"
    raise DataError(f"{source}: this is a {kind} file, not bfiq")


def _check_records(source: str, root: Group) -> None:
    """Raise a `DataError` if a record is too large, or if the records' range gates differ."""
    shapes = [group.datasets["data"].shape for group in root.groups]
    for shape in shapes or [root.datasets["data"].shape[1:]]:
        if np.prod(shape, dtype=float) * 8 > limits.MAX_FILE_BYTES:  # 8 bytes a complex sample
            raise DataError(f"{source}: a record is larger than the limit for a whole file")
    for name in _GATE_ATTRIBUTES:
        if len({_number(group, name) for group in root.groups}) > 1:
            raise DataError(f"{source}: its records differ in {name}, and so in their range gates")


def _site_records(root: Group) -> Iterator[_Record]:
    for group in root.groups:
        yield _Record(
            samples=_all_values(group, "data").reshape(_all_values(group, "data_dimensions")),
            start=_all_values(group, "sqn_timestamps")[0],
            duration=_number(group, "int_time"),
            frequency=_number(group, "freq"),
            beams=_all_values(group, "beam_nums"),
            pulse_samples=_all_values(group, "blanked_samples"),
        )


def _array_records(root: Group) -> Iterator[_Record]:
    def row(name: str, n: int) -> Array:
        return root.datasets[name].read(n)

    for n, sequences in enumerate(_all_values(root, "num_sequences")):
        yield _Record(
            samples=row("data", n)[:, :sequences],
            start=row("sqn_timestamps", n)[0],
            duration=float(row("int_time", n)),
            frequency=_number(root, "freq"),
            beams=row("beam_nums", n)[: row("num_beams", n)],
            pulse_samples=row("blanked_samples", n)[: row("num_blanked_samples", n)],
        )


def _soundings(record: _Record, gates: slice) -> Iterator[_Sounding]:
    if not record.samples.size:
        return
    is_pulse = np.isin(np.arange(record.samples.shape[-1]), record.pulse_samples)[gates]
    for n, beam in enumerate(record.beams):
        power = _decibels(record.samples[:, :, n, gates])
        yield _Sounding(record.start, record.duration, record.frequency, int(beam), power, is_pulse)


def _decibels(samples: Array) -> Floats:
    """Return the power of complex samples in dB, averaged over the sequences. Zero gives NaN."""
    squares = np.square(samples.real, dtype=float) + np.square(samples.imag, dtype=float)
    power = squares.mean(axis=1)
    decibels: Floats = 10 * np.log10(np.where(power > 0, power, np.nan))
    return decibels


def _array_names(record: Group) -> tuple[str, ...]:
    """Return the names of the antenna arrays, which are stored as fixed-width UTF-32."""
    dataset = record.datasets["antenna_arrays_order"]
    text = dataset.read(()).tobytes().decode("utf-32-le")
    size = int(attribute_number(dataset.attributes["itemsize"]))
    return tuple(text[n : n + size].rstrip("\0") for n in range(0, len(text), size))


def join_soundings(files: list[RadarPower]) -> RadarPower:
    """Return the soundings of several files in order of time, without duplicates.

    Files of different radars or range gates raise a `DataError`.
    """
    first = files[0]
    for radar in files:
        same_radar = (radar.station, radar.arrays) == (first.station, first.arrays)
        if not (same_radar and np.array_equal(radar.range, first.range)):
            cause = f"its radar or gates differ from {first.sources[0]}"
            raise DataError(f"{radar.sources[0]}: {cause}")
    joined = replace(
        with_frequencies(first, np.concatenate([radar.frequencies for radar in files])),
        time=np.concatenate([radar.time for radar in files]),
        beam=np.concatenate([radar.beam for radar in files]),
        duration=np.concatenate([radar.duration for radar in files]),
        power=np.concatenate([radar.power for radar in files]),
        transmitting=np.concatenate([radar.transmitting for radar in files]),
        sources=tuple(radar.sources[0] for radar in files),
    )
    keys = np.column_stack([joined.time.astype(np.int64), joined.beam, joined.frequencies])
    _, distinct = np.unique(keys, axis=0, return_index=True)
    return soundings_at(joined, distinct)


FORMAT = Format("Borealis bfiq", "a netCDF or HDF5 file", is_container)
