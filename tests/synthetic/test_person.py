import numpy as np
import pytest

from synthetic import human, human_model


@pytest.mark.parametrize("seed", range(3))
def test_a_person_walks_on_the_floor_and_uses_every_joint(seed):
    recording, truth = human(10, 60, seed=seed)
    assert (len(truth.segments), len(truth.angles), len(recording.labels)) == (15, 48, 45)
    assert min(np.ptp(angle) for name, angle in truth.angles.items() if name != "pelvis_tz") > 0.15
    lower_ankle = np.minimum(truth.joints["ankle_l"][:, 2], truth.joints["ankle_r"][:, 2])
    assert lower_ankle == pytest.approx(0.085, abs=0.01)
    assert truth.angles["knee_flexion_r"].min() > -0.1
    assert np.linalg.norm(np.diff(truth.predicted.positions, axis=0), axis=2).max() * 60 < 8


def test_proportions_vary_and_hinges_are_optional():
    thighs = [human_model(seed).joint("knee_l_at").value[2] for seed in range(20)]
    assert 0.01 < np.std(thighs) < 0.05
    assert len(human(0.1, hinges=True).truth.angles) == 40
