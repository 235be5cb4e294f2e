"""From any recording of markers to one with a track for each marker."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from estimators.labelling.body import bodies, moves
from estimators.labelling.fragments import Fragments, is_shuffled, is_smooth, split
from estimators.labelling.geometry import spacing_of
from estimators.labelling.joining import join, restore_labelled, withdraw_contradicted
from estimators.labelling.naming import (
    Anatomy,
    exchanged_throughout,
    exchanges,
    names_like,
    own_columns,
)
from estimators.labelling.result import Doubt, Labelling
from estimators.labelling.tracks import NONE, Tracks
from estimators.labelling.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.formats.common.virtual_markers import is_unlabelled, nameless
from kinefit.recording import Recording

_FEWEST = 3  # markers that fix a pose
_READERS_NOTE = "the file has unlabelled points"


def undo_swaps(recording: Recording) -> Labelling:
    """A recording whose columns are all markers, with those that bear each other's labels put
    right."""
    return _labelled(recording, np.ones(len(recording.labels), dtype=bool), (), None, False)


def label_markers(
    recording: Recording,
    likes: Sequence[Recording] = (),
    anatomy: Anatomy | None = None,
    *,
    strict: bool = False,
) -> Labelling:
    """Join a recording's fragments, put its swaps right, and drop what is not on the body.

    Args:
        likes: labelled recordings of the subject, which name the tracks that have no name.
        anatomy: tells which side of a swap is right, if those recordings do not.
        strict: doubt the labels that the recording has, too. A labelled sample that the body
            contradicts loses its label, and `likes` rename the markers that they know otherwise.
    """
    named = ~nameless(recording.labels, np.isfinite(recording.positions[:, :, 0]))
    if shuffled := is_shuffled(recording.positions):
        named[:] = False
    return _labelled(recording, named, likes, anatomy, strict, shuffled)


def agreeing_with(like: Recording, found: Labelling) -> Labelling:
    """With the pairs put right that bear each other's labels throughout, by another recording."""
    recording = found.recording
    if len(recording.labels) < _FEWEST or not np.isfinite(
        spacing := spacing_of(recording.positions)
    ):
        return found
    if not (pairs := exchanged_throughout(recording, like, spacing)):
        return found
    order = np.arange(len(recording.labels))
    for a, b in pairs:
        order[[a, b]] = b, a
    swapped = exchanges(np.tile(order, (recording.frames, 1)), recording.labels)
    names = "; ".join(" and ".join(run["labels"]) for run in swapped)
    note = (
        f"Labels swapped throughout were put right by {like.source or 'the static trial'}: {names}."
    )
    recording = recording.replace(
        positions=recording.positions[:, order], warnings=(*recording.warnings, note)
    )
    return replace(found, recording=recording, swapped=[*found.swapped, *swapped])


def _labelled(
    recording: Recording,
    named: Array,
    likes: Sequence[Recording],
    anatomy: Anatomy | None,
    strict: bool,
    shuffled: bool = False,
) -> Labelling:
    if not len(named):
        return Labelling(recording)
    spacing, settled = spacing_of(recording.positions), named.all() and not (strict and likes)
    if not np.isfinite(spacing) and not named.any():
        raise _no_body(0, "are seen with others")
    if not np.isfinite(spacing) or (settled and is_smooth(recording.positions, spacing)):
        return Labelling(recording)
    fragments = split(recording, named, shuffled, spacing)
    columns = fragments.columns[fragments.bounds[:-1]]
    if settled and len(np.unique(columns)) == len(columns):
        return Labelling(recording)
    sizes = np.diff(fragments.bounds)
    followed = sizes[sizes >= min(_FEWEST, recording.frames)].sum() / sizes.sum()
    if not named.any() and followed < TUNING.lasting:
        raise _no_body(followed, "can be followed from frame to frame")
    given = np.where(named, np.cumsum(named) - 1, NONE)
    tracks = Tracks(fragments, given[columns], int(named.sum()))
    join(tracks)
    if strict:
        withdraw_contradicted(tracks)
    else:
        restore_labelled(tracks)

    labels = [label for label, own in zip(recording.labels, named, strict=True) if own]
    sources = np.where(tracks.sample >= 0, given[fragments.columns[tracks.sample]], NONE)
    ours = slice(len(labels))
    own, doubtful = own_columns(
        tracks.positions[:, ours], sources[:, ours], labels, likes, anatomy, spacing
    )
    order = np.argsort(own)
    swapped = exchanges(sources[:, order], labels)
    unsure = {labels[k] for k in own[doubtful]}
    doubts = [Doubt(**run, fitted=True) for run in swapped if unsure.issuperset(run["labels"])]
    tracks.keep(np.append(order, _lasting(tracks)))

    notes = [note for note in recording.warnings if not note.startswith(_READERS_NOTE)]
    names = _names(tracks, labels, recording, likes, strict, notes)
    tracks.keep(np.array(list(names), dtype=int))
    labels = list(names.values())
    if swapped and strict:  # their labels may have changed
        known = dict(zip(np.array(recording.labels)[named], labels, strict=False))
        swapped = [run | {"labels": [known[x] for x in run["labels"]]} for run in swapped]
    doubts += _left_in_doubt(tracks, labels)
    return _result(recording, tracks, labels, named, swapped, doubts, notes)


