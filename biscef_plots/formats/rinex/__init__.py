"""Readers of RINEX 2.11, 3 and 4 observation files, and of navigation files.

The navigation files hold the orbits, which give each record's azimuth and elevation.

An observation file passes through these modules:

- `lines` decompresses the file, and splits it into lines.
- `header`, `epochs` and `fields` parse the lines.
- `body` collects one file's values, at the epochs that `thinning` chooses.
- `stream` joins a station's files for each day.
- `observation` builds the records, with the help of `signals` and `angles`.
"""
