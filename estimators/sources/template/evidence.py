"""What is known of the markers before any pose is tried: labels, a map, and their rigidity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators.sources.same_subject import distance_statistics, steadiest_partners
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
    costs[:, np.flatnonzero(~figure.chance.any(axis=0))] = FORBIDDEN
    beyond = [f"{anatomy.BEYOND.get(stem(x))}_{x[0].lower()}" for x in figure.landmarks]
    for row, label in zip(costs, labels, strict=True):
        if pinned.get(label):
            target = figure.clusters.get(str(pinned[label]), pinned[label])
            row[:] = FORBIDDEN
            row[figure.sites.index(target)] = -TUNING.landmark_label
            continue
        found = suggestions(label * read, [*figure.landmarks, *figure.clusters], figure.segments)
        named = [figure.sites.index(figure.clusters.get(name, name)) for name in found]
        row[np.isin(figure.bearer, figure.bearer[named])] -= TUNING.segment_label
        if named:  # a skeleton's export names a joint centre after the segment beyond it
            centres = np.isin(beyond, [figure.segments[s] for s in figure.bearer[named]])
            row[np.flatnonzero(centres)] = -TUNING.segment_label
        row[[site for site in named if site < len(beyond)]] = -TUNING.landmark_label
    return costs


def gather(sites: Array, points: Array) -> Evidence:
    """The evidence, from `site_costs` and (frames, markers, 3). Still markers show no rigidity."""
    distance, wobble = distance_statistics(points)
    partners = steadiest_partners(distance, wobble, _PARTNERS)
    steadiest = np.take_along_axis(wobble, partners, axis=1)
    wobble, bound = np.nan_to_num(wobble), np.zeros_like(wobble)
    loose = TUNING.loose_weight * np.log1p((wobble / TUNING.skin_motion) ** 4)
    strength = np.log((np.median(wobble) + 1e-9) / (steadiest + TUNING.skin_motion / 2))
    np.put_along_axis(bound, partners, np.nan_to_num(strength).clip(0, 2), axis=1)
    weight = 1 / np.nansum(np.exp(-((distance / TUNING.cluster_size) ** 2)), axis=1).clip(1)
    return Evidence(sites, loose, (bound + bound.T) / 2, weight, distance, wobble)
