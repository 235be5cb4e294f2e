"""Local search over skeletons: keep each change that lowers misfit plus the price of structure."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace

import numpy as np

from estimators.skeleton_search import proposals
from estimators.skeleton_search import tree_edits as edits
from estimators.skeleton_search.fitting import fit, refit
from estimators.skeleton_search.hinges import centred, with_hinges
from estimators.skeleton_search.initialisation import initial_skeleton
from estimators.skeleton_search.keyframes import Keyframes
from estimators.skeleton_search.proposals import Proposal
from estimators.skeleton_search.skeleton import Skeleton
from estimators.skeleton_search.structure_prior import StructurePrior
from estimators.skeleton_search.tuning import TUNING
from kinefit.arrays import Array
from kinefit.progress import progress

_KINDS = (
    proposals.merges,
    proposals.moves,
    proposals.rehangings,
    proposals.exchanges,
    proposals.splits,
    proposals.cuts,
    proposals.regroupings,
)


def _noise_estimate(skeleton: Skeleton, data: Keyframes) -> float:
    """The noise per axis that would leave the skeleton's errors, with large ones tamed.

    It is drawn toward that of skin, or else each missing joint would excuse the next.
    """
    errors = skeleton.squared_errors(data.positions) / data.softness**2
    errors = errors[np.isfinite(errors)]
    spare = max(1 - skeleton.freedoms * len(data.positions) / (3 * len(errors)), 0.1)
    typical = np.minimum(errors, 10 * np.median(errors)).mean()
    noise = max(float(np.sqrt(typical / (3 * spare))), TUNING.least_noise * data.spacing)
    skin = replace(data, noise=noise).skin
    return noise * (TUNING.usual_noise * data.spacing / noise) ** (0.25 * skin)


class Search:
    """Finds the segments and joints. `pins` holds a group, or -1, for each marker."""

    def __init__(self, data: Keyframes, pins: Array) -> None:
        self.data, self.best = data, initial_skeleton(data, pins)
        self._pins, self._prior = pins, StructurePrior(data)
        self._tried: set[Hashable] = set()
        self._patches: dict[Hashable, tuple[Array, Keyframes, float]] = {}

    def run(self) -> Skeleton:
        """Descend to a skeleton that no change improves, then tell its hinges from its balls."""
        with progress("Learning the skeleton", None, "sweep") as advance:
            for loose in (0.1, 0.03):  # so that nothing is an outlier while the fit is rough
                noise = max(loose * self.data.spacing, self.data.noise)
                self.best = refit(self.best, replace(self.data, noise=noise), iterations=5)
            tested = self.data.noise
            for _ in range(TUNING.sweeps):
                self.data = replace(self.data, noise=_noise_estimate(self.best, self.data))
                if not 0.8 < self.data.noise / tested < 1.25:
                    self._tried, tested = set(), self.data.noise
                self._keep(refit(edits.at_rest(self.best), self.data))
                advance(1)
                if not sum([self._sweep(kind) for kind in _KINDS]):
                    break
            self._keep(with_hinges(self.best, self.data))
            return centred(refit(self.best, self.data), self.data)

    def _total(self, skeleton: Skeleton) -> float:
        return skeleton.cost + self._prior(skeleton, self.data.skin)

    def _keep(self, skeleton: Skeleton) -> None:
        self.best, self._patches = skeleton, {}

    def _sweep(self, kind: Callable[[Skeleton, Keyframes, int], Iterator[Proposal]]) -> int:
        """Make the best change of one kind at each segment in turn, and count them."""
        changes, segment = 0, 0
        while segment < self.best.segments:
            tried = [(self._try(p), p) for p in kind(self.best, self.data, segment)]
            found = [(self._total(better), better, p) for better, p in tried if better]
            if found:
                _, better, proposal = min(found, key=lambda option: option[0])
                self._keep(fit(better, self.data, better.around(proposal.after, 0)))
                changes += 1
            else:
                segment += 1
        return changes

    def _try(self, proposal: Proposal) -> Skeleton | None:
        """The fitted change if it is a gain. One that failed waits until its segments change."""
        best = self.best
        context = tuple(
            (tuple(best.members[s]), frozenset(best.members[n][0] for n in best.neighbours[s]))
            for s in proposal.before
        )
        if (proposal.name, context) in self._tried:
            return None
        candidate = proposal.make()
        allowed = self._total(best) - self._prior(candidate, self.data.skin) - TUNING.margin
        if self._keeps_pins(candidate) and self._promises(proposal, candidate, allowed - best.cost):
            candidate = fit(candidate, self.data, proposal.after, to_beat=allowed)
            if candidate.cost < allowed:
                return candidate
        self._tried.add((proposal.name, context))
        return None

    def _promises(self, proposal: Proposal, candidate: Skeleton, rise: float) -> bool:
        """Whether the cost rises by less than that near the change, in time free of the size."""
        if self.best.markers <= 2 * TUNING.patch:
            return True
        segments = frozenset(self.best.around(proposal.before, TUNING.patch))
        if segments not in self._patches:
            markers = np.flatnonzero(np.isin(self.best.owner[: self.best.markers], list(segments)))
            data = self.data.only(markers)
            before = fit(self.best.only(markers), data, (), iterations=0)
            self._patches[segments] = markers, data, before.cost
        markers, data, cost = self._patches[segments]
        free = np.searchsorted(np.unique(candidate.owner[markers]), proposal.after).tolist()
        return fit(candidate.only(markers), data, free, to_beat=cost + rise).cost < cost + rise

    def _keeps_pins(self, skeleton: Skeleton) -> bool:
        pinned = np.flatnonzero(self._pins >= 0)
        pairs = set(zip(self._pins[pinned], skeleton.owner[pinned], strict=True))
        return len(pairs) == len({pin for pin, _ in pairs}) == len({own for _, own in pairs})
