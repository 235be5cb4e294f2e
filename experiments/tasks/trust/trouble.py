"""Simulated trouble: wrong labels, spikes, sudden movement, blackouts and very long runs."""

from collections.abc import Callable

import numpy as np

import kinefit
import synthetic
from estimators import GaussNewtonEKF
from estimators.gauss_newton.filtering.filter import Filter, Options
from estimators.gauss_newton.filtering.observations import Observations
from kinefit.arrays import Array
from kinefit.estimate import Estimate, marker_errors
from synthetic import Simulation, faults
from synthetic.gait import exercise_walk

RATE = 120.0
_DURATION, _ONSET = 6.0, 2.0
_TINY_NOISE = 1e-7  # metres
_BLOCK = 20_000  # frames


def swapped(seed: int) -> Simulation:
    """Two markers, drawn at random, bear each other's labels for 40 frames."""
    trial = synthetic.human(_DURATION, RATE, seed=seed)
    first, second = np.random.default_rng(seed).choice(trial.recording.labels, 2, replace=False)
    return faults.swap(trial, first, second, _ONSET, 40 / RATE)


def spiked(seed: int) -> Simulation:
    """Five samples are thrown half a metre."""
    return faults.spikes(synthetic.human(_DURATION, RATE, seed=seed), 5, size=0.5, seed=seed)


def sudden(seed: int) -> Simulation:
    """A person stands still, then one limb, drawn at random, turns 90 degrees in 0.1 s."""
    model, generator = synthetic.human_model(seed), np.random.default_rng(seed)
    joint = f"{generator.choice(['shoulder', 'elbow', 'hip', 'knee'])}_{generator.choice([*'lr'])}"
    flexion = model.coordinates.index(model.joint(joint).coordinates[0]) + 1
    motion = np.tile(exercise_walk(model, seed)(np.zeros(1)), (round(_DURATION * RATE), 1))
    progress = np.clip((np.arange(len(motion)) / RATE - _ONSET) / 0.1, 0, 1)
    motion[:, flexion] -= np.pi / 4 * (1 - np.cos(np.pi * progress))
    return synthetic.simulate(model, rate=RATE, seed=seed, motion=motion)


def blacked_out(seed: int) -> Simulation:
    """Nothing is seen for 2 s of a walk."""
    return faults.blackout(synthetic.human(_DURATION, RATE, seed=seed), _ONSET, 2.0)


TROUBLES: dict[str, Callable[[int], Simulation]] = {
    "swap": swapped,
    "spike": spiked,
    "sudden": sudden,
    "blackout": blacked_out,
}


def worst_marker(estimate: Estimate, trial: Simulation) -> float:
    """The farthest that any predicted marker is from its truth, in frames that show anything."""
    assert estimate.predicted is not None
    assert trial.truth.predicted is not None
    errors = np.array([*marker_errors(trial.truth.predicted, estimate.predicted).values()])
    return float(errors[:, np.isfinite(trial.recording.positions).any(axis=(1, 2))].max())


def troubles(runs: int, seed: int) -> dict[str, float]:
    """The worst marker of all runs: by default, and from the causal filter."""
    worst: dict[str, float] = {}
    for name, make in TROUBLES.items():
        for trial in map(make, range(seed, seed + runs)):
            model = trial.truth.model
            assert model is not None
            causal = GaussNewtonEKF(model, calibrate=False, smooth=False)
            for key, estimator in ((name, GaussNewtonEKF(model)), (f"{name}_causal", causal)):
                error = 1000 * worst_marker(estimator.estimate(trial.recording), trial)
                worst[f"{key}_worst_mm"] = max(error, worst.get(f"{key}_worst_mm", 0.0))
    return worst


def endurance(frames: int, seed: int) -> dict[str, float]:
    """The self-calibrating filter on a hand whose markers have a tenth of a micron of noise."""
    hand = kinefit.load_model("hand")
    hand = hand.replace(
        sensors=[kinefit.Sensor(s.name, s.kind, s.joint, noise=_TINY_NOISE) for s in hand.sensors]
    )
    motion, engine = synthetic.random_motion(hand, seed), Filter(hand, Options())
    definite = 0
    for start in range(0, frames, _BLOCK):
        times = np.arange(start, min(start + _BLOCK, frames)) / RATE
        recording = synthetic.simulate(hand, times=times, seed=start, motion=motion).recording
        observed = Observations(hand, recording).block(slice(None))
        trace = engine.run(engine.load(np.full(len(times), 1 / RATE), observed))
        definite += sum(map(_is_positive_definite, trace.covariance))
    return {"frames": frames, "frames_not_positive_definite": frames - definite}


def _is_positive_definite(matrix: Array) -> bool:
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrix)).all())
    except np.linalg.LinAlgError:
        return False
