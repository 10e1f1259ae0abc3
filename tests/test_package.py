import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
from numpydoc.docscrape import FunctionDoc

import mne_tensorconn as mtc

BASE = {"numerics", "io", "anatomy", "viz"}
MAY_IMPORT = {
    "numerics": set(),
    "io": set(),
    "anatomy": {"io"},
    "viz": {"io", "anatomy"},
    "connectivity": BASE,
    "networks": BASE | {"connectivity"},
    "inverse": BASE,
    "simulation": BASE | {"connectivity", "networks", "inverse"},
}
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


def imports(folder):
    """Yield each import's level and dotted name."""
    for path in (Path(mtc.__file__).parent / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for alias in node.names:
                    yield (
                        getattr(node, "level", 0),
                        [
                            *filter(
                                None, (getattr(node, "module", None) or "").split(".")
                            ),
                            *alias.name.split("."),
                        ],
                    )


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_layers_import_only_downward(layer):
    imported = {name[0] for level, name in imports(layer) if level == 2}
    assert imported <= MAY_IMPORT[layer]
    assert not [name for _, name in imports(layer) if name[0] == "mne_tensorconn"]


def test_numerics_know_neither_mne_nor_warnings():
    assert not [
        name
        for _, name in imports("numerics")
        if name[0].startswith(("mne", "warnings", "logging"))
    ]


def test_no_private_name_of_mne():
    used = [name for _, name in imports(".") if name[0].startswith("mne")]
    assert not [name for name in used if any(part.startswith("_") for part in name)]


def test_import_loads_no_graphics():
    code = "import sys, mne_tensorconn; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"vtkmodules", "pyvista", "PySide6", "qtpy", "matplotlib.pyplot"}
    assert heavy.isdisjoint(loaded)


@pytest.mark.parametrize(
    "function",
    [*filter(inspect.isfunction, PUBLIC), *dict.fromkeys(METHODS)],
    ids=lambda f: f.__qualname__,
)
def test_docstring_matches_signature(function):
    documented = [
        name.strip(" *")
        for each in FunctionDoc(function)["Parameters"]
        for name in each.name.split(",")
    ]
    assert documented == [
        name for name in inspect.signature(function).parameters if name != "self"
    ]


def test_readme_examples_run(tmp_path, monkeypatch, renderer):
    readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mne_tensorconn.viz.scene._has_screen", lambda: False)
    seizure, spike = scopes = {}, {}
    for code, scope in zip(
        re.findall(r"```python\n(.*?)```", readme, re.S), scopes, strict=True
    ):
        exec(code, scope)
    assert seizure["networks"].rank == 4
    assert [label.hemi for label in spike["patches"].labels] == ["lh"]
