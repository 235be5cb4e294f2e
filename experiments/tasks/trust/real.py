"""Real recordings, where held-back samples and halves of a trial stand in for the truth."""

from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

import kinefit
from estimators import Automatic, GaussNewtonEKF
from experiments.metrics import r_squared
from experiments.metrics.intervals import Z95
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.recording import Recording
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
    """Cut 1 s from every marker, each at a time of its own, and fit blind.

    A gap's error is its mean distance from the samples that were cut.
    """
    whole = kinefit.read(path)
    cut, hidden = _cut_gaps(whole, np.random.default_rng(seed))
    estimate = Automatic().estimate(cut)
    assert estimate.predicted is not None
    ours, splines, growth = [], [], []
    segment = {label: s for s in estimate.segments for label in s.markers}
    for label, gap in zip(whole.labels, hidden.T, strict=True):
        true, left = whole.channels("position")[label][gap], cut.channels("position")[label]
        seen = np.isfinite(left[:, 0])
        spline = CubicSpline(whole.times[seen], left[seen])(whole.times[gap])
        predicted = estimate.predicted.channels("position")[label][gap]
        ours.append(np.nanmean(np.linalg.norm(predicted - true, axis=1)))
        splines.append(np.nanmean(np.linalg.norm(spline - true, axis=1)))
        growth.append(_growth(estimate, segment[label].name, gap))
    return {
        "gap_median_mm": 1000 * float(np.median(ours)),
        "gap_spline_median_mm": 1000 * float(np.median(splines)),
        "gap_over_spline": float(np.median(ours) / np.median(splines)),
        "gap_error_bar_growth": float(np.median(growth)),
    }


def _cut_gaps(recording: Recording, generator: np.random.Generator) -> tuple[Recording, Array]:
    length = round(recording.rate)
    starts = generator.integers(length, recording.frames - 2 * length, len(recording.labels))
    since = np.arange(recording.frames)[:, None] - starts
    hidden = (since >= 0) & (since < length)
    positions = np.where(hidden[..., None], np.nan, recording.positions)
    return recording.replace(positions=positions), hidden


def _growth(estimate: Estimate, segment: str, gap: Array) -> float:
    """The segment's standard errors inside a gap over those at its edges: the largest ratio."""
    model = estimate.model
    assert model is not None
    frame = next(body.frame for body in model.bodies if body.name == segment)
    joint = next(joint for joint in model.chain(frame) if joint.role == "varying")
    std = np.column_stack([estimate.angles_std[name] for name in joint.coordinates])
    first, last = np.flatnonzero(gap)[[0, -1]]
    beside = np.r_[first - 15 : first - 5, last + 6 : last + 16]
    return float((std[gap].mean(axis=0) / std[beside].mean(axis=0)).max())
