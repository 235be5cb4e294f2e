"""The fast tracker, against dense algebra, the exact filter and the truth."""

from dataclasses import replace

import numpy as np
import pytest

import kinefit
import synthetic
from estimators import GaussNewtonEKF
from estimators.gauss_newton import precompile
from estimators.gauss_newton.calibration.keyframes import Keyframes
from estimators.gauss_newton.fast import fallback, tracker, wiener
from estimators.gauss_newton.fast.bundles import START_PRIOR, build_bodies, convert, supports
from estimators.gauss_newton.fast.poses import _fit as poses_kernel
from estimators.gauss_newton.fast.poses import refit, to_poses
from estimators.gauss_newton.fast.responses import respond
from estimators.gauss_newton.fast.samples import channels, flat_positions
from estimators.gauss_newton.fast.soft_clusters import soft_steps
from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.skin.compensation import skin_steps
from estimators.gauss_newton.skin.displacement import Displacement
from estimators.gauss_newton.skin.prior import SKIN
from estimators.gauss_newton.uncertainty.propagation import _Causes
from estimators.gauss_newton.uncertainty.sensitivity import Frames
from experiments.metrics import score
from kinefit import Joint, Model, Sensor
from kinefit.curve import Curve
from kinefit.kinematics.linearise import Linearisation
from kinefit.language import compile_model
from kinefit.parallel import limit_cores
from kinefit.solving.readings import Readings
from synthetic.motions import random_motion


def odd_model(seed):
    """Every kind of joint, turned mounts, two roots and a marker fixed in the world."""
    rng, joints, sensors = np.random.default_rng(seed), [], []
    parents = [None, "j0", "j1", "j2", "j2", "j4", None]
    for i, (kind, parent) in enumerate(zip("TRHSRHR", parents, strict=True)):
        joints.append(Joint(f"at{i}", "T", parent, "known", value=rng.normal(0, 0.2, 3)))
        joints.append(Joint(f"turn{i}", "R", f"at{i}", "known", value=rng.normal(0, 1, 3)))
        joints.append(Joint(f"j{i}", kind, f"turn{i}", axis=rng.normal(0, 1, 3)))
    for m, on in enumerate([None, *[f"j{i}" for i in range(1, 7)] * 3]):
        joints.append(Joint(f"m{m}", "T", on, "known", value=rng.normal(0, 0.1, 3)))
        sensors.append(Sensor(f"m{m}", "position", f"m{m}", noise=rng.uniform(0.001, 0.002)))
    return Model(joints, sensors)


@pytest.fixture
def filtered(monkeypatch):
    """The number of frames in each stretch that the fast tracker leaves to the filter."""
    lengths, track = [], fallback.track

    def counted(*arguments, frames, **settings):
        lengths.append(len(frames))
        return track(*arguments, frames=frames, **settings)

    monkeypatch.setattr(fallback, "track", counted)
    return lengths


@pytest.fixture(scope="module")
def person():
    return synthetic.human(6.0, seed=3)


def fit(trial, recording=None, **settings):
    estimator = GaussNewtonEKF(trial.truth.model, calibrate=False, **settings)
    return estimator.estimate(recording or trial.recording)


def deviations(found, reference, std):
    """(angles, frames) in standard errors."""
    gaps = np.array([found.angles[name] - reference.angles[name] for name in found.angles])
    return ((gaps + np.pi) % (2 * np.pi) - np.pi) / np.array([*std.angles_std.values()])


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("seed", range(3))
def test_the_tree_solves_the_dense_equations(seed):
    model = odd_model(seed)
    recording, truth = synthetic.simulate(model, 1.0, 7.0, seed=seed)  # lanes left over
    positions = recording.positions.copy()
    positions[::2, 5] = np.nan
    trial = Observations(model, recording.replace(positions=positions))
    bodies, states = build_bodies(model, channels(trial)), truth.motion.copy()
    poses = np.empty((len(states), bodies.slot[-1]))
    convert(bodies, states, poses, True)
    for _ in range(6):
        fitted = refit(bodies, flat_positions(trial, slice(None)), poses, redundancy=True)
    convert(bodies, states, poses, False)
    linearise, values = Linearisation(model), model.parameters.value.copy()
    for k, observed in enumerate(np.nan_to_num(trial.block(slice(None)))):
        values[model.parameters.varying] = states[k]
        _, residual, jacobian = linearise(values, observed)
        weight = np.repeat(bodies.weight * trial.seen[k], 3)
        covariance = np.linalg.inv(
            jacobian.T * weight @ jacobian + START_PRIOR * np.eye(len(states[k]))
        )
        absorbed = weight * np.einsum("ri,ij,rj->r", jacobian, covariance, jacobian)
        assert np.abs(covariance @ jacobian.T @ (weight * residual)).max() < 1e-7
        assert fitted.variance[k] == pytest.approx(covariance.diagonal(), rel=1e-4)
        misfit = (weight * residual**2).reshape(-1, 3).sum(axis=1)
        assert fitted.misfit[k] == pytest.approx(misfit, abs=1e-4)
        left = 3 * trial.seen[k] - absorbed.reshape(-1, 3).sum(axis=1)
        assert fitted.redundancy[k] == pytest.approx(left, abs=1e-4)


