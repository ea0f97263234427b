"""Parsing of a text file of records, in which a damaged line is left out and the rest is kept."""

from collections.abc import Callable
from dataclasses import replace

from biscef_plots.data.records import Records
from biscef_plots.errors import collecting, tell
from biscef_plots.formats.common.flaws import LINES, Flaws
from biscef_plots.formats.common.text import DamagedRowsError, Text, numbered_lines


def read_sound_lines(source: str, data: bytes, parse: Callable[[Text], Records]) -> Records:
    """Parse the file, and parse it again without the lines that `parse` finds damaged.

    Each check in `parse` must report all its damaged lines at once, so that a few attempts are
    enough.

    Returns:
        The records. Their `repairs` give the numbers of the lines that were left out.

    Raises:
        DataError: If more than half of the rows are damaged.
    """
    text = numbered_lines(source, data)
    flaws = Flaws.of_file(source)
    while True:
        try:
            with collecting() as notices:  # only the last attempt's warnings apply
                text.check_lengths()
                records = parse(text)
            break
        except DamagedRowsError as error:
            for number, cause in sorted(error.causes.items()):
                flaws.add(LINES, number, cause)
            if flaws.counts[LINES] > error.rows - len(error.causes):
                raise flaws.refusal() from None
            text = text.only([n for n, line in enumerate(text.numbers) if line not in error.causes])
    for notice in notices:
        tell(notice)
    return replace(records, repairs=(*flaws.findings(), *records.repairs))
