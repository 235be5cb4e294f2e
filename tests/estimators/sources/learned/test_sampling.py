import numpy as np
import pytest

from estimators import Automatic
from estimators.sources.learned.sampling import sample
from synthetic import simulate
from synthetic.trees import random_tree


@pytest.mark.parametrize("markers", [(1, 2), (3, 6)])
def test_limbs_that_swing_past_each_other_tear_no_frame(markers):
    for seed in range(30):
        recording, _ = simulate(random_tree(4 + seed % 17, markers, seed=seed), 10, 30, seed=seed)
        assert sample([recording]).stretched == 0, seed


def test_frames_torn_by_a_spline_are_set_aside_and_named():
    recording, truth = simulate(random_tree(4, (4, 5), seed=1), 20, 30)
    swell = np.zeros(recording.frames)
    swell[100:400] = np.sin(np.linspace(0, np.pi, 300))
    astray = np.random.default_rng(0).normal(0, 2, recording.positions.shape[1:])
    torn = recording.replace(positions=recording.positions + swell[:, None, None] * astray)
    assert sample([torn]).stretched == pytest.approx(0.5, abs=0.02)
    estimate = Automatic().estimate(torn)
    assert {frozenset(s.markers) for s in estimate.segments} == {
        frozenset(s.markers) for s in truth.segments
    }
    assert any("--start and --stop" in warning for warning in estimate.warnings)
