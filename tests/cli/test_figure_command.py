"""`figure KIND` follows from the table of kinds."""

import subprocess
import sys

import pytest
from helpers import SMALL, write_nc

from biscef_plots.base.kinds import KINDS


def test_the_general_help_lists_the_kinds_and_none_of_their_options(run):
    text = run("figure", "--help").out
    assert all(f"\n  {name} " in text for name in KINDS)
    assert "--beam" not in text


@pytest.mark.parametrize("name", KINDS)
def test_a_kinds_help_has_its_own_options_and_an_example(run, name):
    text = run("figure", name, "--help").out
    assert ("--beam" in text) == (name == "radar")
    assert ("--GPS" in text) == (name not in ("radar", "tec", "series"))
    assert text.split("Examples:")[1].split()[:3] == ["biscef-plots", "figure", name]


def test_a_kinds_help_needs_no_heavy_import():
    command = [sys.executable, "-X", "importtime", "-m", "biscef_plots", "figure", "map", "-h"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--night" in result.stdout
    assert "numpy" not in result.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "-o f.png --limits 0 1 boxes a.nc",
        "-Go f.png --title sky boxes a.nc",
        "--output=f.png boxes -- a.nc",
    ],
)
def test_options_may_come_first(run, figures, arguments):
    write_nc("a.nc", Phi60s1=0.1)
    assert run("figure", SMALL, arguments.split()).status == 0
    assert figures[0].axes[0].get_legend().get_texts()[0].get_text().startswith("Quartiles")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("violin a.nc -o f.png", "KIND must be one of timeseries"),
        ("--nonsense boxes a.nc -o f.png", "No such option"),
        ("boxes a.nc -o f.png --nonsense", "No such option"),
        ("--beam 3 keogram a.nc -o f.png", "No such option: --beam"),
        ("occurrence a.nc -o f.png --night", "does not apply to this occurrence figure"),
        ("tec a.nc -o f.png -G", "No such option: -G"),
        ("boxes a.nc -o f.png --limits 1 0 -C", "the lower first"),
        ("boxes a.nc -o a.gif", "must end in"),
        ("", "Missing argument"),
    ],
)
def test_a_wrong_call_gets_one_line_and_status_2(run, arguments, said):
    write_nc("a.nc", Phi60s1=0.1)
    result = run("figure", arguments.split())
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert said in result.err
