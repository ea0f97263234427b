"""The four installed programs."""

import shlex
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from biscef_plots.cli import daily, figure, originals
from biscef_plots.cli.abbreviations import DATA_OPTIONS, MAP_OPTIONS, spelled_out
from biscef_plots.cli.groups import with_option_groups
from biscef_plots.cli.help import Command, Group
from biscef_plots.cli.options import Version
from biscef_plots.cli.running import prepare_process, reporting, run

_SETTINGS: dict[str, Any] = {
    "context_settings": {"help_option_names": ["-h", "--help"]},
    "pretty_exceptions_enable": False,
    "rich_markup_mode": None,
}
_DATA_EXAMPLES = (
    "-G -E --plot_sky NORTRO220230114.nc",
    "--variable S4s3 --outputPath out 'data/*.nc'",
)
_MAP_EXAMPLES = (
    "-G -E --sigmaPhi_1 --outputPath out 'data/*.nc'",
    "--start 2023-01-14T20:00 --night --animate event.mp4 data",
)
_MAPS = originals.map_command(
    "Maps of a network: one per window of time, with one view and one scale."
)
_INTERPOLATED_MAPS = originals.map_command(
    "Maps of a network, with a smooth field under the dots if --InterpolateData is given.", (0, 0.3)
)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")] = Path("demo"),
) -> None:
    """Simulate a small network, then plot it with the other commands."""
    from biscef_plots.products.demo import demo_commands, write_network

    with reporting() as report:
        for arguments in demo_commands(write_network(folder / "data", report), folder):
            print(f"$ biscef-plots {shlex.join(arguments)}", file=sys.stderr)
            if status := run_main(arguments):
                raise typer.Exit(status)
        report.note(f"open {folder / 'site' / 'index.html'} in a browser")


@dataclass(frozen=True)
class _Entry:
    """A command, the examples that end its help, and its options that may be abbreviated."""

    function: Callable[..., None]
    examples: Sequence[str]
    abbreviable: Sequence[str] = ()

    def add_to(self, app: typer.Typer, program: str) -> None:
        command = app.command(
            program.split()[-1], cls=Command, epilog=_epilog(program, self.examples)
        )
        command(with_option_groups(self.function))

    def run(self, program: str, arguments: Sequence[str]) -> int:
        app = typer.Typer(add_completion=" " not in program, **_SETTINGS)
        self.add_to(app, program)
        return run(app, spelled_out(arguments, self.abbreviable), program)


_COMMANDS = {
    "data": _Entry(originals.data, _DATA_EXAMPLES, DATA_OPTIONS),
    "map": _Entry(_MAPS, _MAP_EXAMPLES, MAP_OPTIONS),
    "figure": _Entry(
        figure.figure,
        (
            "timeseries day.nc --variable Phi60s1 --variable S4s1 -o day.png",
            "map 'data/*.nc' --style paper --width single -o map.pdf",
        ),
    ),
    "quicklook": _Entry(daily.quicklook, ("archive --output-path site --maps",)),
    "info": _Entry(daily.info, ("NORTRO220230114.nc", "--json archive")),
    "demo": _Entry(demo, ("my-demo",)),
}
_ORIGINALS = {
    "MakeDataPlots": _COMMANDS["data"],
    "MakeMapPlots": _COMMANDS["map"],
    "MakeInterpolatedMapPlots": _Entry(
        _INTERPOLATED_MAPS, ("--InterpolateData --S4_1 data",), MAP_OPTIONS
    ),
}


def _epilog(program: str, examples: Sequence[str]) -> str:
    return "\n  ".join(["Examples:", *(f"{program} {example}" for example in examples)])


def _program(version: Version = False) -> None:
    """Plots and maps of GNSS ionospheric scintillation data."""


def run_main(arguments: Sequence[str]) -> int:
    """Run `biscef-plots` with these arguments, and return the exit status."""
    name, *rest = arguments or ["--help"]
    if name in _COMMANDS:  # alone, since building all commands' options takes time
        return _COMMANDS[name].run(f"biscef-plots {name}", rest)
    epilog = _epilog("biscef-plots", ["demo", "map --help"])
    app = typer.Typer(cls=Group, callback=_program, epilog=epilog, **_SETTINGS)
    for each, entry in _COMMANDS.items():
        entry.add_to(app, f"biscef-plots {each}")
    return run(app, [name, *rest], "biscef-plots")


def run_original(name: str, arguments: Sequence[str]) -> int:
    """Run one of the original commands, and return the exit status."""
    return _ORIGINALS[name].run(name, arguments)


def _start(name: str | None) -> None:
    prepare_process()
    sys.exit(run_original(name, sys.argv[1:]) if name else run_main(sys.argv[1:]))


def main() -> None:
    """The `biscef-plots` command."""
    _start(None)


def make_data_plots() -> None:
    """The `MakeDataPlots` command."""
    _start("MakeDataPlots")


def make_map_plots() -> None:
    """The `MakeMapPlots` command."""
    _start("MakeMapPlots")


def make_interpolated_map_plots() -> None:
    """The `MakeInterpolatedMapPlots` command."""
    _start("MakeInterpolatedMapPlots")
