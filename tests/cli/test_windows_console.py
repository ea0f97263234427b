"""What a console of Windows can show, and what its shell understands."""

import os
import re
import subprocess
import sys

import pytest
from helpers import storm, write_nc

from biscef_plots.base.kinds import KINDS


def test_symbols_that_cp1252_lacks_are_spelled_out(tmp_path):
    path = write_nc(tmp_path / "a.nc", **storm(range(10)))
    printed = subprocess.run(
        [sys.executable, "-m", "biscef_plots", "events", path],
        capture_output=True,
        check=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    ).stdout.decode("cp1252")
    assert "elevation >= 20°" in printed
    assert "\\u" not in printed


@pytest.mark.parametrize(
    "command",
    ["data", "map", "events", "quicklook", "convert", *(f"figure {kind}" for kind in KINDS)],
)
def test_help_quotes_with_double_quotes(run, command):
    page = run(*command.split(), "--help").out
    assert "Examples" in page
    assert not re.search(r"\s'", page)
