"""RINEX files from the layout in its specification, with a TEC that the test chooses."""

import datetime as dt

import numpy as np
from format_writers import line

START = dt.datetime(2024, 3, 15, 12)  # in GPS time
LIGHT = 299_792_458
FREQUENCIES = {
    "C": (1561.098e6, 1268.52e6),
    "G": (1575.42e6, 1227.60e6),
    "R": (1602e6 + 3 * 562_500, 1246e6 + 3 * 437_500),
}

EARTH, ORBIT = 6_378_137, 42_164_170
TYPES = {3: ["C1C", "L1C", "S1C", "D1C", "C2W", "L2W"], 2: ["C1", "L1", "S1", "D1", "P2", "L2"]}


def wavy(seconds):
    return 40 + 1.5 * np.sin(seconds / 50)


def fields_of(code, seconds, tec, slip=(0, 0), flag=" "):
    """Code and phase on two carriers, for a satellite whose distance grows steadily."""
    distance = 2.2e7 + 100 * seconds
    values = []
    for frequency, cycles in zip(FREQUENCIES[code[0]], slip, strict=True):
        delay = 40.308e16 * tec / frequency**2
        values += [distance + delay, (distance - delay) * frequency / LIGHT + 1000 + cycles]
    c1, l1, c2, l2 = values
    return [
        f"{c1:14.3f}  ",
        f"{l1:14.3f}{flag}7",
        f"{45:14.3f}  ",
        " " * 16,
        f"{c2:14.3f}  ",
        f"{l2:14.3f} 7",
    ]


def header(version, marker="SITE", longitude=10):
    x, y = EARTH * np.cos(np.radians(longitude)), EARTH * np.sin(np.radians(longitude))
    number = {2: "2.11", 3: "3.05"}[version]
    text = line(f"{number:>9}           OBSERVATION DATA    M", "RINEX VERSION / TYPE")
    text += line(marker, "MARKER NAME") + line(f"{'1':<20}A RECEIVER", "REC # / TYPE / VERS")
    if longitude:
        text += line(f"{x:14.4f}{y:14.4f}{0:14.4f}", "APPROX POSITION XYZ")
    if version == 2:
        text += line("     6" + "".join(f"{t:>6}" for t in TYPES[2]), "# / TYPES OF OBSERV")
    else:
        for letter in "GR":
            text += line(f"{letter}    6 {' '.join(TYPES[3])}", "SYS / # / OBS TYPES")
        text += line("  1 R01  3", "GLONASS SLOT / FRQ #")
    return text + line("", "END OF HEADER")


def epoch(version, seconds, rows):
    """`rows` has each satellite's fields."""
    time = START + dt.timedelta(seconds=seconds)
    if version == 3:
        lines = [f"> {time:%Y %m %d %H %M}{time.second:11.7f}  0{len(rows):3d}"]
        lines += [code + "".join(fields) for code, fields in rows.items()]
    else:
        parts = (time.year % 100, time.month, time.day, time.hour, time.minute)
        stamp = "".join(f"{part:3d}" for part in parts)
        lines = [f"{stamp}{time.second:11.7f}  0{len(rows):3d}{''.join(rows)}"]
        for fields in rows.values():
            lines += ["".join(fields[:5]), "".join(fields[5:])]
    return "".join(each.rstrip() + "\n" for each in lines)


def rinex_text(version=3, seconds=range(0, 1800, 30), tec=wavy, codes=("G01",), slips=None, **site):
    """`slips` gives, by its second, a slip's cycles on both carriers and its flag."""
    text, slipped = header(version, **site), np.zeros(2)
    for second in seconds:
        *cycles, flag = (slips or {}).get(second, (0, 0, " "))
        slipped += cycles
        rows = {code: fields_of(code, second, tec(second), slipped, flag) for code in codes}
        text += epoch(version, second, rows)
    return text


def navigation_text(longitudes=(40,), time=START):
    """G01, G02 and so on stand still over the equator, at these longitudes."""
    text = line("     3.05           N: GNSS NAV DATA    M", "RINEX VERSION / TYPE")
    text += line("", "END OF HEADER")
    toe = (time - dt.datetime(1980, 1, 6)).total_seconds() % 604_800
    for number, longitude in enumerate(longitudes, 1):
        node = np.radians(longitude) + 7.2921151467e-5 * toe
        rows = [[0] * 4, [0, 0, 0, ORBIT**0.5], [toe, 0, node, 0], *[[0] * 4] * 4]
        text += f"G{number:02d} {time:%Y %m %d %H %M %S}" + f"{0:19.12E}" * 3 + "\n"
        text += "".join("    " + "".join(f"{v:19.12E}" for v in row) + "\n" for row in rows)
    return text
