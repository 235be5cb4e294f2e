"""Whether recordings show the same markers on the same body, judged with no model.

Neighbouring markers keep their distance from trial to trial, and four markers keep their
handedness. Within each of ten real sessions, two thirds of such distances agreed to 1.3 mm. Between
people who wore one marker set, a third differed by 7 mm or more.
"""

from collections.abc import Sequence

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.finding import Finding
from kinefit.labels import match_labels
from kinefit.recording import Recording

_FRAMES = 60  # of each recording
_FEWEST_SHARED = 6  # markers, below which chance decides
_CHANGED = 0.005  # metres, between the two figures above; half of it raises a doubt
_NEARNESS = 0.04  # the change of distance that a metre between two markers counts as


def check_same_subject(
    trials: Sequence[Recording], static: Recording | None = None
) -> list[Finding]:
    """Refuse recordings of different bodies, or of which one is the other's mirror image.

    Each is compared with the first trial, on the labels that they share.

    Returns:
        A finding for each recording that may be another body's, but is not refused.
    """
    doubts = []
    for number, other in enumerate([*trials[1:], *filter(None, [static])], start=2):
        shared = match_labels(trials[0].labels, other.labels)
        if len(shared) < _FEWEST_SHARED:
            continue
        ours, theirs = _sample(trials[0], list(shared)), _sample(other, list(shared.values()))
        role = "the static trial" if other is static else f"trial {number}"
        name = f"{role} ({other.source})" if other.source else role
        first = trials[0].source or "the first trial"
        changes, elsewhere = _changes(ours, theirs)
        if np.isfinite(changes).any(axis=1).sum() < _FEWEST_SHARED:
            continue
        change = np.nanquantile(changes, 2 / 3)
        worst = tuple(list(shared)[i] for i in np.argsort(-np.nan_to_num(changes).min(axis=1))[:3])
        found = (
            f"a third of the distances between neighbouring markers differ by {1000 * change:.0f} "
            f"mm or more between {name} and {first}, most at {listed(worst)}"
        )
        if change > _CHANGED and (elsewhere > _CHANGED).sum() >= len(elsewhere) / 5:
            raise InputError(
                f"the subjects differ: {found}. Recordings that are fitted together need the same "
                "markers under the same labels, in the same unit, on one subject in one session. "
                "Fit the others apart"
            )
        if is_mirrored(ours, theirs):
            raise InputError(
                f"{name} is the mirror image of {first}. In one of them the left and right labels "
                "are exchanged, or the axes are left-handed: negate one"
            )
        if change > _CHANGED / 2:
            cause = f"The subjects may differ, or some markers were put on again: {found}."
            doubts.append(Finding("subject", "fair", cause, "Fit the recordings apart.", worst))
    return doubts


def distance_statistics(points: Array) -> tuple[Array, Array]:
    """The median of each distance in (frames, markers, 3), and a robust standard deviation.

    Both are NaN for two markers that are never seen together.
    """
    distances = np.sort(np.linalg.norm(points[:, :, None] - points[:, None], axis=3), axis=0)
    last = np.maximum(np.isfinite(distances).sum(axis=0) - 1, 0)
    ranks = np.rint(np.multiply.outer([0.12, 0.5, 0.88], last)).astype(int)
    low, middle, high = np.take_along_axis(distances, ranks, axis=0)
    return middle, (high - low) / 2.6


def looseness(distance: Array, spread: Array) -> Array:
    """How little two markers seem to share a segment: they are far apart, or that changes."""
    return spread + _NEARNESS * distance


def steadiest_partners(distance: Array, spread: Array, count: int) -> Array:
    """(markers, count): for each marker, the near ones whose distance from it changes least."""
    rank = np.nan_to_num(looseness(distance, spread), nan=np.inf)
    np.fill_diagonal(rank, np.inf)
    return np.argsort(rank, axis=1)[:, :count]


def _sample(recording: Recording, labels: list[str]) -> Array:
    columns = [recording.labels.index(label) for label in labels]
    return recording.positions[:: 1 + recording.frames // _FRAMES, columns]


def _changes(ours: Array, theirs: Array) -> tuple[Array, Array]:
    """How far each marker's distances to two partners differ, beyond their own spreads.

    Returns:
        Those (markers, 2) changes; and the ones that are left without the two worst places, since
        one person's markers may be moved there, as they are for shoes.
    """
    distance, spread = np.stack([distance_statistics(ours), distance_statistics(theirs)], axis=1)
    partners = steadiest_partners(distance.max(axis=0), spread.max(axis=0), 2)
    change = np.abs(distance[0] - distance[1]) - 1.3 * spread.sum(axis=0)
    np.fill_diagonal(change, np.nan)
    changes = np.take_along_axis(change, partners, axis=1)
    left, near = changes.copy(), distance[0] < np.nanmedian(distance[0]) / 2
    for _ in range(2):
        place = near[(near @ (left > _CHANGED).sum(axis=1)).argmax()]
        left[place[:, None] | place[partners]] = np.nan
    return changes, left[np.isfinite(left)]


def is_mirrored(ours: Array, theirs: Array) -> bool:
    """Whether most tetrahedra of markers that keep their handedness have the other one there."""
    corners = np.random.default_rng(0).integers(ours.shape[1], size=(4, 400))
    agreement = np.ones(corners.shape[1])
    for points in (ours, theirs):
        a, b, c = (points[:, corners[1:]] - points[:, corners[:1]]).swapaxes(0, 1)
        volume = (np.cross(a, b) * c).sum(axis=2)
        right, left = (volume > 1e-12).sum(axis=0), (volume < -1e-12).sum(axis=0)
        agreement *= (right > 10 * left).astype(int) - (left > 10 * right)
    return bool((agreement < 0).sum() > max(3 * (agreement > 0).sum(), 20))
