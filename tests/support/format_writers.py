"""Files in the other formats, written from their specifications. Nothing here uses a reader."""

import datetime as dt
import gzip

import h5py
import numpy as np

GPS_AHEAD = 18  # seconds, since 2017
GPS_EPOCH = dt.datetime(1980, 1, 6)


def line(content, label):
    return f"{content:<60}{label}\n"


def code_of(svid):
    letter, offset = ("G", 0) if svid <= 37 else ("R", 37) if svid <= 61 else ("E", 70)
    return f"{letter}{svid - offset:02d}"


def epochs_of(records):
    """Each epoch in GPS time, with its rows as dicts."""
    order = np.lexsort((records.svid, records.time))
    columns = {name: values[order].tolist() for name, values in records.columns.items()}
    columns["SVID"] = records.svid[order].tolist()
    epochs = {}
    for time, *values in zip(records.time[order].tolist(), *columns.values(), strict=True):
        row = dict(zip(columns, values, strict=True))
        epochs.setdefault(time + dt.timedelta(seconds=GPS_AHEAD), []).append(row)
    return epochs.items()


def ismr_text(records):
    lines = []
    for time, rows in epochs_of(records):
        week, second = divmod(int((time - GPS_EPOCH).total_seconds()), 7 * 86400)
        for row in rows:
            fields = ["nan"] * 62
            fields[:4] = [f"{week}", f"{second:6d}", f"{row['SVID']:3d}", "       628"]
            places = {5: "Azimuth", 6: "Elevation", 7: "AvgCN0s1", 8: "S4uncors1", 9: "S4cors1"}
            places |= {14: "Phi60s1", 23: "TECtow", 25: "lockts1", 31: "ps1", 32: "AvgCN0s2"}
            places |= {33: "S4uncors2", 34: "S4cors2", 39: "Phi60s2", 42: "lockts2", 45: "ps2"}
            places |= {18: "dTEC6045", 20: "dTEC4530", 22: "dTEC3015", 24: "dTEC15tow"}
            places |= {27: "lockTEC"}
            for column, name in places.items():
                fields[column - 1] = f"{row.get(name, np.nan):6.3f}"
            fields[59:61] = [f"{row['Ts1']:8.6f}", f"{row['Ts2']:8.6f}"]
            lines.append(",".join(fields) + "\n")
    return "".join(lines)


def scintex_header(types, position="", system="GPS", extra=""):
    text = line("     0.20           SCINTILLATION DATA  M", "SCINT VERSION / TYPE")
    text += line("SIM1", "MARKER NAME") + line(f"{'nobody':<20}The agency", "OBSERVER / AGENCY")
    text += position or line(f"{19:14.8f}{69:14.8f}{100:14.4f}", "POSITION LON LAT ALT")
    for letter, codes in types.items():
        codes = codes.split()
        for start in range(0, len(codes), 13):
            lead = f"{letter}  {len(codes):3d}" if start == 0 else " " * 6
            listed = "".join(f" {code:<3}" for code in codes[start : start + 13])
            text += line(lead + listed, "SYS / # / OBS TYPES")
    first = f"  2024     3    15     0     0    0.0000000     {system}"
    return text + extra + line(first, "TIME OF FIRST OBS") + line("", "END OF HEADER")


def scintex_epoch(time, rows, flag=0):
    text = f"> {time:%Y %m %d %H %M}{time.second:11.7f}  {flag}{len(rows):3d}\n"
    for code, values in rows:
        fields = "".join(" " * 14 if value is None else f"{value:14.3f}" for value in values)
        text += f"{code}{fields}".rstrip() + "\n"
    return text


def scintex_text(records):
    second = {"G": "2L", "R": "2C", "E": "5Q"}
    types = {
        letter: " ".join(kind + channel for channel in ("1C", band) for kind in "WVYST")
        + " TEC DEC AZI ELE"
        for letter, band in second.items()
    }

    def values(row):
        names = ("S4uncors", "S4cors", "Phi60s", "AvgCN0s", "lockts")
        signals = [row[f"{name}{n}"] for n in (1, 2) for name in names]
        angles = [round(row[name], 2) * 1e6 for name in ("Azimuth", "Elevation")]
        return [*signals, row["TECtow"] * 1e3, None, *angles]

    return scintex_header(types) + "".join(
        scintex_epoch(time, [(code_of(row["SVID"]), values(row)) for row in rows])
        for time, rows in epochs_of(records)
    )


def gtex_header(types="R1 1F 1O ZN AZ", exponent=0):
    listed = "".join(f"{name:>6}" for name in types.split())
    return (
        line("      1.0           GTEX DATA           GNSS", "GTEX VERSION / TYPE")
        + line(f"{exponent:6d}", "EXPONENT OF TECU")
        + line("SIM1", "MARKER NAME")
        + line(f"{69:14.4f}{19:14.4f}{0.1:14.4f}", "POSITION LAT LON ALT")
        + line(f"{len(types.split()):6d}{listed}", "# / TYPES OF DATA")
        + line("  2024     3    15     0     0    0.0000000     GPS", "TIME OF FIRST OBS")
        + line("", "END OF HEADER")
    )


