"""The carrier frequencies of the navigation signals, in MHz."""

import math

L1, L2, L5 = 1575.42, 1227.60, 1176.45
E5B, E5, E6 = 1207.14, 1191.795, 1278.75
B1I, B3I = 1561.098, 1268.52
# GLONASS; G1 and G2 are for channel 0, and G1 / G2 is the same on every channel.
G1, G2, G3 = 1602.0, 1246.0, 1202.025
G1_STEP, G2_STEP = 0.5625, 0.4375  # from one GLONASS channel to the next

# Frequencies by the start of a signal's name. The first match counts, so the order matters.
_BY_NAME = {
    **{"L1": L1, "L2": L2, "L5": L5, "L6": E6},
    **{"E1": L1, "E5A": L5, "E5B": E5B, "E5": E5, "E6": E6},
    **{"B1C": L1, "B1": B1I, "B2A": L5, "B2": E5B, "B3": B3I},
    "S": 2492.028,
}
_GLONASS_BY_NAME = {"L1": G1, "L2": G2, "L3": G3, "G1": G1, "G2": G2, "G3": G3}
# For each constellation, the signals that BiScEF recommends as signals 1, 2 and 3.
_RECOMMENDED = {
    "G": ("L1", "L2", "L5"),
    "J": ("L1", "L2", "L5"),
    "R": ("L1", "L2", ""),
    "E": ("E1", "E5a", "E5b"),
    "C": ("B1", "B2", "B3"),
    "S": ("L1", "L5", ""),
    "I": ("L5", "", ""),
}


def usual_name_of(letter: str, signal: int) -> str:
    """Return the name that BiScEF recommends for a constellation's signal 1, 2 or 3, or ""."""
    return _RECOMMENDED[letter][signal - 1]


def frequency_of(letter: str, signal: int, name: str = "") -> float:
    """Return a signal's carrier frequency in MHz, or NaN if the signal is unknown.

    Args:
        letter: The constellation's RINEX letter, such as "G".
        signal: BiScEF's number of the signal: 1, 2 or 3.
        name: The signal's name, such as "L2C". If it is empty, BiScEF's recommendation is used.
    """
    name = name or usual_name_of(letter, signal)
    table = _GLONASS_BY_NAME if letter == "R" else _BY_NAME
    for start, frequency in table.items():
        if name.upper().startswith(start):
            return frequency
    return math.nan
