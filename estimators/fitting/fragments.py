"""Recordings that were never labelled, whose columns are fragments of the markers' tracks."""

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.formats.common.virtual_markers import is_unlabelled
from kinefit.recording import Recording

_LASTING = 0.5  # share of the frames in which a track must be seen, to be more than a fragment
_BROKEN = 2.0  # tracks for each point in view, from which the labels cannot be the markers' own
_FEWEST = 3  # markers that fix a pose
_NEEDED = (
    "A fit needs each marker to keep one label throughout: label the trial, or join its "
    "fragments, in the capture software and export it again"
)


def lasting(recording: Recording) -> Recording:
    """The recording less its unlabelled fragments, with a warning that says what is needed."""
    seen = np.isfinite(recording.positions[:, :, 0])
    counts, shown = seen.sum(axis=1), seen.any(axis=0)
    broken = shown.sum() > _BROKEN * counts.max() and _is_pieces(seen[:, shown])
    unlabelled = np.array([broken or is_unlabelled(m) for m in recording.labels], dtype=bool)
    if not unlabelled.any():
        return recording
    brief = unlabelled & (seen.sum(axis=0) < _LASTING * np.count_nonzero(counts))
    labels, where = np.array(recording.labels), recording.source
    if brief.any() and (~brief).sum() < _FEWEST:
        raise InputError(
            f"{where}: its {len(labels)} tracks are fragments, and only {(~brief).sum()} last for "
            f"half of it. {_NEEDED}. Or fit a stretch, such as {_best_stretch(recording, seen)}"
        )
    note = f"{(unlabelled & ~brief).sum()} unlabelled tracks last long enough to be fitted"
    if brief.any():
        note += f", and {brief.sum()} are left out as fragments: {listed(labels[brief].tolist())}"
    reason = "an unlabelled fragment, seen in under half of the frames"
    return recording.select(labels=labels[~brief].tolist()).replace(
        ignored={**recording.ignored, **dict.fromkeys(labels[brief].tolist(), reason)},
        warnings=(*recording.warnings, f"{note}. {_NEEDED}"),
    )


def _is_pieces(seen: Array) -> bool:
    """Whether most tracks end for good, as labelled markers that only flicker do not."""
    span = len(seen) - seen[::-1].argmax(axis=0) - seen.argmax(axis=0)
    return bool(np.median(span) < _LASTING * len(seen))


def _best_stretch(recording: Recording, seen: Array) -> str:
    """The options that choose about the usual life of a track, where the most are seen in full."""
    length = max(1, int(np.median(seen.sum(axis=0)[seen.any(axis=0)])) // 2)
    first = int((seen[: len(seen) - length + 1] & seen[length - 1 :]).sum(axis=1).argmax())
    return f"--start {recording.times[first]:.3f} --stop {recording.times[first + length - 1]:.3f}"
