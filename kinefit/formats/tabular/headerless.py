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
    if not lead and columns[:4] == [0, 1, 2, 3] and _are_clocks(values[:, :3]):
        tracks.ignored["column 3"] = "a time code"
        columns, lead = [0, 1, *columns[3:]], 2
    if lead and (blank := np.isnan(values).all(axis=1)).any():
        return matrix_tracks(values[~blank])  # a frame of gaps would still have its time
    clocks = [values[:, i] for i in columns[:lead]]
    if lead and not (columns[lead - 1] == lead - 1 and all(map(_rises, clocks))):
        raise InputError(
            f"{values.shape[1]} untitled columns do not divide into a time and x, y, z of each "
            "marker; title them time, A_x, A_y, A_z"
        )
    if lead and (lead == 2 or (clocks[0] == clocks[0].round()).all()):
        tracks.counts_from = int(clocks[0][0] >= 1)
        tracks.numbers = clocks[0] - tracks.counts_from
    if lead == 2 or (lead and tracks.numbers is None):
        tracks.times = clocks[-1]
    tracks.labels, tracks.positions = [""] * (len(columns) // 3), points(values, columns[lead:])
    return tracks


def _is_next(values: Array, at: int) -> bool:
    """Whether the four columns one further on are nearer to unit length than those at `at`."""
    here, there = (values[:, i : i + 4] for i in (at, at + 1))
    errors = [np.nansum(np.abs(np.linalg.norm(four, axis=1) - 1)) for four in (here, there)]
    return are_quaternions(there) and errors[1] < errors[0]


def _are_clocks(three: Array) -> bool:
    """Whether these are frame numbers, times and a time code, rather than a marker's x, y, z."""
    frames, times, codes = np.diff(three, axis=0).T
    counted = len(three) > 3 and (frames == 1).all() and (codes == codes.round()).all()
    return bool(counted and (codes > 0).all() and ((times > 0) & (times < 1)).all())


def _rises(column: Array) -> bool:
    return len(column) > 0 and bool((np.diff(column) >= 0).all() and np.isfinite(column).all())
