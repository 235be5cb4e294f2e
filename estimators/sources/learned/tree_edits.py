"""Changes to a skeleton's structure. Each leaves a good start for the fit that judges it."""

from collections.abc import Sequence

import numpy as np

from estimators.horn.alignment import align
from estimators.sources.learned.postures import Postures
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array, mean_seen
from kinefit.kinematics.batched import product
from kinefit.kinematics.rotations import IDENTITY


def moved(skeleton: Skeleton, data: Postures, markers: Sequence[int], segment: int) -> Skeleton:
    """Put markers on another segment, each at its mean place there."""
    owner, local = skeleton.owner.copy(), skeleton.local.copy()
    owner[markers] = segment
    local[markers] = mean_seen(skeleton.seen_from(segment, data.positions[:, markers]))
    return skeleton.replace(owner=owner, local=local)


def cut(skeleton: Skeleton, a: int, b: int) -> Skeleton:
    """Take away the joint between two segments."""
    ends = skeleton.neighbours[a][b]
    kept = np.ones(len(skeleton.owner), dtype=bool)
    kept[list(ends)] = False
    return skeleton.replace(
        owner=skeleton.owner[kept],
        local=skeleton.local[kept],
        turn=skeleton.turn[kept],
        hinge=skeleton.hinge[kept[skeleton.markers :: 2]],
    )


def joined(skeleton: Skeleton, a: int, b: int, ends: Array) -> Skeleton:
    """Add a ball joint whose centre is at `ends`, (2, 3), in the frames of a and b."""
    return skeleton.replace(
        owner=np.append(skeleton.owner, [a, b]),
        local=np.vstack([skeleton.local, ends]),
        turn=np.vstack([skeleton.turn, mean_turn(skeleton, a, b), IDENTITY]),
        hinge=np.append(skeleton.hinge, False),
    )


def mean_turn(skeleton: Skeleton, a: int, b: int) -> Array:
    """The middle of the attitudes that b takes in the frame of a."""
    turns = product(skeleton.poses[:, a, 3:] * [1, -1, -1, -1], skeleton.poses[:, b, 3:])
    return np.linalg.eigh(turns.T @ turns)[1][:, -1]


def at_rest(skeleton: Skeleton) -> Skeleton:
    """Put every ball joint's rest in the middle of its motion."""
    turn = skeleton.turn.copy()
    for joint in np.flatnonzero(~skeleton.hinge):
        turn[list(skeleton.ends(joint))] = mean_turn(skeleton, *skeleton.links[joint]), IDENTITY
    return skeleton.replace(turn=turn)


