import ezc3d
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinefit.errors import InputError
from kinefit.formats.asf import CMU_UNIT, read_amc

ASF = """# an arm
:units
  length 0.45
  angle deg
:root
  order TX TY TZ RX RY RZ
  axis XYZ
  position 0 0 0
  orientation 0 0 0
:bonedata
  begin
    name upper
    direction 0 -1 0
    length 6
    axis 10 -30 20 XYZ
    dof rx ry rz
    limits (-160.0 20.0)
           (-70.0 70.0)
  end
  begin
    name lower
    direction 0.6 -0.8 0
    length 5
    axis 0 40 20 XYZ
    dof rx
  end
:hierarchy
  begin
    root upper
    upper lower
  end
"""
AMC = """:FULLY-SPECIFIED
:DEGREES
1
root 1 2 3 10 20 30
lower 50
upper -20 35 70
2
root 0 0 0 0 0 0
lower 0
upper 0 0 0
"""


def read(folder, asf=ASF, amc=AMC):
    (folder / "a.asf").write_text(asf)
    (folder / "a.amc").write_text(amc)
    return read_amc(folder / "a.asf", folder / "a.amc")


def turn(*angles):
    return Rotation.from_euler("xyz", angles, degrees=True)


def test_far_ends_follow_the_acclaim_convention(tmp_path):
    estimate = read(tmp_path)
    upper = turn(10, 20, 30) * turn(10, -30, 20) * turn(-20, 35, 70) * turn(10, -30, 20).inv()
    lower = upper * turn(0, 40, 20) * turn(50, 0, 0) * turn(0, 40, 20).inv()
    elbow = np.array([1, 2, 3]) + upper.apply([0, -6, 0])
    wrist = elbow + lower.apply([3, -4, 0])
    assert estimate.joints["lower"][0] == pytest.approx(CMU_UNIT * elbow)
    assert estimate.joints["lower_end"] == pytest.approx(CMU_UNIT * np.array([wrist, [3, -10, 0]]))
    assert estimate.angles["lower_rx"][0] == pytest.approx(np.radians(50))
    assert estimate.times == pytest.approx([0, 1 / 120])


def test_the_ankle_keeps_its_distance_from_its_marker(shared):
    folder = shared / "data/cmu"
    ankle = read_amc(folder / "02.asf", folder / "02_01.amc").joints["rtibia_end"]
    c3d = ezc3d.c3d(str(folder / "02_01.c3d"))
    labels = [label.split(":")[-1] for label in c3d["parameters"]["POINT"]["LABELS"]["value"]]
    marker = c3d["data"]["points"][[1, 2, 0], labels.index("RANK")].T / 1000
    distance = np.linalg.norm(ankle - marker, axis=1)
    assert distance.mean() == pytest.approx(0.047, abs=0.001)
    assert distance.std() < 0.002


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("upper lower\n", "upper lower\nlower upper\n", "a.asf.*two parents"),
        ("upper lower\n", "", "a.asf.*not joined"),
        ("length 6", "length six", "a.asf.*length of 'upper'"),
        ("dof rx\n", "dof l\n", "a.asf.*degree of freedom"),
        ("upper 0 0 0\n", "upper 0", "a.amc.*frame 2.*cut off"),
        ("lower 50", "tail 50", "a.amc.*right ASF"),
        ("lower 50", "lower nan", "a.amc.*finite"),
        ("\n2\n", "\n1\n", "a.amc.*out of order"),
    ],
)
def test_faults_are_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, ASF.replace(old, new), AMC.replace(old, new))
