#!/usr/bin/env python3
"""Repeat the check in docs/clock-noise.md: sigma-phi against ROTI1Hz, in which clocks cancel."""

import time
from pathlib import Path

import numpy as np
import typer

import biscef_plots as bp

PHASE, ROTI = "Phi60s1", "ROTI1Hz"


def correlation(obs: bp.Observations) -> float:
    """Of sigma-phi with ROTI, from 20 degrees up."""
    high = obs.select(min_elevation=20)
    both = np.isfinite(high[PHASE] + high[ROTI])
    return float(np.corrcoef(high[PHASE][both], high[ROTI][both])[0, 1])


def percent_disturbed(obs: bp.Observations) -> float:
    """The per cent of measurements above 0.25 rad."""
    return float(100 * np.sum(obs[PHASE] > 0.25) / np.isfinite(obs[PHASE]).sum())


def main(files: list[Path]) -> None:
    """Print a Markdown table for these files together, from 5 degrees up."""
    everything = bp.read(files, variables=[PHASE, ROTI])
    measured = everything.select(min_elevation=5)
    began = time.perf_counter()
    free = everything.select(remove_clock_noise=True)
    seconds = time.perf_counter() - began
    free = free.select(min_elevation=5)
    both = measured, free

    print("| | As measured | Without clock noise |\n|---|---|---|")
    print(
        "| Correlation with `ROTI1Hz`, from 20° up | {:.3f} | {:.3f} |".format(
            *map(correlation, both)
        )
    )
    counts = [np.sum(obs[PHASE] > 0.25) for obs in both]
    print("| Measurements above 0.25 rad | {:,} | {:,} |".format(*counts))
    for receiver in everything.receivers:
        shares = [percent_disturbed(obs.select(receivers=receiver.code)) for obs in both]
        print("| The same at {}, in per cent | {:.1f} | {:.1f} |".format(receiver.code, *shares))

    is_real = (measured[PHASE] > 0.25) & (measured[ROTI] > 5) & (measured["Elevation"] >= 20)
    kept = 100 * np.mean(free[PHASE][is_real] > 0.2)
    print(f"\nFrom 20° up, {is_real.sum():,} are above 0.25 rad with a ROTI above 5.")
    print(f"Of these, {kept:.1f} % stay above 0.2 rad.")
    print(f"Removing the noise from {len(everything):,} records took {seconds:.2f} s.")


if __name__ == "__main__":
    typer.run(main)
