#!/usr/bin/env python3
"""Set up the project's own virtual environment, then run one job in it.

usage: python3 scripts/dev.py JOB [ARGUMENT...]

  demo [DIR]       simulate a small network and plot it
  test [ARGS...]   run pytest
  lint             run ruff and mypy
  docs             build the manual as a site, in build/docs
  wheel            build a wheel, install it in a fresh environment and run it there
  lowest           like wheel, with the lowest versions that we allow, and run the tests of files
  newest           run the demo on the newest Python and NumPy, with deprecations as errors
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
AXE_VERSION = "4.14.1"
# The tests in which the libraries for netCDF and HDF5 meet each other, threads and xarray.
TESTS_OF_FILES = (
    "tests/formats/test_containers.py",
    "tests/formats/test_hard_files.py",
    "tests/formats/test_biscef_files.py",
)
STRICT_DEMO = """
import sys, warnings
import numpy
from biscef_plots.cli import main
print("Python", sys.version.split()[0], "and NumPy", numpy.__version__)
for kind in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
    warnings.filterwarnings("error", category=kind, module="biscef_plots")
sys.argv = ["biscef-plots", "demo", "demo"]
main()
"""
TEST_TOOLS = ("hypothesis", "pytest", "pytest-mpl", "pytest-xdist", "xarray")


def tool(name: str, environment: Path = ENVIRONMENT) -> Path:
    """The path of a command in a virtual environment."""
    return environment / ("Scripts" if os.name == "nt" else "bin") / name


def run(*command: object, folder: Path | None = ROOT) -> None:
    """Run a command, and end with its status if it fails."""
    if status := subprocess.call([str(word) for word in command], cwd=folder):
        sys.exit(status)


def install(extra: str = "", *, required: bool = True) -> None:
    """Install the project with an extra, unless this pyproject.toml is installed already."""
    if not (ENVIRONMENT / "pyvenv.cfg").exists():
        venv.create(ENVIRONMENT, with_pip=True)
    stamp = ENVIRONMENT / f"installed-{extra or 'base'}"
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    target = f".[{extra}]" if extra else "."
    print(f"Installing {target} into {ENVIRONMENT}", file=sys.stderr)
    command = [str(tool("python")), "-m", "pip", "install", "--quiet", "--editable", target]
    if subprocess.call(command, cwd=ROOT) == 0:
        stamp.write_text(digest)
    elif required:
        sys.exit(f"Could not install {target}")
    else:
        print(f"Could not install {target}; the tests that need it are skipped", file=sys.stderr)


def install_axe() -> None:
    """Install axe-core, which checks the pages' accessibility, into the environment."""
    stamp, npm = ENVIRONMENT / f"installed-axe-{AXE_VERSION}", shutil.which("npm")
    if stamp.exists():
        return
    options = ["--silent", "--no-save", "--no-audit", "--ignore-scripts", f"--prefix={ENVIRONMENT}"]
    if npm and subprocess.call([npm, "install", *options, f"axe-core@{AXE_VERSION}"]) == 0:
        stamp.touch()
    else:
        print("Could not install axe-core with npm; its tests are skipped", file=sys.stderr)


def demo(arguments: list[str]) -> None:
    """Run the demo."""
    install()
    run(tool("biscef-plots"), "demo", *arguments, folder=None)


def test(arguments: list[str]) -> None:
    """Run the tests on all cores."""
    install("test")
    install("magnetic", required=False)  # needs a compiler on some systems
    install_axe()
    run(tool("python"), "-m", "compileall", "-q", "biscef_plots")  # else each command may do so
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the cores are for the tests' processes
    run(
        tool("python"),
        "-m",
        "pytest",
        "--numprocesses=auto",
        "--maxprocesses=4",
        "--dist=worksteal",
        *arguments,
    )


