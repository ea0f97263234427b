"""Telling from its content whether biscef-plots wrote a file."""

import mmap
import re
from pathlib import Path

PICTURE_MARK = b"Made with biscef-plots"  # in the comment of a GIF, WebP or MP4 file
# The header of each CSV file that `--csv` writes. A user's added column makes the file the user's.
_HEADERS_OF_CSV_OPTION = re.compile(
    rb"(variable,start,end,minutes,[a-z_,]+,(east|regions|level|local_peak_time)"  # events
    rb"|receiver,night,level,onset,[a-z_,]+,end_is_seen"  # nights
    # The numbers behind a figure
    rb"|variable,[^\r\n]*(_to|level),[^\r\n]*?"
    rb"\b(measurements|outliers|value|percent|standard_error|probability|signal_name|q3)"
    rb"|variable,[^\r\n]*(_to|level|time,receiver,satellite|time,latitude|time,beam),[^\r\n]*unit"
    rb")\r\n"
)
_HEADERS_OF_A_SITE = re.compile(
    rb"date,receiver,records,completeness_percent,|month,receiver,first_day,"
)
_FOOTER_OF_A_PAGE = b"<footer>Made with biscef-plots. Times are UTC.</footer>"
# What our other files contain.
_MARKS = re.compile(
    rb"iTXtSoftware\0+biscef-plots "  # PNG
    rb"|%%Creator: biscef-plots "  # EPS
    rb"|\0biscef-plots \d[\w.+]*\0"  # TIFF, and a PNG that matplotlib has encoded
    rb"|/Creator \(biscef-plots "  # PDF
    rb"|<dc:creator>\s*<cc:Agent>\s*<dc:title>biscef-plots "  # SVG
    rb"|<main>\s*<h1>[^<]*</h1>\s*<\w+ [^>]*\bplayer\b"  # the player of an animation
)
_ANIMATIONS = (".gif", ".webp", ".mp4")
_HEADER_BYTES = 1000


def _head_of(path: Path) -> bytes:
    try:
        if not path.is_file():  # opening a pipe would wait for ever
            return b""
        with path.open("rb") as file:
            return file.read(_HEADER_BYTES)
    except OSError:
        return b""


def is_our_table(path: Path) -> bool:
    """Return whether the file is a CSV file that biscef-plots wrote."""
    head = _head_of(path)
    return bool(_HEADERS_OF_CSV_OPTION.match(head) or _HEADERS_OF_A_SITE.match(head))


def is_our_page(path: Path) -> bool:
    """Return whether the file is a web page that biscef-plots wrote."""
    return path.is_file() and _FOOTER_OF_A_PAGE in path.read_bytes()


def is_our_output(path: Path) -> bool:
    """Return whether `--csv`, `-o` or `--animate` wrote this file, which must not be empty.

    Raises:
        OSError: If the file cannot be read.
    """
    if _HEADERS_OF_CSV_OPTION.match(_head_of(path)):
        return True
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if path.suffix.lower() in _ANIMATIONS:
            return content.find(PICTURE_MARK) >= 0
        return bool(_MARKS.search(content))
