"""Every kind of sensor in one form: how far it is from the model, and when it gave nothing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimators.quality.evidence import Quality, once
from estimators.quality.views import View, views
from kinefit.arrays import Array, median_seen

# The unit in which each worn sensor's distance from the model is shown, and its size in SI units.
_WORN = {
    "orientation": ("°", np.radians(1)),
    "goniometer": ("°", np.radians(1)),
    "gyroscope": ("°/s", np.radians(1)),
    "accelerometer": (" m/s²", 1.0),
}
_REGULAR = 0.95  # share of the steps between a device's samples that are taken to be no gap


class Sensor(NamedTuple):
    """A marker, a worn sensor, or a whole camera.

    Attributes:
        kind: "marker", "camera", or a worn sensor's kind of channel, such as "orientation".
        name: its label.
        segment: the one that it rides on, if any.
        unit: as it is written after a figure.
        scale: the factor that takes `distance` to that unit.
        distance: (frames,) from the model, in SI units or pixels; NaN where it is unknown.
        hidden: (frames,) the share of its samples that are missing.
        rejected: (frames,) whether the fit left out any of its samples as an outlier.
    """

    kind: str
    name: str
    segment: str | None
    unit: str
    scale: float
    distance: Array
    hidden: Array
    rejected: Array

    @property
    def key(self) -> str:
        """What the page chooses it by."""
        return f"{self.kind}:{self.name}"


@once
def sensors(quality: Quality) -> list[Sensor]:
    """The sensors that the estimate predicts: markers, then worn ones, then cameras."""
    return [*_markers(quality), *map(held, (*_worn(quality), *_cameras(quality)))]


def latest_samples(seen: Array) -> Array:
    """For each frame, the one whose sample stands for it.

    That is itself, unless the device is slower than the clock and its next sample is not yet due.
    """
    frames, steps = np.arange(len(seen)), np.diff(np.flatnonzero(seen))
    spacing = np.quantile(steps, _REGULAR) if len(steps) else 1
    latest = np.maximum.accumulate(np.where(seen, frames, 0))
    return np.where(frames - latest < spacing, latest, frames)


def held(sensor: Sensor) -> Sensor:
    """The sensor, not counted as hidden between the samples of a slower device."""
    latest = latest_samples(sensor.hidden < 1)
    return sensor._replace(distance=sensor.distance[latest], hidden=sensor.hidden[latest])


@once
def sensor_segments(quality: Quality) -> dict[str, str]:
    """Label -> the segment that it rides on, for every kind of channel."""
    estimate = quality.estimate
    found = {label: segment.name for segment in estimate.segments for label in segment.markers}
    if model := estimate.model:
        bodies = {body.frame: body.name for body in model.bodies}
        for sensor in (sensor for sensor in model.sensors if sensor.kind != "position"):
            above = (bodies[j.name] for j in model.chain(sensor.joint) if j.name in bodies)
            if segment := next(above, None):
                found.setdefault(sensor.name, segment)
    return found


@once
def camera_views(quality: Quality) -> list[View]:
    """Each camera's detections and predictions."""
    return views(quality)


def _markers(quality: Quality) -> Iterator[Sensor]:
    positions, segments = quality.recording.channels("position"), sensor_segments(quality)
    for label, error in quality.errors.items():
        hidden, rejected = np.isnan(positions[label][:, 0]), quality.rejected(label)
        yield Sensor("marker", label, segments.get(label), " mm", 1000, error, hidden, rejected)


def _worn(quality: Quality) -> Iterator[Sensor]:
    predicted, segments = quality.estimate.predicted, sensor_segments(quality)
    for kind, (unit, size) in _WORN.items():
        measured = quality.recording.channels(kind)
        for name, model in predicted.channels(kind).items() if predicted else ():
            if name not in measured:
                continue
            seen = measured[name].reshape(len(model), -1)
            if kind == "orientation":
                distance = quality.turns[name]
            else:
                distance = np.linalg.norm(seen - model.reshape(seen.shape), axis=1)
            hidden, rejected = np.isnan(seen[:, 0]), quality.rejected(name)
            yield Sensor(kind, name, segments.get(name), unit, 1 / size, distance, hidden, rejected)


def _cameras(quality: Quality) -> Iterator[Sensor]:
    """A camera's distance is that of its median keypoint."""
    for view in camera_views(quality):
        hidden = np.isnan(view.detected[:, :, 0]).mean(axis=1)
        rejected = np.any([quality.rejected(m) for m in view.labels], axis=0)
        distance = median_seen(view.distances.T)
        yield Sensor("camera", view.name, None, " px", 1, distance, hidden, rejected)
