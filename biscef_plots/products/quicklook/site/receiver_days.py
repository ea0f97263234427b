"""One receiver's day, as pages and tables show it."""

import bisect
import re
from dataclasses import dataclass

from biscef_plots.base.remembering import remembered
from biscef_plots.captions import amount, format_position
from biscef_plots.output.writing import safe_name
from biscef_plots.products.quicklook.facts import SheetFacts
from biscef_plots.products.quicklook.state import Product
from biscef_plots.statistics.receiver_health import is_noisy_clock
from biscef_plots.variables import INDICES, is_sigma_phi, lookup

LEVELS = (1, 2, 5, 10)  # per cent of activity at which the colour changes
COMPLETE_FROM = 95  # per cent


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
        """The per cent above the threshold, with any clock noise."""
        if "above" not in self.facts:
            return None
        return 100 * self.facts["above"] / self.facts["measurements"]

    @property
    def clock_free_activity(self) -> float | None:
        """The same without clock noise, if that was removed and left any measurement."""
        counts = self.facts.get("clock_free")
        if not counts or not counts["measurements"]:
            return None
        return 100 * counts["above"] / counts["measurements"]

    @remembered
    def activity(self) -> float | None:
        """What the pages show."""
        return self.clock_free_activity if "clock_free" in self.facts else self.measured_activity

    @property
    def has_clock_noise(self) -> bool:
        """Whether that activity is of sigma-phi as measured."""
        return is_sigma_phi(self.facts.get("variable", "")) and "clock_free" not in self.facts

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
        elif self.has_clock_noise:
            words.append("as measured")
        return f"{', '.join(words)}, for {facts['selection']}"

    @property
    def strip_range(self) -> str:
        """Such as "σᵩ from 0 to 1 rad"."""
        row = lookup(self.facts["variable"])
        if row.axis_range is None:
            return row.symbol
        return f"{row.symbol} from 0 to {amount(row.axis_range[1], row.unit)}"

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
        return bool(is_noisy_clock(health["noisy_minutes"] or 0, 1440 - health["gap_minutes"]))

    @remembered
    def faults(self) -> list[str]:
        """What needs attention, each in words that follow the receiver's code."""
        faults = []
        if self.has_noisy_clock:
            minutes = self.facts["health"]["noisy_minutes"]
            faults.append(f"has a noisy clock for {minutes:,.0f} minutes")
        if self.completeness < COMPLETE_FROM:
            faults.append(f"has no data for {100 - self.completeness} % of the day")
        for symbol, percent in self.indices:
            if percent < COMPLETE_FROM and percent < self.completeness - 1:
                faults.append(f"has no {symbol} for {100 - percent} % of the day")
        return faults

    @property
    def plots(self) -> list[tuple[str, str]]:
        """Each further figure's file and label."""
        labels = (re.sub(r".*_\d{8}_|\.png$", "", name) for name in self.plot_files)
        return list(zip(self.plot_files, (text.replace("_", " ") for text in labels), strict=True))
