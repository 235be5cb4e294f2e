"""Everything that follows from a model and a motion: poses, joint centres, angles, readings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.errors import InputError
from kinefit.estimate import Bone, Estimate
from kinefit.kinematics.cardan import Cardan
from kinefit.kinematics.rotations import row, set_row
from kinefit.kinematics.sensors import predict
from kinefit.kinematics.tree import (
    POSITION,
    Frames,
    Sensors,
    Tree,
    build_sensors,
    build_tree,
    new_frames,
    rest_values,
)
from kinefit.kinematics.unfolding import unfolded
from kinefit.model import Model, Segment
from kinefit.parallel import spread
from kinefit.parts import INERTIAL_KINDS, Joint
from kinefit.recording import NAMED_CHANNELS, Recording

_BLOCK = 4096  # frames evaluated at once


@kernel
def _play(
    tree: Tree,
    sensors: Sensors,
    states: Array,
    places: Array,
    wanted: Array,
    values: Array,
    frames: Frames,
    predicted: Array,
    out: tuple[Array, Array, Array],
) -> None:
    poses, markers, others = out
    for k in range(len(states)):
        for i in range(len(places)):
            values[places[i, 0], places[i, 1]] = states[k, i]
        predict(tree, sensors, values, frames, predicted)
        marker = 0
        for s in range(len(predicted)):
            if sensors.kind[s] == POSITION:
                set_row(markers[k], marker, row(predicted, s))
                marker += 1
            else:
                for a in range(4):
                    others[k, s - marker, a] = predicted[s, a]
        for i in range(len(wanted)):
            for a in range(3):
                poses[k, i, a] = frames.origin[wanted[i], a]
            for a in range(4):
                poses[k, i, 3 + a] = frames.quaternion[wanted[i], a]


class Animator:
    """Plays one model's motion, whole or piece by piece.

    A motion is (frames, coordinates), with R joints as rotation vectors. Inertial sensors are
    predicted if velocities and accelerations follow as further columns; those of an R joint are
    angular, in its own frame. `labels` renames sensors in what is returned.
    """

    def __init__(self, model: Model, labels: Sequence[str] | None = None) -> None:
        self.model = model
        self._tree = build_tree(model, order=3)
        self._sensors = build_sensors(model, self._tree)
        names = labels or [sensor.name for sensor in model.sensors]
        named = list(zip(model.sensors, names, strict=True))
        self._markers = {s.name: label for s, label in named if s.kind == "position"}
        self._others = [(s.kind, label) for s, label in named if s.kind != "position"]

    @cached_property
    def cardan(self) -> Cardan:
        """What turns the states into the reported angles."""
        return Cardan(self.model)

    @cached_property
    def bones(self) -> tuple[Bone, ...]:
        """The distances between joint centres, at rest."""
        model = self.model
        centres = [body.centre or body.frame for body in model.bodies]
        rest = self.evaluate(rest_motion(model), centres)[0][0]
        centre = {body.joint: pose[:3] for body, pose in zip(model.bodies, rest, strict=True)}
        return tuple(
            Bone(segment, a, b, float(np.linalg.norm(centre[a] - centre[b])))
            for segment, a, b in _bone_ends(model)
        )

    @cached_property
    def _segments(self) -> tuple[Segment, ...]:
        return tuple(
            replace(segment, markers=tuple(self._markers[name] for name in segment.markers))
            for segment in self.model.segments
        )

    @cached_property
    def _constants(self) -> dict[str, float]:
        parameters = self.model.parameters
        return {parameters.names[p]: float(parameters.value[p]) for p in parameters.constant}

    def evaluate(
        self, motion: Array, names: Sequence[str], constants: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """Poses of the named frames, marker positions, and the other sensors' (frames, n, 4).

        `constants`, (frames, uncertain constants), gives each frame its own.
        """
        model, count = self.model, len(self.model.parameters.varying)
        if np.ndim(motion) != 2 or motion.shape[1] not in (count, 3 * count):
            raise InputError(f"motion must be (frames, {count}), not {np.shape(motion)}")
        tree = self._tree
        places = np.column_stack([tree.level, tree.parameter])[: motion.shape[1]]
        if constants is not None:
            places = np.vstack([places, np.outer(model.parameters.constant, [0, 1])])
        wanted = np.array([model.index[model.joint(name).name] for name in names], dtype=np.int64)
        poses = np.empty((len(motion), len(wanted), 7))
        markers = np.empty((len(motion), len(self._markers), 3))
        others = np.empty((len(motion), len(self._others), 4))

        def play(start: int) -> None:
            block = slice(start, start + _BLOCK)
            parts = [motion[block]] if constants is None else [motion[block], constants[block]]
            states = np.ascontiguousarray(np.hstack(parts), dtype=float)
            scratch = rest_values(tree), new_frames(tree), np.zeros((len(model.sensors), 4))
            out = poses[block], markers[block], others[block]
            _play(tree, self._sensors, states, places, wanted, *scratch, out)

        list(spread(play, range(0, len(motion), _BLOCK)))
        return poses, markers, others

    def __call__(
        self, times: Array, motion: Array, method: str, constants: Array | None = None
    ) -> Estimate:
        """The exact consequences of the next piece of motion."""
        bodies, count = self.model.bodies, len(self.model.parameters.varying)
        names = [body.frame for body in bodies] + [body.centre for body in bodies if body.centre]
        poses, markers, others = self.evaluate(motion, names, constants)
        markers.flags.writeable = False
        channels: dict[str, Any] = {group: {} for group, _ in NAMED_CHANNELS.values()}
        for i, (kind, label) in enumerate(self._others):
            group, shape = NAMED_CHANNELS[kind]
            if motion.shape[1] > count or kind not in INERTIAL_KINDS:
                channels[group][label] = others[:, i, : shape[0]] if shape else others[:, i, 0]
        angles = unfolded(self.model, self.cardan.angles(motion[:, :count]))
        return Estimate(
            method,
            times,
            segments=self._segments,
            poses={body.name: poses[:, i] for i, body in enumerate(bodies)},
            joints={
                b.joint: poses[:, names.index(b.centre or b.frame), :3] for b in bodies if b.joint
            },
            angles=dict(zip(self.model.coordinates, angles.T, strict=True)),
            constants=dict(self._constants),
            bones=self.bones,
            predicted=Recording(times, markers, tuple(self._markers.values()), **channels),
            model=self.model,
            motion=motion[:, :count],
        )


def animate(model: Model, times: Array, motion: Array, method: str = "kinematics") -> Estimate:
    """The exact consequences of a whole motion; see `Animator`."""
    return Animator(model)(times, motion, method)


def frame_poses(model: Model, motion: Array, names: Sequence[str]) -> Array:
    """(frames, names, 7): origin and quaternion wxyz of the named joints' frames."""
    return Animator(model).evaluate(motion, names)[0]


