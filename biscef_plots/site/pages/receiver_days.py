"""One receiver's day, as the pages and tables of a quick-look site show it.

Its "activity" is the percentage of its measurements that are above a threshold. Its "sheet" is its
one-page overview, and its "strip" is a small bar chart of the day. The "due" minutes are those that
should have records: all, unless the day is still in progress. An "index" is a variable that
measures disturbance, such as S4. An "unheld" satellite is one on which the receiver loses lock very
often.
"""

import bisect
import re
from dataclasses import dataclass, replace

from biscef_plots.base.remembering import remembered
from biscef_plots.base.safe_writing import safe_name
from biscef_plots.data.captions import amount, format_position, minutes_in_words
from biscef_plots.data.treatments.noise import Noise
from biscef_plots.data.variables import INDICES, LOCK_LOSSES, is_sigma_phi, lookup
from biscef_plots.physics.clock_noise import is_noisy_clock
from biscef_plots.site import levels
from biscef_plots.site.due import time_of_day
from biscef_plots.site.numbers import faults_in
from biscef_plots.site.stored import Counts, Drawn, Health, Numbers, StoredReceiver
from biscef_plots.statistics.spells import MINUTES_A_DAY, satellites_for

LEVELS = (1, 2, 5, 10)  # the percentages of activity at which the colour changes
COMPLETE_FROM = 95  # a day with data in this percentage of its minutes counts as complete
_URGENT_GAPS = 25  # it is urgent if this percentage of the day has no data
# It is a fault if an index is missing in this percentage of the day although there is other data.
_NOTABLE_LACK = 10
_WHAT_WAS_REMOVED = {
    **dict.fromkeys(["S4s1", "S4uncors1"], "without the values that were found to be false"),
    **dict.fromkeys(LOCK_LOSSES, "without unheld satellites"),
    "ROTI1Hz": "without thermal noise",
}


@dataclass(frozen=True)
class Fault:
    """Something that is wrong with a receiver."""

    words: str  # the rest of a sentence that starts with the receiver's code
    label: str  # a short name for the receiver's row and for status.json; may be empty
    # Keys that identify the fault from day to day. The fault continues from the day before if that
    # day had all of these keys. A fault without any key counts as new on every day.
    marks: tuple[str, ...]
    is_urgent: bool = False
    plural: str = ""  # the words for several receivers; without them, each gets its own sentence
    is_so_far: bool = False  # it is counted over a day in progress


def _has(what: str, label: str, marks: tuple[str, ...], *, is_urgent: bool = False) -> Fault:
    return Fault(f"has {what}", label, marks, is_urgent, plural=f"have {what}")


def percent_of(counts: Counts | None) -> float | None:
    """Return the percentage of measurements above the threshold, or None without any."""
    if counts is None or not counts.measurements:
        return None
    return 100 * counts.above / counts.measurements


def indices_in(numbers: Numbers) -> set[str]:
    """Return the indices of which a receiver's day has any measurement."""
    minutes = numbers.health.index_minutes if numbers.health else {}
    return {name for name in minutes if minutes[name]}


def is_behind(drawn: Drawn, code: str, receiver: StoredReceiver) -> bool:
    """Return whether a receiver's numbers have changed since the figures `drawn` were drawn."""
    return drawn.receivers.get(code) != receiver.signature


