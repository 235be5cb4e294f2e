import numpy as np

from estimators import GaussNewtonEKF, TwoPassEKF
from experiments.datasets.simulated import perturbed
from experiments.metrics import score
from synthetic.creatures import snowman


def test_the_second_pass_tracks_the_first_frames_with_what_the_first_learned():
    recording, truth = snowman(3, 20)
    rough = perturbed(truth.model, np.random.default_rng(0))
    once = GaussNewtonEKF.published(rough).estimate(recording)
    twice = TwoPassEKF(rough, noise="fixed", saturation=None).estimate(recording)
    assert twice.constants == once.constants
    assert twice.bones == once.bones
    assert score(twice, truth)["joint_error_mm"] < 0.7 * score(once, truth)["joint_error_mm"]
