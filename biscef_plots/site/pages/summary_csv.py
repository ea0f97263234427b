"""The rows of a quick-look site's summary.csv, with one row for each receiver and day.

The plain columns of activity have the numbers that the pages show, and those that start with
`measured_` have the values as measured. The columns `clock_free_` and `denoised_` are filled only
if noise was removed, from sigma-phi or from another index. An unheld satellite is one on which the
receiver keeps losing lock.
"""

from collections.abc import Iterator

from biscef_plots.data.variables import INDICES
from biscef_plots.site.pages.receiver_days import SiteReceiverDay, percent_of
from biscef_plots.site.stored import Counts, Health

SUMMARY_HEADER = (
    *("date", "receiver", "records", "completeness_percent", "variable", "threshold"),
    *("measurements", "above_threshold", "activity_percent", "selection"),
    *("clock_free_measurements", "clock_free_above_threshold", "clock_free_activity_percent"),
    *("noisy_minutes", "gaps", "gap_minutes", "lock_losses"),
    *(f"completeness_{name}_percent" for name in INDICES),
    *("denoised_measurements", "denoised_above_threshold", "denoised_activity_percent"),
    *("interference_minutes", "unheld_satellites", "weak_signals"),
    *("measured_measurements", "measured_above_threshold", "measured_activity_percent"),
    "measured_selection",
)


def summary_rows(date: str, receivers: dict[str, SiteReceiverDay]) -> Iterator[list[object]]:
    """Yield a row for each receiver of a day, with None for each unknown value."""
    for code, each in sorted(receivers.items()):
        numbers = each.numbers
        plain: list[object] = [None, None, *_counted(None)]
        clock_free = denoised = measured = None
        if activity := numbers.activity:
            plain = [activity.variable, activity.threshold, *_counted(activity.of_ionosphere)]
            clock_free, denoised = activity.clock_free, activity.denoised
            measured = activity.measured
        completeness = each.percent_of_due(numbers.measured_minutes)
        row = [date, code, numbers.records, completeness, *plain, _selection_of(each)]
        row += _counted(clock_free)
        if health := numbers.health:
            row += [*_health(each, health), *_counted(denoised), *_faults(health)]
        last = [*_counted(measured), numbers.selection]
        yield row + [None] * (len(SUMMARY_HEADER) - len(row) - len(last)) + last


def _selection_of(day: SiteReceiverDay) -> str:
    """Return what was done to the values that the plain columns count."""
    if day.has_noise:
        return f"as measured, {day.filters}"
    return f"noise removed, {day.filters}" if day.treated_counts else day.filters


def _counted(counts: Counts | None) -> list[object]:
    """Return three cells: the measurements, those above the threshold, and their percentage."""
    if counts is None:
        return [None, None, None]
    percent = percent_of(counts)
    return [counts.measurements, counts.above, None if percent is None else round(percent, 3)]


def _health(day: SiteReceiverDay, health: Health) -> list[object]:
    gap_minutes = round(max(day.due_minutes - day.numbers.measured_minutes, 0.0), 1)
    percents = {name: day.percent_of_due(each) for name, each in health.index_minutes.items()}
    counts = [health.noisy_minutes, day.gaps, gap_minutes, health.lock_losses]
    return [*counts, *map(percents.get, INDICES)]


def _faults(health: Health) -> list[object]:
    minutes = None if health.interference is None else len(health.interference)
    return [minutes, " ".join(health.unheld), ", ".join(health.weak)]
