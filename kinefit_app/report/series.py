"""Angles and residuals against time, thinned to fit a page without losing a spike."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from estimators.quality.evidence import Quality, coordinate_segments, once, typical
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.uncertainty import Z95
from kinefit_app.report.sensors import Sensor, held, sensor_segments, sensors
from kinefit_app.report.timeline import Bins, pack, pack_size

_BYTES = 3_650_000  # for all the series together
_BYTES_PER_ANGLE, _BYTES_PER_SENSOR = 11, 3  # in each bin, and an angle takes 4 more if thinned
_ALL_HIDDEN, _REJECTED = 127, 128  # a mark's low seven bits, and its high bit
_DARKEST = 8  # usual residuals get the darkest colour


def series(quality: Quality) -> dict[str, Any]:
    """Each bin keeps the extremes of its frames, and whether any was missing or rejected."""
    estimate, own = quality.estimate, sensors(quality)
    per_bin = 8 + _BYTES_PER_ANGLE * len(estimate.angles) + _BYTES_PER_SENSOR * len(own)
    if (bins := Bins(quality, _BYTES // per_bin)).thinned:
        bins = Bins(quality, _BYTES // (per_bin + 4 * len(estimate.angles)))
    scales = full_scales(quality)
    residuals = [
        {
            "key": sensor.key,
            "name": sensor.name,
            "unit": sensor.unit,
            "segment": sensor.segment,
            "size": pack_size(sensor.scale * bins.highest(sensor.distance)),
            "marks": _marks([sensor], bins),
            "fullScale": scales[sensor.kind],
        }
        for sensor in own
    ]
    return {
        "times": pack(estimate.times[bins.edges[:-1]] - estimate.times[0]),
        "edges": pack(bins.edges, "<u4"),
        "curves": [*_angles(quality, bins), *residuals],
    }


@once
def full_scales(quality: Quality) -> dict[str, float]:
    """Kind of sensor -> the residual, in its unit, that gets the darkest colour."""
    medians: dict[str, list[float]] = {"marker": [1000 * quality.usual_residual]}
    for sensor in (sensor for sensor in sensors(quality) if sensor.kind != "marker"):
        medians.setdefault(sensor.kind, []).append(sensor.scale * typical(sensor.distance))
    usual = {kind: typical(own) for kind, own in medians.items()}
    return {kind: float(f"{_DARKEST * u:.1g}") if u > 1e-4 else 1.0 for kind, u in usual.items()}


def shown_unit(quality: Quality, name: str) -> tuple[str, float]:
    """A coordinate's unit as it is written after a figure, and the factor that gives it."""
    return (" m", 1.0) if name in quality.lengths else ("°", float(np.degrees(1.0)))


def other_side(name: str, names: Collection[str]) -> str | None:
    """The same coordinate on the other side, in models whose names end in _l and _r."""
    twin = name[:-2] + {"_l": "_r", "_r": "_l"}.get(name[-2:], name[-2:])
    return twin if twin != name and twin in names else None


@once
def clearest_angles(quality: Quality) -> list[str]:
    """The coordinates, the easiest to read first: hinges, and what moves most for its interval."""
    estimate, moved = quality.estimate, coordinate_segments(quality.estimate.model)
    jointed = {segment.name for segment in estimate.segments if segment.parent}

    own = estimate.model.coordinates if estimate.model else ()
    axes = Counter(moved.get(name) for name in own if name in estimate.angles)

    def clarity(name: str) -> tuple[float, ...]:
        values = estimate.angles[name][quality.active]
        motion = np.fmax.reduce(values) - np.fmin.reduce(values)
        ratio = np.nan_to_num(motion / (quality.angle_intervals.get(name) or 1.0))
        segment, is_angle = moved.get(name), name not in quality.lengths
        return is_angle, segment in jointed, name in own, axes[segment] == 1, float(ratio)

    return sorted(estimate.angles, key=clarity, reverse=True)


def _angles(quality: Quality, bins: Bins) -> list[dict[str, Any]]:
    estimate = quality.estimate
    moved = coordinate_segments(estimate.model)
    marks = {
        segment: _marks(_witnesses(quality, segment), bins)
        for segment in {moved.get(name) for name in estimate.angles}
    }
    curves = []
    for name, values in estimate.angles.items():
        unit, scale = shown_unit(quality, name)
        parts = _error_parts(estimate, name)
        curves.append(
            {
                "key": f"angle:{name}",
                "name": name,
                "unit": unit,
                "segment": moved.get(name),
                "twin": other_side(name, estimate.angles),
                "low": pack(scale * bins.lowest(values)) if bins.thinned else None,
                "high": pack(scale * bins.highest(values)),
                "parts": [pack_size(Z95 * scale * bins.highest(part)) for part in parts],
                "marks": marks[moved.get(name)],
            }
        )
    return curves


def _error_parts(estimate: Estimate, name: str) -> list[Array]:
    """An angle's standard error, as its offset, what else repeats in each trial, and the rest.

    Their squares add up. An estimate that does not say what its trials share has just one part.
    """
    if name not in estimate.angles_std:
        return []
    std = estimate.angles_std[name]
    variances = np.zeros((2, len(std)))
    for error in estimate.errors:
        if name in error.angles and (error.part == "zero" or error.memory is None):
            own = error.std("angles", name, estimate.times)[:, 0]
            variances[int(error.part != "zero")] += own**2
    if not variances.any():
        return [std]
    return [*np.sqrt(variances), np.sqrt(np.maximum(std**2 - variances[0] - variances[1], 0))]


def _witnesses(quality: Quality, segment: str | None) -> list[Sensor]:
    """The sensors on a segment or, if it has none, on those that hang from it."""
    wanted = {segment} if segment else set()
    while wanted:
        if found := [sensor for sensor in sensors(quality) if sensor.segment in wanted]:
            return found
        if found := _keypoints(quality, wanted):
            return found
        wanted = {s.name for s in quality.estimate.segments if s.parent in wanted}
    return []


def _keypoints(quality: Quality, segments: Collection[str | None]) -> list[Sensor]:
    on = sensor_segments(quality)
    return [
        held(Sensor("keypoint", name, None, "", 1, p, np.isnan(p[:, 0]), quality.rejected(name)))
        for name, p in quality.recording.image_points.items()
        if on.get(name) in segments
    ]


def _marks(own: Sequence[Sensor], bins: Bins) -> str | None:
    """A byte for each bin: the greatest share of these sensors hidden, and any rejection."""
    if not own:
        return None
    hidden = bins.highest(sum((sensor.hidden for sensor in own), np.zeros(1))) / len(own)
    rejected = np.any([bins.highest(sensor.rejected) for sensor in own], axis=0)
    marks = np.ceil(_ALL_HIDDEN * hidden) + _REJECTED * rejected
    return pack(marks, "u1") if marks.any() else None
