"""What each variable is: its label, unit, ranges, colours, file-name part and missing values."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, TypedDict

from biscef_plots.base.arrays import Limits

SIGNALS = (1, 2, 3)
ANGLES = ("Azimuth", "Elevation")
PIERCE_POINT = ("Latitude", "Longitude")
PLACE = ("Azimuth", *PIERCE_POINT)  # the columns that say where a record is, besides its elevation

SLANT_TEC = ("TECtow", "TEC45", "TEC30", "TEC15")

LOCK_LOSSES = ("LockLoss1", "LockLoss2", "LockLoss3")
LOCK_TIMES = ("lockts1", "lockts2", "lockts3")
SPECTRAL_SLOPES = ("ps1", "ps2", "ps3")
TEC_CHANGES = ("dTEC6045", "dTEC4530", "dTEC3015", "dTEC15tow")
DETRENDED_TEC = {f"DetrendedTEC{minutes}": minutes for minutes in (30, 60, 120)}
DERIVED_TEC = ("STEC", "VTEC", *DETRENDED_TEC)
# Hidden columns that a file's reader adds to a table. Users do not see them as variables.
ARC_START = "ArcStart"  # 1 where a record does not continue its satellite's arc of TEC, else 0
TEC_KIND = "TecKind"  # what has been done to the stored TEC, as `day_of_tec.py` numbers it
UNROUNDED_TEC = "UnroundedTEC"  # the slant TEC that GTEX's ROTI is derived from
# What RINEX's arcs, ROTI and TEC are derived from. Only the files of a site's store hold these.
TRACKS = ("PhaseTec", "CodeTec", "WideLane", "LostLock")
TEC_SOURCES = ("TECtow_uncal", *TEC_CHANGES, "TECtow")
TEC_INGREDIENTS = (*TEC_SOURCES, *ANGLES, "lockts1", "lockts2", "lockTEC", ARC_START, TEC_KIND)
SIGNED_SERIES = ("Bx", "By", "Bz", "Dst", "SYM-H", "SYM-D", "AL")
PHASE_INDICES = ("Phi60s#", "Phi30s#", "Phi10s#", "Phi03s#", "Phi01s#")


@dataclass(frozen=True)
class Surroundings:
    """Which other records of its receiver a derived value depends on."""

    minutes_before: int = 0
    whole_day: bool = False

    def including(self, other: "Surroundings") -> "Surroundings":
        """Return the surroundings that are enough for both."""
        minutes_before = max(self.minutes_before, other.minutes_before)
        return Surroundings(minutes_before, self.whole_day or other.whole_day)


NO_SURROUNDINGS = Surroundings()
FIVE_MINUTES = Surroundings(minutes_before=5)
WHOLE_DAY = Surroundings(whole_day=True)


@dataclass(frozen=True)
class Variable:
    """How one variable is labelled, checked and drawn.

    A "#" in its name stands for the signal's number.
    """

    name: str
    quantity: str  # for titles
    symbol: str  # for axes and colour bars
    unit: str = ""  # unless the file gives another
    valid: Literal["any", "nonzero", "nonnegative", "positive"] = "any"
    bounds: Limits | None = None  # what is physically possible
    file_part: str = ""  # what the original scripts call it in file names
    axis_range: Limits | None = None  # fixed on value axes and skyplots
    color_range: Limits | None = None  # fixed on maps and other coloured plots
    threshold: float | None = None  # above it, a measurement counts as disturbed
    cmap: str = "viridis"
    log: bool = False
    signal: int | None = None
    family: str = ""  # the name for all signals, such as "S4s#"
    # An event is moderate above the first of these values, and severe above the second.
    event_levels: Limits | None = None
    surroundings: Surroundings = NO_SURROUNDINGS  # what a derived variable is computed from
    is_signed: bool = False  # its values swing about zero, and both signs matter alike


class _IndexLook(TypedDict):
    axis_range: Limits
    color_range: Limits
    threshold: float
    event_levels: Limits
    cmap: str


def _index(axis_top: float, color_top: float, threshold: float, events: Limits) -> _IndexLook:
    """Return the look of all disturbance indices: a range from zero, with dark for strong."""
    return _IndexLook(
        axis_range=(0.0, axis_top),
        color_range=(0.0, color_top),
        threshold=threshold,
        event_levels=events,
        cmap="disturbance",
    )


_PHASE = _index(1, 0.5, 0.25, events=(0.4, 0.7))
_AMPLITUDE = _index(1, 0.5, 0.3, events=(0.5, 0.8))
_ROTI = _index(10, 5, 3, events=(7, 15))
_V = Variable

# fmt: off
_ROWS = (
    _V("Phi60s#", "Phase scintillation", "σᵩ", "rad", "positive", file_part="PhaseScint", **_PHASE),
    *(_V(f"Phi{n:02d}s#", "Phase scintillation", f"{n} s σᵩ", "rad", "positive", **_PHASE)
      for n in (1, 3, 10, 30)),
    _V("S4s#", "Amplitude scintillation", "S4", "", "nonnegative", file_part="AmpScint",
       **_AMPLITUDE),
    _V("S4uncors#", "Amplitude scintillation", "Total S4", "", "nonnegative", **_AMPLITUDE),
    _V("S4cors#", "S4 noise correction", "S4 correction", "", "nonnegative"),
    _V("Fading#", "Peak-to-peak fading", "Fading", "dB", axis_range=(0, 28), color_range=(0, 12),
       threshold=6, cmap="disturbance"),
    _V("AvgCN0s#", "Signal strength", "C/N0", "dB-Hz", "positive", file_part="CN0"),
    _V("Ts#", "Phase spectral density at 1 Hz", "T", "rad²/Hz", "positive", file_part="PSDT1Hz",
       cmap="disturbance", log=True),
    _V("ps#", "Phase spectral slope", "Slope", "", "nonzero", file_part="PSDSlope"),
    *(_V(f"p{part}s#", "Phase spectral slope by band", f"Slope {band} Hz", "", "nonzero",
         file_part="PSDSlopeParts")
      for part, band in (("high", "16–25"), ("mid", "8–16"), ("low", "0.1–8"))),
    _V("AvgCCDs#", "Code-carrier divergence", "Mean CCD", "m"),
    _V("SigmaCCDs#", "Code-carrier divergence", "σ of CCD", "m", "nonnegative"),
    _V("SIs#", "Scintillation index SI", "SI", "", "nonnegative"),
    _V("SInums#", "Numerator of SI", "SI numerator", "dB", "nonnegative"),
    _V("lockts#", "Lock time", "Lock time", "s", "nonnegative"),
    _V("TECtow", "Slant TEC", "TEC", "TECU", "positive", file_part="TEC"),
    _V("TECtow_uncal", "Uncalibrated slant TEC", "Uncal. TEC", "TECU", "nonzero", file_part="uTEC",
       surroundings=WHOLE_DAY),  # its sign is found from the whole day
    *(_V(f"TEC{n}", "Slant TEC", f"TEC at −{n} s", "TECU", "positive") for n in (45, 30, 15)),
    *(_V(f"dTEC{part}", "TEC change", f"dTEC{part}", "TECU", is_signed=True)
      for part in ("6045", "4530", "3015", "15tow", "")),
    _V("STEC", "Slant TEC", "Slant TEC", "TECU", surroundings=WHOLE_DAY),
    _V("VTEC", "Vertical TEC", "Vertical TEC", "TECU", surroundings=WHOLE_DAY),
    *(_V(name, "Detrended TEC", f"{minutes} min detrended TEC", "TECU", is_signed=True,
         surroundings=WHOLE_DAY) for name, minutes in DETRENDED_TEC.items()),
    _V("lockTEC", "Lock time for TEC", "TEC lock time", "s", "nonnegative"),
    _V("CN0TEC", "Signal strength for TEC", "TEC C/N0", "dB-Hz", "positive"),
    _V("ROTI1Hz", "Rate of TEC index", "ROTI", "TECU/min", "positive", file_part="ROTI", **_ROTI),
    _V("ROTIFullHz", "Rate of TEC index", "Full-rate ROTI", "TECU/min", "positive",
       cmap="disturbance"),
    # Five-minute ROTI is several times smaller than ROTI from 1 Hz data.
    _V("ROTI", "Rate of TEC index", "5 min ROTI", "TECU/min", "nonnegative", file_part="ROTI",
       surroundings=FIVE_MINUTES, **_index(5, 2, 0.5, events=(1, 3))),
    _V("Azimuth", "Satellite azimuth", "Azimuth", "°", bounds=(0, 360)),
    _V("Elevation", "Satellite elevation", "Elevation", "°", bounds=(0, 90)),
    _V("Latitude", "Pierce-point latitude", "Latitude", "°N", bounds=(-90, 90)),
    _V("Longitude", "Pierce-point longitude", "Longitude", "°E", bounds=(-360, 360)),
    _V("LocalTime", "Local solar time", "Local time", "h", color_range=(0, 24), cmap="twilight"),
    _V("SolarZenith", "Solar zenith angle", "Solar zenith angle", "°"),
    _V("MLAT", "Magnetic latitude", "AACGM latitude", "°"),
    _V("DipLatitude", "Dip latitude", "Dip latitude", "°"),
    _V("MLT", "Magnetic local time", "MLT", "h", color_range=(0, 24), cmap="twilight"),
    _V("LockLoss#", "Loss of lock", "Loss of lock", color_range=(0, 1), threshold=0.5,
       cmap="disturbance", surroundings=FIVE_MINUTES),
    _V("GPSWeek", "GPS week", "GPS week", "", "nonnegative"),
    _V("TOW", "GPS time of week", "Time of week", "s", "nonnegative"),
    _V("Sept_Rxstate", "Receiver state", "RxState", "", "nonnegative"),
    _V("Sept_sbf2ismrversion", "Converter version", "sbf2ismr version", "", "nonnegative"),
    _V("ChannelStatus", "Channel status", "Channel status", "", "nonnegative"),
    _V("UNIXTime", "UNIX time", "UNIX time", "s"),
    _V("SVID", "Satellite identifier", "SVID"),
)
# fmt: on


def _per_signal(row: Variable) -> list[Variable]:
    """Return a variable for each signal if the row's name has a "#", or else only the row."""
    if "#" not in row.name:
        return [row]
    return [
        replace(row, name=row.name.replace("#", str(n)), signal=n, family=row.name) for n in SIGNALS
    ]


