"""Points that lie in the joints, as a markerless system gives them: each bone links two points.

The links are a minimum spanning tree. In a symmetric body it is found for one side, since a squat
keeps the two knees as steadily apart as a thigh does the knee and the hip.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree, shortest_path
from scipy.special import expit

from estimators.sources.learned import tree_edits as edits
from estimators.sources.learned.initialisation import filled_gaps, track_cluster
from estimators.sources.learned.postures import Postures
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.rotations import IDENTITY

_Unit = tuple[int, ...]  # a point, or two twins that are one rigid piece


class Link(NamedTuple):
    """A bone from a parent's point, or the middle of its two, to a child's."""

    parent: _Unit
    child: _Unit
    confidence: float


def point_links(data: Postures, image: Array) -> list[Link]:
    """The root, then the bones from it outward; nothing unless the points lie in joints."""
    if len(image) > TUNING.most_points or not np.isfinite(data.spread).all():
        return []
    links = _spanning_links(data, image)
    return links if _are_bones(data, links, image) else []


def _spanning_links(data: Postures, image: Array) -> list[Link]:
    extent = data.distance.max()
    units = [(m,) if twin in (-1, m) else (m, twin) for m, twin in enumerate(image.tolist())]
    units = [unit for unit in units if unit[0] <= unit[-1]]
    # A foot's steadiest point speaks for all of them, so that the nearest one takes the shank.
    close = (data.distance < TUNING.long_bone * extent) & (data.spread < 4 * data.noise)
    spread = np.array([data.spread[own].min(axis=0) for own in close])
    spread = np.where(close, data.spread, np.minimum(spread, spread.T))
    table = np.log(spread + data.noise + 0.01 * data.distance)  # so that chance ranks no spreads
    table += TUNING.bone_shortness * np.log(data.distance + 1e-3 * extent)
    sides = [(unit[0], unit[-1]) for unit in units]
    left, right = np.transpose(sides)
    straight, crossed = (
        (table[np.ix_(left, a)] + table[np.ix_(right, b)]) / 2
        for a, b in ((left, right), (right, left))
    )
    costs = np.minimum(straight, crossed)
    lengths = np.minimum(data.distance[np.ix_(left, left)], data.distance[np.ix_(left, right)])
    whole = data.spread[left, right] <= TUNING.steady * data.distance[left, right]
    whole &= image[left] >= 0
    near = lengths < TUNING.long_bone * extent
    tree, margins = _spanning_tree(costs, near)
    trunk = _trunk(tree, lengths, whole, image[left] == left)
    order, parents = breadth_first_order(tree, trunk[0])
    links = [Link((), units[trunk[0]], 1.0)]
    for own in order[1:].tolist():
        above = parents[own]
        sure = float(expit(margins[own, above] / TUNING.link_margin))
        start = sides[above][:: 1 if straight[own, above] <= crossed[own, above] else -1]
        if own in trunk or (whole[own] and image[start[0]] == start[0]):
            links.append(Link(units[above], units[own], sure))
        elif len(units[own]) == 1:
            links.append(Link((min(start, key=lambda m: table[m, left[own]]),), units[own], sure))
        else:
            links += [Link((a,), (b,), sure) for a, b in zip(start, units[own], strict=True)]
    return links


def _trunk(tree: Array, lengths: Array, whole: Array, midline: Array) -> list[int]:
    """The units that are not doubled into two limbs, the most central first.

    They span the midline points, and the steady twins on either side of the tree's middle.
    """
    along = shortest_path((lengths + 1e-12) * tree)
    furthest = along.max(axis=1)
    if not whole.any():
        return [int(furthest.argmin())]
    first = int(np.where(whole, furthest, np.inf).argmin())
    far = along[first].argmax()
    beyond = np.where(tree[first], along[far], np.inf).argmin()
    ends = [*np.flatnonzero(midline), *[beyond] * bool(whole[beyond])]
    between = [np.isclose(along[first] + along[end], along[first, end]) for end in ends]
    return [first, *(u for u in np.flatnonzero(np.any(between, axis=0)).tolist() if u != first)]


def _spanning_tree(costs: Array, near: Array) -> tuple[Array, Array]:
    """The minimum spanning tree, and by how much each link beats its best rival.

    Links between points `near` a link's own ends are no rivals to it.
    """
    tree = minimum_spanning_tree(np.triu(costs - costs.min() + 1, 1)).toarray() > 0
    tree, margins = tree | tree.T, np.zeros(costs.shape)
    for a, b in np.argwhere(np.triu(tree)):
        tree[a, b] = tree[b, a] = False
        beyond = np.isin(np.arange(len(tree)), breadth_first_order(tree, a)[0])
        tree[a, b] = tree[b, a] = True
        rivals = np.outer(beyond, ~beyond) & ~np.outer(near[a], near[b])
        margins[a, b] = margins[b, a] = np.where(rivals, costs - costs[a, b], np.inf).min()
    return tree, margins


def _are_bones(data: Postures, links: list[Link], image: Array) -> bool:
    """Whether most of the tree is long, bare and steady links, which bend where they meet.

    Markers give themselves away: one lies beside a link and keeps its place there, or a limb stays
    straight at one.
    """
    every = [(link.parent[0], link.child[0]) for link in links[1:] if len(link.child) == 1]
    pairs = [pair for pair in every if _is_long(data, *pair)]
    corners = [(a, b, c) for a, b in pairs for start, c in pairs if start == b and image[b] != b]
    if len(corners) < 2:
        return False
    (a, b), distance, spread = np.transpose(pairs), data.distance, data.spread
    length, deviation = distance[a, b], spread[a, b]
    beside = np.maximum(distance[a], distance[b]) < length[:, None]
    beside &= np.maximum(spread[a], spread[b]) < 2.5 * deviation.clip(np.median(deviation))[:, None]
    arms = np.diff(data.positions[:, corners], axis=2)
    arms /= np.linalg.norm(arms, axis=3, keepdims=True)
    bends = np.nanstd(np.arccos(arms.prod(axis=2).sum(axis=2).clip(-1, 1)), axis=0)
    # A detector's jitter alone bends a resting limb by more than this; a marker on a shank, less.
    stiff = bends < np.radians(TUNING.bend) / 3
    benefit = 1.0 if (image >= 0).any() else 0.5  # a symmetric tree is evidence in itself
    return bool(
        length.sum() > TUNING.long_share * sum(distance[pair] for pair in every)
        and beside.any(axis=1).mean() < TUNING.flanked * benefit
        and np.quantile(deviation / length, 0.7) < TUNING.steady * benefit
        and np.median(bends) > np.radians(TUNING.bend)
        and stiff.mean() < 1 / 4
    )


def _is_long(data: Postures, a: int, b: int) -> bool:
    return bool(data.distance[a, b] > TUNING.long_bone * data.distance.max())


def linked_skeleton(data: Postures, links: list[Link]) -> tuple[Skeleton, list[float]]:
    """A ball joint in the point where each segment starts; and each joint's link's confidence."""
    groups, starts = _segments(data, links)
    filled, count = filled_gaps(data), len(data.distance)
    owner, local = np.empty(count, dtype=int), np.empty((count, 3))
    poses = np.empty((len(filled), len(groups), 7))
    for segment, group in enumerate(groups):
        own = np.isin(np.arange(count), [*group, *starts[segment].parent])
        places, poses[:, segment] = track_cluster(data, filled, own)
        owner[group], local[group] = segment, places[np.searchsorted(np.flatnonzero(own), group)]
    turn = np.tile(IDENTITY, (count, 1))
    skeleton = Skeleton(owner, local, turn, np.empty(0, dtype=bool), poses)
    for segment, link in enumerate(starts[1:], start=1):
        start, above = list(link.parent), owner[link.parent[0]]
        ends = [local[start], skeleton.seen_from(segment, filled[:, start]).mean(axis=0)]
        skeleton = edits.joined(skeleton, above, segment, np.mean(ends, axis=1))
    return skeleton, [link.confidence for link in starts[1:]]


def _segments(data: Postures, links: list[Link]) -> tuple[list[list[int]], list[Link]]:
    """Each segment's points, and the link that starts it.

    A short link, or one to twins from the midline, joins the hand, foot, head or girdle that it
    is steady with. Any other starts a segment.
    """
    pairs = {link: (link.parent[0], link.child[0]) for link in links[1:]}
    long = {link for link, pair in pairs.items() if _is_long(data, *pair)}
    limit = TUNING.rigid * np.median([data.spread[pairs[link]] for link in long])
    groups, starts = [list(links[0].child)], links[:1]
    for link in links[1:]:
        carrier = next(s for s, group in enumerate(groups) if link.parent[0] in group)
        girdle, first = len(link.child) > len(link.parent), starts[carrier]
        options = [carrier] * (girdle or first not in long or len(first.child) > 1)
        options += [s for s, k in enumerate(starts) if k.parent == link.parent and k not in long]
        for option in options if girdle or link not in long else ():
            if (
                data.spread[np.ix_([*groups[option], *starts[option].parent], link.child)].max()
                < limit
            ):
                groups[option] += link.child
                break
        else:
            groups.append(list(link.child))
            starts.append(link)
    return groups, starts
