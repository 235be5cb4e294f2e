import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from estimators.horn import align
from kinefit.errors import InputError


def moved_points(seed, frames=40, points=6, noise=0.05):
    rng = np.random.default_rng(seed)
    source = rng.normal(size=(points, 3))
    turns = Rotation.random(frames, rng)
    target = source @ turns.as_matrix().swapaxes(1, 2) + rng.normal(size=(frames, 1, 3))
    return rng, source, target + noise * rng.normal(size=target.shape), turns


def test_matches_scipy_with_weights_and_gaps():
    rng, source, target, _ = moved_points(0)
    weights = rng.uniform(0.1, 2, target.shape[:2])
    target[np.arange(40), rng.integers(6, size=40)] = np.nan
    found = align(source, target, weights)
    for f, seen in enumerate(np.isfinite(target[..., 0])):
        p, q, w = source[seen], target[f, seen], weights[f, seen]
        p_mean, q_mean = np.average(p, 0, w), np.average(q, 0, w)
        expected, _ = Rotation.align_vectors(q - q_mean, p - p_mean, w)
        np.testing.assert_allclose(found.matrix[f], expected.as_matrix(), atol=1e-10)
        np.testing.assert_allclose(found.translation[f], q_mean - expected.apply(p_mean), atol=1e-9)


@pytest.mark.parametrize("angle", [0, 1e-7, 1, np.pi - 1e-7, np.pi])
@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_is_exact_at_any_angle_and_size(angle, size):
    source = size * np.random.default_rng(1).normal(size=(3, 3))
    turn = Rotation.from_rotvec(angle * np.array([0.6, 0, 0.8]))
    np.testing.assert_allclose(
        align(source, turn.apply(source)).matrix, turn.as_matrix(), atol=1e-12
    )


def test_finds_scale_and_undoes_itself():
    _, source, target, _ = moved_points(2, noise=0)
    found = align(source, 2.5 * target, scaled=True)
    np.testing.assert_allclose(found.scale, 2.5)
    np.testing.assert_allclose(found.apply(source), 2.5 * target, atol=1e-12)
    np.testing.assert_allclose(found.undo(2.5 * target) - source, 0, atol=1e-12)


def test_a_mirror_image_still_gets_the_best_rotation():
    _, source, _, _ = moved_points(3)
    source -= source.mean(axis=0)
    expected, _ = Rotation.align_vectors(-source, source)
    np.testing.assert_allclose(align(source, -source).matrix, expected.as_matrix(), atol=1e-10)


@pytest.mark.parametrize(
    "points", [np.eye(3)[:2], np.outer([0, 1, 2, 5], [1, 2, 3]) + 7, np.ones((4, 3)), np.eye(3)[:0]]
)
def test_degenerate_sets_are_refused(points):
    with pytest.raises(InputError, match="three points not in a line"):
        align(points, points)
    assert np.isnan(align(points, points[None]).quaternion).all()


def test_only_the_frames_with_too_few_points_are_undetermined():
    _, source, target, _ = moved_points(4)
    target[5, 2:] = target[9] = np.nan
    assert np.flatnonzero(~align(source, target).determined).tolist() == [5, 9]


@pytest.mark.parametrize(
    ("target", "weights"), [(np.eye(2), None), (np.eye(3), [1, 1]), (np.eye(3), [1, -1, 1])]
)
def test_bad_arguments_are_refused(target, weights):
    with pytest.raises(InputError, match="weight"):
        align(np.eye(3), target, weights)
