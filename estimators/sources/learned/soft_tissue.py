"""Joint or skin? A joint stays only if it explains more than flesh on one bone would.

Skin deforms over whole regions, so what a false joint gains grows with the markers it relieves.
Skin also follows the neighbouring joints' angles, and the part that does is no evidence.
"""

from collections.abc import Iterable

import numpy as np

from estimators.sources.learned.postures import Postures
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.symmetry import twin_joints
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array, mean_seen


def allowance(jointed: Skeleton, data: Postures, image: Array, a: int, b: int) -> float:
    """The cost that skin alone lets a joint between two segments gain."""
    count, each = jointed.size((a, b)), TUNING.skin_gain
    halves = _are_halves(jointed, data, image, a, b)
    if halves or _is_spacer(jointed, data, a) or _is_spacer(jointed, data, b):
        each = TUNING.spacer_gain
    elif count <= TUNING.sparse and _has_twin(jointed, image, a, b):
        each = 0.0
    elif count <= TUNING.sparse and (_is_tip(jointed, a, b) or _is_tip(jointed, b, a)):
        each = TUNING.tip_gain
    each *= np.isfinite(data.positions[:, jointed.members[a] + jointed.members[b]]).mean()  # gaps
    nearby = min(count, 3 + 3 * min(len(jointed.members[a]), len(jointed.members[b])))
    swing = jointed.relative(a, b).var(axis=0).sum() / 2 / TUNING.skin_turn**2
    each /= max(data.noise / (TUNING.loosest_skin * data.size), 1.0) ** 2  # a misfit is no skin
    return float(data.skin * each * (nearby + (count - nearby) / (1 + swing**2)))


def evidence(rigid: Skeleton, jointed: Skeleton, data: Postures, segment: int) -> float:
    """What a joint within a segment of `rigid` gains, less what follows the segment's joints."""
    total, following = _regression(rigid, data, segment)
    return (1 - most_share(data) * following / (total or 1.0)) * (rigid.cost - jointed.cost)


def unexplained(skeleton: Skeleton, data: Postures, segments: Iterable[int]) -> float:
    """The cost of what, in some segments' errors, does not follow their joints' angles."""
    parts = [_regression(skeleton, data, segment) for segment in segments]
    return sum(total - following for total, following in parts) / data.noise**2


def is_overstretched(skeleton: Skeleton, data: Postures) -> bool:
    """Whether a few segments leave errors too large for skin, which follow no joint.

    Many small joints, as in a hand or a crouching rodent, can excuse each other as skin.
    """
    jointed = np.unique(skeleton.links).tolist() or list(range(skeleton.segments))
    if len(jointed) > 3:
        return False
    total, following = np.sum([_regression(skeleton, data, s) for s in jointed], axis=0)
    return bool(data.noise**2 * (total - following) > (TUNING.free_skin * data.size) ** 2 * total)


def most_share(data: Postures) -> float:
    """Of a joint's gain, the most that is put down to the neighbouring joints' angles."""
    return TUNING.skin_share * data.skin


def are_beside(skeleton: Skeleton, data: Postures, a: int, b: int) -> bool:
    """Whether two segments may be one stretch of skin: their link passes no other markers by.

    In steady gait an arm follows the opposite hip's angle, just as that thigh's skin does.
    """
    return bool(data.detour[np.ix_(skeleton.members[a], skeleton.members[b])].min() == 0)


def _regression(skeleton: Skeleton, data: Postures, segment: int) -> tuple[float, float]:
    """A segment's squared errors per keyframe, and the part that its joints' rotations explain.

    It has a ridge: skin shifts by millimetres a radian, so a slight turn explains little.
    """
    own, frames = skeleton.members[segment], len(data.positions)
    places = skeleton.seen_from(segment, data.positions[:, own]).reshape(frames, -1)
    errors = np.nan_to_num(places - mean_seen(places))
    turns = np.reshape(
        [skeleton.relative(n, segment) for n in skeleton.neighbours[segment]], (-1, frames, 9)
    )
    turns = turns.swapaxes(0, 1).reshape(frames, -1) / 2**0.5  # about radians
    turns -= turns.mean(axis=0)
    pull, ridge = turns.T @ errors, frames * TUNING.skin_turn**2 * np.eye(turns.shape[1])
    following = np.vdot(pull, np.linalg.solve(turns.T @ turns + ridge, pull))
    return float(np.vdot(errors, errors)) / frames, float(following) / frames


def _are_halves(skeleton: Skeleton, data: Postures, image: Array, a: int, b: int) -> bool:
    """Two segments amid a limb of a symmetric body, which together are too stout for two bones."""
    first, both = len(skeleton.members[a]), skeleton.members[a] + skeleton.members[b]
    sided = (image[both] >= 0) & ~np.isin(image[both], both)
    outer = [n for s in (a, b) for n in skeleton.neighbours[s] if n not in (a, b)]
    inward = all(len(skeleton.neighbours[n]) > 1 for n in outer)  # a shank and a foot are stout
    if len(outer) != 2 or not inward or sided.mean() < 0.5:
        return False
    squares = np.minimum(data.distance[np.ix_(both, both)] / data.size, 1e3) ** 2
    along = (squares[:, :first].mean(axis=1) - squares[:, first:].mean(axis=1)) / 2
    apart = along[first:].mean() - along[:first].mean()  # squared, between the two centroids
    return bool(apart**2 < TUNING.slender**2 * (apart * squares.mean() / 2 - along.var()))


def _has_twin(skeleton: Skeleton, image: Array, a: int, b: int) -> bool:
    twinned = (joint for *pair, _ in twin_joints(skeleton, image) for joint in pair)
    return b in skeleton.neighbours[a] and skeleton.joint_between(a, b) in twinned


def _is_tip(skeleton: Skeleton, last: int, inner: int) -> bool:
    """One marker, furthest out on a limb: the usual way to show a hand."""
    before = [ends[0] for n, ends in skeleton.neighbours[inner].items() if n != last]
    if len(skeleton.members[last]) > 1 or len(skeleton.neighbours[last]) > 1 or len(before) != 1:
        return False
    places = skeleton.world(np.array([*before, *skeleton.members[last], *skeleton.members[inner]]))
    return bool(np.linalg.norm(places - places[:, :1], axis=2).mean(axis=0).argmax() == 1)


def _is_spacer(skeleton: Skeleton, data: Postures, segment: int) -> bool:
    """A marker or two between two joints that nearly coincide: one loose joint, not a bone."""
    ends = [ends[0] for ends in skeleton.neighbours[segment].values()]
    if len(ends) != 2 or len(skeleton.members[segment]) > 2:
        return False
    length, own = np.linalg.norm(np.subtract(*skeleton.local[ends])), skeleton.members[segment]
    sides = [skeleton.members[n] for n in skeleton.neighbours[segment]]
    if len(own) == 1 and min(map(len, sides)) > 2:  # its joints may lie anywhere
        length = min(length, max(data.distance[own[0], side].min() for side in sides))
    return bool(length < TUNING.spacer_length * data.size)
