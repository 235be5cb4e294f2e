"""Joint, angle and length errors, keyed by the truth's names. What a method lacks has no key."""

from collections.abc import Iterator

import numpy as np

from experiments.metrics.matching import finite_mean, match_joints, match_segments
from kinefit.arrays import Array
from kinefit.estimate import Bone, Estimate
from kinefit.kinematics.animate import pose_rotations

_HINGE = 1e-6  # how little, relatively, a hinge's axis moves in exact truth


def joint_errors(estimate: Estimate, truth: Estimate, off_axis: bool = False) -> dict[str, float]:
    """Joint -> mean distance to the true centre, in metres.

    No data tells where along its axis a hinge's centre lies; `off_axis` leaves that part out.
    """
    segments = {segment.joint: segment for segment in truth.segments}
    errors = {}
    for name, own in match_joints(estimate, truth).items():
        offset = estimate.joints[own] - truth.joints[name]
        if off_axis and {(segment := segments[name]).name, segment.parent} <= set(truth.poses):
            axis = _hinge_axis(truth.poses[segment.parent or ""], truth.poses[segment.name])
            offset = offset - axis * np.sum(axis * offset, axis=1, keepdims=True)
        errors[name] = finite_mean(np.linalg.norm(offset, axis=1))
    return errors


def angle_errors(estimate: Estimate, truth: Estimate) -> dict[str, float]:
    """Segment -> RMS angle, in radians, between its true and estimated rotation on its parent.

    Each segment's frame is first turned by the one constant rotation that fits the truth best,
    so neither a method's axes nor its choice of angles matters. If a method merges a segment
    with its parent, its joint counts as locked.
    """
    matched = match_segments(estimate.segments, truth.segments)
    carrier = {marker: s.name for s in estimate.segments for marker in s.markers}
    deviations = {}
    for segment in truth.segments:
        carriers = [carrier[marker] for marker in segment.markers if marker in carrier]
        own = matched.get(segment.name) or max(carriers, key=carriers.count, default="")
        if own in estimate.poses and segment.name in truth.poses:
            deviations[segment.name] = _deviation(estimate.poses[own], truth.poses[segment.name])
    errors = {}
    for segment in truth.segments:
        if segment.name in deviations and segment.parent in deviations:
            cosine = np.abs(np.sum(deviations[segment.name] * deviations[segment.parent], axis=1))
            mean_square = finite_mean((2 * np.arccos(np.minimum(cosine, 1))) ** 2)
            if np.isfinite(mean_square):
                errors[segment.name] = float(np.sqrt(mean_square))
    return errors


def length_errors(estimate: Estimate, truth: Estimate) -> dict[tuple[str, str], float]:
    """(start, end) of each true bone -> estimated less true length, in metres.

    The length is the method's own where it states one, else the mean distance between its joints.
    """
    errors = {}
    for bone, (a, b), own in matched_bones(estimate, truth):
        distance = finite_mean(np.linalg.norm(estimate.joints[a] - estimate.joints[b], axis=1))
        errors[bone.start, bone.end] = (own.length if own else distance) - bone.length
    return errors


def matched_bones(
    estimate: Estimate, truth: Estimate
) -> Iterator[tuple[Bone, tuple[str, str], Bone | None]]:
    """Each true bone, the learned joints at its ends, and the learned bone between them if any."""
    joints = match_joints(estimate, truth)
    stated = {frozenset((bone.start, bone.end)): bone for bone in estimate.bones}
    for bone in truth.bones:
        if bone.start in joints and bone.end in joints:
            ends = joints[bone.start], joints[bone.end]
            yield bone, ends, stated.get(frozenset(ends))


def _deviation(estimated: Array, true: Array) -> Array:
    """(frames, 4): the rotation, in the world, from true to aligned estimated orientation."""
    known = np.isfinite(estimated).all(axis=1) & np.isfinite(true).all(axis=1)
    deviation = np.full((len(true), 4), np.nan)
    if known.any():
        ours, theirs = pose_rotations(estimated[known]), pose_rotations(true[known])
        deviation[known] = (ours * (ours.inv() * theirs).mean() * theirs.inv()).as_quat()
    return deviation


def _hinge_axis(parent: Array, child: Array) -> Array:
    """(frames, 3): the axis in the world if the child only turns about one; else zeros."""
    relative = (pose_rotations(parent).inv() * pose_rotations(child)).as_matrix()
    change = (relative - relative.mean(axis=0)).reshape(-1, 3)
    _, spread, directions = np.linalg.svd(change, full_matrices=False)
    is_hinge = spread[2] < _HINGE * spread[0]
    return pose_rotations(child).apply(directions[2] * is_hinge)
