#!/usr/bin/env python3
"""MakeInterpolatedMapPlots, for calls that name the script. It needs biscef-plots installed."""

from biscef_plots.cli import make_interpolated_map_plots

if __name__ == "__main__":
    make_interpolated_map_plots()
