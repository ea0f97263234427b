"""The layout of the `--help` pages, with the options in groups and with examples.

Typer's own layout cuts long option names short, and is slower. The manual's page on performance has
the measurements.
"""

from __future__ import annotations

import inspect
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption

if TYPE_CHECKING:
    from typer._click import Context, HelpFormatter

_GENERAL = "General"
_NAME_COLUMN = 26
_Panels = dict[str, list[tuple[str, str]]]


@dataclass(frozen=True)
class HelpPage:
    """What a command's help shows besides its description and options."""

    examples: Sequence[str]
    unlisted: Collection[str] = ()  # the names of parameters to leave out
    kinds: Mapping[str, str] = field(default_factory=dict)  # each kind of figure, with its summary
    subcommand: str = ""  # such as a figure's kind; it follows the program's name


def context_settings(page: HelpPage) -> dict[str, object]:
    """Return the settings for typer that make a command show this help page."""
    return {"help_option_names": ["-h", "--help"], "obj": page}


class Command(TyperCommand):
    """A command with our help page."""

    def format_help(self, ctx: Context, formatter: HelpFormatter) -> None:
        """Write the page."""
        page: HelpPage = ctx.obj
        usage = ["[OPTIONS]"]
        for parameter in self.params:
            if isinstance(parameter, TyperArgument) and parameter.name not in page.unlisted:
                name = str(parameter.metavar)
                usage.append(name if parameter.required else f"[{name}]")
        panels = {"Arguments": [], "Kinds": list(page.kinds.items())}
        _write_page(self, ctx, formatter, " ".join(usage), panels)

    def parse_args(self, ctx: Context, args: list[str]) -> list[str]:
        """Answer a lone --help at once: parsing would first import typer's validators."""
        words = [word for word in args if word != ctx.obj.subcommand]
        if words in (["-h"], ["--help"]) and not ctx.resilient_parsing:
            print(ctx.get_help())
            ctx.exit()
        return super().parse_args(ctx, args)


class Program(TyperGroup):
    """A group of commands with our help page."""

    def format_help(self, ctx: Context, formatter: HelpFormatter) -> None:
        """Write the page."""
        summaries = [
            (name, str(command.help).partition("\n")[0]) for name, command in self.commands.items()
        ]
        _write_page(self, ctx, formatter, "COMMAND [OPTIONS] ...", {"Commands": summaries})


def _write_page(
    command: Command | Program, ctx: Context, formatter: HelpFormatter, usage: str, panels: _Panels
) -> None:
    """Write the usage, the description, a panel for each group of options, and the examples."""
    page: HelpPage = ctx.obj
    program = f"{ctx.command_path} {page.subcommand}".strip()
    formatter.write(f"Usage: {program} {usage}\n\n")
    with formatter.indentation():
        formatter.write_text(inspect.cleandoc(command.help or ""))
    for parameter in command.get_params(ctx):
        if parameter.name in page.unlisted:
            continue
        if isinstance(parameter, TyperOption):
            rows = panels.setdefault(parameter.rich_help_panel or _GENERAL, [])
            rows.append((_spellings(parameter), _explanation(parameter)))
        elif isinstance(parameter, TyperArgument):
            panels["Arguments"].append((str(parameter.metavar), _explanation(parameter)))
    panels[_GENERAL] = panels.pop(_GENERAL)  # moves this group to the end
    for name, rows in panels.items():
        if rows:
            with formatter.section(name):
                formatter.write_dl(rows, col_max=_NAME_COLUMN)
    formatter.write("\nExamples:\n")
    for example in page.examples:
        formatter.write(f"  {program} {example}\n")


def _spellings(option: TyperOption) -> str:
    short_first = sorted(option.opts, key=lambda name: name.startswith("--"))
    return f"{', '.join(short_first)} {option.metavar or ''}".strip()


def _explanation(parameter: TyperOption | TyperArgument) -> str:
    default = parameter.default
    if parameter.required:
        return f"{parameter.help} [required]"
    if default is None or isinstance(default, bool):
        return str(parameter.help)
    if isinstance(default, float):
        return f"{parameter.help} [default: {default:g}]"
    return f"{parameter.help} [default: {default}]"
