"""The simulated data of `biscef-plots demo`, the commands that plot it, and the results to open."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from biscef_plots.base.safe_writing import (
    check_is_replaceable,
    csv_text,
    is_our_output,
    write_bytes,
    writing_to,
)
from biscef_plots.data.receivers import SIMULATED_MODEL
from biscef_plots.data.records import Records
from biscef_plots.errors import DataError, OutputError, quietly
from biscef_plots.formats.biscef import read_biscef
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import Wanted
from biscef_plots.physics.satellites import is_of
from biscef_plots.physics.times import DAY, HOUR, MINUTE, floor_to, gps_week_from_utc
from biscef_plots.simulation import faults
from biscef_plots.simulation.receiver import (
    DAY_OF_DEMO,
    EQUATORIAL_SITE,
    NETWORK,
    biscef_bytes,
    simulate,
)
from biscef_plots.site.folders import check_folders, store_beside
from biscef_plots.site.migrations import has_old_store
from biscef_plots.site.store import Store

# The results that the user is told to open, each with its description.
THINGS_TO_OPEN = {
    f"site/{DAY_OF_DEMO}/index.html": "the day's page, with a map and a time slider",
    "events": "a sheet of maps for each event",
    "event.html": "the evening as an animation",
    "now/index.html": "the same storm, as if it were going on now",
}
_REGIONS = {"SIM1": "North", "SIM2": "North", "SIM3": "West", "SIM4": "South", "SIM5": "South"}
_LIVE_START, _LIVE_HOURS = f"{DAY_OF_DEMO}T15:00", 6
_HOURS_OF_LATE_RECEIVER = 3  # the late receiver has only the first three of the six hours
_EQUATORIAL = {"EQT1": EQUATORIAL_SITE, "EQT2": (-6.5, -77.0)}
_FIRST_EQUATORIAL_DAY = "2024-11-01"
_MISSING_DAYS = (9, 20)  # one for each equatorial receiver, counted from 0


def check_folder_is_free(folder: Path) -> None:
    """Raise an `OutputError` if the demo would replace a user's file, or mix with real data."""
    with writing_to(folder):
        foreign = next(_foreign_paths(folder), None)
    if foreign:
        raise OutputError(
            f"{foreign} is not the demo's own, and is left as it is; name a new folder for the demo"
        )


def _foreign_paths(folder: Path) -> Iterator[Path]:
    """Yield the files that stand in the demo's way, and that no earlier demo has written."""
    for path in [*folder.glob("data/**/[!.]*"), *folder.glob("live/**/[!.]*")]:
        if path.is_file() and not (_is_simulated(path) or _is_figure(path)):
            yield path
    regions = folder / "regions.csv"
    if regions.exists() and regions.read_bytes() != _regions_as_csv():
        yield regions
    for site in (folder / "site", folder / "now"):
        state = store_beside(site)
        check_folders(site, state)
        if has_old_store(site) or Store(state).site.receivers - NETWORK.keys():
            yield site
    for name in ("panels.png", "event.png", "event.html"):
        check_is_replaceable(folder / name)


def _is_figure(path: Path) -> bool:
    return path.suffix != ".nc" and path.stat().st_size > 0 and is_our_output(path)


def _is_simulated(path: Path) -> bool:
    try:
        with quietly():
            records = read_biscef(Content(path), Wanted.of([]))
        return records.receiver.model == SIMULATED_MODEL
    except DataError:
        return False


def _regions_as_csv() -> bytes:
    return csv_text([("code", "region"), *_REGIONS.items()]).encode()


def _write_simulated(path: Path, records: Records) -> None:
    """Write simulated records as BiScEF. Only a simulated file is ever replaced."""
    if path.exists() and not _is_simulated(path):
        raise OutputError(f"{path} is not the demo's own, and is left as it is")
    write_bytes(path, biscef_bytes(records))


def write_network(folder: Path) -> list[Path]:
    """Write a BiScEF file of one day for each simulated receiver, and return the paths."""
    paths = [folder / f"XXX{code}{DAY_OF_DEMO.replace('-', '')}.nc" for code in NETWORK]
    for path, (code, position) in zip(paths, NETWORK.items(), strict=True):
        write_bytes(path, biscef_bytes(simulate(code, position)))
    return paths


def write_equatorial_month(folder: Path, days: int = 30) -> None:
    """Write a month of S4 from two simulated receivers in Peru. Each receiver lacks one day."""
    for (number, (code, position)), day in itertools.product(
        enumerate(_EQUATORIAL.items()), range(days)
    ):
        if day == _MISSING_DAYS[number]:
            continue
        date = str(np.datetime64(_FIRST_EQUATORIAL_DAY) + day * DAY)
        records = simulate(code, position, date, varied_nights=True)
        is_gps = is_of(records.svid, "G")
        columns = {name: records.columns[name][is_gps] for name in ("Azimuth", "Elevation", "S4s1")}
        records = replace(
            records, time=records.time[is_gps], svid=records.svid[is_gps], columns=columns
        )
        _write_simulated(folder / f"XXX{code}{date.replace('-', '')}.nc", records)


def write_live_network(folder: Path) -> None:
    """Write the six hours up to the storm's peak, with their times moved to end at the present.

    One receiver is late and another has interference, so that the web site has faults to show. A
    list of the receivers' regions is written too.
    """
    start = floor_to(np.datetime64("now", "ms"), MINUTE) - _LIVE_HOURS * HOUR
    for code, position in NETWORK.items():
        hours = _HOURS_OF_LATE_RECEIVER if code == "SIM5" else _LIVE_HOURS
        records = simulate(code, position, _LIVE_START, hours)
        if code == "SIM3":
            records = faults.with_interference(records, f"{DAY_OF_DEMO}T17:20", 4)
        time = records.time + (start - np.datetime64(_LIVE_START))
        week, second = gps_week_from_utc(time)
        records = replace(
            records, time=time, columns={**records.columns, "GPSWeek": week, "TOW": second}
        )
        write_bytes(folder / "live" / f"{code}.nc", biscef_bytes(records))
    write_bytes(folder / "regions.csv", _regions_as_csv())


def demo_commands(files: list[Path], folder: Path) -> list[list[str]]:
    """Return the arguments of each `biscef-plots` command that the demo runs."""
    data = str(files[0].parent)
    evening = ["--start", f"{DAY_OF_DEMO}T19:00", "--end", f"{DAY_OF_DEMO}T23:00"]
    player = ["--minutes-per-plot", "10", "--animate", str(folder / "event.html")]
    stacked = ["--panels", "receiver"]
    live = [str(folder / "live"), "--receivers", str(folder / "regions.csv")]
    return [
        ["quicklook", data, "--output-path", str(folder / "site")],
        ["events", data, "--output-path", str(folder / "events")],
        ["figure", "timeseries", data, *stacked, "-o", str(folder / "panels.png")],
        ["figure", "map", data, *evening, "-o", str(folder / "event.png")],
        ["map", data, *evening, *player, "--output-path", str(folder / "maps")],
        ["data", str(files[0]), "-G", "--output-path", str(folder / "station")],
        ["quicklook", *live, "--output-path", str(folder / "now")],
    ]
