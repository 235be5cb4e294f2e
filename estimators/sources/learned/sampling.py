"""Choose a few clean, varied frames to stand for recordings of any length and number."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array, mean_seen
from kinefit.errors import InputError
from kinefit.labels import match_labels
from kinefit.recording import Recording

_LEAST_SIGHTINGS = 3  # beside one other marker; with fewer it cannot be placed


class Sample(NamedTuple):
    """The frames to learn from. The markers' order follows from their geometry alone."""

    labels: list[str]
    positions: Array  # (keyframes, markers, 3)
    runs: Array  # (3, runs, markers, 3) consecutive frames, which show the noise that is white
    place: Array  # (markers,) a number, equal for markers that coincide
    stretched: float  # the share of frames set aside because the whole body is torn apart

    def only(self, markers: Array) -> "Sample":
        """Some of the markers."""
        labels = [self.labels[marker] for marker in markers]
        positions, runs = self.positions[:, markers], self.runs[:, :, markers]
        return Sample(labels, positions, runs, self.place[markers], self.stretched)


def sample(recordings: Sequence[Recording]) -> Sample:
    """From the markers of all trials, less those too rarely seen."""
    labels, columns = all_markers(recordings)
    parts = []
    for recording, own in zip(recordings, columns, strict=True):
        frames = _spread(recording.positions, max(1, TUNING.candidates // len(recordings)))
        part = np.full((3, len(frames), len(labels), 3), np.nan)
        part[:, :, own] = recording.positions[(frames + np.arange(3)[:, None]) % recording.frames]
        parts.append(part)
    runs = np.concatenate(parts, axis=1)
    positions = runs[0, np.isfinite(runs[0, :, :, 0]).sum(axis=1) > 1]
    if not len(positions):
        return Sample([], positions[:, :0], runs[:, :, :0], np.empty(0, dtype=int), 0.0)
    place = _places(positions[evenly(np.arange(len(positions)), 100)])
    distinct = np.unique(place)
    stretched = _stretched(positions[:, distinct])
    positions = positions[~stretched]
    positions[:, distinct] = _without_outliers(positions[:, distinct])
    positions = positions[_most_varied(positions[:, distinct], TUNING.keyframes)]
    return Sample(labels, positions, runs, place, float(stretched.mean())).only(
        _canonical_order(positions)
    )


def _places(positions: Array) -> Array:
    """For each marker, the most seen of those that coincide with it, as a point's copies do."""
    count = positions.shape[1]
    distances = [distances_from(positions, marker) for marker in range(count)]
    usual, far = (np.array([quantile(own, share) for own in distances]) for share in (0.5, 0.75))
    around = np.sort(usual, axis=1)[:, min(5, count - 2)]
    limit = np.fmin(TUNING.coincident[0] * around, TUNING.coincident[1] * np.nanmedian(usual))
    same = (usual <= np.minimum.outer(limit, limit)) & (far <= 3 * limit)
    same &= (far > 1.25 * usual) | (usual <= limit / 2)  # else two markers, a steady way apart
    group = connected_components(same, directed=False)[1]
    seen = np.isfinite(positions[:, :, 0]).sum(axis=0)
    rank = np.lexsort((np.nansum(usual, axis=1), -seen)).argsort()  # not by the order of columns
    return np.where(group == group[:, None], rank, count).argmin(axis=1)


def all_markers(recordings: Sequence[Recording]) -> tuple[list[str], list[list[int]]]:
    """Every label once, and the place among them of each trial's markers."""
    labels: list[str] = []
    columns = []
    for recording in recordings:
        known = match_labels(recording.labels, labels)
        if labels and len(known) < min(3, len(recording.labels)):
            raise InputError(
                f"{recording.source or 'a trial'} shares {len(known)} marker labels with the "
                "trials before it; trials of one subject need the same labels, or fit it alone"
            )
        labels += [label for label in recording.labels if label not in known]
        columns.append([labels.index(known.get(label, label)) for label in recording.labels])
    return labels, columns


def _spread(positions: Array, count: int) -> Array:
    """Evenly spaced frames, and more where a marker would otherwise be missed."""
    seen = np.isfinite(positions[:, :, 0])
    frames = evenly(np.flatnonzero(seen.any(axis=1)), count)
    for own in seen.T:
        if own[frames].sum() < TUNING.sightings:
            frames = np.union1d(frames, evenly(np.flatnonzero(own), TUNING.sightings))
    return frames


def evenly(items: Array, count: int) -> Array:
    """At most so many, evenly spaced."""
    return items[np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int)]


def distances_from(positions: Array, marker: int) -> Array:
    """(frames, markers) from one marker to the others; NaN to itself."""
    arms = positions - positions[:, marker, None]
    distances = np.sqrt(np.einsum("fmi,fmi->fm", arms, arms))
    distances[:, marker] = np.nan
    return distances


def quantile(values: Array, share: float) -> Array:
    """Of each column's numbers; NaN where it has none."""
    place = (share * np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)).round().astype(int)
    return np.sort(values, axis=0)[place, np.arange(values.shape[1])]


