"""Calibrate a RINEX day with pytecgg, for the benchmark to time.

usage: python time_pytecgg.py OBSERVATIONS ORBITS

Only GPS and Galileo are asked for, which makes it three times as fast as with all systems.
pytecgg is a similar package, under the GPL. It is not a dependency of biscef-plots.
"""

import sys

from pytecgg import GNSSContext, linear_combinations, parsing, satellites, tec_calibration

observations, position, version = parsing.read_rinex_obs(sys.argv[1])
context = GNSSContext(position, "site", version, h_ipp=450_000, systems=["G", "E"])
orbits = satellites.prepare_ephemeris(parsing.read_rinex_nav(sys.argv[2]), context)
combinations = linear_combinations.calculate_linear_combinations(observations, context)
arcs = tec_calibration.extract_arcs(combinations, context)
places = satellites.satellite_coordinates(arcs["sv"], arcs["epoch"], orbits)
placed = satellites.calculate_ipp(arcs.join(places, on=["sv", "epoch"]), context, min_elevation=20)
print(tec_calibration.calculate_tec(placed, context)["vtec"].median())
