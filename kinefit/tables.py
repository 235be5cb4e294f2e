"""An estimate as tables: the one definition of the result files' columns, and of a DataFrame's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown

if TYPE_CHECKING:
    from kinefit.estimate import Estimate

_SUFFIXES = ("x", "y", "z", "qw", "qx", "qy", "qz")


def table_columns(estimate: Estimate, table: str) -> dict[str, Array]:
    """Column -> (frames,) of the table that `kinefit fit` writes as TABLE.csv."""
    if table == "angles":
        return _angle_columns(estimate)
    markers = estimate.predicted.channels("position") if estimate.predicted else {}
    tables = {
        "joints": ("joint centres", estimate.joints),
        "joints_std": ("errors of joint centres", estimate.joints_std),
        "markers": ("predicted markers", markers),
        "markers_std": ("errors of markers", estimate.predicted_std),
        "poses": ("segment poses", estimate.poses),
    }
    if table not in tables:
        raise unknown("table", table, ["angles", *tables])
    what, points = tables[table]
    if not points:
        raise InputError(f"the fit has no {what}")
    return {"time": estimate.times, **by_axis(points)}


def by_axis(points: Mapping[str, Array]) -> dict[str, Array]:
    """The columns of named points, (frames, 3), or poses, (frames, 7)."""
    return {
        f"{name}_{suffix}": column
        for name, values in points.items()
        for suffix, column in zip(_SUFFIXES, values.T, strict=False)
    }


def _angle_columns(estimate: Estimate) -> dict[str, Array]:
    if not estimate.angles:
        raise InputError("the fit has no joint angles")
    columns = [("time", estimate.times)]
    for name, values in estimate.angles.items():
        columns.append((name, values))
        if name in estimate.angles_std:
            columns.append((f"{name}_std", estimate.angles_std[name]))
    if len(dict(columns)) < len(columns):
        raise InputError("a coordinate is named time, or NAME_std after another; rename it")
    return dict(columns)
