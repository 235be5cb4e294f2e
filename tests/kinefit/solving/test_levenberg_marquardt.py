import numpy as np
import pytest
from scipy.optimize import least_squares

from kinefit.solving.levenberg_marquardt import Problem, Schedule, minimise


def residual(x):
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0], 0.3 * x[1]])


def step(x, damping):
    jacobian = np.array([[-20 * x[0], 10], [-1, 0], [0, 0.3]])
    descent = -jacobian.T @ residual(x)
    found = np.linalg.solve(jacobian.T @ jacobian + damping * np.eye(2), descent)
    return found, found @ descent


@pytest.mark.parametrize("schedule", [Schedule(), Schedule(1e-3, 1.0, poor=0.25, good=0.6)])
def test_a_curved_valley_ends_where_scipy_does(schedule):
    problem = Problem(lambda x: residual(x) @ residual(x), step, np.add, lambda *_: (1e-14, 0.0))
    start = np.array([-1.2, 1.0])
    found, _, converged = minimise(problem, start, 0.01, schedule, 200)
    assert converged
    np.testing.assert_allclose(found, least_squares(residual, start, ftol=1e-14).x, atol=1e-5)
    assert not minimise(problem, start, 0.01, schedule, 2)[2]
