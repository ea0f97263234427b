"""Translation of SCINTEX observation codes, such as W1C, to BiScEF variables.

A code is a type (W), a band (1) and a tracking mode (C). The band and the mode form a channel.
"""

from dataclasses import dataclass

# Per system and band: the BiScEF signal, the band's name, and the recommended tracking modes.
_L1, _L2, _L5 = (1, "L1", "C"), (2, "L2", "LSXC"), (3, "L5", "QXI")
_BANDS = {
    "G": {"1": _L1, "2": _L2, "5": _L5},
    "J": {"1": _L1, "2": _L2, "5": _L5},
    "R": {"1": (1, "G1", "C"), "2": (2, "G2", "C")},
    "E": {"1": (1, "E1", "CXB"), "5": (2, "E5a", "QXI"), "7": (3, "E5b", "QXI")},
    "S": {"1": _L1, "5": (2, "L5", "IXQ")},
    "C": {"1": (1, "B1", "I"), "2": (1, "B1", "I"), "7": (2, "B2", "I")},
    "I": {"5": (1, "L5", "A"), "9": (2, "S", "A")},
}
# Per type: the BiScEF name, with # for the signal's number, and the factor by which a SCINTEX 0.x
# file has multiplied the value. The draft of 2013 has no factors.
_PER_SIGNAL = {
    "W": ("S4s#", 1),
    "V": ("S4cors#", 1),
    "Y": ("Phi60s#", 1),
    "S": ("AvgCN0s#", 1),
    "T": ("lockts#", 1),
    "M": ("AvgCCDs#", 10),
    "N": ("SigmaCCDs#", 10),
}
_DRAFT_TYPES = {"SS4": "W", "S4C": "V", "SPH": "Y", "CN0": "S", "LKT": "T", "CCD": "M", "SCD": "N"}
_WITHOUT_BAND = {
    "TEC": ("TECtow", 1e3),
    "DEC": ("dTEC", 1e3),
    "ELE": ("Elevation", 1e6),
    "AZI": ("Azimuth", 1e6),
    "TECI": ("TECtow", 1),
    "DTEC": ("dTEC", 1),
    "ELEV": ("Elevation", 1),
    "AZIM": ("Azimuth", 1),
}


@dataclass(frozen=True)
class Column:
    """The meaning of one observation code.

    `name` is the variable, and stored values must be divided by `scale`. `signal` is the BiScEF
    number and the name of the signal, or None if the code has no BiScEF signal.
    """

    name: str
    scale: float = 1
    signal: tuple[int, str] | None = None


def columns_for(letter: str, codes: list[str], *, raw_tec: bool) -> list[Column]:
    """Return a `Column` for each observation code of the system `letter`.

    A code without a BiScEF variable keeps the code as its name. `raw_tec` says that the file's TEC
    is not calibrated.
    """
    # Translate the four-character codes of the 2013 draft.
    plain = [
        _DRAFT_TYPES[c[:3]] + c[3:] if len(c) == 4 and c[:3] in _DRAFT_TYPES else c for c in codes
    ]
    signals = _signal_of_channel(letter, [code[1:] for code in plain if code[0] in _PER_SIGNAL])
    # The observation type R is ROTI.
    first_roti = next((code for code in plain if code[0] == "R"), None)
    columns = []
    for original, code in zip(codes, plain, strict=True):
        name, scale = _WITHOUT_BAND.get(code) or _PER_SIGNAL.get(code[0]) or (code, 1)
        scale = scale if original == code else 1
        if code[0] == "W" and f"V{code[1:]}" in plain:  # an S4 beside its correction is total S4
            name = "S4uncors#"
        if "#" in name and (signal := signals.get(code[1:])):
            columns.append(Column(name.replace("#", str(signal[0])), scale, signal))
        elif "#" in name:
            columns.append(Column(original, scale))
        elif name == "TECtow" and raw_tec:
            columns.append(Column("TECtow_uncal", scale))
        else:
            columns.append(Column("ROTI" if code == first_roti else name, scale))
    return columns


def signal_names(letter: str, columns: list[Column]) -> list[tuple[int, str, str]]:
    """Return each signal's number, system letter and name, for `Receiver.signal_names`."""
    return [(each.signal[0], letter, each.signal[1]) for each in columns if each.signal]


def _signal_of_channel(letter: str, channels: list[str]) -> dict[str, tuple[int, str]]:
    """Choose one channel, such as "2L", for each BiScEF signal.

    A channel with a recommended tracking mode is preferred. Among equals, the first channel listed
    wins. The result maps each chosen channel to its signal's number and name.
    """
    bands = _BANDS.get(letter, {})
    known = [channel for channel in channels if channel[:1] in bands]
    chosen: dict[int, str] = {}
    for channel in sorted(known, key=lambda each: each[1:] not in bands[each[0]][2]):
        chosen.setdefault(bands[channel[0]][0], channel)
    return {channel: bands[channel[0]][:2] for channel in chosen.values()}
