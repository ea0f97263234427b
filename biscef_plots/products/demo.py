"""The demo's data, the commands that plot it, and what to look at afterwards."""

from pathlib import Path

from biscef_plots.output.writing import write_bytes
from biscef_plots.simulation.receiver import DAY_OF_DEMO, NETWORK, biscef_bytes, simulate

THINGS_TO_OPEN = {
    f"site/{DAY_OF_DEMO}/index.html": "the morning page, with a map to scrub",
    "events": "a sheet of maps for each event",
    "panels.png": "the receivers from north to south",
    "event.html": "the evening as an animation",
}


def write_network(folder: Path) -> list[Path]:
    """Write a day of BiScEF for each simulated receiver."""
    paths = [folder / f"XXX{code}{DAY_OF_DEMO.replace('-', '')}.nc" for code in NETWORK]
    for path, (code, position) in zip(paths, NETWORK.items(), strict=True):
        write_bytes(path, biscef_bytes(simulate(code, position)))
    return paths


def demo_commands(files: list[Path], folder: Path) -> list[list[str]]:
    """The arguments of each `biscef-plots` call."""
    data = str(files[0].parent)
    evening = ["--start", f"{DAY_OF_DEMO}T19:00", "--end", f"{DAY_OF_DEMO}T23:00"]
    evening.append("--remove-clock-noise")
    player = ["--minutes-per-plot", "10", "--animate", str(folder / "event.html")]
    stacked = ["--panels", "receiver", "--remove-clock-noise"]
    return [
        ["quicklook", data, "--output-path", str(folder / "site")],
        ["events", data, "--output-path", str(folder / "events")],
        ["figure", "timeseries", data, *stacked, "-o", str(folder / "panels.png")],
        ["figure", "map", data, *evening, "-o", str(folder / "event.png")],
        ["map", data, *evening, *player, "--output-path", str(folder / "maps")],
        ["data", str(files[0]), "-G", "--output-path", str(folder / "station")],
    ]
