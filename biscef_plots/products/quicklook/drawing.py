"""What draws each kind of product. Each call is one task."""

from biscef_plots.products.quicklook.network import draw_day_frames, draw_network
from biscef_plots.products.quicklook.sheets import draw_plots, draw_sheet

DRAWERS = {
    "sheet": draw_sheet,
    "plots": draw_plots,
    "network": draw_network,
    "frames": draw_day_frames,
}
