"""The installed programs: `biscef-plots` with its commands, and the three `Make...` scripts."""

import contextlib
import io
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from biscef_plots.cli import convert, daily, events, figure, originals
from biscef_plots.cli.entry import DATA_OPTIONS, MAP_OPTIONS, Entry
from biscef_plots.cli.help import HelpPage, Program, context_settings
from biscef_plots.cli.options.running import Version
from biscef_plots.cli.running import prepare_process, reporting, run
from biscef_plots.site.status import UNKNOWN, Verdict

_DATA_EXAMPLES = (
    "-G -E --plot_sky NORTRO220230114.nc",
    '--variable S4s3 --outputPath out "data/*.nc"',
)
_MAP_EXAMPLES = (
    '-G -E --sigmaPhi_1 --outputPath out "data/*.nc"',
    "--start 2023-01-14T20:00 --night --animate event.mp4 data",
)
_MAPS = originals.map_command(
    "Maps of a network: one per window of time, with one view and one scale."
)
_INTERPOLATED_MAPS = originals.map_command(
    "Maps of a network, with a smooth field under the dots if --InterpolateData is given.",
    (0, 0.3),  # the range of the colours for S4
)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")] = Path("demo"),
    equatorial: Annotated[
        bool, typer.Option("--equatorial", help="Only write a month of S4 from the equator.")
    ] = False,
) -> None:
    """Simulate a small network, then plot it with the other commands."""
    from biscef_plots.simulation.demo import (
        THINGS_TO_OPEN,
        check_folder_is_free,
        demo_commands,
        write_equatorial_month,
        write_live_network,
        write_network,
    )

    with reporting():
        if equatorial:
            write_equatorial_month(folder)
            print(f"Simulated a month of S4 from two equatorial receivers in {folder}.")
            return
        check_folder_is_free(folder)
        files = write_network(folder / "data")
        write_live_network(folder)
        print(f"Simulated a day of {len(files)} receivers in {folder / 'data'}. Now running:")
        for arguments in demo_commands(files, folder):
            print(f"  biscef-plots {shlex.join(arguments)}", flush=True)
            with contextlib.redirect_stdout(io.StringIO()):  # their lists of files are long
                status = run_main(arguments)
            if status:
                raise typer.Exit(status)
        print("\nOpen these:")
        width = max(len(str(folder / name)) for name in THINGS_TO_OPEN)
        for name, what in THINGS_TO_OPEN.items():
            print(f"  {folder / name!s:<{width}}  {what}")


COMMANDS = {
    "data": Entry(originals.data, HelpPage(_DATA_EXAMPLES), DATA_OPTIONS),
    "map": Entry(_MAPS, HelpPage(_MAP_EXAMPLES), MAP_OPTIONS),
    "figure": figure.any_kind(),
    "quicklook": Entry(daily.quicklook, HelpPage(["archive --output-path site --maps"])),
    "status": Entry(daily.status, HelpPage(["site", "site --last 75"]), is_plugin=True),
    "events": Entry(events.events, HelpPage(['"archive/*202301*.nc" --output-path events'])),
    "convert": Entry(convert.convert, HelpPage(["rinex --country BRA --output-path biscef"])),
    "info": Entry(daily.info, HelpPage(["NORTRO220230114.nc", "--json archive"])),
    "demo": Entry(demo, HelpPage(["my-demo"])),
}
_ORIGINALS = {
    "MakeDataPlots": COMMANDS["data"],
    "MakeMapPlots": COMMANDS["map"],
    "MakeInterpolatedMapPlots": Entry(
        _INTERPOLATED_MAPS, HelpPage(["--InterpolateData --S4_1 data"]), MAP_OPTIONS
    ),
}


def _program(version: Version = False) -> None:
    """Plots and maps of GNSS ionospheric scintillation data."""


def run_main(arguments: Sequence[str]) -> int:
    """Run `biscef-plots` with these arguments, and return the exit status."""
    name, *rest = arguments or ["--help"]
    if name == "figure":
        return figure.run_figure(rest)
    if name == "status" and len(rest) == 1 and not rest[0].startswith("-"):
        # Skip typer here, since building its parser would double the command's run time.
        return daily.print_status(Path(rest[0]), daily.Timing())
    if name.startswith("-") and next(filter(COMMANDS.__contains__, rest), "") == "status":
        print(Verdict(UNKNOWN, f"{name} must come after the word status").line)
        return UNKNOWN
    if name in COMMANDS:  # build only this command, since building all of them takes time
        return COMMANDS[name].run(f"biscef-plots {name}", rest)
    app = typer.Typer(
        cls=Program,
        callback=_program,
        context_settings=context_settings(HelpPage(["demo", "map --help"])),
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for each, entry in COMMANDS.items():
        entry.add_to(app, each)
    return run(app, [name, *rest], "biscef-plots")


def run_original(name: str, arguments: Sequence[str]) -> int:
    """Run one of the three `Make...` commands, and return the exit status."""
    return _ORIGINALS[name].run(name, arguments)


def start(original: str | None = None) -> None:
    """Run `biscef-plots`, or the `Make...` command named `original`, and exit with its status."""
    prepare_process()
    sys.exit(run_original(original, sys.argv[1:]) if original else run_main(sys.argv[1:]))
