"""OpenSim itself on model files: its forward kinematics, its scaling and its inverse kinematics.

Call these through `OpenSim`, which keeps its native libraries in a process of their own.
"""

import multiprocessing
import time
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kinefit.arrays import Array

_ACCURACY = 1e-5  # the default of OpenSim's inverse kinematics tool


class OpenSim(ProcessPoolExecutor):
    """A `with` block in which `self(function, ...)` runs a function of this module."""

    def __init__(self) -> None:
        super().__init__(1, multiprocessing.get_context("spawn"))

    def __call__(self, function: Any, *arguments: Any) -> Any:
        return self.submit(function, *arguments).result()


class Played(NamedTuple):
    """Name -> a row for each frame, in metres and radians."""

    coordinates: dict[str, Array]
    bodies: dict[str, Array]  # (frames, 7): origin, and quaternion wxyz
    markers: dict[str, Array]


def pose(path: Path, coordinates: Mapping[str, Array]) -> Played:
    """The model at these coordinates, or as near to them as its constraints allow."""
    model, state = open_model(path)
    own = {c.getName(): c for c in model.getCoordinateSet()}
    rows: tuple[list, list, list] = [], [], []
    for values in zip(*coordinates.values(), strict=True):
        for name, value in zip(coordinates, values, strict=True):
            low, high = own[name].getRangeMin(), own[name].getRangeMax()
            if not own[name].getLocked(state):
                clamped = np.clip(value, low, high) if own[name].getClamped(state) else value
                own[name].setValue(state, float(clamped), False)
        if model.getConstraintSet().getSize():
            model.assemble(state)
        model.realizePosition(state)
        rows[0].append([c.getValue(state) for c in own.values()])
        rows[1].append([_pose(body.getTransformInGround(state)) for body in model.getBodySet()])
        rows[2].append([m.getLocationInGround(state).to_numpy() for m in model.getMarkerSet()])
    sets = model.getCoordinateSet(), model.getBodySet(), model.getMarkerSet()
    return Played(
        *(
            dict(zip([part.getName() for part in parts], np.swapaxes(table, 0, 1), strict=True))
            for parts, table in zip(sets, rows, strict=True)
        )
    )


def play(folder: Path, stride: int = 1) -> tuple[Played, dict[str, Array]]:
    """An export as OpenSim reads it: the model in its motion, and the measured markers."""
    model, _ = open_model(folder / "model.osim")
    table = _api().TimeSeriesTable(str(folder / "angles.mot"))
    model.getSimbodyEngine().convertDegreesToRadians(table)
    columns = dict(
        zip(table.getColumnLabels(), table.getMatrix().to_numpy()[::stride].T, strict=True)
    )
    measured = {}
    if (folder / "markers.trc").exists():
        markers = _api().TimeSeriesTableVec3(str(folder / "markers.trc"))
        metres = {"mm": 0.001, "m": 1.0}[markers.getTableMetaDataAsString("Units")]
        flat = markers.flatten()  # which must outlive the view of its matrix
        points = flat.getMatrix().to_numpy()[::stride] * metres
        labels = markers.getColumnLabels()
        measured = dict(zip(labels, np.hsplit(points, len(labels)), strict=True))
    return pose(folder / "model.osim", columns), measured


def inverse_kinematics(path: Path, markers: Path) -> tuple[Played, float]:
    """OpenSim's fit with equal weights, and its processor time for a frame, less all setting up."""
    api, (model, state) = _api(), open_model(path)
    reference = api.MarkersReference(str(markers), api.SetMarkerWeights())
    solver = api.InverseKinematicsSolver(model, reference, api.SimTKArrayCoordinateReference())
    solver.setAccuracy(_ACCURACY)
    times = reference.getMarkerTable().getIndependentColumn()
    state.setTime(times[0])
    solver.assemble(state)
    own, rows, seconds = list(model.getCoordinateSet()), [], 0.0
    for now in times:
        state.setTime(now)
        began = time.process_time()
        solver.track(state)
        seconds += time.process_time() - began
        rows.append([coordinate.getValue(state) for coordinate in own])
    found = dict(zip([coordinate.getName() for coordinate in own], np.transpose(rows), strict=True))
    return pose(path, found), seconds / len(times)


def _api() -> Any:
    import opensim

    return opensim


def open_model(path: Path) -> tuple[Any, Any]:
    """OpenSim's model and its first state, with logging off."""
    _api().Logger.removeFileSink()
    _api().Logger.setLevelString("off")
    model = _api().Model(str(path))
    return model, model.initSystem()


def _pose(transform: Any) -> list[float]:
    turn = transform.R().convertRotationToQuaternion()
    return [*transform.p().to_numpy(), *(turn.get(i) for i in range(4))]
