"""`Entry`, which makes a function into a command that takes abbreviated options.

The original scripts are MakeDataPlots and the two map scripts, which biscef-plots replaces. They
accept any unique prefix of their options, so we do too. Options that the original scripts lack
cannot be abbreviated, and make no prefix ambiguous.
"""

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import typer

from biscef_plots.cli.help import Command, HelpPage, context_settings
from biscef_plots.cli.options.declaring import flattened
from biscef_plots.cli.running import run


@dataclass(frozen=True)
class Entry:
    """A command: its function, its help page, and the options that may be abbreviated."""

    function: Callable[..., None]
    page: HelpPage
    abbreviable: Sequence[str] = ()
    # None means the function's own parameters.
    parameters: Sequence[inspect.Parameter] | None = None
    is_plugin: bool = False  # a monitoring plugin prints a wrong call as UNKNOWN, with status 3

    def add_to(self, app: typer.Typer, name: str) -> None:
        """Add the command to a typer app, under this name."""
        declare = app.command(name, cls=Command, context_settings=context_settings(self.page))
        declare(flattened(self.function, self.parameters))

    def run(self, program: str, arguments: Sequence[str]) -> int:
        """Run the command as a program of its own, and return the exit status."""
        words = with_limits_joined(spelled_out(arguments, self.abbreviable))
        return run(self._app(program), words, program, is_plugin=self.is_plugin)

    def call(self, program: str, arguments: Sequence[str]) -> None:
        """Call the function with the parsed arguments. A wrong call raises typer's exception."""
        self._app(program)(list(arguments), prog_name=program, standalone_mode=False)

    def peek(self, program: str, arguments: Sequence[str]) -> dict[str, object]:
        """Return the parameters' values as far as the arguments can be parsed. Nothing is run."""
        command = typer.main.get_command(self._app(program))
        words = with_limits_joined(arguments)
        return command.make_context(program, words, resilient_parsing=True).params

    def _app(self, program: str) -> typer.Typer:
        app = typer.Typer(
            add_completion=" " not in program,  # only the main program offers shell completion
            pretty_exceptions_enable=False,
            rich_markup_mode=None,
        )
        self.add_to(app, program.split()[-1])
        return app


_SHARED = ("--help", "--GPS", "--GLONASS", "--Galileo", "--BeiDou", "--SBAS", "--elevationCutoff")
DATA_OPTIONS = (*_SHARED, "--plot_ts_simple", "--plot_ts_box", "--plot_sky", "--plot_heat_sigPhi")
MAP_OPTIONS = (
    *_SHARED,
    *("--sigmaPhi_1", "--sigmaPhi_2", "--S4_1", "--S4_2", "--CN0_1", "--CN0_2", "--ROTI", "--TEC"),
    *("--minutesPerPlot", "--outputPath", "--outputFilenameBase", "--InterpolateData"),
)


def spelled_out(arguments: Sequence[str], originals: Sequence[str]) -> list[str]:
    """Return the arguments with each unique prefix of an original option written in full."""
    result = list(arguments)
    for index, argument in enumerate(arguments):
        if argument == "--":
            break
        name, equals, value = argument.partition("=")
        matches = [option for option in originals if option.startswith(name)]
        if name.startswith("--") and len(matches) == 1:
            result[index] = matches[0] + equals + value
    return result


def with_limits_joined(arguments: Sequence[str]) -> list[str]:
    """Return the arguments with the two values of each `--limits` joined into one.

    Typer cannot parse a repeatable option that takes two values.
    """
    result: list[str] = []
    words = iter(arguments)
    for word in words:
        if word == "--":
            return [*result, word, *words]
        name, equals, value = word.partition("=")
        if name == "--limits":
            value = value if equals else next(words, "")
            if len(re.split(r"[\s,:]+", value.strip())) < 2:
                value += f" {next(words, '')}"
            word = f"--limits={value}"
        result.append(word)
    return result
