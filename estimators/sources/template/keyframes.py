"""The few frames, from all of a subject's trials, that a template is matched and fitted on."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.labels import match_labels
from kinefit.recording import Recording

_FEWEST_SHOWN = 3


class Keyframes(NamedTuple):
    """Markers under the labels of the first recording that shows each."""

    labels: list[str]
    points: Array  # (keyframes, markers, 3); the static trial's one frame is the last
    samples: Array  # (frames, markers, 3) more frames, for statistics
    static: bool

    @property
    def moving(self) -> Array:
        """(markers,) whether each is seen outside the static trial."""
        return _ever_seen(self.points[: len(self.points) - self.static])

    def of(self, labels: Sequence[str]) -> Array:
        """(keyframes, labels, 3)."""
        return self.points[:, [self.labels.index(label) for label in labels]]

    def only(self, kept: Array) -> "Keyframes":
        """Those markers that a mask keeps."""
        labels = list(compress(self.labels, kept))
        return Keyframes(labels, self.points[:, kept], self.samples[:, kept], self.static)


def shown_labels(recordings: Sequence[Recording]) -> list[str]:
    """Every marker that is ever seen, once, whatever the trials' subject prefixes."""
    labels: list[str] = []
    for recording in recordings:
        shown = list(compress(recording.labels, _ever_seen(recording.positions)))
        known = match_labels(labels, shown).values()
        labels += [label for label in shown if label not in known]
    return labels


def choose_keyframes(
    labels: Sequence[str], recordings: Sequence[Recording], static: Recording | None
) -> Keyframes:
    """A well-seen frame from each stretch of each trial, and more for markers that they miss."""
    points: list[Array] = []
    samples: list[Array] = []
    for recording in (*recordings, *([static] if static else ())):
        found = match_labels(labels, recording.labels)
        columns = [recording.labels.index(label) for label in found.values()]
        seen = np.isfinite(recording.positions[:, :, 0])[:, columns]
        shown = seen.sum(axis=1)
        usable = np.flatnonzero(shown >= max(_FEWEST_SHOWN, shown.max(initial=0) / 2))
        if not len(usable):
            whose = "static trial" if recording is static else "trial"
            raise InputError(f"no frame of the {whose} shows {_FEWEST_SHOWN} markers at once")
        if recording is static:
            fullest = np.flatnonzero(shown == shown.max())
            frames = many = [fullest[len(fullest) // 2]]
        else:
            frames = _spread(usable, shown, max(4, TUNING.keyframes // len(recordings)), 0.7)
            many = _spread(usable, shown, max(4, TUNING.sampled_frames // len(recordings)), 0.5)
            for own in seen.T:
                if len(rare := usable[own[usable]]) and own[frames].sum() < min(2, len(rare)):
                    frames = sorted({*frames, *_spread(rare, shown, 2, 0.5)})
        for chosen, into in ((frames, points), (many, samples)):
            into.append(np.full((len(chosen), len(labels), 3), np.nan))
            into[-1][:, [labels.index(x) for x in found]] = recording.positions[chosen][:, columns]
    every = Keyframes(list(labels), np.concatenate(points), np.concatenate(samples), bool(static))
    if len(every.points) == 1:  # the match weighs how markers move, which takes two frames
        every = every._replace(points=every.points[[0, 0]])
    return every.only(_ever_seen(every.points))


def _ever_seen(points: Array) -> Array:
    return np.isfinite(points[:, :, 0]).sum(axis=0) > 0


def _spread(frames: Array, shown: Array, count: int, share: float) -> list[int]:
    """From each stretch, the frame that shows more than this share of the others do.

    The very fullest frames are often those with a stray reflection.
    """
    stretches = (own for own in np.array_split(frames, count) if len(own))
    return [
        int(own[np.argsort(shown[own], kind="stable")[int(share * len(own))]]) for own in stretches
    ]