def test_the_low_pass_is_the_smoother_of_minimum_jerk():
    values, cutoff = np.random.default_rng(0).normal(size=(70, 5)), 0.3
    jerk, low = np.diff(np.eye(70), 3, axis=0), np.zeros((76, 5))
    wiener._low_pass(wiener._whittaker(70, cutoff), values, low)
    dense = np.eye(70) + jerk.T @ jerk / (2 * np.sin(cutoff / 2)) ** 6
    assert low[3:-3] == pytest.approx(np.linalg.solve(dense, values))


@pytest.mark.parametrize(("rate", "share"), [(120.0, 0.03), (wiener.TUNING.error_rate, 0.05)])
def test_without_white_noise_every_error_is_the_exact_filters(monkeypatch, filtered, rate, share):
    """Nothing is then smoothed, so all covariances are those of single frames."""
    monkeypatch.setattr(wiener, "TUNING", replace(wiener.TUNING, error_rate=rate, step_margin=1e9))
    screen = tracker.screen
    monkeypatch.setattr(tracker, "screen", lambda *given: screen(*given)._replace(white=0.0))
    trial = synthetic.simulate(odd_model(0), 1.0)
    fast, exact = fit(trial, noise="fixed"), fit(trial, noise="fixed", smooth=False)
    assert not filtered
    for group in ("angles_std", "joints_std", "predicted_std"):
        for name, std in getattr(exact, group).items():
            assert getattr(fast, group)[name] == pytest.approx(std, rel=share, abs=1e-7)


@pytest.mark.parametrize("brisk", [False, True])
def test_it_is_as_accurate_as_minimum_jerk_and_its_intervals_hold(person, filtered, brisk):
    model = person.truth.model
    motion = random_motion(model, 1, frequency=3.0)
    trial = synthetic.simulate(model, 4.0, motion=motion) if brisk else person
    fast, walk = fit(trial), fit(trial, dynamics="random_walk")
    jerk = fit(trial, dynamics="minimum_jerk")
    assert not filtered
    errors = [score(own, trial.truth)["angle_error_deg"] for own in (fast, jerk, walk)]
    assert errors[0] < 1.05 * errors[1] < errors[2]
    assert rms(deviations(fast, walk, walk)) < 1.0
    off = deviations(fast, trial.truth, fast)
    assert np.mean(np.abs(off) < 1.96) > 0.94
    assert 0.75 < rms(off) < 1.1
    centres = [(fast.joints[j] - x) / fast.joints_std[j] for j, x in trial.truth.joints.items()]
    assert 0.75 < rms(centres) < 1.1


def troubled(recording):
    positions, place = recording.positions.copy(), recording.labels.index
    positions[100, place("LTOE"), 2] += 0.02  # which the foot could follow, with no residual
    positions[250:290, [place("LFIN"), place("LTHMB")]] = np.nan
    wrist = [place("RWRA"), place("RWRB")]
    positions[420:470, wrist] = positions[420:470, wrist[::-1]]
    positions[560:700, place("T10")] = np.nan  # which no joint needs
    return recording.replace(positions=positions)


