"""Run the automatic method where neither names nor order can help it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimators import Automatic
from kinefit.estimate import Estimate
from kinefit.recording import Recording


def fit_blind(recording: Recording, rng: np.random.Generator) -> Estimate:
    """Fit the markers shuffled and renamed. Only `segments` gets the true labels back."""
    return fit_trials_blind([recording], rng)[0]


def fit_trials_blind(
    recordings: Sequence[Recording], rng: np.random.Generator, *, track: bool = True
) -> list[Estimate]:
    """The same for a subject's trials. Without `track`, one estimate holds the segments alone."""
    labels = list(dict.fromkeys(label for recording in recordings for label in recording.labels))
    true = {f"P{i:03d}": labels[m] for i, m in enumerate(rng.permutation(len(labels)))}
    nameless = []
    for recording in recordings:
        own = {name: label for name, label in true.items() if label in recording.labels}
        nameless.append(recording.select(labels=[*own.values()]).replace(labels=[*own]))
    if track:
        estimates = Automatic().estimate_trials(nameless)
    else:
        estimates = [
            Estimate("automatic", np.zeros(1), segments=Automatic().learn(nameless).segments)
        ]
    segments = tuple(
        replace(segment, markers=tuple(true[name] for name in segment.markers))
        for segment in estimates[0].segments
    )
    return [estimate.replace(segments=segments) for estimate in estimates]


def is_doubted(estimate: Estimate) -> bool:
    """Whether the result itself says that its structure may be wrong."""
    structure = estimate.diagnostics["structure"]
    pieces = sum(segment.parent is None for segment in estimate.segments) > 1
    return bool(pieces or structure["doubtful_joints"] or structure["doubtful_parents"])


def outline(estimate: Estimate) -> str:
    """The forest in a line: each segment's markers, then its children in brackets."""

    def branches(parent: str | None) -> list[str]:
        return sorted(
            " ".join([*sorted(s.markers), *(f"[{child}]" for child in branches(s.name))])
            for s in estimate.segments
            if s.parent == parent
        )

    return " | ".join(branches(None))
