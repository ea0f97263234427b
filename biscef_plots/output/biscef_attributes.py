"""The attributes of a BiScEF file that we write. None is ever made up."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from biscef_plots.errors import OptionError
from biscef_plots.observations import Observations
from biscef_plots.physics.satellites import CONSTELLATIONS, constellations_among
from biscef_plots.receivers import (
    NUMERIC_DETAILS,
    S4_CONTENT,
    TEXT_DETAILS,
    UNKNOWN,
    Details,
    Receiver,
    details_among,
    details_of,
)
from biscef_plots.selection import filters_of
from biscef_plots.version import __version__

_WANTED = (
    *("Country", "Agency", "Contact", "ReceiverType", "ReceiverLatitude", "ReceiverLongitude"),
    *("ReceiverSamplingRate", "PhaseHighPassFilterFreqCutoff", "PhaseHighPassFilterType"),
)
# The spec demands these, so they are written as unknown rather than left out.
_MANDATORY: Details = {
    "ReceiverType": UNKNOWN,
    "ReceiverSamplingRate": math.nan,
    "PhaseHighPassFilterFreqCutoff": math.nan,
    "PhaseHighPassFilterType": UNKNOWN,
}


def checked_details(
    country: str | None, agency: str | None, contact: str | None, others: Mapping[str, str | float]
) -> Details:
    """The attributes that the user gave, or an `OptionError`."""
    names = (*TEXT_DETAILS, *NUMERIC_DETAILS)
    for name, value in others.items():
        if name.lower() not in map(str.lower, names):
            raise OptionError(f"{name} is no attribute to give; they are {', '.join(names)}")
        if not details_among({name: value}):
            raise OptionError(f"{value!r} is no value for {name}")
    details = details_among(others)
    details |= details_among({"Country": country, "Agency": agency, "Contact": contact})
    if "Country" in details:
        details["Country"] = str(details["Country"]).upper()
        if not re.fullmatch("[A-Z]{3}", str(details["Country"])):
            raise OptionError(f"a country has three letters, such as NOR; not {details['Country']}")
    return details


def attributes_of(table: Observations) -> Details:
    """The root attributes for one receiver's records."""
    (receiver,) = table.receivers
    attributes: Details = {"BiScEFVersion": "1.1", "ReceiverCode": receiver.code, **_MANDATORY}
    if receiver.position:
        attributes["ReceiverLatitude"], attributes["ReceiverLongitude"] = receiver.position
    own = {"ReceiverType": receiver.model, "Agency": receiver.agency}
    attributes |= details_among(own | {"SignalStatement": _signal_statement(receiver)})
    attributes |= {
        "Constellations": constellations_among(table.svid).replace("I", "T"),
        "ElevationCutoff": _lowest_elevation(table),
        "SLMHeight": 1000 * receiver.shell_height,
        S4_CONTENT: "corrected",
        "CreatedBy": f"biscef-plots {__version__}",
    }
    attributes |= details_of(receiver)
    if table.selection.min_elevation is not None:
        cutoff = max(table.selection.min_elevation, float(attributes["ElevationCutoff"]))
        attributes["ElevationCutoff"] = cutoff
    if filters_of(table.selection):  # some of which change the values
        attributes["Selection"] = str(table.selection)
    return attributes


def _lowest_elevation(table: Observations) -> float:
    known = table["Elevation"][np.isfinite(table["Elevation"])]
    return float(np.floor(known.min())) if len(known) else 0.0


def _signal_statement(receiver: Receiver) -> str:
    by_signal = defaultdict(list)
    for signal, letter, name in receiver.signal_names:
        by_signal[signal].append(f"{name} for {CONSTELLATIONS[letter]}")
    return " ".join(f"Sig{n} means {', '.join(names)}." for n, names in by_signal.items())


def lacking_in(attributes: Details) -> list[str]:
    """The names of those that a file should have, and that are unknown."""
    return [name for name in _WANTED if str(attributes.get(name, UNKNOWN)) in (UNKNOWN, "nan")]
