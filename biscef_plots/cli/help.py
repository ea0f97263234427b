"""Help pages in panels. Typer's own cut long option names short, and take twice the time."""

import inspect
from typing import Any

from typer.core import TyperCommand, TyperGroup

_GENERAL = "General"
_NAME_COLUMN = 26


class _Panels:
    """Writes the usage, the description, a panel per group of options, and the examples."""

    def format_help(self: Any, ctx: Any, formatter: Any) -> None:
        formatter.write(f"Usage: {ctx.command_path} {' '.join(_usage(self, ctx))}\n\n")
        with formatter.indentation():
            formatter.write_text(inspect.cleandoc(self.help))
        commands = getattr(self, "commands", {})
        panels = {"Commands": [(n, c.help.partition("\n")[0]) for n, c in commands.items()]}
        for parameter in self.get_params(ctx):
            is_option = parameter.param_type_name == "option"
            panel = (parameter.rich_help_panel or _GENERAL) if is_option else "Arguments"
            panels.setdefault(panel, []).append((_names(parameter), _explanation(parameter)))
        for panel in sorted(filter(panels.get, panels), key=lambda name: name == _GENERAL):
            with formatter.section(panel):
                formatter.write_dl(panels[panel], col_max=_NAME_COLUMN)
        formatter.write(f"\n{self.epilog}\n")


class Command(_Panels, TyperCommand):
    """A command with our help page."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Answer a lone --help at once: parsing would first import typer's validators."""
        if args in (["-h"], ["--help"]) and not ctx.resilient_parsing:
            print(ctx.get_help())
            ctx.exit()
        return super().parse_args(ctx, args)


class Group(_Panels, TyperGroup):
    """A group of commands with our help page."""


def _usage(command: Any, ctx: Any) -> list[str]:
    arguments = [p for p in command.get_params(ctx) if p.param_type_name == "argument"]
    names = [each.metavar if each.required else f"[{each.metavar}]" for each in arguments]
    return ["COMMAND [OPTIONS] ..."] if isinstance(command, Group) else ["[OPTIONS]", *names]


def _names(parameter: Any) -> str:
    names = parameter.opts if parameter.param_type_name == "option" else []
    spellings = ", ".join(sorted(names, key=lambda name: name.startswith("--")))
    return f"{spellings} {parameter.metavar or ''}".strip()


def _explanation(parameter: Any) -> str:
    default = parameter.default
    if parameter.required:
        return f"{parameter.help} [required]"
    if default is None or isinstance(default, bool):
        return str(parameter.help)
    return (
        f"{parameter.help} [default: {f'{default:g}' if isinstance(default, float) else default}]"
    )
