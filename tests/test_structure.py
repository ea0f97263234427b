"""Imports run one way, and the public names stay."""

import ast
import graphlib
from pathlib import Path

import biscef_plots as bp

PACKAGE = Path(bp.__file__).parent
STAGES = ["", "readers", "statistics", "plots", "products", "cli"]


def imports():
    found = {}
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py", PACKAGE / "__main__.py"}:
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        names = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        names |= {
            alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names
        }
        found[".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)] = names
    return found


def stage_of(module):
    part = [*module.split("."), ""][1]
    return STAGES.index(part) if part in STAGES else 0


def test_no_module_imports_from_a_later_stage_or_in_a_circle():
    graph = imports()
    for module, names in graph.items():
        assert all(
            stage_of(n) <= stage_of(module) for n in names if n.startswith("biscef_plots")
        ), module
        draws = any(name.startswith(("matplotlib", "cartopy")) for name in names)
        assert not draws or STAGES[stage_of(module)] in ("plots", "products"), module
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > len(graph)


def test_every_public_name_exists_and_is_documented():
    manual = (PACKAGE.parent / "docs/api.md").read_text("utf-8")
    for owner in (bp, bp.statistics):
        for name in owner.__all__:
            assert getattr(owner, name).__doc__
            assert f"`{name}" in manual, name
