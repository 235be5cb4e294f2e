import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinefit import InputError, load_model
from kinefit.language import compile_model
from synthetic import chain_trial, random_motion, simulate

RADIUS, SPIN = 0.5, 3.0


@pytest.fixture(scope="module")
def turntable():
    sensors = [
        {"name": "imu", "type": "gyroscope", "mount": "rim", "bias": [0.1, 0, 0], "noise": 0.03},
        {"name": "imu", "type": "accelerometer", "mount": "rim", "noise": 0.3},
        {"name": "rim", "type": "orientation", "noise": 0.05},
        {"name": "rim", "type": "image", "mount": "rim", "noise": 2},
        {"name": "dial", "type": "goniometer", "offset": 1, "gain": 2, "noise": 0.01},
    ]
    joint = {"type": "hinge", "axis": "z", "at": [0, 0, 2], "limits": [0.1, 0.4]}
    body = {"name": "table", "joint": joint, "markers": {"rim": [RADIUS, 0, 0]}, "sensors": sensors}
    return compile_model({"bodies": [body]})


@pytest.mark.parametrize("sampled", [False, True])
def test_a_steady_turn_reads_as_mechanics_says(turntable, sampled):
    times = np.arange(50) / 50
    motion = SPIN * times[:, None] if sampled else lambda at: SPIN * at[:, None]
    recording, _ = simulate(turntable, 1, 50, motion=motion, noise=0)
    force = [-RADIUS * SPIN**2, 0, 9.81]
    np.testing.assert_allclose(recording.gyroscopes["imu"] - [0.1, 0, SPIN], 0, atol=1e-6)
    np.testing.assert_allclose(recording.accelerometers["imu"] - force, 0, atol=1e-5)
    assert recording.angles["dial"] == pytest.approx(1 + 2 * SPIN * times)
    assert recording.image_points["rim"][:, 0] == pytest.approx(250 * np.cos(SPIN * times))


def test_a_sampled_tumble_gives_the_gyroscope_of_the_continuous_one():
    model = compile_model(
        {"bodies": [{"name": "a", "sensors": [{"name": "g", "type": "gyroscope"}]}]}
    )
    continuous = simulate(model, 2, noise=0, motion=random_motion(model, amplitude=4))
    wrapped = continuous.truth.motion.copy()
    wrapped[:, 3:] = Rotation.from_rotvec(wrapped[:, 3:]).as_rotvec()
    sampled = simulate(model, noise=0, motion=wrapped)
    difference = sampled.recording.gyroscopes["g"] - continuous.recording.gyroscopes["g"]
    assert np.abs(difference[5:-5]).max() < 0.01


def test_every_sensor_has_its_own_noise(turntable):
    recording, truth = simulate(turntable, 30)
    for sensor in turntable.sensors:
        seen, exact = (r.channels(sensor.kind)[sensor.name] for r in (recording, truth.predicted))
        error = seen - exact
        if sensor.kind == "orientation":
            a, b = (Rotation.from_quat(q, scalar_first=True) for q in (exact, seen))
            error = (a.inv() * b).as_rotvec()
        assert error.std() == pytest.approx(sensor.noise, rel=0.05)


def test_the_motion_fills_its_limits_and_follows_the_seed(turntable):
    first, again, other = (simulate(turntable, seed=seed) for seed in (1, 1, 2))
    angle = first.truth.angles["table"]
    assert 0.1 <= angle.min() < 0.15 < 0.35 < angle.max() <= 0.4
    assert np.array_equal(first.recording.positions, again.recording.positions)
    assert not np.allclose(angle, other.truth.angles["table"])


def test_slower_sensors_and_uneven_times(turntable):
    recording, _ = simulate(turntable, 2, 120, rates={"position": 30, "dial": 50})
    assert np.array_equal(
        np.flatnonzero(np.isfinite(recording.positions[:, 0, 0])), range(0, 240, 4)
    )
    assert np.isfinite(recording.angles["dial"]).sum() == 100
    assert np.isfinite(recording.gyroscopes["imu"]).all()
    steps = np.diff(simulate(turntable, jitter=0.8).recording.times) * 120
    assert 0.2 <= steps.min() < 0.5 < 1.5 < steps.max() <= 1.8


@pytest.mark.parametrize(
    "arguments", [{"duration": 0}, {"motion": np.zeros((5, 2))}, {"rates": {"dail": 5}}]
)
def test_bad_arguments_are_refused(turntable, arguments):
    with pytest.raises(InputError):
        simulate(turntable, **arguments)


def test_the_chain_trial_has_the_statistics_of_the_toolbox(shared):
    reference = np.load(shared / "reference" / "toolbox_chain.npz")
    theirs = reference["X_true"][reference["type"] == 1]
    trials = [chain_trial(seed) for seed in range(20)]
    ours = np.hstack([trial.truth.motion.T for trial in trials])
    assert trials[0].recording.frames == theirs.shape[1]
    assert 100 * ours[:3].std() == pytest.approx(theirs[:3].std(), rel=0.1)
    assert np.diff(ours[3:, :400]).std() == pytest.approx(np.diff(theirs[3:]).std(), rel=0.15)
    prior = load_model("chain").parameters
    errors = np.array([trial.start.parameters.value - prior.value for trial in trials])
    assert (errors[:, prior.constant] / prior.std[prior.constant]).std() == pytest.approx(
        1, abs=0.15
    )
