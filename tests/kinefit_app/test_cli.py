"""The command, among a user's own code."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import kinefit
import synthetic
from kinefit_app.cli import main

ROOT = Path(__file__).parents[2]
MINE = """
from kinefit import Estimate

class Mine:
    def estimate(self, recording):
        return Estimate("mine", recording.times, joints={"middle": recording.positions.mean(1)})

class Silent:
    def estimate(self, recording):
        pass
"""


@pytest.fixture(autouse=True)
def files(workplace):
    Path("own_methods.py").write_text(MINE)
    Path("unfinished.py").write_text("class Mine(")
    kinefit.write(synthetic.human(0.1).recording, "walk.c3d")


def test_a_class_in_the_working_folder_is_a_method():
    assert main(["fit", "walk.c3d", "--out", "out", "--method", "own_methods.Mine"]) == 0
    assert json.loads(Path("out/summary.json").read_text())["method"] == "mine"
    assert Path("out/joints.csv").read_text().startswith("time,middle_x")


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("own_methods.Silent", "must return a kinefit.Estimate"),
        ("own_methods.Nine", "cannot import"),
        ("unfinished.Mine", "SyntaxError"),
        ("estimators.mine.Mine", "estimators; rename that folder"),
        ("riemannian", "kinefit lift"),
    ],
)
def test_a_method_that_cannot_serve_is_refused(capsys, method, cause):
    Path("estimators").mkdir()
    assert main(["fit", "walk.c3d", "--out", "out", "--method", method]) == 2
    assert cause in capsys.readouterr().err


def test_a_users_packages_do_not_hide_ours(workplace):
    for name in ("estimators", "synthetic", "experiments", "conf"):
        Path(name).mkdir()
        Path(name, "__init__.py").touch()
    code = "from kinefit_app.cli import main; main(['run']); import estimators.kirk, synthetic.gait"
    path = {"PYTHONPATH": os.pathsep.join(map(str, [workplace, ROOT]))}
    listing = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | path, text=True
    )
    assert "gauss_newton" in listing