VARIABLES = {variable.name: variable for row in _ROWS for variable in _per_signal(row)}
_SPELLINGS = (
    {name.lower(): name for name in VARIABLES}
    | {f"si{n}": f"SIs{n}" for n in SIGNALS}
    | {"lockttec": "lockTEC", "epochhours": "EpochHours"}
)
_S4_INGREDIENTS = ("S4s1", "S4uncors1", "S4cors1", "AvgCN0s1")

SCINTILLATION_INDICES = ("Phi60s1", "S4s1")
ROTI_INDICES = ("ROTI1Hz", "ROTI")
INDICES = (*SCINTILLATION_INDICES, *ROTI_INDICES)  # what activity is judged by, the best first

# The kinds of panel in the one-page overview figure, each with its variables in order of
# preference.
OVERVIEW_PANELS = (
    ("Phi60s1", "Phi60s2", "Phi60s3"),
    ("S4s1", "S4s2", "S4s3", "S4uncors1"),
    ("ROTI1Hz", "ROTI", "ROTIFullHz"),
    ("AvgCN0s1", "AvgCN0s2", "AvgCN0s3"),
    ("TECtow", "TECtow_uncal"),
)
# If a standard figure needs the first variable and the input lacks it, the second is plotted.
_STAND_INS = {"ROTI1Hz": "ROTI"} | {f"S4s{n}": f"S4uncors{n}" for n in SIGNALS}

