"""The four installed programs."""

import shlex
import sys
from collections.abc import Callable, Sequence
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


_COMMANDS: dict[str, tuple[Callable[..., None], Sequence[str]]] = {
    "data": (originals.data, _DATA_EXAMPLES),
    "map": (_MAPS, _MAP_EXAMPLES),
    "figure": (
        figure.figure,
        (
            "timeseries day.nc --variable Phi60s1 --variable S4s1 -o day.png",
            "map 'data/*.nc' --style paper --width single -o map.pdf",
        ),
    ),
    "quicklook": (daily.quicklook, ("archive --output-path site --maps",)),
    "info": (daily.info, ("NORTRO220230114.nc", "--json archive")),
    "demo": (demo, ("my-demo",)),
}


def _epilog(program: str, examples: Sequence[str]) -> str:
    return "\n  ".join(["Examples:", *(f"{program} {example}" for example in examples)])


def _program(version: Version = False) -> None:
    """Plots and maps of GNSS ionospheric scintillation data."""


def run_main(arguments: Sequence[str]) -> int:
    """Run `biscef-plots` with these arguments, and return the exit status."""
    epilog = _epilog("biscef-plots", ["demo", "map --help"])
    app = typer.Typer(cls=Group, callback=_program, epilog=epilog, **_SETTINGS)
    named = arguments[0] if arguments else ""
    # Building a command's options takes time, so only the one that is called is built.
    for name in [named] if named in _COMMANDS else _COMMANDS:
        command, examples = _COMMANDS[name]
        app.command(name, cls=Command, epilog=_epilog(f"biscef-plots {name}", examples))(
            with_option_groups(command)
        )
    originals_of = {"data": DATA_OPTIONS, "map": MAP_OPTIONS}
    return run(
        app, spelled_out(arguments or ["--help"], originals_of.get(named, ())), "biscef-plots"
    )


def run_original(name: str, arguments: Sequence[str]) -> int:
    """Run one of the original commands, and return the exit status."""
    command, examples, options = {
        "MakeDataPlots": (originals.data, _DATA_EXAMPLES, DATA_OPTIONS),
        "MakeMapPlots": (_MAPS, _MAP_EXAMPLES, MAP_OPTIONS),
        "MakeInterpolatedMapPlots": (
            _INTERPOLATED_MAPS,
            ("--InterpolateData --S4_1 data",),
            MAP_OPTIONS,
        ),
    }[name]
    app = typer.Typer(**_SETTINGS)
    app.command(cls=Command, epilog=_epilog(name, examples))(with_option_groups(command))
    return run(app, spelled_out(arguments, options), name)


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
