"""Several devices' recordings of one trial, on that trial's frames."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.recording import NAMED_CHANNELS, Recording

_GROUPS = (*(group for group, _ in NAMED_CHANNELS.values()), "confidences")


def joined(trial: Recording, others: Sequence[Recording]) -> Recording:
    """The trial with the others' channels, which must share its clock and have names of their own.

    A slower device fills only the frame nearest to each of its samples, so that none counts twice.
    """
    for other in others:
        where = other.source or "a recording of --with"
        if other.times[0] > trial.times[-1] or other.times[-1] < trial.times[0]:
            raise InputError(
                f"{where} runs from {other.times[0]:g} to {other.times[-1]:g} s, and the trial "
                f"from {trial.times[0]:g} to {trial.times[-1]:g} s; put them on one clock"
            )
        changes: dict[str, Any] = {}
        for group in (*_GROUPS, "positions"):
            own, more = (_channels(recording, group) for recording in (trial, other))
            if repeated := [name for name in more if name in own]:
                raise InputError(f"{where} repeats the trial's {listed(repeated)}; rename them")
            changes[group] = own | {
                name: _on_frames(trial.times, other.times, values, group == "orientations")
                for name, values in more.items()
            }
        markers = changes.pop("positions")
        if other.labels:
            changes |= {"labels": list(markers), "positions": np.stack([*markers.values()], 1)}
        notes = [f"in {Path(where).name}, {note}" for note in other.warnings]
        ignored = {**other.ignored, **trial.ignored}
        trial = trial.replace(**changes, ignored=ignored, warnings=(*trial.warnings, *notes))
    return trial


def _channels(recording: Recording, group: str) -> dict[str, Array]:
    return dict(
        recording.channels("position") if group == "positions" else getattr(recording, group)
    )


def _on_frames(frames: Array, times: Array, values: Array, is_quaternion: bool) -> Array:
    """A channel at the frames that are nearest to one of its samples, and NaN at the rest."""
    seen = np.isfinite(values).reshape(len(times), -1).all(axis=1)
    times, values = times[seen], values[seen]
    found = np.full((len(frames), *values.shape[1:]), np.nan)
    if len(times) < 2:
        return found
    if is_quaternion:  # q and -q are one orientation, and devices flip between them
        flips = np.sum(values[1:] * values[:-1], axis=1) < 0
        values = values * (-1.0) ** np.cumsum(np.append(False, flips))[:, None]
    half = np.median(np.diff(frames)) / 2 if len(frames) > 1 else 0.0
    within = times[(times >= frames[0] - half) & (times <= frames[-1] + half)]
    nearest = np.unique(np.interp(within, frames, np.arange(len(frames))).round().astype(int))
    found[nearest] = PchipInterpolator(times, values)(frames[nearest])
    return found
