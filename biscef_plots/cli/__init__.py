"""The commands: typer options in, one call to the products out.

Nothing heavy is imported before a command runs, so that --help and --version are quick. This module
imports nothing of ours at all, so that `status` can answer a monitor even from a broken install.
"""

import sys

_UNKNOWN = 3  # a monitor takes 1 for a warning and 2 for an alarm, which Python and typer exit with


def main() -> None:
    """The `biscef-plots` command."""
    try:
        from biscef_plots.cli.apps import start

        start()
    except Exception as error:
        if sys.argv[1:2] != ["status"]:
            raise
        cause = " ".join(f"{type(error).__name__}: {error}".replace("|", "/").split())
        print(f"UNKNOWN: biscef-plots has failed: {cause}")
        sys.exit(_UNKNOWN)


def make_data_plots() -> None:
    """The `MakeDataPlots` command."""
    _start_original("MakeDataPlots")


def make_map_plots() -> None:
    """The `MakeMapPlots` command."""
    _start_original("MakeMapPlots")


def make_interpolated_map_plots() -> None:
    """The `MakeInterpolatedMapPlots` command."""
    _start_original("MakeInterpolatedMapPlots")


def _start_original(name: str) -> None:
    from biscef_plots.cli.apps import start

    start(name)
