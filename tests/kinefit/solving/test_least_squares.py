"""The shared solver, against dense algebra, finite differences and scipy."""

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from kinefit.model import Model
from kinefit.parts import Joint, Sensor
from kinefit.solving.banded import derivative, differences
from kinefit.solving.factors import Factor, limit_factor, linearise, total_cost
from kinefit.solving.keyframes import spread_frames
from kinefit.solving.least_squares import LeastSquares
from kinefit.solving.losses import cauchy, gaussian, huber, student
from kinefit.solving.readings import Readings
from kinefit.solving.schur import Arrow, Schur


def arm(orientation=False):
    joints = [
        Joint("shoulder", "R"),
        Joint("upper", "T", "shoulder", "constant", value=(0.3, 0, 0), std=0.1),
        Joint("elbow", "H", "upper", axis=(0, 0, 1)),
        Joint("lower", "T", "elbow", "known", value=(0.25, 0, 0)),
        Joint("side", "T", "shoulder", "known", value=(0.1, 0.1, 0)),
        Joint("back", "T", "shoulder", "known", value=(0.1, 0, 0.1)),
    ]
    sensors = [Sensor(name, "position", name) for name in ("upper", "lower", "side", "back")]
    return Model(joints, sensors + [Sensor("imu", "orientation", "elbow")] * orientation)


def sampled(readings, states, seed=0):
    points = readings(states)[..., :3]
    points += np.random.default_rng(seed).normal(0, 0.005, points.shape)
    points[1, 0] = np.nan
    return points


