"""The BiScEF variable for each column of an ISMR file, by the column's position or title.

`SEPTENTRIO` and `NOVATEL` list the columns of files without a header. The readers of other tables
of records also use `column_named`. In a name, "#" stands for a signal's number.
"""

import functools
import re
from collections.abc import Iterator

from biscef_plots.data.variables import VARIABLES, lookup, standard_unit
from biscef_plots.formats.common.delimited import header_key

_OF_A_SIGNAL = (
    *("AvgCN0s#", "S4uncors#", "S4cors#", "Phi01s#", "Phi03s#", "Phi10s#", "Phi30s#", "Phi60s#"),
    *("AvgCCDs#", "SigmaCCDs#"),
)
_OF_A_FURTHER_SIGNAL = (*_OF_A_SIGNAL, "lockts#", "SIs#", "SInums#", "ps#")
SEPTENTRIO = (
    *("GPSWeek", "TOW", "SVID", "Sept_Rxstate", "Azimuth", "Elevation"),
    *(name.replace("#", "1") for name in _OF_A_SIGNAL),
    *("TEC45", "dTEC6045", "TEC30", "dTEC4530", "TEC15", "dTEC3015", "TECtow", "dTEC15tow"),
    *("lockts1", "Sept_sbf2ismrversion", "lockTEC", "CN0TEC", "SIs1", "SInums1", "ps1"),
    *(name.replace("#", "2") for name in _OF_A_FURTHER_SIGNAL),
    *(name.replace("#", "3") for name in _OF_A_FURTHER_SIGNAL),
    *("Ts1", "Ts2", "Ts3"),
)
NOVATEL = (*SEPTENTRIO[:25], "ChannelStatus", "lockTEC", "CN0TEC")
STATUS_WORDS = ("Sept_Rxstate", "ChannelStatus")  # these columns may be hexadecimal

_CALIBRATED = "((tecu)?takingcalibrationintoaccount.*)?"


def _tec_at(seconds: int) -> str:
    return f"tec(at)?tow{seconds}(s|seconds)?{_CALIBRATED}"


