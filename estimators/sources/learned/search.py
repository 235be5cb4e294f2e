"""Local search over skeletons: keep each change that lowers misfit plus the price of structure."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from estimators.sources.learned import proposals, soft_tissue
from estimators.sources.learned import tree_edits as edits
from estimators.sources.learned.fitting import fit, refit
from estimators.sources.learned.hinges import centred, with_hinges
from estimators.sources.learned.initialisation import initial_skeleton
from estimators.sources.learned.postures import Postures
from estimators.sources.learned.proposals import Proposal
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.structure_prior import StructurePrior
from estimators.sources.learned.symmetry import (
    body_images,
    limb_images,
    lopsidedness,
    twin_joints,
)
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array
from kinefit.progress import progress

_Kind = Callable[[Skeleton, Postures, int], Iterator[Proposal]]
_KINDS = (
    proposals.merges,
    proposals.moves,
    proposals.rehangings,
    proposals.exchanges,
    proposals.splits,
    proposals.cuts,
    proposals.regroupings,
)
_TOWARD_SYMMETRY = (proposals.rehangings, proposals.moves, proposals.splits, proposals.regroupings)


class Rival(NamedTuple):
    """A fitted change, and by how much cost it loses. A gain is negative."""

    margin: float
    skeleton: Skeleton


def noise_estimate(skeleton: Skeleton, data: Postures) -> float:
    """The noise per axis that would leave the skeleton's errors, with large ones tamed.

    It is drawn toward that of skin, or else each missing joint would excuse the next; and on
    crowded markers each false joint would call for the next. Loose props do not count.
    """
    jointed = np.isin(skeleton.owner[: skeleton.markers], skeleton.links)
    errors = skeleton.squared_errors(data.positions) / data.softness**2
    spare = max(1 - skeleton.freedoms * len(errors) / (3 * np.isfinite(errors).sum()), 0.1)
    errors = errors[np.isfinite(errors) & (jointed if jointed.any() else True)]
    typical = np.minimum(errors, 10 * np.median(errors)).mean()
    noise = max(float(np.sqrt(typical / (3 * spare))), TUNING.least_noise * data.spacing)
    ratio = TUNING.usual_noise * data.size / noise
    crowding = min(3 * (data.size / data.spacing - 1), 1.0) if ratio > 1 else 0.0
    return noise * ratio ** (replace(data, noise=noise).skin * (0.25 + 0.75 * crowding))


class Search:
    """Finds the segments and joints. `pins` has each marker's group or -1, `image` its twin."""

    def __init__(
        self, data: Postures, pins: Array, image: Array | None = None, *, soft: bool = True
    ) -> None:
        self._soft = soft  # whether a joint must also beat skin
        self.data, self.best = data, initial_skeleton(data, pins)
        self.image = body_images(data) if image is None else image
        self._pins, self._prior = pins, StructurePrior(data, self.image)
        self._price = 0.0
        self._welds: Counter[frozenset[int]] = Counter()
        self._margins: dict[tuple[Hashable, ...], float] = {}
        self._patches: dict[Hashable, tuple[Array, Postures, float]] = {}

    def run(self) -> Skeleton:
        """Descend to a skeleton that no change improves, then tell its hinges from its balls."""
        with progress("Learning the skeleton", None, "sweep") as advance:
            for loose in (0.1, 0.03):  # so that nothing is an outlier while the fit is rough
                noise = max(loose * self.data.spacing, self.data.noise)
                self.best = refit(self.best, replace(self.data, noise=noise), iterations=5)
            tested = self.data.noise
            for _ in range(TUNING.sweeps):
                self.data = replace(self.data, noise=noise_estimate(self.best, self.data))
                if not 0.8 < self.data.noise / tested < 1.25:
                    self._margins, tested = {}, self.data.noise
                for key, margin in list(self._margins.items()):  # the fit has moved on since
                    if key[0] == "merge" and margin < TUNING.near_tie:
                        del self._margins[key]
                self._keep(refit(edits.at_rest(self.best), self.data))
                advance(1)
                if not sum([self._sweep(kind, self._try) for kind in _KINDS]):
                    break
            if self._soft and self.data.skin > 0.5:
                self._sweep(proposals.moves, self._tie_breaker)
                if (self.image < 0).all():  # else symmetry is the better guide
                    self._sweep(proposals.rehangings, self._tie_breaker)
            self._sweep(proposals.merges, self._try)
            for kind in (partial(proposals.mirrorings, self.image), *_TOWARD_SYMMETRY):
                if self.data.skin > 0.5 and lopsidedness(self.best, self.image):
                    self._sweep(kind, self._more_symmetric)
            if (self.image < 0).all() and self.data.skin > 0.5:
                self.image = limb_images(self.best, self.data)
            hinged = with_hinges(self.best, self.data, twin_joints(self.best, self.image))
            return centred(refit(hinged, self.data), self.data)

    def rivals(self, kind: _Kind) -> Iterator[tuple[Proposal, Rival]]:
        """After `run`, the changes of one kind that lose by little, each fitted to the end."""
        for segment in range(self.best.segments):
            for proposal in kind(self.best, self.data, segment):
                if self._margins.get(self._key(proposal), 0.0) < 2 * TUNING.near_tie:
                    rival = self._judge(proposal, TUNING.near_tie)
                    if rival.margin < TUNING.near_tie:
                        yield proposal, rival

    def _keep(self, skeleton: Skeleton) -> None:
        self.best, self._patches = skeleton, {}
        self._price = self._prior(skeleton, self.data.skin)

    def _sweep(self, kind: _Kind, test: Callable[[Proposal], Rival | None]) -> int:
        """Make the best change of one kind at each segment in turn, and count them."""
        changes, segment = 0, 0
        while segment < self.best.segments and changes < 2 * self.best.markers:
            tried = [(test(p), p) for p in kind(self.best, self.data, segment)]
            if found := [(better, p) for better, p in tried if better]:
                better, proposal = min(found, key=lambda option: option[0].margin)
                around = better.skeleton.around(proposal.after, 0)
                self._keep(fit(better.skeleton, self.data, around))
                if proposal.name == "merge":
                    self._welds[frozenset(self.best.members[proposal.after[0]])] += 1
                changes += 1
            else:
                segment += 1
        return changes

    def _tie_breaker(self, proposal: Proposal) -> Rival | None:
        """The change, if it fits about as well and leaves errors that are more like skin's."""
        lone = len(self.best.members[proposal.before[0]]) < 2  # it has no errors to compare
        if lone or self._margins.get(self._key(proposal), 0.0) > TUNING.near_tie:
            return None
        margin, changed = self._judge(proposal, TUNING.near_tie)
        before, after = (
            soft_tissue.unexplained(own, self.data, proposal.before) - own.cost
            for own in (self.best, changed)
        )
        better = margin < min(before - after - TUNING.margin, TUNING.near_tie)
        return Rival(margin + after - before, changed) if better else None

    def _more_symmetric(self, proposal: Proposal) -> Rival | None:
        """The change, if it fits about as well and leaves the two sides more alike.

        As a price in the descent itself, this would bar changes that come a side at a time.
        """
        if not (before := lopsidedness(self.best, self.image)):
            return None
        worth = TUNING.near_tie * (before - lopsidedness(proposal.make(), self.image))
        if worth <= 0:
            return None if worth else self._try(proposal)
        margin, changed = self._judge(proposal, worth)
        return Rival(margin - worth, changed) if margin < worth else None

    def _key(self, proposal: Proposal) -> tuple[Hashable, ...]:
        members, neighbours = self.best.members, self.best.neighbours
        return proposal.name, *(
            (tuple(members[s]), frozenset(members[n][0] for n in neighbours[s]))
            for s in proposal.before
        )

    def _try(self, proposal: Proposal) -> Rival | None:
        """The fitted change if it is a gain. One that failed waits until its segments change."""
        key = self._key(proposal)
        if key not in self._margins:
            rival = self._judge(proposal, -TUNING.margin)
            if rival.margin < -TUNING.margin:
                return rival
            self._margins[key] = rival.margin
        return None

    def _judge(self, proposal: Proposal, wanted: float) -> Rival:
        """Fit a change for as long as its margin may fall below `wanted`.

        Besides paying its price, a joint must explain more than skin would.
        """
        best, data, candidate = self.best, self.data, proposal.make()
        # Splits, moves and merges are judged differently, and could go round for ever.
        settled = self._welds[frozenset(best.members[proposal.before[0]])] > 1
        if not self._keeps_pins(candidate) or (settled and candidate.segments > best.segments):
            return Rival(np.inf, candidate)
        saved, skin = self._price - self._prior(candidate, data.skin), 0.0
        joints, rise = (candidate.segments - best.segments) * self._soft, wanted + saved
        if joints < 0:
            skin = soft_tissue.allowance(best, data, self.image, *proposal.before)
            rise = max(rise, wanted + skin / (1 - soft_tissue.most_share(data)))
        elif joints > 0:
            skin = soft_tissue.allowance(candidate, data, self.image, *proposal.after)
            rise = min(rise, wanted - skin)
        if (near := self._rise_nearby(proposal, candidate, rise)) > rise:
            return Rival(wanted + near - rise, candidate)
        changed = candidate.owner[[m for s in proposal.before for m in best.members[s]]].tolist()
        free = list(dict.fromkeys([*proposal.after, *(changed if joints < 0 else ())]))
        candidate = fit(candidate, data, free, to_beat=best.cost + rise, rough=_is_rough(proposal))
        margin = candidate.cost - best.cost - saved
        if joints < 0 and soft_tissue.are_beside(best, data, *proposal.before):
            skin = max(skin, TUNING.skin_price * data.skin * saved)
            margin = min(margin, soft_tissue.evidence(candidate, best, data, free[0]) - skin)
        elif joints > 0 and margin < wanted:
            skin = soft_tissue.allowance(candidate, data, self.image, *proposal.after)
            skin = TUNING.hysteresis * max(skin, -TUNING.skin_price * data.skin * saved)
            margin = max(margin, skin - soft_tissue.evidence(best, candidate, data, free[0]))
        return Rival(margin, candidate)

    def _rise_nearby(self, proposal: Proposal, candidate: Skeleton, limit: float) -> float:
        """In a large skeleton, the rise in cost near the change, in time free of the size."""
        if self.best.markers <= 2 * TUNING.patch:
            return -np.inf
        segments = frozenset(self.best.around(proposal.before, TUNING.patch))
        if segments not in self._patches:
            markers = np.flatnonzero(np.isin(self.best.owner[: self.best.markers], list(segments)))
            data = self.data.only(markers)
            before = fit(self.best.only(markers), data, (), iterations=0)
            self._patches[segments] = markers, data, before.cost
        markers, data, cost = self._patches[segments]
        free = np.searchsorted(np.unique(candidate.owner[markers]), proposal.after).tolist()
        rough = _is_rough(proposal)
        return (
            fit(candidate.only(markers), data, free, to_beat=cost + limit, rough=rough).cost - cost
        )

    def _keeps_pins(self, skeleton: Skeleton) -> bool:
        pinned = np.flatnonzero(self._pins >= 0)
        pairs = set(zip(self._pins[pinned], skeleton.owner[pinned], strict=True))
        return len(pairs) == len({pin for pin, _ in pairs}) == len({own for _, own in pairs})


def _is_rough(proposal: Proposal) -> bool:
    """Whether the change starts so far from its best fit that its first step tells nothing."""
    return proposal.name in ("merge", "merge afresh", "join", "mirror")
