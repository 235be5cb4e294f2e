"""What a reader should know of a fit, in plain words. A warning does not lower the verdict."""

from collections.abc import Iterator

import numpy as np

from estimators.quality.coverage import guesses
from estimators.quality.evidence import Quality, once, typical
from estimators.quality.repairs import unplaced
from estimators.quality.words import counted, rounded, sentence
from kinefit.errors import listed
from kinefit.kinematics.vertical import direction, up_of

_WILD = 1.0  # metres, or the body's size if that is less
_PERSON = (0.7, 2.6)  # metres, from the legs of a child to a tall adult with arms spread
_SELDOM_SEEN = 0.5
_UNEXPLAINED = "The model lost these markers, or their labels passed to other points"


@once
def warnings(quality: Quality) -> tuple[str, ...]:
    """The estimator's own warnings, then those on single markers, whatever the method."""
    read = quality.recording.warnings
    found = {str(finding) for finding in quality.estimate.diagnostics.get("findings", ())}
    own = (sentence(x) if x in read else x for x in quality.estimate.warnings if x not in found)
    return (
        *own,
        *_wild_samples(quality),
        *_entering(quality),
        *_hidden_markers(quality),
        *_unplaced(quality),
        *_better_model(quality),
    )


def _wild_samples(quality: Quality) -> Iterator[str]:
    """Each marker that is ever very far from the model, under what the fit made of that."""
    causes: dict[str, list[str]] = {}
    for label, error in quality.errors.items():
        wild, swapped = error > np.fmin(_WILD, quality.size), quality.swapped(label)
        repaired = np.isnan(quality.misfits[label]) & quality.rejected(label)
        for cause, chosen in (
            ("Stray samples, rejected as outliers", repaired),
            ("Samples under another marker's label, put right", swapped & ~repaired),
            (_UNEXPLAINED, ~swapped & ~repaired),
        ):
            if (wild & chosen).any():
                frame = np.where(wild & chosen, error, 0).argmax()
                time = quality.start + quality.recording.times[frame] - quality.recording.times[0]
                note = f"{label} ({rounded(error[frame])} m off at {time:.2f} s)"
                causes.setdefault(cause, []).append(note)
    yield from (f"{cause}: {listed(notes)}." for cause, notes in causes.items())


def _entering(quality: Quality) -> Iterator[str]:
    if masks := guesses(quality)[1]:
        spans = quality.stretches(np.any([*masks.values()], axis=0))
        when = " and ".join(f"from {start:.2f} to {stop:.2f} s" for start, stop in spans)
        yield f"The body is only partly in view {when}; guessed there: {listed([*masks], 4)}."


def _better_model(quality: Quality) -> Iterator[str]:
    model = quality.estimate.model
    if model is not None and model.learned and _looks_like_a_person(quality):
        yield (
            "This looks like a person. --model human places the joints about twice as accurately "
            "as a learned skeleton, and gives anatomical angles."
        )


def _looks_like_a_person(quality: Quality) -> bool:
    """Whether it has a person's size, is taller than it is wide, and stands on two jointed legs."""
    estimate, frames = quality.estimate, np.flatnonzero(quality.active)
    if (
        estimate.predicted is None
        or not quality.trees
        or not _PERSON[0] < quality.size < _PERSON[1]
    ):
        return False
    labels = quality.trees[0]
    points = estimate.predicted.select(frames[:: 1 + len(frames) // 50], labels).positions
    heights = points @ direction(up_of(estimate))
    tall = typical(np.ptp(heights, axis=1))
    low = np.median(heights - heights.min(axis=1, keepdims=True), axis=0) < tall / 5
    feet = {s.name: s.parent for s in estimate.segments if low[np.isin(labels, s.markers)].any()}
    legs = sum(parent not in feet for parent in feet.values())
    return legs == 2 and tall > quality.size / np.sqrt(2) and len(estimate.segments) > 4


def _unplaced(quality: Quality) -> Iterator[str]:
    counts = {
        label: int((mask & quality.in_view).sum()) for label, mask in unplaced(quality).items()
    }
    if counts := {label: count for label, count in counts.items() if count}:
        yield (
            f"The data cannot place {counted(sum(counts.values()), 'missing sample')}, of "
            f"{listed(sorted(counts, key=counts.__getitem__, reverse=True), 4)}. The predictions "
            "there are guesses, and are not used to fill the gaps."
        )


def _hidden_markers(quality: Quality) -> Iterator[str]:
    frames = max(int(quality.active.sum()), 1)
    seen = {label: fit.seen / frames for label, fit in quality.markers.items()}
    hidden = [f"{label} ({1 - own:.0%})" for label, own in seen.items() if 0 < own < _SELDOM_SEEN]
    if hidden:
        yield f"Hidden for most of the recording: {listed(hidden)}."
