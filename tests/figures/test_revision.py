"""A figure is the same from the command and from Python, and every word of it can be changed."""

import csv
import inspect
import io
import shlex
import shutil
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from format_writers import daylight_tec, ionex_text, omni_text, write_bfiq
from helpers import by_gid, colorbar_of, legend_of, receiver_file, table, texts_of
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import LogNorm, to_rgb
from PIL import Image

import biscef_plots as bp
from biscef_plots.base.kinds import KINDS

# For each kind: its input, and any further options as words and as keywords.
CALLS = {
    **dict.fromkeys(KINDS, ("in", "", {})),
    "overview": ("in/SIM1.nc", "", {}),
    "joint": ("in", "--against Elevation", {"against": "Elevation"}),
    "tec": ("maps.24i", "--time 2024-03-15T12:00", {"time": "2024-03-15T12:00"}),
    "radar": ("radar.hdf5", "", {}),
    "series": ("omni.dat", "--series Bz --series Kp", {"series": ["Bz", "Kp"]}),
}
READERS = {"tec": bp.read_ionex, "radar": bp.read_bfiq, "series": bp.read_series}


@pytest.fixture(autouse=True)
def _inputs(run, hour_files):
    shutil.copytree(hour_files[0].parent, "in")
    Path("maps.24i").write_text(ionex_text(daylight_tec))
    Path("omni.dat").write_text(omni_text(range(24)))
    write_bfiq(Path("radar.hdf5"), np.arange(1.0, 241).reshape(3, 2, 2, 20), [7, 7, 7])


def saved(figure, file_format="png", **options):
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, **options)
    return buffer.getvalue()


def pixels(content):
    return np.asarray(Image.open(io.BytesIO(content)))


def rows_in(name):
    return list(csv.DictReader(Path(name).read_text("utf-8").splitlines()))


