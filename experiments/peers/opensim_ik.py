"""OpenSim's inverse kinematics solver, at its tool's default accuracy, with no files written."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import opensim

from experiments.peers.links import Link, from_cardan, labels_of, to_cardan
from kinefit.arrays import Array
from kinefit.recording import Recording

_ACCURACY = 1e-5

to_motion = from_cardan


def track(links: Sequence[Link], recording: Recording, start: Array) -> Iterator[Array]:
    """Yield the coordinates of each frame, the root's translation first."""
    opensim.Logger.removeFileSink()
    opensim.Logger.setLevelString("error")
    model = _model(links)
    state = model.initSystem()
    coordinates = [model.getCoordinateSet().get(f"q{i}") for i in range(len(start))]
    for coordinate, value in zip(coordinates, to_cardan(links, start), strict=True):
        coordinate.setValue(state, value, False)
    markers = _markers(recording.select(labels=labels_of(links)))
    solver = opensim.InverseKinematicsSolver(
        model, markers, opensim.SimTKArrayCoordinateReference()
    )
    solver.setAccuracy(_ACCURACY)
    state.setTime(recording.times[0])
    solver.assemble(state)
    for time in recording.times:
        state.setTime(time)
        solver.track(state)
        yield np.array([coordinate.getValue(state) for coordinate in coordinates])


def _model(links: Sequence[Link]) -> Any:
    model, zero = opensim.Model(), opensim.Vec3(0)
    frames: dict[str | None, Any] = {None: model.getGround()}
    for number, link in enumerate(links):
        body = frames[link.name] = opensim.Body(link.name, 1.0, zero, opensim.Inertia(1))
        model.addBody(body)
        place, parent = opensim.Vec3(*link.offset), frames[link.parent]
        name, axes = f"{link.name}_joint", _axes(link, 3 + 3 * number)
        model.addJoint(opensim.CustomJoint(name, parent, place, zero, body, zero, zero, axes))
        for label, point in link.markers.items():
            model.addMarker(opensim.Marker(label, body, opensim.Vec3(*point)))
    return model


def _axes(link: Link, first: int) -> Any:
    """Three rotations, then a root's translations; each coordinate is named for its column."""
    transform = opensim.SpatialTransform()
    columns = [first, first + 1, first + 2] + ([] if link.parent else [0, 1, 2])
    for i, (column, letter) in enumerate(zip(columns, link.sequence + "xyz", strict=False)):
        axis = transform.updTransformAxis(i)
        axis.setCoordinateNames(opensim.ArrayStr(f"q{column}", 1))
        axis.setAxis(opensim.Vec3(*(float(letter == own) for own in "xyz")))
        axis.set_function(opensim.LinearFunction(1.0, 0.0))
    return transform


def _markers(recording: Recording) -> Any:
    table = opensim.TimeSeriesTableVec3()
    table.setColumnLabels(list(recording.labels))
    for time, frame in zip(recording.times, recording.positions, strict=True):
        table.appendRow(time, opensim.RowVectorVec3([opensim.Vec3(*point) for point in frame]))
    return opensim.MarkersReference(table, opensim.SetMarkerWeights())
