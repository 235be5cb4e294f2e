"""The parts of a model: joints, sensors and named bodies (Todorov, section III)."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from kinefit.curve import Curve
from kinefit.errors import InputError, unknown

Numbers = float | Sequence[float]

JOINT_SIZES = {"S": 1, "T": 3, "H": 1, "R": 3}
ROLES = ("varying", "constant", "known")
# Per kind of sensor: the default noise, and its own parameters with their default values.
SENSOR_KINDS: dict[str, tuple[float, dict[str, float]]] = {
    "position": (0.002, {}),
    "orientation": (0.02, {}),
    "goniometer": (0.02, {"offset": 0.0, "gain": 1.0}),
    "image": (1.0, {"fx": 1000.0, "fy": 1000.0, "cx": 0.0, "cy": 0.0}),
    "gyroscope": (0.02, {"rate_bias_x": 0.0, "rate_bias_y": 0.0, "rate_bias_z": 0.0}),
    "accelerometer": (0.2, {"force_bias_x": 0.0, "force_bias_y": 0.0, "force_bias_z": 0.0}),
}
INERTIAL_KINDS = ("gyroscope", "accelerometer")
# Default prior standard deviations, as (metres, radians).
_DEFAULT_STD = {"varying": (1.0, 1.5), "constant": (0.03, 0.3), "known": (0.0, 0.0)}
_DEFAULT_MOTION = (1.0, 2.0)


@dataclass(frozen=True)
class Joint:
    """One transformation from a parent frame to a frame that bears the joint's name.

    Attributes:
        name: unique in its model.
        kind: "S" slides along `axis`, "T" translates, "H" turns about `axis`, and "R" rotates
            by a rotation vector. Metres and radians.
        parent: the joint whose frame this one starts from; None for the world.
        role: "varying" in time, "constant" but uncertain, or "known".
        axis: "x", "-y" and so on, or a vector, in the parent frame. S and H only.
        value: a constant's best value, or a varying joint's rest value.
        std: the standard deviation about `value`. A constant's component with 0 is known.
        motion: a varying joint's random walk, as a standard deviation after one second.
        limits: (low, high) of a varying S or H joint.
        sequence: the three axes, such as "z -x y", of the Cardan angles that report a varying
            R joint. The state itself has no gimbal lock.
        coordinates: a name for each parameter; by default NAME, or NAME_x, NAME_y, NAME_z.
        driver, curve: a known S or H joint adds to its value this function of another's.
        scales: for each parameter of a known S or T joint, the S joint whose value multiplies it.
    """

    name: str
    kind: str
    parent: str | None = None
    role: str = "varying"
    _: KW_ONLY
    axis: str | Sequence[float] | None = None
    value: Numbers = 0.0
    std: Numbers | None = None
    motion: Numbers | None = None
    limits: Sequence[float] | None = None
    sequence: str = "x y z"
    coordinates: Sequence[str] = ()
    driver: str | None = None
    curve: Curve | None = None
    scales: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.kind not in JOINT_SIZES:
            raise unknown(f"kind of joint {self.name!r}:", self.kind, JOINT_SIZES)
        if self.role not in ROLES:
            raise unknown(f"role of joint {self.name!r}:", self.role, ROLES)
        where, turns = f"joint {self.name!r}", self.kind in "HR"
        std = _DEFAULT_STD[self.role][turns] if self.std is None else self.std
        motion = _DEFAULT_MOTION[turns] if self.motion is None else self.motion
        sequence = _sequence(self.sequence, where)
        suffixes = [word[-1] for word in sequence] if self.is_ball else "xyz"
        names = [self.name] if self.size == 1 else [f"{self.name}_{s}" for s in suffixes]
        _set(
            self,
            axis=unit_axis(self.axis, where) if self.size == 1 else None,
            value=_numbers(self.value, self.size, f"{where}: value"),
            std=_spreads(0.0 if self.role == "known" else std, self.size, f"{where}: std"),
            motion=_spreads(motion if self.role == "varying" else 0, self.size, f"{where}: motion"),
            limits=None if self.limits is None else _numbers(self.limits, 2, f"{where}: limits"),
            sequence=" ".join(sequence),
            coordinates=tuple(self.coordinates or names),
            curve=None if self.driver is None else self.curve or Curve(),
            scales=tuple(self.scales),
        )
        if self.driver is not None and (self.role != "known" or self.size > 1):
            raise InputError(f"{where}: only a known hinge or slider takes a driver")
        if self.scales and (self.role != "known" or turns or len(self.scales) != self.size):
            raise InputError(f"{where}: only a known S or T joint takes scales, one a parameter")
        if len(self.coordinates) != self.size:
            raise InputError(f"{where} needs {self.size} coordinate names")
        if self.role == "varying" and not (np.all(self.std) and np.all(self.motion)):
            raise InputError(f"{where} varies, so its std and motion must be above zero")
        if self.limits and (self.size > 1 or self.role != "varying"):
            raise InputError(f"{where}: only a varying hinge or slider takes limits")
        if self.limits and self.limits[0] >= self.limits[1]:
            raise InputError(f"{where}: limits must be [low, high]")

    def __hash__(self) -> int:
        return hash(self.name)  # whole trees are keys of caches, so this must be quick

    @property
    def size(self) -> int:
        """The number of parameters."""
        return JOINT_SIZES[self.kind]

    @property
    def is_ball(self) -> bool:
        """Whether this is a varying R joint."""
        return self.kind == "R" and self.role == "varying"


@dataclass(frozen=True)
class Sensor:
    """One measurement of a joint's frame.

    Attributes:
        name: the channel of the recording that it explains.
        kind: "position", "orientation", "goniometer" (of an S or H joint), "image" (a pinhole
            `camera`, z forward), "gyroscope" or "accelerometer".
        joint: the joint whose frame, or angle, it measures.
        noise: the standard deviation per axis, in the channel's unit (radians for orientation).
        value: its own parameters: (offset, gain) of a goniometer, (fx, fy, cx, cy) of an image
            point, the bias of an inertial sensor, or a position's soft-tissue terms.
        std: the uncertainty of each of those; 0 is known.
        soft_tissue: varying joints that displace a position sensor within its frame. `value`
            holds (x, y, z), in metres per radian from rest, for each of their parameters.
        camera: of an image point: the rotation vector, then the translation, that take the world
            to the camera's frame. By default the two are one.
    """

    name: str
    kind: str
    joint: str
    _: KW_ONLY
    noise: float | None = None
    value: Numbers | None = None
    std: Numbers = 0.0
    soft_tissue: Sequence[str] = ()
    camera: Sequence[float] = ()

    def __post_init__(self) -> None:
        if self.kind not in SENSOR_KINDS:
            raise unknown(f"kind of sensor {self.name!r}:", self.kind, SENSOR_KINDS)
        where = f"sensor {self.name!r}"
        noise, defaults = SENSOR_KINDS[self.kind]
        if self.soft_tissue and (self.kind != "position" or self.value is None):
            raise InputError(f"{where}: soft-tissue terms need a position sensor and values")
        value = tuple(defaults.values()) if self.value is None else self.value
        size = np.size(value) if self.soft_tissue else len(defaults)
        _set(
            self,
            noise=_numbers(noise if self.noise is None else self.noise, 1, f"{where}: noise")[0],
            value=_numbers(value, size, f"{where}: value"),
            std=_spreads(self.std, size, f"{where}: std"),
            soft_tissue=tuple(self.soft_tissue),
            camera=_numbers(self.camera, 6, f"{where}: camera") if np.size(self.camera) else (),
        )
        if self.camera and self.kind != "image":
            raise InputError(f"{where}: only an image point has a camera")
        if self.noise is not None and self.noise <= 0:
            raise InputError(f"{where}: noise must be above zero")


@dataclass(frozen=True)
class Body:
    """Names a rigid segment.

    Attributes:
        name: unique in its model.
        frame: the joint whose frame is the segment's own.
        joint: the name of the joint centre at that frame's origin; None where the segment is
            free and its origin means nothing.
        centre: the joint at whose origin that centre lies instead, if the two differ.
    """

    name: str
    frame: str
    joint: str | None = None
    centre: str | None = None


def unit_axis(axis: str | Sequence[float] | None, where: str) -> tuple[float, ...]:
    """The unit vector for "x", "-y" and so on, or for any vector."""
    if isinstance(axis, str) and axis.removeprefix("-") in ("x", "y", "z"):
        return tuple((-1.0 if axis[0] == "-" else 1.0) if a == axis[-1] else 0.0 for a in "xyz")
    if axis is None or isinstance(axis, str) or np.size(axis) != 3:
        raise InputError(f"{where} needs an axis: x, y, z, -x, -y, -z or three numbers")
    vector = _numbers(axis, 3, f"{where}: axis")
    length = float(np.linalg.norm(vector))
    if length == 0:
        raise InputError(f"{where}: the axis is zero")
    return vector if abs(length - 1) < 1e-12 else tuple(v / length for v in vector)


def _sequence(text: str, where: str) -> list[str]:
    words = str(text).translate({ord(a): f"{a} " for a in "xyz"}).split()
    if sorted(word.removeprefix("-") for word in words) != ["x", "y", "z"]:
        raise InputError(f"{where}: sequence must name x, y and z once each, as in 'z -x y'")
    return words


def _numbers(given: Any, size: int, what: str) -> tuple[float, ...]:
    own = given if isinstance(given, tuple | list) else (given,) * size
    if len(own) == size and all(isinstance(x, float) and math.isfinite(x) for x in own):
        return tuple(map(float, own))  # as when a part is copied, which must be quick
    try:
        numbers = np.broadcast_to(np.asarray(given, dtype=float), (size,))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be {size} number(s), not {given!r}") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{what} must be finite, not {given!r}")
    return tuple(numbers.tolist())


def _spreads(given: Any, size: int, what: str) -> tuple[float, ...]:
    numbers = _numbers(given, size, what)
    if any(number < 0 for number in numbers):
        raise InputError(f"{what} cannot be negative")
    return numbers


def _set(part: object, **fields: Any) -> None:
    for name, value in fields.items():
        object.__setattr__(part, name, value)
