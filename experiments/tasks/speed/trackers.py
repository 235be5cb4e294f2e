"""Frames a second and accuracy: tracking beside the peers, self-calibration and streaming."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

import kinefit
import synthetic
from estimators import GaussNewtonEKF
from experiments.metrics import score
from experiments.peers import is_installed, run_peer
from experiments.tasks.speed.timing import Section, best_time
from kinefit.estimate import Estimate, marker_rms
from kinefit.kinematics.animate import animate
from kinefit.model import Model
from synthetic import Simulation

RATE = 120.0
_CAUSAL: dict[str, Any] = {"smooth": False, "refine": False, "noise": "fixed"}
_TRACKERS: dict[str, dict[str, Any]] = {
    "kinefit": {},
    "kinefit, causal": _CAUSAL,
    "kinefit, minimum jerk": {"dynamics": "minimum_jerk"},
}


def tracking(frames: int, peers: Sequence[str], repeats: int, seed: int) -> Section:
    """Everyone tracks one simulated person with the true constants."""
    trial = synthetic.human(frames / RATE, RATE, seed=seed)
    rows = [
        _ours(case, GaussNewtonEKF(_model(trial), calibrate=False, **settings), trial, repeats)
        for case, settings in _TRACKERS.items()
    ]
    metrics = {"tracking_frames_per_s": rows[0]["frames_per_s"]}
    if theirs := [_peer(peer, trial, repeats) for peer in peers if is_installed(peer)]:
        fastest = max(theirs, key=lambda row: row["frames_per_s"])
        rows += theirs
        for row in rows:
            row["over_fastest_peer"] = row["frames_per_s"] / fastest["frames_per_s"]
        error, least = rows[0]["angle_error_deg"], min(row["angle_error_deg"] for row in theirs)
        metrics |= {
            "tracking_over_fastest_peer": rows[0]["over_fastest_peer"],
            "causal_over_fastest_peer": rows[1]["over_fastest_peer"],
            "angle_error_over_fastest_peer": error / fastest["angle_error_deg"],
            "angle_error_over_best_peer": error / least,
        }
    rows += [{"case": f"{peer}: not installed"} for peer in peers if not is_installed(peer)]
    return Section(rows, metrics)


def calibration(frames: int, repeats: int, seed: int) -> Section:
    """The filter with the constants in its state, and the default that smooths and refines."""
    rows, metrics = [], {}
    for name, trial in _bodies(frames, seed).items():
        guess = _guess(_model(trial), seed)
        states = {"states": len(guess.coordinates) + len(guess.parameters.constant)}
        causal = _ours(f"{name}, filter", GaussNewtonEKF(guess, **_CAUSAL), trial, repeats)
        refined = _ours(f"{name}, refined", GaussNewtonEKF(guess), trial, repeats)
        rows += [causal | states, refined | states]
        metrics[f"calibrating_{name}_frames_per_s"] = causal["frames_per_s"]
    return Section(rows, metrics)


def streaming(frames: int, seed: int) -> Section:
    """The wall time of each call of `step`, after the first."""
    rows, metrics = [], {}
    for name, trial in _bodies(frames, seed).items():
        arriving = [trial.recording.select(slice(k, k + 1)) for k in range(frames)]
        for mode, model in (("fixed", _model(trial)), ("calibrating", _guess(_model(trial), seed))):
            estimator, ends = GaussNewtonEKF(model, calibrate=mode != "fixed"), []
            for frame in arriving:
                estimator.step(frame)
                ends.append(time.perf_counter())
            median, worst = 1000 * np.percentile(np.diff(ends), [50, 99])
            rows.append({"case": f"{name}, {mode}", "median_ms": median, "p99_ms": worst})
            metrics[f"step_{name}_{mode}_median_ms"] = median
            metrics[f"step_{name}_{mode}_p99_ms"] = worst
    return Section(rows, metrics)


def _bodies(frames: int, seed: int) -> dict[str, Simulation]:
    return {
        "hand": synthetic.simulate(kinefit.load_model("hand"), frames / RATE, RATE, seed=seed),
        "body": synthetic.human(frames / RATE, RATE, seed=seed),
    }


def _model(trial: Simulation) -> Model:
    assert trial.truth.model is not None
    return trial.truth.model


def _guess(model: Model, seed: int) -> Model:
    """The model with each constant off by a draw from its own uncertainty."""
    parameters = model.parameters
    value, free = parameters.value.copy(), parameters.constant
    value[free] += np.random.default_rng(seed).normal(0, parameters.std[free])
    return model.with_parameters(value)


def _ours(case: str, estimator: GaussNewtonEKF, trial: Simulation, repeats: int) -> dict[str, Any]:
    seconds, estimate = best_time(partial(estimator.estimate, trial.recording), repeats)
    return _row(case, seconds / trial.recording.frames, estimate, trial)


def _peer(peer: str, trial: Simulation, repeats: int) -> dict[str, Any]:
    recording, truth = trial
    assert truth.motion is not None
    runs = [run_peer(peer, _model(trial), recording, truth.motion[0]) for _ in range(repeats)]
    best = min(runs, key=lambda run: run.seconds_per_frame)
    estimate = animate(_model(trial), recording.times, best.motion)
    return _row(f"{peer} {best.version}", best.seconds_per_frame, estimate, trial)


def _row(case: str, per_frame: float, estimate: Estimate, trial: Simulation) -> dict[str, Any]:
    assert estimate.predicted is not None
    scores = score(estimate, trial.truth)
    return {
        "case": case,
        "frames_per_s": 1 / per_frame,
        "angle_error_deg": scores["angle_error_deg"],
        "joint_error_mm": scores["joint_off_axis_mm"],
        "marker_rms_mm": 1000 * (marker_rms(trial.recording, estimate.predicted) or np.nan),
    }