# Patterns for a name in lower case and without punctuation. They cover the ISMR Query Tool's
# exports, NovAtel's parser, Septentrio's manual, INGV's eSWua, and what people write themselves.
_SPELLINGS = {
    "GPSWeek": "(wn)?(gps)?(week|wn|weeknumber|weekno)",
    "TOW": "(tow)?(gps)?(tow|timeofweek|sow|secondsofweek)",
    "SVID": "svid(seenumbering.*)?|sv|prn|sat|satid|satellite",
    "Sept_Rxstate": "rxstate|rxstatus|receiverstate|sbfblock|valueoftherxstatefield.*",
    "Azimuth": "az|azi|azim|azimuth",
    "Elevation": "el|ele|elv|elev|elevation",
    "TEC45": f"tec45|{_tec_at(45)}",
    "TEC30": f"tec30|{_tec_at(30)}",
    "TEC15": f"tec15|{_tec_at(15)}",
    "TECtow": f"tec|tec0|stec|tecattow{_CALIBRATED}",
    "dTEC6045": "dtec45|tecrate45|dtecfromtow60s?totow45s?",
    "dTEC4530": "dtec30|tecrate30|dtecfromtow45s?totow30s?",
    "dTEC3015": "dtec15|tecrate15|dtecfromtow30s?totow15s?",
    "dTEC15tow": "dtec0|dtec150|tecrate0|tecratetow|dtecfromtow15s?totow",
    "Sept_sbf2ismrversion": "sbf2ismrversion(number)?",
    "lockTEC": "f2ndteclocktime|teclocktime|(2nd|second|secsig)locktime|locktimeonthesecondfreq.*",
    "CN0TEC": "f2ndteccn0|teccn0|avgcn2freqtec|secsigcn[0o]|averagedcn0ofsecondfreq.*",
    "ChannelStatus": "chanstatus",
    "AvgCN0s1": "averagel1",
}
# These titles may have a signal's name at any position. A title without one means signal 1.
_SPELLINGS_PER_SIGNAL = {
    "AvgCN0s#": "(avg|average|mean)?cn[0o](overthelastminute)?",
    "S4uncors#": "s4|(total|tot|raw|uncorrected)s4|s4(total|tot|raw|uncorrected)",
    "S4cors#": "s4(cor|corr|correction)|correction|corrections4"
    "|correctionto(total)?s4(thermalnoisecomponentonly)?",
    "S4s#": "correcteds4|s4corrected|s4slant",
    **{
        f"Phi{n:02d}s#": f"(phi|sigma|sigmaphi|phasesigma)0?{n}s?|0?{n}secsigma|secsigma0?{n}"
        f"|(phi0?{n})?0?{n}s(ec|econd)?phasesigma"
        for n in (1, 3, 10, 30)
    },
    "Phi60s#": "(phi|sigma|sigmaphi|phasesigma)60s?|60secsigma|secsigma60|sigmaphi"
    "|(phi60)?60s(ec|econd)?phasesigma|phi60slant",
    "AvgCCDs#": "avgccd|codecarrier|cmcavg|(avgccd)?averageofcodecarrierdivergence",
    "SigmaCCDs#": "sigmaccd|ccstdev|cmcstd|(sigmaccd)?standarddeviationofcodecarrierdivergence",
    "lockts#": "lock|locktime",
    "SIs#": "si|siindex(10log10.*)?|si(29|43|57)",
    "SInums#": "numeratorsi|sinum|siindexnumeratoronly.*|si(30|44|58)",
    "ps#": "p|slope|spectralslope|p(phase)?spectralslope(ofdetrendedphase)?inthe01to25hzrange",
    "Ts#": "t|tphasepowerspectraldensityat1hz",
}
_SIGNALS = {
    **dict.fromkeys(["l1", "l1ca", "sig1", "signal1"], 1),
    **dict.fromkeys(["l2", "l2c", "sig2", "signal2"], 2),
    **dict.fromkeys(["l5", "sig3", "signal3"], 3),
}
# The titles that end in their signal's number, as ScintPi's do.
_NUMBERED = {
    f"{title}{signal}": family.replace("#", str(signal))
    for signal in (1, 2, 3)
    for title, family in {
        "s4": "S4uncors#",
        "s4corrected": "S4s#",
        "cn0": "AvgCN0s#",
        "phi60": "Phi60s#",
        "sigmaphi": "Phi60s#",
    }.items()
}
_OWN_NAMES = {header_key(name): name for name in VARIABLES if name not in ("UNIXTime", "STEC")}


@functools.lru_cache(maxsize=1024)  # each of a day's 96 files asks for the same titles
def column_named(title: str) -> str | None:
    """Return the name of the variable that a column's title means, or None if it is unknown."""
    name = _variable(header_key(title))
    if name:
        return name
    # Text in brackets is ignored only if it is the variable's unit.
    bracketed = re.fullmatch(r"(.*)[(\[](.*)[)\]]\s*", title)
    if bracketed and (name := _variable(header_key(bracketed[1]))):
        units = {"", lookup(name).unit.lower()}
        if standard_unit(bracketed[2]).lower() in units:
            return name
    return None


def _variable(key: str) -> str | None:
    """Return the variable for a title after `header_key`, or None if the title is unknown."""
    if key in _OWN_NAMES:
        return _OWN_NAMES[key]
    if key in _NUMBERED:
        return _NUMBERED[key]
    for name, pattern in _SPELLINGS.items():
        if re.fullmatch(pattern, key):
            return name
    for number, quantity in _signal_splits(key):
        for family, pattern in _SPELLINGS_PER_SIGNAL.items():
            if re.fullmatch(pattern, quantity):
                return family.replace("#", str(number))
    return None


def _signal_splits(key: str) -> Iterator[tuple[int, str]]:
    """Yield each way to split a title into a signal's number and the rest of the title."""
    if len(key) > 1:  # a bare T or p may as well be a temperature or a pressure
        yield 1, key
    for word, number in _SIGNALS.items():
        if word in key:
            # Also remove the "on" of a title such as "S4 on L1", but not the end of "correction".
            yield number, re.sub(f"(?<!correcti)on{word}|{word}", "", key, count=1)
