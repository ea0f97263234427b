"""Plots and maps of GNSS ionospheric scintillation data.

>>> import biscef_plots as bp
>>> obs = bp.read("data/*.nc").select(constellations="G", min_elevation=20)
>>> bp.plot_map(obs, "Phi60s1").figure.savefig("event.pdf")
"""

import importlib
from typing import TYPE_CHECKING

from biscef_plots.errors import DataError, DataWarning
from biscef_plots.version import __version__

if TYPE_CHECKING:
    from biscef_plots import statistics
    from biscef_plots.inputs.instruments import read_bfiq, read_ionex
    from biscef_plots.inputs.records import read, read_each
    from biscef_plots.observations import Observations
    from biscef_plots.plots.boxes import plot_boxes
    from biscef_plots.plots.exceedance import plot_exceedance
    from biscef_plots.plots.heatmap import plot_heatmap
    from biscef_plots.plots.keogram import plot_keogram
    from biscef_plots.plots.map import plot_map
    from biscef_plots.plots.occurrence import plot_occurrence
    from biscef_plots.plots.overview import plot_overview
    from biscef_plots.plots.range_time import plot_range_time
    from biscef_plots.plots.satellites import plot_satellites
    from biscef_plots.plots.sky import plot_sky
    from biscef_plots.plots.tec_map import plot_tec_map
    from biscef_plots.plots.timeseries import plot_timeseries
    from biscef_plots.radar import RadarPower
    from biscef_plots.receivers import Receiver
    from biscef_plots.tec_maps import TecMaps

__all__ = [
    "DataError",
    "DataWarning",
    "Observations",
    "RadarPower",
    "Receiver",
    "TecMaps",
    "__version__",
    "plot_boxes",
    "plot_exceedance",
    "plot_heatmap",
    "plot_keogram",
    "plot_map",
    "plot_occurrence",
    "plot_overview",
    "plot_range_time",
    "plot_satellites",
    "plot_sky",
    "plot_tec_map",
    "plot_timeseries",
    "read",
    "read_bfiq",
    "read_each",
    "read_ionex",
    "statistics",
]

# Names are imported on first use, so that --help does not wait for numpy and matplotlib.
_HOMES = {
    "Observations": "observations",
    "RadarPower": "radar",
    "Receiver": "receivers",
    "TecMaps": "tec_maps",
    "plot_map": "plots.map",
    "plot_tec_map": "plots.tec_map",
    "read": "inputs.records",
    "read_bfiq": "inputs.instruments",
    "read_each": "inputs.records",
    "read_ionex": "inputs.instruments",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name == "statistics":
            return importlib.import_module(f"{__name__}.statistics")
        home = _HOMES.get(name, name.replace("plot_", "plots."))
        return getattr(importlib.import_module(f"{__name__}.{home}"), name)

    def __dir__() -> list[str]:
        return __all__
