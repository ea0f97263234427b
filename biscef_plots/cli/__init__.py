"""The command line. Each command turns its options into one call to a module in `products`.

Nothing heavy is imported before a command runs, so that `--help` and `--version` are quick. This
module imports nothing of ours at its top, so that `status` can answer a monitoring program, such as
Nagios, even when the installation is broken.
"""

import sys

_UNKNOWN = 3  # the exit status of a failed `status`; the usual 1 or 2 would mean scintillation


def main() -> None:
    """Run the `biscef-plots` command."""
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
    """Run the `MakeDataPlots` command."""
    _start_original("MakeDataPlots")


def make_map_plots() -> None:
    """Run the `MakeMapPlots` command."""
    _start_original("MakeMapPlots")


def make_interpolated_map_plots() -> None:
    """Run the `MakeInterpolatedMapPlots` command."""
    _start_original("MakeInterpolatedMapPlots")


def _start_original(name: str) -> None:
    from biscef_plots.cli.apps import start

    start(name)
