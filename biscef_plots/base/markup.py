"""Whose words a label holds, and so whether matplotlib may read `$...$` in it as mathtext.

The user's own words may hold mathtext. Words from a file are always plain text. A label can join
both kinds, so `own_words` swaps the user's dollar signs for a character that no file can hold.
`markup` makes the final text for matplotlib, and `own_words` is its inverse.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from biscef_plots.errors import OptionError

# Lone surrogates of this range never come from decoding a file or a file's name.
_DOLLAR = "\ud800"
_SPACE = "\ud801"  # within mathtext, where a line must not break
_MATH = re.compile(r"(?<!\\)\$(.+?)(?<!\\)\$")


def own_words(text: str) -> str:
    """Return the user's text with its mathtext protected."""
    protected = _MATH.sub(lambda math: _DOLLAR + math[1].replace(" ", _SPACE) + _DOLLAR, text)
    return protected.replace(r"\$", "$")


def markup(text: str) -> str:
    """Return text for matplotlib, in which only the user's own mathtext is mathtext."""
    return printable(text).replace("$", r"\$").replace(_DOLLAR, "$").replace(_SPACE, " ")


def printable(text: str) -> str:
    """Return the text with spaces for control characters, which fonts lack and SVG forbids."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud802-\udfff]", " ", text)


def as_it_shows(text: str) -> str:
    """Return plain text that is about as wide as this text is once its mathtext is typeset."""
    if _DOLLAR not in text:
        return text
    with_letters = re.sub(r"\\(math|text)[a-z]*", "", text)
    return re.sub(f"[{_DOLLAR}{_SPACE}_^{{}}]", "", re.sub(r"\\[a-zA-Z]+", "o", with_letters))


def chosen_title(given: str | None, default: str) -> str:
    """Return the user's own title, or the default title if none is given."""
    return default if given is None else own_words(given)


@dataclass
class _Labels:
    texts: dict[str, str]  # by the variable's name, in small letters
    used: set[str] = field(default_factory=set)


_labels: ContextVar[_Labels | None] = ContextVar("labels", default=None)


@contextmanager
def relabelled(labels: Mapping[str, str]) -> Iterator[None]:
    """Within this block, give these variables the user's own labels."""
    token = _labels.set(_Labels({name.lower(): text for name, text in labels.items()}))
    try:
        yield
    finally:
        _labels.reset(token)


def own_label(variable: str, default: str) -> str:
    """Return the label that the user has given to a variable, or else the default label."""
    labels = _labels.get()
    if labels is None or variable.lower() not in labels.texts:
        return default
    labels.used.add(variable.lower())
    return own_words(labels.texts[variable.lower()])


def check_labels_are_used(names: Mapping[str, str]) -> None:
    """Raise an `OptionError` if the figure that was drawn had no place for one of these labels."""
    labels = _labels.get()
    for name in names:
        if labels and name.lower() not in labels.used:
            raise OptionError(f"--label names {name}, which is on no axis and no colour bar")