def gtex_epoch(time, rows):
    """RINEX 2's epoch line, with twelve satellites to a line."""
    codes = [f"{code[0]}{int(code[1:]):2d}" for code, _ in rows]
    groups = ["".join(codes[start : start + 12]) for start in range(0, len(codes), 12)]
    date = "".join(
        f"{n:3d}" for n in (time.year % 100, time.month, time.day, time.hour, time.minute)
    )
    head = f"{date}{time.second:11.7f}  0{len(rows):3d}" + ("\n" + " " * 32).join(groups)
    return head + "\n" + "".join(f"{fields}\n" for _, fields in rows)


def gtex_text(records):
    def fields(row):
        angles = f"{90 - row['Elevation']:8.2f}{row['Azimuth']:8.2f}"
        return f"{row['TECtow_uncal']:10.4f}{row['TECtow']:10.4f}  0  L1L2C1P2{angles}"

    return gtex_header("R1 A1 1F 1O ZN AZ") + "".join(
        gtex_epoch(time, [(code_of(row["SVID"]), fields(row)) for row in rows])
        for time, rows in epochs_of(records)
    )


def ionex_text(value, day=15, hours=(0, 12, 24), lat=(60, -60, -30), lon=(-180, 180, 20), **more):
    """`value(hour, lat, lon)` gives what is stored in each field: by default, 0.1 TECU."""
    heights = more.get("heights", (450, 450, 0))
    text = line("     1.0            IONOSPHERE MAPS     GPS", "IONEX VERSION / TYPE")
    text += line(f"{'writer':<20}Simulated", "PGM / RUN BY / DATE")
    text += line(f"{len(hours):6d}", "# OF MAPS IN FILE")
    for axis, label in ((heights, "HGT1 / HGT2 / DHGT"), (lat, "LAT1 / LAT2 / DLAT")):
        text += line("  " + "".join(f"{n:6.1f}" for n in axis), label)
    grid = "".join(f"{n:6.1f}" for n in lon)
    text += line(f"  {grid}", "LON1 / LON2 / DLON") + line("", "END OF HEADER")

    def steps(first, last, step):
        return np.linspace(first, last, round((last - first) / (step or 1)) + 1)

    for kind, function in (("TEC", value), ("RMS", more.get("rms"))):
        for number, hour in enumerate(hours if function else (), 1):
            text += line(f"{number:6d}", f"START OF {kind} MAP")
            text += line(f"  2024     3{day:6d}{hour:6d}     0     0", "EPOCH OF CURRENT MAP")
            for height in steps(*heights):
                for north in steps(*lat):
                    text += line(f"  {north:6.1f}{grid}{height:6.1f}", "LAT/LON1/LON2/DLON/H")
                    row = [f"{function(hour, north, east):5.0f}" for east in steps(*lon)]
                    text += "".join("".join(row[n : n + 16]) + "\n" for n in range(0, len(row), 16))
            text += line(f"{number:6d}", f"END OF {kind} MAP")
    return text + line("", "END OF FILE")


def daylight_tec(hour, north, east):
    return (
        80
        + 500 * np.exp(-((north / 35) ** 2)) * (1 + np.cos(np.radians(east + 15 * hour - 210))) / 2
    )


def write_bfiq(path, amplitudes, beams, start=1_710_536_400, frequencies=(10500,)):
    """Site structure. `amplitudes` is indexed by record, antenna array, sequence and sample."""
    with h5py.File(path, "w") as file:
        for n, (samples, beam) in enumerate(zip(amplitudes, beams, strict=True)):
            group = file.create_group(str((start + 3 * n) * 1000))
            group.attrs.update(first_range=180.0, first_range_rtt=1200.83, range_sep=45.0)
            group.attrs.update(freq=frequencies[n % len(frequencies)])
            group.attrs.update(
                rx_sample_rate=10_000 / 3, num_ranges=samples.shape[-1] - 6, int_time=3.0
            )
            group.attrs.update(station=np.bytes_("sim"), borealis_git_hash=np.bytes_("v0.5"))
            group["data"] = (samples * (0.6 + 0.8j)).astype(np.complex64).ravel()
            group["data_dimensions"] = np.array(
                [*samples.shape[:2], 1, samples.shape[2]], np.uint32
            )
            group["sqn_timestamps"] = start + 3 * n + np.arange(samples.shape[1]) / 10
            group["beam_nums"] = np.array([beam], np.uint32)
            group["blanked_samples"] = np.array([0, 9], np.uint32)
            group["antenna_arrays_order"] = np.frombuffer("mainintf".encode("utf-32-le"), np.uint8)
            group["antenna_arrays_order"].attrs["itemsize"] = 4
    return path


AS_SAVED = {
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n  \n")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def omni_text(hours, day=75):
    """Bz is minus the hour, Kp rises by a third every three hours, and hour 5 has no Bz."""
    lines = []
    for hour in hours:
        words = ["2024", f"{day + hour // 24:3d}", f"{hour % 24:2d}", *["  1.0"] * 52]
        words[16] = "999.9" if hour == 5 else f"{-hour:5.1f}"
        words[38] = f"{round(10 * (hour // 3) / 3):3d}"
        words[41] = f"{10 * hour:4d}"
        lines.append(" ".join(words) + "\n")
    return "".join(lines)


def iaga_text(titles, rows, code="DST"):
    header = {"Format": "IAGA-2002", "Source of Data": "An observatory", "IAGA CODE": code}
    text = "".join(f" {key:<23}{value:<45}|\n" for key, value in header.items())
    text += f"DATE       TIME         DOY     {titles:<37}|\n"
    for time, *values in rows:
        text += f"2024-03-15 {time}:00.000 075   " + "".join(f"{v:10.2f}" for v in values) + "\n"
    return text
