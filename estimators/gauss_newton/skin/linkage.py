"""A model as skin sees it: segments, the markers on each, and the joints between."""

from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.kinematics.animate import Animator, rest_motion
from kinefit.kinematics.batched import matrices
from kinefit.model import Model


class Linkage(NamedTuple):
    """Points in one pose, and the segments that they belong to."""

    markers: Array  # (markers, 3)
    owner: Array  # (markers,) the segment of each; -1 for one that is fixed in the world
    centres: Array  # (joints, 3)
    sides: Array  # (joints, 2) the parent segment and the child
    twins: tuple[tuple[int, int], ...] = ()  # joints that mirror each other

    def points(self, segment: int) -> Array:
        """(points, 3) a segment's markers and joint centres."""
        joined = (self.sides == segment).any(axis=1)
        return np.vstack([self.markers[self.owner == segment], self.centres[joined]])

    @property
    def reach(self) -> Array:
        """(joints,) each one's distance to the farthest point of its two segments."""
        shared = (self.sides[:, None, :, None] == self.sides[None, :, None, :]).any(axis=(2, 3))
        apart = np.linalg.norm(
            np.vstack([self.markers, self.centres])[:, None] - self.centres, axis=2
        )
        return (apart * np.vstack([self.beside, shared])).max(axis=0, initial=1e-9)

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
    joint = {model.segments[child].joint: j for j, (_, child) in enumerate(sides)}
    twins = tuple((joint[a], joint[b]) for a, b in model.twins if a in joint and b in joint)
    return Linkage(
        markers[0], owner, poses[0, :, :3], np.array(sides, dtype=int).reshape(-1, 2), twins
    )


def attitudes(animator: Animator, motion: Array) -> Array:
    """(frames, segments, 3, 3) each segment's rotation from its attitude at rest."""
    model = animator.model
    frames, both = [body.frame for body in model.bodies], np.vstack([rest_motion(model), motion])
    rotations = matrices(animator.evaluate(both, frames)[0][..., 3:])
    return rotations[1:] @ rotations[0].swapaxes(1, 2)


def swings(sides: Array, attitudes: Array) -> Array:
    """(frames, joints, 3) each joint's rotation vector from rest, in the world's axes at rest."""
    relative = attitudes[:, sides[:, 0]].swapaxes(2, 3) @ attitudes[:, sides[:, 1]]
    sines = (relative - relative.swapaxes(2, 3))[..., [2, 0, 1], [1, 2, 0]] / 2
    size = np.sqrt(np.einsum("kja,kja->kj", sines, sines))
    angle = np.arctan2(size, (np.einsum("kjaa->kj", relative) - 1) / 2)
    return np.asarray(sines * (angle / size.clip(min=1e-300))[..., None])
