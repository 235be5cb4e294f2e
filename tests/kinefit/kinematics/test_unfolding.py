import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinefit
from kinefit import Body, Joint, Model
from kinefit.kinematics.anatomical import SHOULDER_ANGLES, with_shoulder_angles
from kinefit.kinematics.animate import animate
from kinefit.kinematics.cardan import Cardan
from kinefit.kinematics.unfolding import LOCK, unfolded


def reported(degrees, sequence, is_root, error=0.0, seed=0):
    """The angles of a ball whose rotation is off by a constant error, and how far they are from
    giving that rotation."""
    bodies = [Body("ball", "ball")] if is_root else [Body("base", "base"), Body("ball", "ball")]
    model = Model([Joint("base", "T", role="known"), Joint("ball", "R", "base", sequence=sequence)])
    model = model.replace(bodies=bodies)
    off = Rotation.random(random_state=seed).apply([np.radians(error), 0, 0])
    turns = Rotation.from_rotvec(Cardan(model).states(np.radians(degrees))) * Rotation.from_rotvec(
        off
    )
    angles = unfolded(model, Cardan(model).angles(turns.as_rotvec()))
    miss = (Rotation.from_rotvec(Cardan(model).states(angles)).inv() * turns).magnitude()
    return np.degrees(angles), miss


@pytest.mark.parametrize("sequence", ["-y x -z", "-y -x z", "z x y"])
@pytest.mark.parametrize("seed", range(4))
def test_an_arm_goes_overhead_and_back_without_a_fold(sequence, seed):
    raised = 5 + 145 * np.sin(np.linspace(0, 2 * np.pi, 400)) ** 2
    truth = np.column_stack([np.full(400, 8.0), raised, np.full(400, -10.0)])
    np.testing.assert_allclose(reported(truth, sequence, False)[0], truth, atol=1e-4)
    angles, miss = reported(truth, sequence, False, error=4.0, seed=seed)
    assert np.abs(angles - truth).max() < 12
    assert miss.max() <= LOCK
    assert miss[np.abs(raised - 90) > 50].max() < 1e-9


@pytest.mark.parametrize("frames", [300, 15])
@pytest.mark.parametrize("heading", [-5.0, 170.0])
def test_a_cartwheel_is_one_turn_of_one_angle(frames, heading):
    truth = np.column_stack([[heading] * frames, np.linspace(0, 360, frames), [6.0] * frames])
    assert np.abs(reported(truth, "z x y", True, error=1.0)[0] - truth).max() < 5


def test_flexion_goes_on_past_half_a_turn():
    truth = np.column_stack([np.linspace(0, 195, 50), np.full(50, 20.0), np.full(50, 10.0)])
    np.testing.assert_allclose(reported(truth, "-y x -z", False)[0], truth, atol=1e-8)


def test_any_motion_stays_within_the_lock_of_its_rotation():
    for seed in range(20):
        wander = np.random.default_rng(seed).normal(0, 6, (400, 3)).cumsum(axis=0)
        assert reported(wander, "y -x z", seed % 2)[1].max() <= LOCK + 1e-9


def test_the_shoulders_angles_are_scipys_euler_angles_on_the_thorax():
    model = kinefit.load_model("human")
    motion = np.random.default_rng(0).normal(0, 0.6, (30, len(model.coordinates)))
    estimate = with_shoulder_angles(animate(model, np.arange(30.0), motion))
    thorax, left, right = (
        Rotation.from_quat(estimate.poses[name][:, 3:], scalar_first=True).as_matrix()
        for name in ("thorax", "upper_arm_l", "upper_arm_r")
    )
    for side, arm, lateral in (("l", left, 1), ("r", right, -1)):
        isb = np.array([[1, 0, 0], [0, 0, 1], [0, lateral, 0]])  # x forward, y up, z outwards
        ours = np.column_stack([estimate.angles[f"{name}_{side}"] for name in SHOULDER_ANGLES])
        built = Rotation.from_euler("YXY", ours * [1, -1, 1]).as_matrix()
        np.testing.assert_allclose(built, isb @ thorax.swapaxes(1, 2) @ arm @ isb.T, atol=1e-9)
