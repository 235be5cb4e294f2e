"""The bodies, joints, coordinates and markers of an OpenSim file, alike for versions 3 and 4."""

from collections import defaultdict
from typing import NamedTuple
from xml.etree.ElementTree import Element

from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.curve import Curve
from kinefit.errors import InputError
from kinefit.formats.common.files import naming
from kinefit.formats.opensim.completing import complete
from kinefit.formats.opensim.document import (
    Document,
    name_of,
    numbers,
    switch,
    title,
    words,
)
from kinefit.formats.opensim.functions import function_in, read_curve
from kinefit.formats.opensim.joints import Axis, joint_axes

GROUND = "ground"
ORIGIN = (0.0, 0.0, 0.0)
_FRAMES = ("Ground", "Body", "PhysicalOffsetFrame")
_MOST_BODIES = 500


class Offset(NamedTuple):
    """A shift, then a turn."""

    shift: Array
    turn: Rotation


class Frame(NamedTuple):
    """A frame that is fixed on a body, and the offsets that lead to it."""

    body: str
    offsets: tuple[Offset, ...] = ()


class Link(NamedTuple):
    """A joint. Its axes lead, in their order, from the parent's frame to the child's."""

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
        complete(document)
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
            axes = joint_axes(joint)
        if not self.document.nested:
            ends = [self.frame(joint, f"socket_{end}_frame") for end in ("parent", "child")]
            return Link(joint, ends[0], ends[1], axes)
        in_parent = _offset(joint, "location_in_parent", "orientation_in_parent")
        parent = Frame(self.frame(joint, "parent_body").body, (in_parent,))
        child = Frame(self.base(joint), (_offset(joint, "location", "orientation"),))
        return Link(
            joint, *((child, parent) if switch(joint, "reverse") else (parent, child)), axes
        )

    def _couple(self, element: Element) -> None:
        if element.tag != "CoordinateCouplerConstraint":
            raise self._unsupported("no constraint but a CoordinateCouplerConstraint")
        drivers = words(element, "independent_coordinate_names").split()
        dependent = words(element, "dependent_coordinate_name")
        for name in {*drivers, dependent} - self.coordinates.keys():
            raise InputError(f"the model has no coordinate {name!r}")
        function = function_in(element.find("coupled_coordinates_function"))
        if len(drivers) != 1 or function is None:
            raise self._unsupported("only a function of one independent coordinate")
        if dependent in self.couplers:
            raise InputError(
                f"{title(self.couplers[dependent].element)} already sets {dependent!r}"
            )
        curve = read_curve(function).times(numbers(element, "scale_factor", [1.0])[0])
        self.couplers[dependent] = Coupler(drivers[0], curve, element)

    def _unsupported(self, what: str) -> InputError:
        off = (
            "<isDisabled>true</isDisabled>"
            if self.document.nested
            else "<isEnforced>false</isEnforced>"
        )
        return InputError(
            f"kinefit reads {what}. In a copy of the model, delete this constraint or give it "
            f"{off}. The coordinates that it tied are then fitted freely, so put markers on the "
            "bodies that they move, or lock them"
        )


def _offset(element: Element, shift: str, turn: str) -> Offset:
    angles = numbers(element, turn, ORIGIN)
    return Offset(numbers(element, shift, ORIGIN), Rotation.from_euler("XYZ", angles))


def _by_name(elements: list[Element]) -> dict[str, Element]:
    named: dict[str, Element] = {}
    for element in elements:
        if named.setdefault(name_of(element), element) is not element:
            raise InputError(f"{title(element)} is there twice; rename one")
    return named
