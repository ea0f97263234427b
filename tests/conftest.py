import gc
import warnings
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import pytest
from helpers import is_among
from hypothesis import HealthCheck, settings

import biscef_plots as bp
from biscef_plots.archive import day_reader
from biscef_plots.base.report import Report
from biscef_plots.cli.apps import run_main, run_original
from biscef_plots.cli.running import prepare_process
from biscef_plots.figures.saving.look import Look
from biscef_plots.simulation.receiver import NETWORK, biscef_bytes, simulate
from biscef_plots.site import drawing
from biscef_plots.site.figures import latest, scrubber, sheets
from biscef_plots.site.figures import network as network_figures
from biscef_plots.site.stored import Drawn

matplotlib.use("agg")
prepare_process()  # commands run in this process, and should do so as fast as in their own
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def _cheap_collection():
    """Exempt the loaded libraries and tests from garbage collection."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture
def figures(monkeypatch):
    """The figures that a command would have saved."""
    found = []
    monkeypatch.setattr(Look, "save", lambda self, figure, *_: found.append(figure))
    return found


@pytest.fixture(scope="session")
def real():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real files are not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def day_files(tmp_path_factory):
    """A simulated day of three receivers."""
    folder = tmp_path_factory.mktemp("day")
    for code in ("SIM1", "SIM2", "SIM3"):
        (folder / f"XXX{code}20240315.nc").write_bytes(biscef_bytes(simulate(code, NETWORK[code])))
    return sorted(folder.iterdir())


@pytest.fixture(scope="session")
def hour_files(tmp_path_factory):
    """The hour from 21:00 of two simulated receivers."""
    folder = tmp_path_factory.mktemp("hour")
    for code in ("SIM1", "SIM2"):
        records = simulate(code, NETWORK[code], "2024-03-15T21:00", hours=1)
        (folder / f"{code}.nc").write_bytes(biscef_bytes(records))
    return sorted(folder.iterdir())


@pytest.fixture(scope="session")
def network(day_files):
    return bp.read(day_files).select(min_elevation=5)


@pytest.fixture(scope="session")
def station(network):
    return network.select(receivers="SIM1")


@pytest.fixture(scope="session")
def event(network):
    return network.select(start="2024-03-15T21:00", end="2024-03-15T21:10")


@dataclass
class Result:
    status: int
    out: str
    err: str
    notices: list

    def told(self, kind, /, **facts):
        """Whether the command has told the user a notice of this kind, with these facts."""
        return is_among(self.notices, kind, facts)

    @property
    def saved(self):
        return [Path(line.split(" to ", 1)[1]) for line in self.out.splitlines()]

    @property
    def names(self):
        return [path.name for path in self.saved]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    notices, tell = [], Report.tell

    def tell_and_keep(report, notice):
        notices.append(notice)
        tell(report, notice)

    monkeypatch.setattr(Report, "tell", tell_and_keep)

    def run(command, *arguments):
        notices.clear()
        words = [str(w) for each in arguments for w in (each if isinstance(each, list) else [each])]
        with warnings.catch_warnings():
            is_original = command.startswith("Make")
            status = run_original(command, words) if is_original else run_main([command, *words])
        return Result(status, *capsys.readouterr(), list(notices))

    return run


@pytest.fixture
def look(run, monkeypatch):
    """Run quicklook, and note which figures it drew. They are small or blank, for speed."""
    monkeypatch.setattr(
        sheets, "draw_overview", lambda figure, table, due: figure.suptitle("Sheet")
    )
    for module, name in ((sheets, "_SHEET_LOOK"), (network_figures, "_LOOK"), (latest, "_LOOK")):
        monkeypatch.setattr(module, name, Look(dpi=40))
    monkeypatch.setattr(scrubber, "_MAP_LOOK", Look(dpi=40))
    monkeypatch.setattr("biscef_plots.plots.map_parts.raster._CELL_PIXELS", 200)

    def look(*arguments):
        result = run("quicklook", *arguments, "--output-path", "site", "--jobs", 1)
        result.drawn = {name.removesuffix(".png") for name in result.names if name.endswith(".png")}
        result.sheets = {name[:13] for name in result.drawn if "Overview" in name}
        return result

    return look


@pytest.fixture
def files_read(tmp_path, monkeypatch):
    """Gives the names of the files whose values have been read, in whatever process."""
    log, original = tmp_path / "log", day_reader.table_of

    def logged(records, *arguments):
        with log.open("a") as file:
            print(Path(records.source).name, file=file)
        return original(records, *arguments)

    monkeypatch.setattr(day_reader, "table_of", logged)
    return lambda: sorted(log.read_text().split())


@pytest.fixture
def blind(look, monkeypatch):
    """Like `look`, but no figure is drawn at all. For tests that need many runs."""
    monkeypatch.setattr(drawing, "_draw", lambda *_: Drawn())
    return look