def test_only_a_swap_goes_to_the_filter(person, filtered):
    recording = troubled(person.recording)
    fast, exact = fit(person, recording), fit(person, recording, dynamics="random_walk")
    assert len(filtered) == 1 and sum(filtered) < 130
    assert fast.diagnostics["swapped"] == exact.diagnostics["swapped"] != []
    assert np.flatnonzero(fast.rejected["LTOE"]).tolist() == [100]
    assert fast.rejected.keys() == exact.rejected.keys()
    assert np.abs(deviations(fast, exact, exact)[:, 420:470]).max() < 0.5
    assert np.abs(deviations(fast, person.truth, fast)).max() < 5


@pytest.mark.parametrize("length", [1, 2, 3])
def test_a_marker_that_darts_away_is_rejected_for_just_as_long(person, filtered, length):
    positions, frames = person.recording.positions.copy(), [*range(300, 300 + length)]
    offsets = np.random.default_rng(length).normal(0, 0.1, (length, 3))
    positions[frames, person.recording.labels.index("RHEE")] += offsets
    found = fit(person, person.recording.replace(positions=positions))
    assert not filtered
    assert {m: np.flatnonzero(own).tolist() for m, own in found.rejected.items()} == {
        "RHEE": frames
    }
    assert np.abs(deviations(found, person.truth, found)).max() < 5


@pytest.mark.parametrize(
    "gap", [slice(300, 304), slice(300, 340), slice(200, 500), slice(640, 720)]
)
def test_a_hidden_hand_is_bridged_as_the_filter_would_and_disturbs_no_leg(person, filtered, gap):
    positions, place = person.recording.positions.copy(), person.recording.labels.index
    positions[gap, [place("LFIN"), place("LTHMB")]] = np.nan
    recording = person.recording.replace(positions=positions)
    fast, whole = fit(person, recording), fit(person)
    assert not filtered
    exact = fit(person, recording, dynamics="random_walk")
    misses = [rms(deviations(own, person.truth, whole)[:, gap]) for own in (fast, exact)]
    assert misses[0] < 1.3 * misses[1]
    assert np.mean(np.abs(deviations(fast, person.truth, fast)[:, gap]) < 1.96) > 0.93
    assert np.abs(deviations(fast, person.truth, fast)).max() < 5
    legs = [any(part in name for part in ("hip", "knee", "ankle")) for name in fast.angles]
    assert np.abs(deviations(fast, whole, whole)[legs]).max() < 0.5


def test_a_knee_that_slides_as_it_bends_stays_on_the_fast_path(filtered):
    curve = Curve(pieces=[(0.01, 0.03, -0.02)])
    knee = [
        Joint("thigh", "R"),
        Joint("knee_at", "T", "thigh", "known", value=[0.0, 0.0, -0.4]),
        Joint("slide", "S", "knee_at", "known", axis="x", driver="knee", curve=curve, value=0.02),
        Joint("knee", "H", "slide", axis="y"),
        Joint("screw", "H", "knee", "known", axis="z", driver="kneecap", curve=curve.times(30)),
        Joint("kneecap", "S", "knee_at", "known", axis="z", driver="knee", curve=curve),
    ]
    places = np.random.default_rng(0).normal(0, 0.1, (6, 3))
    on = ["thigh"] * 3 + ["screw"] * 3
    mounts = [Joint(f"m{i}", "T", on[i], "known", value=places[i]) for i in range(6)]
    model = Model([*knee, *mounts], [Sensor(m.name, "position", m.name) for m in mounts])
    trial = synthetic.simulate(model, 2.0, noise=0.001)
    found = fit(trial)
    assert supports(model) and not filtered
    assert np.abs(found.motion - trial.truth.motion).max() < 0.02
    assert 0.6 < rms(deviations(found, trial.truth, found)) < 1.2
    observations, states = Observations(model, trial.recording), trial.truth.motion[::30]
    bodies = build_bodies(model, channels(observations))
    poses = to_poses(bodies, states)
    for _ in range(3):
        fitted = refit(bodies, flat_positions(observations, slice(None, None, 30)), poses)
    convert(bodies, states := states.copy(), poses, False)
    jacobian = (
        Readings(model).jacobian(states).reshape(len(states), -1, 4) * bodies.weight[0] ** 0.5
    )
    covariance = np.linalg.inv(jacobian.swapaxes(1, 2) @ jacobian + START_PRIOR * np.eye(4))
    assert fitted.variance == pytest.approx(np.einsum("kii->ki", covariance), rel=1e-3)
    on_kneecap = [replace(mounts[0], parent="kneecap"), *mounts[1:]]
    assert not supports(model.replace(joints=[*knee, *on_kneecap], bodies=()))


