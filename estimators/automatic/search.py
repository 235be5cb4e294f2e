"""Local search over skeletons: keep each change that lowers misfit plus the price of freedom."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace

import numpy as np

from estimators.automatic import edits, proposals
from estimators.automatic.first_guess import first_guess
from estimators.automatic.fitting import fit
from estimators.automatic.keyframes import Keyframes
from estimators.automatic.proposals import Proposal
from estimators.automatic.skeleton import Skeleton
from kinefit.arrays import Array
from estimators.automatic.tune import T

import collections
STATS = collections.Counter()
LOG = None
_KINDS = (proposals.merges, proposals.moves, proposals.rehangings, proposals.splits, proposals.cuts)


def sprawl(skeleton, data):
    lengths = data.remoteness
    total = 0.0
    for own in skeleton.members:
        d = lengths[np.ix_(own, own)].tolist()
        best = dict(enumerate(d[0])); del best[0]
        while best:
            k = min(best, key=best.get); total += best.pop(k)
            for j in best: best[j] = min(best[j], d[k][j])
    for a, b in skeleton.links:
        total += lengths[skeleton.members[a]][:, skeleton.members[b]].min()
    return total


def price(skeleton: Skeleton, data, thrift=1.0) -> float:
    """What a skeleton's freedom must gain, in squared units of noise a frame."""
    f, n = skeleton.freedoms, 3 * skeleton.markers
    x = min(f / n, 0.6)
    f = n * x / (1 - x) + (f - n * x) / (1 - x) ** 2 if T("convex", 1) else 3 * f
    return T("sprawl", 6) * sprawl(skeleton, data) + thrift * T("price", 1.5) * f + T("lone", 4) * sum(len(m) == 1 and len(n) > 1 for m, n in zip(skeleton.members, skeleton.neighbours)) + T("body", 60) * (skeleton.segments - len(skeleton.hinge))


def noise_level(skeleton: Skeleton, data: Keyframes) -> float:
    """The noise per axis that would leave the skeleton's errors, with large ones tamed."""
    errors = ((skeleton.world(slice(skeleton.markers)) - data.positions) ** 2).sum(axis=2) / data.softness**2
    errors = errors[np.isfinite(errors)]
    spare = max(1 - skeleton.freedoms * len(data.positions) / (3 * len(errors)), 0.1)
    typical = np.minimum(errors, 10 * np.median(errors)).mean()
    return max(float(np.sqrt(typical / (3 * spare))), 1e-3 * data.spacing)


class Search:
    def __init__(self, data: Keyframes, pins: Array) -> None:
        self.data, self.pins = replace(data, noise=max(data.noise, 1e-3 * data.spacing)), pins
        self.best = first_guess(self.data, pins)
        self.tried: set[Hashable] = set()

    def run(self):
        final = self.data.noise
        for scale in (0.1 * self.data.spacing, 0.03 * self.data.spacing):
            self.best = fit(self.best, replace(self.data, noise=max(scale, final)), iterations=5)
        self.thrift = 1.0
        self.descend(True)
        for thrift in (T("lo", 0.4), T("hi", 2.5))[: int(T("kicks", 2))]:
            kept, tried = self.best, self.tried
            self.thrift, self.tried = thrift, set()
            self.descend(False, 1)
            self.thrift, self.tried = 1.0, tried
            if self.best.members != kept.members:
                self.descend(False)
            if LOG: print("kick", thrift, self.best.cost + price(self.best, self.data), kept.cost + price(kept, self.data))
            if self.best.cost + price(self.best, self.data) > kept.cost + price(kept, self.data):
                self.best = kept
        return self.best, self.data

    def descend(self, adapt, sweeps=12):
        tested = self.data.noise
        for sweep in range(sweeps):
            if adapt:
                noise = noise_level(self.best, self.data)
                usual = T("usual", 0.027) * self.data.spacing
                self.data = replace(self.data, noise=noise * max((usual / noise) ** T("blend", 0.5), 0.75))
            if not 0.8 < self.data.noise / tested < 1.25:
                self.tried.clear()
                tested = self.data.noise
            self.best = fit(edits.at_rest(self.best), self.data)
            if LOG: LOG("sweep", self)
            if not sum([self._sweep(kind) for kind in _KINDS]):
                break

    def _sweep(self, kind) -> int:
        changes, segment = 0, 0
        while segment < self.best.segments:
            found = [self._try(p) for p in kind(self.best, self.data, segment)]
            found = [f for f in found if f]
            if found:
                _, better, p = min(found, key=lambda f: f[0])
                if LOG: LOG("accept", self, p, better)
                around = {n for s in p.after for n in (s, *better.neighbours[s])}
                self.best = fit(better, self.data, [*p.after, *sorted(around - set(p.after))])
                changes += 1
            else:
                segment += 1
        return changes

    def _try(self, proposal: Proposal):
        best = self.best
        context = tuple(
            (tuple(best.members[s]), frozenset(best.members[n][0] for n in best.neighbours[s]))
            for s in proposal.before
        )
        if (proposal.name, context) in self.tried:
            return None
        candidate = proposal.make()
        to_beat = best.cost + price(best, self.data, self.thrift) - price(candidate, self.data, self.thrift) - T("margin", 0.3)
        if self._keeps_pins(candidate):
            STATS[proposal.name if isinstance(proposal.name, str) else proposal.name[0]] += 1
            candidate = fit(candidate, self.data, proposal.after, to_beat=to_beat)
            if candidate.cost < to_beat:
                return candidate.cost - to_beat, candidate, proposal
        self.tried.add((proposal.name, context))
        return None

    def _keeps_pins(self, skeleton: Skeleton) -> bool:
        pinned = np.flatnonzero(self.pins >= 0)
        pairs = set(zip(self.pins[pinned], skeleton.owner[pinned], strict=True))
        return len(pairs) == len({pin for pin, _ in pairs}) == len({own for _, own in pairs})
