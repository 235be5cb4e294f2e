"""Everything that follows from a model and a motion: poses, joint centres, angles, readings."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.errors import InputError
from kinefit.estimate import Bone, Estimate
from kinefit.kinematics.cardan import cardan_angles
from kinefit.kinematics.sensors import predict
from kinefit.kinematics.tree import (
    Frames,
    Sensors,
    Tree,
    build_sensors,
    build_tree,
    new_frames,
    rest_values,
)
from kinefit.model import Model
from kinefit.recording import NAMED_CHANNELS, Recording

_BLOCK = 4096  # frames evaluated at once


@kernel
def _play(
    tree: Tree,
    sensors: Sensors,
    states: Array,
    wanted: Array,
    values: Array,
    frames: Frames,
    poses: Array,
    predicted: Array,
) -> None:
    for k in range(len(states)):
        for i in range(states.shape[1]):
            values[tree.level[i], tree.parameter[i]] = states[k, i]
        predict(tree, sensors, values, frames, predicted[k])
        for i in range(len(wanted)):
            for a in range(3):
                poses[k, i, a] = frames.origin[wanted[i], a]
            for a in range(4):
                poses[k, i, 3 + a] = frames.quaternion[wanted[i], a]


def _evaluate(model: Model, motion: Array, names: Sequence[str]) -> tuple[Array, Array, Array]:
    """Poses of the named frames, marker positions, and the other sensors' (frames, n, 4)."""
    count = len(model.coordinates)
    if np.ndim(motion) != 2 or motion.shape[1] not in (count, 3 * count):
        raise InputError(f"motion must be (frames, {count}), not {np.shape(motion)}")
    tree = build_tree(model, order=1 if motion.shape[1] == count else 3)
    sensors = build_sensors(model, tree)
    wanted = np.array([model.index[model.joint(name).name] for name in names], dtype=np.int64)
    is_marker = np.array([sensor.kind == "position" for sensor in model.sensors], dtype=bool)
    poses = np.empty((len(motion), len(wanted), 7))
    markers = np.empty((len(motion), is_marker.sum(), 3))
    others = np.empty((len(motion), (~is_marker).sum(), 4))
    values, frames = rest_values(tree), new_frames(tree)
    for start in range(0, len(motion), _BLOCK):
        block = slice(start, start + _BLOCK)
        states = np.array(motion[block], dtype=float, order="C")
        predicted = np.zeros((len(states), len(is_marker), 4))
        _play(tree, sensors, states, wanted, values, frames, poses[block], predicted)
        markers[block], others[block] = predicted[:, is_marker, :3], predicted[:, ~is_marker]
    return poses, markers, others


def frame_poses(model: Model, motion: Array, names: Sequence[str]) -> Array:
    """(frames, names, 7): origin and quaternion wxyz of the named joints' frames."""
    return _evaluate(model, motion, names)[0]


def rest_motion(model: Model) -> Array:
    """A motion of one frame, with every joint at rest."""
    return model.parameters.value[None, model.parameters.varying]


def reported_angles(model: Model, motion: Array) -> dict[str, Array]:
    """Coordinate -> (frames,), with ball joints as Cardan angles."""
    angles: dict[str, Array] = {}
    for joint in (joint for joint in model.joints if joint.role == "varying"):
        own = motion[:, len(angles) : len(angles) + joint.size]
        own = cardan_angles(own, joint.sequence) if joint.is_ball else own
        angles.update(zip(joint.coordinates, own.T, strict=True))
    return angles


def bone_ends(model: Model) -> list[tuple[str, str, str]]:
    """(segment, start, end) for each bone: from a segment's joint centre to each child's, or,
    on a free segment, between its children's. A sliding child has no fixed distance."""
    frame = {body.name: body.frame for body in model.bodies}
    ends = []
    for segment in model.segments:
        depth = len(model.chain(frame[segment.name]))
        children = [
            child.joint
            for child in model.segments
            if child.parent == segment.name
            and child.joint
            and not any(
                joint.role == "varying" and joint.kind in "ST"
                for joint in model.chain(frame[child.name])[:-depth]
            )
        ]
        pairs = (
            [(segment.joint, c) for c in children] if segment.joint else combinations(children, 2)
        )
        ends += [(segment.name, start, end) for start, end in pairs]
    return ends


def animate(model: Model, times: Array, motion: Array, method: str = "kinematics") -> Estimate:
    """The exact consequences of a motion, (frames, coordinates), R joints as rotation vectors.

    Inertial sensors are predicted if the velocities and accelerations follow as further columns;
    those of an R joint are angular, in its own frame.
    """
    count = len(model.coordinates)
    poses, markers, others = _evaluate(model, motion, [body.frame for body in model.bodies])
    markers.flags.writeable = False
    channels: dict[str, Any] = {group: {} for group, _ in NAMED_CHANNELS.values()}
    for i, sensor in enumerate(s for s in model.sensors if s.kind != "position"):
        group, shape = NAMED_CHANNELS[sensor.kind]
        if motion.shape[1] > count or sensor.kind not in ("gyroscope", "accelerometer"):
            channels[group][sensor.name] = others[:, i, : shape[0]] if shape else others[:, i, 0]
    joints = {body.joint: poses[:, i, :3] for i, body in enumerate(model.bodies) if body.joint}
    parameters = model.parameters
    return Estimate(
        method,
        times,
        segments=model.segments,
        poses={body.name: poses[:, i] for i, body in enumerate(model.bodies)},
        joints=joints,
        angles=reported_angles(model, motion),
        constants={parameters.names[p]: float(parameters.value[p]) for p in parameters.constant},
        bones=tuple(
            Bone(segment, a, b, float(np.linalg.norm(joints[a][0] - joints[b][0])))
            for segment, a, b in bone_ends(model)
        ),
        predicted=Recording(times, markers, model.markers, **channels),
        model=model,
        motion=motion[:, :count],
    )
