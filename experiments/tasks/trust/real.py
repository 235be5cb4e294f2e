"""Real recordings, where held-back samples and halves of a trial stand in for the truth."""

from pathlib import Path

import numpy as np

import kinefit
from estimators import GaussNewtonEKF
from experiments.datasets.interface import Trial
from experiments.leaderboard.entries import Entry
from experiments.leaderboard.running import attempt
from experiments.leaderboard.tracks import TRACKS
from experiments.metrics import r_squared
from experiments.metrics.intervals import Z95
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from synthetic import faults

_AGREEING = 0.002  # metres


def hand(path: Path, draws: int, seed: int) -> dict[str, float]:
    """Todorov's hand: the fit with constants fixed, its halves, and half its samples removed."""
    recording = kinefit.read(path, units="mm", rate=66.0)
    fit = GaussNewtonEKF(kinefit.load_model("hand")).estimate
    whole, middle = fit(recording), recording.frames // 2
    assert whole.model is not None
    fixed = GaussNewtonEKF(whole.model, calibrate=False).estimate(recording)
    first, second = (fit(recording.select(half)) for half in (slice(middle), slice(middle, None)))
    lengths = [name for name in whole.constants if name.endswith(("_length", "_distance"))]
    apart = np.array([abs(first.constants[n] - second.constants[n]) for n in lengths])
    stated = Z95 * np.array(
        [np.hypot(first.constants_std[n], second.constants_std[n]) for n in lengths]
    )
    thinned = [faults.dropouts(recording, 0.5, seed=seed + draw) for draw in range(draws)]
    hold = GaussNewtonEKF(whole.model, calibrate=False).estimate
    held = [np.median(r_squared(_states(hold(own)), _states(fixed))) for own in thinned]
    anew = [np.median(r_squared(_states(fit(own)), _states(whole))) for own in thinned]
    rigid = GaussNewtonEKF(kinefit.load_model("hand"), mount="rigid").estimate(recording)
    return {
        "marker_rms_mm": 1000 * (fixed.marker_rms or np.nan),
        "marker_rms_as_if_rigid_mm": 1000 * (rigid.marker_rms or np.nan),
        "lengths": len(lengths),
        "lengths_within_2_mm": int((apart <= _AGREEING).sum()),
        "lengths_within_intervals": int((apart <= stated).sum()),
        "lengths_within_either": int((apart <= np.maximum(stated, _AGREEING)).sum()),
        "lengths_most_apart_mm": 1000 * apart.max(),
        "half_missing_fixed_r2": float(np.median(held)),
        "half_missing_recalibrated_r2": float(np.median(anew)),
    }


def _states(estimate: Estimate) -> Array:
    return np.column_stack([*estimate.angles.values()])


def gaps(path: Path, seed: int) -> dict[str, float]:
    """The default's scores on the leaderboard's track of gaps, and a spline's error beside them."""
    trial = Trial(path.stem, kinefit.read(path))
    ours, spline = (
        attempt("gaps", trial, Entry.named(name), np.random.default_rng(seed))
        for name in ("automatic", "spline")
    )
    scores = {name: ours[name] for name in TRACKS["gaps"].shown.split()}
    return scores | {"gap_over_spline": ours["gap_mm"] / spline["gap_mm"]}
