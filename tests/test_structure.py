"""Imports run one way, and the public names are documented."""

import ast
import graphlib
import inspect
import re
from pathlib import Path

from make_stub import STUB, stub_text

import biscef_plots as bp

PACKAGE = Path(bp.__file__).parent
# Each stage may import from itself and from those before it.
STAGES = [
    {"base", "errors", "version"},
    {"physics"},
    {"data"},
    {"formats"},
    {"archive"},
    {"statistics"},
    {"plots"},
    {"reports"},
    {"figures"},
    {"site"},
    {"simulation"},
    {"cli"},
]
DRAWING = {"plots", "figures", "site"}
PARTS = {"formats": ["common"], "plots": ["parts", "map_parts"]}


def imported_by(node):
    """The modules that are imported below a node, also those for type checking alone."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    if isinstance(node, ast.ImportFrom):
        for name in (f"{node.module}.{alias.name}" for alias in node.names):
            path = PACKAGE.parent.joinpath(*name.split("."))
            yield name if path.is_dir() or path.with_suffix(".py").exists() else node.module
    for child in ast.iter_child_nodes(node):
        yield from imported_by(child)


def modules():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py", PACKAGE / "__main__.py"}:
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        yield ".".join(parts).removesuffix(".__init__"), ast.parse(path.read_text("utf-8"))


def imports():
    return {module: set(imported_by(tree)) - {module} for module, tree in modules()}


def part_of(module):
    return module.split(".")[1]


def stage_of(module):
    (stage,) = [n for n, parts in enumerate(STAGES) if part_of(module) in parts]
    return stage


def test_no_module_imports_from_a_later_stage_or_in_a_circle():
    graph = imports()
    for module, names in graph.items():
        for name in names:
            if name.startswith("biscef_plots."):
                assert stage_of(name) <= stage_of(module), (module, name)
            if name.startswith(("matplotlib", "cartopy")):
                assert part_of(module) in DRAWING or module.endswith(".figure_in_python"), module
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > len(graph)


def test_the_plain_table_and_its_filters_know_nothing_of_what_users_hold():
    above = (
        "biscef_plots.data.observations",
        "biscef_plots.data.selection",
        "biscef_plots.data.captions",
    )
    for module, names in imports().items():
        if module.startswith(("biscef_plots.data.table", "biscef_plots.data.filters")):
            assert not [name for name in names if name.startswith(above)], module


def foreign_private_names(tree):
    """The private attributes, keywords and imports that a module uses, and does not define."""
    used, defined = set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            is_own = ast.unparse(node.value) in ("self", "os", "sys")
            (defined if is_own else used).add(node.attr)
        elif isinstance(node, ast.keyword) and node.arg:
            used.add(node.arg)
        elif isinstance(node, ast.ImportFrom):
            used.update(alias.name for alias in node.names)
        elif isinstance(node, ast.FunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.AnnAssign):
            defined.add(ast.unparse(node.target))
    return {name for name in used - defined if name.startswith("_") and not name.endswith("__")}


def test_no_module_reaches_into_what_another_keeps_private():
    intruder = ast.parse("from a import _b\nreplace(obs, _units=obs._columns)")
    assert foreign_private_names(intruder) == {"_b", "_units", "_columns"}
    for module, tree in modules():
        assert foreign_private_names(tree) == set(), module


def test_the_parts_of_a_stage_know_nothing_of_its_formats_or_plots():
    for module, names in imports().items():
        for stage, folders in PARTS.items():
            below = tuple(f"biscef_plots.{stage}.{folder}" for folder in folders)
            if module.startswith(below):
                own = [name for name in names if name.startswith(f"biscef_plots.{stage}.")]
                assert all(name.startswith(below) for name in own), module


def test_every_public_name_has_a_docstring_of_its_own_and_an_entry_in_the_manual():
    manual = (PACKAGE.parent / "docs/reference/api.md").read_text("utf-8")
    for owner in (bp, bp.statistics):
        for name in set(owner.__all__) - {"__version__", "statistics"}:
            # From the source, since a dataclass makes a docstring up and a class inherits one.
            (definition,) = ast.parse(inspect.getsource(getattr(owner, name))).body
            assert ast.get_docstring(definition), name
            assert re.search(rf"`{name}`", manual), name


def public_functions():
    public = [getattr(owner, name) for owner in (bp, bp.statistics) for name in owner.__all__]
    for cls in list(filter(inspect.isclass, public)):
        public += [
            getattr(cls, name)
            for name in vars(cls)
            if not name.startswith("_") and hasattr(cls, name)
        ]
    functions = [each for each in public if inspect.isfunction(each) or inspect.ismethod(each)]
    assert len(functions) > 40
    return functions


def test_every_public_function_explains_its_parameters_and_its_result():
    for function in public_functions():
        text = function.__doc__
        for name in inspect.signature(function).parameters.keys() - {"self"}:
            assert re.search(rf"^ +\**{name}: ", text, re.MULTILINE), (function.__qualname__, name)
        assert text.startswith("Return ") or "Returns:" in text, function.__qualname__


def test_the_stub_shows_every_public_name():
    assert set(STUB.read_text("utf-8").splitlines()) == set(stub_text().splitlines())