@dataclass(frozen=True)
class SiteReceiverDay:
    """A receiver's day that has records, with the values and texts that the pages show."""

    code: str
    stored: StoredReceiver
    usual_indices: set[str]  # the indices that the receiver gave on this day or any earlier day

    @property
    def numbers(self) -> Numbers:
        """The counts, faults and levels that the site has stored for the day."""
        assert self.stored.numbers
        return self.stored.numbers

    @property
    def sheet(self) -> Drawn:
        """The sheet and the strip. The list of files is empty if they could not be drawn."""
        return self.stored.figures.get("sheet", Drawn())

    @property
    def anchor(self) -> str:
        """The id of the receiver's section on the day's page, for links."""
        return safe_name(self.code)

    @property
    def latitude(self) -> float | None:
        """The receiver's latitude, or None if its position is unknown."""
        return self.numbers.position[0] if self.numbers.position else None

    @property
    def position(self) -> str:
        """The receiver's position in words, or empty."""
        return format_position(self.numbers.position) if self.numbers.position else ""

    @property
    def due_minutes(self) -> int:
        """The minutes that should have records: all, unless the day is in progress."""
        return self.stored.due.until if self.stored.due else MINUTES_A_DAY

    def percent_of_due(self, minutes: float) -> float:
        """Return `minutes` as a percentage of the due minutes, and at most 100."""
        return min(round(100 * minutes / self.due_minutes, 2), 100.0)

    @property
    def completeness(self) -> int:
        """The percentage of due minutes with data, rounded down so that 100 means complete."""
        return int(self.percent_of_due(self.numbers.measured_minutes))

    @property
    def gaps(self) -> int:
        """The number of gaps. The part of a day in progress that is still to come is no gap."""
        gaps = self.numbers.health.gaps if self.numbers.health else 0
        due = self.stored.due
        if due and due.until < MINUTES_A_DAY and not (due.is_late or self.gap_minutes_at_end):
            gaps -= 1
        return max(gaps, 0)

    @property
    def gap_minutes_at_end(self) -> int:
        """The due minutes after the last measurement."""
        if self.numbers.last is None:
            return self.due_minutes
        hour, minute = map(int, self.numbers.last[11:16].split(":"))
        return max(self.due_minutes - (60 * hour + minute + 1), 0)

    @property
    def treated_counts(self) -> Counts | None:
        """The counts after the removal of noise, or None if no noise was removed."""
        activity = self.numbers.activity
        return (activity.clock_free or activity.denoised) if activity else None

    @remembered
    def activity(self) -> float | None:
        """The activity that the pages show, without noise if that was removed."""
        activity = self.numbers.activity
        return percent_of(activity.of_ionosphere) if activity else None

    @property
    def has_noise(self) -> bool:
        """Whether the activity includes noise, in a variable that noise can be removed from."""
        name = self.numbers.activity.variable if self.numbers.activity else ""
        if name in self.numbers.untreated:
            return True
        return (is_sigma_phi(name) or Noise().changes(name)) and not self.treated_counts

    @property
    def level(self) -> str:
        """The CSS class that colours the activity, such as "level2"."""
        if self.activity is None:
            return "unrated"
        return f"level{bisect.bisect(LEVELS, round(self.activity, 1))}"

    @remembered
    def definition(self) -> str:
        """What the activity counts, in words."""
        activity = self.numbers.activity
        if activity is None:
            return ""
        row = lookup(activity.variable)
        words = [f"{row.symbol} ({row.name}) above {amount(activity.threshold, activity.unit)}"]
        if self.has_noise:
            words.append("as measured")
        elif activity.clock_free:
            words.append("without clock noise")
        elif activity.denoised:
            words.append(_WHAT_WAS_REMOVED.get(activity.variable, "without SBAS"))
        return f"{', '.join(words)}, for {self.filters}"

    @property
    def filters(self) -> str:
        """The filters of the records that the activity counts, in words."""
        activity = self.numbers.activity
        return (activity and activity.selection) or self.numbers.selection

    @property
    def sheet_remark(self) -> str:
        """A remark such as "sheet until 18:45 UTC", if a figure lacks records; else empty."""
        sheet = self.sheet
        if self.stored.is_left_out:
            return "left out of the events and maps"
        if sheet.files and is_behind(sheet, self.code, self.stored):
            return "the sheet and the strip lack records that came later"
        until = sheet.overview_until
        if until is None or until == self.due_minutes:
            return ""
        return f"sheet until {time_of_day(until)} UTC"

    @property
    def strip_range(self) -> str:
        """The strip's variable and range in words, such as "σᵩ from 0 to 1 rad"."""
        row = lookup(self.numbers.activity.variable if self.numbers.activity else "")
        if row.axis_range is None:
            return row.symbol
        return f"{row.symbol} from 0 to {amount(row.axis_range[1], row.unit)}"

    @property
    def strip_satellite(self) -> str:
        """Whether the strip shows the "most" or the "second most" disturbed satellite."""
        name = self.numbers.activity.variable if self.numbers.activity else ""
        is_highest = satellites_for(name) == 1 and not self.sheet.strip_shows_second
        return "most" if is_highest else "second most"

    @property
    def indices(self) -> list[tuple[str, int]]:
        """The symbol and the completeness of each index that the receiver should have."""
        if self.numbers.health is None:
            return []
        minutes = self.numbers.health.index_minutes
        names = [name for name in INDICES if name in self.usual_indices]
        return [(lookup(n).symbol, int(self.percent_of_due(minutes.get(n, 0)))) for n in names]

    @remembered
    def faults(self) -> list[Fault]:
        """The receiver's faults on this day. A receiver that the user has left out has none."""
        if self.stored.is_left_out:
            return []
        numbers, due = self.numbers, self.stored.due
        faults = self._faults_in(numbers.health) if numbers.health else []
        if minutes := len(levels.minutes_in(numbers.stuck)):
            words = (
                f"repeated the same values for {minutes_in_words(minutes)}, which are not counted"
            )
            faults.append(Fault(words, "repeated values", (), is_urgent=True))
        if self.stored.rivals_until:
            words = "has files that disagree, as if two receivers shared the code"
            faults.append(Fault(words, "", (), is_urgent=True))
        if due and due.is_late and numbers.last:
            faults.append(
                _has(f"sent nothing since {numbers.last[11:16]} UTC", "", (), is_urgent=True)
            )
        elif self.completeness < COMPLETE_FROM:
            lacking = 100 - self.completeness
            what = f"no data for {'over 99' if lacking == 100 else lacking} % of the day"
            # The key changes with each 10 % of gaps, so a large change counts as a new fault.
            gaps = _has(what, "", (f"gaps {lacking // 10}",), is_urgent=lacking >= _URGENT_GAPS)
            faults.append(replace(gaps, is_so_far=bool(due)))
        for symbol, percent in self.indices:
            if self.completeness - percent >= _NOTABLE_LACK:
                what = f"no {symbol} for {100 - percent} % of the day"
                lack = _has(what, "", (f"no {symbol} {percent // 50}",))
                faults.append(replace(lack, is_so_far=bool(due)))
        return faults

    def _faults_in(self, health: Health) -> list[Fault]:
        """Return the faults of the receiver's signals and of its clock."""
        found = faults_in(health)
        phrases, faults = found.phrases, []
        if found.interference:
            words = f"{phrases['interference']} UTC"
            faults.append(Fault(words, "interference", (), is_urgent=True, plural=words))
        if found.unheld:
            words = phrases["unheld_satellites"]
            faults.append(Fault(words, "unheld satellites", found.unheld, plural=words))
        if found.weak:
            faults.append(Fault(phrases["weak_signals"], "weak signal", tuple(found.weak)))
        if found.multipath:
            faults.append(Fault(phrases["multipath"], "multipath", ("multipath",)))
        if is_noisy_clock(health.noisy_minutes or 0, self.numbers.measured_minutes):
            what = f"a noisy clock for {health.noisy_minutes:,.0f} minutes"
            faults.append(_has(what, "noisy clock", ("clock",)))
        return faults

    @property
    def plots(self) -> list[tuple[str, str]]:
        """The file and the label of each optional figure, which are those of MakeDataPlots."""
        files = self.stored.figures.get("plots", Drawn()).files
        labels = (re.sub(r".*_\d{8}_|\.png$", "", name).replace("_", " ") for name in files)
        return list(zip(files, labels, strict=True))