def _lasting(tracks: Tracks) -> Array:
    """The markers with no label that are seen for long enough to be more than ghosts."""
    seen = tracks.sample >= 0
    counts = seen.sum(axis=0)
    usual = np.median(counts[: tracks.named]) if tracks.named else np.sort(counts)[-_FEWEST:][0]
    return tracks.named + np.flatnonzero(counts[tracks.named :] >= TUNING.lasting * usual)


def _names(
    tracks: Tracks,
    labels: Sequence[str],
    recording: Recording,
    likes: Sequence[Recording],
    strict: bool,
    notes: list[str],
) -> dict[int, str]:
    """Track -> name, for those to keep, in the order of the result."""
    names = dict(enumerate(labels))
    positions, spacing = tracks.positions, tracks.fragments.spacing
    if len(names) == positions.shape[1] and not (strict and likes):
        return names
    on_body, every = _on_body(tracks, notes if not likes else []), range(positions.shape[1])
    borrowed: dict[int, str] = {}
    for like in likes:
        known = [(names | borrowed).get(track) for track in every]
        if strict or None in known:
            found = names_like(positions, known, like, spacing)
            taken = {*names.values(), *borrowed.values()}
            for k, name in found.items():
                if name not in taken and (strict or known[k] is None):
                    borrowed.setdefault(k, name)
    order = {label: k for k, label in enumerate(x for like in likes[::-1] for x in like.labels)}
    names |= dict(sorted(borrowed.items(), key=lambda pair: order[pair[1]]))
    if strict and likes:
        if not set(order) & set(names.values()) and not labels:
            raise InputError(
                f"its markers do not have the shape of those of {likes[0].source or '--like'}. "
                "That needs the same subject and markers; leave it out to number the markers"
            )
        if missing := [label for label in order if label not in names.values()]:
            notes.append(f"no track is surely {listed(missing)}")
        return names
    if borrowed and not labels:  # the subject is known, so another body is not wanted
        beside = [
            part
            for part in bodies(positions, tracks.body, spacing)
            if borrowed.keys() & part.tolist()
        ]
        on_body = np.intersect1d(on_body, np.concatenate(beside))
    taken = {*order, *names.values(), *recording.ignored}
    starred = bool(labels) and not strict  # in a fit, a rider keeps the name that its file gave it
    pattern = "*{}" if starred else "M{:03d}"
    fresh = (
        x for x in map(pattern.format, count(1)) if x not in taken and x not in recording.labels
    )
    for track in (k for k in on_body.tolist() if k not in names):
        own = _own_label(tracks, track, recording)
        usable = own is not None and own not in taken and (starred or not is_unlabelled(own))
        names[track] = own if own and usable else next(fresh)
        taken.add(names[track])
    return names


def _own_label(tracks: Tracks, track: int, recording: Recording) -> str | None:
    """The label of the column that gave a track most of its samples, if one did."""
    samples = tracks.sample[:, track]
    counts = np.bincount(tracks.fragments.columns[samples[samples >= 0]])
    return recording.labels[int(counts.argmax())] if 2 * counts.max() > counts.sum() else None


