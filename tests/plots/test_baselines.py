"""Every kind of plot against its baseline image, and against overlapping or cut-off text."""

import itertools

import numpy as np
import pytest
from format_writers import daylight_tec, ionex_text, omni_text, write_bfiq
from helpers import NETWORKS, network_at
from matplotlib.testing.compare import compare_images
from matplotlib.text import Text

import biscef_plots as bp
from biscef_plots.data.table import with_values
from biscef_plots.figures.saving.look import Look
from biscef_plots.plots.overview import draw_overview

TOLERANCE = 0.05  # RMS, of 255
SAVING = {"dpi": 100}
P = "Phi60s1"


class Data:
    def __init__(self, network, station, event, folder):
        self.network, self.station, self.event = network, station, event
        self.gps = station.select(constellations="G")
        self.evening = network.select(start="2024-03-15T20:00", end="2024-03-15T22:00")
        grid = {"lat": (87.5, -87.5, -5), "lon": (-180, 180, 10), "hours": (20, 22)}
        (folder / "tec").write_text(ionex_text(daylight_tec, **grid))
        self.tec = bp.read_ionex(folder / "tec")
        (folder / "omni").write_text(omni_text(range(48)))
        self.omni = bp.read_series(folder / "omni")
        record, sample = np.ogrid[:40, :50]
        echoes = 100 + 3000 * np.exp(-(((sample - 20 - record / 4) / 4) ** 2))
        amplitudes = np.broadcast_to(echoes[:, None, None], (40, 2, 3, 50))
        self.radar = bp.read_bfiq(write_bfiq(folder / "radar", amplitudes, [7] * 40))


@pytest.fixture(scope="module")
def data(network, station, event, tmp_path_factory):
    return Data(network, station, event, tmp_path_factory.mktemp("baselines"))


PLOTS = {
    "timeseries": lambda d: bp.plot_timeseries(d.station, P, thresholds=0.25),
    "boxes": lambda d: bp.plot_boxes(d.gps, "Ts1"),
    "heatmap": lambda d: bp.plot_heatmap(d.gps, P),
    "sky": lambda d: bp.plot_sky(d.gps, P),
    "satellites": lambda d: bp.plot_satellites(d.station, P),
    "keogram": lambda d: bp.plot_keogram(d.network, P),
    "overview": lambda d: bp.plot_overview(d.station),
    "exceedance": lambda d: bp.plot_exceedance(d.network, P, by="elevation"),
    "occurrence_hours": lambda d: bp.plot_occurrence(d.network, P, by="hour-day"),
    "climatology_median": lambda d: bp.plot_climatology(
        d.station, P, by="hour", aggregate="median"
    ),
    "climatology_magnetic": lambda d: bp.plot_climatology(d.network, "ROTI1Hz", by="magnetic"),
    "occurrence_sky": lambda d: bp.plot_occurrence(d.station, P, by="azimuth-elevation"),
    "occurrence_map": lambda d: bp.plot_occurrence(d.evening, P, by="map"),
    "occurrence_magnetic": lambda d: bp.plot_occurrence(d.network, P, by="magnetic"),
    "occurrence_curve": lambda d: bp.plot_occurrence(d.network, P, by="Elevation"),
    "occurrence_grid": lambda d: bp.plot_occurrence(d.network, P, by="LocalTime,Latitude"),
    "joint_signals": lambda d: bp.plot_joint(d.network, "Phi60s2", against=P),
    "joint_dots": lambda d: bp.plot_joint(d.event, "ROTI1Hz", against=P),
    "exceedance_signals": lambda d: bp.plot_exceedance(d.station, P, by="signal"),
    "oval_magnetic_map": lambda d: bp.plot_map(d.event, P, oval=3),
    "oval_magnetic_dial": lambda d: bp.plot_occurrence(d.evening, P, by="magnetic", oval=3),
    "oval_magnetic_keogram": lambda d: bp.plot_keogram(d.evening, P, over="magnetic", oval=3),
    "map": lambda d: bp.plot_map(d.event, P),
    "map_cells": lambda d: bp.plot_map(d.evening, P, aggregate="max", night=True),
    "map_field": lambda d: bp.plot_map(d.event, P, interpolate=True),
    "map_on_tec": lambda d: bp.plot_map(d.event, P, tec_background=d.tec, region="arctic"),
    "map_antarctic": lambda d: bp.plot_map(network_at(NETWORKS["antarctic"][0]), P),
    "map_date_line": lambda d: bp.plot_map(network_at(NETWORKS["date line"][0]), P),
    "map_pacific": lambda d: bp.plot_map(network_at(NETWORKS["pacific"][0]), P),
    "keogram_magnetic": lambda d: bp.plot_keogram(d.station, P, over="magnetic", local_time=True),
    "lines": lambda d: bp.plot_timeseries(d.gps.select(satellites="G26,G30"), P, lines=True),
    "sky_labels": lambda d: bp.plot_sky(d.evening.select(receivers="SIM1"), P, labels=True),
    "panels_maps": lambda d: bp.plot_panels(bp.plot_map, d.evening, P, by="time"),
    "panels_receivers": lambda d: bp.plot_panels(bp.plot_timeseries, d.evening, P),
    "series_kp": lambda d: bp.plot_series(d.omni, "Kp"),
    "series_bz": lambda d: bp.plot_series(d.omni, "Bz"),
    "tec": lambda d: bp.plot_tec_map(d.tec, "2024-03-15T21:00"),
    "radar": lambda d: bp.plot_range_time(d.radar, beam=7),
}


