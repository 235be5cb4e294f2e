"""Imports point one way, so that no method can see the truth."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FRONT = {"experiments", "conf", "hydra", "omegaconf", "matplotlib"}
FORBIDDEN = {
    "kinefit": FRONT | {"estimators", "synthetic"},
    "estimators": FRONT | {"synthetic"},
    "synthetic": FRONT | {"estimators"},
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (node.module or "").split(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_a_package_imports_only_from_below(package):
    uses = {(name, path) for path in (ROOT / package).rglob("*.py") for name in imported(path)}
    assert "numpy" in {name for name, _ in uses}
    assert not {use for use in uses if use[0] in FORBIDDEN[package]}


def test_the_command_line_starts_without_the_heavy_libraries():
    code = "import sys, estimators, experiments.cli, experiments.commands.info; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert "experiments.cli" in loaded.stdout.split()
    assert not {"numba", "hydra", "matplotlib", "geomstats", "sklearn"} & set(loaded.stdout.split())
