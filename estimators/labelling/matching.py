"""Which tracks are which markers of another recording of the body, by their shape alone."""

from typing import NamedTuple

import numpy as np

from estimators.labelling.body import Spread, agreement, distance_moments, heights
from estimators.labelling.geometry import evenly
from estimators.labelling.tuning import TUNING
from kinefit.arrays import Array

_BEAM = 400  # partial matches that are kept
_STARTS = 5
_POSES = 12  # frames that show on which side of three markers a fourth lies


class Shape(NamedTuple):
    """A body's (markers, markers) distances, and a few (frames, markers, 3) poses."""

    distances: Spread
    poses: Array

    @classmethod
    def of(cls, tracks: Array) -> "Shape":
        """That of (frames, markers, 3) tracks."""
        counts = np.isfinite(tracks[:, :, 0]).sum(axis=1)
        full = np.flatnonzero(counts >= (np.median(counts[counts > 0]) if counts.any() else 0))
        return cls(Spread.of(distance_moments(tracks)), tracks[evenly(full, _POSES)])


class Match(NamedTuple):
    """For each track: its marker or -1, and that choice's lead. Then the evidence for them all."""

    markers: Array
    leads: Array
    evidence: float


def best_match(own: Shape, known: Shape, spacing: float, allowed: Array, settled: Array) -> Match:
    """`match` for any posture. A search that starts on one of several like clusters may lose the
    truth, so it starts in several places. Then the sure tracks are held, and the rest sought."""
    stiffest = _stiffest(own.distances.looseness)
    starts = [None] if settled.any() else evenly(stiffest[: 1 + 2 * len(stiffest) // 3], _STARTS)
    matches = [match(own, known, spacing, allowed, settled=settled, start=k) for k in starts]
    found = max(matches, key=lambda one: one.evidence)
    sure = settled | ((found.markers >= 0) & (found.leads > 2 * TUNING.sure))
    if sure.all() or not sure.any():
        return found
    held = np.where(sure[:, None], found.markers[:, None] == np.arange(allowed.shape[1]), allowed)
    again = match(own, known, spacing, held, settled=sure)
    return Match(again.markers, np.where(sure, found.leads, again.leads), again.evidence)


def match(
    own: Shape,
    known: Shape,
    spacing: float,
    allowed: Array | None = None,
    slack: float = TUNING.slack,
    settled: Array | None = None,
    complete: bool = False,
    start: int | None = None,
) -> Match:
    """The best one-to-one match of one shape's tracks to another's markers.

    A beam search takes the tracks in turn, each beside those that are placed already. A track is
    judged by its distances to them, and by its height above three of them, which tells the body
    from its mirror image.

    Args:
        allowed: (tracks, markers) the choices; by default all.
        slack: how far the shapes may differ, as a share of a distance.
        settled: (tracks,) those whose one choice is certain. They are placed first.
        complete: whether every track must get a marker.
        start: the first track, if none is settled.
    """
    loose, count = own.distances.looseness, len(known.distances.mean)
    allowed = np.ones((len(loose), count), dtype=bool) if allowed is None else allowed
    settled = np.zeros(len(loose), dtype=bool) if settled is None else settled
    order = _growth(
        loose, np.flatnonzero(settled).tolist() or [_stiffest(loose)[0] if start is None else start]
    )
    # Marker `count` stands for none; it has no distances and no place.
    theirs = Spread(*(np.pad(x, (0, 1), constant_values=np.nan) for x in known.distances))
    poses = np.pad(known.poses, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)

    def gains(track: int, beam: Array, placed: Array) -> Array:
        """(beam, markers + 1) the evidence for each choice."""
        near = placed[loose[track, placed].argsort()[: TUNING.neighbours]]
        near = near[np.isfinite(loose[track, near])]
        ours = own.distances.at(track, near, None, None)
        tables = agreement(ours, theirs, spacing, slack, TUNING.astray)
        found = tables[np.arange(len(near)), beam[:, near]].sum(axis=1)
        for three in (near[k : k + 3] for k in range(0, len(near) - 2, 2)):
            planes, which = np.unique(beam[:, three], axis=0, return_inverse=True)
            height = heights(own.poses, three[None], spacing).at(0, track)
            found += agreement(
                height, heights(poses, planes, spacing), spacing, slack + TUNING.tilt
            )[which]
        found[:, :count][:, ~allowed[track]] = -np.inf
        found[:, count] = -np.inf if complete or settled[track] else -TUNING.sure
        return found

    beam, totals = np.full((1, len(loose)), count), np.zeros(1)
    for step, track in enumerate(order):
        found = gains(track, beam, order[:step])
        none = found[:, count].copy()
        found[np.arange(len(beam))[:, None], beam] = -np.inf
        found[:, count] = none
        found = (found + totals[:, None]).ravel()
        best = np.argpartition(-found, min(_BEAM, len(found)) - 1)[:_BEAM]
        best = best[np.isfinite(found[best])]
        beam, totals = beam[best // (count + 1)], found[best]
        beam[:, track] = best % (count + 1)
    best = beam[totals.argmax()]
    rivals = np.where(beam != best, totals[:, None], -np.inf).max(axis=0)
    return Match(np.where(best < count, best, -1), totals.max() - rivals, float(totals.max()))


def _stiffest(loose: Array) -> Array:
    """The tracks, those in the midst of the body first. A prop is stiffer, but has few markers."""
    return np.sort(np.minimum(loose, 1e9), axis=1)[:, : 2 * TUNING.neighbours].sum(axis=1).argsort()


def _growth(loose: Array, order: list[int]) -> Array:
    """An order of the tracks, from some first ones, in which each is tied to three before it."""
    loose = np.minimum(loose, 1e9)
    while len(order) < len(loose):
        ties = np.sort(loose[:, order], axis=1)[:, :3].sum(axis=1)
        ties[order] = np.inf
        order.append(int(ties.argmin()))
    return np.array(order)
