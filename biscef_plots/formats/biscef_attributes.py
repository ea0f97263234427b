"""The attributes of a BiScEF file that we write. An unknown value is never made up."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from biscef_plots.data.observations import Observations
from biscef_plots.data.receivers import (
    COORDINATES,
    NUMERIC_DETAILS,
    S4_CONTENT,
    TEXT_DETAILS,
    UNKNOWN,
    Detail,
    Details,
    Receiver,
    details_among,
    details_of,
)
from biscef_plots.data.selection import as_json, filters_of
from biscef_plots.errors import GIVE_A_POSITION, OptionError, warn
from biscef_plots.formats.common.stored_selection import AS_JSON, AS_WORDS
from biscef_plots.physics.satellites import CONSTELLATIONS, constellations_among
from biscef_plots.version import __version__

_WANTED = (
    *("Country", "Agency", "Contact", "ReceiverType"),
    *("ReceiverSamplingRate", "PhaseHighPassFilterFreqCutoff", "PhaseHighPassFilterType"),
)
# The spec demands these, so they are written as unknown rather than left out.
_MANDATORY: Details = {
    "ReceiverType": UNKNOWN,
    "ReceiverLatitude": math.nan,
    "ReceiverLongitude": math.nan,
    "ReceiverSamplingRate": math.nan,
    "PhaseHighPassFilterFreqCutoff": math.nan,
    "PhaseHighPassFilterType": UNKNOWN,
}


def checked_details(
    country: str | None, agency: str | None, contact: str | None, others: Mapping[str, str | float]
) -> Details:
    """Return the attributes that the user gave. Raise an `OptionError` for a wrong one."""
    names = (*TEXT_DETAILS, *NUMERIC_DETAILS, COORDINATES)
    for name, value in others.items():
        if name.lower() in ("receiverlatitude", "receiverlongitude"):
            raise OptionError(f"{name} moves the pierce points too; {GIVE_A_POSITION}")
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
    """Return the root attributes for one receiver's records."""
    (receiver,) = table.receivers
    attributes: Details = {"BiScEFVersion": "1.1", "ReceiverCode": receiver.code, **_MANDATORY}
    if receiver.position:
        attributes["ReceiverLatitude"], attributes["ReceiverLongitude"] = receiver.position
    own = {"ReceiverType": receiver.model, "Agency": receiver.agency}
    attributes |= details_among(own | {"SignalStatement": _signal_statement(receiver)})
    attributes |= {
        "Constellations": constellations_among(table.svid).replace("I", "T"),
        "SLMHeight": 1000 * receiver.shell_height,
        S4_CONTENT: "corrected",
        "CreatedBy": f"biscef-plots {__version__}",
    }
    attributes |= details_of(receiver)
    attributes["ElevationCutoff"] = _cutoff(table, attributes.get("ElevationCutoff"))
    if filters_of(table.selection):  # a reader must know, since some filters change values
        attributes[AS_WORDS] = str(table.selection)
        attributes[AS_JSON] = as_json(table.selection)
    return attributes


def _cutoff(table: Observations, stated: Detail | None) -> float:
    """Return the file's `ElevationCutoff`. It is lowered, with a warning, if records lie below."""
    known = table["Elevation"][np.isfinite(table["Elevation"])]
    lowest = float(np.floor(known.min())) if len(known) else 0.0
    cutoff = stated if isinstance(stated, float) else lowest
    if len(known) and known.min() < cutoff:
        warn(
            "below_stated_cutoff",
            "records lie below the ElevationCutoff of {cutoff:g}°, so the lowest elevation is "
            "written in its place",
            path=table.sources[0],
            is_common=True,
            cutoff=cutoff,
        )
        cutoff = lowest
    return max(cutoff, table.selection.min_elevation or 0.0)


def _signal_statement(receiver: Receiver) -> str:
    by_signal = defaultdict(list)
    for signal, letter, name in receiver.signal_names:
        by_signal[signal].append(f"{name} for {CONSTELLATIONS[letter]}")
    return " ".join(f"Sig{n} means {', '.join(names)}." for n, names in by_signal.items())


def what_is_lacking(attributes: Details) -> str:
    """Return a message on the attributes that are unknown, or "" if all are known."""
    names = [name for name in _WANTED if str(attributes.get(name, UNKNOWN)) in (UNKNOWN, "nan")]
    parts = []
    if names:
        parts.append(
            f"lacks the attributes {', '.join(names)}; give them with --country, --agency, "
            "--contact and --attribute, or as columns of --receivers"
        )
    if str(attributes["ReceiverLatitude"]) == "nan":
        parts.append(f"has no position; {GIVE_A_POSITION}")
    return ". It also ".join(parts)
