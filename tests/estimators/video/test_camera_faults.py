"""Mistakes of cameras, detectors and their users, each with its right result."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import estimators
import synthetic
from estimators.fitting.cameras import chosen_cameras
from estimators.fitting.options import Options
from estimators.video.flips import is_mirrored, twin
from estimators.video.person import JOINTS, KEYPOINTS
from estimators.video.synchronisation import as_filmed, in_step, synchronise
from experiments.datasets import video
from experiments.metrics.keypoints import detections
from experiments.tasks.leonardos.people import Motion
from experiments.tasks.video.postures import keypoint_motion
from kinefit import InputError
from synthetic.detector import Detector, aim_camera

FRAMES = np.arange(300)


@pytest.fixture(scope="module")
def footage():
    truth = synthetic.human(10.0, 30.0, seed=1).truth
    motion = keypoint_motion(Motion(truth.times, truth.joints, "z"))
    centre = np.mean(list(motion.joints.values()), axis=(0, 1))
    cameras = [aim_camera(name, centre, 6.0, 1.3 * i, 0.3) for i, name in enumerate("abc")]
    detector = Detector(bias=0.01, drift=0.004, jitter=0.004, flipped=0)
    return detections(detector.detect(motion.times, motion.joints, cameras), cameras)


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize(
    ("camera", "lag", "words"),
    [
        (0, -7.0 * (FRAMES >= 120), "a is out of step: it loses 7 frame(s) at "),
        (
            1,
            -5.0 * (FRAMES >= 90) - 9 * (FRAMES >= 200),
            "b is out of step: it loses ",
        ),
        (1, 2 + FRAMES / 299 * 9, "b is out of step: its clock differs by "),
    ],
)
def test_a_lag_is_followed_as_it_changes(footage, count, camera, lag, words):
    points, warnings = footage.points[:300, :count].copy(), []
    points[:, camera] = as_filmed(points[:, camera], lag)
    own = replace(footage.select(slice(300)), cameras=footage.cameras[:count], points=points)
    lags = synchronise(replace(own, noise=own.noise[:, :count]), warnings)[1]
    assert np.mean(np.abs(lags[camera] - lag) <= 1) > 0.95
    assert not np.delete(lags, camera, axis=0).any()
    assert words in warnings[0]


def test_cameras_in_step_are_left_alone(footage, shared):
    real = [detections(own.recording, own.cameras, KEYPOINTS) for own in video.people(shared)]
    for own in (footage, *real):
        assert not synchronise(own, [])[1].any()


def test_predictions_go_back_to_a_cameras_own_clock():
    lag = -10.0 * (FRAMES >= 100)
    filmed = as_filmed(1.0 * FRAMES, lag)
    assert filmed[[50, 150]].tolist() == [50, 160]
    assert in_step(filmed, lag)[[50, 150]].tolist() == [50, 150]
    assert np.isnan(in_step(filmed, lag)[95:105]).all()


def knees(estimate, folder):
    truth = pd.read_csv(folder / "truth.csv")[: len(estimate.times)]
    return {
        s: np.degrees(estimate.angles[f"knee_flexion_{s}"]) - truth[f"knee_flexion_{s}"]
        for s in "lr"
    }


@pytest.mark.parametrize(("case", "last"), [("dropped_frames", -10), ("creeping_clock", -8)])
def test_knees_stay_right_when_a_clock_slips(shared, case, last):
    folder = shared / "cases" / case
    options = {"cameras": folder / "calib.toml", "rig": "human", "rate": 60}
    found, clean = (
        estimators.fit([folder / "a.csv", folder / b], **options)
        for b in ("b.csv", "b_in_step.csv")
    )
    assert found.diagnostics["lag_by_frame"]["b"][[0, -1]] == pytest.approx([0, last], abs=1)
    # Where camera b lost frames, camera a alone sees the knee, so its depth is less sure.
    lost = np.isnan(in_step(found.times, found.diagnostics["lag_by_frame"]["b"]))
    for side, error in knees(found, folder).items():
        error, clean_error = np.abs(error), np.abs(knees(clean, folder)[side])
        assert error.mean() < 1.15 * clean_error.mean()
        assert error[~lost].max() < clean_error.max() + 1
        assert error.max() < 2 * clean_error.max()


def test_a_stay_on_the_far_leg_is_rejected(shared):
    folder, camera = shared / "cases/cyclist", {"focal": 1000, "image": "1920x1080", "rate": 30}
    found = estimators.fit(folder / "side.csv", rig="human", height=1.75, **camera)
    assert found.rejected["camera/RAnkle"][np.r_[40:45, 128:132]].all()
    assert np.abs(knees(found, folder)["r"]).max() < 20


def test_sides_that_are_exchanged_in_every_camera_are_put_right(shared):
    session = next(video.people(shared))
    files = sorted((shared / "cases/sides_exchanged").glob("*.csv"))
    found = estimators.fit(files, cameras=session.cameras, rig="human", rate=60)
    real = detections(session.recording, session.cameras, KEYPOINTS)
    joints = np.stack([found.joints[name] for name in JOINTS], axis=1)
    assert np.nanmean(np.linalg.norm(joints - real.triangulated()[:, :12], axis=2)) < 0.05
    assert "exchanged in every camera" in " ".join(found.warnings)
    assert max(found.diagnostics["reprojection_rms"].values()) < 80
    assert not is_mirrored(real)
    assert is_mirrored(replace(real, keypoints=tuple(map(twin, KEYPOINTS))))


def test_two_facing_cameras_in_the_wrong_order_are_named(shared):
    folder = shared / "data/video/pose2sim"
    options = {"cameras": folder / "Calib_qca.toml", "views": "cam02,cam04", "rate": 60}
    found = estimators.fit([folder / "cam4", folder / "cam2"], rig="human", **options)
    (finding,) = found.diagnostics["findings"]
    assert finding.grade == "poor"
    assert "file 2 fits cam02, file 1 fits cam04" in finding.cause


@pytest.mark.parametrize(
    ("names", "views", "chosen"),
    [
        ("cam01 cam02 cam03", "0,2", "cam01 cam03"),
        ("cam01 cam02 cam03", "CAM03,cam01", "cam03 cam01"),
        ("cam_1 cam_2 cam_3", "1,2", "cam_1 cam_2"),
        ("cam_1 cam_2 cam_3", "0,1", "cam_1 cam_2"),
    ],
)
def test_views_go_by_name_and_else_by_place(names, views, chosen):
    cameras = [aim_camera(name, np.zeros(3), 4.0, 1.0) for name in names.split()]
    found = chosen_cameras(Options(rig="human", cameras=cameras, views=views))
    assert [camera.name for camera in found] == chosen.split()
    with pytest.raises(InputError, match="'7'"):
        chosen_cameras(Options(rig="human", cameras=cameras, views="0,7"))


@pytest.mark.parametrize("unit", [100, 1000])
def test_one_camera_in_another_unit_is_refused(tmp_path, unit):
    (path := tmp_path / "c.toml").write_text(
        "[a]\nmatrix = [[1000, 0, 960], [0, 1000, 540], [0, 0, 1]]\n"
        f"rotation = [0, 0, 0]\ntranslation = [0, 0, {3 * unit}]\n"
    )
    with pytest.raises(InputError, match="--units mm"):
        estimators.fit(tmp_path / "a.csv", cameras=path, rig="human")
