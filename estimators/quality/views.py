"""Each camera's detections beside the model's predictions."""

from typing import NamedTuple

import numpy as np

from estimators.quality.evidence import Quality, once, typical
from kinefit.arrays import Array


class View(NamedTuple):
    """One camera's keypoints. Points are (frames, keypoints, 2), in pixels."""

    name: str
    keypoints: list[str]
    detected: Array
    predicted: Array
    labels: list[str]  # of the keypoints, in the recording

    @property
    def distances(self) -> Array:
        """(frames, keypoints) NaN where nothing was detected."""
        return np.linalg.norm(self.detected - self.predicted, axis=2)

    @property
    def sizes(self) -> Array:
        """(frames,) the diagonal of the box around the detections."""
        box = np.fmax.reduce(self.detected, axis=1) - np.fmin.reduce(self.detected, axis=1)
        return np.linalg.norm(box, axis=1)

    @property
    def size(self) -> float:
        """The usual one of those."""
        return typical(self.sizes) or np.nan


def views(quality: Quality, used: bool = False) -> list[View]:
    """The cameras that have both detections and predictions; with `used`, those in the fit."""
    left_out = quality.estimate.diagnostics.get("cameras_left_out", ()) if used else ()
    return [view for view in _views(quality) if view.name not in left_out]


@once
def _views(quality: Quality) -> list[View]:
    predicted, detected = quality.estimate.predicted, quality.recording.image_points
    labels: dict[str, list[str]] = {}
    for label in predicted.image_points if predicted else ():
        if label in detected and np.isfinite(detected[label]).any():
            labels.setdefault(label.rpartition("/")[0] or "camera", []).append(label)
    names = quality.estimate.diagnostics.get("keypoints", {})
    return [
        View(
            camera,
            [names.get(label, label.rpartition("/")[2]) for label in own],
            np.stack([detected[label] for label in own], axis=1),
            np.stack([predicted.image_points[label] for label in own], axis=1),
            own,
        )
        for camera, own in labels.items()
        if predicted
    ]
