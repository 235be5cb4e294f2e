"""Frames a second and accuracy: tracking beside the peers, self-calibration and streaming.

Calls run on one thread and are timed in processor time, after one that warms up. A peer is given
the first pose, and its data already in its own types; its setting up is not timed. The peers are
set for speed: on brisk motion one step a frame does not converge, and a user would take more.
Simulated motion is smooth and its noise is white, which favours smoothing.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import kinefit
import synthetic
from estimators import Automatic, GaussNewtonEKF
from experiments.metrics import angle_coverage, score
from experiments.peers import is_installed, run_peer
from experiments.tasks.speed.timing import Section, best_time
from kinefit.estimate import Estimate, marker_rms
from kinefit.kinematics.animate import animate
from kinefit.model import Model
from kinefit.progress import show_progress
from kinefit.recording import Recording
from synthetic import Simulation
from synthetic.motions import random_motion
from synthetic.trees import random_tree

RATE = 120.0
# From a few strides to 43 s. Some have gaps, outliers, or joints that are barely seen.
REAL_TRIALS = tuple(
    f"{n}.c3d" for n in ("02_02", "02_05", "05_07", "07_01", "55_01", "85_02", "135_02")
)
_TREES = 3
_BRISK = 3.0  # Hz
_RIVAL = "momentum_10hz"
_CAUSAL: dict[str, Any] = {"smooth": False, "refine": False, "noise": "fixed"}
_TRACKERS: dict[str, dict[str, Any]] = {
    "kinefit": {},
    "kinefit, random walk": {"dynamics": "random_walk"},
    "kinefit, causal": _CAUSAL,
    "kinefit, minimum jerk": {"dynamics": "minimum_jerk"},
}


def tracking(frames: int, peers: Sequence[str], repeats: int, seed: int, brisk: bool) -> Section:
    """Everyone tracks one simulated person with the true constants: walking, or up to 3 Hz."""
    trial = synthetic.human(frames / RATE, RATE, seed=seed)
    if brisk:
        motion = random_motion(_model(trial), seed, frequency=_BRISK)
        trial = synthetic.simulate(_model(trial), frames / RATE, RATE, seed=seed, motion=motion)
    rows, metrics = _compare(trial, _TRACKERS, peers, repeats, partial(_scores, trial))
    error = rows[0]["angle_error_deg"]
    metrics["angle_error_over_minimum_jerk"] = error / rows[len(_TRACKERS) - 1]["angle_error_deg"]
    for name, own in (("best_peer", peers), ("low_pass_momentum", [_RIVAL])):
        if errors := [row["angle_error_deg"] for row in rows if row.get("peer") in own]:
            metrics[f"angle_error_over_{name}"] = error / min(errors)
    prefix = "brisk" if brisk else "tracking"
    return Section(rows, {f"{prefix}_{name}": value for name, value in metrics.items()})


def real(paths: Mapping[str, Path | None], peers: Sequence[str], repeats: int) -> Section:
    """Real trials with their gaps, each on the skeleton learned from it. They have no truth."""
    rows: list[dict[str, Any]] = []
    metrics: dict[str, float] = {}
    able = [peer for peer in peers if peer.startswith("momentum")]  # the rest are given no hinges
    for name, path in paths.items():
        if path is None:
            rows.append({"case": f"{name}: not found"})
            continue
        recording = kinefit.read(path)
        with show_progress(False):
            trial = Simulation(recording, Automatic().estimate(recording))
        own = _compare(trial, {"kinefit": {}}, able, repeats, lambda _: {})
        missing = int(np.isnan(recording.positions[:, :, 0]).sum())
        rows += [r | {"case": f"{path.stem}, {r['case']}", "missing": missing} for r in own.rows]
        metrics |= {f"real_{path.stem}_{key}": value for key, value in own.metrics.items()}
    return Section(rows, metrics | _medians("real", metrics))


def trees(frames: int, peers: Sequence[str], repeats: int, seed: int) -> Section:
    """Random trees of a person's size, with the true constants."""
    rows: list[dict[str, Any]] = []
    metrics: dict[str, float] = {}
    able = [peer for peer in peers if peer.startswith("momentum")]
    for number in range(_TREES):
        trial = synthetic.simulate(
            random_tree(15, seed=seed + number), frames / RATE, RATE, seed=seed
        )
        own = _compare(trial, {"kinefit": {}}, able, repeats, partial(_scores, trial))
        rows += [row | {"case": f"tree {number}, {row['case']}"} for row in own.rows]
        metrics |= {f"tree_{number}_{key}": value for key, value in own.metrics.items()}
    return Section(rows, _medians("trees", metrics))


def _medians(section: str, metrics: Mapping[str, float]) -> dict[str, float]:
    """Over a section's trials, of each ratio to a peer."""
    found = {}
    for ratio in ("over_fastest_peer", "over_low_pass_momentum"):
        if own := [value for key, value in metrics.items() if key.endswith(ratio)]:
            found[f"{section}_{ratio}"] = float(np.median(own))
    return found


def _compare(
    trial: Simulation,
    ours: Mapping[str, Mapping[str, Any]],
    peers: Sequence[str],
    repeats: int,
    scores: Callable[[Estimate], dict[str, float]],
) -> Section:
    """The trackers take turns, so that a busy spell of the machine does not fall on just one."""
    recording, model, present = trial.recording, _model(trial), [*filter(is_installed, peers)]
    assert trial.truth.motion is not None
    seconds: dict[str, float] = defaultdict(lambda: np.inf)
    estimates, names = {}, {}
    for turn in range(repeats):
        for case, settings in list(ours.items())[: 1 if turn else None]:  # the others are slow
            work = partial(GaussNewtonEKF(model, calibrate=False, **settings).estimate, recording)
            taken, estimates[case] = best_time(work, 1)
            seconds[case] = min(seconds[case], taken / recording.frames)
        for peer in present:
            run = run_peer(peer, model, recording, trial.truth.motion[0])
            seconds[peer], names[peer] = min(seconds[peer], run.seconds_per_frame), run.version
            estimates[peer] = animate(model, recording.times, run.motion)
    rows: list[dict[str, Any]] = []
    for case, estimate in estimates.items():
        row = _row(f"{case} {names.get(case, '')}".strip(), seconds[case], estimate, recording)
        rows.append(row | scores(estimate) | ({"peer": case} if case in names else {}))
    metrics = {"frames_per_s": rows[0]["frames_per_s"]}
    if present:
        metrics["over_fastest_peer"] = min(map(seconds.__getitem__, present)) / seconds["kinefit"]
    if _RIVAL in present:
        metrics["over_low_pass_momentum"] = seconds[_RIVAL] / seconds["kinefit"]
    rows += [{"case": f"{peer}: not installed"} for peer in peers if peer not in present]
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
    row = _row(case, seconds / trial.recording.frames, estimate, trial.recording)
    return row | _scores(trial, estimate)


def _row(case: str, per_frame: float, estimate: Estimate, recording: Recording) -> dict[str, Any]:
    assert estimate.predicted is not None
    rms = marker_rms(recording, estimate.predicted) or np.nan
    return {"case": case, "frames_per_s": 1 / per_frame, "marker_rms_mm": 1000 * rms}


def _scores(trial: Simulation, estimate: Estimate) -> dict[str, float]:
    scores = score(estimate, trial.truth)
    found = {
        "angle_error_deg": scores["angle_error_deg"],
        "joint_error_mm": scores["joint_off_axis_mm"],
    }
    return found | (
        {"angles_in_interval": angle_coverage(estimate, trial.truth)} if estimate.angles_std else {}
    )
