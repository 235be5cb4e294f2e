"""A model as skin sees it: segments, the markers on each, and the joints between."""

from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.kinematics.animate import Animator, frame_poses, pose_rotations, rest_motion
from kinefit.model import Model


class Linkage(NamedTuple):
    """Points in one pose, and the segments that they belong to."""

    markers: Array  # (markers, 3)
    owner: Array  # (markers,) the segment of each; -1 for one that is fixed in the world
    centres: Array  # (joints, 3)
    sides: Array  # (joints, 2) the parent segment and the child

    def points(self, segment: int) -> Array:
        """(points, 3) a segment's markers and joint centres."""
        joined = (self.sides == segment).any(axis=1)
        return np.vstack([self.markers[self.owner == segment], self.centres[joined]])

    @property
    def reach(self) -> Array:
        """(joints,) each one's distance to the farthest point of its two segments."""
        arms = (
            np.vstack([self.points(side) for side in sides]) - centre
            for centre, sides in zip(self.centres, self.sides, strict=True)
        )
        return np.array([max(np.linalg.norm(own, axis=1).max(), 1e-9) for own in arms])

    @property
    def marker_reach(self) -> Array:
        """(markers,) the mean reach of the joints of each one's segment; 0 where it has none."""
        beside = self.beside
        return beside @ self.reach / np.maximum(beside.sum(axis=1), 1)

    @property
    def beside(self) -> Array:
        """(markers, joints) whether the joint is one of the marker's segment."""
        return (self.owner[:, None, None] == self.sides).any(axis=2)


def linkage(model: Model) -> Linkage:
    """The model at rest. Its joints are those at which one segment moves on another."""
    number = {segment.name: i for i, segment in enumerate(model.segments)}
    owners = {marker: i for i, segment in enumerate(model.segments) for marker in segment.markers}
    sides = [
        (number[segment.parent], i)
        for i, segment in enumerate(model.segments)
        if segment.parent is not None and segment.joint
    ]
    frames = [model.bodies[child].centre or model.bodies[child].frame for _, child in sides]
    poses, markers, _ = Animator(model).evaluate(rest_motion(model), frames)
    owner = np.array([owners.get(marker, -1) for marker in model.markers], dtype=int)
    return Linkage(markers[0], owner, poses[0, :, :3], np.array(sides, dtype=int).reshape(-1, 2))


def swings(model: Model, sides: Array, motion: Array) -> Array:
    """(frames, joints, 3) each joint's rotation vector from rest, in the world's axes at rest."""
    frames = [body.frame for body in model.bodies]
    poses = frame_poses(model, np.vstack([rest_motion(model), motion]), frames)
    result = np.empty((len(motion), len(sides), 3))
    for joint, pair in enumerate(sides):
        parent, child = (pose_rotations(poses[:, side]) for side in pair)
        moved = parent[0] * parent[1:].inv() * child[1:] * child[0].inv()
        result[:, joint] = moved.as_rotvec()
    return result
