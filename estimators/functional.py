"""The functional methods that gait labs use on clusters of markers: SCoRE and SARA.

Ehrig, Taylor, Duda and Heller, J Biomech 39 (2006) and 40 (2007). Both solve
R_a c_a + t_a = R_b c_b + t_b over all frames, for a point that is fixed in both segments.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import ClassVar, NamedTuple

import numpy as np

from estimators.clustering import spanning_tree
from estimators.horn import Horn
from estimators.interface import Estimator
from estimators.pins import Pins
from kinefit.arrays import Array, mean_seen
from kinefit.errors import InputError
from kinefit.estimate import Bone, Estimate
from kinefit.kinematics.batched import matrices
from kinefit.model import Segment
from kinefit.recording import Recording

_UNDETERMINED = 1e-6  # share of the largest singular value below which only rounding is left
_UNSEEN = 1e3  # metres, the residual of two segments that are hardly seen together


class _Joint(NamedTuple):
    centre: Array  # (frames, 3) midway between the two segments' points
    angle: Array  # (frames,) about the direction that is least well determined: a hinge's axis
    residual: float


@dataclass
class SCoRE(Estimator):
    """Joint centres by the symmetrical centre of rotation estimation, from Horn's poses.

    The tree joins the segments whose points stay closest. There are no error bars.

    Attributes:
        segments: segment -> markers, or a YAML file of that; by default found by clustering.
    """

    segments: Pins | None = None
    _hinges: ClassVar[bool] = False

    def estimate(self, recording: Recording) -> Estimate:
        self.require(recording, frames=3)
        clusters = Horn(self.segments).estimate(recording)
        posed = [segment for segment in clusters.segments if segment.name in clusters.poses]
        poses, residuals = list(clusters.poses.values()), np.zeros((len(posed), len(posed)))
        for a, b in combinations(range(len(posed)), 2):
            residuals[a, b] = _locate(poses[a], poses[b], self._hinges).residual
        order, parents = spanning_tree(residuals)
        pairs = [(child, parents[child]) for child in order[1:]]
        if any(residuals[min(pair), max(pair)] >= _UNSEEN for pair in pairs):
            raise InputError(
                f"{recording.source or 'the recording'}: two segments are never seen together in "
                "3 frames, so no joint can be found between them"
            )
        segments, joints = [posed[order[0]]], {}
        for child, parent in pairs:
            name, markers = posed[child].name, posed[child].markers
            segments.append(Segment(name, posed[parent].name, markers, f"{name}_joint"))
            joints[f"{name}_joint"] = _locate(poses[parent], poses[child], self._hinges)
        centres = {name: joint.centre for name, joint in joints.items()}
        estimate = clusters.replace(
            method=type(self).__name__.lower(),
            segments=(*segments, *(s for s in clusters.segments if s not in posed)),
            joints=centres,
            angles={name: joint.angle for name, joint in joints.items() if self._hinges},
            bones=_bones(segments, centres),
        )
        return self.finish(estimate, recording)


class SARA(SCoRE):
    """Hinges by the symmetrical axis of rotation approach, with the angle about each.

    A centre is the point of the axis that is nearest to the two clusters.
    """

    _hinges = True


def _locate(above: Array, below: Array, hinge: bool) -> _Joint:
    """From two (frames, 7) poses, each with its origin among its markers."""
    first, second = matrices(above[:, 3:]), matrices(below[:, 3:])
    seen = np.isfinite(above[:, 0] + below[:, 0])
    if seen.sum() < 3:
        return _Joint(above[:, :3] * np.nan, above[:, 0] * np.nan, _UNSEEN)
    rows = np.concatenate([first[seen], -second[seen]], axis=2).reshape(-1, 6)
    left, sizes, right = np.linalg.svd(rows, full_matrices=False)
    kept = (sizes > _UNDETERMINED * sizes[0]) & (np.arange(6) < 6 - hinge)
    points = right[kept].T @ (left[:, kept].T @ (below - above)[seen, :3].ravel() / sizes[kept])
    ends = first @ points[:3] + above[:, :3], second @ points[3:] + below[:, :3]
    axis = (
        right[5, :3] / np.linalg.norm(right[5, :3]) * np.sign(right[5, np.abs(right[5]).argmax()])
    )
    relative = first.swapaxes(1, 2) @ second
    across = np.linalg.svd(axis[None])[2][1]
    pointer = relative @ (across @ relative[seen][0])
    angle = np.arctan2(pointer @ np.cross(axis, across), pointer @ across)
    angle[seen] = np.unwrap(angle[seen])
    residual = float(np.linalg.norm(ends[0] - ends[1], axis=1)[seen].mean())
    return _Joint((ends[0] + ends[1]) / 2, angle, residual)


def _bones(segments: list[Segment], centres: dict[str, Array]) -> tuple[Bone, ...]:
    """The mean distances from each segment's own joint, or a root's first, to its children's."""
    bones = []
    for segment in segments:
        ends = [s.joint for s in segments if s.joint and segment.name in (s.name, s.parent)]
        for end in ends[1:]:
            length = mean_seen(np.linalg.norm(centres[ends[0]] - centres[end], axis=1))
            bones.append(Bone(segment.name, ends[0], end, float(length)))
    return tuple(bones)
