"""Joining fragments into one track for each marker.

The fragments around one well-seen frame found the markers. From there the tracks grow in both
directions of time, and the body is learned as they do. A fragment goes to the marker whose
distances to the others it has, and whose track it continues, if no other comes close. At the end
each choice is made again, against the body of the whole trial.
"""

import numpy as np

from estimators.labelling.body import Spread, evidence
from estimators.labelling.geometry import evenly
from estimators.labelling.matching import Shape, match
from estimators.labelling.tracks import NONE, Tracks
from estimators.labelling.tuning import TUNING
from kinefit.arrays import Array

_SWEEPS = 8  # over the fragments that wait; few trials need more than three
_ROUGH = 8 * TUNING.slack  # by which a distance may differ between two postures


def join(tracks: Tracks) -> None:
    """Place all the fragments that surely belong to a marker."""
    tried, gain = np.zeros(len(tracks.marker), dtype=bool), np.inf
    while len(seeds := _seeds(tracks, ~tried)):
        tried[seeds], before = True, (tracks.sample >= 0).sum()
        _found(tracks, seeds)
        # Once a round has brought less than one marker's samples, the markers are known, and a
        # seed is more likely one of them in a new posture.
        _merge(tracks, _ROUGH if gain < len(tracks.sample) else None)
        _grow(tracks)
        gain = (tracks.sample >= 0).sum() - before
        if gain < TUNING.lasting * len(tracks.sample) / 4:
            break  # only ghosts are left
    _merge(tracks)
    _uncross(tracks)
    if tracks.count > tracks.named:
        _merge(tracks, _ROUGH)
        counts = (tracks.sample >= 0).sum(axis=0)
        lasting = counts >= min(2 * tracks.brief, TUNING.lasting * counts.max())
        tracks.keep(np.flatnonzero(lasting | (np.arange(tracks.count) < tracks.named)))
    _review(tracks)
    _decide_pairs(tracks)
    _grow(tracks)
    _merge(tracks, _ROUGH)


def restore_labelled(tracks: Tracks) -> None:
    """Leave no sample out that bore a label: whether it is an outlier is for a fit to judge.

    It goes to the marker that its column last led to, or else to that of its label.
    """
    last_led: dict[int, int] = {}
    for fragment in np.flatnonzero(tracks.given != NONE).tolist():
        given = tracks.given[fragment]
        for marker in (last_led.get(given, given), given):
            if tracks.marker[fragment] == NONE and not len(tracks.holders(fragment, marker)):
                tracks.place(fragment, marker)
        if tracks.marker[fragment] != NONE:
            last_led[given] = tracks.marker[fragment]


def withdraw_contradicted(tracks: Tracks) -> None:
    """Take the label from each fragment that the body speaks against, for all its label."""
    for fragment in np.flatnonzero((tracks.marker != NONE) & (tracks.support < 0)).tolist():
        tracks.likeliest[fragment] = tracks.marker[fragment]
        tracks.place(fragment, NONE)


def _seeds(tracks: Tracks, untried: Array) -> Array:
    """The waiting fragments of the frame that has the most of them, and the longest."""
    # A fragment that fits two markers is in doubt, and no reason to found a third.
    waiting = (tracks.marker == NONE) & untried & (tracks.support < TUNING.sure)
    started = (tracks.marker != NONE).any()
    lasting = waiting & (tracks.sizes >= tracks.brief)
    is_steady = tracks.sizes[lasting].sum() > TUNING.lasting * tracks.sizes.sum()
    if tracks.named and not started:
        waiting &= tracks.given != NONE
    elif started or is_steady:
        waiting = lasting
    frames = tracks.fragments.frames
    weights = np.where(waiting, np.log1p(tracks.sizes), 0.0)[tracks.fragment_of]
    # At the start, the markers that are hidden just then are founded too: one that is not known
    # yet could pass for its neighbour. Those that are founded twice are merged.
    reach = tracks.brief if is_steady and not (started or tracks.named) else 0
    present = np.unique(
        tracks.fragment_of[np.abs(frames - np.bincount(frames, weights).argmax()) <= reach]
    )
    return present[waiting[present]]


def _found(tracks: Tracks, seeds: Array) -> None:
    """Make markers of fragments. After a blackout they are the old markers, found by shape."""
    markers, fragments = tracks.given[seeds], tracks.fragments
    beside = (tracks.sample[tracks.first[seeds].max()] >= 0).sum()
    if (markers == NONE).all() and (tracks.marker != NONE).any() and beside < 3 < len(seeds):
        start = tracks.first[seeds].min()
        positions = np.full((tracks.last[seeds].max() + 1 - start, len(seeds), 3), np.nan)
        for k, own in enumerate(map(fragments.samples, seeds)):
            positions[fragments.frames[own] - start, k] = fragments.points[own]
        found = match(Shape.of(positions), Shape.of(tracks.positions), fragments.spacing)
        sure = (found.markers != NONE) & (found.leads > TUNING.sure)
        if found.evidence > TUNING.sure * len(seeds) and 2 * sure.sum() > len(seeds):
            seeds, markers = seeds[sure], found.markers[sure]
    new = markers == NONE
    markers[new] = tracks.count + np.arange(new.sum())
    tracks.add(int(new.sum()))
    for fragment, marker in zip(seeds, markers, strict=True):
        if not len(tracks.holders(fragment, marker)):
            tracks.place(fragment, marker)
            tracks.support[fragment] = np.inf
    tracks.relearn()
    if beside:  # a new marker may be what fragments anywhere were waiting for
        tracks.changed |= tracks.sample.max(axis=1) >= 0


