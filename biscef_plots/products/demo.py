"""The demo's data, and the commands that plot it."""

from pathlib import Path

from biscef_plots.output.report import Report
from biscef_plots.output.writing import write_bytes
from biscef_plots.simulation.receiver import DAY_OF_DEMO, NETWORK, biscef_bytes, simulate


def write_network(folder: Path, report: Report) -> list[Path]:
    """Write a day of BiScEF for each simulated receiver."""
    paths = [folder / f"XXX{code}{DAY_OF_DEMO.replace('-', '')}.nc" for code in NETWORK]
    for path, (code, position) in zip(paths, NETWORK.items(), strict=True):
        write_bytes(path, biscef_bytes(simulate(code, position)))
        report.saved(path, "data")
    return paths


def demo_commands(files: list[Path], folder: Path) -> list[list[str]]:
    """The arguments of each `biscef-plots` call."""
    everything = str(files[0].parent)
    event = [
        "--start",
        f"{DAY_OF_DEMO}T19:00",
        "--end",
        f"{DAY_OF_DEMO}T23:00",
        "--remove-clock-noise",
    ]
    player = ["--minutes-per-plot", "10", "--animate", str(folder / "event.html")]
    return [
        ["data", "-G", "--output-path", str(folder / "station"), str(files[0])],
        ["map", *event, *player, "--output-path", str(folder / "maps"), everything],
        ["figure", "map", *event, "-o", str(folder / "event.png"), everything],
        ["quicklook", "--output-path", str(folder / "site"), everything],
    ]
