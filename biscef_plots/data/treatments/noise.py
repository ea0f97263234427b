"""What `--remove-noise` does, apart from removing clock noise, which has its own module.

It leaves out false S4, multipath, the TEC and ROTI of SBAS, and the losses of lock of unheld
satellites. An unheld satellite is one on which the receiver loses lock very often. It also
subtracts the floor of `ROTI1Hz`, which is the ROTI that thermal noise alone would give. The
formulas are in `physics.signal_noise`.

A `Mark` flags the values that were left out or could not be changed, for a figure's footer.
"""

import numpy as np

from biscef_plots.base.arrays import Floats, Mask, group_numbers
from biscef_plots.base.choices import ABOVE_MULTIPATH
from biscef_plots.data.columns import (
    blanked,
    day_numbers,
    epoch_numbers,
    frequencies_in,
    ingredient,
)
from biscef_plots.data.derived import lock_losses
from biscef_plots.data.filters.base import Treatment
from biscef_plots.data.table import (
    Mark,
    SomeTable,
    Table,
    reserve_of,
    with_marks,
    with_reserve,
    with_values,
)
from biscef_plots.data.variables import (
    LOCK_LOSSES,
    NO_SURROUNDINGS,
    SIGNALS,
    SLANT_TEC,
    WHOLE_DAY,
    Surroundings,
    on_all_signals,
)
from biscef_plots.physics.satellites import B1I, SVID_COUNT, is_of
from biscef_plots.physics.signal_noise import STRONG_S4, false_s4, is_multipath, thermal_roti

FALSE_S4, MULTIPATH = "left out as false S4", "left out as multipath"
OF_SBAS = "of SBAS left out"
ONE_FREQUENCY = "with one frequency"  # on every such S4; no footer counts it
WITH_FLOOR = "still with thermal noise"
UNCHECKED_S4 = f"above {STRONG_S4:g} and unchecked, with one frequency"
_UNHELD, _UNJUDGED = "left out for unheld satellites", "losses of passes too short to judge"
_S4, _ROTI = ("S4s1", "S4uncors1"), "ROTI1Hz"
ALL_ROTI = ("ROTI1Hz", "ROTI", "ROTIFullHz")
# The model of the floor does not fit a receiver's day if a quarter or more of its ROTI is under 0.7
# times the floor.
_UNDER_FLOOR, _MISFIT_SHARE = 0.7, 0.25
# A satellite is unheld on a day if it has at least 60 records at `ABOVE_MULTIPATH` or higher, and
# over a quarter of them have a loss of lock.
_UNHELD_RECORDS, _UNHELD_SHARE = 60, 0.25


class Noise(Treatment):
    """Removes the noise of S4, `ROTI1Hz` and losses of lock, and switches on `ClockNoise`."""

    keyword = "remove_noise"
    option = "--remove-noise"
    adjective = "denoised"
    includes = ("remove_clock_noise",)

    def changes(self, variable: str) -> bool:
        return variable in (*_S4, _ROTI, *LOCK_LOSSES)

    def ingredients(self, variable: str) -> list[str]:
        if variable in _S4:
            return [*on_all_signals("S4s1"), "SigmaCCDs1"]
        if variable == _ROTI:
            return on_all_signals("AvgCN0s1")
        return on_all_signals("lockts1")

    def surroundings(self, variable: str) -> Surroundings:
        if variable in _S4:
            return NO_SURROUNDINGS
        return WHOLE_DAY  # ROTI's floor and unheld satellites are judged over a day

    def apply(self, table: SomeTable, value: bool) -> SomeTable:
        table = _without_thermal_noise(_without_false_s4(table))
        return without_unheld(_without_tec_of_sbas(table))

    def words(self, value: bool) -> str:
        return "noise removed"

    def what_is_there(self, table: Table, value: bool) -> str:
        return "all of it is false S4, of SBAS, or of satellites that the receiver cannot hold"


def _lower_frequency(table: Table, name: str, frequency: Floats) -> tuple[Floats, Floats]:
    """Return each row's value on signal 2, or else on signal 3, and that signal's frequency."""
    values = np.array([ingredient(table, each) for each in on_all_signals(name)])
    # An unknown frequency counts as lower only if signal 1 is in the highest band.
    is_lower = (frequency < frequency[0]) | (np.isnan(frequency) & (frequency[0] >= B1I))
    values[~is_lower] = np.nan
    # A 0 may mean that signal 2 is untracked.
    values[1, (values[1] == 0) & np.isfinite(values[2])] = np.nan
    second = np.where(np.isfinite(values[1]), 1, 2), np.arange(len(table))
    return values[second], np.where(is_lower, frequency, np.nan)[second]


def judge_s4(table: Table) -> tuple[Mask, Mask]:
    """Return two masks of rows: false S4 on signal 1, and strong S4 that cannot be checked."""
    first = ingredient(table, "S4s1")
    is_strong = first > STRONG_S4
    strong = table.take(is_strong)
    second, _ = _lower_frequency(strong, "S4s1", frequencies_in(strong))
    is_false, is_unchecked = np.zeros((2, len(table)), bool)
    is_false[is_strong] = false_s4(first[is_strong], second, epoch_numbers(strong))
    is_unchecked[is_strong] = np.isnan(second)
    return is_false, is_unchecked & ~is_false


