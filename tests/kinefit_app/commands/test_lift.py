import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kinefit_app.cli import main

METHODS = ["riemannian", "leonardos", "first_order", "park_sheikh", "todorov", "todorov_monocular"]
RIG = """camera: {fx: 1000, fy: 1000, cx: 960, cy: 540}
links:
  - {parent: hip, child: knee, length: 0.5}
initial: {knee: [0.3, 0, 5.4]}
"""
TIMES = np.arange(60) / 60
KNEE = np.column_stack([0.3 * np.cos(TIMES), 0.3 * np.sin(TIMES), 0 * TIMES + 5.4])
HIP = pd.DataFrame({"time": TIMES, "hip_x": 0.0, "hip_y": 0.0, "hip_z": 5.0})
U, V = (1000 * KNEE[:, :2] / 5.4 + [960, 540]).T


@pytest.fixture(autouse=True)
def files(workplace):
    Path("rig.yaml").write_text(RIG)
    HIP.assign(knee_u=U, knee_v=V).to_csv("points.csv", index=False)


def lift(*words):
    return main(["lift", *words, "--rig", "rig.yaml", "--out", "out"])


def knee():
    return pd.read_csv("out/joints.csv")[["knee_x", "knee_y", "knee_z"]].to_numpy()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_writes_joints_and_a_summary(method):
    assert lift("points.csv", "--method", method) == 0
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["format_version"], summary["method"]) == (1, method)
    assert knee()[:, :2] / knee()[:, 2:] == pytest.approx(KNEE[:, :2] / 5.4, abs=0.003)
    assert pd.read_csv("out/depth.csv").knee_observable.all()
    assert Path("out/joints_std.csv").exists() == (method != "park_sheikh")


def test_a_class_in_the_working_folder_is_a_method(capsys):
    Path("my_lifter.py").write_text("""
from kinefit import Estimate

class Mine:
    def __init__(self, rig):
        self.child = rig.links[0].child

    def estimate(self, recording):
        return Estimate("mine", recording.times, joints={self.child: recording.positions[:, 0]})
""")
    assert lift("points.csv", "--method", "my_lifter.Mine") == 0
    assert (knee() == [0, 0, 5]).all()
    assert lift("points.csv", "--method", "horn") == 2
    assert "kinefit fit" in capsys.readouterr().err


def test_deeplabcut_with_roots_from_a_second_file():
    header = "scorer,s,s,s\nbodyparts,knee,knee,knee\ncoords,x,y,likelihood\n"
    Path("dlc.csv").write_text(header + pd.DataFrame({"u": U, "v": V, "c": 1}).to_csv(header=False))
    HIP.to_csv("hip.csv", index=False)
    assert lift("dlc.csv", "--rate", "60", "--roots", "hip.csv") == 0
    assert knee() == pytest.approx(KNEE, abs=0.003)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("knee", "nee", "Did you mean 'knee'"), ("hip", "knee", "cycle"), ("hip", "top", "top_x")],
)
def test_bad_input_exits_2_and_keeps_earlier_results(capsys, old, new, cause):
    assert lift("points.csv") == 0
    Path("rig.yaml").write_text(RIG.replace(old, new))
    assert lift("points.csv") == 2
    assert cause in capsys.readouterr().err
    assert knee() == pytest.approx(KNEE, abs=0.003)
