"""From the files of inertial sensors to angles, in one command."""

import numpy as np
import pandas as pd

from experiments.peers import opensense
from experiments.peers.opensim_files import OpenSim
from kinefit_app.cli import main

SEGMENTS = {
    "00B42268": "torso",
    "00B42279": "pelvis",
    "00B4227C": "femur_r",
    "00B4227D": "tibia_r",
    "00B421EF": "calcn_r",
    "00B421EE": "femur_l",
    "00B421ED": "tibia_l",
    "00B421E6": "calcn_l",
}
STRIDE = 40  # OpenSense is slow, so it is given one frame in so many


def fit(out, *arguments):
    assert main(["fit", *map(str, arguments), "--cores", "1", "--out", str(out)]) == 0
    return np.degrees(pd.read_csv(out / "angles.csv"))


def test_a_folder_of_xsens_files_gives_opensenses_hips_and_knees(shared, tmp_path):
    data, model = shared / "data/inertial", shared / "data/opensim/Rajagopal2015_opensense.osim"
    (pins := tmp_path / "map.yaml").write_text("".join(f"{a}: {b}\n" for a, b in SEGMENTS.items()))
    ours = fit(tmp_path / "out", data / "xsens", "--model", model, "--markers", pins)
    lines = (data / "walking_orientations.sto").read_text().splitlines()
    start, fewer = lines.index("endheader") + 2, tmp_path / "walk.sto"
    fewer.write_text("\n".join([*lines[:start], *lines[start::STRIDE], ""]))
    with OpenSim() as opensim:
        static = data / "placement_orientations.sto"
        theirs = opensim(opensense.joint_angles, model, static, fewer, tmp_path, "")
    for name in ("hip_flexion_l", "hip_flexion_r", "knee_angle_l", "knee_angle_r"):
        apart = ours[name].to_numpy()[::STRIDE][: len(theirs[name])] - np.degrees(theirs[name])
        assert np.sqrt(np.mean(apart**2)) < 5


def test_lettered_columns_give_the_elbow(shared, tmp_path):
    folder = shared / "cases/imu_columns"
    ours = fit(tmp_path, folder / "trial.csv", "--quaternions", "wxyz", "--model", "human")
    assert abs(np.ptp(ours["elbow_flexion_r"]) - 90) < 5