def letters_of(figure):
    return [
        text.get_text() for ax in figure.axes for text in ax.texts if text.get_gid() == "letter"
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_the_same_from_the_command_from_paths_and_from_a_table(run, kind):
    source, words, keywords = CALLS[kind]
    command = ["figure", kind, source, *words.split(), "--dpi", 50, "--csv", "numbers.csv"]
    result = run(*command)
    _, path = result.saved
    assert (result.status, path.parent, path.name.split("_")[0]) == (0, Path(), kind)
    assert saved(bp.figure(kind, source, dpi=50, **keywords)) == path.read_bytes()
    held = READERS.get(kind, bp.read)(source)
    from_table = bp.figure(kind, held, dpi=50, **keywords)
    np.testing.assert_array_equal(pixels(saved(from_table)), pixels(path.read_bytes()))
    assert rows_in("numbers.csv")[0]["unit"] in ("rad", "TECU", "dB", "nT")
    assert run(*command).status == 0  # both files are known as our own


@pytest.mark.parametrize("file_format", ["pdf", "svg", "eps", "tiff"])
def test_python_saves_the_commands_bytes_in_each_format(run, file_format):
    for _ in range(2):
        assert run("figure", "boxes", "in", "--dpi", 50, "-o", f"a.{file_format}").status == 0
    bp.figure("boxes", "in", dpi=50).savefig(f"b.{file_format}")
    assert Path(f"a.{file_format}").read_bytes() == Path(f"b.{file_format}").read_bytes()
    content = Path(f"a.{file_format}").read_bytes().replace(b"\0", b"")  # a PDF has UTF-16
    assert b"biscef-plots figure boxes" in content


def test_a_plot_functions_figure_is_fit_to_submit_unless_the_user_asks_otherwise(event):
    figure = bp.plot_timeseries(event).figure
    pdf = saved(figure, "pdf")
    assert (b"/Type3" in pdf, b"/CIDFontType2" in pdf, b"biscef-plots" in pdf) == (
        False,
        True,
        True,
    )
    assert pixels(saved(figure)).shape[:2] == (1440, 1920)
    assert pixels(saved(figure, dpi=50)).shape[:2] == (240, 320)
    with mpl.rc_context({"savefig.dpi": 100}):
        assert pixels(saved(figure)).shape[:2] == (480, 640)
    with PdfPages("pages.pdf") as pages:
        pages.savefig(figure)
    assert mpl.rcParams["pdf.fonttype"] == 3


@pytest.mark.parametrize(
    "make", [lambda obs: bp.plot_map(obs).figure, lambda obs: bp.figure("map", obs)]
)
def test_the_order_of_saving_changes_no_file(event, make):
    one, other = make(event), make(event)
    png, pdf = saved(one, dpi=100), saved(one, "pdf")
    assert saved(other, "pdf") == pdf
    assert saved(other, dpi=100) == png


def test_the_night_does_not_hide_the_map_in_eps(event):
    figure = bp.figure("map", event, night=True, dpi=50)
    eps = saved(figure, "eps")
    image = eps.split(b"colorimage\n")[1].split(b"grestore")[0]
    assert np.median(np.frombuffer(bytes.fromhex(image.decode()), np.uint8)) > 180


def test_own_words_are_mathtext_and_words_from_a_file_are_not():
    path = receiver_file("odd.nc", "$\\bad$")
    figure = bp.figure("timeseries", path, dpi=50)
    assert "\\$\\bad\\$" in figure.axes[0].get_title()
    figure.axes[0].set_ylabel(r"$\sigma_\phi$")
    assert figure.axes[0].yaxis.label.get_window_extent().height < 15
    assert saved(figure)
    titled = bp.figure("timeseries", path, title=r"$a + b$ costs \$5")
    assert titled.axes[0].get_title() == r"$a + b$ costs \$5"
    with pytest.raises(ValueError, match="--title: cannot typeset"):
        bp.figure("timeseries", path, title=r"$\nothing$")


def test_longer_words_get_room():
    figure = bp.figure("timeseries", "in", dpi=50)
    (ax,) = figure.axes
    ax.set_ylabel("three\nwhole\nlines")
    ax.set_title("A title that is long enough to reach the legend at the right side")
    saved(figure)
    title = ax.title.get_window_extent()
    assert ax.yaxis.label.get_window_extent().x0 > 0
    assert ax.get_legend().get_window_extent().y1 <= title.y0 < title.y1 < figure.bbox.y1


def test_the_referees_requests():
    Path("house.mplstyle").write_text("axes.linewidth: 2\n")
    figure = bp.figure(
        "keogram",
        "in",
        context="omni.dat",
        series="Bz",
        label={"phi60s1": r"$\sigma_\phi$ (rad)", "Bz": "$B_z$"},
        mark={"2024-03-15T21:20": "Onset"},
        step=10,
        width=120,
        font_size=10,
        style="house.mplstyle",
        csv="cells.csv",
    )
    wind, keogram = figure.axes
    assert (wind.get_ylabel(), colorbar_of(keogram).ax.get_ylabel()) == (
        "$B_z$",
        r"$\sigma_\phi$ (rad)",
    )
    assert ("Onset" in texts_of(wind), "Onset" in texts_of(keogram)) == (True, False)
    assert keogram.collections[0].get_array().shape[1] == 6
    assert figure.get_figwidth() * 25.4 == pytest.approx(120)
    assert (wind.yaxis.label.get_fontsize(), wind.spines["left"].get_linewidth()) == (10, 2)
    rows = rows_in("cells.csv")
    viewed = bp.read("in").select(remove_noise=True, min_elevation=20)
    assert sum(int(row["count"]) for row in rows[:-1]) == np.isfinite(viewed["Phi60s1"]).sum()
    assert (rows[-1]["variable"], rows[-1]["unit"]) == ("Bz", "nT")
    assert float(rows[-1]["value"]) == bp.read_series("omni.dat").at("Bz", "2024-03-15T21:30")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"label": {"S4s1": "x"}}, "S4s1, which is on no axis"),
        ({"label": "Amplitude"}, "NAME=TEXT"),
        ({"width": 3.5}, "50 to 1000 mm"),
        ({"style": "absent.mplstyle"}, "there is no absent.mplstyle"),
        ({"step": 0}, "positive length"),
        ({"step": 0.001}, "bins of time"),
        ({"variabel": "S4s1"}, "did you mean variable"),
        ({"over": "time"}, "--over"),
        ({"norm": "log"}, "plot_keogram takes it"),
        ({"title": False}, "takes a value"),
    ],
)
def test_a_slip_is_explained(options, cause):
    with pytest.raises(ValueError, match=cause):
        bp.figure("keogram", "in", **options)


def test_nothing_to_draw_is_an_error_in_python():
    with pytest.raises(bp.DataError, match="nothing to draw"):
        bp.figure("keogram", "in", start="2030-01-01")


def test_each_variable_gets_a_grid_with_its_own_scale_and_all_panels_get_letters():
    options = {"panels": "receiver", "variable": ["Phi60s1", "AvgCN0s1"]}
    figure = bp.figure("timeseries", "in", **options)
    assert letters_of(figure) == ["(a)", "(b)", "(c)", "(d)"]
    assert [ax.get_ylim()[1] > 10 for ax in figure.axes] == [False, False, True, True]
    assert letters_of(bp.figure("timeseries", "in", no_letters=True, **options)) == []
    assert letters_of(bp.figure("timeseries", "in", letters=True)) == ["(a)"]


def test_the_metadata_has_the_credit_and_a_command_that_makes_the_figure_again(run, monkeypatch):
    receiver_file("private/a.nc", DOI="10.1234/abc", License="CC BY 4.0")
    Path("private/wind").mkdir()
    Path("private/wind/README.md").write_text("Notes")
    for folder in ("private", "private/wind"):
        shutil.copy("omni.dat", folder)
    context = ["--context", Path("private/wind").absolute(), "--series", "Bz"]
    words = ["--limits", -1, 2, "--title", "A $b$ c", "-G", "--jobs", 1, "--dpi", 50, *context]
    run("figure", "timeseries", Path("private/a.nc").absolute(), words, "-o", "first.png")
    first = Image.open("first.png")
    assert (first.info["DOI"], first.info["License"]) == ("10.1234/abc", "CC BY 4.0")
    assert "private" not in str(first.info)
    assert "CC BY 4.0" in run("info", "private/a.nc").out
    assert "doi:10.1234/abc" in bp.figure("boxes", "private/a.nc").get_supxlabel()
    monkeypatch.chdir("private")
    (again,) = run(*shlex.split(first.info["Command"])[1:]).saved
    assert again.read_bytes() == Path("../first.png").read_bytes()