def rest_motion(model: Model) -> Array:
    """A motion of one frame, with every joint at rest."""
    return model.parameters.value[None, model.parameters.varying]


def pose_rotations(poses: Array) -> Rotation:
    """The rotations of (..., 7) poses: an origin, then a quaternion wxyz."""
    return Rotation.from_quat(poses[..., 3:], scalar_first=True)


def joints_between(model: Model, segment: Segment) -> list[Joint]:
    """The joints that lead back from a segment's frame to its parent's, or to the world."""
    frame: dict[str | None, str] = {body.name: body.frame for body in model.bodies}
    return model.chain(frame[segment.name])[: -len(model.chain(frame.get(segment.parent))) or None]


def _bone_ends(model: Model) -> Iterator[tuple[str, str, str]]:
    """(segment, start, end) for each bone: from a segment's joint centre to each child's, or,
    on a free segment, between its children's. A sliding child has no fixed distance."""
    for segment in model.segments:
        own = segment.joint
        children = [
            child.joint
            for child in model.segments
            if child.parent == segment.name
            and child.joint
            and not any(
                j.role == "varying" and j.kind in "ST" for j in joints_between(model, child)
            )
        ]
        for start, end in [(own, c) for c in children] if own else combinations(children, 2):
            yield segment.name, start, end
