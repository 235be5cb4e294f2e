"""One method on one recording: its scores, or how it failed."""

import time
from typing import Any

import numpy as np

import kinefit
from estimators.methods.method import Method
from experiments.datasets.interface import Trial
from experiments.metrics import held_out_errors, hold_out, score
from experiments.metrics.matching import finite_mean
from experiments.metrics.size import height
from kinefit.errors import InputError
from kinefit.estimate import Estimate, marker_rms
from kinefit.model import Model
from kinefit.recording import Recording

LOST = 0.1  # an error of this share of the body's size counts as a failure
# Methods are compared within these, by what they are given and how far they look ahead.
GROUPS = ("causal", "calibrated, then causal", "smoothed", "with no model")


def attempt(
    method: Method, model: Model | None, trial: Trial, recording: Recording, seed: int | None = None
) -> dict[str, Any]:
    """A row of results for `recording`, which is the trial's own or a harder form of it.

    Its status is "ok", "lost", "refused" (the method said that it cannot) or "crashed".
    With a `seed`, a second run gives the held-out error.
    """
    try:
        start = time.process_time()
        estimate = _estimate(method, model, recording)
        row: dict[str, Any] = {"seconds": time.process_time() - start}
        if trial.truth is not None:
            row |= score(estimate, trial.truth)
        row["segments"] = len(estimate.segments)
        if estimate.predicted is not None:
            row["marker_rms_mm"] = 1000 * (marker_rms(recording, estimate.predicted) or np.nan)
            row |= {} if seed is None else _held_out(method, model, trial, recording, seed)
    except InputError as error:
        return {"status": "refused", "error": str(error)}
    except Exception as error:  # a user's estimator may raise anything, and the rest must go on
        return {"status": "crashed", "error": f"{type(error).__name__}: {error}"}
    return {"status": status(row, trial.recording), **row}


def group(method: Method) -> str:
    """Which of `GROUPS` a method is in. One that does not say is taken to use the whole trial."""
    if not method.requires:
        return GROUPS[3]
    try:
        estimator = method.build(model=kinefit.load_model("chain"))
    except Exception:  # whatever goes wrong is counted in the runs
        return GROUPS[2]
    if getattr(estimator, "smooth", True):
        return GROUPS[2]
    return GROUPS[1] if getattr(estimator, "refine", True) else GROUPS[0]


def status(row: dict[str, Any], recording: Recording) -> str:
    """Lost means that joints or held-out markers are far off, or that nothing can be scored."""
    errors = np.array([row.get(key, np.nan) for key in ("joint_error_mm", "held_out_mm")]) / 1000
    empty = np.isnan(errors).all() and "joint_error_mm" in row and np.isnan(row["angle_error_deg"])
    return "lost" if empty or (errors > LOST * height(recording)).any() else "ok"


def _estimate(method: Method, model: Model | None, recording: Recording) -> Estimate:
    estimate = method.build(model=model).estimate(recording)
    if not isinstance(estimate, Estimate):
        raise TypeError(f"estimate() must return a kinefit.Estimate, not {type(estimate).__name__}")
    return estimate


def _held_out(
    method: Method, model: Model | None, trial: Trial, recording: Recording, seed: int
) -> dict[str, float]:
    """A second run, with gaps cut. It is scored on the samples as they were before any harm."""
    cut, hidden = hold_out(recording, np.random.default_rng(seed))
    try:
        errors = held_out_errors(_estimate(method, model, cut), trial.recording, hidden)
    except InputError:
        errors = np.full(1, np.nan)
    return {
        "held_out_mm": 1000 * finite_mean(errors),
        "held_out_share": finite_mean(np.isfinite(errors)),
    }