def _stretched(positions: Array) -> Array:
    """Frames with most markers far from their partners, as a spline over a long gap leaves.

    A marker's partner is the steadiest at its shortest distances. The nearest may only swing by.
    """
    ratios = []
    for marker in range(positions.shape[1]):
        distances = distances_from(positions, marker)
        few = distances[:: 1 + len(distances) // 100]
        short, usual = quantile(few, 0.05), quantile(few, 0.2)
        partner = np.where(short > 0, usual - short + 0.02 * usual, np.inf).argmin()
        ratios.append(distances[:, partner] / (usual[partner] or np.nan))
    most = np.maximum(np.isfinite(ratios).sum(axis=0) / 2, 4)
    return np.asarray(np.greater(ratios, TUNING.torn).sum(axis=0) > most)


def _without_outliers(positions: Array) -> Array:
    """Blank the samples whose distances to most of their steadiest partners are far off.

    So are those far from most other markers, which a whole cluster may be.
    """
    cleaned = positions.copy()
    for marker in range(positions.shape[1] if positions.shape[1] > TUNING.witnesses else 0):
        distances = distances_from(positions, marker)
        usual = quantile(distances, 0.5)
        excess = np.abs(distances - usual)
        spread = quantile(excess, 0.8)
        partners = np.argsort(spread)[: TUNING.witnesses]
        limit = np.maximum(5 * spread[partners], 0.25 * usual[partners].min())
        against = (excess[:, partners] > limit).sum(axis=1)
        flung = (distances > TUNING.flung * quantile(distances, 0.9)).sum(axis=1)
        cleaned[flung > 0.6 * np.isfinite(distances).sum(axis=1), marker] = np.nan
        cleaned[2 * against > np.isfinite(excess[:, partners]).sum(axis=1), marker] = np.nan
    return cleaned


def _most_varied(positions: Array, count: int) -> Array:
    """Frames in the order that covers the postures fastest: each is furthest from those before.

    A posture is the distances between markers, so that travel and turning count for nothing.
    """
    seen = np.isfinite(positions[:, :, 0])
    postures = _postures(positions)
    squares = (postures**2).sum(axis=1)
    fullness = seen.mean(axis=1) ** 2
    gap, chosen = squares + 1e-12, np.zeros(len(positions), dtype=bool)
    order: list[int] = []
    while len(order) < min(count, len(positions)):
        rare = seen[chosen].sum(axis=0) < min(TUNING.sightings, len(order) // 4)
        wanted = seen[:, rare].sum(axis=1) * ~chosen
        frame = int(np.where(~chosen & (wanted == wanted.max()), gap * fullness, -1).argmax())
        order.append(frame)
        chosen[frame] = True
        apart = squares + squares[frame] - 2 * postures @ postures[frame]
        gap = np.minimum(gap if len(order) > 1 else np.inf, np.maximum(apart, 0) + 1e-12)
    return np.array(order)


def _postures(positions: Array) -> Array:
    """(frames, features): near markers' distances, less their means, scaled to like spreads."""
    features = []
    for marker in range(positions.shape[1]):
        distances = distances_from(positions, marker)
        near = distances[:, np.argsort(mean_seen(distances))[:12]]
        change = np.nan_to_num(near - mean_seen(near))
        features.append(change / np.sqrt(change.std(axis=0) + 1e-12))
    return np.hstack(features)


def _canonical_order(positions: Array) -> Array:
    """The markers that can be placed, the most central first."""
    seen = np.isfinite(positions[:, :, 0]).astype(float)
    together = seen.T @ seen * (1 - np.eye(seen.shape[1]))
    markers = np.flatnonzero(together.max(axis=1) >= _LEAST_SIGHTINGS)
    remoteness = [np.nanmean(distances_from(positions, marker)) for marker in markers]
    return markers[np.argsort(remoteness, kind="stable")]
