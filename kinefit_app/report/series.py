"""Angles and residuals against time, thinned to fit a page without losing a spike."""

import base64
from typing import Any

import numpy as np

from estimators.quality.evidence import Z95, Quality, coordinate_segments
from kinefit.arrays import Array

_BYTES = 2_400_000  # for all the series together
_BYTES_PER_ANGLE, _BYTES_PER_MARKER = 14, 6  # in each bin


def pack(values: Array, dtype: str = "<f4") -> str:
    """The bytes of an array as base64, which the page reads as a typed array."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


def bin_starts(frames: int, most: int) -> Array:
    """The first frame of each of at most `most` nearly equal bins."""
    count = max(1, min(frames, most))
    return np.arange(count) * frames // count


def series(quality: Quality) -> dict[str, Any]:
    """Each bin keeps the extremes of its frames, and whether any was missing or rejected."""
    estimate = quality.estimate
    per_bin = 4 + _BYTES_PER_ANGLE * len(estimate.angles) + _BYTES_PER_MARKER * len(quality.errors)
    starts = bin_starts(len(estimate.times), _BYTES // per_bin)
    return {
        "edges": pack(np.append(estimate.times[starts], estimate.times[-1]) - estimate.times[0]),
        "angles": _angles(quality, starts),
        "residuals": _residuals(quality, starts),
        "fullScale": 1000 * full_scale(quality),
    }


def full_scale(quality: Quality) -> float:
    """The residual, in metres, that gets the darkest colour: a round number of usual ones."""
    usual = quality.usual_residual
    return float(f"{8 * usual:.1g}") if usual > 1e-7 else 0.001


def _angles(quality: Quality, starts: Array) -> list[dict[str, Any]]:
    estimate = quality.estimate
    moved = coordinate_segments(estimate.model)
    marks = {
        segment: _marks(quality, _witnesses(quality, segment), starts)
        for segment in {moved.get(name) for name in estimate.angles}
    }
    plots = []
    for name, values in estimate.angles.items():
        scale = 1.0 if name in quality.lengths else np.degrees(1.0)
        std = estimate.angles_std.get(name)
        plots.append(
            {
                "low": pack(scale * np.fmin.reduceat(values, starts)),
                "high": pack(scale * np.fmax.reduceat(values, starts)),
                "band": None if std is None else pack(Z95 * scale * np.fmax.reduceat(std, starts)),
                **marks[moved.get(name)],
            }
        )
    return plots


def _residuals(quality: Quality, starts: Array) -> list[dict[str, Any]]:
    return [
        {
            "largest": pack(1000 * np.fmax.reduceat(error, starts)),
            **_marks(quality, [("position", label)], starts),
        }
        for label, error in quality.errors.items()
    ]


def _witnesses(quality: Quality, segment: str | None) -> list[tuple[str, str]]:
    """(kind, name) of the sensors on a segment or, if it has none, on those that hang from it."""
    estimate, wanted = quality.estimate, {segment}
    while wanted and estimate.model is not None:
        own = [s for s in estimate.segments if s.name in wanted]
        found = [("position", label) for s in own for label in s.markers]
        frames = {body.frame: body.name for body in estimate.model.bodies}
        for sensor in (s for s in estimate.model.sensors if s.kind != "position"):
            above = (frames[j.name] for j in estimate.model.chain(sensor.joint) if j.name in frames)
            found += [(sensor.kind, sensor.name)] * (next(above, "") in wanted)
        if found:
            return found
        wanted = {s.name for s in estimate.segments if s.parent in wanted}
    return []


def _marks(quality: Quality, sensors: list[tuple[str, str]], starts: Array) -> dict[str, str]:
    """Per bin, the most of these sensors hidden at once (255 is all), and any rejection."""
    frames = quality.recording.frames
    hidden, rejected, count = np.zeros(frames), np.zeros(frames, dtype=bool), 0
    for kind, name in sensors:
        values = quality.recording.channels(kind).get(name)
        if values is not None:
            hidden += np.isnan(values.reshape(frames, -1)[:, 0])
            rejected |= np.asarray(quality.estimate.rejected.get(name, False), dtype=bool)
            count += 1
    return {
        "hidden": pack(np.ceil(255 * np.maximum.reduceat(hidden, starts) / max(count, 1)), "u1"),
        "rejected": pack(np.logical_or.reduceat(rejected, starts), "u1"),
    }
