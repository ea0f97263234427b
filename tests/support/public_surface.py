"""The names that the manual shows: of functions, classes and commands, and what each takes or has.

Run this file at a release, to pin them in tests/released/surface.txt.
"""

import contextlib
import inspect
import io
import re

from helpers import RELEASED

import biscef_plots as bp
from biscef_plots.cli.apps import run_main, run_original

PINNED = RELEASED / "surface.txt"
ORIGINALS = ["MakeDataPlots", "MakeMapPlots", "MakeInterpolatedMapPlots"]


def parameters_of(function):
    return set(inspect.signature(function).parameters) - {"self"}


def library_names():
    named = {name: getattr(bp, name) for name in bp.__all__}
    named |= {f"statistics.{n}": getattr(bp.statistics, n) for n in bp.statistics.__all__}
    for name, value in named.items():
        if inspect.isfunction(value):
            yield name, parameters_of(value)
        elif inspect.isclass(value) and not issubclass(value, Exception):
            members = set(dir(value)) | set(getattr(value, "__dataclass_fields__", ()))
            members = {each for each in members if not each.startswith("_")}
            yield name, members
            for member in members:
                method = getattr(value, member, None)
                if inspect.isroutine(method) and callable(method):
                    yield f"{name}.{member}", parameters_of(method)
        else:
            yield name, set()


def help_of(command):
    program, *words = command.split()
    with contextlib.redirect_stdout(io.StringIO()) as output:
        if program in ORIGINALS:
            status = run_original(program, ["--help"])
        else:
            status = run_main([*words, "--help"])
    assert status == 0, command
    return output.getvalue()


def command_names(command):
    text = help_of(command)
    headings = re.findall(r"^  (-.*?)(?:  |$)", text.partition("\nExample")[0], re.M)
    words = " ".join(headings).replace(",", "").split()
    yield command, {word for word in words if word.startswith("-")}
    listing = re.search(r"^(?:Commands|Kinds):\n(.*?)\n\n", text, re.M | re.S)
    for name in re.findall(r"^  (\w+)", listing[1], re.M) if listing else []:
        yield from command_names(f"{command} {name}")


def all_names():
    names = dict(library_names())
    for program in ("biscef-plots", *ORIGINALS):
        names.update(command_names(program))
    return names


def pinned_names():
    lines = (line.partition(":") for line in PINNED.read_text("utf-8").splitlines())
    return {name: set(words.split()) for name, _, words in lines}


if __name__ == "__main__":
    lines = [" ".join([f"{name}:", *sorted(words)]) for name, words in sorted(all_names().items())]
    PINNED.write_text("\n".join(lines) + "\n", "utf-8")
