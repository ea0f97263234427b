#!/usr/bin/env python3
"""Measure the interpolation's error: predict each receiver's sigma-phi from all the others."""

from pathlib import Path

import numpy as np
import typer

import biscef_plots as bp
from biscef_plots.figures.frames.frame_plans import windows_of

VARIABLE = "Phi60s1"


def errors_of(obs: bp.Observations, max_distance: float) -> np.ndarray:
    """Return two errors for each record, of predictions from the other receivers' records.

    Column 0 is the error of the interpolated field, and column 1 is the error of a plain mean. Both
    predictions use the records of the same five minutes.
    """
    errors = []
    for rows in windows_of(obs.time, 5).rows:
        window = obs.take(rows)
        for index in np.unique(window.receiver_index):
            own, rest = (
                window.take((window.receiver_index == index) == keep) for keep in (True, False)
            )
            places = own["Latitude"], own["Longitude"]
            field = bp.statistics.interpolate(
                rest, VARIABLE, *places, max_distance=max_distance, keep_noise=True
            )
            mean = rest[VARIABLE].mean() if len(rest) else np.nan
            errors.append(np.column_stack([field - own[VARIABLE], mean - own[VARIABLE]]))
    return np.concatenate(errors)


def main(
    files: list[Path],
    start: str | None = None,
    end: str | None = None,
    remove_clock_noise: bool = False,
) -> None:
    """Print a Markdown table for GPS and Galileo in five-minute windows, from 5 degrees up."""
    obs = bp.read(files, variables=VARIABLE).select(remove_clock_noise=remove_clock_noise)
    obs = obs.select(constellations="GE", min_elevation=5, start=start, end=end)
    obs = obs.take(np.isfinite(obs[VARIABLE] + obs["Latitude"]))
    print(f"{len(obs):,} records, with a mean of {obs[VARIABLE].mean():.3f} rad\n")
    print("| `--max-distance` | Records reached | Median error | RMS error | RMS without a field |")
    print("|---|---|---|---|---|")
    for distance in (150, 300, 600):
        errors = errors_of(obs, distance)
        reached = errors[np.isfinite(errors[:, 0])]
        rms, plain = np.sqrt(np.mean(reached**2, axis=0))
        median, share = np.median(np.abs(reached[:, 0])), 100 * len(reached) / len(errors)
        print(f"| {distance} km | {share:.0f} % | {median:.3f} | {rms:.3f} | {plain:.3f} |")


if __name__ == "__main__":
    typer.run(main)
