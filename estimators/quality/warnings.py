"""What a reader should know of a fit, in plain words. A warning does not lower the verdict."""

from collections.abc import Iterator

import numpy as np

from estimators.quality.evidence import Quality, once
from estimators.quality.repairs import unplaced
from estimators.quality.words import counted, rounded, sentence
from kinefit.errors import listed

_FAR_FOR_A_MARKER = 4.0  # times the usual marker's median residual
_FAR_FOR_THE_BODY = 0.01  # of its size: 2 cm on an adult, which is more than skin moves
_WILD = 1.0  # metres, or the body's size if that is less
_FASTEST = 100.0  # m/s, twice a golf club's head
_SELDOM_SEEN = 0.5
_UNEXPLAINED = "The model lost these markers, or their labels passed to other points"


@once
def warnings(quality: Quality) -> tuple[str, ...]:
    """The estimator's own warnings, then those on single markers, whatever the method."""
    read = quality.recording.warnings
    own = (sentence(text) if text in read else text for text in quality.estimate.warnings)
    return (
        *own,
        *_wild_samples(quality),
        *_leaps(quality),
        *_far_markers(quality),
        *_hidden_markers(quality),
        *_guesses(quality),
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


def _leaps(quality: Quality) -> Iterator[str]:
    """Markers that fail together keep their distances, so no residual shows it."""
    if quality.estimate.predicted is None:
        return
    times, paths = quality.recording.times, quality.estimate.predicted.channels("position")
    limit = np.maximum(quality.size, _FASTEST * np.diff(times))
    leapt = np.zeros(len(limit), dtype=bool)
    for label, misfit in quality.misfits.items():
        seen = np.isfinite(misfit[1:] + misfit[:-1])
        leapt |= seen & (np.linalg.norm(np.diff(paths[label], axis=0), axis=1) > limit)
    if moments := [f"{quality.start + time - times[0]:.2f} s" for time in times[1:][leapt]]:
        yield (
            f"Markers leap by more than the body's size at {listed(moments)}, and the fit follows "
            "them. No body moves so: check the recording there."
        )


def _far_markers(quality: Quality) -> Iterator[str]:
    limit = max(_FAR_FOR_A_MARKER * quality.usual_residual, _FAR_FOR_THE_BODY * quality.size)
    fits = quality.markers.items()
    far = [f"{label} ({1000 * fit.median:.1f} mm)" for label, fit in fits if fit.median > limit]
    if far:
        yield (
            f"Far from the model, where {1000 * quality.usual_residual:.1f} mm is usual: "
            f"{listed(far)}. Such a marker may be loose, mislabelled or on the wrong segment; "
            "--exclude leaves it out."
        )


def _guesses(quality: Quality) -> Iterator[str]:
    if guesses := unplaced(quality):
        counts = {label: int(mask.sum()) for label, mask in guesses.items()}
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
