"""The files of the "scrubber": the map on a day's page, for which a visitor chooses the time.

This module draws the empty map, the receivers' names, and the "bands", which are pictures of
keograms and time series. The visitor drags along a band to change the map's time. The module also
packs the records into a script. In the browser, scrubber.js draws the records as dots on the map.
"""

import base64
import json
import math
import zlib
from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from biscef_plots.base.arrays import Floats, Ints
from biscef_plots.base.png import encode_png
from biscef_plots.base.safe_writing import safe_name
from biscef_plots.data.captions import caption_of
from biscef_plots.data.columns import has_any
from biscef_plots.data.observations import Observations
from biscef_plots.data.selection import needs_of
from biscef_plots.data.variables import lookup
from biscef_plots.figures.context import Context
from biscef_plots.figures.saving.look import Look, Size
from biscef_plots.physics.satellites import CONSTELLATIONS, SVID_COUNT, satellite_codes
from biscef_plots.physics.times import SECOND
from biscef_plots.plots.keogram import plot_keogram
from biscef_plots.plots.map import view_for
from biscef_plots.plots.map_parts.basemap import Basemap, map_axes_adder
from biscef_plots.plots.map_parts.geography import projection_of
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.map_parts.view import project
from biscef_plots.plots.parts.layout import lay_out_alone
from biscef_plots.plots.parts.plot_figure import pixels_of
from biscef_plots.plots.parts.time_axis import set_time_axis
from biscef_plots.site.figures.job import DrawingJob
from biscef_plots.site.figures.previews import level_scale, limits_of_levels
from biscef_plots.site.stored import Band, Scrubber
from biscef_plots.statistics.rows_and_ranges import measured, span_of

_MAP_LOOK, _BAND_LOOK = Look(dpi=240), Look(dpi=160)
_MAP_INCHES = 5.0
# In inches; the width gives four pixels for five minutes.
_KEOGRAM_SIZE, _SERIES_SIZE = (7.2, 1.9), (7.2, 0.6)
_LARGEST = 2**30 - 1  # `_packed` clips numbers to this size, so that they fit in four bytes


def write_scrubber(
    job: DrawingJob, table: Observations, first: str, context: Context | None
) -> Scrubber:
    """Write the scrubber's files for each variable that can be mapped, starting with `first`."""
    rows = measured(table, "Latitude")
    candidates = dict.fromkeys([first, *job.settings.network_variables])
    variables = [name for name in candidates if has_any(rows, [name]).any()]
    rows = rows.take(has_any(rows, variables))
    # The map has two pictures: the base below the dots, and the receivers above them.
    figure, ax, basemap = _draw_base_map(rows)
    base = job.write_part("map.png", _png_of(figure))
    _draw_only_receivers(figure, basemap)
    records = f"window.dayRecords = {json.dumps(_records(rows, variables, ax))};\n"
    # Draw a band for each variable and for each series.
    keograms = []
    for name in variables:
        keograms.append(_band(job, "keogram", name, _KEOGRAM_SIZE, partial(_keogram, rows, name)))
    footer = caption_of(rows, first).footer(counted=False)
    series = []
    if context:
        footer += context.footer(needs_of(rows.selection))
        for name, panel in zip(context.shown, context.panels(), strict=True):
            series.append(_band(job, "series", name, _SERIES_SIZE, panel))
    width, height = figure.canvas.get_width_height()
    return Scrubber(
        base=base,
        names=job.write_part("receivers.png", _png_of(figure)),
        records=job.write_part("records.js", records.encode()),
        width=width,
        height=height,
        keograms=keograms,
        series=series,
        footer=" · ".join(footer),
    )


def files_of(scrubber: Scrubber) -> list[str]:
    """Return the names of all files that `write_scrubber` wrote."""
    bands = [*scrubber.keograms, *scrubber.series]
    return [scrubber.base, scrubber.names, scrubber.records, *(band.file for band in bands)]


def _png_of(figure: Figure) -> bytes:
    return encode_png(pixels_of(figure), figure.dpi, {})


def _draw_base_map(rows: Observations) -> tuple[Figure, Axes, Basemap]:
    view = view_for(rows, Layers())
    height = min((_MAP_INCHES - 0.5) / view.aspect, _MAP_INCHES) + 0.3
    figure = _MAP_LOOK.figure((_MAP_INCHES, round(height, 1)))
    ax = map_axes_adder(view)(figure, 111)
    present = [rows.receivers[index] for index in np.unique(rows.receiver_index)]
    basemap = Basemap(ax, view, Layers(), present, rows.span)
    basemap.remarks.set_visible(False)
    lay_out_alone(figure, [])
    figure.canvas.draw()
    return figure, ax, basemap


def _draw_only_receivers(figure: Figure, basemap: Basemap) -> None:
    """Clear the canvas and draw only the receivers and their names, to lie on top of the dots."""
    assert isinstance(figure.canvas, FigureCanvasAgg)
    renderer = figure.canvas.get_renderer()
    renderer.clear()
    for artist in sorted(basemap.receivers, key=Artist.get_zorder):
        artist.draw(renderer)


