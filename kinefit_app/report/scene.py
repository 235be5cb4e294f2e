"""What the 3D player draws: points in chosen frames, and the segments that join them."""

import colorsys
from collections.abc import Sequence
from typing import Any

import numpy as np

from estimators.quality.evidence import Quality, typical
from kinefit.arrays import Array, median_seen
from kinefit.estimate import Estimate
from kinefit.kinematics.vertical import up_axis
from kinefit_app.report.series import bin_starts, pack

_BYTES = 3_600_000
_MISSING = -32768
_STILLS = 4
_STRAY = 10  # times the median distance from the middle


def segment_colours(estimate: Estimate) -> dict[str, str]:
    """Hues a golden angle apart, so that neighbours differ however many there are."""
    colours = {}
    for i, segment in enumerate(estimate.segments):
        rgb = colorsys.hls_to_rgb((0.56 + 0.381966 * i) % 1, (0.6, 0.68, 0.52)[i % 3], 0.72)
        colours[segment.name] = "#" + bytes(round(255 * part) for part in rgb).hex()
    return colours


def scene(quality: Quality) -> dict[str, Any] | None:
    """Points are the observed markers, their predictions, then the joint centres.

    Each is stored as 16-bit steps from its frame's centre. None if there is nothing to draw.
    """
    estimate, recording = quality.estimate, quality.recording
    labels = list(recording.labels)
    predicted = {} if estimate.predicted is None else estimate.predicted.channels("position")
    tracks = [*recording.channels("position").values()]
    tracks += [*predicted.values(), *estimate.joints.values()]
    frames = shown_frames(quality, _BYTES // (20 + 6 * len(tracks) + len(estimate.rejected)))
    if not any(np.isfinite(track[frames]).any() for track in tracks):
        return None
    points = np.stack([track[frames] for track in tracks], axis=1)
    twins = {label: len(labels) + i for i, label in enumerate(predicted)}
    framed = _framed(quality, twins, points)
    centres = _centres(points[:, framed])
    offsets = points - centres[:, None]
    reach = np.linalg.norm(offsets, axis=2)
    # A stray marker neither shrinks the picture nor coarsens the steps.
    own = reach[:, framed]
    radius = min(typical(np.fmax.reduce(own, axis=1)), 4 * typical(own)) or 1.0
    step = min(float(np.nanmax(reach)) or 1.0, 20 * radius) / 32767
    steps = np.nan_to_num(np.clip(np.round(offsets / step), -32767, 32767), nan=_MISSING)
    shown = np.flatnonzero(quality.active[frames] | ~quality.active[frames].any())
    joints = {name: len(labels) + len(twins) + i for i, name in enumerate(estimate.joints)}
    return {
        "times": pack(estimate.times[frames] - estimate.times[0]),
        "frames": pack(frames, "<u4"),
        "centres": pack(centres),
        "points": pack(steps, "<i2"),
        "step": step,
        "radius": radius,
        "up": up_axis(points[shown][:, framed]),
        "stills": shown[distinct_poses(offsets[shown][:, framed], _STILLS)].tolist(),
        "markers": _markers(estimate, labels, twins, frames),
        "joints": [{"name": name, "point": point} for name, point in joints.items()],
        "segments": _segments(estimate, {m: i for i, m in enumerate(labels)} | twins, joints),
    }


def shown_frames(quality: Quality, most: int) -> Array:
    """All frames, or from each of `most` stretches the one that the model fits worst."""
    worst = np.zeros(len(quality.estimate.times))
    for error in quality.errors.values():
        np.fmax(worst, error, out=worst)
    starts = bin_starts(len(worst), most)
    return starts + [int(stretch.argmax()) for stretch in np.split(worst, starts[1:])]


def distinct_poses(offsets: Array, count: int) -> list[int]:
    """Frames that differ most from each other, among the best seen, in order of time."""
    seen = np.isfinite(offsets[:, :, 0]).sum(axis=1)
    candidates = np.flatnonzero(seen >= np.median(seen))
    candidates = candidates[bin_starts(len(candidates), 300)]
    chosen, nearest = [0], np.full(len(candidates), np.inf)
    for _ in range(count - 1):
        apart = np.nansum(np.abs(offsets[candidates] - offsets[candidates[chosen[-1]]]), (1, 2))
        nearest = np.minimum(nearest, apart)
        chosen.append(int(nearest.argmax()))
    return sorted(set(candidates[chosen].tolist()))


def _framed(quality: Quality, twins: dict[str, int], points: Array) -> list[int]:
    """The points that the camera keeps in view: the main bodies' markers and their predictions."""
    labels = quality.recording.labels
    own = [column for subject in quality.subjects for column in subject]
    own += [twins[labels[column]] for column in own if labels[column] in twins]
    return own if np.isfinite(points[:, own]).any() else list(range(points.shape[1]))


def _centres(points: Array) -> Array:
    """The mean of each frame's points, strays aside; a frame with none takes its neighbours'."""
    known = np.flatnonzero(np.isfinite(points[:, :, 0]).any(axis=1))
    seen = points[known].swapaxes(0, 1)
    apart = np.linalg.norm(seen - median_seen(seen.reshape(len(seen), -1)).reshape(-1, 3), axis=2)
    near = apart <= _STRAY * median_seen(apart)
    means = np.where(near[..., None], seen, 0.0).sum(axis=0) / near.sum(axis=0)[:, None]
    return np.stack([np.interp(np.arange(len(points)), known, mean) for mean in means.T], axis=1)


def _markers(
    estimate: Estimate, labels: Sequence[str], twins: dict[str, int], frames: Array
) -> list[dict[str, Any]]:
    owner = {label: i for i, segment in enumerate(estimate.segments) for label in segment.markers}
    rejected = {label: pack(mask[frames], "u1") for label, mask in estimate.rejected.items()}
    return [
        {
            "name": label,
            "point": point,
            "predicted": twins.get(label),
            "segment": owner.get(label),
            "rejected": rejected.get(label),
        }
        for point, label in enumerate(labels)
    ]


def _segments(
    estimate: Estimate, markers: dict[str, int], joints: dict[str, int]
) -> list[dict[str, Any]]:
    colours = segment_colours(estimate)
    drawn = []
    for segment in estimate.segments:
        ends = [s.joint for s in estimate.segments if segment.name in (s.name, s.parent)]
        bones = [(bone.start, bone.end) for bone in estimate.bones if bone.segment == segment.name]
        own = [joints[name] for name in ends if name in joints]
        links = [[joints[a], joints[b]] for a, b in bones if a in joints and b in joints]
        drawn.append(
            {
                "name": segment.name,
                "colour": colours[segment.name],
                "markers": [markers[label] for label in segment.markers if label in markers],
                "joints": own,
                "links": links or [[own[0], end] for end in own[1:]],
            }
        )
    return drawn