def assert_tidy(figure):
    """No text that is drawn is cut off by the page, or touches another."""
    drawn, original = [], Text.draw

    def record(text, renderer):
        original(text, renderer)
        if text.get_visible() and text.get_text():
            drawn.append((text.get_text(), Text.get_window_extent(text, renderer)))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.canvas.draw()
    slack = figure.dpi / 72 * 0.7  # a text's box is a little larger than its ink
    assert len(drawn) > 8
    for text, box in drawn:
        assert all(figure.bbox.padded(slack).contains(*corner) for corner in (box.min, box.max)), (
            text
        )
    for (one, a), (other, b) in itertools.combinations(drawn, 2):
        assert not a.padded(-slack).overlaps(b.padded(-slack)), (one, other)


@pytest.mark.mpl_image_compare(tolerance=TOLERANCE, style="default", savefig_kwargs=SAVING)
@pytest.mark.parametrize("name", PLOTS)
def test_plot(data, name):
    if "magnetic" in name:
        pytest.importorskip("aacgmv2")
    figure = PLOTS[name](data).figure
    assert_tidy(figure)
    return figure


@pytest.mark.parametrize("plot", [bp.plot_timeseries, bp.plot_heatmap, bp.plot_sky])
def test_one_moved_point_among_thousands_exceeds_the_tolerance(data, tmp_path, plot):
    values = data.gps[P].copy()
    values[5000] = 0.8
    for name, obs in (("same", data.gps), ("moved", with_values(data.gps, {P: values}))):
        plot(obs, P).figure.savefig(tmp_path / f"{name}.png", **SAVING)
    assert compare_images(str(tmp_path / "same.png"), str(tmp_path / "moved.png"), TOLERANCE)


@pytest.mark.parametrize("variables", [None, "Phi60s1", "TECtow_uncal"])
def test_the_overview_is_tidy_on_paper(hour_files, variables):
    look = Look(dpi=100, style="paper")
    with look.settings():
        figure = look.figure((170 / 25.4, 9.45))
        draw_overview(figure, bp.read(hour_files[0], variables=variables), "A long title, " * 12)
        assert_tidy(figure)


@pytest.mark.parametrize("look", ["", "--style paper --width single", "--style paper"])
@pytest.mark.parametrize(
    "figure",
    [
        "timeseries --variable Phi60s1 --variable Ts1 --variable phighs1 --threshold 0.3",
        "timeseries --color-by satellite",
        "boxes",
        "heatmap --variable Phi60s1 --variable S4s2",
        "sky",
        "satellites --variable Phi60s1 --variable ROTI1Hz",
        "keogram",
        "map --night",
        "map --region world --variable Phi60s1 --variable ROTI1Hz",
        "occurrence --by azimuth-elevation",
        "occurrence --by azimuth-elevation --threshold 0.1 --threshold 0.2",
        "occurrence --by Elevation",
        "joint --variable Phi60s2 --against Phi60s1",
        "exceedance --by receiver",
        "map --panels time --minutes-per-plot 15",
        "keogram --panels receiver",
    ],
)
def test_the_commands_figures_are_tidy_and_legible(run, hour_files, monkeypatch, figure, look):
    def check(self, made, path, origin):
        assert_tidy(made)
        assert min(ax.bbox.height for ax in made.axes) > 0.75 * made.dpi
        assert min(text.get_size() for text in made.findobj(Text) if text.get_text()) >= 7

    monkeypatch.setattr(Look, "save", check)
    kind, *options = f"{figure} {look} --dpi 100".split()
    result = run("figure", kind, hour_files, options, "-o", "f.png")
    assert (result.names, result.err) == (["f.png"], "")
