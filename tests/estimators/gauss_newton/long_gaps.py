"""Gaps of a second in every marker, which are harder than the leaderboard's."""

import numpy as np
from scipy.interpolate import CubicSpline

import kinefit
from estimators import Automatic


def gaps(path, seed):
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


def _cut_gaps(recording, generator):
    length = round(recording.rate)
    starts = generator.integers(length, recording.frames - 2 * length, len(recording.labels))
    since = np.arange(recording.frames)[:, None] - starts
    hidden = (since >= 0) & (since < length)
    positions = np.where(hidden[..., None], np.nan, recording.positions)
    return recording.replace(positions=positions), hidden


def _growth(estimate, segment, gap):
    """The segment's standard errors inside a gap over those at its edges: the largest ratio."""
    model = estimate.model
    assert model is not None
    frame = next(body.frame for body in model.bodies if body.name == segment)
    joint = next(joint for joint in model.chain(frame) if joint.role == "varying")
    std = np.column_stack([estimate.angles_std[name] for name in joint.coordinates])
    first, last = np.flatnonzero(gap)[[0, -1]]
    beside = np.r_[first - 15 : first - 5, last + 6 : last + 16]
    return float((std[gap].mean(axis=0) / std[beside].mean(axis=0)).max())
