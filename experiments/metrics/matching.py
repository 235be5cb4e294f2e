"""Which learned segment and joint stands for which true one. Only markers decide, never names."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.model import Segment


class Topology(NamedTuple):
    """How right a learned tree is. Its choice of root does not matter.

    Attributes:
        exact: the same groups of markers, joined in the same way.
        marker_accuracy: the share of markers on the segment matched to their true one.
        edge_f1: the F1 score of the connections between matched segments.
    """

    exact: bool
    marker_accuracy: float
    edge_f1: float


def match_segments(learned: Sequence[Segment], true: Sequence[Segment]) -> dict[str, str]:
    """True name -> learned name, one to one, so that the most markers agree.

    A true segment with no markers matches a learned one with none and the same neighbours.
    """
    shared = np.array([[len({*t.markers} & {*s.markers}) for s in learned] for t in true])
    if not shared.size:
        return {}
    pairs = zip(*linear_sum_assignment(shared, maximize=True), strict=True)
    matched = {true[i].name: learned[j].name for i, j in pairs if shared[i, j]}
    bare = {_neighbours(learned, s.name): s.name for s in learned if not s.markers}
    for segment in (segment for segment in true if not segment.markers):
        around = frozenset(matched.get(name, "") for name in _neighbours(true, segment.name))
        if around in bare:
            matched[segment.name] = bare.pop(around)
    return matched


def topology(learned: Sequence[Segment], true: Sequence[Segment]) -> Topology:
    """Compare two skeletons' groups of markers and the connections between them."""
    matched = match_segments(learned, true)
    markers = {segment.name: set(segment.markers) for segment in learned}
    right = sum(len(markers[matched[s.name]] & {*s.markers}) for s in true if s.name in matched)
    total = sum(len(segment.markers) for segment in true)
    found, wanted = _edges(learned), _edges(true)
    hits = sum(frozenset(matched.get(name, "") for name in edge) in found for edge in wanted)
    f1 = 2 * hits / (len(found) + len(wanted)) if found or wanted else 1.0
    exact = right == total and f1 == 1 and len(matched) == len(true) == len(learned)
    return Topology(exact, right / max(total, 1), f1)


def match_joints(estimate: Estimate, truth: Estimate) -> dict[str, str]:
    """True joint centre -> learned one, for every true joint between two segments.

    It is the joint between the matched segments. Where there is none, it is the nearest learned
    joint, so that a missed joint counts as an error and is not left out.
    """
    matched = match_segments(estimate.segments, truth.segments)
    between = _edges(estimate.segments)
    joints = {}
    for edge, name in _edges(truth.segments).items():
        if name not in truth.joints:
            continue
        own = between.get(frozenset(matched.get(segment, "") for segment in edge), "")
        candidates = [own] if own in estimate.joints else list(estimate.joints)
        distance = {
            candidate: finite_mean(
                np.linalg.norm(estimate.joints[candidate] - truth.joints[name], axis=1)
            )
            for candidate in candidates
        }
        nearest = sorted((d, candidate) for candidate, d in distance.items() if np.isfinite(d))
        if nearest:
            joints[name] = nearest[0][1]
    return joints


def finite_mean(values: Array | Sequence[float]) -> float:
    """The mean of the finite values; NaN if there are none."""
    array = np.asarray(values, dtype=float)
    finite = array[np.isfinite(array)]
    return float(finite.mean()) if finite.size else float("nan")


def _edges(segments: Sequence[Segment]) -> dict[frozenset[str], str]:
    return {frozenset((s.name, s.parent)): s.joint or "" for s in segments if s.parent is not None}


def _neighbours(segments: Sequence[Segment], name: str) -> frozenset[str]:
    return frozenset(other for edge in _edges(segments) if name in edge for other in edge - {name})
