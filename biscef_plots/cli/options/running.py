"""Options for how a command runs, and where and how it writes."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from biscef_plots.base import choices
from biscef_plots.cli.options.declaring import option, output
from biscef_plots.errors import OptionError
from biscef_plots.version import __version__

if TYPE_CHECKING:
    from biscef_plots.archive.workers import Workers
    from biscef_plots.base.report import Report
    from biscef_plots.figures.saving.look import Look

_work = partial(option, "Speed")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"biscef-plots {__version__}")
        raise typer.Exit


Version = Annotated[
    bool,
    typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
]


OUTPUT_PATH = output("Folder for the output.", "--outputPath", "--output-path", metavar="DIR")

Csv = Annotated[
    Path | None, output("Also write the numbers to a CSV file.", "--csv", metavar="FILE")
]
Json = Annotated[bool, output("Print a JSON list instead of text.", "--json")]


@dataclass(frozen=True)
class Paper:
    """The options for the figures' file format, resolution, style and width."""

    format: Annotated[
        choices.FileFormat | None, output("png (default), pdf or svg.", "--format", metavar="TYPE")
    ] = None
    dpi: Annotated[int, output("Dots per inch.", "--dpi", least=30, metavar="N")] = choices.DPI
    style: Annotated[
        choices.Style, output("default, or paper for journals.", "--style", metavar="NAME")
    ] = "default"
    width: Annotated[
        choices.Width | None,
        output("single (85 mm) or double (170 mm) column.", "--width", metavar="NAME"),
    ] = None

    def look(self) -> "Look":
        """Check the options, and return them as a `Look`."""
        from biscef_plots.figures.saving.look import Look

        return Look(self.format or "png", self.dpi, self.style, self.width)


@dataclass(frozen=True)
class Work:
    """The options for the number of processes, and for a cluster."""

    jobs: Annotated[
        int | None,
        _work(
            "Processes; by default one per core, up to 8.", "--jobs", least=1, most=256, metavar="N"
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        _work("A Dask cluster to use (extra: cluster).", "--scheduler", metavar="ADDRESS"),
    ] = None

    worker_wait: Annotated[
        float,
        _work(
            "How long to wait for a worker on the cluster.", "--worker-wait", least=0, metavar="SEC"
        ),
    ] = choices.WORKER_WAIT_SECONDS

    def workers(self, report: "Report") -> "Workers":
        """Return the `Workers` that run the command's tasks."""
        from biscef_plots.archive.cluster import Cluster, require_distributed
        from biscef_plots.archive.workers import Workers

        if not self.scheduler:
            if self.worker_wait != choices.WORKER_WAIT_SECONDS:
                raise OptionError("--worker-wait needs a cluster; give --scheduler ADDRESS")
            return Workers(report, self.jobs)
        require_distributed()
        return Workers(report, self.jobs, Cluster(self.scheduler, self.worker_wait))
