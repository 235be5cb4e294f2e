import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kinefit
import synthetic
from experiments.datasets import video
from experiments.metrics.keypoints import detections
from kinefit_app.cli import main
from synthetic.detector import Detector, aim_camera

TRUTH = synthetic.human(0.5, 30.0).truth
PARTS = ("hip", "knee", "ankle", "shoulder", "elbow", "wrist")
JOINTS = {f"{part}_{side}": TRUTH.joints[f"{part}_{side}"] for part in PARTS for side in "lr"}
CAMERAS = [aim_camera(name, TRUTH.joints["hip_l"][7], 4.0, 1.0 + i) for i, name in enumerate("ab")]
ONE = "a.csv --rig human --height 1.75 --focal 1000 --image 1920x1080"
TWO = "a.csv b.csv --rig human --cameras c.toml"


@pytest.fixture(autouse=True)
def files(workplace):
    points = Detector(0.003, 0.003, occluded=0).detect(TRUTH.times, JOINTS, CAMERAS).image_points
    for c in CAMERAS:
        own = {
            f"{n}_{a}": points[f"{c.name}/{n}"][:, i] for n in JOINTS for i, a in enumerate("xy")
        }
        pd.DataFrame(own).to_csv(f"{c.name}.csv", index=False)
        with Path("c.toml").open("a") as file:
            file.write(f"[{c.name}]\nmatrix = [[1000, 0, 960], [0, 1000, 540], [0, 0, 1]]\n")
            file.write(f"rotation = {list(c.rotation)}\ntranslation = {list(c.translation)}\n")


def lift(words):
    return main(["lift", *words.split(), "--out", "out"])


def knee():
    return pd.read_csv("out/joints.csv")[["LKnee_x", "LKnee_y", "LKnee_z"]].to_numpy()


def test_one_camera_needs_nothing_else_and_writes_what_fit_does(capsys):
    assert lift(f"{ONE} --export all") == 0
    assert "30 Hz is assumed" in capsys.readouterr().out
    assert knee() == pytest.approx(CAMERAS[0].to_camera(JOINTS["knee_l"]), abs=0.4)
    assert {*pd.read_csv("out/joints_std.csv")} == {*pd.read_csv("out/joints.csv")}
    angles = pd.read_csv("out/angles.csv")
    assert {"knee_flexion_l", "hip_flexion_r_std"} <= {*angles}
    assert angles.pelvis_obliquity.abs().max() < 0.4  # though the camera's y points down
    assert kinefit.read("out/filled.trc").channels("position")["LKnee"] == pytest.approx(
        knee(), abs=1e-4
    )
    seen, predicted = pd.read_csv("a.csv"), pd.read_csv("out/reprojections.csv")
    assert np.abs(predicted["camera/knee_l_u"] - seen["knee_l_x"]).max() < 10
    assert not json.loads(Path("out/summary.json").read_text())["left_out"]
    assert 'id="reprojections"' in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "tolerance"), [(TWO, 0.04), ("b.csv --rig human --cameras c.toml --views b", 0.5)]
)
def test_a_calibration_gives_results_in_its_world(words, tolerance):
    assert lift(words) == 0
    assert knee() == pytest.approx(JOINTS["knee_l"], abs=tolerance)


def test_the_fly_runs_from_its_three_views(shared):
    folder = shared / "data/video/fly"
    links = "".join(f"- {{parent: {s}{i}A, child: {s}{i}B}}\n" for s in "LR" for i in "123")
    Path("fly.yaml").write_text(f"links:\n{links}")
    words = ["--cameras", str(folder / "calibration.toml"), "--rig", "fly.yaml", "--out", "out"]
    assert main(["lift", *map(str, sorted(folder.glob("*.csv"))), *words, "--units", "mm"]) == 0
    summary = json.loads(Path("out/summary.json").read_text())
    assert np.median(list(summary["reprojection_rms_px"].values())) < 3
    (fly,) = video.flies(shared)
    for bone in summary["bones"]:
        ends = detections(fly.recording, fly.cameras, [bone["start"], bone["end"]]).triangulated()
        usual = np.median(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1))
        assert bone["length_m"] == pytest.approx(usual, rel=0.05)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (ONE.replace("1.75", "175"), "height must be in metres"),
        (ONE.replace("1000", "35"), "--focal must be in pixels"),
        (ONE.replace("1920x1080", "640x360"), "outside its image"),
        (ONE.replace("1920x1080", "HD"), "a width and a height"),
        ("a.csv --rig human", "needs the camera"),
        ("a.csv b.csv --rig human", "by --cameras"),
        (TWO.replace("b.csv", "a.csv"), "given twice"),
        (TWO.replace("b.csv", ""), "1 file(s) of keypoints for 2 camera(s)"),
        (f"{TWO} --views a,z", "unknown camera"),
        (f"{TWO} --units mm", "m tall"),
        (f"{TWO} --method leonardos", "needs one camera"),
    ],
)
def test_bad_input_names_its_cause(capsys, words, cause):
    assert lift(words) == 2
    assert cause in capsys.readouterr().err
    assert not Path("out").exists()
