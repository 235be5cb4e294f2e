"""What the player draws: points in chosen frames, and the segments that join them."""

import colorsys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estimators.quality.evidence import Quality, typical
from kinefit.arrays import Array, mean_seen, median_seen
from kinefit.estimate import Estimate
from kinefit.kinematics.vertical import up_of
from kinefit_app.report.sensors import sensors
from kinefit_app.report.timeline import MISSING, Bins, pack

BYTES = 2_750_000  # for the 3D view and the cameras together
_STRAY = 10  # times the median distance from the middle
_AXIS = 0.07  # metres: the length at which a worn sensor's axes are drawn


def segment_colours(estimate: Estimate) -> dict[str, str]:
    """Hues a golden angle apart, so that neighbours differ however many there are."""
    colours = {}
    for i, segment in enumerate(estimate.segments):
        rgb = colorsys.hls_to_rgb((0.56 + 0.381966 * i) % 1, (0.6, 0.68, 0.52)[i % 3], 0.72)
        colours[segment.name] = "#" + bytes(round(255 * part) for part in rgb).hex()
    return colours


def scene(quality: Quality, size: int = BYTES) -> dict[str, Any] | None:
    """The 3D view in about `size` bytes, or None if there is nothing to draw.

    Its points are the observed markers, their predictions, the joint centres, and then the origin
    and the tips of three axes for each worn sensor.
    """
    estimate, recording = quality.estimate, quality.recording
    labels, worn = list(recording.labels), _worn(quality)
    predicted = {} if estimate.predicted is None else estimate.predicted.channels("position")
    tracks = [*recording.channels("position").values()]
    tracks += [*predicted.values(), *estimate.joints.values()]
    per_frame = 24 + 6 * (len(tracks) + 4 * len(worn)) + len(estimate.rejected)
    bins = Bins(quality, size // per_frame)
    frames = worst_frames(bins, [*quality.errors.values()], recording.frames)
    twins = {label: len(labels) + i for i, label in enumerate(predicted)}
    joints = {name: len(labels) + len(twins) + i for i, name in enumerate(estimate.joints)}
    segments = drawn_segments(estimate, {m: i for i, m in enumerate(labels)} | twins, joints)
    shown = [track[frames] for track in tracks]
    for place, (segment, rotations) in enumerate(worn.values()):
        near = [i for s in segments if s["name"] == segment for i in s["markers"] + s["joints"]]
        in_a_row = np.tile([0, 3 * _AXIS * place, 0], (len(frames), 1))
        origin = np.mean([shown[i] for i in near], axis=0) if near else in_a_row
        shown += [origin, *(origin + _AXIS * _axes(rotations[frames]))]
    if not any(np.isfinite(track).any() for track in shown):
        return None
    points = np.stack(shown, axis=1)
    framed = _framed(quality, twins, points)
    owners = {label: s.name for s in estimate.segments for label in s.markers}
    return packed_points(points, framed, bins, frames) | {
        "name": "3D",
        "up": up_of(estimate),
        "markers": [
            {
                "key": f"marker:{label}",
                "name": label,
                "point": point,
                "predicted": twins.get(label),
                "segment": owners.get(label),
                "rejected": packed_rejections(quality, label, frames),
            }
            for point, label in enumerate(labels)
        ],
        "joints": [{"key": f"joint:{n}", "name": n, "point": p} for n, p in joints.items()],
        "worn": [
            {"key": key, "name": key.partition(":")[2], "point": len(tracks) + 4 * i}
            for i, key in enumerate(worn)
        ],
        "segments": segments,
    }


def worst_frames(bins: Bins, distances: Sequence[Array], frames: int) -> Array:
    """From each bin, the frame in which one of these distances is largest."""
    worst = np.zeros(frames)
    for distance in distances if bins.thinned else ():
        np.fmax(worst, distance, out=worst)
    return bins.frames_of_highest(worst)


def packed_points(points: Array, framed: list[int], bins: Bins, frames: Array) -> dict[str, Any]:
    """(frames, points, 2 or 3) as 16-bit steps from each frame's centre.

    `framed` are the points to keep in view: a stray neither shrinks the picture nor coarsens it.
    """
    centres = _centres(points[:, framed])
    offsets = points - centres[:, None]
    reach = np.linalg.norm(offsets, axis=2)
    own = reach[:, framed]
    radius = min(typical(np.fmax.reduce(own, axis=1)), 4 * typical(own)) or 1.0
    step = min(float(np.nanmax(reach)) or 1.0, 20 * radius) / 32767
    steps = np.nan_to_num(np.clip(np.round(offsets / step), -32767, 32767), nan=MISSING)
    return {
        "starts": pack(bins.edges[:-1], "<u4"),
        "frames": pack(frames, "<u4"),
        "centres": pack(centres),
        "points": pack(steps, "<i2"),
        "step": step,
        "radius": radius,
    }


def packed_rejections(quality: Quality, label: str, frames: Array) -> str | None:
    """Whether a sample was rejected in each of these frames; None if none ever was."""
    if label not in quality.estimate.rejected:
        return None
    return pack(quality.rejected(label)[frames], "u1")


def drawn_segments(
    estimate: Estimate, markers: Mapping[str, int], joints: Mapping[str, int]
) -> list[dict[str, Any]]:
    """Each segment's points and the bones between them, given the point that each name has."""
    drawn = []
    for segment in estimate.segments:
        ends = [s.joint for s in estimate.segments if segment.name in (s.name, s.parent)]
        bones = [(bone.start, bone.end) for bone in estimate.bones if bone.segment == segment.name]
        own = [joints[name] for name in ends if name and name in joints]
        links = [[joints[a], joints[b]] for a, b in bones if a in joints and b in joints]
        drawn.append(
            {
                "name": segment.name,
                "markers": [markers[label] for label in segment.markers if label in markers],
                "joints": own,
                "links": links or [[own[0], end] for end in own[1:]],
            }
        )
    return drawn


def _worn(quality: Quality) -> dict[str, tuple[str | None, Array]]:
    """Each worn sensor's key -> its segment, and its fitted orientation or else the segment's."""
    estimate, found = quality.estimate, {}
    for sensor in sensors(quality):
        if sensor.kind == "orientation" and estimate.predicted is not None:
            found[sensor.key] = sensor.segment, estimate.predicted.orientations[sensor.name]
        elif sensor.kind == "gyroscope" and sensor.segment and sensor.segment in estimate.poses:
            found[sensor.key] = sensor.segment, estimate.poses[sensor.segment][:, 3:]
    return found


def _axes(quaternions: Array) -> Array:
    """(3, frames, 3): where (frames, 4) rotations take x, y and z."""
    w, vector, axes = quaternions[:, :1], quaternions[:, 1:], np.eye(3)[:, None]
    return axes + 2 * np.cross(vector, np.cross(vector, axes) + w * axes)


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
    middle = median_seen(seen.reshape(len(seen), -1)).reshape(len(known), -1)
    apart = np.linalg.norm(seen - middle, axis=2)
    near = apart <= _STRAY * median_seen(apart)
    means = mean_seen(np.where(near[..., None], seen, np.nan))
    return np.stack([np.interp(np.arange(len(points)), known, mean) for mean in means.T], axis=1)
