"""Static trials: they have no say in the skeleton, and put their own markers on it afterwards.

Skin lies otherwise on a body that stands than on one that moves, so a static trial would shift the
joints. A marker that only it shows keeps its distance to everything, and fits any segment.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from estimators.gauss_newton import GaussNewtonEKF
from estimators.sources.learned.sampling import distances_from, evenly, quantile
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array, mean_seen
from kinefit.estimate import Estimate
from kinefit.kinematics.batched import matrices
from kinefit.labels import match_labels
from kinefit.model import Model, Segment
from kinefit.parts import Joint, Sensor
from kinefit.recording import Recording


def are_static(recordings: Sequence[Recording]) -> list[bool]:
    """Which trials show one posture, beside another that shows motion."""
    if len(recordings) < 2:
        return [False] * len(recordings)
    motions = np.array([_motion(recording.positions) for recording in recordings])
    liveliest = recordings[int(motions.argmax())].labels
    extra = [len(match_labels(r.labels, liveliest)) < len(r.labels) for r in recordings]
    return list(motions < np.minimum(np.where(extra, *TUNING.static[::-1]), motions.max() / 4))


def _motion(positions: Array) -> float:
    """How far the liveliest marker moves among the others, over their usual distance."""
    positions = positions[evenly(np.flatnonzero(np.isfinite(positions).any(axis=(1, 2))), 100)]
    ranges, usual = [], []
    for marker in range(positions.shape[1] if len(positions) else 0):
        distances = distances_from(positions, marker)
        low, high = quantile(distances, 0.05), quantile(distances, 0.95)
        if np.isfinite(low).any():
            ranges.append(np.nanquantile(high - low, 0.75))
            usual.append(np.nanmedian(low))
    return float(max(ranges) / (np.median(usual) or 1.0)) if ranges else 0.0


def with_static_markers(model: Model, recording: Recording, seats: Mapping[str, str]) -> Model:
    """The model with the markers that only a static trial shows, each at its place there.

    A marker goes on the segment that `seats` names for it, or else on the nearest bone.
    """
    known, tracks = match_labels(recording.labels, model.markers), recording.channels("position")
    seen = {label: np.flatnonzero(np.isfinite(track[:, 0])) for label, track in tracks.items()}
    new = [label for label in tracks if label not in known and len(seen[label])]
    if not new:
        return model
    frames = np.unique(np.concatenate([evenly(seen[label], 5) for label in new]))
    posed = GaussNewtonEKF(model, calibrate=False).estimate(recording.select(frames, [*known]))
    places = {known.get(label, label): mean_seen(track[frames]) for label, track in tracks.items()}
    places = {label: place for label, place in places.items() if np.isfinite(place).all()}
    shown = [segment for segment in model.segments if places.keys() & segment.markers]
    joints, sensors = list(model.joints), list(model.sensors)
    noise = float(np.median([sensor.noise for sensor in sensors]))
    for label in new:
        distances = [_distance(posed, segment, places, places[label]) for segment in shown]
        name = seats.get(label, shown[int(np.argmin(distances))].name)
        pose, mount = posed.poses[name], f"{label}_at"
        local = (tracks[label][frames] - pose[:, :3])[:, None] @ matrices(pose[:, 3:])
        while mount in model.index:
            mount += "_"
        frame = next(body.frame for body in model.bodies if body.name == name)
        joints.append(Joint(mount, "T", frame, "known", value=mean_seen(local)[0].tolist()))
        sensors.append(Sensor(label, "position", mount, noise=noise))
    return model.replace(joints=joints, sensors=sensors)


def _distance(posed: Estimate, segment: Segment, places: Mapping[str, Array], to: Array) -> float:
    """From a place to the nearest line between a segment's middle and its markers and joints."""
    joints = [s.joint for s in posed.segments if s.parent and segment.name in (s.name, s.parent)]
    points = [mean_seen(posed.joints[joint]) for joint in joints if joint]
    points += [places[label] for label in segment.markers if label in places]
    arms, offset = points - np.mean(points, axis=0), to - np.mean(points, axis=0)
    along = (arms @ offset / ((arms**2).sum(axis=1) + 1e-18)).clip(0, 1)
    return float(np.linalg.norm(offset - along[:, None] * arms, axis=1).min())
