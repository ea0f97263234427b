"""Options for how a command runs, and where and how it writes."""

import contextlib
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
    """The options for the figures' file format, resolution, style, width and type size."""

    format: Annotated[
        choices.FileFormat | None,
        output("png (default), pdf, svg, eps or tiff.", "--format", metavar="TYPE"),
    ] = None
    dpi: Annotated[int, output("Dots per inch.", "--dpi", least=30, metavar="N")] = choices.DPI
    style: Annotated[
        str, output("default, paper for journals, or a style sheet.", "--style", metavar="FILE")
    ] = "default"
    width: Annotated[
        str | None, output("In mm, or single (85) or double (170).", "--width", metavar="MM")
    ] = None
    font_size: Annotated[
        float | None, output("The labels' type size.", "--font-size", metavar="PT")
    ] = None

    def look(self) -> "Look":
        """Check the options, and return them as a `Look`."""
        from biscef_plots.figures.saving.look import COLUMNS_MM, Look, style_sheet

        width = None
        if self.width is not None:
            width = COLUMNS_MM.get(self.width) or _millimetres(self.width)
        if self.font_size is not None and not 4 <= self.font_size <= 40:
            raise OptionError(f"--font-size must be 4 to 40 points, not {self.font_size:g}")
        sheet = style_sheet(self.style)
        return Look(self.format or "png", self.dpi, self.style, width, self.font_size, sheet)


def _millimetres(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 50 <= (width := float(text.removesuffix("mm"))) <= 1000:
            return width
    raise OptionError(f"--width is single, double, or 50 to 1000 mm, not {text!r}")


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
