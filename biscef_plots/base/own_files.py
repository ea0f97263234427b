"""Telling from its content whether biscef-plots wrote a file."""

import mmap
import re
from pathlib import Path

PICTURE_MARK = b"Made with biscef-plots"  # in the comment of a GIF, WebP or MP4 file
# How the header of each of our CSV files starts.
_TABLE_HEADERS = re.compile(
    rb"variable,start,end,minutes,"  # events
    rb"|receiver,night,level,onset,"  # nights
    rb"|date,receiver,records,completeness_percent,"  # a site's summary
    rb"|month,receiver,first_day,"  # a site's months
    rb"|variable,[^\r\n]*(_from,|,level,measurements,above,)"  # the numbers behind a figure
)
# What our other files contain.
_MARKS = re.compile(
    rb"iTXtSoftware\0+biscef-plots "  # PNG
    rb"|/Creator \(biscef-plots "  # PDF
    rb"|<dc:creator>\s*<cc:Agent>\s*<dc:title>biscef-plots "  # SVG
    rb"|<footer>Made with biscef-plots\. Times are UTC\.</footer>"  # HTML
)
_ANIMATIONS = (".gif", ".webp", ".mp4")
_HEADER_BYTES = 400


def is_our_table(path: Path) -> bool:
    """Return whether the file is a CSV file that biscef-plots wrote."""
    try:
        if not path.is_file():  # opening a pipe would wait for ever
            return False
        with path.open("rb") as file:
            return bool(_TABLE_HEADERS.match(file.read(_HEADER_BYTES)))
    except OSError:
        return False


def is_our_output(path: Path) -> bool:
    """Return whether the file is a table, picture, animation or page that biscef-plots wrote.

    Raises:
        OSError: If the file cannot be read.
    """
    if is_our_table(path):
        return True
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if path.suffix.lower() in _ANIMATIONS:
            return content.find(PICTURE_MARK) >= 0
        return bool(_MARKS.search(content))
