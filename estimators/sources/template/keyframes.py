"""The few frames, from all of a subject's trials, that a model is matched and sized on."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array, mean_seen
from kinefit.errors import InputError
from kinefit.labels import match_labels
from kinefit.recording import Recording
from kinefit.solving.keyframes import spread_frames


class MarkerFrames(NamedTuple):
    """Markers in keyframes, under the labels of the first recording that shows each."""

    labels: list[str]
    points: Array  # (keyframes, markers, 3); the static trial's one frame is the last
    static: bool

    @property
    def moving(self) -> Array:
        """(markers,) whether each is seen outside the static trial."""
        return _ever_seen(self.points[: len(self.points) - self.static])

    def of(self, labels: Sequence[str]) -> Array:
        """(keyframes, labels, 3)."""
        return self.points[:, [self.labels.index(label) for label in labels]]

    def only(self, kept: Array) -> "MarkerFrames":
        """Those markers that a mask keeps."""
        return MarkerFrames(list(compress(self.labels, kept)), self.points[:, kept], self.static)


def shown_labels(recordings: Sequence[Recording]) -> list[str]:
    """Every marker that is ever seen, once, whatever the trials' subject prefixes."""
    labels: list[str] = []
    for recording in recordings:
        shown = list(compress(recording.labels, _ever_seen(recording.positions)))
        known = match_labels(labels, shown).values()
        labels += [label for label in shown if label not in known]
    return labels


def choose_keyframes(recordings: Sequence[Recording], static: Recording | None) -> MarkerFrames:
    """Keyframes of every trial, and then one frame of the static trial."""
    labels = shown_labels([*recordings, *filter(None, [static])])
    count = max(4, TUNING.keyframes // len(recordings))
    points = [keyframe_points(labels, recording, count) for recording in recordings]
    points += [_typical(keyframe_points(labels, static, count))] if static else []
    for i, own in enumerate(points):
        if np.isfinite(own[:, :, 0]).sum(axis=1).max(initial=0) < 3:
            whose = "trial" if i < len(recordings) else "static trial"
            raise InputError(f"no frame of the {whose} shows 3 markers at once")
    every = np.concatenate(points)
    every = every if len(every) > 1 else every[[0, 0]]  # the match weighs how markers move
    return MarkerFrames(labels, every, bool(static)).only(_ever_seen(every))


def keyframe_points(
    labels: Sequence[str], recording: Recording, count: int = TUNING.keyframes
) -> Array:
    """(frames, labels, 3): `count` well-seen frames, and two more for a marker that they miss."""
    found = match_labels(labels, recording.labels)
    columns = [recording.labels.index(label) for label in found.values()]
    seen = np.isfinite(recording.positions[:, :, 0])[:, columns]
    usable = np.flatnonzero(seen.sum(axis=1) >= seen.sum(axis=1).max(initial=0) / 2)
    frames = usable[spread_frames(seen[usable], count, quantile=0.7)]
    for own in seen.T:
        if own[frames].sum() < min(2, len(rare := usable[own[usable]])):
            frames = np.union1d(frames, rare[spread_frames(seen[rare], 2, quantile=0.5)])
    points = np.full((len(frames), len(labels), 3), np.nan)
    points[:, [labels.index(label) for label in found]] = recording.positions[frames][:, columns]
    return points


def _typical(points: Array) -> Array:
    """Of the frames that show the most markers, the one that is nearest to their mean."""
    offset = np.nansum((points - mean_seen(points)) ** 2, axis=(1, 2))
    return points[np.lexsort((offset, np.isnan(points).sum(axis=(1, 2))))[:1]]


def _ever_seen(points: Array) -> Array:
    return np.isfinite(points[:, :, 0]).sum(axis=0) > 0
