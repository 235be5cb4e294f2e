"""A labelled recording made into what the cameras give: unlabelled fragments, with ghosts."""

from dataclasses import dataclass

import numpy as np

from kinefit.arrays import Array, runs
from kinefit.errors import InputError, unknown
from kinefit.recording import Recording

ORDERS = ("fragments", "packed", "shuffled")


@dataclass(frozen=True)
class RawCapture:
    """An unlabelled recording, with the answer.

    Attributes:
        recording: its labels are `*0`, `*1` and so on.
        truth: the same samples under their true labels, without the ghosts.
    """

    recording: Recording
    truth: Recording


def hidden(
    recording: Recording,
    *,
    every: float = 2.5,
    gaps: tuple[float, float] = (0.03, 0.5),
    seed: int = 0,
) -> Recording:
    """Hide each marker time and again.

    Args:
        recording: labelled markers.
        every: the mean seconds from one of a marker's gaps to the next; each varies by half.
        gaps: the shortest and the longest gap, in seconds.
        seed: of the random numbers.

    Returns:
        The recording with those gaps.
    """
    if not 0 < gaps[0] <= gaps[1] or every <= 0:
        raise InputError("gaps need a positive length, shortest first, and a positive interval")
    generator, positions = np.random.default_rng([seed, 30]), recording.positions.copy()
    for marker in range(len(recording.labels)):
        start = generator.uniform(-gaps[1], every)
        while (first := round(start * recording.rate)) < recording.frames:
            length = max(1, round(generator.uniform(*gaps) * recording.rate))
            positions[max(first, 0) : max(first + length, 0), marker] = np.nan
            start += every * generator.uniform(0.5, 1.5)
    return recording.replace(positions=positions)


def raw_capture(
    recording: Recording,
    *,
    ghosts: float = 4.0,
    jumps: float = 0.0,
    order: str = "fragments",
    seed: int = 0,
) -> RawCapture:
    """Start a new track after each of a recording's gaps, add ghosts, and take the labels away.

    A ghost lasts for up to 0.3 s, within a fifth of the body's size of some marker. Half of the
    ghosts stand still, as a reflection does, and half move with that marker.

    Args:
        recording: labelled markers with gaps, as from `hidden`.
        ghosts: how many appear in a second.
        jumps: how often in a second two neighbouring tracks each pass to the other's marker.
        order: "fragments" gives each track a column, "packed" uses a column again once it is
            free, and "shuffled" puts the points in a new order in every frame.
        seed: of the random numbers.

    Returns:
        The capture, and its truth.
    """
    if order not in ORDERS:
        raise unknown("order", order, ORDERS)
    generator, duration = np.random.default_rng([seed, 31]), recording.frames / recording.rate
    positions = _with_jumps(recording.positions, round(jumps * duration), generator)
    tracks = [
        (run.start, positions[run, marker])
        for marker, seen in enumerate(np.isfinite(positions[:, :, 0]).T)
        for run in runs(seen)
    ]
    tracks += [_ghost(recording, generator) for _ in range(round(ghosts * duration))]
    tracks = [tracks[k] for k in generator.permutation(len(tracks))]
    columns = np.arange(len(tracks)) if order == "fragments" else _packed(tracks)
    raw = np.full((recording.frames, columns.max() + 1, 3), np.nan)
    for column, (first, points) in zip(columns, tracks, strict=True):
        raw[first : first + len(points), column] = points
    if order == "shuffled":
        places = generator.random(raw.shape[:2]).argsort(axis=1)
        raw = np.take_along_axis(raw, places[..., None], axis=1)
    raw.flags.writeable = False
    labels = [f"*{column}" for column in range(raw.shape[1])]
    return RawCapture(Recording(recording.times, raw, labels), recording)


def _sample(positions: Array, generator: np.random.Generator) -> tuple[int, int, Array]:
    """The frame and the marker of some sample, and its distances to all markers in that frame."""
    while True:
        frame, marker = map(int, generator.integers(positions.shape[:2]))
        if np.isfinite(positions[frame, marker, 0]):
            return (
                frame,
                marker,
                np.linalg.norm(positions[frame] - positions[frame, marker], axis=1),
            )


def _with_jumps(positions: Array, count: int, generator: np.random.Generator) -> Array:
    positions = positions.copy()
    for _ in range(count):
        frame, marker, apart = _sample(positions, generator)
        apart[marker] = np.nan
        pair = [marker, int(np.argsort(apart)[0])]
        positions[frame:, pair] = positions[frame:, pair[::-1]]
    return positions


def _ghost(recording: Recording, generator: np.random.Generator) -> tuple[int, Array]:
    frame, marker, apart = _sample(recording.positions, generator)
    length = max(1, round(generator.uniform(0, 0.3) * recording.rate))
    path = recording.positions[frame : frame + length, marker]
    if generator.random() < 0.5:
        path = np.broadcast_to(path[0], path.shape)
    size, direction = np.nanmax(apart), generator.standard_normal(3)
    offset = size * generator.uniform(0.02, 0.2) * direction / np.linalg.norm(direction)
    return frame, path + offset + generator.normal(0, size / 1000, path.shape)


def _packed(tracks: list[tuple[int, Array]]) -> Array:
    """For each track, the first column that is free when it starts."""
    columns, free_from = np.zeros(len(tracks), dtype=int), np.zeros(len(tracks), dtype=int)
    for k in sorted(range(len(tracks)), key=lambda k: tracks[k][0]):
        first, points = tracks[k]
        columns[k] = (free_from <= first).argmax()
        free_from[columns[k]] = first + len(points)
    return columns
