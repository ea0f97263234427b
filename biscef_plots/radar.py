"""`RadarPower`: a radar's received power by time, beam, antenna array and range."""

from dataclasses import dataclass, replace

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times
from biscef_plots.physics.times import format_time


@dataclass(frozen=True, eq=False, repr=False)
class RadarPower:
    """Power in dB (uncalibrated), indexed by sounding, antenna array and range gate.

    A sounding is one beam in one integration period. Make one with `biscef_plots.read_bfiq`.
    """

    time: Times  # when each sounding began, UTC
    duration: Floats  # seconds
    beam: Ints
    arrays: tuple[str, ...]
    range: Floats  # km to the near edge of each gate
    range_step: float  # km
    power: Floats
    transmitting: Mask  # by sounding and gate: the radar was sending a pulse, and heard no echo
    station: str
    frequency: float  # kHz; NaN if the soundings differ in it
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
    """Only these soundings, in this order."""
    return replace(
        with_frequencies(radar, radar.frequencies[rows]),
        time=radar.time[rows],
        duration=radar.duration[rows],
        beam=radar.beam[rows],
        power=radar.power[rows],
        transmitting=radar.transmitting[rows],
    )


def with_frequencies(radar: RadarPower, frequencies: Floats) -> RadarPower:
    """The radar with a frequency for each sounding."""
    distinct = np.unique(frequencies)
    common = float(distinct[0]) if len(distinct) == 1 else np.nan
    return replace(radar, frequency=common, _frequencies=frequencies)
