import numpy as np
import pytest
from scipy.optimize import approx_fprime

from estimators import SkeletonLearning
from estimators.skeleton_learning.joints import fix_length, joint_cost
from experiments.metrics.errors import joint_errors
from experiments.metrics.matching import topology
from kinefit import InputError
from synthetic import faults, simulate
from synthetic.trees import random_tree


@pytest.fixture(scope="module")
def simulation():
    return simulate(random_tree(4, (8, 8), hinges=0.0), 10, 30)


def test_a_densely_marked_tree_is_recovered(simulation):
    estimate = SkeletonLearning().estimate(simulation.recording)
    assert topology(estimate.segments, simulation.truth.segments).exact
    assert np.mean([*joint_errors(estimate, simulation.truth).values()]) < 0.01
    assert estimate.bones
    for bone in estimate.bones:
        lengths = np.linalg.norm(estimate.joints[bone.start] - estimate.joints[bone.end], axis=1)
        assert np.allclose(lengths, bone.length)


def test_the_joint_costs_gradient_matches_finite_differences():
    points, centre = np.random.default_rng(0).normal(size=(20, 5, 3)), np.array([0.3, -1.0, 2.0])
    numeric = approx_fprime(centre, lambda x: joint_cost(x, points, 0.2)[0], 1e-7)
    assert np.allclose(joint_cost(centre, points, 0.2)[1], numeric, atol=1e-5)


def test_a_bone_takes_its_median_length():
    end, length = fix_length(np.zeros((3, 3)), np.diag([1.0, 2.0, 9.0]))
    assert length == 2.0
    assert np.allclose(end, 2 * np.eye(3))


def test_markers_with_gaps_are_dropped_as_in_the_paper(simulation):
    gappy = faults.blackout(simulation.recording, 1.0, 0.1, ["M003"])
    estimate = SkeletonLearning().estimate(gappy)
    assert all("M003" not in segment.markers for segment in estimate.segments)
    assert "M003" in estimate.warnings[0]
    with pytest.raises(InputError, match="too few markers without gaps"):
        SkeletonLearning().estimate(faults.blackout(gappy, 2.0, 0.1))


@pytest.mark.parametrize("settings", [{"affinity": "other"}, {"count": 99}])
def test_bad_settings_are_refused(simulation, settings):
    with pytest.raises(InputError, match=str(*settings.values())):
        SkeletonLearning(**settings).estimate(simulation.recording)