def _grow(tracks: Tracks) -> None:
    """Sweep forward and backward over the fragments that wait, while that places any."""
    placed_once = np.zeros(len(tracks.marker), dtype=bool)
    for sweep in range(_SWEEPS):
        waiting = np.flatnonzero(tracks.marker == NONE)
        order = -tracks.last[waiting] if sweep % 2 else tracks.first[waiting]
        recent, tracks.changed = tracks.changed, np.zeros_like(tracks.changed)
        for fragment in waiting[np.lexsort((-tracks.sizes[waiting], order))].tolist():
            around = slice(max(tracks.first[fragment] - 1, 0), tracks.last[fragment] + 2)
            if recent[around].any() or tracks.changed[around].any():
                _decide(tracks, fragment, may_displace=not placed_once[fragment])
                placed_once[fragment] |= tracks.marker[fragment] != NONE
        if not tracks.changed.any():
            break


def _decide(tracks: Tracks, fragment: int, may_displace: bool) -> None:
    """Place a fragment if one marker is clearly its own, even in the place of weaker fragments."""
    scores, sums = tracks.weigh(fragment)
    given, net = tracks.given[fragment], np.full(len(scores), -np.inf)
    holders = {}
    for marker in {*np.flatnonzero(scores > 0).tolist(), given} - {NONE}:
        holders[marker] = tracks.holders(fragment, marker)
        if may_displace or not len(holders[marker]):
            net[marker] = scores[marker] - tracks.support[holders[marker]].max(initial=0.0)
    best = int(net.argmax())
    tracks.likeliest[fragment] = best if net[best] > TUNING.sure / 2 else given
    tracks.support[fragment] = net[best]
    if net[best] - np.delete(net, best).max(initial=0.0) < TUNING.sure:
        # A label stands until something speaks for another. So a body that has yet to be seen
        # moving goes on being learned; but not from a spike.
        is_free = given != NONE and not len(holders[given])
        if not (is_free and (scores[given] > 0 or tracks.sizes[fragment] >= tracks.brief)):
            return
        best = given
    for other in holders[best]:
        tracks.place(other, NONE)
    tracks.place(fragment, best)
    tracks.support[fragment] = scores[best]
    tracks.learn(best, sums)


def _decide_pairs(tracks: Tracks) -> None:
    """Place two fragments that both fit the same two markers, if together they leave no doubt."""
    torn: dict[tuple[int, ...], tuple[int, float]] = {}
    waiting = np.flatnonzero((tracks.marker == NONE) & (tracks.support > TUNING.sure / 2))
    for fragment in waiting[np.argsort(tracks.first[waiting])].tolist():
        scores = tracks.weigh(fragment)[0]
        likely = np.flatnonzero(scores > 0).tolist()
        free = [m for m in likely if not len(tracks.holders(fragment, m))]
        if len(pair := tuple(sorted(sorted(free, key=lambda m: -scores[m])[:2]))) < 2:
            continue
        lead = scores[pair[0]] - scores[pair[1]]
        other, theirs = torn.pop(pair, (fragment, lead))
        gain = 0.0
        is_free = not any(len(tracks.holders(other, marker)) for marker in pair)
        if other != fragment and is_free and tracks.last[other] >= tracks.first[fragment]:
            gain = lead - theirs + _handedness(tracks, fragment, other, pair)
            gain -= _handedness(tracks, fragment, other, pair[::-1])
        if abs(gain) > TUNING.sure:
            tracks.place(fragment, pair[int(gain < 0)])
            tracks.place(other, pair[int(gain > 0)])
        else:
            torn[pair] = fragment, lead


def _handedness(tracks: Tracks, fragment: int, other: int, markers: tuple[int, ...]) -> float:
    """The evidence that two fragments, as two markers, make no mirror image of their segment."""
    own = tracks.fragments.samples(fragment)
    ours = evenly(np.arange(own.start, own.stop), len(theirs := tracks.samples(markers[0])) + 2)
    tracks.place(other, markers[1])
    found = tracks.sides(ours, theirs, np.array(markers[:1]))
    tracks.place(other, NONE)
    return found


def _merge(tracks: Tracks, slack: float | None = None) -> None:
    """Make one of two markers that are never seen together, and have the same distances."""
    while pairs := _doubles(tracks, slack):
        for marker, other in pairs:
            for fragment in np.flatnonzero(tracks.marker == marker):
                tracks.place(fragment, NONE if len(tracks.holders(fragment, other)) else other)
        tracks.keep(np.delete(np.arange(tracks.count), [marker for marker, _ in pairs]))


def _doubles(tracks: Tracks, slack: float | None) -> list[tuple[int, int]]:
    """Pairs of a marker with no label and an earlier one, each the other's likeliest double.

    Args:
        slack: a wider one, for two tracks that are too long to miss each other by chance.
    """
    if tracks.count == tracks.named:
        return []
    seen = (tracks.sample >= 0).astype(np.float32)
    together, counts = seen.T @ seen, seen.sum(axis=0)
    least = np.minimum(counts, counts[:, None])
    apart = (together <= TUNING.outliers * least) & (least > 0)
    tracks.relearn()
    body, spacing = tracks.body, tracks.fragments.spacing
    scores = np.full(apart.shape, -np.inf)
    for marker in tracks.named + np.flatnonzero(apart[tracks.named :].any(axis=1)):
        own, found = tracks.samples(marker), evidence(body.at(marker), body, spacing)
        if slack is not None:
            is_long = least[marker] > 2 * tracks.brief
            rough = evidence(body.at(marker), body, spacing, slack, TUNING.astray)
            found = np.where(is_long, np.logaddexp(found, rough), found)
        found += tracks.continuity(own[0], -1) + tracks.continuity(own[-1], 1)
        likely = np.argsort(np.where(apart[marker], -found, np.inf))[:3]
        for other in (likely := likely[apart[marker, likely] & (found[likely] > 0)]):
            scores[marker, other] = found[other] + tracks.sides(own, tracks.samples(other), likely)
    scores = np.maximum(scores, scores.T)
    best = scores.argmax(axis=1).tolist()
    return [
        (marker, other)
        for marker, other in enumerate(best)
        if other < marker and best[other] == marker and scores[marker, other] > TUNING.sure
    ]


def _uncross(tracks: Tracks) -> None:
    """Exchange the rest of two tracks, where each took the other's marker in a common gap.

    A review of single fragments would miss that, since the body has learned both ways.
    """
    placed = np.flatnonzero((tracks.marker != NONE) & (tracks.first > 0))
    mean = tracks.body.mean
    for fragment in placed[np.argsort(tracks.first[placed])].tolist():
        frame, marker = tracks.first[fragment], tracks.marker[fragment]
        last, now = tracks.sample[frame - 1 : frame + 1]
        is_open = (last < 0) | (now < 0) | (tracks.fragment_of[last] != tracks.fragment_of[now])
        if tracks.given[fragment] != NONE and last[marker] >= 0:
            continue  # with no gap, the track's continuity has had its say
        is_open &= mean[marker] < 2 * tracks.fragments.spacing
        for other in np.flatnonzero(is_open).tolist():
            pair = np.array([marker, other])
            needed = TUNING.sure * (1 if tracks.given[fragment] == NONE else 3)
            if _crossing(tracks, pair, frame) > needed:
                own = np.isin(tracks.marker, pair)
                rest = np.flatnonzero(own & (tracks.first >= frame))
                if not (own & (tracks.first < frame) & (tracks.last >= frame)).any():
                    markers = pair.sum() - tracks.marker[rest]
                    for k in rest:
                        tracks.place(k, NONE)
                    for k, new in zip(rest, markers, strict=True):
                        tracks.place(k, new)
                    break


def _crossing(tracks: Tracks, pair: Array, frame: int) -> float:
    """The evidence that each of two tracks goes on as the other's marker from a frame."""
    before = [tracks.samples(marker, frame - tracks.around, frame) for marker in pair]
    after = [tracks.samples(marker, frame, frame + tracks.around) for marker in pair]
    if not all(map(len, before + after)):
        return 0.0
    known = Spread(*np.stack([tracks.distances(own, pair) for own in before], axis=1))
    scores = np.array(
        [evidence(tracks.distances(x, pair), known, tracks.fragments.spacing) for x in after]
    )
    gain = scores[0, 1] + scores[1, 0] - scores.trace()
    if gain > -2 * TUNING.sure:
        sides = np.array(
            [[tracks.sides(ours, theirs, pair) for theirs in before] for ours in after]
        )
        gain += sides[0, 1] + sides[1, 0] - sides.trace()
    return float(gain)


def _review(tracks: Tracks) -> None:
    """Take back each fragment that the whole trial's body does not bear out, and try again."""
    tracks.relearn()
    by_size = np.argsort(tracks.sizes, kind="stable")
    longest = dict(zip(tracks.marker[by_size].tolist(), by_size.tolist(), strict=True))
    doubted = []
    for fragment in np.flatnonzero(tracks.marker != NONE).tolist():
        if fragment == longest[marker := tracks.marker[fragment]]:
            tracks.support[fragment] = np.inf  # it defines its marker
            continue
        scores = tracks.weigh(fragment)[0]
        own = tracks.support[fragment] = scores[marker]
        rivals = set(np.flatnonzero(scores > own - TUNING.sure).tolist()) - {marker}
        is_rivalled = any(scores[m] > own or not len(tracks.holders(fragment, m)) for m in rivals)
        if own < TUNING.sure or is_rivalled:
            doubted.append(fragment)
    for fragment in doubted:
        tracks.place(fragment, NONE)
    if (tracks.marker == NONE).any():
        tracks.relearn()
        tracks.changed[:] = True
        _grow(tracks)
