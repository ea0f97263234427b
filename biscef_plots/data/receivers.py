"""A receiver, and how BiScEF attributes describe one."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from biscef_plots.base.choices import SHELL_HEIGHT_KM
from biscef_plots.errors import OptionError
from biscef_plots.physics.geometry import distance_km, wrap_longitude
from biscef_plots.physics.satellites import constellation_letter

Position = tuple[float, float]
SIMULATED_MODEL = "Simulated"
UNKNOWN = "unknown"  # in a mandatory attribute that nobody has supplied
S4_CONTENT = "S4Content"  # an attribute of our own: "corrected", or unknown
# The attributes that describe a receiver and its data, and that `Receiver` has no field for.
NUMERIC_DETAILS = (
    *("ReceiverIdNum", "ReceiverHeight", "ReceiverSamplingRate"),
    *("PhaseHighPassFilterFreqCutoff", "ElevationCutoff"),
)
TEXT_DETAILS = (
    *("ReceiverType", "ReceiverFWVersion", "AntennaType", "AntennaSerialNo", "SignalStatement"),
    *("PhaseHighPassFilterType", "Agency", "Country", "Contact", "DOI", "License", "Comment"),
)
COORDINATES = "ReceiverCoord"  # geocentric x, y and z, in metres
Detail = str | float | tuple[float, ...]
Details = dict[str, Detail]
_CREDITS = ("DOI", "License")
_SAME_SITE_KM = 50
_SHELL_RANGE_KM = (50, 5000)


@dataclass(frozen=True)
class Receiver:
    """A GNSS receiver at one site.

    Attributes:
        code: The receiver's short name, such as "TRO2".
        position: Its latitude and longitude in degrees, or None if they are unknown.
        shell_height: The height of its pierce points, in km.
        agency: Who collected its data.
        model: The type of receiver.
        signal_names: What its signals are. Each entry has the signal's number, a constellation's
            letter and a name, such as (2, "G", "L2C").
    """

    code: str
    position: Position | None = None
    shell_height: float = SHELL_HEIGHT_KM
    agency: str = ""
    model: str = ""
    signal_names: tuple[tuple[int, str, str], ...] = ()
    _details: tuple[tuple[str, Detail], ...] = field(default=(), compare=False, repr=False)
    # The names and values of the DOIs and licences of all files that were joined into it.
    _credits: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)

    @property
    def latitude(self) -> float | None:
        """The latitude in degrees north, or None if it is unknown."""
        return None if self.position is None else self.position[0]

    @property
    def longitude(self) -> float | None:
        """The longitude in degrees east, from -180 to 180, or None if it is unknown."""
        return None if self.position is None else self.position[1]


def details_of(receiver: Receiver) -> Details:
    """Return the receiver's BiScEF attributes that `Receiver` has no field for, by name."""
    return dict(receiver._details)


def _credits_of(*receivers: Receiver) -> tuple[tuple[str, str], ...]:
    """Return the name and the value of each distinct DOI and licence of these receivers' files."""
    found: list[tuple[str, str]] = []
    for receiver in receivers:
        found += receiver._credits
        found += [(name, str(value)) for name, value in receiver._details if name in _CREDITS]
    return tuple(dict.fromkeys(found))


def distinct_credits(receivers: Iterable[Receiver], name: str) -> list[str]:
    """Return the values that these receivers' files have of "DOI" or of "License"."""
    return [value for each, value in _credits_of(*receivers) if each == name]


def with_details(receiver: Receiver, details: Mapping[str, Detail]) -> Receiver:
    """Return the receiver with these attributes added or replaced. Empty values are ignored.

    A `SignalStatement` also renames the signals that it speaks of.
    """
    given = {name: value for name, value in details.items() if value != ""}
    if stated := signals_stated_in(str(given.get("SignalStatement", ""))):
        names = {
            (signal, letter): name for signal, letter, name in (*receiver.signal_names, *stated)
        }
        receiver = replace(
            receiver, signal_names=tuple((*key, name) for key, name in names.items())
        )
    return replace(receiver, _details=tuple((details_of(receiver) | given).items()))


def details_among(attributes: Mapping[str, object]) -> Details:
    """Pick a receiver's details from a file's attributes, whose names may be in any letter case."""
    get = {str(name).lower(): value for name, value in attributes.items()}.get
    details: Details = {}
    for name in TEXT_DETAILS:
        if (text := attribute_text(get(name.lower()))) not in ("", UNKNOWN):
            details[name] = text
    for name in NUMERIC_DETAILS:
        if math.isfinite(number := attribute_number(get(name.lower()))):
            details[name] = number
    words = re.findall(r"[^\s,]+", attribute_text(get(COORDINATES.lower())))
    xyz = tuple(map(attribute_number, words))
    if len(xyz) == 3 and all(map(math.isfinite, xyz)):
        details[COORDINATES] = xyz
    return details


