import numpy as np
import pytest

import kinefit
import synthetic
from estimators import GaussNewtonEKF
from experiments.tasks.trust import additions, trouble
from synthetic import faults
from tests.estimators.gauss_newton.long_gaps import gaps


def track(trial, **settings):
    return GaussNewtonEKF(trial.truth.model, calibrate=False, **settings).estimate(trial.recording)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("name", trouble.TROUBLES)
def test_every_predicted_marker_stays_within_20_mm(name, smooth):
    trial = trouble.TROUBLES[name](seed=int(smooth))
    assert trouble.worst_marker(track(trial, smooth=smooth), trial) < 0.02


def test_faults_are_listed_and_without_the_gate_they_do_harm():
    clean = synthetic.human(3.0)
    spiked = faults.spikes(clean, 3, labels=["C7"], size=20.0)
    trial = faults.swap(spiked, "LKNE", "RKNE", 1.0, 40 / 120)
    found = track(trial)
    thrown = (spiked.recording.positions != clean.recording.positions).any(axis=(1, 2))
    assert list(found.rejected) == ["C7"]
    assert not any("fits poorly" in line for line in found.warnings)
    assert np.array_equal(found.rejected["C7"], thrown)
    assert found.diagnostics["swapped"] == [{"labels": ["LKNE", "RKNE"], "first": 120, "last": 159}]
    assert trouble.worst_marker(track(trial, gate=None), trial) > 0.1


def test_a_spike_stays_rejected_where_the_smoother_relinearises():
    clean = synthetic.human(3.0, noise=0.005)
    trial = faults.spikes(clean, 20)
    assert sum(mask.sum() for mask in track(trial).rejected.values()) == 20


def test_errors_grow_in_a_blackout_and_a_warning_names_it():
    found = track(trouble.blacked_out(0))
    for std in found.angles_std.values():
        assert std[360] > 2 * np.median(std)
    assert any("Nothing is seen at 1.99-4.00 s" in line for line in found.warnings)


def test_tracking_is_found_again_after_a_cut():
    one = synthetic.human(12.0)
    frames = np.r_[:120, 1320:1440]
    spliced = synthetic.simulate(one.truth.model, motion=one.truth.motion[frames])
    found = track(spliced)
    assert trouble.worst_marker(found, spliced) < 0.02


@pytest.mark.parametrize("dynamics", ["random_walk", "minimum_jerk"])
@pytest.mark.parametrize("seed", range(4))
def test_no_joint_flips_or_runs_away_with_half_the_samples_missing(seed, dynamics):
    hand = synthetic.simulate(kinefit.load_model("hand"), 3.0, 66.0, seed=seed, noise=0.0003)
    trial = faults.dropouts(hand, 0.5, seed=seed)
    errors = track(trial, dynamics=dynamics).motion - trial.truth.motion
    assert np.abs(errors[:, 6:]).max() < 1.0


def test_covariances_stay_positive_definite_with_tiny_noise():
    assert trouble.endurance(10_000, seed=0)["frames_not_positive_definite"] == 0


def test_inertial_sensors_carry_a_blackout():
    errors = additions.inertial(1, seed=0)
    assert errors["blackout_with_imus_mm"] < 0.1 * errors["blackout_random_walk_mm"]


def test_gaps_in_a_real_trial_are_filled_better_than_by_a_spline(shared):
    found = gaps(shared / "data/cmu/02_05.c3d", seed=0)
    assert found["gap_median_mm"] <= 20
    assert found["gap_over_spline"] <= 1 / 3
    assert found["gap_error_bar_growth"] > 1.05
