"""A kinematic tree with its sensors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, lru_cache
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.parts import INERTIAL_KINDS, SENSOR_KINDS, Body, Joint, Sensor

MOUNTS = ("skin", "rigid")


@dataclass(frozen=True)
class Segment:
    """A rigid part: its parent (None at a root), its markers, and the joint centre between.

    Attributes:
        name: unique in its skeleton.
        parent: the name of the segment that it hangs from.
        markers: the labels of the markers that ride on it.
        joint: its key in `Estimate.joints`.
    """

    name: str
    parent: str | None
    markers: tuple[str, ...]
    joint: str | None = None


class Parameters(NamedTuple):
    """Every number of a model in one vector: the joints' in order, then the sensors'."""

    names: tuple[str, ...]
    value: Array
    std: Array
    motion: Array
    varying: Array  # indices
    constant: Array  # indices of the uncertain constants
    first: Array  # where each joint's parameters start, then each sensor's, then the total


@dataclass(frozen=True, repr=False)
class Model:
    """An immutable forest of S, T, H and R joints, parents first, with sensors on it.

    Attributes:
        joints: the transformations of the tree, parents first.
        sensors: what is measured, each in the frame of one joint.
        bodies: the rigid segments; by default one after each run of varying joints.
        gravity: in the world's axes, m/s^2; only accelerometers feel it.
        mount: whether its markers ride on "skin" or are "rigid"; None leaves it to the data.
        learned: whether its joints were found from motion, with no anatomy to place them.
        twins: pairs of joint centres that mirror each other, for a learned model's calibration.
        correlation: how the constants' errors go together: for each by name, its row of a square
            root of their correlation matrix, less any zeros at the end. The rest are independent.
        calibrated: whether the constants were estimated from recordings.
        template: whether it is a generic human, to be scaled and posed from the data.
        opensim: the text of the OpenSim file that it was read from, if any.
        adapted: whether such a model is already sized and placed for the fit in hand. Not stored.
        name: for messages and reports.
    """

    joints: Sequence[Joint]
    sensors: Sequence[Sensor] = ()
    bodies: Sequence[Body] = ()
    _: KW_ONLY
    name: str = "model"
    gravity: Sequence[float] = (0.0, 0.0, -9.81)
    mount: str | None = None
    learned: bool = False
    twins: Sequence[Sequence[str]] = ()
    correlation: Sequence[tuple[str, Sequence[float]]] = ()
    calibrated: bool = False
    template: bool = False
    opensim: str | None = None
    adapted: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "joints", tuple(self.joints))
        object.__setattr__(self, "sensors", tuple(self.sensors))
        object.__setattr__(self, "gravity", tuple(map(float, self.gravity)))
        if len(self.gravity) != 3 or not np.isfinite(self.gravity).all():
            raise InputError("gravity must be three finite numbers")
        if self.mount not in (None, *MOUNTS):
            raise unknown("mount", self.mount, MOUNTS)
        object.__setattr__(self, "twins", tuple(map(tuple, self.twins)))
        object.__setattr__(self, "correlation", tuple((n, tuple(r)) for n, r in self.correlation))
        self._check_joints()
        self._check_sensors()
        self._check_followers()
        object.__setattr__(self, "bodies", tuple(self.bodies or self._default_bodies()))
        _unique("body", (body.name for body in self.bodies))
        _unique("joint centre", (body.joint for body in self.bodies if body.joint))
        _unique("parameter", self.parameters.names)
        for body in self.bodies:
            self.joint(body.frame)
            self.joint(body.centre or body.frame)

    @cached_property
    def index(self) -> dict[str, int]:
        """Each joint's place in `joints`."""
        return {joint.name: i for i, joint in enumerate(self.joints)}

    def joint(self, name: str) -> Joint:
        """The joint of that name."""
        if name not in self.index:
            raise unknown("joint", name, self.index)
        return self.joints[self.index[name]]

    def chain(self, name: str | None) -> list[Joint]:
        """A joint, its parent, and so on to the world."""
        joints: list[Joint] = []
        while name is not None:
            joints.append(joint := self.joints[self.index[name]] if joints else self.joint(name))
            name = joint.parent
        return joints

    @cached_property
    def followers(self) -> tuple[Joint, ...]:
        """The joints that have a driver or scales, each after those that it follows."""
        tied = any(joint.driver or joint.scales for joint in self.joints)
        return in_order_of_following(tuple(self.joints)) if tied else ()

    def span(self, name: str) -> slice:
        """Where a joint's parameters lie in `parameters`."""
        size, start = self.joint(name).size, int(self.parameters.first[self.index[name]])
        return slice(start, start + size)

    @cached_property
    def parameters(self) -> Parameters:
        """Names, values and priors of all parameters."""
        parts: list[Any] = [*self.joints, *self.sensors]
        names = [name for joint in self.joints for name in joint.coordinates]
        names += [name for sensor in self.sensors for name in self._sensor_parameters(sensor)]
        value = np.array([v for part in parts for v in part.value], dtype=float)
        std = np.array([v for part in parts for v in part.std], dtype=float)
        motion = np.array([v for p in parts for v in getattr(p, "motion", [0] * len(p.value))])
        first = np.cumsum([0] + [len(part.value) for part in parts])
        varying, constant = np.flatnonzero(motion > 0), np.flatnonzero((motion == 0) & (std > 0))
        arrays = (value, std, motion.astype(float), varying, constant, first)
        for array in arrays:
            array.flags.writeable = False
        return Parameters(tuple(names), *arrays)

    @cached_property
    def covariance(self) -> Array:
        """That of the uncertain constants, in the order of `parameters.constant`."""
        parameters, rows = self.parameters, dict(self.correlation)
        root = np.zeros((len(parameters.constant), max(map(len, rows.values()), default=0)))
        for own, p in zip(root, parameters.constant, strict=True):
            row = rows.get(parameters.names[p], ())
            own[: len(row)] = row
        std = parameters.std[parameters.constant]
        root *= (std / np.maximum(np.linalg.norm(root, axis=1), 1e-300))[:, None]
        covariance = root @ root.T + np.diag(std**2 * ~root.any(axis=1))
        covariance.flags.writeable = False
        return np.asarray(covariance)

    def with_covariance(self, covariance: Array) -> Model:
        """A copy whose uncertain constants have this covariance, to about four digits."""
        parameters, std = self.parameters, self.parameters.std.copy()
        std[parameters.constant] = own = np.sqrt(covariance.diagonal())
        sizes, axes = np.linalg.eigh(covariance / np.outer(own, own))
        root = np.linalg.cholesky(axes * sizes.clip(min=1e-8) @ axes.T).round(4) + 0.0
        rows = [
            (parameters.names[p], root[i, : i + 1].tolist())
            for i, p in enumerate(parameters.constant)
        ]
        return self.with_parameters(parameters.value, std).replace(correlation=rows)

    @cached_property
    def coordinates(self) -> tuple[str, ...]:
        """The names of the varying parameters, in the order of a motion's columns."""
        return tuple(self.parameters.names[i] for i in self.parameters.varying)

    @property
    def markers(self) -> tuple[str, ...]:
        """The names of the position sensors."""
        return tuple(sensor.name for sensor in self.sensors if sensor.kind == "position")

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        """The bodies, each with its parent and its markers."""
        at_frame = {body.frame: body.name for body in self.bodies}
        owner: dict[str | None, str | None] = {None: None}
        for joint in self.joints:
            owner[joint.name] = at_frame.get(joint.name, owner[joint.parent])
        markers = [(s.name, owner[s.joint]) for s in self.sensors if s.kind == "position"]
        return tuple(
            Segment(
                body.name,
                owner[self.joint(body.frame).parent],
                tuple(name for name, on in markers if on == body.name),
                body.joint,
            )
            for body in self.bodies
        )

    @cached_property
    def places_root(self) -> Array:
        """For each coordinate, whether it places a root segment in the world."""
        placing = np.zeros(len(self.parameters.names), dtype=bool)
        for body, segment in zip(self.bodies, self.segments, strict=True):
            for joint in self.chain(body.frame) if segment.parent is None else ():
                placing[self.span(joint.name)] = True
        return placing[self.parameters.varying]

    def replace(self, **changes: Any) -> Model:
        """A copy with some fields changed."""
        return replace(self, **changes)

    def with_parameters(self, value: Array, std: Array | None = None) -> Model:
        """A copy with new values, and standard deviations, laid out as in `parameters`."""
        std = self.parameters.std if std is None else std
        first = self.parameters.first
        parts: list[Any] = [*self.joints, *self.sensors]
        values, spreads = (tuple(np.asarray(own, dtype=float).tolist()) for own in (value, std))
        for i, (a, b) in enumerate(pairwise(first.tolist())):
            if (values[a:b], spreads[a:b]) != (parts[i].value, parts[i].std):
                parts[i] = replace(parts[i], value=values[a:b], std=spreads[a:b])
        return self.replace(joints=parts[: len(self.joints)], sensors=parts[len(self.joints) :])

    def __repr__(self) -> str:
        return (
            f"Model({self.name!r}, {len(self.bodies)} bodies, {len(self.coordinates)} coordinates, "
            f"{len(self.parameters.constant)} constants, {len(self.sensors)} sensors)"
        )

    def _sensor_parameters(self, sensor: Sensor) -> list[str]:
        if sensor.kind == "position" and not sensor.soft_tissue:
            return []
        drivers = [f"{j}_{i + 1}" for j in sensor.soft_tissue for i in range(self.joint(j).size)]
        own = [f"soft_{driver}_{axis}" for driver in drivers for axis in "xyz"]
        return [f"{sensor.name}_{name}" for name in own or SENSOR_KINDS[sensor.kind][1]]

    def _check_joints(self) -> None:
        if not self.joints:
            raise InputError("a model needs at least one joint")
        _unique("joint", (joint.name for joint in self.joints))
        for i, joint in enumerate(self.joints):
            if joint.parent is not None and self.index.get(joint.parent, i) >= i:
                self.joint(joint.parent)
                raise InputError(f"joint {joint.name!r} must come after its parent")

    def _check_sensors(self) -> None:
        _unique("sensor", (f"{sensor.name} ({sensor.kind})" for sensor in self.sensors))
        for sensor in self.sensors:
            if self.joint(sensor.joint).size > 1 and sensor.kind == "goniometer":
                raise InputError(f"goniometer {sensor.name!r} needs a hinge or a slider")
            if any(self.joint(name).role != "varying" for name in sensor.soft_tissue):
                raise InputError(f"marker {sensor.name!r}: only varying joints move soft tissue")
            needed = len(self._sensor_parameters(sensor))
            if len(cast(tuple, sensor.value)) != needed:
                raise InputError(f"marker {sensor.name!r} needs {needed} soft-tissue terms")

    def _check_followers(self) -> None:
        for sensor in (s for s in self.sensors if self.followers and s.kind in INERTIAL_KINDS):
            for joint in (joint for joint in self.chain(sensor.joint) if joint.driver):
                raise InputError(
                    f"{sensor.kind} {sensor.name!r} cannot ride on the driven joint {joint.name!r}"
                )

    def _default_bodies(self) -> list[Body]:
        varying = [joint for joint in self.joints if joint.role == "varying"]
        carrying = {sensor.joint for sensor in self.sensors if sensor.kind != "goniometer"}
        carrying |= {j.parent for j in self.joints if j.role != "varying" and j.parent}
        passed = {joint.parent for joint in varying} - carrying
        return [Body(j.name, j.name, j.name) for j in varying if j.name not in passed]


@lru_cache(maxsize=4)
def in_order_of_following(joints: tuple[Joint, ...]) -> tuple[Joint, ...]:
    """Those of the joints that follow others, checked, and each after those that it follows."""
    named = {joint.name: joint for joint in joints}
    inputs = {
        j.name: [*filter(None, [j.driver]), *j.scales] for j in joints if j.driver or j.scales
    }
    for follower, name in ((follower, n) for follower, names in inputs.items() for n in names):
        if name not in named or named[name].size > 1 or named[name].scales:
            raise InputError(f"joint {follower!r} follows {name!r}, no unscaled hinge or slider")
    try:
        return tuple(named[n] for n in TopologicalSorter(inputs).static_order() if n in inputs)
    except CycleError as error:
        raise InputError(f"joints follow each other: {' -> '.join(error.args[1])}") from None


def _unique(what: str, names: Iterable[str]) -> None:
    every = list(names)
    for name, uses in Counter(every).items() if len(set(every)) < len(every) else ():
        if uses > 1:
            raise InputError(f"the {what} name {name!r} is used {uses} times; rename one")
