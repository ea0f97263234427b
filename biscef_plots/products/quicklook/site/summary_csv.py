"""summary.csv. Its first ten columns are of the values as measured, and never change."""

from collections.abc import Iterator

from biscef_plots.products.quicklook.site.receiver_days import ReceiverDay, percent_of
from biscef_plots.products.quicklook.stored_results import Counts, HealthFacts
from biscef_plots.variables import INDICES

SUMMARY_HEADER = (
    *("date", "receiver", "records", "completeness_percent", "variable", "threshold"),
    *("measurements", "above_threshold", "activity_percent", "selection"),
    *("clock_free_measurements", "clock_free_above_threshold", "clock_free_activity_percent"),
    *("noisy_minutes", "gaps", "gap_minutes", "lock_losses"),
    *(f"completeness_{name}_percent" for name in INDICES),
    *("denoised_measurements", "denoised_above_threshold", "denoised_activity_percent"),
    *("interference_minutes", "unheld_satellites", "weak_signals"),
)


def summary_rows(date: str, receivers: dict[str, ReceiverDay]) -> Iterator[list[object]]:
    """A row for each receiver of a day. What is unknown is None."""
    for code, each in sorted(receivers.items()):
        row = [date, code, *_as_measured(each), *_treated(each.facts.get("clock_free"))]
        if "health" in each.facts:
            health = each.facts["health"]
            row += [*_health(health), *_treated(each.facts.get("denoised")), *_faults(health)]
        yield row + [None] * (len(SUMMARY_HEADER) - len(row))


def _rounded(percent: float | None) -> float | None:
    return None if percent is None else round(percent, 3)


def _as_measured(day: ReceiverDay) -> list[object]:
    keys = ("records", "completeness", "variable", "threshold", "measurements", "above")
    return [*map(day.facts.get, keys), _rounded(day.measured_activity), day.facts["selection"]]


def _treated(counts: Counts | None) -> list[object]:
    if counts is None:
        return [None, None, None]
    return [counts["measurements"], counts["above"], _rounded(percent_of(counts))]


def _health(facts: HealthFacts) -> list[object]:
    counts = [facts["noisy_minutes"], facts["gaps"], facts["gap_minutes"], facts["lock_losses"]]
    return [*counts, *map(facts["completeness"].get, INDICES)]


def _faults(facts: HealthFacts) -> list[object]:
    minutes = facts.get("interference")
    names = [" ".join(facts.get("unheld", ())), ", ".join(facts.get("weak", ()))]
    return [None if minutes is None else len(minutes), *names]
