"""One array of positions: which of its axes count the frames, the markers and the coordinates."""

from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.files import check_count
from kinefit.formats.common.tracks import Tracks, are_quaternions
from kinefit.formats.tabular.headerless import matrix_tracks

# Neighbouring frames are more alike than neighbouring markers. An axis is taken for the frames,
# in place of the usual one, if its steps are this much smaller: if it is longer, and if it is not.
_SMOOTHER, _FAR_SMOOTHER = 3.0, 10.0
_FEW = 10  # frames; a shorter axis may be a tight cluster of markers
_SAMPLE = 200  # entries along each axis


def array_tracks(source: Any, what: str = "the array", *, matlab: bool = False) -> Tracks:
    """Positions with their axes in any order, unit quaternions, or a matrix of untitled columns.

    With `matlab`, frames are as likely to be counted along the last axis as along the first.
    """
    values = as_numbers(source, what)
    shape = values.shape
    if values.ndim == 2:
        frames = _frames_of_matrix(values, matlab)
        tracks = matrix_tracks(np.ascontiguousarray(values.T) if frames else values)
        order = "(coordinates, frames)" if frames and not matlab else ""
    elif values.ndim == 3 and shape[2] == 4 and are_quaternions(values.reshape(-1, 4)):
        channels = [("", quaternions) for quaternions in values.swapaxes(0, 1)]
        return Tracks([], np.empty((len(values), 0, 3)), unordered=channels)
    elif values.ndim in (3, 4) and (axis := _coordinate_axis(values)) is not None:
        tracks, order = _positions(values, axis)
    else:
        raise InputError(
            f"{what} has shape {shape}; arrange it as (frames, markers, 3) positions or "
            "(frames, sensors, 4) unit quaternions"
        )
    if order:
        tracks.warnings.append(f"the axes of {what}, {shape}, are read as {order}")
    return tracks


def as_array(source: Any, what: str) -> Array:
    """The source as an array, with NaN where it is masked."""
    try:
        if np.ma.isMaskedArray(source):
            return source.astype(float).filled(np.nan)
        return np.asarray(source)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} is not an array of one shape: {error}") from None


def as_numbers(source: Any, what: str) -> Array:
    """A copy as floats, since the clean-up overwrites it."""
    values = as_array(source, what)
    check_count(values.size)
    try:
        if values.dtype.kind in "fiuO":
            return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} must hold real numbers, with NaN for a gap")


def _coordinate_axis(values: Array) -> int | None:
    """The last axis of 3; but first one of 4 that ends in ones, as in (x, y, z, 1)."""
    for axis in np.flatnonzero(np.array(values.shape) == 4).tolist():
        fourth = values.take(3, axis)
        if ((fourth == 1) | np.isnan(fourth)).all() and 2 * (fourth == 1).sum() > (
            values == 1
        ).sum():
            return axis
    threes = [axis for axis, length in enumerate(values.shape) if length == 3]
    return threes[-1] if threes else None


def _positions(values: Array, coordinates: int) -> tuple[Tracks, str]:
    """The tracks, and the order of the axes in words unless it is the usual one."""
    others = [axis for axis in range(values.ndim) if axis != coordinates]
    last = coordinates == values.ndim - 1 and values.ndim == 3
    frames = _frame_axis(
        values, others, others[0] if last else max(others, key=values.shape.__getitem__)
    )
    *subjects, markers = (axis for axis in others if axis != frames)
    arranged = values.transpose(frames, *subjects, markers, coordinates)[..., :3]
    labels = [""] * values.shape[markers]
    if subjects and values.shape[subjects[0]] > 1:
        count = values.shape[subjects[0]]
        labels = [f"S{s + 1}:M{m:03d}" for s in range(count) for m in range(len(labels))]
    positions = np.ascontiguousarray(arranged).reshape(len(arranged), len(labels), 3)
    words = {frames: "frames", markers: "markers", coordinates: "coordinates"}
    order = ", ".join(words.get(axis, "subjects") for axis in range(values.ndim))
    usual = frames == 0 and coordinates == values.ndim - 1
    return Tracks(labels, positions), "" if usual else f"({order})"


def _frames_of_matrix(values: Array, matlab: bool) -> int:
    longer = values.shape[1] > values.shape[0]
    if values.shape[1] <= 4 or len(values) < 3:
        return 0
    if not matlab:
        return _frame_axis(values, [0, 1], 0)
    if len(values) <= 4:
        return int(longer)
    return int(_step(values, 1) < (2 if longer else 0.5) * _step(values, 0))


def _frame_axis(values: Array, axes: list[int], usual: int) -> int:
    steps = {axis: _step(values, axis) for axis in axes}
    best = min(axes, key=lambda axis: steps[axis])
    if values.shape[best] > values.shape[usual]:
        return best if _SMOOTHER * steps[best] < steps[usual] < np.inf else usual
    clear = values.shape[best] >= _FEW and _FAR_SMOOTHER * steps[best] < steps[usual] < np.inf
    return best if clear else usual


def _step(values: Array, axis: int) -> float:
    """The usual difference between neighbours along an axis; infinite if none are known."""
    spread = tuple(
        slice(None, None, 1 if a == axis else 1 + n // _SAMPLE) for a, n in enumerate(values.shape)
    )
    sample = np.moveaxis(values[spread], axis, 0)
    starts = np.arange(0, len(sample) - 1, 1 + len(sample) // _SAMPLE)
    first, second = sample[starts], sample[starts + 1]
    steps = np.abs(second - first)[
        np.isfinite(first + second) & (first * second != 0) & (first != second)
    ]
    return float(np.median(steps)) if len(steps) else np.inf
