"""The markers' tracks while they are being joined, and the evidence that samples belong to one."""

from itertools import combinations

import numpy as np

from estimators.labelling.body import Spread, distance_moments, evidence, moments, same_side
from estimators.labelling.fragments import Fragments
from estimators.labelling.geometry import evenly, lengths
from estimators.labelling.tuning import TUNING
from kinefit.arrays import Array

NONE = -1

_SAMPLES = 24  # that stand for a fragment, or for a stretch of a track
_BRIEF = 0.25  # seconds; a shorter fragment founds no marker, and a longer gap hides the way
_AROUND = 4.0  # seconds of a track that are compared with a fragment beside it
_PLANES = np.array([*combinations(range(4), 3)])  # through a marker's four steadiest neighbours


class Tracks:
    """Which fragment is which marker, so far.

    Attributes:
        marker: (fragments,) each one's, or `NONE`.
        given: (fragments,) the marker that its label names, or `NONE`.
        named: how many markers have a label. They come first.
        likeliest, support: (fragments,) the marker that it fitted best, and the evidence for that.
        sample: (frames, markers) the sample in each place, or `NONE`.
        positions: (frames, markers, 3).
        changed: (frames,) where something was placed or taken away, until it is cleared.
        brief, around: two spans of time, in frames.
    """

    def __init__(self, fragments: Fragments, given: Array, named: int) -> None:
        self.fragments, self.given, self.named = fragments, given, named
        self.sizes = np.diff(fragments.bounds)
        self.first = fragments.frames[fragments.bounds[:-1]]
        self.last = fragments.frames[fragments.bounds[1:] - 1]
        self.fragment_of = np.repeat(np.arange(len(fragments)), self.sizes)
        self.marker, self.likeliest = np.full((2, len(fragments)), NONE)
        self.support = np.zeros(len(fragments))
        frames = len(fragments.times)
        self.sample = np.full((frames, named), NONE)
        self.positions = np.full((frames, named, 3), np.nan, dtype=np.float32)
        self.changed = np.zeros(frames, dtype=bool)
        self._sums = np.zeros((3, named, named))
        self._is_stale = False
        self._step = float(np.median(np.diff(fragments.times))) if frames > 1 else 1.0
        self.brief = max(1, min(round(_BRIEF / self._step), frames // 4))
        self.around = max(_SAMPLES, round(_AROUND / self._step))

    @property
    def count(self) -> int:
        """The number of markers."""
        return self.sample.shape[1]

    @property
    def body(self) -> Spread:
        """(markers, markers) the distances, as far as they have been learned."""
        return Spread.of(self._sums)

    def relearn(self) -> None:
        """Learn the body anew from the tracks."""
        if self._is_stale:
            self._sums, self._is_stale = distance_moments(self.positions), False

    def learn(self, marker: int, sums: Array) -> None:
        """Add the moments of a fragment's distances to those of its marker."""
        sums = np.where(np.arange(self.count) == marker, 0.0, sums)
        self._sums[:, marker] += sums
        self._sums[:, :, marker] += sums

    def place(self, fragment: int, marker: int) -> None:
        """Give a fragment to a marker, or with `NONE` take it away."""
        own = self.fragments.samples(fragment)
        frames = self.fragments.frames[own]
        if (old := self.marker[fragment]) != NONE:
            self.sample[frames, old], self.positions[frames, old] = NONE, np.nan
        if marker != NONE:
            self.sample[frames, marker] = np.arange(own.start, own.stop)
            self.positions[frames, marker] = self.fragments.points[own]
        self.marker[fragment], self.changed[frames], self._is_stale = marker, True, True

    def add(self, count: int) -> None:
        """Make room for more markers."""
        self.sample = np.pad(self.sample, ((0, 0), (0, count)), constant_values=NONE)
        self.positions = np.pad(
            self.positions, ((0, 0), (0, count), (0, 0)), constant_values=np.nan
        )
        self._sums = np.pad(self._sums, ((0, 0), (0, count), (0, count)))

    def keep(self, markers: Array) -> None:
        """Forget all markers but these, which are numbered anew."""
        number = np.full(self.count + 1, NONE)
        number[markers] = np.arange(len(markers))
        self.marker, self.likeliest = number[self.marker], number[self.likeliest]
        self.sample, self.positions = self.sample[:, markers], self.positions[:, markers]
        self._sums = self._sums[:, markers][:, :, markers]

    def holders(self, fragment: int, marker: int) -> Array:
        """The fragments that a marker has in the frames of another."""
        held = self.sample[self.fragments.frames[self.fragments.samples(fragment)], marker]
        held = held[held >= 0]
        return np.unique(self.fragment_of[held]) if len(held) else held

    def weigh(self, fragment: int) -> tuple[Array, Array]:
        """(markers,) the evidence that a fragment is each, and the moments of its distances."""
        fragments, own = self.fragments, self.fragments.samples(fragment)
        chosen = evenly(np.arange(own.start, own.stop), _SAMPLES)
        sums = moments(self._apart(chosen)) * (self.sizes[fragment] / len(chosen))
        if self.marker[fragment] != NONE:
            sums[:, self.marker[fragment]] = 0.0
        # A ghost is brief, and beside some marker. A lasting point that is not this marker is
        # another, anywhere on the body, so that even loose distances speak for it.
        astray = TUNING.astray * (
            self.sizes[fragment] > 2 * self.brief and self.given[fragment] == NONE
        )
        scores = evidence(Spread.of(sums), self.body, fragments.spacing, astray=astray)
        scores += self.continuity(own.start, -1) + self.continuity(own.stop - 1, 1)
        if self.given[fragment] != NONE:
            scores[self.given[fragment]] += 2 * TUNING.sure
        likely = np.argsort(-scores)[:3]
        likely = likely[scores[likely] > max(scores.max() - 2 * TUNING.sure, 0.0)]
        if len(likely) > 1:
            start, stop = self.first[fragment] - self.around, self.last[fragment] + self.around
            for marker in likely:
                theirs = self.samples(marker, start, stop)
                theirs = theirs[self.fragment_of[theirs] != fragment]
                scores[marker] += self.sides(chosen, theirs, likely)
        return scores, sums

    def samples(self, marker: int, start: int = 0, stop: int | None = None) -> Array:
        """A few of a marker's samples between two frames."""
        found = self.sample[max(start, 0) : stop, marker]
        return evenly(found[found >= 0], _SAMPLES)

    def distances(self, samples: Array, without: Array) -> Spread:
        """(markers,) those of some samples from all markers but some."""
        apart = self._apart(samples)
        apart[:, without] = np.nan
        return Spread.of(moments(apart))

    def sides(self, ours: Array, theirs: Array, without: Array) -> float:
        """The evidence that two sets of samples lie on the same side of their steadiest neighbours.

        Distances alone do not tell the two sides of a foot or of a wrist apart.
        """
        if not (len(ours) and len(theirs)) or self.count - len(without) < 4:
            return 0.0
        first, second = self.distances(ours, without), self.distances(theirs, without)
        near = Spread(first.mean, first.variance + second.variance).looseness.argsort()[:4]
        own, known = (
            np.hstack(
                [
                    self.fragments.points[x, None],
                    self.positions[self.fragments.frames[x, None], near],
                ]
            )
            for x in (ours, theirs)
        )
        return same_side(own, known, 1 + _PLANES, self.fragments.spacing)

    def continuity(self, end: int, way: int) -> Array:
        """(markers,) the evidence that a sample leads on to each track, across a short gap.

        The mean of the velocities on either side should span the gap. It may miss by a share of
        the way travelled, and of the way that their difference would make.

        Args:
            end: the sample.
            way: 1 to look ahead in time, and -1 to look back.
        """
        points, spacing = self.fragments.points, self.fragments.spacing
        ahead = self.sample[self.fragments.frames[end] :: way][1 : self.brief + 1]
        if not len(ahead):
            return np.zeros(self.count)
        gaps = 1 + (ahead >= 0).argmax(axis=0)
        there = ahead[gaps - 1, np.arange(self.count)]
        ours, theirs = self._velocity(np.array([end]), -way), self._velocity(there, way)
        ours = np.where(np.isnan(ours), theirs, ours)
        theirs = np.where(np.isnan(theirs), ours, theirs)
        miss = lengths(points[there] - points[end] - way * gaps[:, None] * (ours + theirs) / 2)
        scale = TUNING.jump * (gaps * (lengths(ours) + lengths(ours - theirs)) + spacing / 3)
        scale += spacing / 2 * (gaps * self._step / _BRIEF) ** 2
        # Student's t in three dimensions, against a miss that is as wide again as the spacing.
        ratio = (1 + (spacing / scale) ** 2) ** 1.5 / (1 + (miss / scale) ** 2 / 4) ** 3.5
        found = np.log(TUNING.outliers + (1 - TUNING.outliers) * ratio)
        return np.where((there >= 0) & np.isfinite(found), found, 0.0)

    def _apart(self, samples: Array) -> Array:
        frames, points = self.fragments.frames[samples], self.fragments.points[samples]
        return lengths(self.positions[frames] - points[:, None])

    def _velocity(self, samples: Array, way: int) -> Array:
        """Metres a frame, from the next samples or the last; NaN at a fragment's end."""
        frames, points = self.fragments.frames, self.fragments.points
        others = (samples + way) % len(points)
        steps = frames[others] - frames[samples]
        known = (self.fragment_of[samples] == self.fragment_of[others]) & (np.abs(steps) == 1)
        return (points[others] - points[samples]) * np.where(known, steps, np.nan)[:, None]
