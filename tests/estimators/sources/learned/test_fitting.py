import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from estimators.sources.learned.fitting import refit
from estimators.sources.learned.postures import describe_postures
from estimators.sources.learned.sampling import sample
from estimators.sources.learned.search import Search
from kinefit.kinematics.batched import matrices, product
from synthetic import simulate
from synthetic.tissue import soft_tissue
from synthetic.trees import random_tree


def test_batched_quaternions_match_scipy():
    first, second = (Rotation.random(5, rng=seed) for seed in (0, 1))
    both = product(first.as_quat(scalar_first=True), second.as_quat(scalar_first=True))
    assert np.allclose(matrices(both), (first * second).as_matrix())


def test_white_noise_is_told_from_skin():
    simulation = simulate(random_tree(4, noise=0.002), 10, 60)
    plain, soft = (
        describe_postures(sample([s.recording])) for s in (simulation, soft_tissue(simulation))
    )
    assert plain.white == pytest.approx(0.002, rel=0.1)
    assert plain.skin < 0.1
    assert soft.skin > 0.4


def test_the_recursion_finds_the_poses_that_scipy_finds():
    recording = simulate(random_tree(2, (4, 4), hinges=0.0), 5, 30).recording
    search = Search(describe_postures(sample([recording])), np.full(8, -1))
    skeleton = refit(search.run(), search.data)
    arms = (
        skeleton.local[:8]
        - skeleton.local[[*skeleton.ends(0)]][
            (skeleton.owner[:8] == skeleton.links[0, 1]).astype(int)
        ]
    )

    def predicted(x):
        return x[:3] + Rotation.from_rotvec(x[3:].reshape(2, 3)[skeleton.owner[:8]]).apply(arms)

    seen, ours = search.data.positions[0], skeleton.world(slice(8))[0]
    turns = Rotation.from_matrix(skeleton.rotations[0]).as_rotvec().ravel()
    best = least_squares(lambda x: (predicted(x) - seen).ravel(), [*seen[0], *turns + 0.2])
    assert np.abs(predicted(best.x) - ours).max() < 2e-4
