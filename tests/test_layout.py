"""Imports point down, and a fitted model needs no solver."""

import ast
import subprocess
import sys
from pathlib import Path

import kpcomplete

PACKAGE = Path(kpcomplete.__file__).parent
LAYERS = [
    "cli",
    "imputer",
    "estimator",
    "base",
    "sklearn_support",
    "writing",
    "reports",
    "selection",
    "cluster",
    "tables",
    "fitting",
    "timing",
    "lists",
    "side",
    "model",
    "solvers",
    "norms",
    "reading",
    "ratings",
    "support",
]


def depth(name):
    """The small modules beside the packages are the lowest layer."""
    return next((at for at, layer in enumerate(LAYERS) if name == layer), len(LAYERS))


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("kpcomplete"):
            yield from (f"{node.module}.{alias.name}".split(".")[1] for alias in node.names)


def test_no_import_points_up():
    modules = [path for path in PACKAGE.rglob("*.py") if path.parent != PACKAGE or not path.name.startswith("__")]
    upward = [
        (str(path), name)
        for path in modules
        for name in imported_by(path)
        if depth(name) < depth(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
    ]
    assert modules
    assert upward == []


def test_a_saved_model_is_opened_without_a_solver():
    script = "import sys, kpcomplete.model.predicting; from kpcomplete.model.storage import read_model; "
    script += "read_model(sys.argv[1]); print(*sys.modules)"
    saved = Path(__file__).parent / "fixtures" / "format-2-parts.kpm"
    loaded = subprocess.check_output([sys.executable, "-c", script, saved], text=True).split()
    assert {"kpcomplete.lists.choice", "kpcomplete.side.features"} <= set(loaded)
    assert [name for name in loaded if name.startswith(("kpcomplete.solvers", "kpcomplete.fitting"))] == []
