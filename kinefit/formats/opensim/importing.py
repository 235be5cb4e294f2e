"""An OpenSim model as a `Model`, with a scale for each body and an offset for each marker."""

import re
from collections.abc import Iterator, Sequence
from itertools import count, groupby
from pathlib import Path
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.curve import Curve
from kinefit.errors import InputError
from kinefit.formats.common.files import FilePath
from kinefit.formats.common.text import read_text
from kinefit.formats.opensim.document import (
    MOST_OSIM_BYTES,
    Document,
    name_of,
    numbers,
    switch,
    title,
    words,
)
from kinefit.formats.opensim.functions import function_in
from kinefit.formats.opensim.joints import Axis
from kinefit.formats.opensim.mechanism import GROUND, ORIGIN, Frame, Link, Mechanism
from kinefit.formats.opensim.tuning import TUNING
from kinefit.model import Model
from kinefit.parts import Body, Joint, Sensor

FLOOR = "ground/axes"  # the joint that turns the recording's axes into the model's
_BALLS = ("BallJoint", "FreeJoint")


def is_osim(path: FilePath) -> bool:
    """Whether a model file is XML, by its name or its first character."""
    if Path(path).suffix.lower() == ".osim" or not Path(path).is_file():
        return Path(path).suffix.lower() == ".osim"
    with open(path, "rb") as file:
        start = file.read(64).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith((b"<?", b"<O"))


def read_osim(path: FilePath) -> Model:
    """The model in an OpenSim file of version 3 or 4."""
    return parse_osim(read_text(path, limit=MOST_OSIM_BYTES))


def parse_osim(text: str) -> Model:
    """The same, from text."""
    return build_model(Mechanism(Document(text)), text)


def build_model(mechanism: Mechanism, text: str) -> Model:
    """The same, from a parsed file and the text that the model is to keep."""
    top = mechanism.document.model
    if (unit := words(top, "length_units")).lower()[:3] not in ("", "m", "met"):
        raise InputError(f"<length_units> is {unit!r}; kinefit reads models in meters")
    tree = _Tree(mechanism)
    gravity = numbers(top, "gravity", (0.0, -9.80665, 0.0)).tolist()
    name = top.get("name") or "model"
    return Model(tree.joints, tree.sensors, tree.bodies, name=name, gravity=gravity, opensim=text)


def scale_names(body: str, by_axis: bool) -> tuple[str, ...]:
    """The joints that hold a body's scale along its x, y and z."""
    return tuple(f"{body}_scale_{axis}" if by_axis else f"{body}_scale" for axis in "xyz")


def marker_joints(label: str) -> tuple[str, str]:
    """The joints that place a marker: where the file has it, scaled, and its offset from there."""
    return f"{label}/location", f"{label}_offset"


def marker_name(sensor: Sensor) -> str:
    """What the file calls a marker, whose sensor may have taken the recording's label."""
    own = re.fullmatch(r"(.*)(/location|_offset)", sensor.joint)
    return own[1] if own else re.sub(r"[\s/\\*+]", "_", sensor.name)


def outward(mechanism: Mechanism) -> Iterator[tuple[Link, bool]]:
    """The joints, parents first, and whether each is crossed from its child to its parent."""
    reached, left = {GROUND}, list(mechanism.links)
    while left:
        link = next((k for k in left if {k.parent.body, k.child.body} & reached), None)
        if link is None:
            break
        if {link.parent.body, link.child.body} <= reached:
            raise InputError(
                f"{title(link.element)} closes a loop, and kinefit reads only trees. In a copy of "
                "the model, delete one joint of the loop"
            )
        yield link, link.child.body in reached
        reached |= {link.parent.body, link.child.body}
        left = [other for other in left if other is not link]
    for name in (name for name in mechanism.bodies if name not in reached):
        raise InputError(f"Body {name!r} has no joint that leads to the ground")
    if not mechanism.bodies:
        raise InputError("<BodySet> holds no body")


def is_pure(axis: Axis, plainly: bool = False) -> bool:
    """Whether an axis moves by its coordinate's own value, or by the negative.

    `plainly` is OpenSim's own test: a LinearFunction of that slope, whatever its intercept.
    """
    if plainly and (function := function_in(axis.element)) is not None:
        return function.tag == "LinearFunction" and abs(axis.curve.pieces[0][1]) == 1
    return axis.coordinate is not None and axis.curve in (Curve(), Curve().times(-1))