@pytest.mark.parametrize("name", [kind.plot_name for kind in KINDS.values()])
def test_a_file_name_in_place_of_data_points_to_read_and_figure(name):
    plot = getattr(bp, name)
    required = [p for p in inspect.signature(plot).parameters.values() if p.default is p.empty]
    with pytest.raises(TypeError, match=r"bp\.read.*bp\.figure"):
        plot("in", **{each.name: "Bz" for each in required[1:]})


def test_matplotlibs_own_keywords_work(event):
    (dots,) = bp.plot_timeseries(event, color="red", markersize=5).collections
    assert (dots.get_sizes()[0], *dots.get_facecolor()[0]) == (25, 1, 0, 0, 1)
    assert by_gid(bp.plot_map(event, s=40), "measurements").get_sizes()[0] == 40
    assert bp.plot_keogram(event, step="2min").collections[0].get_array().shape[1] == 5
    for plot in (bp.plot_map, bp.plot_sky, bp.plot_keogram, bp.plot_satellites, bp.plot_heatmap):
        norm = colorbar_of(plot(event, norm=LogNorm(0.01, 2))).norm
        assert (type(norm), norm.vmin, norm.vmax) == (LogNorm, 0.01, 2)


def test_labels_are_light_on_a_dark_background(event):
    with plt.style.context("dark_background"):
        own = bp.plot_timeseries(event)
    for ax in (own, bp.figure("timeseries", event, style="dark_background").axes[0]):
        for text in (ax.get_xticklabels()[0], ax.yaxis.label, *ax.figure.texts):
            assert min(to_rgb(text.get_color())) > 0.6


def test_a_narrow_map_with_tec_gets_most_of_the_width(network):
    period = {"start": "2024-03-15T21:00", "end": "2024-03-15T21:10"}
    figure = bp.figure("map", network, tec_background="own", style="paper", width=85, **period)
    assert figure.axes[0].get_position().width * 85 > 55


def test_a_stack_of_keograms_has_one_legend_and_short_labels(network):
    variables = ["Phi60s1", "S4s1", "ROTI1Hz"]
    figure = bp.figure(
        "keogram", network, variable=variables, over="magnetic", oval=3, style="paper"
    )
    assert [ax.get_legend() is not None for ax in figure.axes] == [True, False, False]
    assert legend_of(figure.axes[0])[0].startswith("Model of the auroral oval")
    assert all(colorbar_of(ax).ax.get_ylabel().count("\n") < 2 for ax in figure.axes)
    assert "cells of 5 min" in figure.get_supxlabel()


def test_southern_latitudes_read_as_such():
    ax = bp.plot_keogram(table((-16.0, -48.0), S4s1=[0.1, 0.2]), keep_noise=True)
    assert (ax.yaxis.get_major_formatter()(-16), "°N" in ax.get_ylabel()) == ("16°S", False)


def test_one_day_of_occurrence_is_a_curve(station):
    line = by_gid(bp.plot_occurrence(station), "occurrence")
    np.testing.assert_allclose(
        line.get_ydata(), bp.statistics.occurrence(station, by="hour").percent
    )
    assert by_gid(bp.figure("occurrence", station).axes[0], "occurrence")
    assert not bp.plot_occurrence(station, by="hour-day").lines
    marked = bp.figure("occurrence", station, mark="2024-03-15T21:30").axes[0]
    assert by_gid(marked, "mark").get_xdata()[0] == pytest.approx(line.get_xdata()[21])


def test_an_own_label_never_hides_that_cells_are_counts_or_maxima():
    for how, start in {"count": "Number of records of X", "max": "Largest X"}.items():
        figure = bp.figure("keogram", "in", aggregate=how, label={"Phi60s1": "X"})
        assert colorbar_of(figure.axes[0]).ax.get_ylabel() == start


def test_different_figures_get_different_names(run):
    calls = ["series omni.dat --series Bz", "series omni.dat --series Kp", "keogram in"]
    calls.append("keogram in --over longitude")
    assert len({run("figure", call.split(), "--dpi", 40).names[0] for call in calls}) == 4


@pytest.mark.parametrize("kind", ["timeseries", "keogram"])
def test_each_file_of_a_receiver_gets_its_credit(kind):
    for day, doi in enumerate(["10.1/first", "10.1/second"]):
        receiver_file(f"days/{day}.nc", start=86_400 * day, DOI=doi)
    figure = bp.figure(kind, "days", dpi=50)
    assert Image.open(io.BytesIO(saved(figure))).info["DOI"] == "10.1/first, 10.1/second"
    assert "doi:10.1/second" in figure.get_supxlabel()
