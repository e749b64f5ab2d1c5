"""The layout that docs/architecture.md describes, and the types that users see."""

import ast
import inspect
import re
import subprocess
import sys

import toricdesign as td
from tests.support import ROOT

PACKAGE = ROOT / "toricdesign"
# From the top down. A module may import from its own layer, and from those after it.
LAYERS = [
    "cli",
    "report",
    "wording",
    "symbolic",
    "bridges",
    "repair",
    "selection",
    "analysis",
    "algebra",
    "formats",
    "catalogue",
    "model",
    "design",
    "matroid",
    "runtime",
    "errors",
]


def imports_of(path):
    """The dotted names that a module imports from the package, without `toricdesign.`."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, path
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in names:
            if name.startswith("toricdesign.") and name != "toricdesign.__version__":
                yield name.removeprefix("toricdesign.")


def test_imports_only_point_down():
    modules = [path for path in PACKAGE.rglob("*.py") if not path.name.startswith("__")]
    assert modules
    for path in modules:
        own = LAYERS.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        for name in imports_of(path):
            assert LAYERS.index(name.split(".")[0]) >= own, f"{path} imports {name}"


def test_the_architecture_page_lists_the_layers_in_order():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    assert re.findall(r"^\| `(\w+)/` \|", page, re.MULTILINE) == LAYERS[:-1]


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, toricdesign; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, capture_output=True)
    assert not {"numpy", "numba", "sympy", "matplotlib"} & set(done.stdout.decode().split())


def test_public_signatures_name_their_types_and_results_are_exported():
    # Sage's objects have no types that a checker could see.
    untyped = {"from_sage", "to_sage_matrix", "to_sage_matroid", "to_sage_ideal"}
    for name in set(td.__all__) - untyped:
        if inspect.isfunction(function := getattr(td, name)):
            for argument, kind in function.__annotations__.items():
                assert str(kind) not in ("typing.Any", "Any"), (name, argument)
                if getattr(kind, "__module__", "").startswith("toricdesign"):
                    assert kind.__name__ in td.__all__, (name, argument)