_UNIT_SPELLINGS = {
    r"rad(ian)?s?": "rad",
    r"rad(ian)?s?(\^|\*\*)?2/hz": "rad²/Hz",
    r"deg(ree)?s?": "°",
    r"cycles?": "cycles",
    r"tecu/s(ec(ond)?)?": "TECU/s",
    r"degrees?[ _]north": "°N",
    r"degrees?[ _]east": "°E",
    r"met(er|re)s?": "m",
    r"sec(ond)?s?": "s",
    r"tecu/min(ute)?": "TECU/min",
    r"db[- ]?hz": "dB-Hz",
    r"1|-|weeks?|none|dimensionless|unitless": "",
}


def standard_name(name: str) -> str:
    """Return the usual spelling of a variable's name. An unknown name is returned as it is."""
    return _SPELLINGS.get(name.strip().lower(), name)


def standard_unit(unit: str) -> str:
    """Return the symbol of a unit, such as "rad" for "radians".

    An unknown unit is returned as it is.
    """
    unit = unit.strip()
    matches = (s for pattern, s in _UNIT_SPELLINGS.items() if re.fullmatch(pattern, unit.lower()))
    return next(matches, unit)


def lookup(name: str) -> Variable:
    """Return the description of a variable.

    An unknown variable gets a default description, with its name as the label.
    """
    return VARIABLES.get(standard_name(name)) or Variable(
        name, name, name, is_signed=name in SIGNED_SERIES
    )


def is_signal_measurement(name: str) -> bool:
    """Return False for a column that a receiver fills even when it tracks no signal, such as an
    angle.
    """
    housekeeping = ("GPSWeek", "TOW", "Sept_", "ChannelStatus", "lock", "LockLoss", "S4cor")
    return not name.startswith((*ANGLES, *PIERCE_POINT, *housekeeping))


def on_all_signals(name: str) -> list[str]:
    """Return the variable's names on signals 1, 2 and 3, or its own name if it has no signal."""
    variable = lookup(name)
    if variable.signal is None:
        return [variable.name]
    return [variable.family.replace("#", str(n)) for n in SIGNALS]


def with_stand_ins(names: Iterable[str]) -> list[str]:
    """Return the names, each followed by the variable that may be plotted in its place."""
    pairs = ((name, _STAND_INS.get(name, name)) for name in names)
    return list(dict.fromkeys(each for pair in pairs for each in pair))


def stand_in(name: str, available: Iterable[str]) -> str:
    """Return the name, or the name of its stand-in if only the stand-in is available."""
    present = set(available)
    return next((each for each in with_stand_ins([name]) if each in present), name)


def source_of(name: str) -> str:
    """Return the stored variable that this variable is made from: `S4s#` for `Fading#`.

    Any other variable is its own source. What was done to the source, such as noise removal, is
    also said of the variable in labels and footers.
    """
    row = lookup(name)
    return f"S4s{row.signal}" if row.family == "Fading#" else row.name


def with_companions(names: Iterable[str]) -> set[str]:
    """Return the names, and the angles, pierce points and lock times that selecting their records
    needs.
    """
    variables = [lookup(name) for name in names]
    locks = {f"lockts{variable.signal}" for variable in variables if variable.signal}
    own = {each for variable in variables for each in (variable.name, source_of(variable.name))}
    return own | locks | {*ANGLES, *PIERCE_POINT}


def with_ingredients(names: Iterable[str], reserves: Iterable[str] = ()) -> set[str]:
    """Return the names, and the columns that are needed to derive or check their values.

    `reserves` names further columns to include, which are read in case noise is removed later.
    """
    needed = set(map(standard_name, names))
    if any(map(is_s4, needed)):
        # All signals decide together whether a file's S4 is total.
        for name in _S4_INGREDIENTS:
            needed.update(on_all_signals(name))
    needed.update(reserves, ["GPSWeek", "TOW"])
    if "S4s1" in needed:
        needed.update(_S4_INGREDIENTS)
    if needed.intersection(SLANT_TEC):
        needed.add(TEC_KIND)
    if "ROTI" in needed:
        needed.update(TEC_CHANGES, TRACKS, ["lockTEC", UNROUNDED_TEC, ARC_START])
    if needed.intersection([*DERIVED_TEC, "TECtow_uncal"]):
        needed.update(TEC_INGREDIENTS, TRACKS)
    return needed


def is_s4(name: str) -> bool:
    """Return whether the variable is a corrected or a total S4."""
    return lookup(name).family in ("S4s#", "S4uncors#")


def is_sigma_phi(name: str) -> bool:
    """Return whether the variable is sigma-phi, over any interval and on any signal."""
    return lookup(name).family in PHASE_INDICES


def is_scintillation(name: str) -> bool:
    """Return whether the variable is a sigma-phi or a corrected S4."""
    return is_sigma_phi(name) or lookup(name).family == "S4s#"
