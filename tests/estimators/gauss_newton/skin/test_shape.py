import numpy as np
import pytest

from estimators.gauss_newton.skin.linkage import Linkage
from estimators.gauss_newton.skin.prior import SKIN
from estimators.gauss_newton.skin.shape import shape_factor


def ring(x, z, turns):
    return [[x + 0.07 * np.cos(turn), 0.07 * np.sin(turn), z] for turn in turns]


def placed(body, std):
    """The centres that the shape gives, from `body`'s with that error, on joints that are still."""
    count = len(body.centres)
    both = np.kron(np.eye(count), np.vstack([np.eye(3), np.eye(3)]))
    still, covariance = np.zeros((5, count, 3)), both @ both.T * std**2
    factor, pull = shape_factor(body, still, np.zeros(6 * count), covariance, SKIN)
    precision = both.T @ factor @ both + np.eye(3 * count) / std**2
    return body.centres + np.linalg.solve(precision, both.T @ pull).reshape(-1, 3)


def test_a_centre_beside_the_limb_moves_into_it():
    markers = np.vstack([ring(0, z, [0, 2, 4]) for z in (0.35, 0.15, -0.15, -0.35)])
    body = Linkage(markers, np.repeat([0, 1], 6), np.array([[0.12, 0, 0]]), np.array([[0, 1]]))
    assert np.linalg.norm(placed(body, 0.1)) < 0.02


@pytest.mark.parametrize(
    ("right", "std", "low", "high"), [(0.48, 0.03, 0, 0.02), (0.6, 0.01, 0.15, 0.2)]
)
def test_twin_bones_grow_alike_unless_the_motion_is_sure(right, std, low, high):
    levels = [(0, 0.1), (-0.2, -0.2), (-0.2, -0.6), (0.2, -right / 2), (0.2, -right - 0.2)]
    markers = np.vstack([ring(x, z, [0, 2, 4]) for x, z in levels])
    centres = np.array([[-0.2, 0, 0], [-0.2, 0, -0.4], [0.2, 0, 0], [0.2, 0, -right]])
    sides = np.array([[0, 1], [1, 2], [0, 3], [3, 4]])
    found = placed(Linkage(markers, np.repeat(range(5), 3), centres, sides, ((0, 2), (1, 3))), std)
    lengths = np.linalg.norm(found[::2] - found[1::2], axis=1)
    assert low < lengths[1] - lengths[0] < high
