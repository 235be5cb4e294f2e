"""Run the automatic method where neither names nor order can help it."""

from dataclasses import replace

import numpy as np

from estimators import Automatic
from kinefit.estimate import Estimate
from kinefit.recording import Recording


def fit_blind(recording: Recording, rng: np.random.Generator) -> Estimate:
    """Fit the markers shuffled and renamed. Only `segments` gets the true labels back."""
    shuffled = [recording.labels[i] for i in rng.permutation(len(recording.labels))]
    true = {f"P{i:03d}": label for i, label in enumerate(shuffled)}
    estimate = Automatic().estimate(recording.select(labels=shuffled).replace(labels=list(true)))
    return estimate.replace(
        segments=tuple(
            replace(segment, markers=tuple(true[name] for name in segment.markers))
            for segment in estimate.segments
        )
    )


def outline(estimate: Estimate) -> str:
    """The forest in a line: each segment's markers, then its children in brackets."""

    def branches(parent: str | None) -> list[str]:
        return sorted(
            " ".join([*sorted(s.markers), *(f"[{child}]" for child in branches(s.name))])
            for s in estimate.segments
            if s.parent == parent
        )

    return " | ".join(branches(None))
