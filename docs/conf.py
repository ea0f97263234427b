"""The settings of Sphinx, and the two parts of the reference that are made from the code.

Nothing here uses the network. Build the site with `python3 scripts/dev.py docs`.
"""

import contextlib
import inspect
import io
from collections.abc import Iterator

from sphinx.application import Sphinx

import biscef_plots
from biscef_plots.base.kinds import KINDS
from biscef_plots.cli.apps import COMMANDS, run_main

project = "biscef-plots"
release = biscef_plots.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3  # so that a link to a heading works as it does in the repository
default_role = "code"  # docstrings put names between single backticks, as Markdown does
highlight_language = "text"
smartquotes = False  # they would spoil the options and strings that readers copy
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the types of arrays, written out, would bury the docstrings
napoleon_attr_annotations = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_show_search_summary = False  # a browser cannot fetch the summaries from a folder


def help_sections() -> Iterator[str]:
    """Yield Markdown with the `--help` of every command, and of every kind of figure."""
    for command in [*COMMANDS, *(f"figure {kind}" for kind in KINDS)]:
        with contextlib.redirect_stdout(io.StringIO()) as text:
            run_main([*command.split(), "--help"])
        yield f"## `{command}`\n\n```text\n{text.getvalue()}```"


def docstring_sections() -> Iterator[str]:
    """Yield Markdown that makes Sphinx show the docstring of every public name."""
    for module in (biscef_plots, biscef_plots.statistics):
        yield f"## `{module.__name__}`"
        for name in sorted(module.__all__):
            value = getattr(module, name)
            if inspect.isclass(value):
                directive = (
                    f".. autoclass:: {module.__name__}.{name}()\n"
                    "   :members:\n"
                    "   :inherited-members: BaseException, tuple"
                )
            elif inspect.isfunction(value):
                directive = f".. autofunction:: {module.__name__}.{name}"
            else:
                continue
            yield f"```{{eval-rst}}\n{directive}\n```"


def add_generated_sections(_app: Sphinx, page: str, source: list[str]) -> None:
    """Append the generated sections to the source of the two pages that have them."""
    if page == "reference/commands":
        source[0] += "\n\n".join(["", *help_sections()])
    elif page == "reference/api":
        source[0] += "\n\n".join(["", *docstring_sections()])


def protect_colons(
    _app: Sphinx, _kind: str, _name: str, _value: object, _options: object, lines: list[str]
) -> None:
    """Put an empty type before the description of a returned value.

    Napoleon would otherwise take all words before the description's first colon for a type.
    """
    for number in range(1, len(lines)):
        if lines[number - 1] == "Returns:":
            lines[number] = f"    : {lines[number].lstrip()}"


def setup(app: Sphinx) -> None:
    """Have Sphinx call our two functions, the second one before Napoleon reads a docstring."""
    app.connect("source-read", add_generated_sections)
    app.connect("autodoc-process-docstring", protect_colons, priority=100)
