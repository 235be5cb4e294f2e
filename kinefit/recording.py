"""What was measured."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, NamedTuple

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
_ROUNDING = 1e-5  # seconds; files keep the times of events in single precision


class Mark(NamedTuple):
    """A moment that someone marked in a file.

    Attributes:
        time: in seconds, on the recording's clock.
        label: what happened, such as "Foot Strike".
        context: to what, such as "Left"; empty if the file does not say.
    """

    time: float
    label: str
    context: str = ""


class ForcePlate(NamedTuple):
    """What one force plate measured, in the recording's axes and at the plate's own rate.

    Attributes:
        times: (samples,) seconds, on the recording's clock.
        force: (samples, 3) newtons: the force on the subject, or in some files its opposite.
        moment: (samples, 3) newton metres about the centre of the surface, with the same sign.
        corners: (4, 3) metres, in order around the surface.
    """

    times: Array
    force: Array
    moment: Array
    corners: Array

    def between(self, start: float, stop: float) -> ForcePlate:
        """The samples from `start` up to, but not at, `stop`, both in seconds."""
        kept = slice(*np.searchsorted(self.times, [start, stop]))
        return ForcePlate(self.times[kept], self.force[kept], self.moment[kept], self.corners)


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
        events: the moments that the file marks, such as foot strikes.
        plates: the file's force plates.
        first_frame: the number that the file gives to the first of these frames, if it has one.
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
    events: Sequence[Mark] = field(default=(), kw_only=True)
    plates: Sequence[ForcePlate] = field(default=(), kw_only=True)
    first_frame: int | None = field(default=None, kw_only=True)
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
            "events": tuple(sorted(Mark(*event) for event in self.events)),
            "plates": tuple(_checked_plate(ForcePlate(*plate)) for plate in self.plates),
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
            A new recording, on the same clock, with the events and forces of its span of time.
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
        groups |= self._spanned_by(np.arange(self.frames)[frames])
        return self.replace(times=self.times[frames], positions=positions, labels=kept, **groups)

    def _spanned_by(self, rows: Array) -> dict[str, Any]:
        """The events, plates and first frame number of a recording that keeps these frames."""
        if not len(rows):
            return {"events": (), "plates": ()}
        start = self.times[rows[0]] if rows[0] else -np.inf
        stop = self.times[rows[-1] + 1] if rows[-1] + 1 < self.frames else np.inf
        return {
            "events": [event for event in self.events if start - _ROUNDING <= event.time < stop],
            "plates": [plate.between(start - _ROUNDING, stop - _ROUNDING) for plate in self.plates],
            "first_frame": None if self.first_frame is None else self.first_frame + int(rows[0]),
        }

    def retimed(self, times: Array) -> Recording:
        """A copy on another clock, with its events and force plates kept in step.

        Args:
            times: (frames,) the new time of each frame, in seconds.

        Returns:
            The copy.
        """
        pace = np.ptp(times) / np.ptp(self.times) if self.frames > 1 else 1.0
        shift = times[0] - pace * self.times[0]
        return self.replace(
            times=times,
            events=[e._replace(time=float(shift + pace * e.time)) for e in self.events],
            plates=[plate._replace(times=shift + pace * plate.times) for plate in self.plates],
        )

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


def _checked_plate(plate: ForcePlate) -> ForcePlate:
    count = np.size(plate.times)
    shapes = ((count,), (count, 3), (count, 3), (4, 3))
    parts = zip(plate, plate._fields, shapes, strict=True)
    return ForcePlate(*(_frozen(part, f"a plate's {name}", shape) for part, name, shape in parts))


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
