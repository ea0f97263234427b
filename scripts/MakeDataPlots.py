#!/usr/bin/env python3
"""MakeDataPlots, for calls that name the script. It needs biscef-plots installed."""

from biscef_plots.cli import make_data_plots

if __name__ == "__main__":
    make_data_plots()
