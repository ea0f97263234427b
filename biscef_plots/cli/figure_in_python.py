"""`biscef_plots.figure`, which returns the figure of the command `biscef-plots figure`."""

import difflib
import importlib
import inspect
import os
from collections.abc import Iterable, Mapping

import typer
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from biscef_plots.base.kinds import KINDS, Kind
from biscef_plots.cli.entry import Entry
from biscef_plots.cli.figure import draw_and_write, options_of
from biscef_plots.cli.help import HelpPage
from biscef_plots.cli.options.declaring import flags_of
from biscef_plots.cli.recipe import words_for
from biscef_plots.data.series import Series
from biscef_plots.data.tec_maps import TecMaps
from biscef_plots.errors import DataError, Notice, OptionError, check_choice, listening, tell
from biscef_plots.figures.kinds.job import Held

_Path = str | os.PathLike[str]
# The options that also take what Python has already read or made.
_OBJECTS = {"context": Series, "tec_background": TecMaps, "cmap": Colormap}


def figure(kind: str, inputs: _Path | Iterable[_Path] | Held, /, **options: object) -> Figure:
    """Make the figure that the command `biscef-plots figure KIND` makes, and return it.

    You can change it as any matplotlib figure. Its `savefig` writes what the command would write.

    Args:
        kind: The kind of figure, such as "keogram". `biscef-plots figure --help` lists them.
        inputs: Files, patterns or folders. Or what a `read` function has returned.
        **options: The command's options, with underscores: `--only-receivers TRO2` is
            `only_receivers="TRO2"`. Give True for a flag, and a list for a repeated option. Give
            a dict for NAME=VALUE, as in `label={"S4s1": "$S_4$"}`.

    Returns:
        The Figure. It is not written to a file unless you give `output`.

    Raises:
        DataError: If an input cannot be read, or if there is nothing to draw.
        ValueError: If an option is unknown to this kind, or has a value that makes no sense.

    Examples:
        >>> figure = bp.figure("keogram", "demo/data", style="paper", width=85)
        >>> label = figure.axes[0].set_ylabel("Latitude (°N)")
        >>> figure.savefig("figure3.pdf")
    """
    check_choice("kind", kind, tuple(KINDS))
    values = _parsed(KINDS[kind], options)
    if isinstance(inputs, Held):
        given: list[str] | Held = inputs
    elif isinstance(inputs, str | os.PathLike):
        given = [os.fspath(inputs)]
    else:
        paths = list(inputs)
        if not all(isinstance(each, str | os.PathLike) for each in paths):
            raise TypeError(
                "the inputs must be paths, or one table; `read` makes one of many files"
            )
        given = [os.fspath(each) for each in paths]
    reasons = []

    def hear(notice: Notice) -> None:
        if notice.kind in ("emptied", "no_measurement"):
            reasons.append(str(notice))
        else:
            tell(notice)

    with listening(hear):
        made = draw_and_write(KINDS[kind], given, values, None)
    if made is None:
        raise DataError(
            "; ".join(reasons) or "nothing to draw: the selection leaves no measurement"
        )
    return made


def _parsed(kind: Kind, keywords: Mapping[str, object]) -> dict[str, object]:
    """Return the value of each of the command's options. The command's own parser checks them."""
    options = options_of(kind)
    by_keyword = {option.name: option for option in options}
    by_keyword |= {_keyword(flag): option for option in options for flag in flags_of(option)}
    words: list[str] = []
    objects = {}
    for keyword, value in keywords.items():
        if keyword not in by_keyword:
            raise OptionError(_about_unknown(kind, keyword, options))
        option = by_keyword[keyword]
        if isinstance(value, _OBJECTS.get(option.name, ())):
            objects[option.name] = value
        elif keyword == f"no_{option.name}":
            words += words_for(option, False if value else None)
        else:
            words += words_for(option, value)
    values: dict[str, object] = {}

    def take(**parsed: object) -> None:
        """Keep the options' values."""
        values.update(parsed)

    try:
        Entry(take, HelpPage(examples=[]), parameters=options).call("biscef-plots figure", words)
    except typer.TyperException as error:
        raise OptionError(error.format_message()) from None
    return values | objects


def _keyword(flag: str) -> str:
    return flag.lstrip("-").replace("-", "_")


def _about_unknown(kind: Kind, keyword: str, options: Iterable[inspect.Parameter]) -> str:
    plot = getattr(importlib.import_module(kind.plot_home), kind.plot_name)
    if keyword in inspect.signature(plot).parameters:
        return f"the command has no option {keyword}, but bp.{kind.plot_name} takes it"
    known = [_keyword(flag) for option in options for flag in flags_of(option)]
    similar = difflib.get_close_matches(keyword, known, n=1)
    advice = (
        f"did you mean {similar[0]}?" if similar else f"see biscef-plots figure {kind.name} --help"
    )
    return f"a {kind.name} figure has no option {keyword}; {advice}"
