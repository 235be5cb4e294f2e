import numpy as np
from scipy.optimize import approx_fprime

from estimators.kirk import Kirk, trajectory_cost
from estimators.skeleton_learning.joints import joint_cost
from synthetic.creatures import snowman


def test_the_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    centres, markers = rng.normal(size=21), rng.normal(size=(3, 5, 7))
    numeric = approx_fprime(centres, lambda x: trajectory_cost(x, markers, 0.2)[0], 1e-7)
    np.testing.assert_allclose(trajectory_cost(centres, markers, 0.2)[1], numeric, atol=1e-5)


def test_a_still_centre_costs_what_it_does_for_de_aguiar():
    rng = np.random.default_rng(1)
    centre, markers = rng.normal(size=3), rng.normal(size=(7, 5, 3))
    ours = trajectory_cost(np.repeat(centre, 7), markers.T, 0.2)[0]
    assert np.isclose(ours / 7, joint_cost(centre, markers, 0.2)[0])


def test_with_little_pull_toward_the_markers_it_finds_exact_joints():
    recording, truth = snowman(4, noise=0)
    found = Kirk(alpha=0.001).estimate(recording)
    assert (found.method, len(found.joints)) == ("kirk", 4)
    for centre in truth.joints.values():
        distances = [np.linalg.norm(own - centre, axis=1).mean() for own in found.joints.values()]
        assert min(distances) < 0.001
