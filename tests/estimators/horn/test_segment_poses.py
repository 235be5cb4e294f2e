import numpy as np
import pytest

from estimators import Horn
from experiments.metrics.errors import angle_errors
from kinefit import InputError
from synthetic import faults, simulate
from synthetic.trees import random_tree


@pytest.fixture(scope="module")
def simulation():
    return simulate(random_tree(3, (6, 6), hinges=0.0), 10, 30)


def test_clustered_segments_follow_the_truth(simulation):
    recording, truth = simulation
    estimate = Horn().estimate(recording)
    assert {frozenset(s.markers) for s in estimate.segments} == {
        frozenset(s.markers) for s in truth.segments
    }
    assert estimate.marker_rms < 0.0017
    errors = angle_errors(estimate, truth)
    assert errors
    assert np.degrees(max(errors.values())) < 1.5


def test_a_pose_needs_three_markers(simulation):
    first, second = (list(segment.markers) for segment in simulation.truth.segments[:2])
    hidden = faults.blackout(simulation.recording, 1.0, 1.0, first[2:])
    estimate = Horn({"full": first, "pair": second[:2]}).estimate(hidden)
    assert np.flatnonzero(np.isnan(estimate.poses["full"][:, 0])).tolist() == [*range(30, 60)]
    assert "pair" not in estimate.poses
    assert "Segment pair" in estimate.warnings[0]
    with pytest.raises(InputError, match="too few markers"):
        Horn({"pair": second[:2]}).estimate(hidden)
