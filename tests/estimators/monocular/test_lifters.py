from itertools import product

import numpy as np
import pytest
from scipy.fft import idct

from estimators.monocular import MonocularGaussNewton, TrajectoryBasis
from estimators.monocular.trajectory_basis import choose_directions
from estimators.riemannian import PublishedEKF, RiemannianEKF
from kinefit import InputError
from synthetic.cameras import film, swinging_chain

every_method = pytest.mark.parametrize(
    "method", [RiemannianEKF, PublishedEKF, MonocularGaussNewton, TrajectoryBasis]
)


@pytest.fixture
def shot():
    times = np.arange(60) / 60
    links = np.array([[0.5, 0.2, 1], [0.3, -0.5, 1]])
    joints = swinging_chain(times, links, np.array([[0, 0.3, 0], [0.3, 0, 0]]))
    return film(times, joints, [("joint1", "joint2"), ("joint2", "joint3")], initial_noise=0.02)


@every_method
@pytest.mark.parametrize("frames", [1, 2, 3, 13, 60])
def test_a_chain_keeps_its_lengths_and_its_image(shot, method, frames):
    found = method(shot.rig).estimate(shot.recording.select(slice(frames)))
    end, true = found.joints["joint3"], shot.truth.joints["joint3"][:frames]
    assert np.linalg.norm(end - found.joints["joint2"], axis=1) == pytest.approx(1)
    assert np.abs(shot.rig.camera.project(end) - shot.rig.camera.project(true)).max() < 6
    if method is not TrajectoryBasis:  # it takes no first pose
        assert np.abs(end - true).max() < 0.04


@every_method
def test_a_ray_that_misses_its_sphere_is_reported(shot, method):
    rig = shot.rig.replace(links=[("joint1", "joint2", 0.2), shot.rig.links[1]])
    found = method(rig).estimate(shot.recording)
    assert np.isfinite(list(found.joints.values())).all()
    assert any("joint2 misses the sphere" in warning for warning in found.warnings)


@every_method
def test_faults_are_named(shot, method):
    recording = shot.recording
    faults = {
        "behind the camera": recording.replace(positions=-recording.positions),
        "unknown keypoint 'joint3'": recording.replace(
            image_points={"joint2": recording.image_points["joint2"]}
        ),
        "'joint1' has no position": recording.select(labels=[]),
    }
    for cause, faulty in faults.items():
        with pytest.raises(InputError, match=cause):
            method(shot.rig).estimate(faulty)


def test_a_joint_that_is_never_seen_is_called_a_guess(shot):
    points = {**shot.recording.image_points, "joint3": np.full((60, 2), np.nan)}
    found = RiemannianEKF(shot.rig).estimate(shot.recording.replace(image_points=points))
    assert found.joints_std["joint3"].max(axis=1).min() > 0.2
    assert any("joint3 is seen in only 0" in warning for warning in found.warnings)


def test_roots_may_be_fixed_or_at_a_depth_and_a_given_joint_is_kept(shot):
    true, recording = shot.truth.joints, shot.recording
    points = {**recording.image_points, "joint1": shot.rig.camera.project(true["joint1"])}
    flat = recording.select(labels=[]).replace(image_points=points)
    for root in ({"fixed": {"joint1": (0, 0, 5)}}, {"depths": {"joint1": 5}}):
        found = RiemannianEKF(shot.rig.replace(**root)).estimate(flat)
        assert np.abs(found.joints["joint3"] - true["joint3"]).max() < 0.02
    given = np.stack([true["joint1"], true["joint2"]], axis=1)
    both = recording.replace(positions=given, labels=["joint1", "joint2"])
    assert RiemannianEKF(shot.rig).estimate(both).joints["joint2"] == pytest.approx(true["joint2"])


def test_the_trajectory_basis_finds_what_trying_every_sequence_does():
    angle = np.linspace(-0.6, 0.8, 11)
    true = np.column_stack([np.cos(angle), 0 * angle, np.sin(angle)])
    far = np.abs(true)
    near, basis = far * [1, 1, -1], idct(np.eye(11, 2), axis=0, norm="ortho")
    every = [np.where(np.array(sides)[:, None], near, far) for sides in product([0, 1], repeat=11)]
    best = max(np.sum((basis.T @ directions) ** 2) for directions in every)
    assert np.sum((basis.T @ choose_directions(basis, near, far)) ** 2) == pytest.approx(best)
    assert best > np.sum((basis.T @ far) ** 2) + 0.1
