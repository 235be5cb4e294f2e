"""Each kind of OpenSim joint as slides and turns, one after the other."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from kinefit.arrays import Array
from kinefit.curve import Curve
from kinefit.errors import InputError
from kinefit.formats.common.files import naming
from kinefit.formats.opensim.document import name_of, numbers, title, words
from kinefit.formats.opensim.functions import function_in, read_curve

# The property that holds an ellipsoid's radii, which scale with the parent body.
RADII = {"EllipsoidJoint": "radii_x_y_z", "ScapulothoracicJoint": "thoracic_ellipsoid_radii_x_y_z"}

# What each coordinate of a joint does: H turns about an axis, and S slides along it.
_PLAIN = {
    "WeldJoint": "",
    "PinJoint": "Hz",
    "SliderJoint": "Sx",
    "UniversalJoint": "Hx Hy",
    "BallJoint": "Hx Hy Hz",
    "GimbalJoint": "Hx Hy Hz",
    "PlanarJoint": "Hz Sx Sy",
    "FreeJoint": "Hx Hy Hz Sx Sy Sz",
}
_COUNTS = {kind: len(motions.split()) for kind, motions in _PLAIN.items()}
_COUNTS |= {"EllipsoidJoint": 3, "ScapulothoracicJoint": 4}
_AXES = [f"{kind}{i}" for kind in ("translation", "rotation") for i in (1, 2, 3)]
_X, _Y, _Z = np.eye(3)


class Axis(NamedTuple):
    """One motion of a joint, by `curve` of a coordinate; with none, by `curve` of zero."""

    kind: str  # "S" or "H"
    direction: Array
    coordinate: str | None
    curve: Curve
    element: Element | None = None
    radius: int | None = None  # which of an ellipsoid's radii its length is a part of


def joint_axes(joint: Element) -> list[Axis]:
    """The motions that lead from a joint's frame on the parent to its frame on the child."""
    own = [name_of(coordinate) for coordinate in joint.iter("Coordinate")]
    if joint.tag == "CustomJoint":
        return _custom(joint, own)
    if joint.tag not in _COUNTS:
        known = ", ".join([*_COUNTS, "CustomJoint"])
        raise InputError(f"kinefit does not read this kind of joint. Replace it by one of {known}")
    if len(own) != _COUNTS[joint.tag]:
        raise InputError(f"it needs {_COUNTS[joint.tag]} named coordinate(s), and has {len(own)}")
    if joint.tag == "EllipsoidJoint":
        return _on_ellipsoid(_radii(joint), (0, 1, 2), *own)
    if joint.tag == "ScapulothoracicJoint":
        return _scapulothoracic(joint, own)
    axes = [
        Axis(motion[0], np.eye(3)["xyz".index(motion[1])], name, Curve())
        for motion, name in zip(_PLAIN[joint.tag].split(), own, strict=True)
    ]
    return sorted(axes, key=lambda axis: axis.kind == "H")


def _custom(joint: Element, own: list[str]) -> list[Axis]:
    given = {axis.get("name"): axis for axis in joint.iter("TransformAxis")}
    for name in given.keys() - set(_AXES):
        raise InputError(f"a TransformAxis is named {name!r}; use {', '.join(_AXES)}")
    axes = [_custom_axis(given[name], own) for name in _AXES if name in given]
    for name in set(own) - {axis.coordinate for axis in axes}:
        raise InputError(f"no TransformAxis uses its coordinate {name!r}")
    return axes


def _custom_axis(element: Element, own: list[str]) -> Axis:
    """With no function an axis stays still, even if it names a coordinate."""
    with naming(title(element)):
        used, function = words(element, "coordinates").split(), function_in(element)
        if len(used) > 1:
            raise InputError("kinefit reads no function of several coordinates")
        if used and used[0] not in own:
            raise InputError(f"the joint has no coordinate {used[0]!r}")
        curve = Curve([[0]]) if function is None else read_curve(function)
        direction = numbers(element, "axis", (1.0, 0.0, 0.0))
        if not direction.any():
            raise InputError("<axis> is zero")
    kind = "H" if name_of(element).startswith("rotation") else "S"
    unit = direction / np.linalg.norm(direction)
    return Axis(kind, unit, used[0] if used else None, curve, element)


def _radii(joint: Element) -> Array:
    if not words(joint, RADII[joint.tag]):
        raise InputError(f"it needs <{RADII[joint.tag]}>")
    return numbers(joint, RADII[joint.tag], np.zeros(3))


def _on_ellipsoid(radii: Array, order: tuple[int, int, int], x: str, y: str, z: str) -> list[Axis]:
    """Simbody's ellipsoid: turns about x, y and z, at (a n_x, b n_y, c n_z) for the turned z, n.

    That point is exactly the sum of four arms along z, since an ellipse is the sum of two circles
    that turn against each other. The arms are (a - c) / 2 turned by y; (c - a) / 2 by -y;
    (c - b) / 2 by -x and y; and (b + c) / 2 by x and y. `order` picks a, b and c from `radii`.
    """

    def turn(direction: Array, coordinate: str, times: float = 1.0) -> Axis:
        return Axis("H", direction, coordinate, Curve().times(times))

    def arm(*signs: int) -> list[Axis]:
        halves = [(i, sign * radii[i] / 2) for i, sign in zip(order, signs, strict=True) if sign]
        return [Axis("S", _Z, None, Curve([[half]]), radius=i) for i, half in halves]

    return [
        *(turn(_Y, y), *arm(1, 0, -1), turn(_Y, y, -2), *arm(-1, 0, 1), turn(_Y, y)),
        *(turn(_X, x, -1), turn(_Y, y), *arm(0, -1, 1), turn(_Y, y, -1)),
        *(turn(_X, x, 2), turn(_Y, y), *arm(0, 1, 1), turn(_Z, z)),
    ]


def _scapulothoracic(joint: Element, own: list[str]) -> list[Axis]:
    """Seth et al. (2016): an ellipsoid, a quarter turn about z, and winging about a line on it."""
    origin = numbers(joint, "scapula_winging_axis_origin", (0.0, 0.0))
    angle = numbers(joint, "scapula_winging_axis_direction", [0.0])[0]

    def shift(sign: float) -> list[Axis]:
        pairs = zip((_X, _Y), sign * origin, strict=True)
        return [Axis("S", direction, None, Curve([[length]])) for direction, length in pairs]

    return [
        Axis("H", _Z, None, Curve([[np.pi / 2]])),
        *_on_ellipsoid(_radii(joint), (1, 0, 2), *own[:3]),
        Axis("H", _Z, None, Curve([[-np.pi / 2]])),
        *shift(1),
        Axis("H", np.cos(angle) * _Y - np.sin(angle) * _X, own[3], Curve()),
        *shift(-1),
    ]
