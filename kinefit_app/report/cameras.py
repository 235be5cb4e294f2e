"""The model beside the detections, in each camera's image."""

from typing import Any

import numpy as np

from estimators.quality.evidence import Quality, typical
from estimators.quality.views import View
from estimators.quality.words import rounded
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit_app.report.links import pick
from kinefit_app.report.markup import Html, card, table, tag
from kinefit_app.report.scene import drawn_segments, packed_points, packed_rejections, worst_frames
from kinefit_app.report.sensors import camera_views, latest_samples, sensor_segments
from kinefit_app.report.timeline import Bins

# A detector has no keypoint at the spine's joints, so these stand for a person's trunk.
_TRUNK = (("LHip", "LShoulder"), ("RHip", "RShoulder"), ("LShoulder", "RShoulder"))


def camera_scenes(quality: Quality, size: int) -> list[dict[str, Any]]:
    """A flat scene for each camera, in about `size` bytes together."""
    found = [view for view in camera_views(quality) if np.isfinite(view.predicted).any()]
    if not found:
        return []
    joints = len(quality.estimate.joints)
    per_frame = sum(16 + 9 * len(view.keypoints) + 4 * joints for view in found)
    bins = Bins(quality, size // per_frame)
    return [_scene(quality, view, bins) for view in found]


def reprojections(quality: Quality) -> Html | None:
    """How far each keypoint usually is from its detections, in each camera."""
    found = camera_views(quality)
    if not found:
        return None
    names = list(dict.fromkeys(name for view in found for name in view.keypoints))
    medians = [dict(zip(v.keypoints, map(typical, v.distances.T), strict=True)) for v in found]
    heads = [tag("th", "keypoint"), *(tag("th.number", pick("camera", v.name)) for v in found)]
    rows = (
        [
            tag("td", pick("joint", name)),
            *(tag("td.number", rounded(own.get(name, np.nan))) for own in medians),
        ]
        for name in names
    )
    about = (
        "The median distance in pixels from each detection to the model. Choose a camera to play "
        "its image. One camera's image says nothing of errors in depth."
    )
    return card("reprojections", "Reprojections", about, table(heads, rows))


def _scene(quality: Quality, view: View, bins: Bins) -> dict[str, Any]:
    """Its points are the detections, their predictions and any projected joints, in pixels."""
    estimate, count = quality.estimate, len(view.keypoints)
    labels, riders = view.labels, sensor_segments(quality)
    ends = {segment.joint: segment.name for segment in estimate.segments}
    ends |= {bone.end: bone.segment for bone in estimate.bones if bone.end not in ends}
    frames = worst_frames(bins, list(view.distances.T), len(estimate.times))
    frames = latest_samples(np.isfinite(view.detected[:, :, 0]).sum(axis=1) > 0)[frames]
    are_joints = not estimate.joints.keys().isdisjoint(view.keypoints)
    joints = {} if are_joints else _projected_joints(estimate, labels[0], frames)
    more = (at[:, None] for at in joints.values())
    points = np.hstack([view.detected[frames], view.predicted[frames], *more])
    predicted = {name: count + i for i, name in enumerate([*view.keypoints, *joints])}
    trunk = [[predicted[a], predicted[b]] for a, b in _TRUNK if {a, b} <= predicted.keys()]
    return packed_points(points, [*range(count, points.shape[1])], bins, frames) | {
        "name": view.name,
        "key": f"camera:{view.name}",
        "markers": [
            {
                "key": f"joint:{name}",
                "name": name,
                "point": point,
                "predicted": count + point,
                "segment": riders.get(label) or ends.get(name) or riders.get(name),
                "rejected": packed_rejections(quality, label, frames),
            }
            for point, (name, label) in enumerate(zip(view.keypoints, labels, strict=True))
        ],
        "joints": [],
        "worn": [],
        "segments": [
            *drawn_segments(estimate, predicted, predicted),
            {"name": None, "markers": [], "joints": [], "links": trunk},
        ],
    }


def _projected_joints(estimate: Estimate, label: str, frames: Array) -> dict[str, Array]:
    """The joint centres in the image of a keypoint's camera, where the model holds that camera.

    Keypoints that were added to a fit of markers are not its joints, so they alone draw no body.
    """
    sensors = estimate.model.sensors if estimate.model else ()
    sensor = next((s for s in sensors if (s.kind, s.name) == ("image", label)), None)
    if sensor is None or not sensor.camera:
        return {}
    pose = tuple(sensor.camera)
    camera = CalibratedCamera(
        label, tuple(np.ravel(np.asarray(sensor.value))), rotation=pose[:3], translation=pose[3:]
    )
    return {name: camera.project(at[frames]) for name, at in estimate.joints.items()}