def moved_to(receiver: Receiver, position: Position | None) -> Receiver:
    """Return the receiver at this position.

    Its geocentric coordinates no longer hold, and are dropped.
    """
    if position in (None, receiver.position):
        return receiver
    details = tuple(each for each in receiver._details if each[0] != COORDINATES)
    return replace(receiver, position=position, _details=details)


def signal_name(receiver: Receiver, signal: int, letter: str) -> str:
    """Return the name of a signal of a constellation, such as "L2C", or "" if the receiver gives
    none.
    """
    for number, constellation, name in receiver.signal_names:
        if (number, constellation) == (signal, letter):
            return name
    return ""


def signal_names_of_both(one: Receiver, other: Receiver) -> tuple[tuple[int, str, str], ...]:
    """Merge the signal names that two files give for one receiver.

    A signal that changed gets both, as in "L2C/L2P(Y)".
    """
    if one.signal_names == other.signal_names:
        return one.signal_names
    names: dict[tuple[int, str], dict[str, None]] = {}
    for signal, letter, name in (*one.signal_names, *other.signal_names):
        names.setdefault((signal, letter), {}).update(dict.fromkeys(name.split("/")))
    return tuple((signal, letter, "/".join(each)) for (signal, letter), each in names.items())


def merged_receiver(known: Receiver, new: Receiver) -> Receiver:
    """Return one receiver as two files describe it, with the signals and the credits of both."""
    kept = known if known.position else new
    names = signal_names_of_both(known, new)
    return replace(kept, signal_names=names, _credits=_credits_of(known, new))


def is_same_receiver(one: Receiver, other: Receiver) -> bool:
    """Return whether two receivers share a code, and are not known to be 50 km or more apart."""
    if one.code != other.code:
        return False
    if one.position is None or other.position is None or one.position == other.position:
        return True
    return bool(distance_km(*one.position, *other.position) < _SAME_SITE_KM)


def known_position(latitude: float, longitude: float) -> Position | None:
    """Return a file's position, or None if it is impossible or the placeholder 0° N 0° E."""
    if not (abs(latitude) <= 90 and abs(longitude) <= 360) or latitude == longitude == 0:
        return None
    return float(latitude), round(float(wrap_longitude(longitude)), 9)


def checked_position(position: Position) -> Position:
    """Return a position that the user gave. Raise an `OptionError` if it is not valid."""
    known = known_position(*position)
    if known is None:
        raise OptionError(
            f"{position[0]:g} {position[1]:g} is not a receiver position: give the latitude "
            "(-90 to 90), then the longitude (-180 to 360), and not 0 0"
        )
    return known


def check_shell_height(kilometres: float | None) -> None:
    """Raise an `OptionError` for a height that is not in the ionosphere."""
    low, high = _SHELL_RANGE_KM
    if kilometres is not None and not low <= kilometres <= high:
        raise OptionError(f"the shell height must be {low} to {high} km, not {kilometres:g}")


def attribute_text(value: object) -> str:
    """Return an attribute as text, whether it was stored as text, as bytes or as an array."""
    if isinstance(value, np.ndarray | list | tuple):
        return " ".join(attribute_text(each) for each in np.ravel(value))
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    return "" if value is None else str(value).strip("\0 \t\r\n")


def attribute_number(value: object) -> float:
    """Return an attribute as a number, or NaN if it is not a number."""
    try:
        return float(attribute_text(value))  # through text, so that a float32 69.54 stays 69.54
    except ValueError:
        return math.nan


def receiver_from_attributes(attributes: Mapping[str, object], default_code: str) -> Receiver:
    """Return the receiver that BiScEF attributes describe. Their names may be in any case."""
    get = {str(name).lower(): value for name, value in attributes.items()}.get
    height = attribute_number(get("slmheight"))
    low, high = _SHELL_RANGE_KM
    # The spec says metres. A number that only makes sense as kilometres is taken as that.
    heights = (km for km in (height / 1000, height) if low <= km <= high)
    details = details_among(attributes)
    return Receiver(
        code=attribute_text(get("receivercode")) or default_code,
        position=known_position(
            attribute_number(get("receiverlatitude")), attribute_number(get("receiverlongitude"))
        ),
        shell_height=next(heights, SHELL_HEIGHT_KM),
        agency=attribute_text(get("agency")),
        model=str(details.get("ReceiverType", "")),
        _details=tuple(details.items()),
        signal_names=signals_stated_in(attribute_text(get("signalstatement"))),
    )


def signals_stated_in(statement: str) -> tuple[tuple[int, str, str], ...]:
    """Read sentences like: "Sig2" means L2C for GPS/QZSS, E5a for Galileo."""
    parts = re.split(r"Sig(?:nal)? ?([123])\W{0,3}means", statement[:2000], flags=re.IGNORECASE)
    found = []
    for signal, sentence in zip(parts[1::2], parts[2::2], strict=True):
        for name, systems in re.findall(r"(\b[LEBG]\d[\w/()]{0,14}) for ([\w/]+)", sentence):
            letters = filter(None, map(constellation_letter, systems.split("/")))
            found += [(int(signal), letter, name) for letter in letters]
    return tuple(found)
