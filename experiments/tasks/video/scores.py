"""Errors of lifted keypoints, beside those of a flat pose and of plain triangulation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimators.video import VideoSmoother
from estimators.video.footage import Footage, gather
from estimators.video.person import JOINTS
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


def one_camera(
    recording: Recording, camera: CalibratedCamera, height: float, truth: Array
) -> dict[str, float]:
    """Elbows, wrists, knees and ankles, each from its limb's root, where the camera sees both.

    The flat pose puts a limb's joints on their rays at the true depth of its root. `truth` is
    (frames, joints, 3) in the world, NaN where unknown.
    """
    alone = replace(camera, rotation=(0.0, 0.0, 0.0), translation=(0.0, 0.0, 0.0))
    found, std = _stacked(VideoSmoother(VideoRig([alone], height=height)).estimate(recording))
    true, seen = camera.to_camera(truth), detections(recording, [camera]).points[:, 0]
    limbs = true[:, _ENDS] - true[:, _ROOTS]
    flat = np.pad(seen[:, _ENDS] - seen[:, _ROOTS], ((0, 0), (0, 0), (0, 1))) * true[:, _ROOTS, 2:]
    scores = _scores(found[:, _ENDS] - found[:, _ROOTS] - limbs, flat - limbs, std[:, _ENDS])
    absolute = _scores(found - true, true, std)
    return scores | {f"absolute_{key}": absolute[key] for key in ("error_mm", "coverage")}


def several_cameras(recording: Recording, rig: VideoRig, truth: Array) -> dict[str, float]:
    """The joints in the world, where the rig's cameras can triangulate them."""
    names = rig.joints or JOINTS
    found, std = _stacked(VideoSmoother(rig).estimate(recording), names)
    plain = detections(recording, rig.cameras, names).triangulated()
    # Two pairs of cameras can disagree on where the whole body is, which neither pair can know.
    known = np.isfinite(plain - truth)
    centred = (e - np.mean(e, axis=(0, 1), where=known) for e in (found - truth, plain - truth))
    about = _scores(next(centred), next(centred), None)
    offset = 1000 * np.linalg.norm(np.nanmean(plain - truth, axis=(0, 1)))
    return _scores(found - truth, plain - truth, std) | {
        "offset_mm": offset,
        "centred_ratio": about["ratio"],
    }


def against_one(recording: Recording, rig: VideoRig, other: CalibratedCamera) -> dict[str, float]:
    """The same where a single camera is left to judge: by the distance from its rays."""
    found = _stacked(VideoSmoother(rig).estimate(recording), rig.joints)[0]
    plain = detections(recording, rig.cameras, rig.joints).triangulated()
    rays = other.rays(detections(recording, [other], rig.joints).points[:, 0])
    ours, theirs = (np.cross(rays, points - other.centre) for points in (found, plain))
    return _scores(ours, theirs, None)


def _stacked(estimate: Estimate, names: Sequence[str] = JOINTS) -> tuple[Array, Array]:
    joints, std = estimate.joints, estimate.joints_std
    return np.stack([joints[n] for n in names], axis=1), np.stack([std[n] for n in names], axis=1)


def _scores(errors: Array, baseline: Array, std: Array | None) -> dict[str, float]:
    known = np.isfinite(baseline).all(axis=-1)
    ours, theirs = (1000 * np.linalg.norm(own[known], axis=-1).mean() for own in (errors, baseline))
    scores = {
        "samples": known.sum(),
        "error_mm": ours,
        "baseline_mm": theirs,
        "ratio": ours / theirs,
    }
    if std is not None:
        z = errors[known] / std[known]
        scores |= {"coverage": np.mean(np.abs(z) < 1.96), "z_rms": np.sqrt(np.mean(z**2))}
    return scores
