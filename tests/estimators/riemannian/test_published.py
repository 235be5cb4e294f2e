import numpy as np
import pytest

from estimators.monocular.observability import observability
from estimators.riemannian import PublishedEKF
from experiments.tasks.leonardos import chain, people
from kinefit import InputError


def test_an_update_equals_equation_17_with_numerical_jacobians():
    shot = chain.film_chain(np.random.default_rng(1), 1, 0.01, chain.Noise(1e-4, 1e-6))
    rig, recording = shot.rig.replace(initial_noise=0.002), shot.recording
    found = PublishedEKF(rig).estimate(recording)
    root, first = recording.positions[0, 0], np.array([rig.initial[j] for j in chain.JOINTS])
    links = np.diff([root, *first], axis=0)

    def joints(change):
        moved = links / np.linalg.norm(links, axis=1, keepdims=True) + change[:6].reshape(2, 3)
        return root + change[6:] + np.cumsum(moved / np.linalg.norm(moved, axis=1)[:, None], axis=0)

    def image(change):
        return rig.camera.project(joints(change)).ravel()

    slope = np.column_stack([image(h) - image(-h) for h in 1e-6 * np.eye(9)]) / 2e-6
    prior = np.diag([0.002**2] * 6 + [1e-4] * 3)
    innovation = slope @ prior @ slope.T + np.eye(4)
    residual = np.ravel([recording.image_points[j] for j in chain.JOINTS]) - image(np.zeros(9))
    weighted = np.linalg.solve(innovation, residual)
    expected = joints(prior @ slope.T @ weighted * (np.arange(9) < 6))
    assert np.array([found.joints[j][0] for j in chain.JOINTS]) == pytest.approx(expected, abs=1e-7)
    likelihood = -0.5 * (residual @ weighted + np.linalg.slogdet(2 * np.pi * innovation)[1])
    likelihood += 4 * np.log(1000)  # a density per focal length, not per pixel
    assert found.diagnostics["log_likelihood"][0] == pytest.approx(likelihood, abs=1e-5)


def test_a_stream_gives_what_the_whole_recording_does():
    shot = chain.film_chain(np.random.default_rng(0), 20, 5, chain.Noise())
    estimator = PublishedEKF(shot.rig)
    steps = [estimator.step(shot.recording.select(slice(k, k + 1))) for k in range(20)]
    whole = estimator.estimate(shot.recording).joints["joint3"]
    assert np.vstack([step.joints["joint3"] for step in steps]) == pytest.approx(whole, abs=1e-7)
    with pytest.raises(InputError, match="reset"):
        estimator.step(shot.recording)


def test_observability_is_the_determinant_of_equation_24():
    rng = np.random.default_rng(0)
    start, link = rng.normal((0, 0, 5), 0.3, (9, 3)), rng.standard_normal((9, 3))
    link /= np.linalg.norm(link, axis=1, keepdims=True)
    end = start + link
    matrices = [[u, (1, 0, -x / z), (0, 1, -y / z)] for u, (x, y, z) in zip(link, end, strict=True)]
    scaled = np.abs(np.linalg.det(matrices)) * end[:, 2] / np.linalg.norm(end, axis=1)
    assert observability(start, end) == pytest.approx(scaled)


def test_a_slow_camera_does_not_make_the_velocity_run_away(shared):
    motion = people.read_motion(shared / "data/cmu/13_30.amc").select(slice(None, None, 8))
    for seed in range(8):
        shot = people.shoot(motion, np.random.default_rng(seed))
        found = PublishedEKF(shot.rig).estimate(shot.recording)
        assert np.linalg.norm(people.errors(found, shot), axis=-1).mean() < 0.4
