"""What goes wrong in a laboratory.

Each fault takes a `Simulation`, or a real `Recording`, and returns a new one of the same type,
so faults compose. Times are in seconds, as in `recording.times`.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.recording import NAMED_CHANNELS, Recording
from synthetic.simulation import Simulation
from synthetic.tissue import skin, soft_tissue

__all__ = ["blackout", "dropouts", "gaps", "skin", "soft_tissue", "spikes", "swap"]

Data = TypeVar("Data", Simulation, Recording)


def dropouts(data: Data, share: float, *, seed: int = 0) -> Data:
    """Lose each sample of each sensor with probability `share`.

    Args:
        data: a `Simulation`, or a real `Recording`.
        share: from 0 to 1.
        seed: of the random numbers.

    Returns:
        A new one of the same type; a simulation keeps its truth.
    """
    recording, generator = _recording(data), np.random.default_rng([seed, 3])
    _check_share(share)
    positions = recording.positions.copy()
    positions[generator.random(positions.shape[:2]) < share] = np.nan
    groups = {
        group: {
            name: _hidden(values, generator.random(recording.frames) < share)
            for name, values in getattr(recording, group).items()
        }
        for group, _ in NAMED_CHANNELS.values()
    }
    return _changed(data, positions=positions, **groups)


def gaps(data: Data, share: float, *, duration: float = 0.5, seed: int = 0) -> Data:
    """Hide each marker for `share` of the frames, in gaps of `duration` seconds on average.

    Args:
        data: a `Simulation`, or a real `Recording`.
        share: from 0 to 1.
        duration: in seconds.
        seed: of the random numbers.

    Returns:
        A new one of the same type; a simulation keeps its truth.
    """
    recording, generator = _recording(data), np.random.default_rng([seed, 4])
    _check_share(share)
    frames, positions = recording.frames, recording.positions.copy()
    lost = round(share * frames)
    count = max(1, round(lost / max(1.0, duration * recording.rate)))
    for marker in range(len(recording.labels)):
        runs = np.empty(2 * count + 1, dtype=int)  # seen and hidden by turns
        runs[::2] = generator.multinomial(frames - lost, generator.dirichlet(np.ones(count + 1)))
        runs[1::2] = generator.multinomial(lost, generator.dirichlet(np.full(count, 4.0)))
        positions[np.repeat(np.arange(len(runs)) % 2 == 1, runs), marker] = np.nan
    return _changed(data, positions=positions)


def blackout(
    data: Data, start: float, duration: float, labels: Sequence[str] | None = None
) -> Data:
    """Hide the named markers, or all of them, for a while. Other sensors carry on.

    Args:
        data: a `Simulation`, or a real `Recording`.
        start: in seconds, on the recording's clock.
        duration: in seconds.
        labels: the markers to hide; by default all.

    Returns:
        A new one of the same type; a simulation keeps its truth.
    """
    recording = _recording(data)
    positions = recording.positions.copy()
    positions[np.ix_(_during(recording, start, duration), _columns(recording, labels))] = np.nan
    return _changed(data, positions=positions)


def spikes(
    data: Data,
    count: int = 1,
    *,
    size: float = 0.5,
    labels: Sequence[str] | None = None,
    seed: int = 0,
) -> Data:
    """Throw `count` seen samples, chosen at random, `size` metres in a random direction.

    Args:
        data: a `Simulation`, or a real `Recording`.
        count: how many samples.
        size: in metres.
        labels: the markers to choose from; by default all.
        seed: of the random numbers.

    Returns:
        A new one of the same type; a simulation keeps its truth.
    """
    recording, generator = _recording(data), np.random.default_rng([seed, 5])
    positions, columns = recording.positions.copy(), _columns(recording, labels)
    seen = np.argwhere(np.isfinite(positions[:, columns, 0]))
    if not 0 <= count <= len(seen):
        raise InputError(f"cannot place {count} spikes on {len(seen)} samples")
    frames, markers = seen[generator.choice(len(seen), count, replace=False)].T
    throws = generator.standard_normal((count, 3))
    positions[frames, columns[markers]] += size * throws / np.linalg.norm(throws, axis=1)[:, None]
    return _changed(data, positions=positions)


def swap(data: Data, first: str, second: str, start: float, duration: float) -> Data:
    """Exchange the labels of two markers for a while.

    Args:
        data: a `Simulation`, or a real `Recording`.
        first: a marker's label.
        second: the other's.
        start: in seconds, on the recording's clock.
        duration: in seconds.

    Returns:
        A new one of the same type; a simulation keeps its truth.
    """
    recording = _recording(data)
    positions, pair = recording.positions.copy(), _columns(recording, [first, second])
    frames = _during(recording, start, duration)
    positions[np.ix_(frames, pair)] = positions[np.ix_(frames, pair[::-1])]
    return _changed(data, positions=positions)


def _recording(data: Simulation | Recording) -> Recording:
    return data.recording if isinstance(data, Simulation) else data


def _changed(data: Data, **changes: Any) -> Data:
    if isinstance(data, Simulation):
        return Simulation(data.recording.replace(**changes), data.truth)
    return data.replace(**changes)


def _hidden(values: Array, frames: Array) -> Array:
    values = values.copy()
    values[frames] = np.nan
    return values


def _check_share(share: float) -> None:
    if not 0 <= share <= 1:
        raise InputError(f"share must lie between 0 and 1, not {share}")


def _columns(recording: Recording, labels: Sequence[str] | None) -> Array:
    labels = [labels] if isinstance(labels, str) else labels
    for label in set(labels or ()) - set(recording.labels):
        raise unknown("marker", label, recording.labels)
    wanted = recording.labels if labels is None else labels
    return np.array([recording.labels.index(label) for label in wanted], dtype=int)


def _during(recording: Recording, start: float, duration: float) -> Array:
    elapsed = recording.times - start + 1e-9  # a frame on the boundary falls the same way always
    frames = np.flatnonzero((elapsed >= 0) & (elapsed < duration))
    if not len(frames):
        raise InputError(f"the recording has no frame in the {duration:g} s from {start:g} s")
    return frames
