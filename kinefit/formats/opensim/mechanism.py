"""The bodies, joints, coordinates and markers of an OpenSim file, alike for versions 3 and 4."""

from collections import defaultdict
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.curve import Curve
from kinefit.errors import InputError
from kinefit.formats.common.files import naming
from kinefit.formats.opensim.document import (
    Document,
    name_of,
    numbers,
    switch,
    title,
    words,
)
from kinefit.formats.opensim.functions import function_in, read_curve

GROUND = "ground"
ORIGIN = (0.0, 0.0, 0.0)
# What each coordinate of a joint does: H turns about an axis, and S slides along it.
_JOINTS = {
    "WeldJoint": "",
    "PinJoint": "Hz",
    "SliderJoint": "Sx",
    "UniversalJoint": "Hx Hy",
    "BallJoint": "Hx Hy Hz",
    "GimbalJoint": "Hx Hy Hz",
    "PlanarJoint": "Hz Sx Sy",
    "FreeJoint": "Hx Hy Hz Sx Sy Sz",
}
_FRAMES = ("Ground", "Body", "PhysicalOffsetFrame")
_AXES = [f"{kind}{i}" for kind in ("translation", "rotation") for i in (1, 2, 3)]
_MOST_BODIES = 500


class Offset(NamedTuple):
    """A shift, then a turn."""

    shift: Array
    turn: Rotation


class Frame(NamedTuple):
    """A frame that is fixed on a body, and the offsets that lead to it."""

    body: str
    offsets: tuple[Offset, ...] = ()


class Axis(NamedTuple):
    """One motion of a joint, by `curve` of a coordinate; with none, by `curve` of zero."""

    kind: str  # "S" or "H"
    direction: Array
    coordinate: str | None
    curve: Curve
    element: Element | None = None


class Link(NamedTuple):
    """A joint. From the parent's frame it slides along its S axes, then turns about its H axes."""

    element: Element
    parent: Frame
    child: Frame
    axes: list[Axis]


class Coupler(NamedTuple):
    """A coordinate as a function of another."""

    driver: str
    curve: Curve
    element: Element


