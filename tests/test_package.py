import ast
import doctest
import graphlib
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import pytest
from numpydoc.docscrape import FunctionDoc

import mne_tensorconn as mtc
from mne_tensorconn.inverse import localize
from mne_tensorconn.support import defaults

#: Lowest first. A package may import those before it, but for `APART`.
LAYERS = [
    *("numerics", "support", "containers", "io", "recordings", "anatomy", "viz"),
    *("connectivity", "networks", "markers", "inverse", "imaging"),
    *("simulation", "reports", "cohort", "commands"),
]
APART = {"inverse": {"connectivity", "networks", "markers"}}
APART |= {name: {"numerics"} for name in ("reports", "cohort", "commands")}
PACKAGE = Path(mtc.__file__).parent
PUBLIC = [
    getattr(module, name)
    for module in (mtc, mtc.viz, mtc.simulation)
    for name in module.__all__
]
METHODS = [
    method
    for each in filter(inspect.isclass, PUBLIC)
    for name, method in inspect.getmembers(each, inspect.isfunction)
    if not name.startswith("_")
]
FUNCTIONS = [*filter(inspect.isfunction, PUBLIC), *dict.fromkeys(METHODS)]


def modules(folder=""):
    for path in (PACKAGE / folder).rglob("*.py"):
        yield path.relative_to(PACKAGE.parent).parts, ast.parse(path.read_text("utf-8"))


def imports(parts, tree):
    """Map each name that a module imports to its full dotted path."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            prefix = [*(parts[:-level] if level else ()), *([module] if module else ())]
            for alias in node.names:
                yield alias.asname or alias.name, ".".join([*prefix, alias.name])


def imported(folder):
    return {name for each in modules(folder) for _, name in imports(*each)}


def private_names(parts, tree):
    """Find MNE's private names, imported or taken from any object but our own."""
    names = [
        name for _, name in imports(parts, tree) if re.match(r"mne(_c\w+)?\.", name)
    ]
    found = [name for name in names if "._" in name]
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
            found += re.findall(r"^_[a-z]\w*", node.attr)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("attr"):
            found += re.findall(r"'(_[a-z]\w*)'", ast.unparse(node))
    return set(found)


def test_every_package_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_layers_import_only_downward(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1]) - APART.get(layer, set())
    ours = {x.split(".")[1] for x in imported(layer) if x.startswith("mne_tensorconn.")}
    assert ours & set(LAYERS) <= allowed


def test_no_modules_import_each_other():
    """Imports for type checkers count too."""
    names = {
        ".".join(parts).removesuffix(".py"): {x for _, x in imports(parts, tree)}
        for parts, tree in modules()
    }
    graph = {
        module: {y for x in own for y in (x, x.rpartition(".")[0]) if y in names}
        for module, own in names.items()
    }
    assert "mne_tensorconn.inverse.table" in graph["mne_tensorconn.inverse.patches"]
    graphlib.TopologicalSorter(graph).prepare()


def test_numerics_know_neither_mne_nor_warnings():
    roots = {name.split(".")[0] for name in imported("numerics")}
    assert roots.isdisjoint({"mne", "mne_connectivity", "warnings", "logging"})


def test_no_private_name_of_mne():
    ours = {
        node.name
        for _, tree in modules()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef)
    }
    assert (
        not {name for each in modules() for name in private_names(*each)}
        - ours
        - {"_asdict", "_fields", "_replace"}
    )
    sample = "from mne.io import _a\nmne.utils._b()\nraw._c\ngetattr(raw, '_d')"
    assert private_names((), ast.parse(sample)) == {"mne.io._a", "_b", "_c", "_d"}


def test_import_loads_no_graphics():
    code = "import sys, mne_connectivity; before = set(sys.modules); "
    code += "from mne_tensorconn import *; print(*set(sys.modules) - before)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"vtkmodules", "pyvista", "PySide6", "qtpy", "matplotlib.pyplot"}
    assert heavy.isdisjoint(loaded)


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda f: f.__qualname__)
def test_docstring_matches_signature(function):
    documented = [
        name.strip(" *")
        for each in FunctionDoc(function)["Parameters"]
        for name in each.name.split(",")
    ]
    assert documented == [
        name for name in inspect.signature(function).parameters if name != "self"
    ]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda f: f.__qualname__)
def test_signature_has_real_types(function):
    signature = inspect.signature(function)
    named = [x for x in signature.parameters.values() if x.kind != x.VAR_KEYWORD]
    assert Any not in [signature.return_annotation, *(x.annotation for x in named)]


@pytest.mark.parametrize(
    "function",
    [f for f in FUNCTIONS if ">>>" in f.__doc__],
    ids=lambda f: f.__qualname__,
)
def test_docstring_example(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, "", None, 0)
    assert not doctest.DocTestRunner().run(example).failed


def test_readme_examples_run(tmp_path, monkeypatch):
    readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mne_tensorconn.viz.scene._has_screen", lambda: False)
    seizure, spike = scopes = {}, {}
    for code, scope in zip(
        re.findall(r"```python\n(.*?)```", readme, re.S), scopes, strict=True
    ):
        exec(code, scope)
    assert seizure["networks"].rank == 2
    assert [label.hemi for label in spike["patches"].labels] == ["lh"]


def test_help_and_a_bare_import_load_nothing_heavy():
    code = "import sys; from mne_tensorconn.commands.cli import make_parser; "
    code += "make_parser().format_help(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"mne", "numpy"}.isdisjoint(loaded)
    assert tuple(localize.METHODS) == defaults.SPIKE_METHODS


def test_a_read_only_install_with_no_writable_home(tmp_path):
    """Root ignores modes, so a file stands where each cache would go."""
    skipped = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(PACKAGE, tmp_path / PACKAGE.name, ignore=skipped)
    for folder in [x.parent for x in copy.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    own = {"HOME": str(home), "XDG_CACHE_HOME": str(home), "PYTHONPATH": ""}
    others = {k: v for k, v in os.environ.items() if "CACHE" not in k}
    code = "import numba, mne_tensorconn.numerics.sources.paths as paths; "
    code += "from mne_tensorconn.support.caches import user_cache; "
    code += "user_cache('a').mkdir(); print(paths.__file__)"
    command = [sys.executable, "-c", code]
    assert str(copy) in subprocess.check_output(
        command, cwd=tmp_path, env=others | own, text=True
    )
