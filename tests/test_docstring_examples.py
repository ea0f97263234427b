"""The examples in the docstrings run, on the demo's files, and print what they show."""

import doctest
import importlib
from pathlib import Path

import pytest

import biscef_plots as bp
from biscef_plots.simulation.demo import write_network

PACKAGE = Path(bp.__file__).parent


def all_examples():
    for path in sorted(PACKAGE.rglob("*.py")):
        if ">>> " in path.read_text("utf-8"):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            module = importlib.import_module(".".join(parts).removesuffix(".__init__"))
            found = doctest.DocTestFinder().find(module, globs={"bp": bp})
            yield from (each for each in found if each.examples)


EXAMPLES = list(all_examples())


@pytest.fixture(scope="module")
def demo_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    write_network(folder / "demo/data")
    return folder


def test_the_main_functions_have_an_example():
    names = {each.name.rpartition(".")[2] for each in EXAMPLES}
    assert {"read", "select", "plot_timeseries", "plot_map", "occurrence", "events"} <= names


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda each: each.name)
def test_example(example, demo_folder, monkeypatch):
    monkeypatch.chdir(demo_folder)
    assert doctest.DocTestRunner().run(example).failed == 0
