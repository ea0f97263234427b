"""The options of `figure` that a paper needs."""

import csv
from pathlib import Path

import numpy as np
import pytest
from format_writers import omni_text
from helpers import SMALL, T0, write_nc


@pytest.fixture
def day(tmp_path):
    """One record an hour, with a sigma-phi of 0.01, 0.02 and so on, and that day's OMNI."""
    (tmp_path / "omni.dat").write_text(omni_text(range(24)))
    hours = np.arange(24)
    times = T0 + 30 + 3600 * hours
    return write_nc(tmp_path / "a.nc", UNIXTime=times, Phi60s1=(hours + 1) / 100, ROTI1Hz=1.0)


def rows_of(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_series_stand_above_the_figure_on_its_time_axis(run, day, figures):
    options = "--context omni.dat --series Bz --series kp --start 2024-03-15T12:00 -o f.png"
    assert run("figure", "keogram", day, options.split()).err == ""
    bz, kp, keogram = figures[0].axes
    assert [bz.get_ylabel(), kp.get_ylabel()] == ["Bz GSM\n(nT)", "Kp"]
    assert bz.get_position().y0 > kp.get_position().y0 > keogram.get_position().y0
    assert bz.get_xlim() == keogram.get_xlim()
    assert "OMNI" in figures[0].get_supxlabel()


def test_where_may_name_a_series(run, day, figures):
    run("figure", "timeseries", day, "--context", "omni.dat", "--where", "Kp >= 2", "-o", "f.png")
    values = figures[0].axes[0].collections[0].get_offsets()[:, 1]
    assert values.tolist() == pytest.approx(np.arange(19, 25) / 100)
    assert "Kp" in figures[0].get_supxlabel()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("keogram --series Bz", "--context"),
        ("keogram --context omni.dat --series Bq", "there is no series Bq"),
        ("keogram --context a.nc --series Bz", "a.nc"),
        ("keogram --columns 2", "--panels"),
        ("timeseries --threshold S4s9=0.2", "S4s9"),
    ],
)
def test_what_cannot_be_done_gets_one_line(run, day, arguments, message):
    kind, *options = arguments.split()
    result = run("figure", kind, day, options, "-o", "f.png")
    assert result.status
    assert message in result.err
    assert not result.out


def test_the_footer_can_go_into_the_caption(run, day, figures):
    result = run("figure", "timeseries", day, "--no-footer", "-o", "f.png")
    assert "24 records" in result.out
    assert not figures[0].get_supxlabel()


@pytest.mark.parametrize(
    ("threshold", "levels"), [("0.25", [[0.25], [0.25]]), ("Phi60s1=0.25", [[0.25], []])]
)
def test_thresholds_and_limits_may_name_their_variable(run, day, figures, threshold, levels):
    options = "--variable Phi60s1 --variable ROTI1Hz --limits ROTI1Hz=0 7 -o f.png"
    run("figure", "timeseries", day, "--threshold", threshold, options.split())
    phase, roti = figures[0].axes
    assert [[line.get_ydata()[0] for line in ax.lines] for ax in (phase, roti)] == levels
    assert roti.get_ylim() == (0, 7)
    assert phase.get_ylim()[1] < 2


@pytest.mark.parametrize(
    ("kind", "column", "total"),
    [
        ("keogram", "value", 3),  # 0.01 + 0.02 + ... + 0.24
        ("satellites", "value", 3),
        ("boxes", "median", 3),
        ("heatmap", "measurements", 24),
    ],
)
def test_a_figures_numbers_are_written_as_csv(run, day, kind, column, total):
    assert run("figure", kind, day, SMALL, "--csv", "n.csv", "-o", "f.png").status == 0
    assert sum(float(row[column]) for row in rows_of("n.csv")) == pytest.approx(total)


def test_the_csv_of_panels_names_each_rows_panel(run, hour_files):
    run(
        "figure",
        "boxes",
        hour_files,
        SMALL,
        "--panels",
        "receiver",
        "--csv",
        "n.csv",
        "-o",
        "f.png",
    )
    assert {row["panel"] for row in rows_of("n.csv")} == {"SIM1", "SIM2"}


def test_series_make_a_figure_of_their_own(run, day, figures):
    run("figure", "series", "omni.dat", "--series", "AE", "--series", "Kp", "-o", "f.png")
    assert [ax.get_ylabel() for ax in figures[0].axes] == ["AE (nT)", "Kp"]
