"""The command `biscef-plots convert`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from biscef_plots.cli.options.declaring import option, output
from biscef_plots.cli.options.records import Files, Period, ReadingOptions
from biscef_plots.cli.options.running import OUTPUT_PATH, Work
from biscef_plots.cli.running import reporting
from biscef_plots.errors import OptionError

_attribute = partial(option, "Attributes")
_Country = Annotated[
    str | None, _attribute("The country's three letters, such as NOR.", "--country", metavar="CODE")
]
_Agency = Annotated[str | None, _attribute("Who collected the data.", "--agency", metavar="NAME")]
_Contact = Annotated[str | None, _attribute("An email address.", "--contact", metavar="ADDRESS")]
_Derived = Annotated[
    list[str] | None,
    output(
        "Also store a derived variable, such as VTEC. Repeatable.", "--variable", metavar="NAME"
    ),
]
_Others = Annotated[
    list[str] | None,
    _attribute(
        "Any other attribute, such as License=CC0. Repeatable.", "--attribute", metavar="NAME=VALUE"
    ),
]


def convert(
    files: Files,
    *,
    folder: Annotated[Path, OUTPUT_PATH],
    overwrite: Annotated[bool, output("Replace files that exist.", "--overwrite")] = False,
    derived: _Derived = None,
    country: _Country = None,
    agency: _Agency = None,
    contact: _Contact = None,
    others: _Others = None,
    period: Period,
    reading_options: ReadingOptions,
    work: Work,
) -> None:
    """Write any records as BiScEF 1.1, with a file for each receiver and day.

    Attributes that the input lacks come from the options, or from columns of --receivers.
    """
    from biscef_plots.formats.biscef_files import checked_details

    pass
    from biscef_plots.archive import convert as product
    from biscef_plots.archive.archive import Archive
    from biscef_plots.data.selection import parse_selection

    with reporting() as report, work.workers(report) as workers:
        given = checked_details(country, agency, contact, dict(map(_name_and_value, others or [])))
        selection = parse_selection(**vars(period))
        archive = Archive.of(files, selection, reading_options.checked(), workers)
        product.convert(archive, folder, given, report, overwrite=overwrite, derived=derived or ())


def _name_and_value(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise OptionError(f"--attribute takes NAME=VALUE, not {text!r}")
    return name.strip(), value