def _on_body(tracks: Tracks, notes: list[str]) -> Array:
    """The tracks that hang together with the labelled ones, or else make a body of their own.

    A body with under half of the largest one's markers is taken for a prop.
    """
    positions, spacing = tracks.positions, tracks.fragments.spacing
    tracks.relearn()
    if tracks.named:
        groups = bodies(positions, tracks.body, spacing, _FEWEST)
        return np.sort(np.concatenate([group for group in groups if group[0] < tracks.named]))
    body = tracks.body
    steady = np.sqrt(body.variance) < TUNING.reach * np.minimum(body.mean, 2 * spacing)
    is_held = steady.any(axis=1)
    share = (tracks.sample[:, is_held] >= 0).sum() / len(tracks.fragment_of)
    if share < TUNING.lasting:
        raise _no_body(share, "keep their distances from others")
    groups, moving = bodies(positions, tracks.body, spacing), moves(positions, spacing)
    groups = [group for group in groups if len(group) >= _FEWEST]
    if not any(moving[group].any() for group in groups):  # a static trial shows no bodies
        return np.arange(len(moving))
    groups = [group for group in groups if moving[group].any()]
    groups = [group for group in groups if 2 * len(group) >= len(groups[0])]
    if len(groups) > 1:
        notes.append(
            f"the points form {len(groups)} bodies, of {listed([str(len(x)) for x in groups])} "
            "markers, and nothing tells which is the subject; all are kept, each body's markers "
            "together. To choose one, give a labelled trial of it with --like or --static"
        )
    return np.concatenate(groups)


def _no_body(share: float, what: str) -> InputError:
    return InputError(
        f"its points are no body: only {share:.0%} of the samples {what}. "
        "Check that they are markers, and that the frames are in order"
    )


def _left_in_doubt(tracks: Tracks, labels: Sequence[str]) -> list[Doubt]:
    """The unlabelled fragments that may be a hidden marker, or that bore a marker's label."""
    doubts: list[Doubt] = []
    waiting = np.flatnonzero((tracks.marker == NONE) & (tracks.likeliest != NONE))
    for fragment in waiting[np.lexsort((tracks.first[waiting], tracks.likeliest[waiting]))]:
        label, first, last = (
            labels[tracks.likeliest[fragment]],
            int(tracks.first[fragment]),
            int(tracks.last[fragment]),
        )
        if doubts and doubts[-1].labels == [label] and first <= doubts[-1].last + tracks.brief:
            first, last = doubts[-1].first, max(last, doubts.pop().last)
        doubts.append(Doubt([label], first, last))
    return sorted(doubts, key=lambda doubt: doubt.first)


def _result(
    recording: Recording,
    tracks: Tracks,
    labels: list[str],
    named: Array,
    swapped: list[dict],
    doubts: list[Doubt],
    notes: list[str],
) -> Labelling:
    fragments: Fragments = tracks.fragments
    positions = np.vstack([fragments.points, np.full(3, np.nan)])[tracks.sample]
    positions.flags.writeable = False
    left = tracks.marker[tracks.fragment_of] == NONE
    waiting = map(fragments.samples, np.flatnonzero(tracks.marker == NONE))
    unlabelled = [(fragments.frames[own], fragments.points[own]) for own in waiting]
    used = np.bincount(fragments.columns[~left], minlength=len(named)) > 0
    ignored = {
        label: "left out by labelling: its samples went to the markers that they belong to"
        if own
        else "an unlabelled track that does not ride on the body"
        for label, own in zip(recording.labels, used, strict=True)
        if label not in labels
    }
    if pairs := list(dict.fromkeys(" and ".join(run["labels"]) for run in swapped)):
        notes.append(f"Swapped labels were put right: {'; '.join(pairs[:8])}.")
    joined = (tracks.given == NONE) & (tracks.marker != NONE)
    if joined.sum() > len(labels) - named.sum() or not named.any():
        notes.append(
            f"{tracks.sizes[joined].sum():,} unlabelled samples were joined to "
            f"{len(np.unique(tracks.marker[joined]))} markers, and {left.sum():,} were left out "
            "as ghosts, props or in doubt"
        )
    labelled = recording.replace(
        positions=positions, labels=labels, ignored={**recording.ignored, **ignored}, warnings=notes
    )
    return Labelling(labelled, swapped, doubts, unlabelled)
