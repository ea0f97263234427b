# Written by scripts/make_stub.py.
from biscef_plots import statistics as statistics
from biscef_plots.archive.instruments import read_bfiq as read_bfiq
from biscef_plots.archive.instruments import read_ionex as read_ionex
from biscef_plots.archive.instruments import read_series as read_series
from biscef_plots.archive.many_files import read as read
from biscef_plots.archive.many_files import read_each as read_each
from biscef_plots.cli.figure_in_python import figure as figure
from biscef_plots.data.observations import Observations as Observations
from biscef_plots.data.radar import RadarPower as RadarPower
from biscef_plots.data.receivers import Receiver as Receiver
from biscef_plots.data.series import Series as Series
from biscef_plots.data.tec_maps import TecMaps as TecMaps
from biscef_plots.errors import DataError as DataError
from biscef_plots.errors import DataWarning as DataWarning
from biscef_plots.formats.biscef_files import write_biscef as write_biscef
from biscef_plots.plots.boxes import plot_boxes as plot_boxes
from biscef_plots.plots.climatology import plot_climatology as plot_climatology
from biscef_plots.plots.exceedance import plot_exceedance as plot_exceedance
from biscef_plots.plots.heatmap import plot_heatmap as plot_heatmap
from biscef_plots.plots.joint import plot_joint as plot_joint
from biscef_plots.plots.keogram import plot_keogram as plot_keogram
from biscef_plots.plots.map import plot_map as plot_map
from biscef_plots.plots.occurrence import plot_occurrence as plot_occurrence
from biscef_plots.plots.overview import plot_overview as plot_overview
from biscef_plots.plots.panels import plot_panels as plot_panels
from biscef_plots.plots.range_time import plot_range_time as plot_range_time
from biscef_plots.plots.satellites import plot_satellites as plot_satellites
from biscef_plots.plots.series import plot_series as plot_series
from biscef_plots.plots.sky import plot_sky as plot_sky
from biscef_plots.plots.tec_map import plot_tec_map as plot_tec_map
from biscef_plots.plots.timeseries import plot_timeseries as plot_timeseries

__version__: str
