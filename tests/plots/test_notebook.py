"""Plots in a real, fresh Jupyter kernel."""

import contextlib

import pytest
from format_writers import omni_text
from jupyter_client.manager import start_new_kernel


@contextlib.contextmanager
def notebook():
    """Gives what runs a cell, and returns its outputs."""
    manager, client = start_new_kernel(kernel_name="python3")

    def run(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=120)
        assert reply["content"]["status"] == "ok", reply["content"]
        return [each["content"]["data"] for each in messages if "data" in each["content"]]

    run.complete = lambda code: client.complete(code, reply=True)["content"]["matches"]
    try:
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


@pytest.mark.parametrize("first_cell", ["", "%matplotlib inline"])
def test_every_plot_shows_once_and_leaves_inline_display_on(hour_files, monkeypatch, first_cell):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    cells = [
        "bp.plot_timeseries(obs, 'Phi60s1')",
        "import matplotlib.pyplot as plt; plt.plot([1, 2])",
        "bp.plot_panels(bp.plot_timeseries, obs, 'Phi60s1', by='constellation')",
        "figure = bp.plot_overview(obs)",
        "figure",
        "bp.plot_sky(obs, 'Phi60s1').figure",
        "plt.plot([2, 1])",
    ]
    with notebook() as run:
        run(first_cell)
        run(f"import biscef_plots as bp; obs = bp.read({str(hour_files[0])!r})")
        pictures = [sum("image/png" in output for output in run(cell)) for cell in cells]
    assert pictures == [1] * len(cells)


def test_tables_and_results_are_short_and_keys_complete(day_files, tmp_path):
    (tmp_path / "omni").write_text(omni_text(range(24)))
    calls = ["events", "occurrence", "exceedance", "box_statistics", "cell_values", "latitude_grid"]
    results = [
        *(f"bp.statistics.{name}(obs, 'Phi60s1')" for name in calls),
        "bp.statistics.health(obs)",
    ]
    with notebook() as run:
        run(f"import biscef_plots as bp; obs = bp.read({str(day_files[0])!r})")
        for cell in ["obs", "obs[:0]", f"bp.read_series({str(tmp_path / 'omni')!r})", *results]:
            (shown,) = run(cell)
            assert len(shown["text/plain"]) < 600, cell
            assert 1 <= shown["text/html"].count("<tr>") <= 13, cell
        for cell in results:
            (shown,) = run(
                f"result = {cell}; list(result.to_pandas()) == list(result.to_columns())"
            )
            assert shown["text/plain"] == "True"
        assert "Phi60s1" in run.complete('obs["Ph')
        assert {"Fading1", "Fading2"} == set(run.complete('obs["Fad'))
