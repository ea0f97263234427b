"""The work of MakeMapPlots: writing a run of maps for each variable.

A run is one variable's maps, with a frame for each window of time.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from biscef_plots.base.per_variable import PerVariable
from biscef_plots.errors import UnplacedError
from biscef_plots.output.animation import Animation
from biscef_plots.output.report import Report
from biscef_plots.output.safe_writing import safe_name
from biscef_plots.physics.times import format_span
from biscef_plots.products.archive import Archive
from biscef_plots.products.maps.frame_files import write_run
from biscef_plots.products.maps.frame_plans import MapPlots, MapRun, file_part
from biscef_plots.products.maps.frame_plans_from_disk import long_run_of
from biscef_plots.products.maps.record_store import RecordStore
from biscef_plots.tables.columns import has_any
from biscef_plots.tables.day_of_tec import NOT_CALIBRATED
from biscef_plots.tables.table import reserve_of, without_reserve
from biscef_plots.variables import TEC_KIND, stand_in, standard_name, with_stand_ins

# What a receiver's `TECtow` holds. "doubtful" means that the TEC may not be calibrated.
_StoredTec = Literal["none", "doubtful", "calibrated"]


def make_maps(
    archive: Archive,
    standard: Sequence[str],
    others: Sequence[str],
    plots: MapPlots,
    folder: Path,
    animation: Animation | None,
) -> None:
    """Write a run of maps for each variable into `folder`.

    If the standard TEC maps are wanted and a receiver has no calibrated `TECtow`, maps of the
    derived `VTEC` are written too, or in their place.

    Args:
        archive: The input files, and what to select from them.
        standard: The variables that were chosen by a flag of their own. Their files keep the names
            that the original script gave them.
        others: The variables that were chosen by name.
        plots: The options for the maps.
        folder: The folder to write into.
        animation: The animation to make of each run, if any.
    """
    others = [standard_name(name) for name in others]
    wanted = [*with_stand_ins(standard), *others]
    wants_tec = "TECtow" in standard
    plots.limits.check_names("--limits", [*wanted, "VTEC"] if wants_tec else wanted)
    with RecordStore(folder) as store:
        stored_tec = _read_into(store, archive, wanted, plots)
        variables = _by_file_part(standard, others, archive.found)
        # Decide whether VTEC must be mapped for receivers without calibrated TEC.
        lacking = [code for code, kind in stored_tec.items() if kind != "calibrated"]
        doubtful = [code for code, kind in stored_tec.items() if kind == "doubtful"]
        any_stored = any(kind != "none" for kind in stored_tec.values())
        has_vtec_maps = any_stored and "VTEC" in others
        needs_vtec = wants_tec and bool(lacking) and not has_vtec_maps
        if needs_vtec and not any_stored:
            del variables[file_part("TECtow")]
        if wants_tec and doubtful:
            caveat = "the TEC maps show TECtow as stored, which may not be calibrated"
            archive.report.note(f"{', '.join(doubtful)}: {caveat}")
        has_several = len(variables) + needs_vtec > 1
        _write_runs(archive, store, variables, plots, folder, animation, has_several=has_several)
    if not needs_vtec:
        return
    # Map VTEC in a run of its own. A file's own TEC is slant TEC, so the two cannot share a map.
    part = "VTEC"
    if not any_stored:  # the VTEC maps then take the place of the standard TEC maps
        part, plots = file_part("TECtow"), _with_limits_of_tec_for_vtec(plots)
    with RecordStore(folder) as store:
        _read_into(store, archive, ["VTEC"], plots)
        if store.rows:
            codes = ", ".join(lacking)
            archive.report.note(
                f"{codes}: no calibrated TEC of their own, so the {part} maps show VTEC"
            )
        _write_runs(
            archive, store, {part: "VTEC"}, plots, folder, animation, has_several=has_several
        )


def _with_limits_of_tec_for_vtec(plots: MapPlots) -> MapPlots:
    """Return the options with the limits of `TECtow` applied to `VTEC`, unless it has its own."""
    limits = plots.limits.of("VTEC") or plots.limits.of("TECtow")
    if limits is None:
        return plots
    return replace(plots, limits=PerVariable((("VTEC", limits),)))


def _read_into(
    store: RecordStore, archive: Archive, wanted: Sequence[str], plots: MapPlots
) -> dict[str, _StoredTec]:
    """Read the measurements into the store. Return what kind of `TECtow` each receiver has."""
    background = ["VTEC"] if plots.options.has_own_tec else []
    # A table's "reserve" holds its hidden columns. TEC_KIND says whether the TEC is calibrated.
    reserves = [TEC_KIND] if "TECtow" in wanted else []
    stored_tec: dict[str, _StoredTec] = {}
    for table in archive.measurements(
        [*wanted, *background], plots.options.further_columns, reserves
    ):
        store.add(without_reserve(table, reserves))
        code = table.receivers[0].code
        stored_tec.setdefault(code, "none")
        # One doubtful day makes the receiver doubtful, whatever its other days hold.
        if has_any(table, ["TECtow"]).any() and stored_tec[code] != "doubtful":
            is_doubtful = NOT_CALIBRATED in reserve_of(table).get(TEC_KIND, ())
            stored_tec[code] = "doubtful" if is_doubtful else "calibrated"
    return stored_tec


def _write_runs(
    archive: Archive,
    store: RecordStore,
    variables: Mapping[str, str],
    plots: MapPlots,
    folder: Path,
    animation: Animation | None,
    *,
    has_several: bool,
) -> None:
    """Write each variable's maps. `variables` is what `_by_file_part` returns.

    `has_several` says that the command writes several runs. Then each run's animation gets a file
    name of its own.
    """
    absences = {name: archive.explain_absent(name) for name in variables.values()}
    for part, name in variables.items():
        if absences[name]:
            archive.report.note(absences[name])
        elif store.rows and (run := _planned(archive.report, plots, store, name, part)):
            own = animation.for_part(part) if animation and has_several else animation
            write_run(run, folder, own, archive.workers, archive.report)


def _by_file_part(
    standard: Sequence[str], others: Sequence[str], found: set[str]
) -> dict[str, str]:
    """Return the variables to map, keyed by the text that names them in the maps' file names."""
    variables = {file_part(name): stand_in(name, found) for name in standard}
    for name in others:
        is_taken = variables.get(safe_name(name), name) != name
        part = f"{safe_name(name)}_variable" if is_taken else safe_name(name)
        variables[part] = name
    return variables


def _planned(
    report: Report, plots: MapPlots, store: RecordStore, variable: str, part: str
) -> MapRun | None:
    """Return the plan of a variable's maps. If there is nothing to map, say why and return None."""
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
