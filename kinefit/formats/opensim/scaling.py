"""The user's own OpenSim file, with the scales and marker places that a fit found.

These scale with their body: joint frames, translations that follow a coordinate, markers, centres
of mass, inertias, meshes, wrapping surfaces, contact shapes' places and muscles' path points.
Fibres, tendons and ligaments stretch with their path's length in the default pose, taken from point
to point without wrapping. All else is kept, such as comments, muscle forces and the file's version.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.opensim.document import Document, numbers, put, switch, words
from kinefit.formats.opensim.functions import multiply
from kinefit.formats.opensim.importing import (
    marker_joints,
    marker_name,
    parse_osim,
    scale_names,
    scaled_along,
)
from kinefit.formats.opensim.joints import RADII
from kinefit.formats.opensim.mechanism import GROUND, ORIGIN, Mechanism
from kinefit.formats.opensim.muscles import path_lengths, stretch
from kinefit.kinematics.animate import rest_motion
from kinefit.kinematics.coupling import joint_values
from kinefit.model import Model
from kinefit.parts import Sensor

_FRAME_KEYS = ("socket_parent_frame", "socket_frame", "body", "body_name")
_INERTIAS = ("xx", "yy", "zz", "xy", "xz", "yz")
_ROWS, _COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]


def body_scales(model: Model) -> dict[str, Array]:
    """Body -> (3,) its size over that in the OpenSim file, along its own axes."""
    values = joint_values(model, rest_motion(model))
    scales: dict[str, Array] = defaultdict(lambda: np.ones(3))
    for body in model.bodies:
        names = scale_names(body.name, by_axis=f"{body.name}_scale" not in values)
        scales[body.name] = np.array([values[name][0] for name in names])
    return scales


def scale_document(document: Document, model: Model) -> None:
    """Give a document the constants of the model that was read from it. Masses are kept."""
    mechanism, scales = Mechanism(document), body_scales(model)
    if any((scale != 1).any() for scale in scales.values()):
        before = path_lengths(mechanism)
        _scale_joints(mechanism, scales)
        for element in list(document.walk()):
            _scale_part(mechanism, element, scales)
        stretch(before, path_lengths(Mechanism(document)))
    on = {label: segment.name for segment in model.segments for label in segment.markers}
    for sensor in (sensor for sensor in model.sensors if sensor.kind == "position"):
        name, body = marker_name(sensor), on.get(sensor.name, GROUND)
        place, offset = marker_joints(name)
        moved = np.array(model.joint(sensor.joint).value)
        if sensor.joint == offset and moved.any():
            put(
                mechanism.markers[name], "location", scales[body] * model.joint(place).value + moved
            )
        elif sensor.joint not in (place, offset):  # a marker map put it on that body
            put(_new_marker(mechanism, name, body), "location", moved)


def scale_masses(document: Document, mass: float) -> None:
    """Give the bodies this total mass, in the proportions that they have."""
    bodies = [element for element in document.walk() if element.tag == "Body"]
    total = sum(numbers(body, "mass", [0.0])[0] for body in bodies)
    if not total > 0:
        raise InputError("the model's bodies have no mass, so --mass cannot be shared among them")
    for body in bodies:
        _times(body, "inertia", [mass / total] * 6)
        for key in ("mass", *(f"inertia_{pair}" for pair in _INERTIAS)):
            _times(body, key, [mass / total])


def with_markers(
    model: Model, added: Mapping[str, tuple[str, Array]], renamed: Mapping[str, str], keep: bool
) -> Model:
    """An imported model with more markers, in its file too.

    Args:
        added: label -> a body, and the place in it. It displaces a marker of the same name.
        renamed: a marker of the model -> its label.
        keep: whether the other markers stay sensors. They stay in the file anyway.
    """
    mechanism = Mechanism(Document(model.opensim or ""))
    own = {marker_name(sensor): sensor.name for sensor in model.sensors}
    labels = {name: renamed.get(x, x) for name, x in own.items() if keep or x in renamed}
    labels = {name: label for name, label in labels.items() if label not in added}
    for label, (body, location) in added.items():
        name = marker_name(Sensor(label, "position", ""))
        while name in labels:
            name += "_"
        put(_new_marker(mechanism, name, body), "location", location)
        labels[name] = label
    fresh = parse_osim(mechanism.document.text())
    sensors = [replace(s, name=labels[s.name]) for s in fresh.sensors if s.name in labels]
    return fresh.replace(sensors=sensors, mount=model.mount)


def _new_marker(mechanism: Mechanism, name: str, body: str) -> Element:
    document = mechanism.document
    if (known := mechanism.markers.pop(name, None)) is not None:
        document.parent[known].remove(known)
    holder = document.model
    for tag in ("MarkerSet", "objects"):
        found = holder.find(tag)
        holder = SubElement(holder, tag) if found is None else found
    marker = SubElement(holder, "Marker", name=name)
    if document.nested:
        put(marker, "body", body)
    else:
        listed = document.parent[mechanism.bodies[body]].tag == "objects"
        put(marker, "socket_parent_frame", "/bodyset" * listed + f"/{body}")
    return marker


def _scale_joints(mechanism: Mechanism, scales: Mapping[str, Array]) -> None:
    for link in mechanism.links:
        for axis in link.axes:
            along = scaled_along(link, axis, mechanism)
            if along is not None and axis.element is not None:
                multiply(axis.element, scales[link.parent.body][along])
        if link.element.tag in RADII:
            _times(link.element, RADII[link.element.tag], scales[link.parent.body])
        if mechanism.document.nested:
            ends = (link.parent, link.child)[:: -1 if switch(link.element, "reverse") else 1]
            for key, end in zip(("location_in_parent", "location"), ends, strict=True):
                _times(link.element, key, scales[end.body])


def _scale_part(mechanism: Mechanism, element: Element, scales: Mapping[str, Array]) -> None:
    """Scale one element, if it is of a kind that has a size or a place on a body."""
    tag = element.tag
    if tag == "Body":
        _scale_mass(element, scales[mechanism.base(element)])
        for shown in element.findall("VisibleObject"):
            _times(shown, "scale_factors", scales[mechanism.base(element)], 1.0)
    elif tag == "PhysicalOffsetFrame":
        _times(element, "translation", scales[mechanism.base(element)])
    elif tag == "Mesh":
        _times(element, "scale_factors", scales[mechanism.base(element)], 1.0)
    elif tag.startswith("Wrap") and not tag.endswith("Set"):
        _scale_wrap(element, scales[mechanism.base(element)])
    elif words(element, *_FRAME_KEYS, *(f"{key}_connectee_name" for key in _FRAME_KEYS)):
        moving = [element.find(f"{axis}_location") for axis in "xyz"]
        if words(element, "location") or any(holder is not None for holder in moving):
            scale = scales[mechanism.frame(element, *_FRAME_KEYS).body]
            _times(element, "location", scale)
            for holder, factor in zip(moving, scale, strict=True):
                multiply(holder, factor)


def _times(element: Element, key: str, factors: Array | list[float], default: float = 0.0) -> None:
    if default or words(element, key):
        put(element, key, numbers(element, key, [default] * len(factors)) * factors)


def _scale_mass(body: Element, scale: Array) -> None:
    """The same mass, spread over the stretched body."""
    _times(body, "mass_center", scale)
    apart = np.concatenate([numbers(body, f"inertia_{pair}", [0.0]) for pair in _INERTIAS])
    inertia = np.zeros((3, 3))
    inertia[_ROWS, _COLUMNS] = inertia[_COLUMNS, _ROWS] = numbers(body, "inertia", apart)
    moments = (np.trace(inertia) / 2 * np.eye(3) - inertia) * np.outer(scale, scale)
    scaled = (np.trace(moments) * np.eye(3) - moments)[_ROWS, _COLUMNS]
    if words(body, "inertia"):
        put(body, "inertia", scaled)
    for pair, value in zip(_INERTIAS, scaled, strict=True):
        if words(body, f"inertia_{pair}"):
            put(body, f"inertia_{pair}", value)


def _scale_wrap(wrap: Element, scale: Array) -> None:
    """A wrapping surface grows by as much as each of its own axes is stretched."""
    axes = Rotation.from_euler("XYZ", numbers(wrap, "xyz_body_rotation", ORIGIN)).as_matrix()
    own = np.linalg.norm(axes * scale[:, None], axis=0)
    across = own.mean() if wrap.tag.startswith("WrapSphere") else own[:2].mean()
    _times(wrap, "translation", scale)
    _times(wrap, "dimensions", own)
    _times(wrap, "length", own[2:])
    for key in ("radius", "inner_radius", "outer_radius"):
        _times(wrap, key, [across])
