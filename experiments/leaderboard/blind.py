"""Running a method where neither the markers' names nor their order can help it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kinefit.estimate import Estimate
from kinefit.formats.common.virtual_markers import is_unlabelled
from kinefit.recording import Recording


def aliases(recordings: Sequence[Recording], rng: np.random.Generator) -> dict[str, str]:
    """Label -> a number, in a random order. A track that has no label is not given one."""
    labels = [*dict.fromkeys(x for own in recordings for x in own.labels if not is_unlabelled(x))]
    return {labels[m]: f"P{i:03d}" for i, m in enumerate(rng.permutation(len(labels)))}


def renamed(recording: Recording, names: Mapping[str, str]) -> Recording:
    """The markers under their new names and in that order, and then the others."""
    order = [x for x in names if x in recording.labels]
    order += [x for x in recording.labels if x not in names]
    return recording.select(labels=order).replace(labels=[names.get(x, x) for x in order])


def unmasked(estimate: Estimate, names: Mapping[str, str]) -> Estimate:
    """The estimate with the true labels back in its segments and its predictions."""
    true = {alias: label for label, alias in names.items()}
    return estimate.replace(
        segments=tuple(
            replace(own, markers=tuple(true.get(x, x) for x in own.markers))
            for own in estimate.segments
        ),
        predicted=estimate.predicted and renamed(estimate.predicted, true),
        predicted_std={true.get(x, x): std for x, std in estimate.predicted_std.items()},
    )
