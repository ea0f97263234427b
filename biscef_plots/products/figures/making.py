"""From a job and its options to a file."""

from collections.abc import Mapping
from pathlib import Path

from biscef_plots.products.figures.job import FigureJob, Made


def make_figure(job: FigureJob, options: Mapping[str, object], path: Path) -> None:
    """Draw the figure and write it, unless there is nothing to draw."""
    draw = job.kind.load_maker()
    with job.look.settings():
        made = draw(job, **options)
        if isinstance(made, Made):
            job.look.save(made.figure, path, made.origin)
            job.report.saved(path)
