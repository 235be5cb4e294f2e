"""However markers come and go, a prediction is near the truth or its interval says otherwise."""

import numpy as np
import pytest

import kinefit
import synthetic
from estimators import GaussNewtonEKF
from estimators.quality.evidence import Z95, Quality
from estimators.quality.repairs import repaired
from synthetic import faults
from synthetic.trees import random_tree

FRAMES = 180


def body(seed):
    if seed % 2:
        return synthetic.simulate(random_tree(5, (3, 4), seed=seed), 3.0, 60.0, seed=seed)
    return synthetic.human(3.0, 60.0, seed=seed, hinges=seed % 4 == 2)


def hidden(kind, positions, generator):
    """Markers go one by one: at random, or as a plane sweeps through the body."""
    frame, count = np.arange(FRAMES)[:, None], positions.shape[1]

    def turns():
        rank = np.argsort(np.argsort(positions[FRAMES // 2] @ generator.normal(size=3)))
        rank = rank if generator.random() < 0.5 else generator.permutation(count)
        return generator.integers(20) + rank / count * generator.integers(15, 60)

    if kind == "entrance":
        return frame < turns()
    if kind == "exit":
        return frame >= FRAMES - turns()
    if kind == "blackout":
        return (frame > FRAMES / 2 - turns() / 2) & (frame < FRAMES / 2 + turns() / 2)
    start = generator.integers(20, 100, count)
    return (generator.random(count) < 0.3) & (frame >= start) & (frame < start + 50)


def damaged(kind, recording, generator, path):
    """The recording as read from the file that an exporter with that habit would write."""
    gone = hidden(kind, recording.positions, generator)
    positions = recording.positions.copy()
    positions[gone] = generator.choice([9.99999, -0.099999]) if kind == "sentinel" else np.nan
    for k in range(1, FRAMES if kind == "held" else 0):
        positions[k, gone[k]] = positions[k - 1, gone[k]]
    kinefit.write(recording.replace(positions=positions), path)
    return kinefit.read(path), gone


def assert_honest(estimate, recording, truth, gone):
    quality = Quality(estimate, recording)
    markers = truth.predicted.channels("position")
    for found, errors, true in (
        (estimate.predicted.channels("position"), estimate.predicted_std, markers),
        (estimate.joints, estimate.joints_std, truth.joints),
    ):
        for name in true:
            off = np.linalg.norm(found[name] - true[name], axis=1)
            radius = Z95 * np.linalg.norm(errors[name], axis=1)
            assert (off <= np.maximum(quality.size, radius)).all(), name
    assert quality.kept_rms < 0.0025
    assert sum(quality.repairs.values()) == 0
    complete, filled = repaired(quality)
    off = np.linalg.norm(complete.positions - truth.predicted.positions, axis=2)
    assert filled.any() and not filled[~gone].any()
    assert off[filled].max() < 0.05 * quality.size


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["entrance", "exit", "blackout", "held", "sentinel"])
def test_no_prediction_runs_away_and_no_guess_is_filled_in(kind, seed, tmp_path):
    clean, truth = body(seed)
    recording, gone = damaged(kind, clean, np.random.default_rng(seed), tmp_path / "trial.trc")
    estimate = GaussNewtonEKF(truth.model, calibrate=False).estimate(recording)
    assert_honest(estimate, recording, truth, gone)


@pytest.mark.parametrize("settings", [{"dynamics": "minimum_jerk"}, {"relax": False}])
def test_nor_under_other_dynamics(settings, tmp_path):
    clean, truth = body(1)
    recording, gone = damaged("entrance", clean, np.random.default_rng(3), tmp_path / "trial.trc")
    estimate = GaussNewtonEKF(truth.model, calibrate=False, **settings).estimate(recording)
    assert_honest(estimate, recording, truth, gone)


def test_a_person_who_walks_into_view_fits_the_human_model(shared):
    recording = kinefit.read(shared / "cases/markers_come_into_view.trc").select(slice(180))
    whole = kinefit.read(shared / "data/cmu/02_01.c3d").positions[:180]
    estimate = GaussNewtonEKF(kinefit.load_model("human")).estimate(recording)
    assert estimate.marker_rms < 0.005
    complete, filled = repaired(Quality(estimate, recording))
    assert np.linalg.norm(complete.positions - whole, axis=2)[filled].max() < 0.1


@pytest.mark.parametrize(("seconds", "most"), [(0.2, 0.01), (0.4, 0.03)])
def test_minimum_jerk_bridges_a_brief_blackout(seconds, most):
    recording, truth = faults.blackout(synthetic.human(2 + seconds, 60.0, seed=1), 1.0, seconds)
    estimator = GaussNewtonEKF(truth.model, calibrate=False, dynamics="minimum_jerk")
    misses = estimator.estimate(recording).predicted.positions - truth.predicted.positions
    assert np.linalg.norm(misses[np.isnan(recording.positions[:, 0, 0])], axis=2).mean() < most


@pytest.mark.parametrize("calibrate", [False, True])
def test_a_saturated_residual_still_finds_a_pose_that_is_far_off(calibrate):
    recording, truth = faults.blackout(synthetic.human(3.0, 30.0, seed=0), 1.0, 0.7)
    found = GaussNewtonEKF(truth.model, calibrate=calibrate, saturation=0.02).estimate(recording)
    assert found.marker_rms < 0.002
