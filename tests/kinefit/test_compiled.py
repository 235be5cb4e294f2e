import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CODE = "from kinefit.kinematics.rotations import dot; print(dot((1., 2., 3.), (1., 1., 1.)))"


def run(first="", **variables):
    kept = {k: v for k, v in os.environ.items() if k not in ("KINEFIT_CACHE", "NUMBA_CACHE_DIR")}
    environment = kept | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(
        [sys.executable, "-c", first + CODE],
        env=environment,
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.stdout == "6.0\n", done.stderr
    return done.stderr


def test_compilation_is_announced_once_and_kept_outside_the_install(tmp_path):
    assert "Compiling" in run(XDG_CACHE_HOME=tmp_path)
    assert list((tmp_path / "kinefit").rglob("*.nbc"))
    assert not list((ROOT / "kinefit").rglob("*.nbc"))
    assert run(XDG_CACHE_HOME=tmp_path) == ""


def test_an_unusable_home_falls_back_to_the_temporary_folder(tmp_path):
    (tmp_path / "file").touch()
    assert "Compiling" in run(XDG_CACHE_HOME=tmp_path / "file", TMPDIR=tmp_path)
    assert run(XDG_CACHE_HOME=tmp_path / "file", TMPDIR=tmp_path) == ""


@pytest.mark.parametrize(
    "change",
    [
        "del codegen.JITCodeLibrary",
        "codegen.JITCodeLibrary = type('Changed', (), {})",
    ],
)
def test_kernels_compile_when_numbas_private_classes_change(tmp_path, change):
    assert "Compiling" in run(f"from numba.core import codegen; {change}; ", KINEFIT_CACHE=tmp_path)


def test_the_run_that_compiles_gives_the_same_digits_as_later_ones(tmp_path):
    command = [sys.executable, "-c", "from kinefit_app.cli import main; main()", "run"]
    command += ["experiment=leonardos_fig3", "experiment.runs=40"]
    environment = os.environ | {"KINEFIT_CACHE": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
    results = []
    for name, compiles in (("first", True), ("second", False)):
        folder = tmp_path / name
        folder.mkdir()
        done = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)
        assert ("Compiling" in done.stderr + done.stdout) == compiles, done.stderr
        results.append((folder / "outputs/leonardos_fig3/results.csv").read_text())
    assert results[0] == results[1]


def test_a_kernel_is_compiled_again_when_a_tuned_value_that_it_reads_changes(tmp_path):
    (tmp_path / "method.py").write_text(
        "from kinefit.compiled import kernel\nfrom tuning import TUNING\n"
        "@kernel\ndef twice():\n    return 2 * TUNING.gate\n"
    )
    command = [sys.executable, "-B", "-c", "import method; print(method.twice())"]
    environment = os.environ | {"KINEFIT_CACHE": str(tmp_path), "PYTHONPATH": str(ROOT)}
    for gate in (1.5, 4.0):
        (tmp_path / "tuning.py").write_text(
            "from dataclasses import dataclass\n@dataclass(frozen=True)\n"
            f"class Tuning:\n    gate: float = {gate}\nTUNING = Tuning()\n"
        )
        done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True)
        assert float(done.stdout) == 2 * gate, done.stderr


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again(tmp_path, kind):
    run(KINEFIT_CACHE=tmp_path)
    for path in tmp_path.rglob(f"*.{kind}"):
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.write_bytes(content if kind == "nbc" else content[:10])
    assert "Compiling" in run(KINEFIT_CACHE=tmp_path)
    assert run(KINEFIT_CACHE=tmp_path) == ""
