"""The titles of columns that we know, and the variable that each one means.

A title is known only if a table here lists it. Letter case, spaces and punctuation do not count,
and the variable's own unit may follow in brackets. To read a new network's titles, add a row to
`_LAYOUTS`. In a title or a variable's name, "#" stands for a signal.
"""

import functools
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from biscef_plots.data.variables import VARIABLES, lookup, standard_unit


@functools.lru_cache(maxsize=4096)
def title_key(title: str) -> str:
    """Return a column's title in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", title.lower())


def keys_of(*word_lists: str) -> tuple[str, ...]:
    """Return the key of each title that has one word from each list, such as "a | b" and "c | d".

    The keys are in the order of the first list. An empty word in a list makes that list optional.
    """
    titles = itertools.product(*(words.split("|") for words in word_lists))
    return tuple(title_key("".join(words)) for words in titles)


SATELLITE_TITLES = keys_of("satellite | prn | sat | sat id | sv | svid")
SYSTEM_TITLES = (
    *keys_of(
        " | sat | satellite | nav | gnss",
        "system | sys | gnss | constellation | const",
        " | name | id | code | type | number",
    ),
    *keys_of("sat type | cons"),
)
RECEIVER_TITLES = keys_of("receiver | station | site", " | code | id | name")

_BY_BAND, _BY_NUMBER = ("L1", "L2", "L5"), ("1", "2", "3")
_BY_CODE, _AS_SIG = ("L1CA", "L2C", "L5"), ("Sig1", "Sig2", "Sig3")
_IN_WORDS = (_BY_BAND, _BY_CODE, _AS_SIG, ("Signal 1", "Signal 2", "Signal 3"))


@dataclass(frozen=True)
class _Layout:
    """The titles that one producer gives its columns."""

    signals: Sequence[tuple[str, str, str]]  # each way in which it writes the three signals
    titles: Mapping[str, str]  # by variable; several titles are separated by "|"


_CALIBRATED = "(TECU), taking calibration into account (see -C option)"
_SI = "(10*log10(Pmax)-10*log10(Pmin))/(10*log10(Pmax)+10*log10(Pmin))"
_SECONDS = (1, 3, 10, 30, 60)  # the intervals of sigma-phi
_PLAIN_S4 = "S4#"  # the title does not say whether this S4 is total or corrected

# The title of a signal's variable means signal 1 by itself. It may also name a signal before, after
# or between its words, as in "S4 on L2". A title with a "#" must name the signal just there.
_LAYOUTS = {
    "usual titles": _Layout(
        _IN_WORDS,
        {
            "GPSWeek": "week | wn | week number | week no | gps wn | gps week number | gps week no",
            "TOW": "gps tow | time of week | gps time of week | sow | gps sow | seconds of week"
            " | gps seconds of week",
            "SVID": "sv | prn | sat | sat id | satellite",
            "Sept_Rxstate": "rx state | rx status | receiver state",
            "Azimuth": "az | azi | azim",
            "Elevation": "el | ele | elv | elev",
            "TECtow": "tec | stec",
            "lockTEC": "tec lock time | second lock time",
            "CN0TEC": "tec cn0",
            "AvgCN0s#": "cn0 | cno | avg cn0 | avg cno | average cn0 | average cno | mean cn0"
            " | mean cno",
            _PLAIN_S4: "s4",
            "S4uncors#": "total s4 | tot s4 | raw s4 | uncorrected s4 | s4 total | s4 tot | s4 raw"
            " | s4 uncorrected",
            "S4cors#": "s4 cor | s4 corr | s4 correction | correction | correction to s4",
            "S4s#": "corrected s4 | s4 corrected",
            **{
                f"Phi{n:02d}s#": f"phi {n:02d} | sigma {n:02d} | sigma phi {n:02d} | phi {n} s"
                f" | phase sigma {n:02d} | sigma {n} s | sigma phi {n} s | phase sigma {n} s"
                f" | {n} s phase sigma | {n} sec phase sigma | {n} second phase sigma"
                f" | phi {n:02d} s | sigma {n:02d} s | {n:02d} sec phase sigma"
                f" | phi {n} # | sigma {n} #"
                for n in _SECONDS
            },
            "AvgCCDs#": "avg ccd",
            "SigmaCCDs#": "sigma ccd",
            "lockts#": "lock | lock time",
            "SIs#": "si | si index",
            "SInums#": "numerator si | si num",
            "ps#": "slope | spectral slope | p # | # p",
            "Ts#": "t # | # t",
        },
    ),
    "sigma-phi without its interval": _Layout(_IN_WORDS, {"Phi60s#": "sigma phi"}),
    "Septentrio's manual": _Layout(
        _IN_WORDS,
        {
            "GPSWeek": "WN, GPS Week Number | WN, GPS Week",
            "TOW": "TOW, GPS Time of Week",
            "SVID": "SVID (see numbering convention in the 'SBF Outline' section of the Reference"
            " Guide)",
            "Sept_Rxstate": "Value of the RxState field of the ReceiverStatus SBF block",
            **{
                f"TEC{n}": f"TEC at TOW-{n}s | TEC at TOW-{n} seconds | TEC TOW-{n}s"
                f" | TEC at TOW-{n}s {_CALIBRATED}"
                for n in (45, 30, 15)
            },
            "TECtow": f"TEC at TOW | TEC at TOW {_CALIBRATED}",
            "dTEC6045": "dTEC from TOW-60s to TOW-45s",
            "dTEC4530": "dTEC from TOW-45s to TOW-30s",
            "dTEC3015": "dTEC from TOW-30s to TOW-15s",
            "dTEC15tow": "dTEC from TOW-15s to TOW",
            "Sept_sbf2ismrversion": "sbf2ismr version number",
            "lockTEC": "Lock time on the second frequency used for the TEC computation",
            "CN0TEC": "Averaged C/N0 of second frequency used for the TEC computation",
            "AvgCN0s#": "Average C/N0 over the last minute",
            "S4cors#": "Correction to total S4"
            " | Correction to total S4 (thermal noise component only)",
            **{f"Phi{n:02d}s#": f"Phi{n:02d}, {n}-second phase sigma" for n in _SECONDS},
            "AvgCCDs#": "AvgCCD, average of code/carrier divergence",
            "SigmaCCDs#": "SigmaCCD, standard deviation of code/carrier divergence",
            "SIs#": f"SI Index on #: {_SI}",
            "SInums#": "SI Index on #, numerator only"
            " | SI Index on #, numerator only: 10*log10(Pmax)-10*log10(Pmin)",
            "ps#": "p on # | p on #, spectral slope of detrended phase in the 0.1 to 25Hz range"
            " | p on #, phase spectral slope in the 0.1 to 25Hz range",
            "Ts#": "T on # | T on #, phase power spectral density at 1 Hz",
        },
    ),
    "ISMR Query Tool": _Layout(
        [_BY_BAND],
        {
            "Sept_Rxstate": "sbf_block",
            "Sept_sbf2ismrversion": "sbf2ismr_version",
            "lockTEC": "f2nd_tec_locktime",
            "CN0TEC": "f2nd_tec_cn0",
        },
    ),
    "eSWua": _Layout(
        _IN_WORDS,
        {
            "TECtow": "tec0",
            "dTEC15tow": "dtec15_0 | dtec0",
            "lockTEC": "2ndlocktime",
            "CN0TEC": "avgcn2freqtec",
            "AvgCN0s1": "averagel1",
            "S4cors#": "corrections4",
            "S4s#": "s4 slant",
            "Phi60s#": "phi60 slant",
            "SIs1": "si_l1_29",
            "SIs2": "si_l2c_43",
            "SIs3": "si_l5_57",
            "SInums1": "si_l1_30",
            "SInums2": "si_l2c_44",
            "SInums3": "si_l5_58",
        },
    ),
    "NovAtel": _Layout(
        _IN_WORDS,
        {
            **{f"Phi{n:02d}s#": f"{n}SecSigma | {n:02d}SecSigma | SecSigma{n}" for n in _SECONDS},
            "AvgCCDs#": "Code-Carrier | CMC Avg",
            "SigmaCCDs#": "C-CStdev | CMC Std",
            "dTEC6045": "TECRate45 | dTEC45",
            "dTEC4530": "TECRate30 | dTEC30",
            "dTEC3015": "TECRate15 | dTEC15",
            "dTEC15tow": "TECRate0 | TECRateTOW",
            "ChannelStatus": "ChanStatus",
            "lockTEC": "SecSig Lock Time",
            "CN0TEC": "SecSig CNo | SecSig CN0",
        },
    ),
    "ScintPi": _Layout(
        [_BY_NUMBER],
        {
            _PLAIN_S4: "s4_#",
            "S4s#": "s4_corrected_#",
            "AvgCN0s#": "cn0_#",
            "Phi60s#": "sigma_phi_# | phi60_#",
        },
    ),
}


def listed_titles() -> Iterator[tuple[str, str]]:
    """Yield the key of each title in `_LAYOUTS`, with its variable."""
    for layout in _LAYOUTS.values():
        signals = {
            title_key(signal): str(number)
            for spellings in layout.signals
            for number, signal in enumerate(spellings, 1)
        }
        for name, titles in layout.titles.items():
            for title in titles.split("|"):
                if "#" not in title:
                    yield title_key(title), name.replace("#", "1")
                for before, after in _around_a_signal(title) if "#" in name else ():
                    for signal, number in signals.items():
                        yield before + signal + after, name.replace("#", number)


def _around_a_signal(title: str) -> Iterator[tuple[str, str]]:
    """Yield the keys of the words before and after each place where a title may name a signal."""
    if "#" in title:
        before, after = title.split("#")
        yield title_key(before), title_key(after)
        return
    words = list(map(title_key, title.split()))
    for count in range(len(words) + 1):
        before, after = "".join(words[:count]), "".join(words[count:])
        yield before, after
        yield f"{before}on", after


_OWN_NAMES = {title_key(name): name for name in VARIABLES if name not in ("UNIXTime", "STEC")}


@functools.cache
def _listed() -> dict[str, str]:
    return dict(listed_titles())


@functools.lru_cache(maxsize=1024)  # each of a day's 96 files asks for the same titles
def variable_titled(title: str, plain_s4: str = "S4uncors") -> str | None:
    """Return the name of the variable that a column's title means, or None if it is unknown.

    `plain_s4` starts the name for a title such as "S4", which says neither total nor corrected.
    """
    bracketed = re.fullmatch(r"(.*)[(\[](.*)[)\]]\s*", title)
    for words, unit in [(title, ""), *([bracketed.groups()] if bracketed else [])]:
        key = title_key(words)
        if name := _OWN_NAMES.get(key) or _listed().get(key):
            name = re.sub(r"^S4(?=\d)", plain_s4, name)
            if standard_unit(unit).lower() in ("", lookup(name).unit.lower()):
                return name
    return None
