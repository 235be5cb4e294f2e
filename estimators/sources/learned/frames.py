"""Give each segment of a learned skeleton a parent, and axes in which its angles read well."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.batched import matrices


class Frame(NamedTuple):
    """A segment's place in the tree, and its final frame within the one it was fitted in."""

    parent: int  # -1 at a root
    kind: str  # a joint type of the model language
    origin: Array  # (3,) its joint, or a root's centroid
    axes: Array  # (3, 3) in columns

    def place(self, local: Array) -> Array:
        """Points of the segment in the final frame."""
        return (local - self.origin) @ self.axes


def segment_frames(skeleton: Skeleton, noise: float) -> dict[int, Frame]:
    """Segment -> frame, parents first and the largest body first."""
    frames: dict[int, Frame] = {}
    for body in sorted(skeleton.bodies, key=lambda body: -skeleton.size(body)):
        for segment, parent in skeleton.walk(_root(skeleton, body)).items():
            frames[segment] = (
                _root_frame(skeleton, segment)
                if parent < 0
                else _jointed_frame(skeleton, segment, parent, frames[parent], noise)
            )
    return frames


def _root(skeleton: Skeleton, body: list[int]) -> int:
    """The segment with the fewest markers in its largest branch; a well-marked fork if one is."""

    def rank(segment: int) -> tuple[bool, bool, bool, bool, int]:
        branches = [skeleton.walk(n, barred=segment) for n in skeleton.neighbours[segment]]
        largest = max(map(skeleton.size, branches), default=0)
        outlying = largest > TUNING.central * skeleton.size(body)
        points = skeleton.local[skeleton.owner == segment]
        straight = bool(np.linalg.matrix_rank(points - points[0], rtol=1e-6) < 2)
        return straight, outlying, len(skeleton.members[segment]) < 3, len(branches) < 3, largest

    return min(body, key=rank)


def _root_frame(skeleton: Skeleton, segment: int) -> Frame:
    """At the centroid, with the world's axes in the middle of its motion."""
    own = skeleton.members[segment]
    alone = (skeleton.owner == segment).sum() == 1
    middle = Rotation.from_matrix(skeleton.rotations[:, segment]).mean().as_matrix()
    return Frame(-1, "translation" if alone else "free", skeleton.local[own].mean(axis=0), middle.T)


def root_sequence(skeleton: Skeleton, segment: int, frame: Frame) -> str:
    """Cardan axes that start with the one a root turns about most, so that turns add up."""
    turns = Rotation.from_matrix(skeleton.rotations[:, segment] @ frame.axes).as_rotvec()
    sizes = np.sqrt((turns**2).mean(axis=0))
    if sizes.max() < TUNING.wide_turn:
        return "z x y"  # free of gimbal lock at any heading, whether y or z is up
    return " ".join("xyz"[axis] for axis in np.argsort(sizes)[[2, 0, 1]])


def _jointed_frame(
    skeleton: Skeleton, segment: int, parent: int, above: Frame, noise: float
) -> Frame:
    """At the joint, with x the axis it turns about most and z as near the bone as that allows."""
    inner = skeleton.neighbours[segment][parent][0]
    origin = skeleton.local[inner]
    children = [ends[0] for n, ends in skeleton.neighbours[segment].items() if n != parent]
    arms = skeleton.local[[*skeleton.members[segment], *children]] - origin
    bone = _unit(arms[-1] if len(children) == 1 else arms.mean(axis=0))
    turns = Rotation.from_matrix(skeleton.relative(parent, segment))
    if _is_hinge(skeleton, inner):
        kind, x = "hinge", matrices(skeleton.turn[inner])[:, 2]
        z = _square_to(x, bone)
    else:
        line = np.linalg.svd(arms)[2][0]
        thin = np.linalg.norm(np.cross(arms, line)) < TUNING.least_width * noise
        twistless = thin and not any(_is_hinge(skeleton, point) for point in children)
        swings = (turns.mean().inv() * turns).as_rotvec()
        kind, x = "ball", np.linalg.eigh(swings.T @ swings)[1][:, -1]
        z = _square_to(x, bone)
        twists = abs(x @ bone) > TUNING.twisting and not _swings(skeleton, segment, parent, swings)
        if twistless or twists:
            z = (line if line @ bone >= 0 else -line) if twistless else bone
            kind, x = "universal" if twistless else "ball", _main_direction(swings, across=z)
    # A positive turn about x folds the segment toward its parent.
    back = above.origin - skeleton.local[skeleton.neighbours[segment][parent][1]]
    x = x if np.cross(x, z) @ turns.mean().inv().apply(back) >= 0 else -x
    return Frame(parent, kind, origin, np.column_stack([x, np.cross(z, x), z]))


def _swings(skeleton: Skeleton, segment: int, parent: int, swings: Array) -> bool:
    """Whether a joint turns about one axis, across the line between its segments' markers.

    Its centre is then loose along that axis, and so is the bone's direction.
    """
    _, sizes, axes = np.linalg.svd(swings, full_matrices=False)
    above = skeleton.seen_from(segment, skeleton.world(np.array(skeleton.members[parent])))
    line = _unit(skeleton.local[skeleton.members[segment]].mean(axis=0) - above.mean(axis=(0, 1)))
    return bool(sizes[1] < TUNING.one_axis * sizes[0] and abs(axes[0] @ line) < TUNING.twisting)


def _is_hinge(skeleton: Skeleton, point: int) -> bool:
    return bool(skeleton.hinge[(point - skeleton.markers) // 2])


def _square_to(axis: Array, bone: Array) -> Array:
    """The unit vector nearest the bone that is at right angles to an axis."""
    z = _main_direction(bone[None], across=axis)
    return z if z @ bone >= 0 else -z


def _main_direction(vectors: Array, across: Array) -> Array:
    """The unit vector, at right angles to `across`, along which the vectors mostly lie."""
    plane = np.linalg.svd(across[None])[2][1:]
    flat = vectors @ plane.T
    return np.linalg.eigh(flat.T @ flat)[1][:, -1] @ plane


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector) if vector.any() else np.array([0.0, 0.0, 1.0])
