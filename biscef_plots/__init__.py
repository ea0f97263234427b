"""Plots and maps of GNSS ionospheric scintillation data.

Read files with `read`, choose records with `Observations.select`, and draw them with one of the
`plot_` functions. `figure` returns a whole figure, as the command `biscef-plots figure` makes it.
`statistics` gives the numbers behind the figures. The examples in all docstrings use the files that
the command `biscef-plots demo` writes.

>>> import biscef_plots as bp
>>> obs = bp.read("demo/data").select(constellations="G", min_elevation=20)
>>> bp.plot_map(obs, "Phi60s1").figure.savefig("event.pdf")
"""

import importlib

from biscef_plots.base.kinds import KINDS as _KINDS
from biscef_plots.errors import DataError, DataWarning
from biscef_plots.version import __version__

# Names are imported on first use, so that --help does not wait for numpy and matplotlib.
# __init__.pyi shows them to editors and type checkers.
_HOMES = {
    "Observations": "biscef_plots.data.observations",
    "RadarPower": "biscef_plots.data.radar",
    "Receiver": "biscef_plots.data.receivers",
    "Series": "biscef_plots.data.series",
    "TecMaps": "biscef_plots.data.tec_maps",
    "figure": "biscef_plots.cli.figure_in_python",
    "plot_panels": "biscef_plots.plots.panels",
    "read": "biscef_plots.archive.many_files",
    "read_each": "biscef_plots.archive.many_files",
    "read_bfiq": "biscef_plots.archive.instruments",
    "read_ionex": "biscef_plots.archive.instruments",
    "read_series": "biscef_plots.archive.instruments",
    "write_biscef": "biscef_plots.formats.biscef_files",
    **{kind.plot_name: kind.plot_home for kind in _KINDS.values()},
}

__all__ = ["DataError", "DataWarning", "__version__", "statistics"]
__all__ += _HOMES


def __getattr__(name: str) -> object:
    if name == "statistics":
        return importlib.import_module("biscef_plots.statistics")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
