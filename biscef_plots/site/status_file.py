"""Writing status.json, which `biscef-plots status` and other programs read."""

import contextlib
import json
from pathlib import Path

import numpy as np

from biscef_plots.base.report import Report
from biscef_plots.base.safe_writing import write_if_changed
from biscef_plots.errors import OutputError
from biscef_plots.physics.times import DAY, HOUR, MINUTE, floor_to, parse_time
from biscef_plots.reports.words import regions_of
from biscef_plots.site import levels
from biscef_plots.site.now import Now, ReceiverStatus, data_until_of, highest_level
from biscef_plots.site.status import STATUS_FILE, STATUS_FORMAT
from biscef_plots.statistics.event_lists import level_of
from biscef_plots.statistics.spells import time_of


class StatusFile:
    """A site's status.json. Its content before this run shows how often data arrives."""

    def __init__(self, site: Path, report: Report) -> None:
        self._path, self._report = site / STATUS_FILE, report
        # The values of "data_until" and "daily" in the file before this run.
        self._earlier: tuple[np.datetime64, bool] | None = None
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            earlier = json.loads(self._path.read_bytes())
            self._earlier = parse_time(earlier["data_until"]), bool(earlier["daily"])

    def is_daily(self, now: Now) -> bool:
        """Return whether the data comes a whole day at a time, so that an age of hours is no fault.

        The data must end between 23:00 and 00:15 UTC, and that midnight must have passed. Also, one
        of these must be true: the data has advanced by over 20 hours since the earlier status, the
        data was daily and still ends with the same day, or there is no earlier status.
        """
        if now.data_until is None:
            return False
        midnight = floor_to(now.data_until + HOUR, DAY)
        ends_with_a_day = (now.data_until - midnight) / MINUTE <= 15
        if not ends_with_a_day or now.clock.time < midnight:
            return False
        if self._earlier is None:
            return True
        until, was_daily = self._earlier
        return bool(now.data_until - until > 20 * HOUR or (was_daily and until > midnight - HOUR))

    def write(self, now: Now) -> None:
        """Write the file, whole or not at all. A failure is reported, and the run goes on."""
        try:
            write_if_changed(self._path, json.dumps(self._content(now), indent=2) + "\n")
        except OutputError as error:
            self._report.error(error)

    def _content(self, now: Now) -> dict[str, object]:
        return {
            "format": STATUS_FORMAT,
            "updated": _iso_text(now.clock.time),
            "data_until": _iso_text(now.data_until),
            "max_age_minutes": now.clock.max_age,
            "daily": self.is_daily(now),
            "level": now.level,
            "problems": now.problems,
            "ongoing": [
                {
                    "variable": event.variable,
                    "start": _iso_text(time_of(event.first)),
                    "peak": float(f"{event.peak:.3g}"),
                    "level": level_of(event),
                    "regions": regions_of(event, now.regions),
                }
                for event in now.ongoing
            ],
            "regions": {
                name: {"level": highest_level(own), "data_until": _iso_text(data_until_of(own))}
                for name, own in now.by_region.items()
            },
            "receivers": {code: _receiver_entry(each) for code, each in now.receivers.items()},
        }


def _receiver_entry(status: ReceiverStatus) -> dict[str, object]:
    disturbed = (levels.WEAK, levels.MODERATE, levels.SEVERE)
    return {
        "last_record": _iso_text(status.last),
        "late": status.is_late,
        "level": status.level,
        "faults": status.faults,
        "last_at": {levels.NAMES[level]: _iso_text(status.last_at(level)) for level in disturbed},
    }


def _iso_text(time: np.datetime64 | None) -> str | None:
    return None if time is None else f"{time.astype('datetime64[s]')}Z"