def test_soft_clusters_give_the_step_of_the_dense_equations(person):
    model, trial = person.truth.model, Observations(person.truth.model, person.recording)
    frames, count = np.arange(0, 700, 100), len(person.truth.model.sensors)
    poses, source = person.truth.motion[frames], np.tile(np.arange(count), (len(frames), 1))
    steps = skin_steps(
        model, Keyframes(trial.times[frames], trial.block(frames), source, poses), SKIN
    )
    skin, readings = Displacement(model, SKIN), Readings(model)
    turned, rotations = skin.swings(poses)
    sizes = np.hstack([cluster.sizes(turned) for cluster in skin.clusters.values()])
    jacobian = readings.jacobian(poses).reshape(len(frames), 3 * count, -1)
    both = np.concatenate([jacobian, skin.moves(rotations) * sizes[:, None]], axis=2)
    residual = (trial.block(frames) - readings(poses))[..., :3].reshape(len(frames), -1, 1)
    units = [skin.body.reach.max()] * 3 + [1.0] * (poses.shape[1] - 3)
    firmness = np.append((0.1 * np.array(units)) ** -2.0, np.ones(sizes.shape[1]))
    weighted = both.swapaxes(1, 2) / np.repeat([s.noise for s in model.sensors], 3) ** 2
    dense = np.linalg.solve(weighted @ both + np.diag(firmness), weighted @ residual)
    assert steps == pytest.approx(dense[:, : poses.shape[1], 0], abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_errors_along_the_tree_are_those_of_the_dense_equations(seed):
    rng, given = np.random.default_rng(seed), odd_model(seed)
    joints = [
        replace(j, role="constant", std=0.01) if j.role == "known" else j for j in given.joints
    ]
    model = Model(joints, given.sensors)
    truth, root = (
        synthetic.simulate(model, 1.0, 11.0, seed=seed).truth,
        rng.normal(0, 0.001, (2 * (len(model.parameters.constant),))),
    )
    used = rng.random((11, len(model.sensors))) > 0.2
    used[:4] = True
    frames = Frames(truth.motion, np.column_stack([*truth.angles.values()]), used)
    causes = _Causes(model, frames, root @ root.T, SKIN)
    found = np.stack([*causes.sizes().values()], axis=1)
    dense = causes._dense_sizes()
    assert found[:, 1:] == pytest.approx(dense[:, 1:], rel=0.01, abs=1e-4)
    assert found[:4, 0] == pytest.approx(dense[:4, 0], rel=0.01, abs=1e-5)
    assert found[:, 0] == pytest.approx(dense[:, 0], rel=0.01, abs=0.02)  # where a joint is unseen


def test_dropped_frames_are_not_smoothed_over_as_if_time_were_even(person, filtered):
    kept = np.r_[:300, 306:720]
    found = fit(person, person.recording.select(kept))
    assert len(filtered) == 1
    assert np.abs(found.motion - person.truth.motion[kept])[290:310, :3].max() < 0.004


@pytest.mark.parametrize("dynamics", ["learned", "random_walk", "minimum_jerk"])
def test_a_hinge_that_spins_starts_where_it_is_and_counts_its_turns(dynamics):
    base = {"name": "base", "markers": {"a": [1, 0, 0], "b": [0, 1, 0], "c": [0, 0, 1]}}
    crank = {"name": "crank", "parent": "base", "markers": {"pedal": [0.2, 0, 0]}}
    model = compile_model({"bodies": [base, crank | {"joint": {"type": "hinge", "axis": "z"}}]})
    motion = np.outer(np.linspace(0.3, 30.0, 400), np.eye(7)[6])
    trial = synthetic.simulate(model, rate=100.0, motion=motion, noise=0.001)
    assert np.abs(fit(trial, dynamics=dynamics).motion - motion).max() < 0.05


def test_a_joint_stays_within_its_limits(filtered):
    free = odd_model(1)
    recording = synthetic.simulate(free, 2.0).recording
    joints = [replace(j, limits=(-0.2, 0.2)) if j.name == "j5" else j for j in free.joints]
    sensors = [
        replace(s, noise=0.03) if s.name in ("m5", "m11", "m17") else s for s in free.sensors
    ]
    estimator = GaussNewtonEKF(Model(joints, sensors), calibrate=False, noise="fixed")
    assert 0.19 < np.abs(estimator.estimate(recording).angles["j5"]).max() < 0.22


def test_blocks_and_cores_change_nothing_that_matters(person, monkeypatch):
    recording = troubled(person.recording)
    whole = fit(person, recording)
    monkeypatch.setattr(tracker, "TUNING", replace(tracker.TUNING, fast_block=200))
    with limit_cores(1):
        alone = fit(person, recording)
    with limit_cores(3):
        together = fit(person, recording)
    assert np.array_equal(alone.motion, together.motion)
    assert rms(deviations(alone, whole, whole)) < 0.3


def test_a_long_stretch_of_the_filters_is_cut_where_nothing_is_amiss(monkeypatch, filtered):
    trial = synthetic.human(16.0, 60.0, seed=3)
    positions = trial.recording.positions.copy()
    positions[450:510, :9] = np.nan  # about the middle, where the cut would fall
    recording = trial.recording.replace(positions=positions)
    exact = fit(trial, recording, dynamics="random_walk")
    monkeypatch.setattr(tracker, "follow", lambda *_: False)
    monkeypatch.setattr(tracker, "faulty_markers", lambda misfit, *_: np.ones(len(misfit), bool))
    monkeypatch.setattr(tracker, "TUNING", replace(tracker.TUNING, fast_block=900))
    found = []
    for count in (1, 2):
        with limit_cores(count):
            found.append(fit(trial, recording))
    assert len(filtered) == 4
    assert max(filtered) < 0.8 * recording.frames
    assert np.array_equal(found[0].motion, found[1].motion)
    assert np.abs(deviations(found[0], exact, exact)).max() < 0.05
    for name, std in exact.angles_std.items():
        assert found[0].angles_std[name] == pytest.approx(std, rel=0.01)


def test_what_it_does_not_support_is_the_filters_alone():
    trial = synthetic.simulate(kinefit.load_model("hand"), 1.0)
    for settings in ({"saturation": 0.01}, {"noise": "online"}, {"smooth": False}):
        exact = fit(trial, dynamics="random_walk", **settings)
        assert np.array_equal(fit(trial, **settings).motion, exact.motion)


def test_a_calibration_through_skin_has_the_same_digits_on_any_number_of_cores():
    model = kinefit.load_model("hand")
    trials = [synthetic.simulate(model, 1.5, seed=seed).recording for seed in (0, 1)]
    found = []
    for count in (1, 4):
        with limit_cores(count):
            estimates = GaussNewtonEKF(model, mount="skin").estimate_trials(trials)
        found.append([[e.motion.T, [*e.angles_std.values()]] for e in estimates])
    assert np.array_equal(*found)


def test_what_is_compiled_ahead_is_what_a_fit_calls(person):
    fit(person, troubled(person.recording), dynamics="random_walk")
    learned = person.truth.model.replace(learned=True)
    GaussNewtonEKF(learned, calibrate=False, mount="skin").estimate(person.recording)
    kernels = [wiener._shrink, poses_kernel, precompile._backward, precompile._trajectory_cost]
    kernels += [respond, soft_steps]
    before = [len(kernel.signatures) for kernel in kernels]
    precompile.precompile()
    assert [len(kernel.signatures) for kernel in kernels] == before == [1] * 6


def test_the_filter_goes_on_for_as_long_as_it_disagrees(person, monkeypatch, filtered):
    monkeypatch.setattr(fallback, "TUNING", replace(fallback.TUNING, fast_settled=-1e3))
    recording = troubled(person.recording)
    fast, exact = fit(person, recording), fit(person, recording, dynamics="random_walk")
    assert len(filtered) > 1
    assert fast.diagnostics["swapped"] == exact.diagnostics["swapped"]
    assert np.abs(deviations(fast, exact, exact)[:, 420:]).max() < 0.5
