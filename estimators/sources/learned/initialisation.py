"""Where the search starts: small, tight clusters of markers, joined into a forest."""

from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import DisjointSet, fcluster, linkage
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import squareform

from estimators.horn.alignment import align
from estimators.sources.learned import tree_edits as edits
from estimators.sources.learned.postures import Postures
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.structure_prior import UNRELATED
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array, mean_seen
from kinefit.kinematics.rotations import IDENTITY


def initial_skeleton(data: Postures, pins: Array) -> Skeleton:
    """An unfitted skeleton that errs toward too many segments. `pins` is a group or -1 a marker."""
    owner = _tight_clusters(data, pins)
    filled = filled_gaps(data)
    local = np.empty((len(owner), 3))
    poses = np.empty((len(filled), owner.max() + 1, 7))
    for segment in range(owner.max() + 1):
        own = owner == segment
        local[own], poses[:, segment] = track_cluster(data, filled, own)
    turn = np.tile(IDENTITY, (len(owner), 1))
    return _spanned(Skeleton(owner, local, turn, np.empty(0, dtype=bool), poses), data)


def _tight_clusters(data: Postures, pins: Array) -> Array:
    """Groups within which every distance is steady to about the noise, unless far apart at rest."""
    apart = np.minimum(
        data.spread / (TUNING.tight * data.noise * (data.size / data.spacing) ** (3 * data.skin)),
        2.0,
    )
    pinned = pins >= 0
    apart[pinned] = apart[:, pinned] = 2.0
    apart[pinned & (pins[:, None] == pins)] = 0.0
    cluster = fcluster(linkage(squareform(apart, checks=False), "complete"), 1.0, "distance")
    near = (data.remoteness < UNRELATED) & (data.detour * data.skin < 0.3) | pinned
    return np.asarray(connected_components((cluster[:, None] == cluster) & near)[1], dtype=int)


def _kinship(data: Postures, markers: Array) -> Array:
    """How far each marker can stand in for the given ones: 1 at most, and never quite 0."""
    looseness = data.looseness[markers].mean(axis=0)
    looseness[markers] = np.inf
    known = np.isfinite(looseness)
    share = np.divide(looseness.min(), looseness, out=np.zeros(len(known)), where=known)
    return np.maximum(share**4, 1e-6)


def filled_gaps(data: Postures) -> Array:
    """The keyframes with each gap filled roughly, from the marker's steadiest partners."""
    positions, filled = data.positions, data.positions.copy()
    seen = np.isfinite(positions[:, :, 0])
    for marker in np.flatnonzero(~seen.all(axis=0)):
        weights = _kinship(data, np.array([marker]))
        donor = positions[np.where(seen[:, marker], seen @ weights, -1).argmax()]
        hidden = positions[~seen[:, marker]]
        guess = align(donor, hidden, weights).apply(donor[None, marker])[:, 0]
        filled[~seen[:, marker], marker] = np.where(np.isnan(guess), donor[marker], guess)
    return filled


def track_cluster(data: Postures, filled: Array, own: Array) -> tuple[Array, Array]:
    """A cluster's shape and poses. Its neighbours settle what its own markers leave open."""
    weights = np.where(own, 1.0, 0.003 * _kinship(data, np.flatnonzero(own)))
    weights = weights * np.where(np.isnan(data.positions[:, :, 0]), 0.01, 1.0)
    shape = filled[weights.sum(axis=1).argmax()]
    for _ in range(2):
        motion = align(shape - shape[own].mean(axis=0), filled, weights)
        if not motion.determined.all():  # all the markers lie in one line
            centres = filled[:, own].mean(axis=1)
            poses = np.hstack([centres, np.tile(IDENTITY, (len(filled), 1))])
            return (filled[:, own] - centres[:, None])[0], poses
        shape = motion.undo(filled).mean(axis=0)
    local = mean_seen(motion.undo(data.positions[:, own]))
    return local, np.hstack([motion.translation, motion.quaternion])


def _spanned(skeleton: Skeleton, data: Postures) -> Skeleton:
    """Join the segments by a minimum spanning tree, less the joints that could not hold."""
    members = skeleton.members
    looseness = np.array([data.looseness[own].min(axis=0) for own in members])
    looseness = np.array([looseness[:, own].min(axis=1) for own in members])
    rank = looseness.argsort(axis=1).argsort(axis=1)
    options = []
    for a, b in combinations(range(skeleton.segments), 2):
        if min(rank[a, b], rank[b, a]) > TUNING.partners or np.isinf(looseness[a, b]):
            continue
        pairs = np.ix_(members[a], members[b])
        if data.remoteness[pairs].min() < UNRELATED:
            ends, gap = edits.common_point(skeleton, data, a, b)
            grounding = data.grounding[pairs].min()
            gap += 0.5 * looseness[a, b] + 0.1 * data.spacing * (
                grounding + TUNING.detour * data.detour[pairs].min()
            )
            options.append((gap, a, b, ends))
    sets = DisjointSet(range(skeleton.segments))
    for gap, a, b, ends in sorted(options, key=lambda option: option[0]):
        if gap < TUNING.widest_gap * data.spacing and sets.merge(a, b):
            skeleton = edits.joined(skeleton, a, b, ends)
    return skeleton
