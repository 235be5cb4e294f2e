"""Joint or skin? A joint stays only if it explains more than flesh on one bone would.

Skin deforms over whole regions, so what a false joint gains grows with the markers it relieves.
Skin also follows the neighbouring joints' angles, and the part that does is no evidence.
"""

import numpy as np

from estimators.skeleton_search import tree_edits as edits
from estimators.skeleton_search.keyframes import Keyframes
from estimators.skeleton_search.skeleton import Skeleton
from estimators.skeleton_search.symmetry import twin_joints
from estimators.skeleton_search.tuning import TUNING
from kinefit.arrays import Array, mean_seen


def allowance(jointed: Skeleton, data: Keyframes, image: Array, a: int, b: int) -> float:
    """The cost that skin alone lets a joint between two segments gain."""
    count, each = jointed.size((a, b)), TUNING.skin_gain
    if _is_shim(jointed, data, a) or _is_shim(jointed, data, b):
        each = TUNING.shim_gain
    elif count <= TUNING.sparse and _has_twin(jointed, image, a, b):
        each = 0.0
    elif count <= TUNING.sparse and (_is_tip(jointed, a, b) or _is_tip(jointed, b, a)):
        each = TUNING.tip_gain
    nearby = min(count, 3 + 3 * min(len(jointed.members[a]), len(jointed.members[b])))
    swing = jointed.relative(a, b).var(axis=0).sum() / 2 / TUNING.skin_swing**2
    return float(data.skin * each * (nearby + (count - nearby) / (1 + swing**2)))


def evidence(rigid: Skeleton, jointed: Skeleton, data: Keyframes, segment: int) -> float:
    """What a joint within a segment of `rigid` gains, less what follows the segment's joints."""
    return (1 - most_share(data) * _following(rigid, data, segment)) * (rigid.cost - jointed.cost)


def most_share(data: Keyframes) -> float:
    """Of a joint's gain, the most that is put down to the neighbouring joints' angles."""
    return TUNING.skin_share * data.skin


def closes(skeleton: Skeleton, data: Keyframes, a: int, b: int) -> bool:
    """Whether two unjoined segments share a point as nearly as skin lets two bones seem to."""
    return edits.common_point(skeleton, data, a, b)[1] < TUNING.skin_gap * data.skin * data.size


def _following(skeleton: Skeleton, data: Keyframes, segment: int) -> float:
    """The share of a segment's squared errors that its joints' rotations explain.

    A ridge regression: skin shifts by millimetres a radian, so a slight turn explains little.
    """
    own, frames = skeleton.members[segment], len(data.positions)
    if not skeleton.neighbours[segment]:
        return 0.0
    places = skeleton.seen_from(segment, data.positions[:, own]).reshape(frames, -1)
    errors = np.nan_to_num(places - mean_seen(places))
    turns = np.hstack([skeleton.relative(n, segment) for n in skeleton.neighbours[segment]])
    turns = (turns - turns.mean(axis=0)).reshape(frames, -1) / 2**0.5  # about radians
    pull, ridge = turns.T @ errors, frames * TUNING.skin_turn**2 * np.eye(turns.shape[1])
    explained = np.vdot(pull, np.linalg.solve(turns.T @ turns + ridge, pull))
    return float(explained / (np.vdot(errors, errors) or 1.0))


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


def _is_shim(skeleton: Skeleton, data: Keyframes, segment: int) -> bool:
    """A marker or two between two joints that nearly coincide: one loose joint, not a bone."""
    ends = [ends[0] for ends in skeleton.neighbours[segment].values()]
    if len(ends) != 2 or len(skeleton.members[segment]) > 2:
        return False
    return bool(np.linalg.norm(np.subtract(*skeleton.local[ends])) < TUNING.shim * data.size)
