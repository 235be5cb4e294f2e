"""What a skeleton's structure costs, in the units of its misfit: squared noise, per frame.

Skin moves with the pose, so its error does not average out and the likelihood alone would add
joints without end. The price is therefore per frame too, and no trial is long enough to outvote it.
"""

from functools import cache

import numpy as np

from estimators.sources.learned.postures import Postures
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.symmetry import twin_joints
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array

UNRELATED = TUNING.body / TUNING.sprawl  # the remoteness at which another body is cheaper


class StructurePrior:
    """The prior over structures, for one set of keyframes and each marker's mirror image."""

    def __init__(self, data: Postures, image: Array) -> None:
        self._image = image
        self._distance = np.minimum(data.distance / data.spacing, 1e3)
        self._remoteness = {False: data.remoteness, True: data.remoteness + data.grounding}
        self._within, self._between = cache(self._spanning), cache(self._nearest)
        self._overlap = cache(self._out_of_order)

    def __call__(self, skeleton: Skeleton, skin: float) -> float:
        """The price when that share of the noise is skin."""
        groups, neighbours = list(map(tuple, skeleton.members)), skeleton.neighbours
        sprawl = sum(map(self._within, groups, map(bool, neighbours)))
        sprawl += sum(self._between(groups[a], groups[b]) for a, b in skeleton.links.tolist())
        forks = sum(1 + (len(g) < 3) for g, n in zip(groups, neighbours, strict=True) if len(n) > 2)
        ends = [[groups[segment] for segment in end] for end in _limb_ends(skeleton)]
        # One marker beyond a well-marked segment is how a hand or a toe is usually shown.
        tips = sum(len(e[1]) > 2 and len(e[2]) == 1 and not self._overlap(*e) for e in ends)
        freedoms = skeleton.freedoms
        crowded = _crowded(freedoms - tips, 3 * skeleton.markers)
        twins = sum(1 - unlike / 2 for *_, unlike in twin_joints(skeleton, self._image))
        return (
            TUNING.freedom * (skin * crowded + (1 - skin) * freedoms)
            + TUNING.sprawl * sprawl
            + TUNING.fork * forks
            + TUNING.doubling_back * skin * sum(self._overlap(*end) for end in ends)
            - TUNING.twin * skin * twins
            + TUNING.body * (skeleton.segments - len(skeleton.hinge))
        )

    def _spanning(self, group: tuple[int, ...], jointed: bool) -> float:
        """The remoteness along the shortest tree through a segment's markers."""
        # Prim's algorithm. On so few points, scipy's takes ten times as long to check its input.
        apart = self._remoteness[jointed][np.ix_(group, group)]
        rows, total = np.minimum(apart, apart.T).tolist(), 0.0
        outside = dict(enumerate(rows[0][1:], 1))
        while outside:
            total += outside.pop(nearest := min(outside, key=outside.__getitem__))
            outside = {m: min(own, rows[nearest][m]) for m, own in outside.items()}
        return total

    def _nearest(self, first: tuple[int, ...], second: tuple[int, ...]) -> float:
        return float(self._remoteness[True][np.ix_(first, second)].min())

    def _out_of_order(
        self, before: tuple[int, ...], inner: tuple[int, ...], last: tuple[int, ...]
    ) -> float:
        """How far the last but one segment of a limb reaches beyond the start of the last."""
        reach = self._distance[list(before)].mean(axis=0)
        return float(np.clip(reach[list(inner)].max() - reach[list(last)].min(), 0.0, 1.0))


def _crowded(freedoms: int, measured: int) -> float:
    """The coordinates, each weighing more the fewer measurements remain to check it."""
    share = min(freedoms / measured, TUNING.crowded)
    return measured * share / (1 - share) + (freedoms - measured * share) / (1 - share) ** 2


def _limb_ends(skeleton: Skeleton) -> list[tuple[int, int, int]]:
    """The last three segments of every limb that has no branch among the last two."""
    neighbours = skeleton.neighbours
    return [
        (before, inner, last)
        for last, own in enumerate(neighbours)
        for inner in own
        if len(own) == 1 and len(neighbours[inner]) == 2
        for before in neighbours[inner]
        if before != last
    ]
