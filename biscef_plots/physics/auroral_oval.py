"""Starkov's statistical model of the auroral oval.

G. V. Starkov (1994), "Mathematical model of the auroral boundaries", Geomagnetism and Aeronomy 34,
331–336. An edge lies at the AACGM colatitude

    A0 + sum over n = 1, 2, 3 of An cos(15° (n MLT + an)),

where each amplitude An, in degrees, and each phase an, in hours, is a cubic in log10 |AL|.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from biscef_plots.base.arrays import Floats

# The range of AL, in nT, for Kp 0 to 9. Outside it, the fitted edges cross or diverge.
MODELLED_AL = (-652, -16)

# Each row is the cubic of one of A0, A1, a1, A2, a2, A3 and a3, with the constant term first.
_POLEWARD = (
    (-0.07, 24.54, -12.53, 2.15),
    (-10.06, 19.83, -9.33, 1.24),
    (-6.61, 10.17, -5.80, 1.19),
    (-4.44, 7.47, -3.01, 0.25),
    (6.37, -1.10, 0.34, -0.38),
    (-3.77, 7.90, -4.73, 0.91),
    (-4.48, 10.16, -5.87, 0.98),
)
_EQUATORWARD = (
    (1.61, 23.21, -10.97, 2.03),  # ocbpy 0.7.0 has 1.16, where six other codes have 1.61
    (-9.59, 17.78, -7.20, 0.96),
    (-2.22, 1.50, -0.58, 0.08),
    (-12.07, 17.49, -7.96, 1.15),
    (-23.98, 42.79, -26.96, 5.56),
    (-6.56, 11.44, -6.73, 1.31),
    (-20.07, 36.67, -24.20, 5.11),
)


def al_for_kp(kp: Floats) -> Floats:
    """Return the AL index, in nT, for a Kp index.

    Starkov's relation is AL = −(18 − 12.3 Kp + 27.2 Kp² − 2 Kp³).
    """
    al: Floats = -(18 - 12.3 * kp + 27.2 * kp**2 - 2 * kp**3)
    return al


def oval_latitudes(local_time: Floats, al: Floats | float) -> Floats:
    """Return the oval's AACGM latitudes in two rows: the poleward, then the equatorward edge.

    Args:
        local_time: Magnetic local time, in hours.
        al: The AL index, in nT. It is clipped to `MODELLED_AL`.
    """
    log_al = np.log10(-np.clip(al, *MODELLED_AL))
    edges = []
    for cubics in (_POLEWARD, _EQUATORWARD):
        colatitude, *terms = (polyval(log_al, cubic) for cubic in cubics)
        for n, amplitude, phase in zip((1, 2, 3), terms[::2], terms[1::2], strict=True):
            colatitude = colatitude + amplitude * np.cos(np.radians(15 * (n * local_time + phase)))
        edges.append(90 - colatitude)
    return np.array(edges)
