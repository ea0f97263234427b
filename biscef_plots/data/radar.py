"""`RadarPower`: a radar's received power by time, beam, antenna array and range."""

from dataclasses import dataclass, replace

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times
from biscef_plots.physics.times import format_time


@dataclass(frozen=True, eq=False, repr=False)
class RadarPower:
    """The power that a radar has received. Make one with `biscef_plots.read_bfiq`.

    A sounding is the measurement of one beam in one integration period.

    Attributes:
        time: When each sounding began, in UTC.
        duration: Each sounding's length, in seconds.
        beam: Each sounding's beam number.
        arrays: The names of the antenna arrays.
        range: The distance to the near edge of each range gate, in km.
        range_step: The length of a range gate, in km.
        power: Uncalibrated power in dB, by sounding, antenna array and range gate.
        transmitting: By sounding and range gate, whether the radar was sending a pulse, and so
            could hear no echo.
        station: The radar's code.
        frequency: The frequency of all soundings, in kHz. It is NaN if they differ.
        sources: The names of the files that were read.
    """

    time: Times
    duration: Floats
    beam: Ints
    arrays: tuple[str, ...]
    range: Floats
    range_step: float
    power: Floats
    transmitting: Mask
    station: str
    frequency: float
    sources: tuple[str, ...]
    _frequencies: Floats | None = None

    @property
    def frequencies(self) -> Floats:
        """Each sounding's frequency, in kHz."""
        if self._frequencies is None:
            return np.full(len(self.time), self.frequency)
        return self._frequencies

    def __repr__(self) -> str:
        return (
            f"<RadarPower: {self.station}, {len(self.time):,} soundings of {len(self.range)} "
            f"gates from {format_time(self.time[0])} UTC>"
        )


def soundings_at(radar: RadarPower, rows: Ints) -> RadarPower:
    """Return the radar's data with only these soundings, in this order."""
    return replace(
        with_frequencies(radar, radar.frequencies[rows]),
        time=radar.time[rows],
        duration=radar.duration[rows],
        beam=radar.beam[rows],
        power=radar.power[rows],
        transmitting=radar.transmitting[rows],
    )


def with_frequencies(radar: RadarPower, frequencies: Floats) -> RadarPower:
    """Return the radar's data with these frequencies, one for each sounding."""
    distinct = np.unique(frequencies)
    common = float(distinct[0]) if len(distinct) == 1 else np.nan
    return replace(radar, frequency=common, _frequencies=frequencies)
