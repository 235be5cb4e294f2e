"""Judge a learned skeleton by CMU's own, and by a second trial."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.estimate import Estimate
from kinefit.formats.asf import read_amc
from kinefit.formats.common.virtual_markers import is_unlabelled

# Each of CMU's limb joints: the bone that ends at it, and the bone that it turns.
_JOINTS = {
    "hipjoint": "femur",
    "femur": "tibia",
    "tibia": "foot",
    "clavicle": "humerus",
    "humerus": "radius",
    "wrist": "hand",
}
_MOVES = np.radians(10)  # RMS from the mean attitude


def moving_joints(asf: Path, amc: Path) -> dict[str, np.ndarray]:
    """The centres of those of CMU's limb joints that move, in the markers' axes."""
    cmu = read_amc(asf, amc)
    return {
        f"{side}{bone}_end": cmu.joints[f"{side}{bone}_end"][:, [2, 0, 1]]
        for side in "lr"
        for bone, turned in _JOINTS.items()
        if _turning(cmu, side + bone, side + turned) > _MOVES
    }


def _turning(estimate: Estimate, parent: str, child: str) -> float:
    above, below = (
        Rotation.from_quat(estimate.poses[name][:, 3:], scalar_first=True)
        for name in (parent, child)
    )
    relative = above.inv() * below
    return float(np.sqrt(np.mean((relative.mean().inv() * relative).magnitude() ** 2)))


def bone_differences(first: Estimate, second: Estimate) -> np.ndarray:
    """(bones, 2): the difference in length of each bone that both have, and its standard error."""
    one, other = ({x for s in own.segments for x in s.markers} for own in (first, second))
    common = {label for label in one & other if not is_unlabelled(label)}
    ours, theirs = _bones(first, common), _bones(second, common)
    both = [(ours[key], theirs[key]) for key in ours if key in theirs]
    return np.reshape([(a[0] - b[0], np.hypot(a[1], b[1])) for a, b in both], (-1, 2))


def _bones(
    estimate: Estimate, common: set[str]
) -> dict[frozenset[frozenset[str]], tuple[float, float]]:
    """Length and error of each bone, known by the markers beyond its two joints."""
    beyond = {segment.name: common & {*segment.markers} for segment in estimate.segments}
    for segment in reversed(estimate.segments):
        if segment.parent:
            beyond[segment.parent] |= beyond[segment.name]
    sides = {
        s.joint: frozenset(min(beyond[s.name], common - beyond[s.name], key=sorted))
        for s in estimate.segments
        if s.parent
    }
    return {
        frozenset((sides[bone.start], sides[bone.end])): (bone.length, bone.std or 0.0)
        for bone in estimate.bones
        if bone.start in sides and bone.end in sides
    }