def _keogram(rows: Observations, name: str, ax: Axes) -> None:
    """Draw each cell's highest value, in the colour of its dot. A mean would be far paler."""
    scale = level_scale(lookup(name), rows[name])
    limits = scale.low, scale.high
    plot_keogram(
        rows,
        name,
        ax=ax,
        keep_noise=True,
        aggregate="max",
        limits=limits,
        cmap=scale.cmap,
        colorbar=False,
        title="",
    )


def _band(
    job: DrawingJob, kind: str, name: str, size: Size, draw: Callable[[Axes], object]
) -> Band:
    """Write a picture of the whole day without labels. Return it with the labels for the page."""
    figure = _BAND_LOOK.figure(size)
    ax = figure.add_axes((0, 0, 1, 1))
    set_time_axis(ax, job.span)
    draw(ax)
    low, high = ax.get_ylim()
    heights = {f"{y:g}".replace("-", "−"): (y - low) / (high - low) for y in ax.get_yticks()}
    label = ax.get_ylabel().replace("\n", " ")
    ax.set(xlabel="", ylabel="")
    ax.tick_params(left=False, bottom=False, labelleft=False, labelbottom=False)
    ax.spines[:].set_visible(False)
    figure.canvas.draw()
    return Band(
        name=name,
        label=label,
        file=job.write_part(f"{kind}_{safe_name(name)}.png", _png_of(figure)),
        ticks={text: round(float(y), 3) for text, y in heights.items() if 0 <= y <= 1},
    )


def _records(rows: Observations, variables: list[str], ax: Axes) -> dict[str, object]:
    """Return the data that scrubber.js reads.

    A "link" is a pair of a receiver and a satellite. The records are sorted by link and then by
    time. In that order the link, the time and the position in pixels change slowly, so they are
    stored as steps from the record before, which compress well.
    """
    links, link = np.unique(
        rows.receiver_index.astype(int) * SVID_COUNT + rows.svid, return_inverse=True
    )
    order = np.lexsort((rows.time, link))
    points = project(projection_of(ax), rows["Latitude"], rows["Longitude"])
    # A point that cannot be projected is put far outside the picture.
    x, y = np.nan_to_num(ax.transData.transform(points), nan=-1e4, posinf=1e4, neginf=-1e4).T
    height = ax.figure.bbox.height
    steady = {
        "link": link,
        "second": (rows.time - span_of(rows)[0]) // SECOND,
        "x": x,
        "y": height - y,
        "elevation": np.nan_to_num(rows["Elevation"]),
    }
    receivers, svids = np.divmod(links, SVID_COUNT)
    return {
        "count": len(rows),
        "receivers": [rows.receivers[index].code for index in receivers],
        "satellites": satellite_codes(svids).tolist(),
        "constellations": CONSTELLATIONS,
        "frame": [ax.bbox.x0, height - ax.bbox.y1, ax.bbox.x1, height - ax.bbox.y0],
        "steps": {
            name: _packed(np.diff(np.round(each[order]), prepend=0))
            for name, each in steady.items()
        },
        "variables": [_variable(rows, name, order) for name in variables],
    }


def _variable(rows: Observations, name: str, order: Ints) -> dict[str, object]:
    """Return a variable's colour scale, and its values as whole multiples of a "quantum"."""
    caption = caption_of(rows, name)
    scale = level_scale(caption.variable, rows[name])
    cmap = ScalarMappable(cmap=scale.cmap).get_cmap()
    colors = cmap(np.arange(cmap.N))
    # Keep at least 300 steps across a linear scale, which is more than it has colours.
    quantum = _quantum_for(scale.low if scale.log else (scale.high - scale.low) / 300)
    return {
        "name": name,
        "label": caption.label,
        "unit": caption.unit,
        "low": scale.low,
        "high": scale.high,
        "log": scale.log,
        "levels": limits_of_levels(caption.variable),
        "colors": list(map(to_hex, colors)),
        "quantum": quantum,
        "values": _packed(np.round(rows[name][order].astype(float) / quantum)),
    }


def _quantum_for(precision: float) -> float:
    """Return the largest power of ten that is no larger than `precision`."""
    return float(10.0 ** math.floor(math.log10(precision)))


def _packed(numbers: Floats) -> str:
    """Return whole numbers as compressed text, which `unpacked` in scrubber.js reads.

    NaN becomes 0, and 0, −1, 1, −2 … become 1, 2, 3, 4 …, in four bytes each. The lowest bytes of
    all numbers come first, then all second bytes, and so on, since similar bytes compress best
    together.
    """
    whole = np.clip(np.nan_to_num(numbers), -_LARGEST, _LARGEST).astype(np.int64)
    codes = np.where(whole < 0, -2 * whole, 2 * whole + 1)
    codes[np.isnan(numbers)] = 0
    planes = codes.astype("<u4").view(np.uint8).reshape(-1, 4).T
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(compressor.compress(planes.tobytes()) + compressor.flush()).decode()
