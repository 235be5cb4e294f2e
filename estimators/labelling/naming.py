"""Names for tracks: from the labels that their samples bore, and from other recordings."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from estimators.labelling.body import Spread, connected, distance_moments, evidence
from estimators.labelling.geometry import evenly
from estimators.labelling.matching import Match, Shape, best_match, match
from estimators.labelling.tuning import TUNING
from kinefit.arrays import Array, runs
from kinefit.errors import InputError
from kinefit.labels import match_labels
from kinefit.recording import Recording

# Gives a generic body in one pose, under those of some labels that name its landmarks.
Anatomy = Callable[[Sequence[str]], Recording]

_GENERIC = 0.1  # share of a distance by which a person differs from a generic body of their size
_GLANCE = 40  # frames of a clean trial that are compared with its static trial
_RIVAL = 0.7  # share of the best match's evidence that makes another body as good a match


def names_like(
    tracks: Array, names: Sequence[str | None], like: Recording, spacing: float
) -> dict[int, str]:
    """Track -> its label in another recording of the body, for tracks that have none of those.

    Empty if the tracks do not have that body's shape.
    """
    held = match_labels([name for name in names if name], like.labels)
    free = ~np.isin(like.labels, list(held.values()))
    allowed = np.array([np.equal(like.labels, held[x]) if x in held else free for x in names])
    wanting = np.array([name not in held for name in names])
    if not (free.any() and wanting.any()):
        return {}
    own, known = Shape.of(tracks), Shape.of(like.positions)
    found, chosen = best_match(own, known, spacing, allowed, ~wanting), np.arange(len(names))
    rest = np.flatnonzero(found.markers < 0)
    if not held and 2 * len(rest) > len(like.labels):
        other = best_match(Shape.of(tracks[:, rest]), known, spacing, allowed[rest], ~wanting[rest])
        least, most = sorted([_support(found), _support(other)])
        if least > _RIVAL * most > TUNING.sure * len(rest) / 2:
            raise InputError(
                f"two subjects both have the shape of {like.source or 'the labelled trial'}, and "
                "cannot be told apart. Label one marker of the subject, or use a stretch that "
                "shows the subject alone"
            )
        if _support(other) > _support(found):
            found, chosen = other, rest
    sure = (found.markers >= 0) & (found.leads > TUNING.sure)
    if (
        2 * sure.sum() < min(len(names), len(like.labels))
        or _support(found) < TUNING.sure * sure.sum() / 2
    ):
        return {}
    pairs = zip(chosen[sure].tolist(), found.markers[sure], strict=True)
    return {track: like.labels[marker] for track, marker in pairs if wanting[track]}


def _support(found: Match) -> float:
    """The evidence for the tracks that were matched, whatever else is in view."""
    return found.evidence + TUNING.sure * int((found.markers < 0).sum())


def own_columns(
    tracks: Array,
    sources: Array,
    labels: Sequence[str],
    likes: Sequence[Recording],
    anatomy: Anatomy | None,
    spacing: float,
) -> tuple[Array, Array]:
    """Which label is each track's own, where the tracks have borne each other's.

    Another recording of the subject decides, or else the anatomy, if it is surer than the count
    of frames is. Otherwise a track keeps the label that it bore longest, or bore first.

    Args:
        tracks: (frames, markers, 3).
        sources: (frames, markers) the label that each sample bore, or -1.

    Returns:
        (markers,) each track's label, and whether that is in doubt.
    """
    count = len(labels)
    frames, markers = np.nonzero(sources >= 0)
    if np.array_equal(sources[frames, markers], markers):
        return np.arange(count), np.zeros(count, dtype=bool)
    weights = 1 - frames / len(sources) ** 2  # so that the earlier wins a tie
    votes = np.bincount(markers * count + sources[frames, markers], weights, count**2)
    votes = votes.reshape(count, count)
    own, open_votes = np.arange(count), votes + np.eye(count) / 2
    for _ in range(count):
        track, label = np.unravel_index(open_votes.argmax(), votes.shape)
        own[track], open_votes[track], open_votes[:, label] = label, -1, -1
    allowed = (votes > 0) | (own[:, None] == np.arange(count))
    allowed[:, own] |= allowed[:, own].T
    most = votes[np.arange(count), own]
    odds = np.log((1 + most) / (1 + votes.sum(axis=1) - most))
    doubtful = (allowed.sum(axis=1) > 1) & (odds < np.log(1 / TUNING.lasting - 1))
    shape = Shape.of(tracks)
    for found in _opinions(shape, allowed, labels, likes, anatomy, spacing):
        for group in connected(allowed[:, own]):
            choice = found.markers[group]
            agrees = np.array_equal(choice, own[group])
            needed = TUNING.sure * (0.5 if agrees else 1 + max(odds[group].min(), 0))
            is_sure = set(choice) == set(own[group]) and found.leads[group].max() > needed
            if len(group) > 1 and is_sure:
                own[group], doubtful[group], allowed[group] = choice, False, False
                allowed[group, choice] = True
        if (allowed.sum(axis=1) == 1).all():
            break
    return own, doubtful


def _opinions(
    shape: Shape,
    allowed: Array,
    labels: Sequence[str],
    likes: Sequence[Recording],
    anatomy: Anatomy | None,
    spacing: float,
) -> Iterator[Match]:
    """The match of the tracks to the labels, by each recording in turn and then by the anatomy."""
    settled = allowed.sum(axis=1) == 1

    def opinion(known: Shape, slack: float) -> Match:
        """Only the tracks that the other knows can speak."""
        spoken = np.isfinite(known.distances.mean).any(axis=0)
        silent = settled & ~(allowed @ spoken)
        mean = np.where(silent, np.nan, shape.distances.mean)
        own = Shape(shape.distances._replace(mean=mean), shape.poses)
        return match(own, known, spacing, allowed, slack, settled, complete=True)

    for like in likes:
        yield opinion(_under(labels, like), TUNING.slack)
    if anatomy is not None and len((generic := anatomy(labels)).labels) > 3:
        theirs = _under(labels, generic).distances.mean
        ratios = shape.distances.mean / np.where(theirs > 0, theirs, np.nan)
        sized = generic.replace(positions=np.nanmedian(ratios) * generic.positions)
        yield opinion(_under(labels, sized), _GENERIC)


def _under(labels: Sequence[str], like: Recording) -> Shape:
    """A recording's shape, with a marker for each of the labels; unseen if it has none."""
    theirs = {label: like.labels.index(x) for label, x in match_labels(labels, like.labels).items()}
    positions = np.pad(like.positions, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
    return Shape.of(positions[:, [theirs.get(label, -1) for label in labels]])


def exchanged_throughout(
    recording: Recording, like: Recording, spacing: float
) -> list[tuple[int, int]]:
    """Pairs of markers that each have, in the whole trial, the other's distances in `like`.

    Only distances that the trial shows to be steady count, so that another posture misleads little.
    """
    frames = evenly(np.arange(recording.frames), _GLANCE)
    own = Spread.of(distance_moments(recording.positions[frames]))
    known = _under(
        recording.labels, like.select(evenly(np.arange(like.frames), _GLANCE // 4))
    ).distances
    scores = np.array(
        [evidence(own.at(k), known, spacing, astray=TUNING.astray) for k in range(len(own.mean))]
    )
    best, kept = scores.argmax(axis=1).tolist(), scores.diagonal()
    return [
        (a, b)
        for a, b in enumerate(best)
        if a < b
        and best[b] == a
        and min(scores[a, b] - kept[a], scores[b, a] - kept[b]) > TUNING.sure
    ]


def exchanges(sources: Array, labels: Sequence[str]) -> list[dict[str, Any]]:
    """The exchanges of two labels that, made in order, bring each sample from its source.

    Args:
        sources: (frames, markers) the label that each sample bore, or -1.
    """
    moved = (sources >= 0) & (sources != np.arange(len(labels)))
    frames = np.flatnonzero(moved.any(axis=1))
    patterns, which = np.unique(np.where(moved, sources, -1)[frames], axis=0, return_inverse=True)
    made: dict[tuple[int, int], Array] = {}
    for k, pattern in enumerate(patterns):
        holds = list(range(len(labels)))
        for marker in np.flatnonzero(pattern >= 0).tolist():
            if (other := holds.index(pattern[marker])) != marker:
                holds[marker], holds[other] = holds[other], holds[marker]
                pair = (min(marker, other), max(marker, other))
                made.setdefault(pair, np.zeros(len(sources), dtype=bool))[frames[which == k]] = True
    return [
        {"labels": [labels[a], labels[b]], "first": run.start, "last": run.stop - 1}
        for a, b in sorted(made)
        for run in runs(made[a, b])
    ]
