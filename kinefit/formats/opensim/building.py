"""Any model, with its motion, as a new OpenSim 4 document.

The coordinates are the model's. Where a ball joint's angles would jump, near gimbal lock, it gets
three other axes that keep clear of it, and the coordinates JOINT_1 to JOINT_3. A name keeps its
letters, digits and `_.:#()-`, and anything else becomes `_`. Markers are rigid, so the terms for
soft tissue are left out, and a method whose constants change as it goes exports the last of them.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.opensim.angles import angles_about, jumps, smoothest_angles
from kinefit.formats.opensim.document import put, xml_text
from kinefit.formats.opensim.masses import Inertia, body_inertias
from kinefit.kinematics.cardan import Cardan
from kinefit.model import Model
from kinefit.parts import Joint, unit_axis

_PARALLEL = 0.99  # the cosine of two axes that one CustomJoint does not get
_LINK = Inertia(1e-6, np.zeros(3), 1e-9 * np.eye(3))  # a body that only joins two joints


class _Place(NamedTuple):
    """A frame that is fixed on an OpenSim body."""

    path: str
    origin: Array
    rotation: Rotation


class _Coordinate(NamedTuple):
    name: str
    turns: bool
    axis: Array
    values: Array


class Builder:
    """Each run of moving joints becomes one CustomJoint, and constant ones become offsets.

    Args:
        motion: (frames, coordinates) states of the model.
        axes: from the recording's axes to the document's.
        mass: of the whole, in kilograms, if it is known.

    Attributes:
        columns: coordinate -> (frames,) in degrees or metres.
        markers: a marker's name in the model -> its name in the document.
    """

    def __init__(
        self, model: Model, motion: Array, axes: Rotation, mass: float | None = None
    ) -> None:
        if model.followers:
            raise InputError(f"joint {model.followers[0].name!r} follows another; it has no export")
        self.columns: dict[str, Array] = {}
        self.markers: dict[str, str] = {}
        self._model, self._motion, self._angles = model, motion, Cardan(model).angles(motion)
        self._taken: dict[str, set[str]] = defaultdict(set, Body={"ground"}, Coordinate={"time"})
        self._root = Element("OpenSimDocument", Version="40000")
        top = SubElement(self._root, "Model", name=self._name("Model", model.name))
        SubElement(top, "Ground", name="ground")
        put(top, "gravity", (0.0, -9.80665, 0.0))
        put(top, "length_units", "meters")
        self._sets = {
            kind: SubElement(SubElement(top, f"{kind}Set", name=f"{kind.lower()}set"), "objects")
            for kind in ("Body", "Joint", "Marker")
        }
        self._inertias = body_inertias(model, mass)
        self._shapes: dict[str, Element] = {}
        places = self._place_joints(_Place("/ground", np.zeros(3), axes))
        for sensor in (sensor for sensor in model.sensors if sensor.kind == "position"):
            name = self.markers[sensor.name] = self._name("Marker", sensor.name)
            marker = SubElement(self._sets["Marker"], "Marker", name=name)
            put(marker, "socket_parent_frame", places[sensor.joint].path)
            put(marker, "location", places[sensor.joint].origin)

    def text(self) -> str:
        """The file's content."""
        indent(self._root, "\t")
        return xml_text(self._root)

    def _place_joints(self, ground: _Place) -> dict[str | None, _Place]:
        model = self._model
        bodies = {body.frame: body for body in model.bodies}
        below = defaultdict(list)
        for joint in model.joints:
            below[joint.parent].append(joint)
        ends = {*bodies, *(sensor.joint for sensor in model.sensors if sensor.kind == "position")}
        places: dict[str | None, _Place] = {None: ground}
        for joint in (joint for joint in model.joints if joint.name not in places):
            start, moving, last = places[joint.parent], [], joint
            if joint.role != "varying":
                start = places[joint.name] = _moved(start, joint)
                if joint.name not in bodies:
                    continue
            else:
                moving = self._coordinates(joint)
                while last.name not in ends and [j.role for j in below[last.name]] == ["varying"]:
                    if not _fit_one_joint(more := moving + self._coordinates(below[last.name][0])):
                        break
                    places[last.name], moving, last = start, more, below[last.name][0]
            body = bodies.get(last.name)
            path = (
                self._body(body.name, self._inertias[body.name])
                if body
                else self._body(f"{last.name}_link", _LINK)
            )
            self._joint(body.joint if body and body.joint else last.name, start, path, moving)
            places[last.name] = _Place(path, np.zeros(3), Rotation.identity())
        return places

    def _coordinates(self, joint: Joint) -> list[_Coordinate]:
        first = self._model.coordinates.index(joint.coordinates[0])
        own, names, turns = slice(first, first + joint.size), joint.coordinates, joint.kind in "HR"
        values = np.unwrap(self._angles[:, own], axis=0) if turns else self._angles[:, own]
        axes = np.eye(3) if joint.axis is None else np.array([joint.axis])
        if joint.is_ball:
            axes = np.array([unit_axis(word, "sequence") for word in joint.sequence.split()])
            if jumps(values, rotations := Rotation.from_rotvec(np.array(self._motion[:, own]))):
                axes, values = smoothest_angles(rotations)
                names = [f"{joint.name}_{i + 1}" for i in range(3)]
        return [_Coordinate(n, turns, a, v) for n, a, v in zip(names, axes, values.T, strict=True)]

    def _name(self, kind: str, wanted: str) -> str:
        """A name that OpenSim allows, and that no other of its kind has."""
        name = re.sub(r"[^\w.:#()-]", "_", wanted).strip(".") or "_"
        while name in self._taken[kind]:
            name += "_"
        self._taken[kind].add(name)
        return name

    def _body(self, wanted: str, inertia: Inertia) -> str:
        body = SubElement(self._sets["Body"], "Body", name=(name := self._name("Body", wanted)))
        shapes = self._shapes[f"/bodyset/{name}"] = SubElement(body, "attached_geometry")
        centre = SubElement(shapes, "Sphere", name="centre")
        put(centre, "socket_frame", "..")
        put(centre, "radius", 0.01)
        put(body, "mass", inertia.mass)
        put(body, "mass_center", inertia.centre)
        put(body, "inertia", inertia.tensor[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])
        return f"/bodyset/{name}"

    def _joint(self, name: str, start: _Place, child: str, moving: Sequence[_Coordinate]) -> None:
        kind = "CustomJoint" if moving else "WeldJoint"
        joint = SubElement(self._sets["Joint"], kind, name=self._name("Joint", name))
        put(joint, "socket_parent_frame", "in_parent")
        put(joint, "socket_child_frame", child)
        frame = SubElement(SubElement(joint, "frames"), "PhysicalOffsetFrame", name="in_parent")
        put(frame, "socket_parent", start.path)
        put(frame, "translation", start.origin)
        put(frame, "orientation", angles_about(np.eye(3), start.rotation))
        if (shapes := self._shapes.get(start.path)) is not None and start.origin.any():
            bone = SubElement(shapes, "LineGeometry", name=f"bone_{len(shapes)}")
            put(bone, "socket_frame", "..")
            put(bone, "start_point", np.zeros(3))
            put(bone, "end_point", start.origin)
        if moving:
            listed, transform = (SubElement(joint, k) for k in ("coordinates", "SpatialTransform"))
            for kind, turns in (("rotation", True), ("translation", False)):
                self._axes(listed, transform, kind, [c for c in moving if c.turns == turns])

    def _axes(self, listed: Element, transform: Element, kind: str, own: list[_Coordinate]) -> None:
        used = np.array([coordinate.axis for coordinate in own]).reshape(-1, 3)
        spare = np.linalg.svd(used)[2][len(own) :] if own else np.eye(3)
        for i, direction in enumerate([*used, *spare]):
            axis = SubElement(transform, "TransformAxis", name=f"{kind}{i + 1}")
            put(axis, "axis", direction)
            if i >= len(own):
                put(SubElement(axis, "Constant", name="function"), "value", 0.0)
                continue
            name, values = self._name("Coordinate", own[i].name), own[i].values
            put(axis, "coordinates", name)
            put(SubElement(axis, "LinearFunction", name="function"), "coefficients", (1.0, 0.0))
            coordinate = SubElement(listed, "Coordinate", name=name)
            put(coordinate, "default_value", values[0])
            put(coordinate, "range", (np.floor(values.min() - 0.5), np.ceil(values.max() + 0.5)))
            self.columns[name] = np.degrees(values) if own[i].turns else values


def _moved(place: _Place, joint: Joint) -> _Place:
    vector = np.multiply(joint.value, joint.axis or 1.0)
    if joint.kind in "ST":
        return place._replace(origin=place.origin + place.rotation.apply(vector))
    return place._replace(rotation=place.rotation * Rotation.from_rotvec(vector))


def _fit_one_joint(coordinates: Sequence[_Coordinate]) -> bool:
    """Whether these are up to three slides and then up to three turns, with no two alike."""
    order = [coordinate.turns for coordinate in coordinates]
    for turns in (False, True):
        axes = np.array([c.axis for c in coordinates if c.turns == turns]).reshape(-1, 3)
        if len(axes) > 3 or np.abs(np.triu(axes @ axes.T, 1)).max(initial=0.0) > _PARALLEL:
            return False
    return order == sorted(order)
