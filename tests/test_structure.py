"""The shape of the package, which docs/architecture.md describes."""

import ast
import graphlib
import re
import subprocess
import sys
from collections import Counter

from tests.support.models import ROOT

LAYERS = [
    "_simulation",
    "_tables",
    "_symbolic",
    "_distributions",
    "_steps",
    "_rules",
    "_classes",
    "_transforms",
    "_tails",
    "_output",
    "_algebra",
    "_formulas",
    "_logs",
    "_model",
    "_files",
    "_advice",
    "plots",
    "_reports",
    "_cli",
]


def module_name(file):
    return ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


FILES = {module_name(file): file for file in (ROOT / "priooh").rglob("*.py")}


def imports_of(module):
    """Our modules that this one imports. Imports within functions and those for type checkers count too."""
    names = set()
    for node in ast.walk(ast.parse(FILES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            members = [f"{node.module}.{alias.name}" for alias in node.names]
            names.update(member if member in FILES else node.module for member in members)
    return names & FILES.keys()


def modules_in(layer):
    return {module for module in FILES if module.split(".")[1:2] == [layer]}


def test_imports_point_one_way():
    forbidden = set()
    for layer in reversed(LAYERS):
        modules = modules_in(layer)
        assert modules, layer
        for module in modules:
            assert imports_of(module) & forbidden == set(), module
        forbidden |= modules


def test_no_imports_run_in_a_circle():
    graph = {module: imports_of(module) for module in FILES if module != "priooh"}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


def test_the_simulator_imports_none_of_the_analysis():
    script = "import sys, priooh._simulation.run; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout.split()
    assert "sympy" not in loaded
    assert {name.split(".")[1] for name in loaded if name.startswith("priooh.")} == {
        "_simulation",
        "_decimals",
        "_errors",
        "_progress",
        "_ties",
    }


def test_each_package_names_all_its_files():
    """The docstring of a package is the map by which a reader finds the right file."""
    for init in (ROOT / "priooh").glob("*/**/__init__.py"):
        words = set(re.findall(r"\w+", ast.get_docstring(ast.parse(init.read_text("utf-8")))))
        files = {file.stem for file in init.parent.glob("*.py")} - {"__init__"}
        assert files - words == set(), init


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for file in (ROOT / "priooh").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []
