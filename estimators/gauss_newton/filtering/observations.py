"""A recording's channels, in the order of a model's sensors."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.labels import match_labels
from kinefit.model import Model
from kinefit.recording import Recording


def sensor_labels(model: Model, recording: Recording) -> list[str | None]:
    """For each sensor, the channel that it explains, if the recording has one."""
    matches = {
        kind: match_labels(
            [sensor.name for sensor in model.sensors if sensor.kind == kind],
            recording.channels(kind),
        )
        for kind in {sensor.kind for sensor in model.sensors}
    }
    return [matches[sensor.kind].get(sensor.name) for sensor in model.sensors]


def require_match(model: Model, recording: Recording, matched: Sequence[object]) -> None:
    """Refuse a recording that has none of the model's sensors."""
    if not any(matched):
        kinds = dict.fromkeys(sensor.kind for sensor in model.sensors)
        found = [label for kind in kinds for label in recording.channels(kind)]
        raise InputError(
            f"{recording.source or 'the recording'} has none of the sensors of model "
            f"{model.name!r} ({listed([sensor.name for sensor in model.sensors])}); it has "
            f"{listed(found)}. Rename the model's sensors, or fit without a model"
        )


class Observations:
    """The samples of one trial.

    Attributes:
        labels: each sensor's name in the recording; its own where the recording lacks it.
        seen: (frames, sensors) bool.
    """

    def __init__(
        self, model: Model, recording: Recording, labels: Sequence[str | None] | None = None
    ) -> None:
        matched = sensor_labels(model, recording) if labels is None else labels
        self.recording, self.times = recording, recording.times
        self.labels = [label or s.name for label, s in zip(matched, model.sensors, strict=True)]
        places = {label: i for i, label in enumerate(recording.labels)}
        self._count = len(model.sensors)
        self._markers: dict[int, int] = {}
        self._others: dict[int, Array] = {}
        for s, (sensor, label) in enumerate(zip(model.sensors, matched, strict=True)):
            if label is not None and sensor.kind == "position":
                self._markers[s] = places[label]
            elif label is not None:
                samples = recording.channels(sensor.kind)[label]
                self._others[s] = samples.reshape(recording.frames, -1)
        self.seen = np.zeros((recording.frames, self._count), dtype=bool)
        present = np.isfinite(recording.positions[:, :, 0])
        self.seen[:, list(self._markers)] = present[:, list(self._markers.values())]
        for s, samples in self._others.items():
            self.seen[:, s] = np.isfinite(samples[:, 0])

    @property
    def shown(self) -> list[bool]:
        """Whether each sensor is ever seen."""
        return np.asarray(self.seen.any(axis=0)).tolist()

    def without(self, sensors: Array) -> "Observations":
        """The same trial with these sensors, a mask, never seen."""
        other = copy(self)
        other.seen = self.seen & ~sensors
        return other

    def block(self, frames: slice | Array) -> Array:
        """(frames, sensors, 4) samples, padded with zeros; a missing one starts with NaN."""
        positions = self.recording.positions[frames]
        block = np.zeros((len(positions), self._count, 4))
        block[:, list(self._markers), :3] = positions[:, list(self._markers.values())]
        for s, samples in self._others.items():
            block[:, s, : samples.shape[1]] = samples[frames]
        block[:, :, 0][~self.seen[frames]] = np.nan
        return block
