"""A matrix whose columns have no titles."""

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.tracks import Tracks, are_quaternions, points


def matrix_tracks(values: Array) -> Tracks:
    """Untitled columns: perhaps frame numbers and times, then positions and unit quaternions."""
    tracks, columns, at = Tracks([], np.empty(0)), [], 0
    while at < values.shape[1]:
        if are_quaternions(four := values[:, at : at + 4]) and not _is_next(values, at):
            tracks.unordered.append(("", four))
            at += 4
        else:
            columns.append(at)
            at += 1
    lead = len(columns) % 3
    if lead and (blank := np.isnan(values).all(axis=1)).any():
        return matrix_tracks(values[~blank])  # a frame of gaps would still have its time
    clocks = [values[:, i] for i in columns[:lead]]
    if lead and not (columns[lead - 1] == lead - 1 and all(map(_rises, clocks))):
        raise InputError(
            f"{values.shape[1]} untitled columns do not divide into a time and x, y, z of each "
            "marker; title them time, A_x, A_y, A_z"
        )
    if lead and (lead == 2 or (clocks[0] == clocks[0].round()).all()):
        tracks.numbers = clocks[0] - (clocks[0][0] >= 1)
    if lead == 2 or (lead and tracks.numbers is None):
        tracks.times = clocks[-1]
    tracks.labels, tracks.positions = [""] * (len(columns) // 3), points(values, columns[lead:])
    return tracks


def _is_next(values: Array, at: int) -> bool:
    """Whether the four columns one further on are nearer to unit length than those at `at`."""
    here, there = (values[:, i : i + 4] for i in (at, at + 1))
    errors = [np.nansum(np.abs(np.linalg.norm(four, axis=1) - 1)) for four in (here, there)]
    return are_quaternions(there) and errors[1] < errors[0]


def _rises(column: Array) -> bool:
    return len(column) > 0 and bool((np.diff(column) >= 0).all() and np.isfinite(column).all())
