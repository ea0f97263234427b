"""What programs can rely on, as one line of text for each fact.

Run this file to add the facts of a new release to tests/released/surface.txt.
"""

import contextlib
import dataclasses
import inspect
import io
import re
import typing
from unittest import mock

from helpers import RELEASED

import biscef_plots as bp
from biscef_plots.cli.apps import run_main, run_original

PINNED = RELEASED / "surface.txt"
ORIGINALS = ["MakeDataPlots", "MakeMapPlots", "MakeInterpolatedMapPlots"]
# Users get these from attributes of the public classes.
REACHABLE = {"Selection": lambda: bp.Observations.__dataclass_fields__["selection"].default_factory}


def choices_in(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for part in typing.get_args(annotation) for choice in choices_in(part)]


def function_facts(name, function):
    yield f"{name} can be called"
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        how = "by keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"at place {place}"
        if parameter.default is parameter.empty:
            yield f"{name} requires {parameter.name} {how}"
        elif not parameter.name.startswith("_"):
            yield f"{name} takes {parameter.name}={parameter.default!r} {how}"
        for choice in choices_in(parameter.annotation):
            yield f"{name} accepts {parameter.name}={choice!r}"


def class_facts(name, cls):
    yield f"{name} lives in {cls.__module__}"
    for base in cls.__mro__[1:-1]:
        yield f"{name} is a {base.__name__}"
    if dataclasses.is_dataclass(cls):
        yield from function_facts(name, cls)
        for field in dataclasses.fields(cls):
            if not field.name.startswith("_"):
                yield f"{name} has {field.name}"
    own_classes = [each for each in cls.__mro__ if each.__module__.startswith("biscef_plots")]
    members = {name: value for each in own_classes for name, value in vars(each).items()}
    for member, value in members.items():
        if isinstance(value, property) or member in ("__len__", "__contains__", "__getitem__"):
            yield f"{name} has {member}"
        elif member == "__init__" and not dataclasses.is_dataclass(cls):
            yield from function_facts(name, cls)
        elif not member.startswith("_") and inspect.isroutine(getattr(cls, member)):
            yield from function_facts(f"{name}.{member}", getattr(cls, member))


def library_facts():
    named = {name: get() for name, get in REACHABLE.items()}
    named |= {name: getattr(bp, name) for name in bp.__all__}
    named |= {f"statistics.{n}": getattr(bp.statistics, n) for n in bp.statistics.__all__}
    for name, value in named.items():
        if inspect.isclass(value):
            yield from class_facts(name, value)
        elif callable(value):
            yield from function_facts(name, value)
        else:
            yield f"{name} exists"


def help_of(command):
    program, *words = command.split()
    shown = mock.patch("biscef_plots.cli.help.is_hidden", return_value=False)
    with shown, contextlib.redirect_stdout(io.StringIO()) as output:
        if program in ORIGINALS:
            status = run_original(program, ["--help"])
        else:
            status = run_main([*words, "--help"])
    assert status == 0, command
    return output.getvalue()


def option_facts(command):
    """Each option's spellings, number of values and default, as its help gives them."""
    text = help_of(command).partition("\nExample")[0]
    for entry in re.split(r"\n  (?=-)", text)[1:]:
        heading = re.split(r"  |\n", entry)[0].replace(",", "").split()
        spellings = [word for word in heading if word.startswith("-")]
        values = len(heading) - len(spellings)
        explanation = " ".join(entry.partition("\n\n")[0].split())
        default = re.search(r"\[default: (.*?)\]", explanation)
        for spelling in spellings:
            yield f"{command} {spelling} takes {values} value(s)"
            if default:
                yield f"{command} {spelling} is {default[1]} by default"
            if "[required]" in explanation:
                yield f"{command} requires {spelling}"


def subcommands_of(command):
    listing = re.search(r"^(?:Commands|Kinds):\n(.*?)\n\n", help_of(command), re.M | re.S)
    return re.findall(r"^  (\w+)", listing[1], re.M) if listing else []


def command_facts(command):
    yield f"{command} can be run"
    yield from option_facts(command)
    for name in subcommands_of(command):
        yield from command_facts(f"{command} {name}")


def all_facts():
    facts = set(library_facts())
    for program in ("biscef-plots", *ORIGINALS):
        facts.update(command_facts(program))
    return facts


def pinned_facts():
    return set(PINNED.read_text("utf-8").splitlines())


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(pinned_facts() | all_facts())) + "\n", "utf-8")