class Mechanism:
    """What moves in a document.

    Attributes:
        bodies, coordinates, markers: name -> element, in the file's order.
        couplers: a dependent coordinate -> its constraint.
    """

    def __init__(self, document: Document) -> None:
        document.index()
        self.document, elements = document, list(document.walk())
        self._frames = defaultdict(list)
        for element in (e for e in elements if e.tag in _FRAMES):
            self._frames[name_of(element)].append(element)
        self.bodies = _by_name([e for e in elements if e.tag == "Body"])
        self.bodies.pop(GROUND, None)
        if len(self.bodies) > _MOST_BODIES:
            raise InputError(f"the model has more than the limit of {_MOST_BODIES} bodies")
        self.markers = _by_name([e for e in elements if e.tag == "Marker"])
        joints = [e for e in elements if self._is_in_set(e, "Joint")]
        _by_name(joints)
        self.coordinates = _by_name([c for joint in joints for c in joint.iter("Coordinate")])
        self.links = [self._link(joint) for joint in joints]
        self.couplers: dict[str, Coupler] = {}
        for element in (e for e in elements if self._is_in_set(e, "Constraint")):
            if switch(element, "isEnforced", True) and not switch(element, "isDisabled"):
                with naming(title(element)):
                    self._couple(element)

    def frame(self, element: Element, *keys: str) -> Frame:
        """The frame that one of an element's properties names, by a path or a body's name."""
        offsets: list[Offset] = []
        keys = tuple(key + ending for key in keys for ending in ("", "_connectee_name"))
        while len(offsets) <= _MOST_BODIES:
            found = self._find(element, words(element, *keys), keys[0])
            if found is None or found.tag != "PhysicalOffsetFrame":
                is_ground = found is None or found.tag == "Ground"
                return Frame(GROUND if is_ground else name_of(found), tuple(offsets))  # type: ignore[arg-type]
            offsets.insert(0, _offset(found, "translation", "orientation"))
            element, keys = found, ("socket_parent", "socket_parent_connectee_name")
        raise InputError(f"{title(element)} is its own parent")

    def base(self, element: Element) -> str:
        """The body on which an offset frame, or a body's own part, is fixed."""
        for owner in (element, *self.document.owners(element)):
            if owner.tag == "PhysicalOffsetFrame":
                return self.frame(owner, "socket_parent").body
            if owner.tag == "Body":
                return name_of(owner)
        return GROUND

    def _find(self, start: Element, path: str, key: str) -> Element | None:
        """Of the frames with the path's last name, the one whose owners the path agrees with."""
        *above, name = path.split("/")
        if name == ".." and (owner := self.document.owners(start)[len(above) :][:1]):
            return owner[0] if owner[0].tag in _FRAMES else None
        candidates = self._frames.get(name, [])
        if not candidates and name == GROUND:
            return None
        if not candidates:
            raise InputError(f"{title(start)}: <{key}> names no body or frame: {path!r}")
        near = [start, *self.document.owners(start)][above.count("..") :]
        near = [] if path.startswith("/") else near[:1]

        def agreement(frame: Element) -> tuple[bool, bool, bool]:
            owner = self.document.owners(frame)[0]
            named = owner.get("name", "").lower() in [word.lower() for word in above[-1:]]
            return named, owner in near, frame.tag != "PhysicalOffsetFrame"

        return max(candidates, key=agreement)

    def _is_in_set(self, element: Element, kind: str) -> bool:
        holder = self.document.parent[element]
        listed = holder.tag == "objects" and self.document.parent[holder].tag == f"{kind}Set"
        loose = holder.tag == "components" and element.tag.endswith(kind)
        return listed or loose or holder.tag == kind

    def _link(self, joint: Element) -> Link:
        with naming(title(joint)):
            axes = self._axes(joint)
        if not self.document.nested:
            ends = [self.frame(joint, f"socket_{end}_frame") for end in ("parent", "child")]
            return Link(joint, ends[0], ends[1], axes)
        in_parent = _offset(joint, "location_in_parent", "orientation_in_parent")
        parent = Frame(self.frame(joint, "parent_body").body, (in_parent,))
        child = Frame(self.base(joint), (_offset(joint, "location", "orientation"),))
        return Link(
            joint, *((child, parent) if switch(joint, "reverse") else (parent, child)), axes
        )

    def _axes(self, joint: Element) -> list[Axis]:
        own = [name_of(coordinate) for coordinate in joint.iter("Coordinate")]
        if joint.tag == "CustomJoint":
            given = {axis.get("name"): axis for axis in joint.iter("TransformAxis")}
            for name in given.keys() - set(_AXES):
                raise InputError(f"a TransformAxis is named {name!r}; use {', '.join(_AXES)}")
            axes = [_custom_axis(given[name], own) for name in _AXES if name in given]
            for name in set(own) - {axis.coordinate for axis in axes}:
                raise InputError(f"no TransformAxis uses its coordinate {name!r}")
            return axes
        if joint.tag not in _JOINTS:
            known = ", ".join([*_JOINTS, "CustomJoint"])
            raise InputError(f"kinefit does not read this kind of joint. It reads {known}")
        motions = _JOINTS[joint.tag].split()
        if len(own) != len(motions):
            raise InputError(f"it needs {len(motions)} coordinate(s), and has {len(own)}")
        axes = [
            Axis(kind, np.eye(3)["xyz".index(letter)], name, Curve())
            for (kind, letter), name in zip(map(tuple, motions), own, strict=True)
        ]
        return sorted(axes, key=lambda axis: axis.kind == "H")

    def _couple(self, element: Element) -> None:
        if element.tag != "CoordinateCouplerConstraint":
            raise InputError(
                "kinefit reads no constraint but a CoordinateCouplerConstraint; "
                "remove it, or set <isEnforced> to false"
            )
        drivers = words(element, "independent_coordinate_names").split()
        dependent = words(element, "dependent_coordinate_name")
        for name in {*drivers, dependent} - self.coordinates.keys():
            raise InputError(f"the model has no coordinate {name!r}")
        function = function_in(element.find("coupled_coordinates_function"))
        if len(drivers) != 1 or function is None:
            raise InputError("kinefit reads only a function of one independent coordinate")
        if dependent in self.couplers:
            raise InputError(
                f"{title(self.couplers[dependent].element)} already sets {dependent!r}"
            )
        curve = read_curve(function).times(numbers(element, "scale_factor", [1.0])[0])
        self.couplers[dependent] = Coupler(drivers[0], curve, element)


def _custom_axis(element: Element, own: list[str]) -> Axis:
    with naming(title(element)):
        used, function = words(element, "coordinates").split(), function_in(element)
        if len(used) > 1:
            raise InputError("kinefit reads no function of several coordinates")
        if used and used[0] not in own:
            raise InputError(f"the joint has no coordinate {used[0]!r}")
        curve = (Curve() if used else Curve([[0]])) if function is None else read_curve(function)
        direction = numbers(element, "axis", (1.0, 0.0, 0.0))
        if not direction.any():
            raise InputError("<axis> is zero")
    kind = "H" if name_of(element).startswith("rotation") else "S"
    unit = direction / np.linalg.norm(direction)
    return Axis(kind, unit, used[0] if used else None, curve, element)


def _offset(element: Element, shift: str, turn: str) -> Offset:
    angles = numbers(element, turn, ORIGIN)
    return Offset(numbers(element, shift, ORIGIN), Rotation.from_euler("XYZ", angles))


def _by_name(elements: list[Element]) -> dict[str, Element]:
    named: dict[str, Element] = {}
    for element in elements:
        if named.setdefault(name_of(element), element) is not element:
            raise InputError(f"{title(element)} is there twice; rename one")
    return named
