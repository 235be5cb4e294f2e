import numpy as np
import pytest

import kinefit
import synthetic
from estimators import Automatic, GaussNewtonEKF
from estimators.gauss_newton.calibration.keyframes import Keyframes
from estimators.gauss_newton.calibration.schur import Reducer
from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.skin.linkage import attitudes, linkage, swings
from estimators.gauss_newton.skin.prior import SKIN
from estimators.gauss_newton.skin.soft_joints import SlopeAssembler, soft_keyframes, soften
from experiments.datasets.bone import bone_trials
from experiments.metrics import joint_coverage
from experiments.metrics.references import centre_scores, flexion_scores
from kinefit.kinematics.animate import Animator
from synthetic import faults
from synthetic.trees import random_tree


def limb(seed, duration=4.0):
    return synthetic.simulate(random_tree(3, (4, 4), seed=seed), duration, 30.0, seed=seed)


def pinned(simulation, **settings):
    pins = {segment.name: segment.markers for segment in simulation.truth.segments}
    return Automatic(pins, **settings)


@pytest.mark.parametrize("seed", range(3))
def test_skin_is_told_from_a_rigid_mount_and_its_intervals_hold(seed):
    rigid = limb(seed)
    soft = faults.skin(rigid, size=0.6, seed=seed)
    assert pinned(rigid).estimate(rigid.recording).diagnostics["mount"] == "rigid"
    estimate = pinned(soft).estimate(soft.recording)
    assert estimate.diagnostics["mount"] == estimate.model.mount == "skin"
    overruled = pinned(soft, mount="rigid").estimate(soft.recording)
    assert overruled.diagnostics["mount"] == "rigid"
    assert joint_coverage(estimate, soft.truth) >= 0.8
    assert joint_coverage(estimate, soft.truth) > joint_coverage(overruled, soft.truth)


def test_repeating_a_trial_does_not_narrow_its_intervals():
    soft = faults.skin(limb(0), size=0.6)
    model = pinned(soft).learn([soft.recording])
    once, thrice = (GaussNewtonEKF(model).estimate_trials([soft.recording] * n)[0] for n in (1, 3))
    assert thrice.bones[0].std == pytest.approx(once.bones[0].std, rel=0.15)


def test_a_stored_model_carries_its_uncertainty_into_the_next_trial(tmp_path):
    soft = faults.skin(limb(1), size=0.6)
    first = GaussNewtonEKF(pinned(soft).learn([soft.recording])).estimate(soft.recording)
    kinefit.save_model(first.model, tmp_path / "model.yaml")
    model = kinefit.load_model(tmp_path / "model.yaml")
    assert model == first.model
    again = GaussNewtonEKF(model, calibrate=False).estimate(soft.recording)
    assert again.bones[0].std == pytest.approx(first.bones[0].std, rel=0.02)
    for name, std in first.joints_std.items():
        np.testing.assert_allclose(again.joints_std[name], std, rtol=0.15)  # the noise is relearned


def test_the_slopes_descent_and_information_are_the_derivatives_of_the_cost():
    recording, truth = faults.skin(limb(2, duration=1.0))
    model, body = truth.model, linkage(truth.model)
    observed = Observations(model, recording).block(slice(None))
    source = np.tile(np.arange(len(model.sensors), dtype=np.int32), (recording.frames, 1))
    soft = soften(model, body, SKIN)
    keyframes = soft_keyframes(
        model, soft, [Keyframes(truth.times, observed, source, truth.motion)]
    )
    keyframes.source[3] = -1  # a stray frame
    turned = swings(body.sides, attitudes(Animator(model), truth.motion))
    reduce = Reducer(SlopeAssembler(soft, turned, SKIN.gap_slide * body.reach, None))
    here = reduce(np.zeros(len(reduce.std)), [keyframes])
    assert np.linalg.eigvalsh(here.information.sum(axis=0)).min() > -1e-3
    step = np.zeros(len(here.z))
    step[len(model.parameters.constant) :] = 0.1
    ahead, behind = (reduce(sign * step, here.trials).cost for sign in (1, -1))
    assert (behind - ahead) / 4 == pytest.approx(here.descent.sum(axis=0) @ step, rel=0.02)
    # With no residual, Gauss-Newton's information is the whole curvature.
    keyframes.observed[:, : len(model.sensors), :3] = truth.predicted.positions
    here = reduce(here.z, [keyframes])
    ahead, behind = (reduce(sign * step, here.trials).descent.sum(axis=0) for sign in (1, -1))
    curvature = here.information.sum(axis=0) @ step
    assert (behind - ahead) / 2 == pytest.approx(curvature, abs=0.03 * np.abs(curvature).max())


def test_centres_and_flexion_hold_real_bone(shared):
    rows = []
    for case in bone_trials(shared):
        estimate = Automatic(case.inputs["segments"]).estimate(case.recording)
        assert estimate.diagnostics["mount"] == "skin", case.name
        rows.append(centre_scores(estimate, case.truth) | flexion_scores(estimate, case.truth))
    for quantity, median, worst in (("centre_mm", 26, 50), ("flexion_deg", 2.6, 9.5)):
        own, what = [row for row in rows if quantity in row], quantity.partition("_")[0]
        assert np.median([row[quantity] for row in own]) < median
        assert max(row[quantity] for row in own) < worst
        assert np.mean([row[f"{what}_coverage"] for row in own]) > 0.85
        assert np.mean([row[f"{what}_z"] ** 2 for row in own]) > 0.25


def test_a_long_still_trial_does_not_make_the_moving_frames_strays():
    recording, truth = faults.skin(limb(0, duration=2.0), size=0.6)
    still = recording.select(np.zeros(1, dtype=int)).positions.repeat(400, axis=0)
    still = still + np.random.default_rng(0).normal(0, 1e-4, still.shape)
    standing = kinefit.Recording(np.arange(400) / 30, still, recording.labels)
    tracker = GaussNewtonEKF(pinned(synthetic.Simulation(recording, truth)).learn([recording]))
    alone, both = tracker.estimate(recording), tracker.estimate_trials([recording, standing])[0]
    assert both.bones[0].std < 1.5 * alone.bones[0].std
    assert both.marker_rms < 1.5 * alone.marker_rms
    assert not both.rejected
