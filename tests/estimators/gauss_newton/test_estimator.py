from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

import kinefit
import synthetic
from estimators import GaussNewtonEKF
from estimators.gauss_newton import hold_posture
from estimators.gauss_newton.filtering import tracking
from experiments.metrics import angle_coverage
from kinefit import InputError, Joint, Model, Sensor
from kinefit.kinematics.animate import animate
from kinefit.language import compile_model
from synthetic import faults


def knee(*sensors, markers=True):
    """A fixed thigh, and a shank on a hinge."""
    shank = {"name": "shank", "joint": {"name": "knee", "type": "hinge", "axis": "y"}}
    places = {"a": [0, 0, -0.2], "b": [0.05, 0, -0.4]} if markers else {}
    return compile_model({"bodies": [shank | {"markers": places, "sensors": list(sensors)}]})


def rms(estimate, truth):
    return np.sqrt(np.mean([(estimate.angles[n] - x) ** 2 for n, x in truth.angles.items()]))


def test_a_frame_reaches_the_minimum_that_scipy_finds_and_one_iteration_does_not():
    joints = [Joint("a", "H", axis="z"), Joint("arm", "S", "a", "known", axis="x", value=0.3)]
    joints += [
        Joint("b", "H", "arm", axis="z"),
        Joint("tip", "S", "b", "known", axis="x", value=0.2),
    ]
    model = Model(joints, [Sensor("m1", "position", "arm"), Sensor("m2", "position", "tip")])
    recording = synthetic.simulate(model, motion=np.array([[0.8, -0.6]])).recording

    def residuals(x):
        miss = animate(model, recording.times, x[None]).predicted.positions - recording.positions
        return np.r_[miss.ravel() / 0.002, x / 1.5]

    best = least_squares(residuals, [0.0, 0.0])
    found = GaussNewtonEKF.published(model).estimate(recording)
    assert np.allclose(found.motion[0], best.x, atol=1e-4)
    std = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    assert np.allclose([found.angles_std[n][0] for n in "ab"], std, rtol=0.02)
    plain = GaussNewtonEKF.published(model, iterations=1).estimate(recording)
    assert np.abs(plain.motion[0] - best.x).max() > 0.05


@pytest.mark.parametrize("axis", [(0, 0, 1), (0.6, 0.0, 0.8), (0, 1, 0)])
@pytest.mark.parametrize("smooth", [False, True])
def test_a_root_turns_through_720_degrees_without_a_jump(axis, smooth):
    markers = {"a": [0.1, 0, 0], "b": [0, 0.1, 0], "c": [0, 0, 0.1], "d": [-0.1, 0, 0]}
    joint = {"name": "root", "type": "free", "sequence": "z x y"}
    model = compile_model({"bodies": [{"name": "top", "joint": joint, "markers": markers}]})
    turns = np.outer(np.linspace(0, 4 * np.pi, 360), axis)
    recording, _ = synthetic.simulate(model, motion=np.hstack([0 * turns, turns]), noise=5e-4)
    found = GaussNewtonEKF(model, smooth=smooth).estimate(recording)
    ours = Rotation.from_quat(found.poses["top"][:, 3:], scalar_first=True)
    assert np.degrees((ours * Rotation.from_rotvec(turns).inv()).magnitude()).max() < 1.5
    if 1 in axis:
        angle = found.angles["root_rz" if axis[2] else "root_ry"]
        assert np.allclose(angle, np.linspace(0, 4 * np.pi, 360), atol=0.03)
    assert not found.diagnostics["restarts"]


def test_streaming_equals_the_causal_filter_however_the_frames_are_cut():
    recording, _, start = synthetic.chain_trial(duration=3.0)
    estimator = GaussNewtonEKF(start, smooth=False, refine=False, noise="fixed")
    whole = estimator.estimate(recording)
    cuts = [slice(0, 1), slice(1, 2), slice(2, 25), slice(25, None)]
    parts = [estimator.step(recording.select(cut)) for cut in cuts]
    assert np.allclose(np.vstack([part.motion for part in parts]), whole.motion, atol=1e-12)
    assert parts[-1].constants == pytest.approx(whole.constants)
    assert parts[-1].constants_std == pytest.approx(whole.constants_std)
    with pytest.raises(InputError, match="later than the last"):
        estimator.step(recording.select(cuts[0]))
    estimator.reset()
    assert np.array_equal(estimator.step(recording.select(cuts[0])).motion, parts[0].motion)


