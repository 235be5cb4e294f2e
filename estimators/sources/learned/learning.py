"""From recordings to a skeleton: choose the frames and markers, search, and weigh the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from estimators.sources.learned import props
from estimators.sources.learned import tree_edits as edits
from estimators.sources.learned.confidence import Confidence, weigh_rivals, with_doubts
from estimators.sources.learned.fitting import fit
from estimators.sources.learned.keypoints import Link, linked_skeleton, point_links
from estimators.sources.learned.postures import Postures, describe_postures
from estimators.sources.learned.sampling import Sample, sample
from estimators.sources.learned.search import Search, noise_estimate
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.soft_tissue import is_overstretched
from estimators.sources.learned.symmetry import body_images, twin_joints
from kinefit.arrays import Array, mean_seen
from kinefit.compiled import single_thread
from kinefit.errors import InputError
from kinefit.recording import Recording

_LEAST_MARKERS = 3


@dataclass(frozen=True)
class Learned:
    """A skeleton, and what is known about it.

    Attributes:
        labels: of its markers.
        twins: pairs of joints that mirror each other.
        keypoints: whether its joints lie in its markers.
        copies: for markers that coincide with one of those, label -> segment and place on it.
        stretched: the share of frames set aside because the body is torn apart.
    """

    skeleton: Skeleton
    data: Postures
    labels: list[str]
    confidence: Confidence
    twins: list[tuple[int, int]]
    keypoints: bool
    copies: dict[str, tuple[int, Array]] = field(default_factory=dict)
    stretched: float = 0.0


def learn_skeleton(recordings: Sequence[Recording], pins: Mapping[str, int]) -> Learned:
    """The one skeleton of all the trials of a subject.

    Args:
        recordings: with the same labels for the same markers. Nothing else is read from labels.
        pins: label -> a number, equal for markers that must share a segment.
    """
    whole = sample(recordings)
    if (count := len(set(whole.place))) < _LEAST_MARKERS:
        raise InputError(
            f"{recordings[0].source or 'the recording'}: too few markers ({count}); a "
            f"skeleton takes {_LEAST_MARKERS} in different places, seen together in 3 frames"
        )
    seen = np.isfinite(whole.positions[:, :, 0]).sum(axis=0)
    stand_in = np.where(whole.place == whole.place[:, None], seen, -1).argmax(axis=1)
    stand_in = np.where([label in pins for label in whole.labels], range(len(seen)), stand_in)
    with single_thread():
        learned = _structure(whole.only(np.unique(stand_in)), pins)
    copies = {}
    for marker in np.setdiff1d(np.arange(len(seen)), stand_in):
        segment = int(learned.skeleton.owner[learned.labels.index(whole.labels[stand_in[marker]])])
        copies[whole.labels[marker]] = _seat(learned.skeleton, segment, whole.positions[:, marker])
    return replace(learned, copies=copies, stretched=whole.stretched)


def _seat(skeleton: Skeleton, segment: int, track: Array) -> tuple[int, Array]:
    """A copy's segment and place. Two markers may also be that close across a joint."""
    options = [segment, *skeleton.neighbours[segment]]
    places = np.hstack([skeleton.seen_from(option, track[:, None]) for option in options])
    best = int(mean_seen(((places - mean_seen(places)) ** 2).sum(axis=2)).argmin())
    return options[best], mean_seen(places)[best]


def _structure(chosen: Sample, pins: Mapping[str, int]) -> Learned:
    """By linking the points if they lie in joints, and else by the search, less any held prop."""
    data = describe_postures(chosen)
    image = body_images(data)
    links = [] if pins else point_links(data, image)
    symmetric = (image >= 0).any()
    if links and symmetric:
        return _linked(chosen, data, links, image)
    groups = np.array([pins.get(label, -1) for label in chosen.labels])
    search = Search(data, groups, image)
    skeleton = search.run()
    if not pins and is_overstretched(skeleton, search.data):
        search = Search(replace(data, size=data.spacing), groups, image, soft=False)
        skeleton = search.run()
    lopsided = skeleton.segments > 4 and not (pins or symmetric)
    prop = props.held_prop(skeleton, search.data, chosen) if lopsided else None
    if prop is not None and len((apart := _with_prop(chosen, skeleton, prop)).twins) > 2:
        return apart
    if links:
        linked = _linked(chosen, data, links, image)
        clusters = skeleton.segments > 2 and min(map(len, skeleton.members)) > 2
        if not clusters or linked.data.noise < search.data.noise:
            return linked
    pairs = [(j, k) for j, k, _ in twin_joints(skeleton, search.image)]
    return Learned(skeleton, search.data, chosen.labels, weigh_rivals(search), pairs, False)


def _linked(chosen: Sample, data: Postures, links: list[Link], image: Array) -> Learned:
    skeleton, sure = linked_skeleton(data, links)
    for _ in range(2):
        skeleton = fit(edits.at_rest(skeleton), data, (), iterations=0)
        data = replace(data, noise=noise_estimate(skeleton, data))
    confidence = with_doubts(skeleton, data, np.ones(len(sure)), np.array(sure))
    pairs = [(j, k) for j, k, _ in twin_joints(skeleton, image)]
    return Learned(skeleton, data, chosen.labels, confidence, pairs, True)


def _with_prop(chosen: Sample, skeleton: Skeleton, held: Array) -> Learned:
    """The body learned without the prop, and the prop beside it."""
    rest = np.setdiff1d(np.arange(skeleton.markers), held)
    body = _structure(chosen.only(rest), {})
    order = [*body.labels, *(chosen.labels[marker] for marker in held)]
    data = describe_postures(chosen.only(np.array([chosen.labels.index(label) for label in order])))
    data = replace(data, spacing=body.data.spacing, size=body.data.size, noise=body.data.noise)
    both = fit(props.beside(body.skeleton, skeleton, held), data, [body.skeleton.segments])
    return replace(body, skeleton=both, data=data, labels=order)
