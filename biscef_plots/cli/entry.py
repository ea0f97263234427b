"""`Entry`, which makes a function into a command with a help page."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import typer

from biscef_plots.cli.abbreviations import spelled_out, with_limits_joined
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
