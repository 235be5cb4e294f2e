import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinefit
import synthetic
from estimators import GaussNewtonEKF
from estimators.inertial import free_sensors
from estimators.inertial.attitude import find_attitude
from experiments.metrics.tilt import complementary_tilt, reference_up, tilt_errors
from kinefit.kinematics.animate import pose_rotations
from kinefit.language import compile_model

BIAS = (0.01, -0.02, 0.015)


def stick(joint="free", bias=BIAS, **more):
    sensors = [
        {"name": "imu", "type": "gyroscope", "turn": [0.4, -1, 0.3], "bias": bias, "noise": 0.005},
        {"name": "imu", "type": "accelerometer", "mount": "imu", "noise": 0.03},
    ]
    return compile_model(
        {"bodies": [{"name": "stick", "joint": joint, "sensors": sensors}], **more}
    )


@pytest.mark.parametrize("gravity", [(0, 0, -9.81), (0, -9.81, 0)])
def test_a_waved_sensor_gives_its_bodys_tilt_and_its_bias(gravity):
    recording, truth = synthetic.simulate(stick(gravity=gravity), 30, 100)
    model = stick({"type": "ball", "turn": [0, 0.5, 0]}, {"std": 0.05}, gravity=gravity)
    estimate = GaussNewtonEKF(model).estimate(recording)
    down, true = (pose_rotations(e.poses["stick"]).inv().apply(gravity) for e in (estimate, truth))
    error = np.linalg.norm(down - true, axis=1) / 9.81
    assert np.sqrt(np.mean(error**2)) < np.radians(1)
    assert np.mean(error < 2.45 * estimate.diagnostics["tilt_std"]["imu"]) > 0.9
    errors = np.subtract([*estimate.constants.values()], BIAS)
    assert (np.abs(errors) < 3 * np.array([*estimate.constants_std.values()])).all()
    up = recording.accelerometers["imu"].mean(axis=0) / 9.81  # about which no bias shows
    assert np.linalg.norm(np.cross(errors, up)) < 0.003


def test_the_heading_grows_uncertain_and_a_gap_widens_the_tilt():
    times = np.arange(3000) / 100
    rate, force = np.zeros((3000, 3)), np.tile([0.0, 0.0, 9.81], (3000, 1))
    rate[1000:1200] = force[1000:1200] = np.nan
    found = find_attitude(times, rate, force)
    assert found.rotation.magnitude().max() < 1e-6
    assert found.std[900, 2] > 10 * found.std[900, 0]
    assert found.std[1100, 0] > 3 * found.std[500, 0]


@pytest.mark.parametrize("frames", [2, 3, 21])
def test_a_moment_gives_the_tilt_of_gravity(frames):
    force = np.tile([0.0, 4.0, 9.0], (frames, 1))
    found = find_attitude(np.arange(frames) / 100, 0 * force, force)
    assert np.abs(found.rotation.apply(force)[:, :2]).max() < 1e-6


def test_a_real_swung_stick_beats_a_complementary_filter(shared):
    recording = kinefit.read(shared / "data/inertial/TStick_Test08_Trial1.csv").select(slice(3000))
    estimate = GaussNewtonEKF(free_sensors(recording)).estimate(recording)
    rate, force = recording.gyroscopes["IMU"], recording.accelerometers["IMU"]
    true = reference_up(
        Rotation.from_quat(np.array(recording.orientations["Vicon"]), scalar_first=True), force
    )
    errors = tilt_errors(pose_rotations(estimate.poses["IMU"]), true)
    theirs = complementary_tilt(recording.times, rate, force, 5.0)
    assert np.sum(errors**2) < 0.25 * np.sum((theirs - true) ** 2)
    assert np.mean(np.abs(errors) < 1.96 * estimate.diagnostics["tilt_std"]["IMU"][:, None]) > 0.85
