"""Hiding samples from a method and scoring its prediction of them. This needs no truth."""

import numpy as np

from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.recording import Recording


def hold_out(
    recording: Recording, rng: np.random.Generator, seconds: float = 0.5, share: float = 0.25
) -> tuple[Recording, Array]:
    """Cut one gap from each of a share of the markers: the recording, and (frames, markers) hidden.

    A gap takes at most a quarter of the frames. The other markers stay whole, for the sake of
    methods that drop any marker with a gap.
    """
    count = len(recording.labels)
    length = max(1, int(np.nanmin([round(seconds * recording.rate, 0), recording.frames // 4])))
    hidden = np.zeros((recording.frames, count), dtype=bool)
    for marker in rng.permutation(count)[: max(1, round(share * count))]:
        start = rng.integers(recording.frames - length + 1)
        hidden[start : start + length, marker] = True
    hidden &= np.isfinite(recording.positions[..., 0])
    positions = np.where(hidden[..., None], np.nan, recording.positions)
    return recording.replace(positions=positions), hidden


def held_out_errors(estimate: Estimate, whole: Recording, hidden: Array) -> Array:
    """The distance, in metres, from each hidden sample to its prediction; NaN if there is none."""
    predicted = estimate.predicted.channels("position") if estimate.predicted else {}
    errors = np.full(hidden.shape, np.nan)
    for i, label in enumerate(whole.labels):
        if label in predicted:
            errors[:, i] = np.linalg.norm(predicted[label] - whole.positions[:, i], axis=1)
    return errors[hidden]