def lint(_: list[str]) -> None:
    """Check style and types."""
    install("test")
    install("lint")
    run(tool("ruff"), "check", ".")
    run(tool("ruff"), "format", "--check", ".")
    run(tool("mypy"))


def docs(_: list[str]) -> None:
    """Build the manual as a site. Any warning, such as a broken link, is an error."""
    install("docs")
    site = ROOT / "build" / "docs"
    shutil.rmtree(site, ignore_errors=True)  # Sphinx would keep old pages and old docstrings
    run(tool("sphinx-build"), "--quiet", "--fail-on-warning", "docs", site)
    print(f"Open {site / 'index.html'}")


def wheel(_: list[str]) -> None:
    """Check that the wheel works alone: no extras, and outside the checkout."""
    try_wheel([])


def lowest(_: list[str]) -> None:
    """Check that it works with the lowest versions that pyproject.toml allows."""
    import tomllib  # which an older Python lacks

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    floors = [*project["dependencies"], *project["optional-dependencies"]["rinex"]]
    pins = [each.replace(">=", "==") for each in floors]
    try_wheel([*pins, *TEST_TOOLS], tests=TESTS_OF_FILES)


def newest(_: list[str]) -> None:
    """Check that the demo uses nothing that the newest Python or NumPy has deprecated."""
    with tempfile.TemporaryDirectory() as name:
        for python in newest_pythons(Path(name)):
            wheels = [python, "-m", "pip", "--quiet", "install", "--only-binary=:all:", ROOT]
            if subprocess.call(wheels, stderr=subprocess.DEVNULL) == 0:
                run(python, "-c", STRICT_DEMO, folder=Path(name))
                return
    sys.exit("biscef-plots could not be installed with any Python")


def newest_pythons(folder: Path) -> Iterator[Path]:
    """Yield fresh Pythons, the newest first. All but the running one need micromamba."""
    if shutil.which("micromamba"):
        forge = ["--override-channels", "--channel=conda-forge"]
        wanted = "python"
        for number in range(3):  # the very newest may have no wheels of our dependencies yet
            prefix = folder / f"python{number}"
            create = ["micromamba", "create", "--quiet", "--yes", f"--prefix={prefix}", *forge]
            if subprocess.call([*create, wanted, "pip"]):
                break
            yield tool("python", prefix)
            words = subprocess.check_output([tool("python", prefix), "--version"], text=True)
            wanted = f"python<3.{words.split('.')[1]}.0a0"
    venv.create(folder / "own", with_pip=True)
    yield tool("python", folder / "own")


def try_wheel(packages: list[str], tests: Sequence[str] = ()) -> None:
    """Install the wheel and these packages in a fresh environment, and run commands and tests."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fresh = folder / "environment"
        venv.create(fresh, with_pip=True)
        pip = (tool("python", fresh), "-m", "pip", "--quiet")
        run(*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
        run(*pip, "install", *folder.glob("*.whl"), *packages)
        run(tool("biscef-plots", fresh), "demo", "demo", folder=folder)
        run(
            tool("biscef-plots", fresh),
            "convert",
            "demo/data",
            "--output-path",
            "nc",
            folder=folder,
        )
        first = min((folder / "nc").iterdir())
        for command, *options in (
            ("MakeDataPlots", "-G", "--plot_sky", first),
            ("MakeMapPlots", "--minutesPerPlot", "0", "demo/data/*.nc"),
        ):
            run(tool(command, fresh), "--outputPath", command, *options, folder=folder)
            if not any((folder / command).glob("*.png")):
                sys.exit(f"{command} wrote no figure")
        if tests:
            run(tool("pytest", fresh), "--quiet", "--numprocesses=2", *tests)


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (demo, test, lint, docs, wheel, lowest, newest)}
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before pip can refuse)
        sys.exit("biscef-plots needs Python 3.11 or later")
    if len(sys.argv) < 2 or sys.argv[1] not in jobs:
        sys.exit(__doc__)
    jobs[sys.argv[1]](sys.argv[2:])
