"""Mirror symmetry, from the markers' distances alone: a pairing that leaves them unchanged.

An image array gives each marker's twin: itself on the midline, and -1 if it has none.
"""

from itertools import combinations

import numpy as np

from estimators.sources.learned.postures import Postures
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array


def body_images(data: Postures) -> Array:
    """The pairing of all markers, if their mean posture is symmetric; else none has a twin."""
    count = len(data.distance)
    none = np.full(count, -1)
    if count > TUNING.most_points:
        return none
    distance = np.minimum(data.distance / data.size, 1e3)
    ranked = np.sort(distance, axis=1)
    unlike = (np.abs(ranked[:, None] - ranked) / (ranked[:, None] + ranked + 1)).mean(axis=2)
    pairs = np.transpose(np.triu_indices(count, 1))
    promise = (unlike / distance.clip(1e-9, 3))[tuple(pairs.T)]
    matcher, found = _Matcher(data, np.ones((count, count))), [(TUNING.mirror_score, none)]
    # Each start costs more, the more markers there are, and is the likelier to be right.
    for a, b in pairs[np.argsort(promise, kind="stable")[: 400 // count]]:
        if any(image[a] == b for _, image in found):
            continue
        image = none.copy()
        image[[a, b]] = b, a
        costs = matcher.costs(image) + 10 * unlike
        costs[a, b] = -1.0
        found.append(matcher.refined(_paired(costs, 2.0)))
    return max(found, key=lambda option: option[0])[1]


def limb_images(skeleton: Skeleton, data: Postures) -> Array:
    """The pairing of limbs that are alike in themselves, however differently they are held."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    options, image = [], np.full(skeleton.markers, -1)
    for (base, first), (other, second) in combinations(_limbs(skeleton), 2):
        sizes = sorted((len(first), len(second)))
        if sizes[0] < max(4, 0.7 * sizes[1]) or other not in skeleton.around([base], 0):
            continue
        both, side = np.array(first + second), np.arange(sum(sizes)) < len(first)
        own = data.only(both)
        depths = [_from_tip(data, skeleton.members[base], limb) for limb in (first, second)]
        a, b = linear_sum_assignment((depths[0][:, None] - depths[1]) ** 2)
        start = np.full(len(both), -1)
        start[a], start[b + len(first)] = b + len(first), a
        options.append((*_Matcher(own, side[:, None] == side).refined(start), both))
    for score, paired, both in sorted(options, key=lambda option: -option[0]):
        if score > TUNING.mirror_score and (image[both] < 0).all():
            image[both] = np.where(paired < 0, -1, both[paired])
    return image


def twin_joints(skeleton: Skeleton, image: Array) -> list[tuple[int, int, int]]:
    """Pairs of joints that carry each other's images, and how many markers say otherwise."""
    paired = [(m, twin) for m, twin in enumerate(image.tolist()) if twin not in (-1, m)]
    if not paired:
        return []
    owner, sets = skeleton.owner.tolist(), [[0, 0] for _ in range(skeleton.segments)]
    for marker, twin in paired:  # sets of markers and of their images, as bits
        sets[owner[marker]][0] |= 1 << marker
        sets[owner[marker]][1] |= 1 << twin
    limbs = []
    for body in skeleton.bodies:
        links = [link for link in skeleton.walk(body[0]).items() if link[1] >= 0]
        for segment, parent in reversed(links):
            sets[parent] = [sets[parent][i] | sets[segment][i] for i in (0, 1)]
        for segment, parent in links:
            rest = [sets[body[0]][i] ^ sets[segment][i] for i in (0, 1)]
            own, mirrored = min(sets[segment], rest, key=lambda side: side[0].bit_count())
            if not own & mirrored:
                limbs.append((skeleton.joint_between(segment, parent), own, mirrored))
    options = sorted(
        ((mirrored ^ other).bit_count(), j, k)
        for (j, own, mirrored), (k, other, _) in combinations(limbs, 2)
        if mirrored & other and not own & other
    )
    twins, taken = [], set[int]()
    for unlike, j, k in options:
        if unlike <= 2 and not {j, k} & taken:
            twins.append((j, k, unlike))
            taken |= {j, k}
    return twins


def mirror_segments(skeleton: Skeleton, image: Array) -> Array:
    """For each segment, the one that holds most of its markers' twins; -1 if they have none."""
    own, counts = np.flatnonzero(image >= 0), np.zeros((skeleton.segments,) * 2, dtype=int)
    np.add.at(counts, (skeleton.owner[own], skeleton.owner[image[own]]), 1)
    return np.where(counts.any(axis=1), counts.argmax(axis=1), -1)


def lopsidedness(skeleton: Skeleton, image: Array) -> int:
    """How many markers have their twin off the mirror segment, and joints have no mirror joint."""
    own, mirror = np.flatnonzero(image >= 0), mirror_segments(skeleton, image)
    ends = [(a, b) for a, b in mirror[skeleton.links].tolist() if min(a, b) >= 0 and a != b]
    joints = sum(b not in skeleton.neighbours[a] for a, b in ends)
    return int((mirror[skeleton.owner[own]] != skeleton.owner[image[own]]).sum()) + joints


class _Matcher:
    """Improves a pairing. Only pairs of markers that are `linked` have distances that count."""

    def __init__(self, data: Postures, linked: Array) -> None:
        tables = (data.distance, data.spread)
        self.distance, spread = (np.minimum(table / data.size, 1e3) for table in tables)
        strain = TUNING.mirror_strain * self.distance
        self.variance = spread**2 + strain**2 + TUNING.placement**2
        self.weight = linked / np.sqrt(self.variance)
        self.looseness = np.log(spread + strain + TUNING.mirror_strain)
        self.barred = 0.0 if linked.all() else np.where(linked, np.inf, 0.0)

    def costs(self, image: Array) -> Array:
        """(markers, markers) how unlike the two's distances are, to the pairs of `image`."""
        every = np.arange(len(image))
        a = np.flatnonzero((image >= 0) & (image != every))
        b = image[a]
        squares = (self.distance[:, None, a] - self.distance[:, b]) ** 2
        squares /= self.variance[:, None, a] + self.variance[:, b]
        squares += 0.5 * (self.looseness[:, None, a] - self.looseness[:, b]) ** 2
        others = (a != every[:, None]) & (b != every[:, None])
        weights = (self.weight[:, None, a] + self.weight[:, b]) * (others[:, None] & others)
        costs = ((weights * np.log1p(squares)).sum(axis=2) + 1e-6) / (weights.sum(axis=2) + 1e-9)
        return costs + self.barred

    def refined(self, image: Array) -> tuple[float, Array]:
        """The score, which is 1 if every marker has a perfect twin, and the pairing."""
        for _ in range(5):
            costs = self.costs(image) / TUNING.unlike
            image, before = _paired(costs, 1.0), image
            if (image == before).all():
                break
        own = np.flatnonzero((image >= 0) & (image != np.arange(len(image))))
        return float((1 - costs[own, image[own]]).sum() / len(image) * (len(own) >= 6)), image


def _paired(costs: Array, limit: float) -> Array:
    """Greedily, the cheapest first."""
    image = np.full(len(costs), -1)
    first, second = np.nonzero(np.triu(costs < limit))
    order = np.argsort(costs[first, second], kind="stable")
    for a, b in zip(first[order].tolist(), second[order].tolist(), strict=True):
        if image[a] < 0 and image[b] < 0:
            image[a], image[b] = b, a
    return image


def _limbs(skeleton: Skeleton) -> list[tuple[int, list[int]]]:
    """Each branch that hangs from a fork and holds no other: the fork, and the markers."""
    branches = [
        {n: list(skeleton.walk(n, barred=s)) for n in skeleton.neighbours[s]}
        for s in range(skeleton.segments)
    ]
    wide = [sum(skeleton.size(branch) > 2 for branch in own.values()) for own in branches]
    forks = {segment for segment, count in enumerate(wide) if count > 2}
    return [
        (fork, [marker for segment in branch for marker in skeleton.members[segment]])
        for fork in sorted(forks)
        for branch in branches[fork].values()
        if forks.isdisjoint(branch)
    ]


def _from_tip(data: Postures, base: list[int], limb: list[int]) -> Array:
    """How far each of a limb's markers is from the one furthest from its base."""
    distance = np.minimum(data.distance, 1e3 * data.size)
    return distance[limb[distance[np.ix_(base, limb)].mean(axis=0).argmax()], limb]
