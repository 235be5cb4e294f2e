import numpy as np
import pytest

import kinefit
import synthetic
from estimators import GaussNewtonEKF
from experiments.datasets.simulated import perturbed
from experiments.metrics import angle_coverage, coverage, score
from experiments.tasks.initialisation import zeroed
from experiments.tasks.trust import real
from synthetic import faults
from synthetic.trees import random_tree


def misses(estimate, truth):
    """Each constant's error, and its stated standard error."""
    names = list(truth.constants)
    errors = [estimate.constants[name] - truth.constants[name] for name in names]
    return np.array([errors, [estimate.constants_std[name] for name in names]])


def test_intervals_cover_the_truth_on_the_papers_chain():
    constants, angles = [], []
    for recording, truth, start in map(synthetic.chain_trial, range(25)):
        found = GaussNewtonEKF(start).estimate(recording)
        constants.append(misses(found, truth))
        angles.append(angle_coverage(found, truth))
    assert 0.92 <= coverage(*np.hstack(constants)) <= 0.98
    assert 0.92 <= np.mean(angles) <= 0.98


def test_trials_share_one_model_and_narrow_its_errors():
    (first, truth, start), (second, _, _) = map(synthetic.chain_trial, (0, 1))
    alone = GaussNewtonEKF(start).estimate(first)
    together = GaussNewtonEKF(start).estimate_trials([first, second])
    assert together[0].model == together[1].model
    ratio = misses(together[0], truth)[1] / misses(alone, truth)[1]
    assert np.median(ratio) == pytest.approx(0.5**0.5, abs=0.08)


def test_intervals_of_lengths_allow_for_residuals_that_persist():
    hand, scores = kinefit.load_model("hand"), []
    for seed in range(6):
        clean = synthetic.simulate(hand, 10.0, seed=seed, noise=0.0002)
        recording, truth = faults.soft_tissue(clean, slide=0.0, wobble=0.0005, seed=seed)
        found = GaussNewtonEKF(perturbed(hand, np.random.default_rng(seed), 0.2)).estimate(
            recording
        )
        lengths = [name.endswith("_length") for name in truth.constants]
        scores.append(misses(found, truth)[:, lengths])
    assert coverage(*np.hstack(scores)) >= 0.85


def test_constants_held_fixed_do_not_move():
    recording, _, start = synthetic.chain_trial(duration=3.0)
    found = GaussNewtonEKF(start, calibrate=False).estimate(recording)
    assert np.array_equal(found.model.parameters.value, start.parameters.value)
    assert not found.constants_std


def test_noise_in_a_still_trial_is_not_taken_for_movement():
    wrist, scores = kinefit.load_model("wrist"), []
    still = np.zeros((600, len(wrist.coordinates)))
    for seed in range(8):
        recording, truth = synthetic.simulate(wrist, motion=still, seed=seed)
        found = GaussNewtonEKF(wrist).estimate(recording)
        scores.append(misses(found, truth))
        assert any("hardly move" in line for line in found.warnings)
    assert coverage(*np.hstack(scores)) >= 0.92
    prior = wrist.parameters.std[wrist.parameters.constant]
    assert np.median([std / prior for _, std in scores]) > 0.6
    assert not GaussNewtonEKF(wrist).estimate(synthetic.simulate(wrist, 3.0)[0]).warnings


@pytest.mark.parametrize("seed", [4, 5])
def test_constants_are_found_from_zero(seed):
    tree = random_tree(8, seed=seed)
    recording, truth = synthetic.simulate(tree, 10.0, 30.0, seed=seed)
    assert score(GaussNewtonEKF(zeroed(tree)).estimate(recording), truth)["joint_off_axis_mm"] < 3


def test_good_constants_with_wide_priors_are_kept():
    recording, truth = faults.blackout(synthetic.human(6.0, 60.0, seed=1), 3.0, 1.0)
    parameters = truth.model.parameters
    std = parameters.std.copy()
    std[parameters.constant] = 0.1
    found = GaussNewtonEKF(truth.model.with_parameters(parameters.value, std)).estimate(recording)
    assert found.marker_rms < 0.0016


def test_soft_tissue_terms_lower_the_angle_error():
    hand = kinefit.load_model("hand")
    clean = synthetic.simulate(hand, 8.0, noise=0.0001)
    recording, truth = faults.soft_tissue(clean, slide=0.0005, wobble=0.0)
    without, with_terms = (
        score(GaussNewtonEKF(hand, soft_tissue=terms).estimate(recording), truth)["angle_error_deg"]
        for terms in (False, True)
    )
    assert with_terms < 0.9 * without


def test_the_real_hand(shared):
    found = real.hand(shared / "data/hand/todorov_hand_data.mat", draws=3, seed=0)
    assert found["marker_rms_as_if_rigid_mm"] <= 0.37
    assert found["marker_rms_mm"] <= 0.55  # on skin, the constants do not chase the markers
    assert found["lengths_within_intervals"] == found["lengths"] == 5
    assert found["half_missing_fixed_r2"] >= 0.97


@pytest.mark.parametrize("seed", [0, 2, 6])
def test_flickering_markers_lead_to_the_same_hand(shared, seed):
    whole = kinefit.read(shared / "data/hand/todorov_hand_data.mat", units="mm", rate=66.0)
    fit = GaussNewtonEKF(kinefit.load_model("hand")).estimate
    lengths = [
        fit(own).constants["middle1_length"]
        for own in (whole, faults.dropouts(whole, 0.5, seed=seed))
    ]
    assert lengths[1] == pytest.approx(lengths[0], abs=0.002)
