"""A table's sigma-phi without clock noise, and its receivers' clocks."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from biscef_plots.base.arrays import Floats, Mask
from biscef_plots.physics.clock_noise import Phases, Separation, separate
from biscef_plots.physics.frequencies import frequency_of
from biscef_plots.physics.satellites import SVID_COUNT, constellation_letters, constellations_among
from biscef_plots.receivers import signal_name
from biscef_plots.tables.columns import (
    CLOCK_STATE,
    RECEIVER_CLOCK,
    in_reserve,
    with_values,
)
from biscef_plots.variables import PHASE_INDICES, SIGNALS, on_all_signals

if TYPE_CHECKING:
    from biscef_plots.observations import Observations

_AS_MEASURED, _LEFT_OUT = 1, 2  # in a variable's clock state; 0 is treated, or never measured


def without_clock_noise(obs: Observations) -> Observations:
    """The table with the ionosphere's part in place of each sigma-phi."""
    columns: dict[str, Floats] = {}
    for family in PHASE_INDICES:
        names = on_all_signals(family.replace("#", "1"))
        if not any(name in obs for name in names):
            continue
        parts = _separated(obs, names)
        columns.setdefault(RECEIVER_CLOCK, parts.receiver_clock.astype(np.float32))
        for name, ionosphere, as_measured in zip(
            names, parts.ionosphere, parts.as_measured, strict=True
        ):
            if name in obs:
                left_out = np.isfinite(obs[name]) & np.isnan(ionosphere)
                state = _AS_MEASURED * as_measured + _LEFT_OUT * left_out
                columns[name] = np.where(as_measured, obs[name], ionosphere).astype(obs[name].dtype)
                columns[CLOCK_STATE + name] = state.astype(np.float16)
    return with_values(obs, columns)


def receiver_clock(obs: Observations) -> Floats:
    """For each row, the noise of its receiver's clock at L1, in radians; NaN if it is unknown."""
    if RECEIVER_CLOCK in obs._columns:
        return obs._columns[RECEIVER_CLOCK]
    if obs.selection.remove_clock_noise:  # and the table has since been rebuilt
        return np.full(len(obs), np.nan)
    return _separated(obs, on_all_signals("Phi60s1")).receiver_clock


def with_receiver_clock(obs: Observations) -> Observations:
    """Find the receivers' clocks now, since a filter may take away the records that show them."""
    return with_values(obs, {RECEIVER_CLOCK: receiver_clock(obs)})


def _separated(obs: Observations, names: list[str]) -> Separation:
    moments = obs.time.astype(np.int64) * len(obs.receivers) + obs.receiver_index
    phases = Phases(
        sigma_phi=np.array([in_reserve(obs, name) for name in names]),
        frequency=_frequencies(obs),
        s4=in_reserve(obs, "S4s1"),
        letters=obs.constellation,
        epoch=np.unique(moments, return_inverse=True)[1],
    )
    return separate(phases)


def _frequencies(obs: Observations) -> Floats:
    """By signal and row."""
    letters = constellation_letters(np.arange(SVID_COUNT))
    table = np.full((len(SIGNALS), len(obs.receivers), SVID_COUNT), np.nan)
    for letter in constellations_among(obs.svid):
        for signal, (index, receiver) in itertools.product(SIGNALS, enumerate(obs.receivers)):
            name = signal_name(receiver, signal, letter)
            table[signal - 1, index, letters == letter] = frequency_of(letter, signal, name)
    return table[:, obs.receiver_index, obs.svid]


def count_as_measured(obs: Observations, name: str, rows: Mask) -> int:
    """How many of these rows' values still hold their clock noise, although it was removed."""
    state = obs._columns.get(CLOCK_STATE + name)
    if state is None:
        return 0
    return int(np.count_nonzero((state == _AS_MEASURED) & rows))


def with_losses_counted(obs: Observations) -> Observations:
    """Note how many values the removal took from these rows, before figures drop such rows."""
    states = {name: obs._columns.get(CLOCK_STATE + name) for name in obs.variables}
    counts = {
        name: int(np.count_nonzero(state == _LEFT_OUT))
        for name, state in states.items()
        if state is not None
    }
    return replace(obs, _lost_to_clocks=counts or None)
