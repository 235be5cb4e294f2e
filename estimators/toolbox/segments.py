"""The toolbox's N x 5 segment matrix as a model, and its vectors as the kernels' arrays."""

from typing import Any, NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.model import Model
from kinefit.parts import Joint, Sensor

_JOINTS = {1: "S", 2: "T", 3: "H", 4: "R"}
_SENSORS = {2: "position", 3: "goniometer", 4: "orientation"}
_ROLES = {1: "varying", 2: "constant"}
# Per kind of sensor: how many numbers its measurement has, and its residual.
_SIZES = {"position": (3, 3), "goniometer": (1, 1), "orientation": (4, 3)}


class Layout(NamedTuple):
    """A segment matrix, unpacked. The state x is the first `states` parameters of the model."""

    model: Model
    states: int
    measured: Array  # (sensors, 4) which entries of a padded measurement y holds
    sensor: Array  # (residuals,) the sensor of each
    scale: Array  # (residuals,) the toolbox's residual over ours: a half for orientations


def unpack(segment: Any) -> Layout:
    """Check a segment matrix and build its model. The joint of row i is named "segment i"."""
    joints, sensors = [], []
    for i, (parent, kind, sensor, axis, role) in enumerate(_rows(segment)[1:], start=2):
        name = f"segment {i}"
        _require(1 <= parent < i, name, f"its parent must be an earlier row, not {parent}")
        _require(kind in _JOINTS, name, f"the joint type must be 1, 2, 3 or 4, not {kind}")
        _require(sensor in (0, *_SENSORS), name, f"the sensor must be 0, 2, 3 or 4, not {sensor}")
        _require(kind in (2, 4) or axis in (1, 2, 3), name, "its joint needs an axis: 1, 2 or 3")
        _require(role in _ROLES, name, f"the category must be 1 or 2, not {role}")
        _require(sensor != 3 or kind == 3, name, "a goniometer needs a hinge")
        above = None if parent == 1 else f"segment {parent}"
        along = "xyz"[axis - 1] if kind in (1, 3) else None
        joints.append(Joint(name, _JOINTS[kind], above, _ROLES[role], axis=along))
        if sensor:
            sensors.append(Sensor(name, _SENSORS[sensor], name))
    if not sensors:
        raise InputError("the segment matrix has no sensor: its third column is all zero")
    numbers, rows = np.array([_SIZES[sensor.kind] for sensor in sensors]).T
    return Layout(
        Model(joints, sensors),
        sum(joint.size for joint in joints),
        np.arange(4) < numbers[:, None],
        np.repeat(np.arange(len(sensors)), rows),
        np.repeat(np.where(numbers == 4, 0.5, 1.0), rows),
    )


def padded(layout: Layout, measurements: Array) -> Array:
    """(..., sensors, 4) from (..., measurements). A sensor with any NaN is wholly missing."""
    full = np.zeros((*measurements.shape[:-1], *layout.measured.shape))
    full[..., layout.measured] = measurements
    full[~np.isfinite(full).all(axis=-1)] = np.nan
    return full


def parameters(layout: Layout, state: Array) -> Array:
    """All of the model's parameters: the state, then the goniometers' offsets and gains."""
    return np.concatenate([state, layout.model.parameters.value[layout.states :]])


def vector(given: Any, name: str, size: int) -> Array:
    """A row or a column of `size` numbers."""
    values = np.asarray(given, dtype=float).ravel()
    if len(values) != size:
        raise InputError(f"{name} must have {size} numbers for this model, not {len(values)}")
    return values


def _rows(segment: Any) -> list[list[int]]:
    try:
        matrix = np.asarray(segment, dtype=float)
    except (TypeError, ValueError):
        raise InputError("segment must be an N x 5 matrix of integers") from None
    if matrix.ndim != 2 or matrix.shape[1] != 5 or len(matrix) < 2:
        raise InputError(f"segment must be an N x 5 matrix, N > 1; its shape is {matrix.shape}")
    if not np.isfinite(matrix).all() or (matrix % 1).any():
        raise InputError("segment must hold integers")
    _require(not matrix[0].any(), "segment 1", "the root's row must be all zero")
    return matrix.astype(int).tolist()


def _require(condition: bool, name: str, message: str) -> None:
    if not condition:
        raise InputError(f"{name}: {message}")
