"""The commands: typer options in, one call to the products out.

Nothing heavy is imported before a command runs, so that --help and --version are quick.
"""

from biscef_plots.cli.apps import main, make_data_plots, make_interpolated_map_plots, make_map_plots

__all__ = ["main", "make_data_plots", "make_interpolated_map_plots", "make_map_plots"]
