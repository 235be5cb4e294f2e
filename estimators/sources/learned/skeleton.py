"""A candidate skeleton: which markers ride on which segment, and which segments are joined."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.kinematics.batched import matrices


@dataclass(frozen=True, eq=False)
class Skeleton:
    """A forest with no chosen roots, fitted to the keyframes.

    Its points are the markers, then the two ends of each joint: one on each segment it joins.
    """

    owner: Array  # (points,) the segment of each
    local: Array  # (points, 3) in the owner's frame
    turn: Array  # (points, 4) a joint's frame on the owner; a hinge turns about its z
    hinge: Array  # (joints,) a hinge, or else a ball
    poses: Array  # (keyframes, segments, 7) origin, then quaternion wxyz
    cost: float = np.inf

    def replace(self, **changes: Any) -> Skeleton:
        """A copy with some fields changed."""
        return replace(self, **changes)

    @property
    def segments(self) -> int:
        """The number of segments."""
        return self.poses.shape[1]

    @property
    def markers(self) -> int:
        """The number of markers."""
        return len(self.owner) - 2 * len(self.hinge)

    @property
    def links(self) -> Array:
        """(joints, 2) the segments that each joint joins."""
        return self.owner[self.markers :].reshape(-1, 2)

    def ends(self, joint: int) -> tuple[int, int]:
        """A joint's two points."""
        return self.markers + 2 * joint, self.markers + 2 * joint + 1

    def joint_between(self, a: int, b: int) -> int:
        """The number of the joint of two neighbours."""
        return (self.neighbours[a][b][0] - self.markers) // 2

    @cached_property
    def members(self) -> list[list[int]]:
        """The markers of each segment."""
        members: list[list[int]] = [[] for _ in range(self.segments)]
        for marker, segment in enumerate(self.owner[: self.markers].tolist()):
            members[segment].append(marker)
        return members

    @cached_property
    def neighbours(self) -> list[dict[int, tuple[int, int]]]:
        """For each segment: neighbour -> their joint's point on the segment, and on the other."""
        neighbours: list[dict[int, tuple[int, int]]] = [{} for _ in range(self.segments)]
        for joint, (a, b) in enumerate(self.links.tolist()):
            neighbours[a][b] = self.ends(joint)
            neighbours[b][a] = self.ends(joint)[::-1]
        return neighbours

    def walk(self, root: int, barred: int = -1) -> dict[int, int]:
        """Segment -> parent, depth first, for all that `root` reaches without passing `barred`."""
        parents, stack = {}, [(root, barred)]
        while stack:
            segment, parent = stack.pop()
            parents[segment] = parent
            stack += [(other, segment) for other in self.neighbours[segment] if other != parent]
        return parents

    @cached_property
    def bodies(self) -> list[list[int]]:
        """The sets of segments that hang together."""
        bodies: list[list[int]] = []
        for segment in range(self.segments):
            if not any(segment in body for body in bodies):
                bodies.append(sorted(self.walk(segment)))
        return bodies

    def only(self, markers: Array) -> Skeleton:
        """The part that these markers, all those of some segments, ride on."""
        segments = np.unique(self.owner[markers])
        number = np.full(self.segments, -1)
        number[segments] = np.arange(len(segments))
        inside = (number[self.links] >= 0).all(axis=1)
        points = np.append(markers, self.markers + np.flatnonzero(np.repeat(inside, 2)))
        return Skeleton(
            number[self.owner[points]],
            self.local[points],
            self.turn[points],
            self.hinge[inside],
            self.poses.take(segments, axis=1),
        )

    def around(self, segments: Iterable[int], markers: int) -> list[int]:
        """Some segments, then rings of their neighbours until they hold so many markers."""
        found = dict.fromkeys(segments)
        while True:
            wider = found | {n: None for s in found for n in self.neighbours[s]}
            if len(wider) == len(found) or self.size(wider) >= markers:
                return list(wider)
            found = wider

    def size(self, segments: Iterable[int]) -> int:
        """The number of markers on some segments."""
        return sum(len(self.members[segment]) for segment in segments)

    @property
    def freedoms(self) -> int:
        """The coordinates that move markers if all joints are balls. Two points have no twist."""
        points = np.bincount(self.owner, minlength=self.segments)
        turns = np.array([0, 0, 2, 3])[np.minimum(points, 3)].sum()
        return int(turns + 3 * (self.segments - len(self.hinge)))

    @cached_property
    def rotations(self) -> Array:
        """(keyframes, segments, 3, 3)."""
        return matrices(self.poses[..., 3:])

    def relative(self, a: int, b: int) -> Array:
        """(keyframes, 3, 3) the attitude of b in the frame of a."""
        return self.rotations[:, a].swapaxes(1, 2) @ self.rotations[:, b]

    def world(self, points: Array | slice) -> Array:
        """(keyframes, points, 3) where some points are."""
        owner = self.owner[points]
        turned = (self.rotations[:, owner] @ self.local[points][..., None])[..., 0]
        return turned + self.poses[:, owner, :3]

    def squared_errors(self, positions: Array) -> Array:
        """(keyframes, markers) from each marker to its place on the skeleton."""
        return ((self.world(slice(self.markers)) - positions) ** 2).sum(axis=2)

    def seen_from(self, segment: int, positions: Array) -> Array:
        """(keyframes, points, 3) world positions, in a segment's frame."""
        return (positions - self.poses[:, segment, None, :3]) @ self.rotations[:, segment]
