"""What MakeMapPlots does: a run of maps for each variable."""

from collections.abc import Sequence
from pathlib import Path

from biscef_plots.errors import UnplacedError
from biscef_plots.output.animation import Animation
from biscef_plots.output.report import Report
from biscef_plots.output.writing import safe_name
from biscef_plots.physics.times import format_span
from biscef_plots.products.archive import Archive
from biscef_plots.products.maps.long_runs import long_run_of
from biscef_plots.products.maps.runs import MapPlots, MapRun, file_part
from biscef_plots.products.maps.store import Store
from biscef_plots.products.maps.writing import write_run
from biscef_plots.variables import PIERCE_POINT, stand_in, standard_name, with_stand_ins


def make_maps(
    archive: Archive,
    standard: Sequence[str],
    others: Sequence[str],
    plots: MapPlots,
    folder: Path,
    animation: Animation | None,
) -> None:
    """Write the maps of the variables that have a flag of their own, and of any others."""
    others = [standard_name(name) for name in others]
    wanted = [*with_stand_ins(standard), *others]
    plots.limits.check_names("--limits", wanted)
    with Store(folder) as store:
        for table in archive.measurements(wanted, also=PIERCE_POINT):
            store.add(table)
        variables = _by_file_part(standard, others, archive.found)
        absences = {name: archive.explain_absent(name) for name in variables.values()}
        for part, name in variables.items():
            if absences[name]:
                archive.report.note(absences[name])
            elif store.rows and (run := _planned(archive.report, plots, store, name, part)):
                own = animation
                if animation and len(variables) > 1:
                    own = animation.for_part(part)
                write_run(run, folder, own, archive.workers, archive.report)


def _by_file_part(
    standard: Sequence[str], others: Sequence[str], found: set[str]
) -> dict[str, str]:
    """The variables to map, by their part of the files' names."""
    variables = {file_part(name): stand_in(name, found) for name in standard}
    for name in others:
        is_taken = variables.get(safe_name(name), name) != name
        part = f"{safe_name(name)}_variable" if is_taken else safe_name(name)
        variables[part] = name
    return variables


def _planned(
    report: Report, plots: MapPlots, store: Store, variable: str, part: str
) -> MapRun | None:
    try:
        if store.is_on_disk and plots.minutes:
            run = long_run_of(plots, store, variable, part)
        else:
            run = plots.run_of(store.whole(), variable, part)
    except UnplacedError as error:
        report.error(error)
        return None
    if run is None:
        report.note(f"nothing to draw: no selected {variable} has a value and a pierce point")
        return None
    for gap in run.skipped:
        report.note(f"no frames for {format_span(gap)}: no records for more than a day")
    return run
