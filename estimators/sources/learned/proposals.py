"""The changes worth trying on a skeleton. Limits here only spare the search hopeless fits."""

from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache, partial
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np

from estimators.sources.learned import tree_edits as edits
from estimators.sources.learned.postures import Postures
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.symmetry import mirror_segments
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array, mean_seen


class Proposal(NamedTuple):
    """One change: what it is, the segments it concerns, and how to make it."""

    name: Hashable
    before: tuple[int, ...]
    after: tuple[int, ...]  # as numbered once it is made
    make: Callable[[], Skeleton]


def merges(skeleton: Skeleton, data: Postures, segment: int) -> Iterator[Proposal]:
    """Weld to the segment a neighbour that is no larger, or a sibling that lies against it."""
    size = [(len(own), s) for s, own in enumerate(skeleton.members)]
    for other in skeleton.neighbours[segment]:
        if size[other] < size[segment]:
            make = partial(_merged, skeleton, data, segment, other)
            yield Proposal("merge", (segment, other), (segment - (segment > other),), make)
            if size[segment][0] < 3 <= size[segment][0] + size[other][0]:
                yield _merge_afresh(skeleton, data, segment, other)
        for sibling in (s for s in skeleton.neighbours[other] if size[s] < size[segment]):
            pairs = np.ix_(skeleton.members[segment], skeleton.members[sibling])
            if data.looseness[pairs].min() < TUNING.sibling * data.size + 2 * data.noise:
                after = tuple(s - (s > sibling) for s in (segment, other))
                make = partial(edits.merged, skeleton, data, segment, sibling)
                yield Proposal("merge", (segment, sibling), after, make)


def _merged(skeleton: Skeleton, data: Postures, kept: int, lost: int) -> Skeleton:
    return edits.shed(edits.merged(skeleton, data, kept, lost), data, kept - (kept > lost))


def _merge_afresh(skeleton: Skeleton, data: Postures, segment: int, other: int) -> Proposal:
    """Segments that their joints held make one that its markers hold: any joint may move."""
    around = {*skeleton.neighbours[segment], *skeleton.neighbours[other]} - {segment, other}
    after = tuple(s - (s > other) for s in (segment, *sorted(around)))

    def make() -> Skeleton:
        return edits.rejoined(edits.merged(skeleton, data, segment, other), data, after[0])

    return Proposal("merge afresh", (segment, other), after, make)


def moves(skeleton: Skeleton, data: Postures, segment: int) -> Iterator[Proposal]:
    """Take over a marker that is nearly still in the segment's frame, alone or with its joints."""
    wander = edits.wander(skeleton, data, segment)
    limit = 6 * data.noise + (len(skeleton.members[segment]) < 3) * 0.3 * data.spacing
    errors = np.sqrt(squared_errors(skeleton, data))
    for marker in np.flatnonzero(wander < limit + 2 * errors).tolist():
        other = int(skeleton.owner[marker])
        if other != segment and len(skeleton.members[other]) > 1:
            make = partial(edits.moved, skeleton, data, [marker], segment)
            yield Proposal(("move", marker), (segment, other), (segment, other), make)
            if other in skeleton.neighbours[segment]:
                yield from _handovers(skeleton, data, marker, segment)


def _handovers(skeleton: Skeleton, data: Postures, marker: int, segment: int) -> Iterator[Proposal]:
    """Move a marker with a joint that lies beside it: either change alone may be a loss."""
    old = int(skeleton.owner[marker])
    rest = np.setdiff1d(skeleton.members[old], marker)

    def make(child: int) -> Skeleton:
        moved = edits.moved(skeleton, data, [marker], segment)
        return edits.handed_over(moved, child, old, segment)

    for child in skeleton.neighbours[old]:
        if child != segment and _prefers(skeleton, old, child, np.array([marker]), rest):
            concerned = (segment, old, child)
            yield Proposal(("hand over", marker), concerned, concerned, partial(make, child))


