"""Readable names for what was learned. This is the only place where labels are read."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from estimators.sources.learned.frames import Frame
from estimators.sources.learned.skeleton import Skeleton
from kinefit.labels import split_label, subjects, unique_labels


class Names(NamedTuple):
    """Of the markers; and of each segment and the joint at its start, by segment."""

    markers: Sequence[str]
    segments: dict[int, str]
    joints: dict[int, str]


def name_parts(
    skeleton: Skeleton, frames: Mapping[int, Frame], labels: Sequence[str], given: Mapping[int, str]
) -> Names:
    """Each segment's name, after its most central marker, and its joint's, after the nearest.

    `given` holds the names that a user chose for the segments of some markers.
    """
    several = len(subjects(labels)) > 1
    words = [_word(label if several else split_label(label)[1]) for label in labels]
    chosen = {int(skeleton.owner[marker]): name for marker, name in given.items()}
    segments = chosen | {
        s: f"{words[_central(skeleton, s)]}_segment" for s in frames if s not in chosen
    }
    roots = [s for s, frame in frames.items() if frame.parent < 0]
    joints = {s: f"root{number}" if number > 1 else "root" for number, s in enumerate(roots, 1)}
    near = {s: _near_joint(skeleton, s, frames[s].parent) for s in frames if s not in roots}
    taken = set[int]()
    for segment in sorted(near, key=lambda s: min(near[s].values()) > 0):  # keypoints come first
        if segment in chosen:
            joints[segment] = f"{chosen[segment]}_joint"
        else:
            after = [m for m in near[segment] if m not in taken][:1] or [*near[segment]][:2]
            taken.update(after)
            joints[segment] = "_".join([*(words[marker] for marker in after), "joint"])
    joints = {segment: joints[segment] for segment in frames}
    return Names(labels, _distinct(segments), _distinct(joints))


def _word(label: str) -> str:
    return re.sub(r"\W+", "_", label).strip("_") or "marker"


def _central(skeleton: Skeleton, segment: int) -> int:
    own = skeleton.members[segment]
    middle = skeleton.local[skeleton.owner == segment].mean(axis=0)
    return own[np.linalg.norm(skeleton.local[own] - middle, axis=1).round(9).argmin()]


def _near_joint(skeleton: Skeleton, segment: int, parent: int) -> dict[int, float]:
    """The distances of the markers on both sides of a joint, nearest first."""
    distances = {
        marker: float(np.linalg.norm(skeleton.local[marker] - skeleton.local[end]))
        for end in skeleton.neighbours[segment][parent]
        for marker in skeleton.members[skeleton.owner[end]]
    }
    return dict(sorted(distances.items(), key=lambda item: item[1]))


def _distinct(names: dict[int, str]) -> dict[int, str]:
    return dict(zip(names, unique_labels(names.values()), strict=True))
