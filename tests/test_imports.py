"""Imports point one way, so that no method can see the truth."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FRONT = {"kinefit_app", "experiments", "conf", "hydra", "omegaconf", "matplotlib"}
FORBIDDEN = {
    "kinefit": FRONT | {"estimators", "synthetic"},
    "estimators": FRONT | {"synthetic"},
    "synthetic": FRONT | {"estimators"},
    "experiments": {"kinefit_app"},
    "kinefit_app": set(),
}
FORWARD = ROOT / "experiments" / "report.py"
ON_DEMAND = {
    ("hydra", ROOT / "estimators/methods/schema.py"),  # for a config within a config
    ("matplotlib", ROOT / "kinefit/plotting.py"),  # for `Estimate.plot`
}


def imported(path):
    """The dotted names that a module imports, as tuples."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((*(node.module or "").split("."), alias.name) for alias in node.names)


@pytest.mark.parametrize("package", FORBIDDEN)
def test_a_package_imports_only_from_below(package):
    paths = set((ROOT / package).rglob("*.py")) - {FORWARD}
    uses = {(name[0], path) for path in paths for name in imported(path)}
    assert "numpy" in {name for name, _ in uses}
    assert not {use for use in uses - ON_DEMAND if use[0] in FORBIDDEN[package]}


def test_no_subpackages_import_each_other():
    needs = defaultdict(set)
    for path in (path for package in FORBIDDEN for path in (ROOT / package).rglob("*.py")):
        here = path.relative_to(ROOT).parent.parts
        for name in imported(path):
            for depth in range(2, len(here) + 1):
                own, other = here[:depth], name[:depth]
                if own != other and own[:-1] == other[:-1] and ROOT.joinpath(*other).is_dir():
                    needs[own].add(other)
    assert ("estimators", "gauss_newton") in needs["estimators", "automatic"]
    TopologicalSorter(needs).prepare()  # raises on a cycle, and names it


def test_the_command_line_starts_without_the_heavy_libraries():
    code = "import sys, estimators, kinefit_app.cli, kinefit_app.commands.info; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert "kinefit_app.cli" in loaded.stdout.split()
    assert not {"numba", "hydra", "matplotlib", "geomstats", "sklearn"} & set(loaded.stdout.split())