def multipath_in(table: Table) -> Mask:
    """Return a mask of the rows whose S4 on signal 1 is multipath.

    SBAS is exempt, since its code is noisy under any sky.
    """
    first, scatter = ingredient(table, "S4s1"), ingredient(table, "SigmaCCDs1")
    is_suspect = (first > STRONG_S4) & np.isfinite(scatter) & ~is_of(table.svid, "S")
    suspects = table.take(is_suspect)
    second, _ = _lower_frequency(suspects, "S4s1", frequencies_in(suspects))
    found = np.zeros(len(table), bool)
    found[is_suspect] = is_multipath(first[is_suspect], second, scatter[is_suspect])
    return found


def _without_tec_of_sbas(table: SomeTable) -> SomeTable:
    names = [name for name in (*ALL_ROTI, *SLANT_TEC, "TECtow_uncal") if name in table]
    is_sbas = is_of(table.svid, "S")
    if not (names and is_sbas.any()):
        return table
    marks = {Mark(n, OF_SBAS, is_left_out=True): is_sbas & np.isfinite(table[n]) for n in names}
    return with_marks(blanked(table, names, is_sbas), marks)


def _without_false_s4(table: SomeTable) -> SomeTable:
    names = [name for name in _S4 if name in table]
    if not names:
        return table
    is_false, is_unchecked = judge_s4(table)
    is_reflected = multipath_in(table) & ~is_false
    is_uncorrected = np.isnan(ingredient(table, "S4s1"))
    has_one_frequency = np.isnan(ingredient(table, "S4s2")) & np.isnan(ingredient(table, "S4s3"))
    marks = {}
    for name in names:
        marks[Mark(name, FALSE_S4, is_left_out=True)] = is_false
        marks[Mark(name, MULTIPATH, is_left_out=True)] = is_reflected
        marks[Mark(name, ONE_FREQUENCY)] = has_one_frequency
        marks[Mark(name, UNCHECKED_S4)] = is_unchecked | (
            is_uncorrected & (table[name] > STRONG_S4)
        )
    return with_marks(blanked(table, names, is_false | is_reflected), marks)


def _without_thermal_noise(table: SomeTable) -> SomeTable:
    """Return the table with the floor of thermal noise subtracted from `ROTI1Hz`.

    A receiver-day that the model of the floor does not fit stays as measured, and is marked.
    """
    if _ROTI not in table:
        return table
    measured, frequency = table[_ROTI], frequencies_in(table)
    second, its_frequency = _lower_frequency(table, "AvgCN0s1", frequency)
    strengths = np.array([ingredient(table, "AvgCN0s1"), second])
    noise = thermal_roti(strengths, np.array([frequency[0], its_frequency]))
    day = day_numbers(table)
    under_floor = np.bincount(day, measured < _UNDER_FLOOR * noise)
    fits = under_floor < _MISFIT_SHARE * np.bincount(day, np.isfinite(measured + noise))
    is_treated = fits[day] & np.isfinite(noise)
    rest = np.sqrt(np.maximum(np.square(measured, dtype=float) - np.square(noise), 0))
    table = with_values(table, {_ROTI: np.where(is_treated, rest, measured).astype(measured.dtype)})
    return with_marks(table, {Mark(_ROTI, WITH_FLOOR): np.isfinite(measured) & ~is_treated})


def judge_locks(table: Table) -> tuple[Mask, Mask]:
    """Return two masks of rows, for satellites that often lose lock on their day.

    The first mask has the unheld satellites. The second has those that were seen too briefly to
    judge.
    """
    lock_times = {name: ingredient(table, name) for name in on_all_signals("lockts1")}
    losses = lock_losses(with_values(table, lock_times), list(SIGNALS))
    is_high = table["Elevation"] >= ABOVE_MULTIPATH
    link = group_numbers(day_numbers(table) * SVID_COUNT + table.svid)
    records = np.bincount(link, is_high)
    lost = np.bincount(link, is_high & np.any(list(losses.values()), axis=0))
    loses_often, is_long = lost > _UNHELD_SHARE * records, records >= _UNHELD_RECORDS
    return (loses_often & is_long)[link], (loses_often & ~is_long)[link]


def without_unheld(table: SomeTable) -> SomeTable:
    """Return the table with NaN for the losses of lock of unheld satellites.

    Only losses that have been worked out already are changed.
    """
    shown = [name for name in LOCK_LOSSES if name in table.variables]
    kept = {name: values for name, values in reserve_of(table).items() if name in LOCK_LOSSES}
    if not (shown or kept):
        return table
    is_unheld, is_unjudged = judge_locks(table)
    marks = {}
    for name in dict.fromkeys([*shown, *kept]):
        marks[Mark(name, _UNHELD, is_left_out=True)] = is_unheld
        marks[Mark(name, _UNJUDGED)] = is_unjudged & (ingredient(table, name) == 1)
    kept = {name: np.where(is_unheld, np.nan, values) for name, values in kept.items()}
    return with_marks(with_reserve(blanked(table, shown, is_unheld), kept), marks)
