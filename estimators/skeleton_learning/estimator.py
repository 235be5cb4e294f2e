"""Segments, joint centres, topology and bone lengths, each from the one before."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from estimators.clustering import cluster_markers, spanning_tree
from estimators.interface import Estimator
from estimators.skeleton_learning.joints import fix_length, locate_joint
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Bone, Estimate
from kinefit.model import Segment
from kinefit.progress import progress
from kinefit.recording import Recording


@dataclass
class SkeletonLearning(Estimator):
    """De Aguiar's method. As in the paper, it leaves out every marker that has a gap.

    Attributes:
        affinity: "local", scaled by each marker's neighbours; or the paper's eq. 1, with a sigma
            for each pair ("published") or one for all pairs ("pooled").
        count: the number of segments; by default from the eigengap.
        alpha: the weight of distance against variance in eq. 2, with lengths in millimetres.
    """

    affinity: str = "local"
    count: int | None = None
    alpha: float = 0.2

    def estimate(self, recording: Recording) -> Estimate:
        self.require(recording, frames=3)
        whole, warnings = _without_gaps(recording)
        groups = cluster_markers(whole.positions, self.affinity, self.count)
        centres, costs = self._all_joints([whole.positions[:, group] for group in groups])
        order, parents = spanning_tree(costs)
        names = {g: f"segment{number}" for number, g in enumerate(order, start=1)}
        segments, joints = [], {}
        for g in order:
            joint = f"{names[g]}_joint" if parents[g] >= 0 else None
            markers = tuple(whole.labels[m] for m in groups[g])
            segments.append(Segment(names[g], names.get(parents[g]), markers, joint))
            if joint:
                joints[joint] = centres[min(g, parents[g]), max(g, parents[g])]
        joints, bones = _with_constant_bones(segments, joints)
        estimate = Estimate(
            "skeleton_learning",
            recording.times,
            segments=tuple(segments),
            joints=joints,
            bones=bones,
            warnings=warnings,
        )
        return self.finish(estimate, recording)

    def locate_joint(self, first: Array, second: Array) -> tuple[Array, float]:
        """The (frames, 3) joint of two segments' (frames, markers, 3), and how badly it fits.

        Override this to try another joint solver within the same method.
        """
        return locate_joint(first, second, self.alpha)

    def _all_joints(self, segments: list[Array]) -> tuple[dict[tuple[int, int], Array], Array]:
        pairs = list(combinations(range(len(segments)), 2))
        centres, costs = {}, np.zeros((len(segments), len(segments)))
        with progress("Locating joints", len(pairs), "pair") as advance:
            for a, b in pairs:
                centres[a, b], costs[a, b] = self.locate_joint(segments[a], segments[b])
                advance(1)
        return centres, costs


def _without_gaps(recording: Recording) -> tuple[Recording, tuple[str, ...]]:
    complete = np.isfinite(recording.positions).all(axis=(0, 2))
    labels = np.array(recording.labels)
    if complete.sum() < 3:
        raise InputError(
            f"{recording.source or 'the recording'}: too few markers without gaps "
            f"({complete.sum()}); SkeletonLearning needs 3. The automatic method takes gaps"
        )
    warning = f"Markers with gaps were left out: {', '.join(labels[~complete])}."
    return recording.select(labels=labels[complete].tolist()), () if complete.all() else (warning,)


def _with_constant_bones(
    segments: list[Segment], found: dict[str, Array]
) -> tuple[dict[str, Array], tuple[Bone, ...]]:
    """Work from the root to the leaves. The root's bones start at its first joint."""
    joints, bones = dict(found), []
    first = next(iter(joints), "")
    start_of = {segment.name: segment.joint or first for segment in segments}
    for segment in segments:
        if segment.parent and segment.joint and segment.joint != first:
            start = start_of[segment.parent]
            joints[segment.joint], length = fix_length(joints[start], joints[segment.joint])
            bones.append(Bone(segment.parent, start, segment.joint, length))
    return joints, tuple(bones)
