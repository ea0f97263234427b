"""summary.csv. Its first ten columns are of sigma-phi as measured, and never change."""

from collections.abc import Iterator

from biscef_plots.products.quicklook.site.days import SiteDay
from biscef_plots.products.quicklook.site.receiver_days import ReceiverDay
from biscef_plots.variables import INDICES

_HEADER = (
    *("date", "receiver", "records", "completeness_percent", "variable", "threshold"),
    *("measurements", "above_threshold", "activity_percent", "selection"),
    *("clock_free_measurements", "clock_free_above_threshold", "clock_free_activity_percent"),
    *("noisy_minutes", "gaps", "gap_minutes", "lock_losses"),
    *(f"completeness_{name}_percent" for name in INDICES),
)


def summary_rows(days: list[SiteDay]) -> Iterator[list[object]]:
    """The header, and a row for each receiver and day. What is unknown is None."""
    yield list(_HEADER)
    for day in days:
        for code, each in sorted(day.receivers.items()):
            row = [day.date, code, *_as_measured(each), *_clock_free(each), *_health(each)]
            yield row + [None] * (len(_HEADER) - len(row))


def _rounded(percent: float | None) -> float | None:
    return None if percent is None else round(percent, 3)


def _as_measured(day: ReceiverDay) -> list[object]:
    keys = ("records", "completeness", "variable", "threshold", "measurements", "above")
    return [*map(day.facts.get, keys), _rounded(day.measured_activity), day.facts["selection"]]


def _clock_free(day: ReceiverDay) -> list[object]:
    if "clock_free" not in day.facts:
        return [None, None, None]
    counts = day.facts["clock_free"]
    return [counts["measurements"], counts["above"], _rounded(day.clock_free_activity)]


def _health(day: ReceiverDay) -> list[object]:
    if "health" not in day.facts:
        return []
    facts = day.facts["health"]
    counts = [facts["noisy_minutes"], facts["gaps"], facts["gap_minutes"], facts["lock_losses"]]
    return [*counts, *map(facts["completeness"].get, INDICES)]
