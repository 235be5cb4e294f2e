"""The stages of a fit, for a person and for any rig."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from estimators.video.depth import choose_branches
from estimators.video.flips import find_strays, unflip
from estimators.video.footage import Footage
from estimators.video.keyframes import Alternatives, search
from estimators.video.linkage import build_linkage
from estimators.video.noise import with_measured_noise, with_person_noise
from estimators.video.smoothing import calibrate, smooth
from estimators.video.subject import Subject
from estimators.video.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.progress import progress
from kinefit.rig import Link
from kinefit.solving.keyframes import spread_frames
from kinefit.solving.least_squares import Shared

LEAST_POINTS = 4  # that one camera must see of a person, to place them
_MOST_CALIBRATED = 80  # keyframes


class Fit(NamedTuple):
    """A motion, with what it rests on.

    Attributes:
        footage: with its noise, and its left and right put right.
        memory: the seconds for which the detector's error lasts.
        keyframes: the frames of the calibration.
        flipped: like the footage's `seen`, the samples that were exchanged; `strays` were left out.
        poses: rivals for the whole body; `branches` has those of each limb that has any.
    """

    subject: Subject
    footage: Footage
    states: Array
    memory: float
    calibration: Shared
    keyframes: Array
    flipped: Array
    strays: Array | bool = False
    poses: Alternatives | None = None
    branches: Mapping[int, Alternatives] = {}


def fit_person(subject: Subject, footage: Footage) -> Fit:
    """Find the body in keyframes, settle each limb's depth, fit the lengths, and smooth."""
    footage, flipped = unflip(with_person_noise(footage, subject))
    strays = find_strays(footage)
    footage, times, memory = footage.without(strays), footage.times, TUNING.memory
    placed = np.flatnonzero(footage.seen.sum(axis=2).max(axis=1) >= LEAST_POINTS)
    if not len(placed):
        raise InputError(f"no frame shows {LEAST_POINTS} keypoints of the person in one camera")
    keyframes = _thinned(times, placed, TUNING.keyframe_rate)
    coarse = _thinned(times, np.arange(len(times)), TUNING.working_rate)
    subject, start, poses = search(subject, footage.select(keyframes))
    with progress("Lifting", 4, "step") as advance:
        states = subject.resampled(times[coarse], poses.times, start)
        states = smooth(subject, footage.select(coarse), states, memory, 8)
        advance(1)
        if len(footage.cameras) > 1:
            points = subject.keypoints(subject.resampled(times, times[coarse], states))
            footage, again = unflip(footage, footage.projected(points))
            flipped ^= again
        states, branches = choose_branches(subject, footage.select(coarse), states)
        advance(1)
        states = smooth(subject, footage.select(coarse), states, memory, 8)
        states = subject.resampled(times, times[coarse], states)
        advance(1)
        fit = _finish(subject, footage, states, memory, keyframes)
        advance(1)
    return fit._replace(flipped=flipped, strays=strays, poses=poses, branches=branches)


def fit_linkage(links: Sequence[Link], footage: Footage) -> Fit:
    """Start from triangulation, fit the lengths, and smooth."""
    subject, states = build_linkage(links, footage)
    footage, memory = with_measured_noise(footage)
    states = smooth(subject, footage, states, memory, 6)
    seen = (footage.views > 1).sum(axis=1)
    return _finish(subject, footage, states, memory, np.flatnonzero(seen >= np.median(seen)))


def _finish(subject: Subject, footage: Footage, states: Array, memory: float, frames: Array) -> Fit:
    frames = frames[spread_frames(footage.views[frames] > 0, _MOST_CALIBRATED)]
    worth = min(1 + np.ptp(footage.times[frames]) / (2 * memory), len(frames), TUNING.length_worth)
    calibration = calibrate(subject, footage.select(frames), states[frames], worth)
    subject = subject.with_constants(calibration.constants)
    states = smooth(subject, footage, states, memory)
    return Fit(subject, footage, states, memory, calibration, frames, np.zeros_like(footage.seen))


def _thinned(times: Array, frames: Array, rate: float) -> Array:
    """Some of the frames, at about `rate` a second, and the last."""
    ticks = np.floor((times[frames] - times[0]) * rate + 0.25)
    return np.union1d(frames[np.unique(ticks, return_index=True)[1]], frames[-1:])
