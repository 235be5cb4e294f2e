"""The match that the labels suggest, and how far the geometry bears it out."""

import numpy as np

from estimators.sources.template import search
from estimators.sources.template.evidence import Evidence
from estimators.sources.template.figure import Figure
from estimators.sources.template.registration import Hypotheses, Registration
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import InputError

TALLEST = 1.5  # over the template's size: 2.6 m, which hardly anybody has reached


def follow_labels(fit: Registration, mapped: Array) -> tuple[Registration, Hypotheses]:
    """The labels' hypotheses, best first, with their registration.

    If the legs' or the arms' labels have their sides exchanged, it has them put right.
    """
    found = ranked(fit, search.by_labels(fit), mapped)[0]
    readings = [(found.cost[0] - 2 * TUNING.clear_margin, fit, found)]
    for kind in ("leg", "arm"):
        if (sites := _sides_exchanged(fit, kind, mapped)) is not None:
            other = Registration(fit.figure, fit.points_seen, fit.evidence._replace(sites=sites))
            found = ranked(other, search.by_labels(other), mapped)[0]
            readings.append((found.cost[0], other, found))
    cost, best, found = min(readings, key=lambda reading: reading[0])
    mirror = Registration(fit.figure, -fit.points_seen, fit.evidence)
    mirrored = ranked(mirror, search.by_labels(mirror), mapped)[0]
    if mirrored.cost[0] < cost and borne_out(mirror, mirrored):
        raise InputError(
            "the markers form the mirror image of a person. Either the left and right labels are "
            "swapped, or the axes are left-handed: negate one"
        )
    return best, found


def _sides_exchanged(fit: Registration, kind: str, mapped: Array) -> Array | None:
    """The costs of sites if the legs, or the arms, bear each other's labels."""
    figure, sites = fit.figure, fit.evidence.sites
    segment = figure.bearer[fit.evidence.suggested] % len(figure.segments)
    limb = np.array(figure.limbs)[figure.limb[segment]]
    free = fit.evidence.named & ~mapped
    left, right = (free & (limb == f"{kind}_{side}") for side in "lr")
    if not (left.any() and right.any()) or (left | right).sum() == fit.evidence.named.sum():
        return None
    return np.where((left | right)[:, None], sites[:, figure.twin], sites)


def implied_size(figure: Figure, evidence: Evidence) -> float:
    """The size that the labels imply, where it is not a person's usual one; otherwise 1."""
    at_rest = figure.at_rest[evidence.suggested[evidence.named]]
    nominal = np.linalg.norm(at_rest[:, None] - at_rest, axis=2)
    measured = evidence.distance[np.ix_(evidence.named, evidence.named)]
    pairs = np.isfinite(measured) & (nominal > 0)
    size = measured[pairs].sum() / nominal[pairs].sum() if pairs.any() else 1.0
    return float(size) if size > 0 and not TUNING.sizes[0] + 0.1 < size < TALLEST else 1.0


def _label_costs(fit: Registration, state: Hypotheses) -> Array:
    return fit.evidence.sites[np.arange(state.site.shape[1]), state.site]


def overruled(fit: Registration, state: Hypotheses) -> Array:
    """(markers,) whose label the first hypothesis contradicts."""
    return fit.evidence.named & (_label_costs(fit, state)[0] >= 0)


def ranked(fit: Registration, state: Hypotheses, mapped: Array) -> tuple[Hypotheses, Array]:
    """Best first, and their costs. Labels go wrong together, so they count for less here."""
    labels = (_label_costs(fit, state) * ~mapped) @ fit.evidence.weight
    cost = state.cost - (1 - TUNING.label_trust) * labels
    return state[np.argsort(cost)], np.sort(cost)


def borne_out(fit: Registration, state: Hypotheses) -> bool:
    """Whether the first hypothesis is good by its geometry alone."""
    return fit.gain(state[:1]) > TUNING.gains[1]
