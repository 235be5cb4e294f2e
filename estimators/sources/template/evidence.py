"""What is known of the markers before any pose is tried: labels, a map, and their rigidity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators.sources.template import anatomy
from estimators.sources.template.aliases import suggestions
from estimators.sources.template.figure import Figure, stem
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.formats.marker_map import MarkerMap

FORBIDDEN = 1e3  # a cost that no fit makes up for
_PARTNERS = 3  # the steadiest near markers, which a marker is bound to


class Evidence(NamedTuple):
    """Costs, as negative logarithms of odds."""

    sites: Array  # (markers, sites) from labels and the map
    loose: Array  # (markers, markers) for being on one segment
    bound: Array  # (markers, markers) for being on segments that share no joint
    weight: Array  # (markers,) what each is worth: a tight cluster is little more than one marker
    distance: Array  # (markers, markers) metres; NaN for two that are never seen together
    wobble: Array  # (markers, markers) the standard deviation of that distance

    @property
    def named(self) -> Array:
        """(markers,) whether a label or the map says anything."""
        return self.sites.min(axis=1) < 0

    @property
    def suggested(self) -> Array:
        """(markers,) the site that each label points to; the skin, if it names only a segment."""
        return self.sites.shape[1] - 1 - self.sites[:, ::-1].argmin(axis=1)


def site_costs(
    figure: Figure, labels: Sequence[str], pinned: MarkerMap, read: bool = True
) -> Array:
    """(markers, sites): less where a label points, if `read`; forbidding where the map does not."""
    costs = np.zeros((len(labels), len(figure.sites)))
    unlisted = np.flatnonzero(~figure.chance.any(axis=0))
    costs[:, unlisted] = FORBIDDEN
    for row, label in zip(costs, labels, strict=True):
        if pinned.get(label):
            target = figure.clusters.get(str(pinned[label]), pinned[label])
            row[:] = FORBIDDEN
            row[figure.sites.index(target)] = -TUNING.landmark_label
            continue
        found = suggestions(label * read, [*figure.landmarks, *figure.clusters], figure.segments)
        named = [figure.sites.index(figure.clusters.get(name, name)) for name in found]
        row[np.isin(figure.bearer, figure.bearer[named])] -= TUNING.segment_label
        for site, landmark in enumerate(figure.landmarks):
            beyond = f"{anatomy.BEYOND.get(stem(landmark))}_{landmark[0].lower()}"
            if site in named:
                row[site] = -TUNING.landmark_label
            elif beyond in (figure.segments[s] for s in figure.bearer[named]) and row[site] == 0:
                row[site] = -TUNING.segment_label
    return costs


def distance_statistics(points: Array) -> tuple[Array, Array]:
    """The median and a robust standard deviation of each distance; NaN if it is seen too little."""
    distances = np.sort(np.linalg.norm(points[:, :, None] - points[:, None], axis=3), axis=0)
    count = np.isfinite(distances).sum(axis=0)
    ranks = np.rint(np.multiply.outer([0.12, 0.5, 0.88], np.maximum(count - 1, 0))).astype(int)
    low, middle, high = np.take_along_axis(distances, ranks, axis=0)
    enough = count >= min(TUNING.fewest_samples, len(points))
    return middle, np.where(enough, (high - low) / 2.6, np.nan)


def gather(sites: Array, points: Array) -> Evidence:
    """The evidence, from `site_costs` and (frames, markers, 3). Still markers show no rigidity."""
    distance, wobble = distance_statistics(points)
    rank = np.nan_to_num(wobble + TUNING.reach * distance, nan=np.inf)
    np.fill_diagonal(rank, np.inf)
    wobble = np.nan_to_num(wobble)
    partners = np.argsort(rank, axis=1)[:, :_PARTNERS]
    steadiest = np.take_along_axis(wobble, partners, axis=1)
    tolerance = max(TUNING.skin_motion, 2 * np.median(steadiest[:, 0]))
    loose = np.log1p((wobble / tolerance) ** 4 / 4) / 2
    bound = np.zeros_like(loose)
    strength = np.log((np.median(wobble) + 1e-9) / (steadiest + tolerance / 2))
    seen = np.isfinite(np.take_along_axis(rank, partners, axis=1))
    np.put_along_axis(bound, partners, seen * np.clip(strength, 0, 2), axis=1)
    weight = 1 / np.nansum(np.exp(-((distance / TUNING.cluster_size) ** 2)), axis=1).clip(1)
    return Evidence(
        sites, TUNING.loose_weight * loose, (bound + bound.T) / 2, weight, distance, wobble
    )
