"""Where a detector's keypoint sits, from a fit of the markers. Its name is not read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators.fusion.tuning import TUNING
from estimators.monocular.tuning import TUNING as DETECTOR
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import pose_rotations
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.recording import Recording

_FRAMES = 300  # of a trial, which are enough for three numbers
_RIDGE = 1 / 3**2  # a detector errs by about a third of a keypoint's offset from its joint


class View(NamedTuple):
    """One camera's sight of a keypoint: (frames, 2) x / z and y / z, and NaN where unseen."""

    label: str
    camera: CalibratedCamera
    points: Array


class Seat(NamedTuple):
    """A keypoint's segment, its place in that frame, and the rays' RMS miss, in metres."""

    segment: str
    place: Array
    miss: float


def views_by_keypoint(
    recording: Recording, cameras: Sequence[CalibratedCamera]
) -> dict[str, list[View]]:
    """The image points named CAMERA/KEYPOINT, without distortion and unsure detections."""
    named, found = {camera.name: camera for camera in cameras}, dict[str, list[View]]()
    for label, pixels in recording.image_points.items():
        name, _, keypoint = label.partition("/")
        camera = named.get(name) if keypoint else cameras[0] if len(cameras) == 1 else None
        if camera is not None:
            unsure = recording.confidences.get(label, 1.0) < np.full(1, DETECTOR.least_confidence)
            points = np.where(unsure[:, None], np.nan, camera.undistort(pixels))
            found.setdefault(keypoint or label, []).append(View(label, camera, points))
    return found


def seat(views: Sequence[View], estimate: Estimate, attitudes: dict[str, Array]) -> Seat | None:
    """The place that the rays meet best, near one of the model's joint centres or markers.

    One camera leaves the depth open, so each of those points is tried as the mean of a prior.
    `attitudes` is NaN where a segment's markers are hidden.
    """
    assert estimate.predicted is not None
    markers, seats = estimate.predicted.channels("position"), []
    for segment in (s for s in estimate.segments if s.name in attitudes):
        slopes, pulls = _rays(views, estimate.poses[segment.name], attitudes[segment.name])
        if not len(slopes):
            continue
        joints = [s.joint for s in estimate.segments if segment.name in (s.name, s.parent)]
        near = [estimate.joints[joint][0] for joint in joints if joint]
        near += [markers[label][0] for label in segment.markers]
        pose = estimate.poses[segment.name][0]
        for mean in pose_rotations(pose).inv().apply(np.array(near) - pose[:3]):
            # Reweighted least squares, so that false detections count little.
            weights = np.ones(len(slopes))
            for _ in range(3):
                weighted = slopes * (weights / weights.sum())[:, None, None]
                matrix = np.einsum("nai,naj->ij", weighted, slopes) + _RIDGE * np.eye(3)
                place = np.linalg.solve(
                    matrix, np.einsum("nai,na->i", weighted, pulls) + _RIDGE * mean
                )
                distances = np.linalg.norm(slopes @ place - pulls, axis=1)
                weights = 1 / (1 + (distances / (2 * np.median(distances) + 1e-9)) ** 2)
            miss = float(np.median(distances) / np.sqrt(np.log(2)))  # as for a Rayleigh variable
            cost = miss**2 + _RIDGE * np.sum((place - mean) ** 2)
            seats.append((cost, Seat(segment.name, place, miss)))
    cost, best = min(seats, key=lambda option: option[0], default=(np.inf, None))
    return best if cost < TUNING.keypoint_offset**2 else None


def _rays(views: Sequence[View], poses: Array, attitude: Array) -> tuple[Array, Array]:
    """A and b for each detection, such that A p - b is the way from its ray to the place p."""
    slopes, pulls = [np.empty((0, 3, 3))], [np.empty((0, 3))]
    for view in views:
        frames = np.flatnonzero(np.isfinite(view.points[:, 0] + attitude[:, 0]))
        if len(frames := frames[:: 1 + len(frames) // _FRAMES]):
            rays = view.camera.rays(view.points[frames])
            across = np.eye(3) - rays[:, :, None] * rays[:, None]
            slopes.append(across @ pose_rotations(poses[frames]).as_matrix())
            pulls.append(np.einsum("nij,nj->ni", across, view.camera.centre - poses[frames, :3]))
    return np.concatenate(slopes), np.concatenate(pulls)
