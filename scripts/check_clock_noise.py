#!/usr/bin/env python3
"""Repeat the checks in docs/reference/methods/noise.md, which compare each index with another."""

from pathlib import Path

import numpy as np
import typer

import biscef_plots as bp

PHASE, ROTI, S4 = "Phi60s1", "ROTI1Hz", "S4s1"


def correlation(obs: bp.Observations) -> float:
    """Return the correlation of sigma-phi with ROTI, at elevations from 20 degrees up."""
    high = obs.select(min_elevation=20)
    both = np.isfinite(high[PHASE] + high[ROTI])
    return float(np.corrcoef(high[PHASE][both], high[ROTI][both])[0, 1])


def percent_disturbed(obs: bp.Observations) -> float:
    """Return the percentage of the sigma-phi values that are above 0.25 rad."""
    return float(100 * np.sum(obs[PHASE] > 0.25) / np.isfinite(obs[PHASE]).sum())


def check_clocks(everything: bp.Observations) -> None:
    """Print sigma-phi with and without clock noise. Measured ROTI is the independent check."""
    measured = everything.select(min_elevation=5)
    free = everything.select(remove_clock_noise=True, min_elevation=5)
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


def check_roti(everything: bp.Observations) -> None:
    """Print ROTI with and without noise. Sigma-phi without clock noise is the independent check."""
    measured = everything.select(remove_clock_noise=True, min_elevation=5)
    treated = everything.select(remove_noise=True, min_elevation=5)
    known = np.isfinite(treated[PHASE] + treated[ROTI])
    print("\n| `ROTI1Hz` | As measured | Without noise |\n|---|---|---|")
    rows = {
        "Correlation with clock-free sigma-phi": lambda obs: (
            f"{np.corrcoef(obs[PHASE], obs[ROTI])[0, 1]:.3f}"
        ),
        "Values above 3 TECU/min": lambda obs: f"{np.sum(obs[ROTI] > 3):,}",
        "Their share from 5° to 10°": lambda obs: (
            f"{np.mean(obs[ROTI][obs['Elevation'] < 10] > 3):.1%}"
        ),
    }
    for name, figure in rows.items():
        print(f"| {name} | {figure(measured.take(known))} | {figure(treated.take(known))} |")
    is_real = known & (treated[PHASE] > 0.4)
    kept = np.median(treated[ROTI][is_real] / measured[ROTI][is_real])
    print(f"\nWhere clock-free sigma-phi is above 0.4 rad, ROTI keeps a median of {kept:.1%}.")


def check_s4(everything: bp.Observations) -> None:
    """Print the measured ROTI where strong S4 is removed as noise, and where it is kept."""
    measured = everything.select(min_elevation=20)
    is_kept = np.isfinite(everything.select(remove_noise=True, min_elevation=20)[S4])
    print("\n| S4 above 0.3 | Records | Their median `ROTI1Hz` |\n|---|---|---|")
    for name, rows in (("False", ~is_kept), ("Kept", is_kept)):
        roti = measured[ROTI][rows & (measured[S4] > 0.3)]
        median = f"{np.nanmedian(roti):.1f}" if np.isfinite(roti).any() else "none"
        print(f"| {name} | {len(roti):,} | {median} |")


def main(files: list[Path]) -> None:
    """Print Markdown tables for these files together, from 5 degrees up."""
    everything = bp.read(files, variables=[PHASE, ROTI, S4])
    for check in (check_clocks, check_roti, check_s4):
        check(everything)


if __name__ == "__main__":
    typer.run(main)