def common_point(skeleton: Skeleton, data: Postures, a: int, b: int) -> tuple[Array, float]:
    """The point, (2, 3) in their frames, that two segments most nearly share; and its RMS gap.

    Where their motion leaves it open, it lies between their closest markers.
    """
    first, second = skeleton.members[a], skeleton.members[b]
    closest = data.distance[np.ix_(first, second)].argmin()
    pair = np.array([first[closest // len(second)], second[closest % len(second)]])
    guess = _ends_at(skeleton, a, b, skeleton.world(pair).mean(axis=1)).ravel()
    slopes = np.concatenate([skeleton.rotations[:, a], -skeleton.rotations[:, b]], axis=2)
    gaps = (slopes @ guess + skeleton.poses[:, a, :3] - skeleton.poses[:, b, :3]).ravel()
    slopes = slopes.reshape(-1, 6)
    ridge = TUNING.ridge * len(skeleton.poses) * np.eye(6)
    step = -np.linalg.solve(slopes.T @ slopes + ridge, slopes.T @ gaps)
    squares = ((gaps + slopes @ step) ** 2).sum() + step @ ridge @ step
    return (guess + step).reshape(2, 3), float(np.sqrt(squares / len(skeleton.poses)))


def _ends_at(skeleton: Skeleton, a: int, b: int, centres: Array) -> Array:
    return np.vstack([skeleton.seen_from(s, centres[:, None]).mean(axis=0) for s in (a, b)])


def linked(skeleton: Skeleton, data: Postures, a: int, b: int) -> Skeleton:
    """Join two segments at their common point."""
    return joined(skeleton, a, b, common_point(skeleton, data, a, b)[0])


def handed_over(skeleton: Skeleton, child: int, old: int, new: int) -> Skeleton:
    """Hang a segment from another, with the joint where it was."""
    centres = skeleton.world(np.array(skeleton.neighbours[child][old][:1]))[:, 0]
    return joined(cut(skeleton, child, old), child, new, _ends_at(skeleton, child, new, centres))


def merged(skeleton: Skeleton, data: Postures, kept: int, lost: int) -> Skeleton:
    """Make two segments one, joined or on one neighbour. Those after `lost` move down by one."""
    toward = skeleton.walk(kept)[lost]
    skeleton = cut(moved(skeleton, data, skeleton.members[lost], kept), toward, lost)
    for child in skeleton.neighbours[lost]:
        skeleton = handed_over(skeleton, child, lost, kept)
    owner = skeleton.owner - (skeleton.owner > lost)
    return skeleton.replace(owner=owner, poses=np.delete(skeleton.poses, lost, axis=1))


def shed(skeleton: Skeleton, data: Postures, segment: int) -> Skeleton:
    """Give a segment's neighbours those of its markers that are far steadier on them."""
    own = np.array(skeleton.members[segment])
    others = [n for n in skeleton.neighbours[segment] if len(skeleton.members[n]) > 2]
    wanders = [wander(skeleton, data, n)[own] * (1 + (n != segment)) for n in (segment, *others)]
    best = np.argmin(np.nan_to_num(wanders, nan=np.inf), axis=0)
    for choice in np.unique(best)[1:] if (best == 0).sum() > 2 else ():
        skeleton = moved(skeleton, data, own[best == choice].tolist(), others[choice - 1])
    return skeleton


def wander(skeleton: Skeleton, data: Postures, segment: int) -> Array:
    """(markers,) how far, RMS, each moves in a segment's frame."""
    local = skeleton.seen_from(segment, data.positions)
    return np.sqrt(mean_seen(((local - mean_seen(local)) ** 2).sum(axis=2)))


def split(
    skeleton: Skeleton, data: Postures, markers: Sequence[int], children: Sequence[int]
) -> Skeleton:
    """Give some of a segment's markers and neighbours to a new last segment, joined to it."""
    old, new = int(skeleton.owner[markers[0]]), skeleton.segments
    owner = skeleton.owner.copy()
    owner[[*markers, *(skeleton.neighbours[old][child][0] for child in children)]] = new
    poses = np.concatenate([skeleton.poses, skeleton.poses[:, old, None]], axis=1)
    parted = skeleton.replace(owner=owner, poses=poses)
    for segment in (old, new):
        parted = realigned(parted, data, segment)
    return linked(parted, data, old, new)


def regrouped(
    skeleton: Skeleton, data: Postures, a: int, b: int, first: Array, second: Array
) -> Skeleton:
    """Give two joined segments other shares of their markers, and a new joint."""
    skeleton = moved(moved(cut(skeleton, a, b), data, first.tolist(), a), data, second.tolist(), b)
    return linked(realigned(realigned(skeleton, data, a), data, b), data, a, b)


def rejoined(skeleton: Skeleton, data: Postures, segment: int) -> Skeleton:
    """Pose a segment by its own markers, and seek all its joints anew."""
    others = list(skeleton.neighbours[segment])
    for other in others:
        skeleton = cut(skeleton, segment, other)
    for own in (segment, *others):
        skeleton = realigned(skeleton, data, own)
    for other in others:
        skeleton = linked(skeleton, data, segment, other)
    return skeleton


def realigned(skeleton: Skeleton, data: Postures, segment: int) -> Skeleton:
    """Fit a segment's poses to its own markers, as far as they fix them."""
    markers = skeleton.members[segment]
    if len(markers) < 3:
        return skeleton
    points = np.flatnonzero(skeleton.owner == segment)
    targets = np.concatenate([data.positions[:, markers], skeleton.world(points)], axis=1)
    weights = np.repeat([1.0, 0.01], [len(markers), len(points)])
    local, poses = skeleton.local.copy(), skeleton.poses.copy()
    for _ in range(2):
        motion = align(local[[*markers, *points]], targets, weights)
        local[markers] = mean_seen(motion.undo(data.positions[:, markers]))
    if not motion.determined.all():
        return skeleton
    poses[:, segment] = np.hstack([motion.translation, motion.quaternion])
    return skeleton.replace(local=local, poses=poses)


def hinged(skeleton: Skeleton, joint: int) -> Skeleton:
    """Make a ball joint a hinge, about the direction that its two segments most nearly share."""
    a, b = skeleton.links[joint]
    axis = np.linalg.svd(skeleton.relative(a, b).mean(axis=0))[2][0]
    axis = axis if axis[2] >= 0 else -axis
    own = np.array([1 + axis[2], -axis[1], axis[0], 0.0]) / np.sqrt(2 + 2 * axis[2])  # z to axis
    turn, hinge = skeleton.turn.copy(), skeleton.hinge.copy()
    turn[list(skeleton.ends(joint))] = product(mean_turn(skeleton, a, b), own), own
    hinge[joint] = True
    return skeleton.replace(turn=turn, hinge=hinge)