def test_smoothing_in_blocks_matches_smoothing_at_once(monkeypatch):
    recording, truth = synthetic.simulate(kinefit.load_model("hand"), 6.0)
    estimator = GaussNewtonEKF(truth.model, calibrate=False)
    whole = estimator.estimate(recording)
    monkeypatch.setattr(tracking, "TUNING", replace(tracking.TUNING, smoother_block=0))
    std = np.column_stack([*whole.angles_std.values()])
    assert np.abs((estimator.estimate(recording).motion - whole.motion) / std).max() < 0.5


@pytest.mark.parametrize("noise", ["batch", "online"])
@pytest.mark.parametrize("true_noise", [0.0003, 0.003])
def test_noise_comes_from_the_data(noise, true_noise):
    model = kinefit.load_model("hand")
    recording, truth = synthetic.simulate(model, 8.0, noise=true_noise)
    found = GaussNewtonEKF(model, calibrate=False, smooth=False, noise=noise).estimate(recording)
    learned = np.median([sensor.noise for sensor in found.model.sensors])
    assert learned == pytest.approx(true_noise, rel=0.12)
    assert 0.9 < angle_coverage(found, truth) < 0.99


def test_a_goniometers_offset_and_gain_are_calibrated_by_slower_markers():
    dial = {"name": "dial", "type": "goniometer", "noise": 0.002}
    true = knee(dial | {"offset": 0.2, "gain": 1.3})
    recording, truth = synthetic.simulate(true, 10.0, rates={"position": 10}, jitter=0.5)
    guess = knee(dial | {"offset": {"std": 0.5}, "gain": {"std": 0.5}})
    found = GaussNewtonEKF(guess).estimate(recording)
    for name, value in (("dial_offset", 0.2), ("dial_gain", 1.3)):
        assert abs(found.constants[name] - value) < 3 * found.constants_std[name] < 0.01
    assert rms(found, truth) < 0.003


def test_a_calibration_posture_fixes_a_goniometers_zero():
    dial = {"name": "dial", "type": "goniometer", "noise": 0.002}
    recording, truth = synthetic.simulate(knee(dial | {"offset": 0.3}, markers=False), 2.0)
    guess = knee(dial | {"offset": {"std": 0.5}}, markers=False)
    assert GaussNewtonEKF(guess).estimate(recording).constants_std["dial_offset"] > 0.2
    model, posed = hold_posture(guess, recording, 1.0, {"knee": truth.angles["knee"][120]}, 0.005)
    found = GaussNewtonEKF(model).estimate(posed)
    assert found.constants["dial_offset"] == pytest.approx(0.3, abs=0.02)
    assert rms(found, truth) < 0.02


def test_the_tanh_residual_resists_spikes():
    model = kinefit.load_model("hand")
    recording, truth = faults.spikes(synthetic.simulate(model, 2.0), 40, size=0.05)
    plain, robust = (
        rms(
            GaussNewtonEKF.published(model, calibrate=False, saturation=c).estimate(recording),
            truth,
        )
        for c in (None, 0.01)
    )
    assert robust < plain / 2


def test_minimum_jerk_beats_the_random_walk_on_smooth_motion():
    model = kinefit.load_model("hand")
    recording, truth = synthetic.simulate(model, 4.0)
    walk, jerk = (
        rms(GaussNewtonEKF(model, calibrate=False, dynamics=name).estimate(recording), truth)
        for name in ("random_walk", "minimum_jerk")
    )
    assert jerk < 0.8 * walk


def test_a_joint_stays_within_its_limits():
    model = knee()
    recording, truth = synthetic.simulate(model, 4.0, noise=0.02)
    assert truth.angles["knee"].max() > 0.5
    joints = [replace(j, limits=(-2.0, 0.2)) if j.name == "knee" else j for j in model.joints]
    sensors = [replace(sensor, noise=0.02) for sensor in model.sensors]
    limited = GaussNewtonEKF.published(model.replace(joints=joints, sensors=sensors))
    assert 0.19 < limited.estimate(recording).angles["knee"].max() < 0.3  # limits are soft


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"dynamics": "jerk"}, "minimum_jerk"),
        ({"noise": "em"}, "batch"),
        ({"iterations": 0}, "above zero"),
        ({"gate": float("nan")}, "above zero"),
        ({"model": "hand"}, "load_model"),
        ({"model": kinefit.load_model("hand")}, "none of the sensors"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(InputError, match=words):
        GaussNewtonEKF(**{"model": knee()} | settings).estimate(synthetic.simulate(knee(), 0.1)[0])