def splits(skeleton: Skeleton, data: Postures, segment: int) -> Iterator[Proposal]:
    """Put a new joint between two parts of the segment."""
    own = np.array(skeleton.members[segment])
    around = [m for s in (segment, *skeleton.neighbours[segment]) for m in skeleton.members[s]]
    if squared_errors(skeleton, data)[around].sum() < TUNING.strain * data.noise**2:
        return
    parts = _partitions(data, own)
    if len(skeleton.neighbours[segment]) == 1:
        (start,) = skeleton.neighbours[segment]
        parts += _outward(skeleton, data, start, own)
    for part in parts:
        children = [
            child
            for child in skeleton.neighbours[segment]
            if _prefers(skeleton, segment, child, own[part], own[~part])
        ]
        make = partial(edits.split, skeleton, data, own[part].tolist(), children)
        yield Proposal(("split", *own[part]), (segment,), (segment, skeleton.segments), make)


def regroupings(skeleton: Skeleton, data: Postures, segment: int) -> Iterator[Proposal]:
    """Share out the markers of the segment and a neighbour afresh, and seek their joint anew."""
    for other in (other for other in skeleton.neighbours[segment] if other < segment):
        pair, both = (segment, other), np.array(skeleton.members[segment] + skeleton.members[other])
        if squared_errors(skeleton, data)[both].sum() < 2 * TUNING.strain * data.noise**2:
            continue
        mine = skeleton.owner[both] == segment
        parts = [p if (p == mine).mean() >= 0.5 else ~p for p in _partitions(data, both)[:3]]
        for part in [*parts, *_in_line(skeleton, data, segment, other, both)]:
            make = partial(edits.regrouped, skeleton, data, segment, other, both[part], both[~part])
            yield Proposal(("regroup", *sorted(both[part])), pair, pair, make)


def _in_line(skeleton: Skeleton, data: Postures, a: int, b: int, both: Array) -> Iterator[Array]:
    """For a limb's last two segments: shares for `a` that keep the markers in order."""
    for inner, last in ((a, b), (b, a)):
        if len(skeleton.neighbours[inner]) == 2 and len(skeleton.neighbours[last]) == 1:
            (before,) = set(skeleton.neighbours[inner]) - {last}
            yield from (part == (last == a) for part in _outward(skeleton, data, before, both))


def _outward(skeleton: Skeleton, data: Postures, start: int, markers: Array) -> list[Array]:
    """Masks of the one, two and three of some markers that lie furthest from a segment."""
    reach = data.distance[skeleton.members[start]][:, markers].mean(axis=0)
    rank = (-reach).argsort().argsort()
    return [rank < count for count in range(1, min(4, len(markers)))]


def _prefers(skeleton: Skeleton, segment: int, child: int, part: Array, rest: Array) -> bool:
    """Whether a neighbour's joint is closer to one part of a segment than to the rest."""
    centre = skeleton.local[skeleton.neighbours[segment][child][0]]
    near, far = (np.linalg.norm(skeleton.local[own] - centre, axis=1).min() for own in (part, rest))
    return bool(near < far)


def _partitions(data: Postures, own: Array) -> list[Array]:
    """The few ways to part some markers in two that leave the steadiest distances within each."""
    count = len(own)
    spread = np.nan_to_num(data.spread[np.ix_(own, own)], posinf=0.0)
    tables = (data.looseness[np.ix_(own, own)], data.distance[np.ix_(own, own)])
    ranks = np.vstack([table.argsort(axis=1).argsort(axis=1) for table in tables])
    parts = (ranks[:, None] < np.arange(1, count)[:, None]).reshape(-1, count)
    parts = np.unique(parts ^ parts[:, :1], axis=0)
    strain = sum(
        ((side @ spread**2) * side).sum(axis=1) / np.maximum(side.sum(axis=1), 4)
        for side in (parts, ~parts)
    )
    best = parts[np.argsort(strain, kind="stable")[: TUNING.partitions]]
    return [part if 2 * part.sum() <= count else ~part for part in best]


def rehangings(skeleton: Skeleton, data: Postures, segment: int) -> Iterator[Proposal]:
    """Replace one of the segment's joints by another that keeps the body in one piece."""
    for old in skeleton.neighbours[segment]:
        side = list(skeleton.walk(old, barred=segment))
        near = [s for s in _closest(skeleton, data, segment, side)[:3] if s != old][:2]
        for new in near:
            make = partial(_rehung, skeleton, data, (segment, old), (segment, new))
            concerned = (segment, old, new)
            if _could_hold(skeleton, data, segment, new, old):
                yield Proposal("rehang", concerned, concerned, make)


