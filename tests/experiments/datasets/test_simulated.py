import numpy as np
import pytest

from experiments.datasets.simulated import Synthetic
from kinefit.estimate import marker_rms


@pytest.mark.parametrize("body", ["person", "robot", "snowman", "tree"])
def test_another_marker_count_keeps_the_motion_and_the_noise_is_as_asked(body):
    usual, sparse = (
        next(Synthetic(body, duration=1, noise_mm=3, markers=count).load(np.random.default_rng(0)))
        for count in (None, 2)
    )
    assert {len(segment.markers) for segment in sparse.truth.segments} == {2}
    for name, centre in usual.truth.joints.items():
        np.testing.assert_allclose(sparse.truth.joints[name], centre, atol=1e-12)
    for trial in (usual, sparse):
        noise = marker_rms(trial.recording, trial.truth.predicted) / np.sqrt(3)
        assert noise == pytest.approx(0.003, rel=0.08)
