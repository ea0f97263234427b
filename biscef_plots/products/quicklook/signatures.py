"""Digests of what a product is drawn from. When one changes, the product is stale."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace

from biscef_plots.products.quicklook.settings import Settings
from biscef_plots.products.quicklook.state import InputFile
from biscef_plots.selection import as_json
from biscef_plots.series import track_of


def signature(inputs: Mapping[str, InputFile], settings: Settings) -> str:
    """The digest of these files, and of the settings for one day."""
    files = [
        [*_described(path, entry), entry.s4, sorted(entry.navigation.items())]
        for path, entry in inputs.items()
    ]
    options = [as_json(settings.selection), settings.variable, settings.threshold]
    series = []
    if settings.series:
        for track in (track_of(settings.series, name) for name in settings.series.variables):
            series.append([track.name, track.start.astype(int).tolist(), track.values.tolist()])
    return _digest([options, files, settings.shown_series, series])


def signature_in_format_2(inputs: Mapping[str, InputFile], settings: Settings) -> str:
    """The digest that a folder of format 2 holds if nothing has changed since it was drawn."""
    selection = replace(settings.selection, remove_noise=False)
    return signature(inputs, replace(settings, selection=selection))


def signature_in_format_1(inputs: Mapping[str, InputFile], settings: Settings) -> str:
    """The digest that a folder of format 1 holds if nothing has changed since it was drawn."""
    selection = settings.selection
    options = [
        selection.constellations,
        selection.satellites,
        selection.min_elevation,
        selection.min_lock_time,
        selection.drop_zero_s4,
        settings.variable,
        settings.threshold,
    ]
    return _digest([options, [_described(path, entry) for path, entry in inputs.items()]])


def _described(path: str, entry: InputFile) -> list[object]:
    return [path, entry.size, entry.modified, entry.code, entry.position, entry.shell_height]


def _digest(content: list[object]) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:20]
