"""Centres and angles against a real reference. What a method misses is infinitely far off."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.transform import Rotation

from experiments.metrics.intervals import interval_scores
from experiments.metrics.matching import finite_mean
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import joints_between, pose_rotations

Scores = dict[str, float]
_UNITS = {"mm": 1000.0, "deg": 180 / np.pi}


def scored(
    what: str, unit: str, errors: Array, std: Array | None, floor: Array | float = 0.0
) -> Scores:
    """The mean distance, or the RMS of angles, with the scores of the error bars."""
    squares = np.sum(errors.reshape(len(errors), -1) ** 2, axis=1)
    size = finite_mean(squares) ** 0.5 if unit == "deg" else finite_mean(squares**0.5)
    bars = interval_scores(errors, std, floor)
    sizes = {f"{what}_{unit}": size, f"{what}_crps_{unit}": bars.pop("crps")}
    found = {name: np.inf if np.isnan(x) else x * _UNITS[unit] for name, x in sizes.items()}
    return found | {f"{what}_{name}": value for name, value in bars.items()}


def over_parts(parts: Mapping[str, Scores]) -> Scores:
    """Each measure's mean over the joints, and then each joint's, as in "centre_mm.hip_l"."""
    names = dict.fromkeys(name for own in parts.values() for name in own)
    means = {name: float(np.mean([x[name] for x in parts.values() if name in x])) for name in names}
    return means | {
        f"{name}.{part}": own[name] for part, own in parts.items() for name in [*own][:1]
    }


def centre_scores(estimate: Estimate, truth: Estimate) -> Scores:
    """Each true centre against the nearest of the estimate's."""
    found, parts = match_centres(truth.joints, estimate), {}
    for joint, true in truth.joints.items():
        own = found.get(joint, "")
        errors, std = estimate.joints.get(own, np.nan) - true, estimate.joints_std.get(own)
        parts[joint] = scored("centre", "mm", errors, std, truth.joints_std.get(joint, 0.0))
    return over_parts(parts)


def flexion_scores(estimate: Estimate, truth: Estimate) -> Scores:
    """The knees' flexion less its offset and its sign, which a learned skeleton cannot know."""
    found, parts = match_centres(truth.joints, estimate), {}
    for name in (name for name in truth.angles if name.startswith("knee_flexion")):
        joint, true = name.replace("_flexion", ""), truth.angles[name]
        angle, std = estimate.angles.get(name), estimate.angles_std.get(name)
        if angle is None:
            angle, std = _first_angle(estimate, found.get(joint))
        if angle is None:
            angle = _turn_between_clusters(estimate, truth, joint)
        errors = min(
            (sign * angle - true for sign in (1, -1)), key=lambda e: finite_mean(_centred(e) ** 2)
        )
        parts[joint] = scored("flexion", "deg", _centred(errors), std)
    return over_parts(parts)


def named_angle_scores(estimate: Estimate, truth: Estimate) -> Scores:
    """For a method with the truth's angles: with their offsets, and as `shape_deg` without."""
    if not set(truth.angles) <= set(estimate.angles):
        return {}
    errors = {name: estimate.angles[name] - true for name, true in truth.angles.items()}
    whole = {
        x: scored("angle", "deg", own, estimate.angles_std.get(x)) for x, own in errors.items()
    }
    shape = {x: {"shape_deg": np.degrees(np.nanstd(own))} for x, own in errors.items()}
    return over_parts(whole) | over_parts(shape)


def match_centres(centres: Mapping[str, Array], estimate: Estimate) -> dict[str, str]:
    """Reference joint -> the estimate's own nearest to it. None serves twice."""
    between = [s.joint for s in estimate.segments if s.parent and s.joint in estimate.joints]
    roots = {segment.joint for segment in estimate.segments if not segment.parent}
    names = list(filter(None, between)) or [x for x in estimate.joints if x not in roots]
    distances = np.zeros((len(centres), len(names)))
    for row, true in zip(distances, centres.values(), strict=True):
        row[:] = [finite_mean(np.linalg.norm(estimate.joints[x] - true, axis=1)) for x in names]
    pairs = linear_sum_assignment(np.nan_to_num(distances, nan=1e3))
    return {list(centres)[a]: names[b] for a, b in zip(*pairs, strict=True)}


def _centred(errors: Array) -> Array:
    return errors - finite_mean(errors)


def _first_angle(estimate: Estimate, joint: str | None) -> tuple[Array | None, Array | None]:
    segment = next((s for s in estimate.segments if joint and s.joint == joint), None)
    if segment and estimate.model:
        parts = [part for part in joints_between(estimate.model, segment) if part.role == "varying"]
        joint = parts[-1].coordinates[0] if parts else None
    return estimate.angles.get(joint or ""), estimate.angles_std.get(joint or "")


def _turn_between_clusters(estimate: Estimate, truth: Estimate, joint: str) -> Array:
    """About their main axis, if the estimate has the poses of the joint's two segments; or NaN."""
    angle = np.full(len(estimate.times), np.nan)
    sides = [name for s in truth.segments if s.joint == joint for name in (s.parent or "", s.name)]
    if not sides or not set(sides) <= set(estimate.poses):
        return angle
    above, below = (estimate.poses[name] for name in sides)
    seen = np.isfinite(above[:, 0] + below[:, 0])
    relative = pose_rotations(above[seen]).inv() * pose_rotations(below[seen])
    swings = relative * relative.mean().inv()
    axes = np.linalg.svd(swings.as_rotvec(), full_matrices=False)[2].T
    frame = Rotation.from_matrix(axes * np.linalg.det(axes))
    angle[seen] = (frame.inv() * swings * frame).as_euler("XYZ")[:, 0]
    return angle
