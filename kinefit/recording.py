"""What was measured."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown

# Each kind of sensor but "position": the field that holds its channels, and one sample's shape.
NAMED_CHANNELS: dict[str, tuple[str, tuple[int, ...]]] = {
    "orientation": ("orientations", (4,)),
    "goniometer": ("angles", ()),
    "image": ("image_points", (2,)),
    "gyroscope": ("gyroscopes", (3,)),
    "accelerometer": ("accelerometers", (3,)),
}
_SHAPES = dict(NAMED_CHANNELS.values()) | {"confidences": ()}


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Immutable measurements in metres, radians and seconds. NaN is missing.

    Attributes:
        times: (frames,), strictly increasing; steps may be uneven. The properties `frames` and
            `rate` give their number, and the frames a second.
        positions: (frames, markers, 3).
        labels: one unique name per marker.
        orientations: name -> (frames, 4) unit quaternions, wxyz, sensor to world.
        angles: name -> (frames,) goniometer readings.
        image_points: name -> (frames, 2) pixels.
        confidences: name -> (frames,) a detector's confidence in its image point, 0 to 1.
        gyroscopes: name -> (frames, 3) rad/s in the sensor's frame.
        accelerometers: name -> (frames, 3) specific force, m/s^2, in the sensor's frame.
        source: the file it came from.
        units: the unit of length found in that file.
        ignored: label -> why the reader left it out.
        warnings: what the reader found odd.
    """

    times: Array
    positions: Array = field(default_factory=lambda: np.empty((0, 0, 3)))
    labels: Sequence[str] = ()
    orientations: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    angles: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    image_points: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    confidences: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    gyroscopes: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    accelerometers: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    source: str | None = field(default=None, kw_only=True)
    units: str | None = field(default=None, kw_only=True)
    ignored: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    warnings: Sequence[str] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        times = _frozen(self.times, "times", (np.size(self.times),))
        if not np.isfinite(times).all() or (np.diff(times) <= 0).any():
            raise InputError("times must be finite and strictly increasing")
        positions = self.positions
        if np.size(positions) == 0 and len(times) and not len(self.labels):
            positions = np.empty((len(times), 0, 3))
        count = np.shape(positions)[1] if np.ndim(positions) == 3 else 0
        labels = tuple(map(str, self.labels)) or tuple(f"M{i:03d}" for i in range(count))
        repeated = [label for label, uses in Counter(labels).items() if uses > 1]
        if repeated:
            raise InputError(f"marker labels must be unique; repeated: {', '.join(repeated)}")
        fields: dict[str, Any] = {
            "times": times,
            "labels": labels,
            "positions": _frozen(positions, "positions", (len(times), len(labels), 3)),
            "ignored": MappingProxyType(dict(self.ignored)),
            "warnings": tuple(self.warnings),
        }
        for group, shape in _SHAPES.items():
            channels = {
                name: _frozen(values, f"{group}[{name!r}]", (len(times), *shape))
                for name, values in getattr(self, group).items()
            }
            if group == "orientations":
                channels = {name: _unit(values) for name, values in channels.items()}
            fields[group] = MappingProxyType(channels)
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @property
    def frames(self) -> int:
        """The number of frames."""
        return len(self.times)

    @property
    def rate(self) -> float:
        """Frames a second, over the usual steps; NaN for a single frame."""
        if self.frames < 2:
            return float("nan")
        steps = np.diff(self.times)
        usual = steps[steps < 1.6 * np.median(steps)]
        if len(usual) < 0.99 * len(steps) and usual.sum() < steps.sum() / 2:
            usual = steps  # stamps that come in bursts
        return float(f"{1 / usual.mean():.10g}")

    def channels(self, kind: str) -> Mapping[str, Array]:
        """Name -> samples for one kind of sensor: "position" or a key of `NAMED_CHANNELS`.

        Args:
            kind: "position", "orientation", "goniometer", "image", "gyroscope" or "accelerometer".

        Returns:
            Name -> samples with one row a frame, such as (frames, 3) metres for a position.
        """
        if kind == "position":
            return {label: self.positions[:, i] for i, label in enumerate(self.labels)}
        if kind not in NAMED_CHANNELS:
            raise unknown("kind of channel", kind, ["position", *NAMED_CHANNELS])
        return getattr(self, NAMED_CHANNELS[kind][0])

    def select(
        self, frames: slice | Array = slice(None), labels: Sequence[str] | None = None
    ) -> Recording:
        """Some of the frames, and some of the markers in the order given.

        Args:
            frames: a slice, or increasing frame numbers from 0.
            labels: the markers to keep; by default all.

        Returns:
            A new recording, on the same clock.
        """
        positions = self.positions[frames]
        if labels is not None:
            for label in set(labels) - set(self.labels):
                raise unknown("marker", label, self.labels)
            positions = positions[:, [self.labels.index(label) for label in labels]]
        groups: dict[str, Any] = {
            group: {name: values[frames] for name, values in getattr(self, group).items()}
            for group in _SHAPES
        }
        kept = self.labels if labels is None else labels
        return self.replace(times=self.times[frames], positions=positions, labels=kept, **groups)

    def replace(self, **changes: Any) -> Recording:
        """A copy with some fields changed.

        Args:
            changes: new values of any fields, which are checked as the constructor's are.

        Returns:
            The copy.
        """
        return replace(self, **changes)

    def __reduce__(self) -> tuple[Any, ...]:
        fields = {k: dict(v) if isinstance(v, Mapping) else v for k, v in vars(self).items()}
        return _restore, (fields,)

    def __repr__(self) -> str:
        counts = [f"{self.frames} frames at {self.rate:g} Hz", f"{len(self.labels)} markers"]
        counts += [f"{len(getattr(self, g))} {g}" for g in _SHAPES if getattr(self, g)]
        return f"Recording({', '.join(counts)})"


def _restore(fields: dict[str, Any]) -> Recording:
    return Recording(**fields)


def _frozen(values: Any, name: str, shape: tuple[int, ...]) -> Array:
    """A read-only array in which a sample is whole or wholly NaN. Read-only input is shared."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from error
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but {shape} is needed")
    finite = np.isfinite(array)
    if not array.flags.writeable and finite.all():
        return array
    missing = ~finite.all(axis=-1) if array.ndim > 1 else ~finite
    if array.flags.writeable or not np.isnan(array[missing]).all():
        array = array.copy()
        array[missing] = np.nan
        array.flags.writeable = False
    return array


def _unit(quaternions: Array) -> Array:
    """Quaternions scaled to unit length; a zero one is missing."""
    length = np.linalg.norm(quaternions, axis=1, keepdims=True)
    if not (np.abs(length - 1) > 1e-12).any():
        return quaternions
    unit = quaternions / np.where(length > 1e-6, length, np.nan)
    unit.flags.writeable = False
    return unit