def mirrorings(
    image: Array, skeleton: Skeleton, data: Postures, segment: int
) -> Iterator[Proposal]:
    """Where a segment and its twin hang from unlike parents, hang either as the other does."""
    mirror, neighbours = mirror_segments(skeleton, image).tolist(), skeleton.neighbours
    if mirror[segment] <= segment:
        return
    for own, twin in permutations((segment, mirror[segment])):
        for old in (n for n in neighbours[own] if mirror[n] not in neighbours[twin]):
            for new in (mirror[n] for n in neighbours[twin]):
                if new != old and new in skeleton.walk(old, barred=own):
                    make = partial(_rehung, skeleton, data, (own, old), (own, new))
                    yield Proposal("mirror", (own, old, new), (own, old, new), make)


def exchanges(skeleton: Skeleton, data: Postures, segment: int) -> Iterator[Proposal]:
    """Join the segment to one nearby, and open the loop so made at its least likely joint."""
    members, parents = skeleton.members, skeleton.walk(segment)

    def remoteness(a: int, b: int) -> float:
        pairs = np.ix_(members[a], members[b])
        return float((data.remoteness[pairs] + data.grounding[pairs]).min())

    nearest = (data.remoteness + data.grounding)[members[segment]].min(axis=0).argsort()
    near = dict.fromkeys(skeleton.owner[nearest].tolist())
    for other in [s for s in near if parents.get(s, -1) not in (-1, segment)][:2]:
        loop = [other]
        while parents[loop[-1]] != segment:
            loop.append(parents[loop[-1]])
        a, b = max(pairwise(loop), key=lambda pair: remoteness(*pair))
        if other not in (a, b) and remoteness(a, b) > remoteness(segment, other):
            concerned = (segment, other, a, b)
            make = partial(_rehung, skeleton, data, (a, b), (segment, other))
            yield Proposal("exchange", concerned, concerned, make)


def _could_hold(skeleton: Skeleton, data: Postures, a: int, b: int, old: int) -> bool:
    gap = edits.common_point(skeleton, data, a, b)[1]
    small = min(len(skeleton.members[s]) for s in (a, b)) < 3
    around = [m for s in (a, old) for m in skeleton.members[s]]
    error = np.sqrt(squared_errors(skeleton, data)[around].sum())
    return gap < 3 * error + (0.15 + 0.3 * small) * data.spacing


def _rehung(
    skeleton: Skeleton, data: Postures, old: tuple[int, int], new: tuple[int, int]
) -> Skeleton:
    loose = edits.cut(skeleton, *old)
    for segment in dict.fromkeys(old + new):
        loose = edits.realigned(loose, data, segment)
    return edits.linked(loose, data, *new)


def _closest(skeleton: Skeleton, data: Postures, segment: int, others: list[int]) -> list[int]:
    looseness = data.looseness[skeleton.members[segment]].mean(axis=0)
    return sorted(others, key=lambda other: looseness[skeleton.members[other]].min())


def cuts(skeleton: Skeleton, data: Postures, segment: int) -> Iterator[Proposal]:
    """Part the body at a joint that is strained, or join the segment to another body."""
    errors = squared_errors(skeleton, data)
    for other in skeleton.neighbours[segment]:
        strain = errors[skeleton.members[segment] + skeleton.members[other]].sum()
        if other < segment and strain > 7 * TUNING.strain * data.noise**2:
            make = partial(edits.cut, skeleton, segment, other)
            yield Proposal("cut", (segment, other), (segment, other), make)
    body = skeleton.walk(segment)
    strangers = [s for s in range(skeleton.segments) if s not in body]
    for other in _closest(skeleton, data, segment, strangers)[:2]:
        if edits.common_point(skeleton, data, segment, other)[1] < data.spacing:
            make = partial(edits.linked, skeleton, data, segment, other)
            yield Proposal("join", (segment, other), (segment, other), make)


@lru_cache(1)
def squared_errors(skeleton: Skeleton, data: Postures) -> Array:
    """(markers,) the mean squared distance from each marker to its place on the skeleton."""
    return mean_seen(skeleton.squared_errors(data.positions))
