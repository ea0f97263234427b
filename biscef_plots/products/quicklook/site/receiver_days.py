"""One receiver's day, as pages and tables show it."""

import bisect
import re
from dataclasses import dataclass

from biscef_plots.base.remembering import remembered
from biscef_plots.captions import amount, format_position
from biscef_plots.output.writing import safe_name
from biscef_plots.products.quicklook.state import Product
from biscef_plots.products.quicklook.stored_results import Counts, SheetFacts
from biscef_plots.statistics.faults import Faults
from biscef_plots.statistics.receiver_health import is_noisy_clock
from biscef_plots.statistics.spells import MINUTES_A_DAY, satellites_for
from biscef_plots.tables.treatments.noise import Noise
from biscef_plots.variables import INDICES, is_sigma_phi, lookup

LEVELS = (1, 2, 5, 10)  # per cent of activity at which the colour changes
COMPLETE_FROM = 95  # per cent
_URGENT_GAPS = 25  # per cent of the day without data
_NOTABLE_LACK = 10  # per cent of the day in which there is data, and none of one index


@dataclass(frozen=True)
class Fault:
    """Something that is wrong with a receiver."""

    words: str  # that follow its code
    label: str  # in its row
    marks: tuple[str, ...]  # it is the same fault as the day before if that had all of these
    is_urgent: bool = False


def percent_of(counts: Counts) -> float | None:
    """The per cent above the threshold; None without any measurement."""
    return 100 * counts["above"] / counts["measurements"] if counts["measurements"] else None


@dataclass(frozen=True)
class ReceiverDay:
    """Its sheet, its other figures, and the indices that the receiver gives on any day."""

    code: str
    sheet: Product
    plot_files: list[str]
    usual_indices: set[str]

    @property
    def facts(self) -> SheetFacts:
        """Its numbers."""
        return self.sheet.facts

    @property
    def anchor(self) -> str:
        """Its place on the day's page."""
        return safe_name(self.code)

    @property
    def latitude(self) -> float | None:
        """None if the position is unknown."""
        return self.facts["position"][0] if "position" in self.facts else None

    @property
    def position(self) -> str:
        """In words, or empty."""
        if "position" not in self.facts:
            return ""
        north, east = self.facts["position"]
        return format_position((north, east))

    @property
    def completeness(self) -> int:
        """Rounded down, so that 100 means whole."""
        return int(self.facts["completeness"])

    @property
    def measured_activity(self) -> float | None:
        """The per cent above the threshold, with any noise."""
        if "above" not in self.facts:
            return None
        return 100 * self.facts["above"] / self.facts["measurements"]

    @property
    def treated_counts(self) -> Counts | None:
        """The counts without noise, if that was removed."""
        return self.facts.get("clock_free") or self.facts.get("denoised")

    @remembered
    def activity(self) -> float | None:
        """What the pages show."""
        return percent_of(self.treated_counts) if self.treated_counts else self.measured_activity

    @property
    def has_noise(self) -> bool:
        """Whether that activity is as measured, although its noise could have been removed."""
        name = self.facts.get("variable", "")
        return (is_sigma_phi(name) or Noise().changes(name)) and not self.treated_counts

    @property
    def level(self) -> str:
        """The class that colours it."""
        if self.activity is None:
            return "unrated"
        return f"level{bisect.bisect(LEVELS, round(self.activity, 1))}"

    @remembered
    def definition(self) -> str:
        """What its activity counts."""
        facts = self.facts
        if "above" not in facts:
            return ""
        row = lookup(facts["variable"])
        words = [f"{row.symbol} ({row.name}) above {amount(facts['threshold'], facts['unit'])}"]
        if "clock_free" in facts:
            words.append("without clock noise")
        elif "denoised" in facts:
            words.append("without noise")
        elif self.has_noise:
            words.append("as measured")
        return f"{', '.join(words)}, for {facts['selection']}"

    @property
    def sheet_remark(self) -> str:
        """Such as "sheet until 18:45", if the overview is waiting for its turn."""
        until = self.facts.get("overview_until")
        if until is None or until == self.sheet.until:
            return ""
        return f"sheet until {until // 60:02d}:{until % 60:02d}"

    @property
    def strip_range(self) -> str:
        """Such as "σᵩ from 0 to 1 rad"."""
        row = lookup(self.facts["variable"])
        if row.axis_range is None:
            return row.symbol
        return f"{row.symbol} from 0 to {amount(row.axis_range[1], row.unit)}"

    @property
    def strip_satellite(self) -> str:
        """Whose value its strip shows."""
        is_highest = satellites_for(self.facts["variable"]) == 1 and self.sheet.written_in > 2
        return "most" if is_highest else "second most"

    @property
    def indices(self) -> list[tuple[str, int]]:
        """The symbol and the completeness of each index that the receiver should have."""
        if "health" not in self.facts:
            return []
        percent = self.facts["health"]["completeness"]
        names = [name for name in INDICES if name in self.usual_indices]
        return [(lookup(name).symbol, int(percent.get(name, 0))) for name in names]

    @property
    def has_noisy_clock(self) -> bool:
        """Whether its clock is known to be noisy."""
        if "health" not in self.facts:
            return False
        health = self.facts["health"]
        measured = (self.sheet.until or MINUTES_A_DAY) - health["gap_minutes"]
        return bool(is_noisy_clock(health["noisy_minutes"] or 0, measured))

    @remembered
    def faults(self) -> list[Fault]:
        """All that is wrong with it."""
        faults = self._of_signals() if "health" in self.facts else []
        if self.has_noisy_clock:
            words = f"has a noisy clock for {self.facts['health']['noisy_minutes']:,.0f} minutes"
            faults.append(Fault(words, "noisy clock", ("clock",)))
        period = "of the day so far" if self.sheet.until else "of the day"
        if self.facts.get("is_late") and "last" in self.facts:
            words = f"has sent nothing since {self.facts['last'][11:16]}"
            faults.append(Fault(words, "", (), is_urgent=True))
        elif self.completeness < COMPLETE_FROM:
            lacking = 100 - self.completeness
            words = f"has no data for {lacking} % {period}"
            faults.append(Fault(words, "", (f"gaps {lacking // 10}",), lacking >= _URGENT_GAPS))
        for symbol, percent in self.indices:
            if self.completeness - percent >= _NOTABLE_LACK:
                words = f"has no {symbol} for {100 - percent} % {period}"
                faults.append(Fault(words, "", (f"no {symbol} {percent // 50}",)))
        return faults

    def _of_signals(self) -> list[Fault]:
        health = self.facts["health"]
        found = Faults(
            tuple(health.get("interference") or ()),
            tuple(health.get("unheld", ())),
            health.get("weak", {}),
        )
        phrases, faults = found.phrases, []
        if found.interference:
            faults.append(Fault(phrases["interference"], "interference", (), is_urgent=True))
        if found.unheld:
            faults.append(Fault(phrases["unheld_satellites"], "unheld satellites", found.unheld))
        if found.weak:
            faults.append(Fault(phrases["weak_signals"], "weak signal", tuple(found.weak)))
        return faults

    @property
    def plots(self) -> list[tuple[str, str]]:
        """Each further figure's file and label."""
        labels = (re.sub(r".*_\d{8}_|\.png$", "", name) for name in self.plot_files)
        return list(zip(self.plot_files, (text.replace("_", " ") for text in labels), strict=True))
