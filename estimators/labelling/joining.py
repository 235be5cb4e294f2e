"""Joining fragments into one track for each marker.

The fragments of one well-seen frame found the markers. From there the tracks grow in both
directions of time, and the body is learned as they do. A fragment goes to the marker whose
distances to the others it has, and whose track it continues, if no other comes close. At the end
each choice is made again, against the body of the whole trial.
"""

import numpy as np

from estimators.labelling.body import Spread, distance_moments, evidence, moments
from estimators.labelling.fragments import Fragments
from estimators.labelling.geometry import evenly, lengths
from estimators.labelling.matching import Shape, match
from estimators.labelling.tuning import TUNING
from kinefit.arrays import Array

NONE = -1

_SAMPLES = 24  # of a fragment, which stand for it
_AROUND = 16  # brief spans on either side of a gap, whose distances are compared
_PASSES = 8  # over the fragments that wait; few trials need more than three
_BRIEF = 0.25  # seconds; a shorter fragment founds no marker, and a longer gap hides the way


class Joining:
    """The tracks so far.

    Attributes:
        marker: (fragments,) each one's, or `NONE`.
        given: (fragments,) the marker that its label names, or `NONE`.
        likeliest, support: (fragments,) the marker that it fitted best, and the evidence for that.
        sample: (frames, markers) the sample in each place, or `NONE`.
        tracks: (frames, markers, 3).
    """

    def __init__(self, fragments: Fragments, given: Array, markers: int) -> None:
        self.fragments, self.given, self.named = fragments, given, markers
        self.sizes = np.diff(fragments.bounds)
        self.first = fragments.frames[fragments.bounds[:-1]]
        self.last = fragments.frames[fragments.bounds[1:] - 1]
        self.marker, self.likeliest = np.full((2, len(fragments)), NONE)
        self.support = np.zeros(len(fragments))
        self.fragment_of = np.repeat(np.arange(len(fragments)), self.sizes)
        frames = len(fragments.times)
        self.sample = np.full((frames, markers), NONE)
        self.tracks = np.full((frames, markers, 3), np.nan, dtype=np.float32)
        self._sums = np.zeros((3, markers, markers))
        self._changed = np.zeros(frames, dtype=bool)
        self._step = float(np.median(np.diff(fragments.times))) if frames > 1 else 1.0
        self.brief = max(1, min(round(_BRIEF / self._step), frames // 4))

    def run(self) -> None:
        """Join all that can be joined."""
        tried = np.zeros(len(self.marker), dtype=bool)
        while len(seeds := self._seeds(~tried)):
            tried[seeds], before = True, (self.sample >= 0).sum()
            self._found(seeds)
            self._merge(grow=False)
            self.grow()
            self._merge()
            if (self.sample >= 0).sum() - before < TUNING.lasting * len(self.sample) / 4:
                break
        self._uncross()
        self._review()
        self._merge()

    def grow(self) -> None:
        """Sweep forward and backward over the fragments that wait, while that places any."""
        for sweep in range(_PASSES):
            waiting = np.flatnonzero(self.marker == NONE)
            order = -self.last[waiting] if sweep % 2 else self.first[waiting]
            recent, self._changed = self._changed, np.zeros_like(self._changed)
            for fragment in waiting[np.lexsort((-self.sizes[waiting], order))].tolist():
                around = slice(max(self.first[fragment] - 1, 0), self.last[fragment] + 2)
                if recent[around].any() or self._changed[around].any():
                    self._decide(fragment)
            if sweep == 0:
                self._changed |= recent
            if not self._changed.any():
                break

    def place(self, fragment: int, marker: int) -> None:
        """Give a fragment to a marker, or with `NONE` take it away."""
        own = self.fragments.samples(fragment)
        frames = self.fragments.frames[own]
        if (old := self.marker[fragment]) != NONE:
            self.sample[frames, old], self.tracks[frames, old] = NONE, np.nan
        if marker != NONE:
            self.sample[frames, marker] = np.arange(own.start, own.stop)
            self.tracks[frames, marker] = self.fragments.points[own]
        self.marker[fragment], self._changed[frames] = marker, True

    def keep(self, markers: Array) -> None:
        """Forget all markers but these, which are numbered anew."""
        number = np.full(self.sample.shape[1] + 1, NONE)
        number[markers] = np.arange(len(markers))
        self.marker, self.likeliest = number[self.marker], number[self.likeliest]
        self.sample, self.tracks = self.sample[:, markers], self.tracks[:, markers]
        self._sums = self._sums[:, markers][:, :, markers]

    def restore_labelled(self) -> None:
        """Leave no sample out that bore a label. It goes where its column last led, or else to
        its own label's marker: whether it is an outlier is for the fit to judge."""
        last_led: dict[int, int] = {}
        for fragment in np.flatnonzero(self.given != NONE).tolist():
            given = self.given[fragment]
            for marker in (last_led.get(given, given), given):
                if self.marker[fragment] == NONE and not len(self._holders(fragment, marker)):
                    self.place(fragment, marker)
            if self.marker[fragment] != NONE:
                last_led[given] = self.marker[fragment]

    def withdraw_contradicted(self) -> None:
        """Take the label from each fragment that the body speaks against, for all its label."""
        for fragment in np.flatnonzero((self.marker != NONE) & (self.support < 0)).tolist():
            self.likeliest[fragment] = self.marker[fragment]
            self.place(fragment, NONE)

    def _seeds(self, untried: Array) -> Array:
        """The waiting fragments of the frame that has the most of them, and the longest."""
        waiting = (self.marker == NONE) & untried
        started = (self.marker != NONE).any()
        if started or (self.given == NONE).all():
            lasting = waiting & (self.sizes >= self.brief)
            waiting = lasting if lasting.any() or started else waiting
        else:
            waiting &= self.given != NONE
        weights = np.where(waiting, np.log1p(self.sizes), 0.0)[self.fragment_of]
        frame = np.bincount(self.fragments.frames, weights).argmax()
        # At the start, the markers that are hidden just then are founded too: one that is not
        # known yet could pass for its neighbour. Those that are founded twice are merged.
        reach = 0 if started or self.named else self.brief
        present = np.unique(self.fragment_of[np.abs(self.fragments.frames - frame) <= reach])
        return present[waiting[present]]

    def _found(self, seeds: Array) -> None:
        """Make markers of fragments. After a blackout they are the old markers, found by shape."""
        markers, spacing = self.given[seeds], self.fragments.spacing
        frame = self.first[seeds].max()
        old = self.sample.shape[1]
        if (markers == NONE).all() and (self.sample[frame] >= 0).sum() < min(len(seeds), old) / 2:
            start = self.first[seeds].min()
            tracks = np.full((self.last[seeds].max() + 1 - start, len(seeds), 3), np.nan)
            for k, own in enumerate(map(self.fragments.samples, seeds)):
                tracks[self.fragments.frames[own] - start, k] = self.fragments.points[own]
            found = match(Shape.of(tracks), Shape.of(self.tracks), spacing)
            if found.evidence > TUNING.sure * len(seeds):
                sure = (found.markers != NONE) & (found.leads > TUNING.sure)
                seeds, markers = seeds[sure], found.markers[sure]
        new = int((markers == NONE).sum())
        markers[markers == NONE] = old + np.arange(new)
        self.sample = np.pad(self.sample, ((0, 0), (0, new)), constant_values=NONE)
        self.tracks = np.pad(self.tracks, ((0, 0), (0, new), (0, 0)), constant_values=np.nan)
        for fragment, marker in zip(seeds, markers, strict=True):
            if not len(self._holders(fragment, marker)):
                self.place(fragment, marker)
                self.support[fragment] = np.inf
        self._sums = distance_moments(self.tracks)
        self._changed[:] |= self.sample.max(axis=1) >= 0

    def _holders(self, fragment: int, marker: int) -> Array:
        """The fragments that a marker has in the frames of another."""
        held = self.sample[self.fragments.frames[self.fragments.samples(fragment)], marker]
        return np.unique(self.fragment_of[held[held >= 0]])

    def _weigh(self, fragment: int) -> tuple[Array, Array]:
        """(markers,) the evidence that a fragment is each, and the moments of its distances."""
        fragments, own = self.fragments, self.fragments.samples(fragment)
        chosen = evenly(np.arange(own.start, own.stop), _SAMPLES)
        apart = lengths(self.tracks[fragments.frames[chosen]] - fragments.points[chosen, None])
        if self.marker[fragment] != NONE:
            apart[:, self.marker[fragment]] = np.nan
        sums = moments(apart) * (self.sizes[fragment] / len(chosen))
        scores = evidence(Spread.of(sums), Spread.of(self._sums), fragments.spacing)
        scores += self._continuity(own.start, -1) + self._continuity(own.stop - 1, 1)
        if self.given[fragment] != NONE:
            scores[self.given[fragment]] += 2 * TUNING.sure
        return scores, sums

    def _continuity(self, end: int, way: int) -> Array:
        """(markers,) the evidence that a fragment's end leads to each track, across a short gap.

        The mean of the velocities on either side should span the gap. It may miss by a share of
        the way travelled, and of the way that their difference would make.
        """
        fragments, count = self.fragments, self.sample.shape[1]
        frame = fragments.frames[end]
        ahead = self.sample[frame::way][1 : self.brief + 1]
        if not len(ahead):
            return np.zeros(count)
        gaps = (ahead >= 0).argmax(axis=0)
        there = ahead[gaps, np.arange(count)]
        ours, theirs = self._velocity(np.array([end]), -way), self._velocity(there, way)
        ours, theirs = (
            np.where(np.isnan(ours), theirs, ours),
            np.where(np.isnan(theirs), ours, theirs),
        )
        span = way * (gaps[:, None] + 1)
        miss = lengths(fragments.points[there] - fragments.points[end] - span * (ours + theirs) / 2)
        scale = TUNING.jump * lengths(span * ours) + TUNING.jump * lengths(span * (ours - theirs))
        scale += fragments.spacing * (TUNING.jump / 3 + ((gaps + 1) * self._step / _BRIEF) ** 2 / 2)
        ratio = (1 + (fragments.spacing / scale) ** 2) ** 1.5 / (1 + (miss / scale) ** 2 / 4) ** 3.5
        found = np.log(TUNING.outliers + (1 - TUNING.outliers) * ratio)
        return np.where((there >= 0) & np.isfinite(found), found, 0.0)

    def _velocity(self, samples: Array, way: int) -> Array:
        """Metres a frame, from the next samples or the last; NaN at a fragment's end."""
        frames, points = self.fragments.frames, self.fragments.points
        others = (samples + way) % len(points)
        steps = frames[others] - frames[samples]
        known = (self.fragment_of[samples] == self.fragment_of[others]) & (np.abs(steps) == 1)
        return (points[others] - points[samples]) * np.where(known, steps, np.nan)[:, None]

    def _decide(self, fragment: int) -> None:
        """Place a fragment if one marker is clearly its own. It may displace weaker fragments."""
        scores, sums = self._weigh(fragment)
        given, net = self.given[fragment], np.full(len(scores), -np.inf)
        holders = {}
        for marker in {*np.flatnonzero(scores > 0).tolist(), given} - {NONE}:
            holders[marker] = self._holders(fragment, marker)
            net[marker] = scores[marker] - self.support[holders[marker]].max(initial=0.0)
        best = int(net.argmax())
        self.likeliest[fragment], self.support[fragment] = (
            best if net[best] > 0 else given,
            net[best],
        )
        lead = net[best] - np.delete(net, best).max(initial=0.0)
        if lead < TUNING.sure:
            trusted = given != NONE and not len(holders[given])
            if not (trusted and (scores[given] > 0 or self.sizes[fragment] >= self.brief)):
                return
            best = given
        for other in holders[best]:
            self.place(other, NONE)
        self.place(fragment, best)
        self.support[fragment] = scores[best]
        sums[:, best] = 0.0
        self._sums[:, best] += sums
        self._sums[:, :, best] += sums

    def _merge(self, grow: bool = True) -> None:
        """Make one of two markers that are never seen together, and have the same distances."""
        while pairs := self._doubles():
            for marker, other in pairs:
                for fragment in np.flatnonzero(self.marker == marker):
                    self.place(fragment, NONE if len(self._holders(fragment, other)) else other)
            self.keep(np.delete(np.arange(self.sample.shape[1]), [pair[0] for pair in pairs]))
            self._sums = distance_moments(self.tracks)
            if grow:
                self.grow()

    def _doubles(self) -> list[tuple[int, int]]:
        """Pairs of a marker with no label, and a named or longer seen one that it seems to be."""
        count = self.sample.shape[1]
        if count == self.named:
            return []
        seen = (self.sample >= 0).astype(np.float32)
        together, counts = seen.T @ seen, seen.sum(axis=0)
        self._sums = distance_moments(self.tracks)
        body, found = Spread.of(self._sums), []
        for marker in range(self.named, count):
            apart = together[marker] <= TUNING.outliers * np.minimum(counts[marker], counts)
            apart &= (counts >= counts[marker]) | (np.arange(count) < self.named)
            if counts[marker] and apart.any():
                first, last = self.sample[seen[:, marker] > 0, marker][[0, -1]]
                scores = evidence(body.at(marker), body, self.fragments.spacing)
                scores += self._continuity(first, -1) + self._continuity(last, 1)
                other = int(np.where(apart, scores, -np.inf).argmax())
                # The longer both are seen, the less is it chance that they never are together.
                share = min(counts[marker] / (TUNING.lasting * counts.max()), 1.0)
                found.append((scores[other] + 0.75 * TUNING.sure * share, marker, other))
        pairs: list[tuple[int, int]] = []
        for score, marker, other in sorted(found, reverse=True):
            if score > TUNING.sure and all({marker, other}.isdisjoint(pair) for pair in pairs):
                pairs.append((marker, other))
        return pairs

    def _uncross(self) -> None:
        """Exchange the rest of two tracks, where each took the other's marker in a common gap.

        A review of single fragments would miss that, since the body has learned both ways.
        """
        count, spacing = self.sample.shape[1], self.fragments.spacing
        mean = np.nan_to_num(Spread.of(distance_moments(self.tracks)).mean, nan=np.inf)
        nearest = mean.argsort(axis=1)[:, :3].tolist()
        for a, b in sorted({(min(a, b), max(a, b)) for a in range(count) for b in nearest[a]}):
            if a == b or b < self.named:
                continue
            own = np.flatnonzero((self.marker == a) | (self.marker == b))
            own = own[np.argsort(self.first[own])]
            is_break = self.first[own[1:]] > np.maximum.accumulate(self.last[own])[:-1]
            for frame in self.first[own[1:][is_break]].tolist():
                sides = (
                    np.arange(frame)[-_AROUND * self.brief :],
                    np.arange(frame, len(self.sample))[: _AROUND * self.brief],
                )
                before, after = (
                    self._distances(evenly(frames, _SAMPLES), [a, b]) for frames in sides
                )
                kept, crossed = (
                    evidence(after.at(0), before, spacing)
                    + evidence(after.at(1), before, spacing)[::-1]
                )
                if crossed > kept + TUNING.sure:
                    rest = own[self.first[own] >= frame]
                    others = a + b - self.marker[rest]
                    for fragment in rest:
                        self.place(fragment, NONE)
                    for fragment, marker in zip(rest, others, strict=True):
                        self.place(fragment, marker)

    def _distances(self, frames: Array, markers: list[int]) -> Spread:
        """(markers, all markers) over some frames, less the distances among those markers."""
        tracks = self.tracks[frames]
        apart = lengths(tracks[:, markers, None] - tracks[:, None])
        apart[:, :, markers] = np.nan
        return Spread.of(moments(apart))

    def _review(self) -> None:
        """Take back each fragment that the whole trial's body does not bear out, and try again."""
        self._sums = distance_moments(self.tracks)
        by_size = np.argsort(self.sizes, kind="stable")
        longest = dict(zip(self.marker[by_size].tolist(), by_size.tolist(), strict=True))
        doubted = []
        for fragment in np.flatnonzero(self.marker != NONE).tolist():
            if fragment == longest[marker := self.marker[fragment]]:
                self.support[fragment] = np.inf  # it defines its marker
                continue
            scores = self._weigh(fragment)[0]
            own = self.support[fragment] = scores[marker]
            rivals = set(np.flatnonzero(scores > own - TUNING.sure).tolist()) - {marker}
            is_rivalled = any(
                scores[m] > own or not len(self._holders(fragment, m)) for m in rivals
            )
            if own < TUNING.sure or is_rivalled:
                doubted.append(fragment)
        for fragment in doubted:
            self.place(fragment, NONE)
        if doubted:
            self._sums = distance_moments(self.tracks)
        if (self.marker == NONE).any():
            self._changed[:] = True
            self.grow()
