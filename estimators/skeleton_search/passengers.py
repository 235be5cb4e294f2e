"""Markers that have no say in the tree, and are put on it afterwards.

They are those seen only while the body stands still, and all but one of points that coincide.
"""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import pdist, squareform

from estimators.clustering import distance_statistics
from estimators.horn.alignment import align
from estimators.skeleton_search.fitting import fit
from estimators.skeleton_search.keyframes import Keyframes
from estimators.skeleton_search.sampling import Sample, distances_from, evenly, quantile
from estimators.skeleton_search.skeleton import Skeleton
from estimators.skeleton_search.tuning import TUNING
from kinefit.arrays import Array, mean_seen
from kinefit.kinematics.batched import product
from kinefit.labels import match_labels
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


def stand_ins(chosen: Sample, pinned: Container[str]) -> Array:
    """For each marker, the most seen of those in its place; for a pinned one, itself."""
    seen = np.isfinite(chosen.positions[:, :, 0]).sum(axis=0)
    most = (
        np.where(chosen.place == chosen.place[:, None], seen, -1).argmax(axis=1)
        if len(seen)
        else seen
    )
    return np.where([label in pinned for label in chosen.labels], np.arange(len(seen)), most)


def standing(
    skeleton: Skeleton,
    data: Keyframes,
    labels: Sequence[str],
    recording: Recording,
    seats: Mapping[str, int],
) -> dict[str, tuple[int, Array]]:
    """Label -> segment and place, for the markers that only a static trial shows.

    `labels` are those already placed, the skeleton's first. A marker goes to the segment that
    `seats` gives it, or else to the nearest bone.
    """
    known, tracks = match_labels(recording.labels, labels), recording.channels("position")
    seen = {label: np.flatnonzero(np.isfinite(track[:, 0])) for label, track in tracks.items()}
    new = [label for label in tracks if label not in known and len(seen[label]) > 2]
    if not new:
        return {}
    frames = np.unique([evenly(seen[label], 3) for label in new])
    few = {known.get(label, label): track[frames] for label, track in tracks.items()}
    unseen = np.full((len(frames), 3), np.nan)
    positions = np.stack([few.get(label, unseen) for label in labels[: skeleton.markers]], axis=1)
    shown = np.unique(skeleton.owner[np.flatnonzero(np.isfinite(positions).any(axis=(0, 2)))])
    skeleton, found = _posed(skeleton, data, positions), {}
    for label in new if len(shown) else ():
        segment = seats.get(label, _nearest_segment(skeleton, few[label], shown.tolist()))
        found[label] = segment, seat(skeleton, few[label], segment)
    return found


def _posed(skeleton: Skeleton, data: Keyframes, positions: Array) -> Skeleton:
    """The skeleton in other frames, each reached from the keyframe that is most like it."""
    apart = distance_statistics(positions)[0]
    model = skeleton.world(slice(skeleton.markers))
    start = np.argmin([np.nansum((squareform(pdist(own)) - apart) ** 2) for own in model])
    poses = np.tile(skeleton.poses[start], (len(positions), 1, 1))
    for segment in range(skeleton.segments):
        weights = np.full(skeleton.markers, 1e-4)
        weights[[m for n in skeleton.neighbours[segment] for m in skeleton.members[n]]] = 0.01
        weights[skeleton.members[segment]] = 1.0
        motion = align(model[start], positions, weights)
        known, own = motion.determined, poses[:, segment]
        own[known, :3] = motion.apply(own[:1, :3])[known, 0]
        own[known, 3:] = product(motion.quaternion, own[:, 3:])[known]
    skeleton, there = skeleton.replace(poses=poses), replace(data, positions=positions)
    for _ in range(3):
        skeleton = fit(skeleton, there, (), iterations=0)
    return skeleton


def _nearest_segment(skeleton: Skeleton, track: Array, among: Sequence[int]) -> int:
    """The segment whose bone lies nearest a (frames, 3) track: from its middle to any point."""
    distances = []
    for segment in among:
        points = skeleton.local[skeleton.owner == segment]
        arms, to = (
            points - points.mean(axis=0),
            seat(skeleton, track, segment) - points.mean(axis=0),
        )
        along = (arms @ to / ((arms**2).sum(axis=1) + 1e-18)).clip(0, 1)
        distances.append(np.linalg.norm(to - along[:, None] * arms, axis=1).min())
    return among[int(np.argmin(distances))]


def seat(skeleton: Skeleton, track: Array, segment: int) -> Array:
    """(3,) the mean place of a (frames, 3) track in a segment's frame."""
    return mean_seen(skeleton.seen_from(segment, track[:, None]))[0]
