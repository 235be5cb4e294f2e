"""The model beside the detections, in each camera's image."""

from typing import Any

import numpy as np

from estimators.quality.evidence import Quality, typical
from estimators.quality.views import View, views
from estimators.quality.words import rounded
from kinefit_app.report.links import pick
from kinefit_app.report.markup import Html, card, table, tag
from kinefit_app.report.scene import drawn_segments, packed_points, packed_rejections, worst_frames
from kinefit_app.report.sensors import keypoint_labels, sensor_segments
from kinefit_app.report.timeline import Bins

# A detector has no keypoint at the spine's joints, so these stand for a person's trunk.
_TRUNK = (("LHip", "LShoulder"), ("RHip", "RShoulder"), ("LShoulder", "RShoulder"))


def camera_scenes(quality: Quality, size: int) -> list[dict[str, Any]]:
    """A flat scene for each camera, in about `size` bytes together."""
    found = [view for view in views(quality) if np.isfinite(view.predicted).any()]
    if not found:
        return []
    bins = Bins(quality, size // sum(16 + 9 * len(view.keypoints) for view in found))
    return [_scene(quality, view, bins) for view in found]


def reprojections(quality: Quality) -> Html | None:
    """How far each keypoint usually is from its detections, in each camera."""
    found = views(quality)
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
    """Its points are the detections and then the predictions, in pixels."""
    estimate, count = quality.estimate, len(view.keypoints)
    labels, riders = keypoint_labels(quality, view), sensor_segments(quality)
    ends = {segment.joint: segment.name for segment in estimate.segments}
    ends |= {bone.end: bone.segment for bone in estimate.bones if bone.end not in ends}
    frames = worst_frames(bins, list(view.distances.T), len(estimate.times))
    points = np.hstack([view.detected[frames], view.predicted[frames]])
    predicted = {name: count + i for i, name in enumerate(view.keypoints)}
    trunk = [[predicted[a], predicted[b]] for a, b in _TRUNK if {a, b} <= predicted.keys()]
    return packed_points(points, list(predicted.values()), bins, frames) | {
        "name": view.name,
        "key": f"camera:{view.name}",
        "markers": [
            {
                "key": f"joint:{name}",
                "name": name,
                "point": point,
                "predicted": count + point,
                "segment": riders.get(label, ends.get(name)),
                "rejected": packed_rejections(quality, label, frames),
            }
            for point, (name, label) in enumerate(zip(view.keypoints, labels, strict=True))
        ],
        "joints": [],
        "worn": [],
        "segments": [
            *drawn_segments(estimate, {}, predicted),
            {"name": None, "markers": [], "joints": [], "links": trunk},
        ],
    }
