#!/usr/bin/env python3
"""MakeMapPlots, for calls that name the script. It needs biscef-plots installed."""

from biscef_plots.cli import make_map_plots

if __name__ == "__main__":
    make_map_plots()
