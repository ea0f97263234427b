"""Helpers for declaring typer's options, alone or in groups.

A group is a dataclass whose fields are options. A command takes the group as one parameter.
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import get_args

import typer
from typer.models import OptionInfo

Parameter = inspect.Parameter


def option(
    panel: str,
    text: str,
    *names: str,
    metavar: str | None = None,
    least: int | None = None,
    most: int | None = None,
) -> OptionInfo:
    """Return a typer option with this help text, listed under the heading `panel` in the help."""
    info: OptionInfo = typer.Option(
        *names, help=text, rich_help_panel=panel, metavar=metavar, min=least, max=most
    )
    return info


what = partial(option, "What to plot")
output = partial(option, "Output")


def keyword(name: str, annotation: object, default: object = Parameter.empty) -> Parameter:
    """Return a command's parameter: an option, or a dataclass whose fields are options."""
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def options_in(parameter: Parameter) -> list[Parameter]:
    """Return the fields of a group as parameters, or `[parameter]` if it is not a group."""
    if not _is_group(parameter):
        return [parameter.replace(kind=Parameter.KEYWORD_ONLY)]
    members = inspect.signature(parameter.annotation).parameters.values()
    return [member.replace(kind=Parameter.KEYWORD_ONLY) for member in members]


def _is_group(parameter: Parameter) -> bool:
    return dataclasses.is_dataclass(parameter.annotation)


def flags_of(parameter: Parameter) -> list[str]:
    """Return an option's names that start with "--"."""
    _, info = get_args(parameter.annotation)
    spellings: list[str] = [info.default, *info.param_decls]  # typer keeps the first as `default`
    return [name for each in spellings for name in each.split("/") if name.startswith("--")]


def flag_of(parameter: Parameter) -> str:
    """Return the first of an option's names that starts with "--"."""
    return flags_of(parameter)[0]


def grouped(declared: Iterable[Parameter], values: Mapping[str, object]) -> dict[str, object]:
    """Return each parameter's value. The options of a group are put together again."""
    result = {}
    for parameter in declared:
        if _is_group(parameter):
            members = {member.name: values[member.name] for member in options_in(parameter)}
            result[parameter.name] = parameter.annotation(**members)
        else:
            result[parameter.name] = values[parameter.name]
    return result


def flattened(
    command: Callable[..., None], parameters: Iterable[Parameter] | None = None
) -> Callable[..., None]:
    """Return the command in the form that typer needs, with a parameter for each option.

    When the returned function is called, the options of each group are put together again for
    `command`.
    """
    declared = list(parameters or inspect.signature(command).parameters.values())
    options = [each for parameter in declared for each in options_in(parameter)]

    @functools.wraps(command)
    def call(**values: object) -> None:
        command(**grouped(declared, values))

    call.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
    call.__annotations__ = {each.name: each.annotation for each in options}
    return call