def scaled_along(link: Link, axis: Axis, mechanism: Mechanism) -> int | None:
    """Which of the parent body's three scales stretches a sliding axis; None for a free one."""
    if axis.radius is not None and link.parent.body != GROUND:
        return axis.radius
    is_free = is_pure(axis) and axis.coordinate not in mechanism.couplers
    if (
        axis.kind == "H"
        or is_free
        or function_in(axis.element) is None
        or link.parent.body == GROUND
    ):
        return None
    direction = axis.direction
    for offset in reversed(link.parent.offsets):
        direction = offset.turn.apply(direction)
    return int(np.abs(direction).argmax())


class _Tree:
    """Builds the joints. Those that the file does not name have a `/`, which its names cannot."""

    def __init__(self, mechanism: Mechanism) -> None:
        self.mechanism = mechanism
        self.joints = [Joint(FLOOR, "R", role="known")]
        self.bodies: list[Body] = []
        self.sensors: list[Sensor] = []
        self._frames, self._names = {GROUND: FLOOR}, {FLOOR}
        self._drivers = {coupler.driver for coupler in mechanism.couplers.values()}
        self._scales = {GROUND: ()} | {name: self._scale(name) for name in mechanism.bodies}
        for link, backward in outward(mechanism):
            self._link(link, backward)
        for label in mechanism.markers:
            self._marker(label)

    def _add(self, name: str, kind: str, parent: str | None, role: str, **fields: Any) -> str:
        self.joints.append(Joint(name, kind, parent, role, **fields))
        self._names.add(name)
        return name

    def _scale(self, body: str) -> tuple[str, ...]:
        """One scale; or three for a body like the pelvis, whose joints lie well apart."""
        ends = (end for link in self.mechanism.links for end in (link.parent, link.child))
        places = [end.offsets[0].shift for end in ends if end.body == body and end.offsets]
        spread = np.linalg.svd(places - np.mean(places, axis=0))[1] if places[2:] else (1.0, 0.0)
        names = scale_names(body, by_axis=spread[1] > TUNING.broad * spread[0])
        for name in dict.fromkeys(names):
            self._add(name, "S", None, "constant", axis="x", value=1.0, std=TUNING.scale)
        return names

    def _offsets(self, frame: Frame, at: str, name: str, backward: bool = False) -> str:
        """Go from a body to a frame on it, or back."""
        steps: list[tuple[str, Array]] = []
        for offset in frame.offsets:
            steps += [("T", offset.shift), ("R", offset.turn.as_rotvec())]
        for i, (kind, value) in enumerate(steps[::-1] if backward else steps):
            if value.any():
                scales = self._scales[frame.body] if kind == "T" else ()
                value = -value if backward else value
                at = self._add(f"{name}{i}", kind, at, "known", value=value, scales=scales)
        return at

    def _link(self, link: Link, backward: bool) -> None:
        name = name_of(link.element)
        near, far = (link.child, link.parent) if backward else (link.parent, link.child)
        at = start = self._offsets(near, self._frames[near.body], f"{name}/in_parent")
        counts = {"S": count(), "H": count()}
        for kind, run in groupby(link.axes[:: -1 if backward else 1], lambda axis: axis.kind):
            axes, floats = list(run), near.body == GROUND
            if not backward and (whole := self._whole(link, axes, floats)):
                at = self._add(f"{name}/{whole['kind']}", parent=at, role="varying", **whole)
                continue
            for axis in axes:
                own_name = f"{name}/{kind}{next(counts[kind])}"
                at = self._axis(link, axis, own_name, at, -1.0 if backward else 1.0)
        for axis in link.axes:  # a coordinate that only drives has a joint that carries nothing
            if axis.coordinate and not self._is_placed(axis.coordinate):
                turns = any(a.kind == "H" for a in link.axes if a.coordinate == axis.coordinate)
                self._coordinate(axis.coordinate, "H" if turns else "S", axis.direction, start)
        centre = at
        frame = self._offsets(far, at, f"{name}/in_child", backward=True)
        shifted = any(offset.shift.any() for offset in far.offsets)
        if frame == self._frames[near.body]:
            frame = self._add(f"{name}/weld", "T", frame, "known")
        self._frames[far.body] = frame
        slides = any(a.kind == "S" and a.coordinate for a in link.axes) and near.body == GROUND
        centred = not slides and any(axis.coordinate for axis in link.axes)
        own = (name, centre if shifted else None) if centred else ()
        self.bodies.append(Body(far.body, frame, *own))

    def _is_placed(self, coordinate: str) -> bool:
        return any(coordinate in joint.coordinates for joint in self.joints)

    def _whole(self, link: Link, axes: Sequence[Axis], floats: bool) -> dict[str, Any] | None:
        """Three free axes as one T or R joint, which has no gimbal lock.

        A root's clamps are not kept: they bound the laboratory, and not the body.
        """
        names = [axis.coordinate or "" for axis in axes]
        uses = [axis.coordinate for axis in link.axes]
        directions = np.array([axis.direction for axis in axes])
        if (
            len(axes) != 3
            or not (floats or link.element.tag in _BALLS)
            or any(axis.curve != Curve() or uses.count(axis.coordinate) > 1 for axis in axes)
            or not np.array_equal(np.abs(directions).round(12).max(axis=0), [1, 1, 1])
            or {*names} & {"", *self._drivers, *self.mechanism.couplers}
        ):
            return None
        settings = [self._settings(name) for name in names]
        if any(own["locked"] or (own["limits"] and not floats) for own in settings):
            return None
        rest = np.array([own["value"] for own in settings])
        if axes[0].kind == "S":
            if not np.array_equal(directions, np.eye(3)):
                return None
            return {"kind": "T", "value": rest, "std": TUNING.root_place, "coordinates": names}
        from kinefit.kinematics.cardan import cardan_rotation_vectors  # loads the compiler

        order = " ".join("-" * int(d.sum() < 0) + "xyz"[np.abs(d).argmax()] for d in directions)
        value = cardan_rotation_vectors(rest[None], order)[0]
        std = np.pi if floats else None
        return {"kind": "R", "value": value, "std": std, "sequence": order, "coordinates": names}

    def _axis(self, link: Link, axis: Axis, name: str, at: str, sign: float) -> str:
        along = scaled_along(link, axis, self.mechanism)
        scales = () if along is None else (self._scales[link.parent.body][along],)
        direction, driver = sign * axis.direction, axis.coordinate
        if driver and is_pure(axis) and not scales and driver not in self._names:
            return self._coordinate(driver, axis.kind, direction * axis.curve.pieces[0][1], at)
        motion: dict[str, Any] = {"driver": driver, "curve": axis.curve}
        if driver is None or (not axis.curve.knots and not any(axis.curve.pieces[0][1:])):
            motion = {"value": axis.curve(np.zeros(1))[0]}
            if not motion["value"]:
                return at
        return self._add(name, axis.kind, at, "known", axis=direction, scales=scales, **motion)

    def _coordinate(self, name: str, kind: str, direction: Array, at: str) -> str:
        own = self._settings(name)
        if coupler := self.mechanism.couplers.get(name):
            follows = {"driver": coupler.driver, "curve": coupler.curve}
            return self._add(name, kind, at, "known", axis=direction, **follows)
        if own.pop("locked"):
            return self._add(name, kind, at, "known", axis=direction, value=own["value"])
        return self._add(name, kind, at, "varying", axis=direction, **own)

    def _settings(self, name: str) -> dict[str, Any]:
        element = self.mechanism.coordinates[name]
        if switch(element, "prescribed"):
            raise InputError(f"{title(element)} is prescribed; set <prescribed> to false")
        low, high = numbers(element, "range", (-np.inf, np.inf), finite=False)
        clamped = switch(element, "clamped") and np.isfinite([low, high]).all()
        if clamped and low > high:
            raise InputError(f"{title(element)}: <range> must be the lower limit, then the upper")
        value = numbers(element, "default_value", [0.0])[0]
        return {
            "value": float(np.clip(value, low, high)) if clamped else value,
            "limits": (low, high) if clamped else None,
            "locked": switch(element, "locked") or (clamped and low == high),
        }

    def _marker(self, label: str) -> None:
        element = self.mechanism.markers[label]
        frame = self.mechanism.frame(element, "socket_parent_frame", "body")
        at = self._offsets(frame, self._frames[frame.body], f"{label}/frame")
        place, offset = marker_joints(label)
        location = numbers(element, "location", ORIGIN)
        at = self._add(place, "T", at, "known", value=location, scales=self._scales[frame.body])
        if not switch(element, "fixed"):
            at = self._add(offset, "T", at, "constant", std=TUNING.marker)
        self.sensors.append(Sensor(label, "position", at, noise=TUNING.noise))