@pytest.mark.parametrize("loss", [gaussian, student(4, 3), cauchy(2.0), huber(1.5)])
def test_the_gradient_is_that_of_the_cost(loss):
    rng, model = np.random.default_rng(1), arm(orientation=True)
    readings = Readings(model, model.parameters.constant, additive=True)
    states, stencil = rng.normal(0, 0.4, (6, 7)), differences(np.cumsum(rng.random(6) + 1), 2)
    observed = readings(states + rng.normal(0, 0.1, states.shape))
    observed[2, 1] = observed[3, 4] = np.nan

    def factors(x):
        seen = readings.factor(x, observed, np.full(5, 0.03), loss, np.linspace(0.5, 1, 6))
        points = Factor(readings(x)[:, :4, :3], lambda: readings.jacobian(x)[:, :4], 9.0, loss)
        points.stencil = stencil
        smooth = Factor(x[..., None], None, 3.0, loss, stencil=stencil)
        return [seen, points, smooth, limit_factor(x[:, :4], -0.2, 0.2)]

    nudges = 1e-6 * np.eye(states.size).reshape(-1, *states.shape)
    slopes = [(total_cost(factors(states + h)) - total_cost(factors(states - h))) for h in nudges]
    found = linearise(factors(states), 7).gradient.ravel()
    np.testing.assert_allclose(found, np.sum(slopes, axis=1) / 2e-6, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("batch", [(), (2,)])
def test_elimination_on_a_random_tree_is_the_dense_solve(seed, batch):
    rng, frames, n, m = np.random.default_rng(seed), 3, 9, 5 + 4 * seed
    above = np.eye(n, dtype=bool)
    for i in range(1, n):
        above[i] |= above[rng.integers(i)]
    owner = rng.integers(n, size=m)
    pattern = np.hstack([above, owner == np.arange(n)[:, None]]).repeat(12, axis=0)
    jacobian = rng.normal(size=(*batch, frames, 12 * n, 1, n + m)) * pattern[:, None]
    residual = rng.normal(size=jacobian.shape[:-1])
    schur = Schur(Arrow.of(linearise([Factor(residual, lambda: jacobian)], n + m), n))
    change = np.linalg.solve(schur.information, -schur.gradient[..., None])[..., 0]
    for b in np.ndindex(batch):
        rows = jacobian[b][:, :, 0]
        poses = np.einsum("kri,kl->krli", rows[..., :n], np.eye(frames)).reshape(-1, frames * n)
        dense = np.hstack([poses, rows[..., n:].reshape(-1, m)])
        step = np.linalg.lstsq(dense, -residual[b].ravel())[0]
        np.testing.assert_allclose(np.append(schur.pose_steps(change)[b], change[b]), step)
        covariance = np.linalg.inv(dense.T @ dense)[:, -m:]
        following = schur.response()[b].reshape(-1, m) @ np.linalg.inv(schur.information[b])
        np.testing.assert_allclose(following, covariance[:-m], atol=1e-12)


def test_frames_that_stand_alone_end_where_scipy_does():
    readings, truth = (
        Readings(arm(), additive=True),
        np.random.default_rng(2).normal(0, 0.5, (5, 4)),
    )
    points = sampled(readings, truth)
    problem = LeastSquares(lambda x: [readings.factor(x, points, 0.005)], settled=1e-12)
    found, cost = problem.solve_frames(np.zeros((5, 4)), 50, 10.0)
    other = least_squares(
        lambda x: np.nan_to_num(readings(x.reshape(5, 4))[..., :3] - points).ravel() / 0.005,
        truth.ravel(),
    )
    np.testing.assert_allclose(found.ravel(), other.x, atol=1e-5)
    assert cost.sum() == pytest.approx(other.cost)


def test_shared_constants_and_their_covariance_are_scipys():
    model, poses = arm(), np.random.default_rng(3).normal(0, 0.5, (8, 4))
    readings, mean = (
        Readings(model, model.parameters.constant, additive=True),
        np.array([0.3, 0, 0]),
    )
    points = sampled(readings, np.hstack([poses, np.tile([0.34, 0.01, 0], (8, 1))]))

    def errors(x):
        states = np.hstack([x[:-3].reshape(8, 4), np.tile(x[-3:], (8, 1))])
        misses = np.nan_to_num(readings(states)[..., :3] - points) / 0.005
        return np.append(misses, (x[-3:] - mean) / 0.1)

    problem = LeastSquares(lambda x: [readings.factor(x, points, 0.005)], settled=1e-12)
    found = problem.solve_shared(poses, mean, mean, np.eye(3) / 0.1**2, 30)
    other = least_squares(errors, np.append(poses, mean))
    np.testing.assert_allclose(np.append(found.poses, found.constants), other.x, atol=1e-5)
    covariance = np.linalg.inv(other.jac.T @ other.jac)[-3:, -3:]
    np.testing.assert_allclose(found.covariance, covariance, atol=1e-9)


def test_a_trajectory_and_its_covariances_are_scipys():
    readings, times = Readings(arm(), additive=True), np.cumsum(np.linspace(1, 2, 9))
    truth = np.sin(times[:, None] / [5, 6, 7, 8]) / 2
    points, speed, bend = sampled(readings, truth), differences(times, 1), differences(times, 2)

    def factors(x):
        seen = readings.factor(x, points, 0.005)
        moving = Factor(readings(x)[..., :3], lambda: readings.jacobian(x), 1e4, stencil=speed)
        return [seen, moving, Factor(x[..., None], None, 1e4, stencil=bend)]

    def errors(x):
        seen = readings(x := x.reshape(9, 4))[..., :3]
        parts = np.nan_to_num(seen - points) * 2, derivative(speed, seen), derivative(bend, x)
        return 100 * np.concatenate([part.ravel() for part in parts])

    problem = LeastSquares(factors, settled=1e-12)
    found, other = problem.solve_trajectory(truth, 30), least_squares(errors, truth.ravel())
    np.testing.assert_allclose(found.ravel(), other.x, atol=1e-5)
    blocks = np.einsum("kikj->kij", np.linalg.inv(other.jac.T @ other.jac).reshape(9, 4, 9, 4))
    np.testing.assert_allclose(problem.covariances(found), blocks, atol=1e-8)


def test_an_orientation_sensor_is_one_more_sample():
    readings = Readings(arm(orientation=True), additive=True)
    observed = readings(np.array([[0.2, -0.1, 0.3, 0.9]]))
    observed[:, 1] = np.nan  # the only marker beyond the elbow
    problem = LeastSquares(lambda x: [readings.factor(x, observed, 0.01)], settled=1e-12)
    found = problem.solve_frames(np.zeros((1, 4)), 30, 1.0)[0]
    turn = Rotation.from_rotvec(found[0, :3]) * Rotation.from_rotvec([0, 0, found[0, 3]])
    np.testing.assert_allclose(turn.as_quat(scalar_first=True), observed[0, 4], atol=1e-6)
    assert found[0, 3] == pytest.approx(0.9)


def test_keyframes_keep_a_rare_sensor_unless_the_fullest_frames_are_distrusted():
    seen = np.ones((40, 4), dtype=bool)
    seen[:, 3] = np.arange(40) == 17
    assert spread_frames(seen, 4).tolist() == [0, 17, 20, 30]
    assert 17 not in spread_frames(seen, 4, quantile=0.7)
    assert (spread_frames(seen, 4, quantile=0.7) // 10).tolist() == [0, 1, 2, 3]
