"""Errors against a reference, and whether the stated intervals hold them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.transform import Rotation

from experiments.metrics.intervals import coverage
from experiments.metrics.matching import finite_mean
from experiments.tasks.references.cases import Case
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import joints_between, pose_rotations

Row = dict[str, Any]


def score(case: Case, estimate: Estimate | None) -> Iterator[Row]:
    """A row for each centre and each knee. One that the method has missed is infinitely off."""
    found = {} if estimate is None else match_centres(case.centres, estimate)
    for joint, true in case.centres.items():
        if estimate is None or estimate.method != "horn":
            row: Row = {"quantity": "centre_mm", "joint": joint, "error": np.inf}
            if estimate is not None and joint in found:
                errors = estimate.joints[found[joint]] - true
                row["error"] = 1000 * finite_mean(np.linalg.norm(errors, axis=1))
                if (std := estimate.joints_std.get(found[joint])) is not None:
                    row |= intervals(errors, np.hypot(std, case.centre_std))
            yield row
    for joint, true in case.flexion.items():
        if estimate is not None and not (estimate.angles or estimate.poses):
            return
        row = {"quantity": "flexion_deg", "joint": joint, "error": np.inf}
        if estimate and (flexion := _flexion(case, joint, estimate, found.get(joint))):
            errors = min((sign * flexion[0] - true for sign in (1, -1)), key=np.nanstd)
            errors -= finite_mean(errors)
            row["error"] = float(np.degrees(finite_mean(errors**2) ** 0.5))
            row |= {} if flexion[1] is None else intervals(errors, flexion[1])
        yield row


def intervals(errors: Array, std: Array) -> Row:
    """The share within 1.96 standard errors, and the mean square of error over standard error."""
    return {"held": coverage(errors, std), "z_squared": finite_mean((errors / std) ** 2)}


def match_centres(centres: Any, estimate: Estimate) -> dict[str, str]:
    """Reference joint -> the estimate's own nearest to it. None serves twice."""
    names = [segment.joint for segment in estimate.segments if segment.parent and segment.joint]
    distances = [
        [finite_mean(np.linalg.norm(estimate.joints[name] - true, axis=1)) for name in names]
        for true in centres.values()
    ]
    pairs = linear_sum_assignment(np.nan_to_num(np.reshape(distances, (len(centres), -1)), nan=1e3))
    return {list(centres)[a]: names[b] for a, b in zip(*pairs, strict=True)}


def _flexion(
    case: Case, joint: str, estimate: Estimate, own: str | None
) -> tuple[Array, Array | None] | None:
    """The joint's first angle with its error; or else the turn between the two clusters' poses."""
    segment = next((s for s in estimate.segments if own and s.joint == own), None)
    if segment and estimate.model:
        parts = joints_between(estimate.model, segment)
        names = [part.coordinates[0] for part in parts if part.role == "varying"]
        return (estimate.angles[names[-1]], estimate.angles_std.get(names[-1])) if names else None
    if own and own in estimate.angles:
        return estimate.angles[own], None
    if not set(case.sides[joint]) <= set(estimate.poses):
        return None
    above, below = (estimate.poses[name] for name in case.sides[joint])
    seen, angle = np.isfinite(above[:, 0] + below[:, 0]), np.full(len(above), np.nan)
    relative = pose_rotations(above[seen]).inv() * pose_rotations(below[seen])
    swings = relative * relative.mean().inv()
    axes = np.linalg.svd(swings.as_rotvec(), full_matrices=False)[2].T
    frame = Rotation.from_matrix(axes * np.linalg.det(axes))
    angle[seen] = (frame.inv() * swings * frame).as_euler("XYZ")[:, 0]
    return angle, None
