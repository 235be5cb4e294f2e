"""Errors of lifted keypoints, in the samples that a flat pose or triangulation can give too."""

from collections.abc import Mapping, Sequence

import numpy as np

from estimators.video.footage import Footage, gather
from estimators.video.person import JOINTS
from experiments.metrics.references import Scores, scored
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.recording import Recording
from kinefit.rig import VideoRig

_ENDS = [i for i in range(len(JOINTS)) if i % 3]
_ROOTS = [i - i % 3 for i in _ENDS]


def detections(
    recording: Recording, cameras: Sequence[CalibratedCamera], names: Sequence[str] = JOINTS
) -> Footage:
    """What these cameras saw."""
    labels = [{name: f"{camera.name}/{name}" for name in names} for camera in cameras]
    held = [{k: v for k, v in own.items() if v in recording.image_points} for own in labels]
    return gather(recording, cameras, names, held)


def keypoint_scores(
    estimate: Estimate, truth: Estimate, recording: Recording, rig: VideoRig
) -> Scores:
    """`keypoint_mm`, with its intervals, and its `ratio` to the plain method's.

    One camera is judged on elbows, wrists, knees and ankles, each from its limb's root, beside a
    flat pose. Several are judged in the world, beside triangulation. Where a single camera is
    left to judge, the truth's diagnostics hold it, and the error is the distance from its rays.
    """
    names = rig.joints or JOINTS
    seen, found = detections(recording, rig.cameras, names), _stacked(estimate.joints, names)
    std = _stacked(estimate.joints_std, names) if estimate.joints_std else None
    true, more = _stacked(truth.joints, names), {}
    if other := truth.diagnostics.get("judge"):
        rays = other.rays(detections(recording, [other], names).points[:, 0])
        errors, plain = (np.cross(rays, x - other.centre) for x in (found, seen.triangulated()))
        std = None
    elif len(rig.cameras) > 1:
        errors, plain = found - true, seen.triangulated() - true
    else:
        more = scored(
            "absolute",
            "mm",
            (found - true).reshape(-1, 3),
            None if std is None else std.reshape(-1, 3),
        )
        limbs, points = true[:, _ENDS] - true[:, _ROOTS], seen.points[:, 0]
        flat = np.insert(points[:, _ENDS] - points[:, _ROOTS], 2, 0, axis=2) * true[:, _ROOTS, 2:]
        errors, plain = found[:, _ENDS] - found[:, _ROOTS] - limbs, flat - limbs
        std = None if std is None else std[:, _ENDS]
    known = np.isfinite(plain).all(axis=-1)
    errors = errors[known] + (0.0 if np.isfinite(errors[known]).all() else np.nan)
    scores = scored("keypoint", "mm", errors, None if std is None else std[known])
    ratio = scores["keypoint_mm"] / (1000 * np.linalg.norm(plain[known], axis=1).mean())
    return scores | {"ratio": ratio} | more


def _stacked(joints: Mapping[str, Array], names: Sequence[str]) -> Array:
    """(frames, names, 3), NaN for one that is missing."""
    return np.stack(
        np.broadcast_arrays(*(joints.get(x, np.full((1, 3), np.nan)) for x in names)), axis=1
    )
