"""From any markers on a person to their places on the human template, or to a refusal."""

from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from estimators.sources.same_subject import distance_statistics
from estimators.sources.subject import Assignment
from estimators.sources.template import search
from estimators.sources.template.doubts import map_findings, rival_finding
from estimators.sources.template.editing import Priors
from estimators.sources.template.evidence import Evidence, gather, site_costs
from estimators.sources.template.figure import Figure
from estimators.sources.template.keyframes import MarkerFrames
from estimators.sources.template.labelling import (
    borne_out,
    follow_labels,
    implied_size,
    overruled,
    ranked,
)
from estimators.sources.template.refusal import check_person
from estimators.sources.template.registration import Hypotheses, Registration
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.finding import Finding
from kinefit.formats.marker_map import MarkerMap
from kinefit.labels import match_labels


class Match(NamedTuple):
    """The markers of `keyframes` on the figure."""

    keyframes: MarkerFrames
    assignments: list[Assignment]
    size: float  # over the template's
    skin: Priors  # of the markers that are on no landmark, at the template's size
    angles: dict[str, Array]  # (keyframes,)
    poses: dict[str, tuple[Array, Array]]  # segment -> (keyframes, 3, 3) axes, and origins
    warnings: list[str]
    findings: list[Finding]


def match(
    figure: Figure, keyframes: MarkerFrames, pinned: MarkerMap, unit: float | None = None
) -> Match:
    """Go by the labels if the geometry bears them out, and otherwise search by shape.

    The tolerances are an adult's, so a small person is matched enlarged: `unit` is their size over
    the template's, where it is known.
    """
    pinned = {own: pinned[x] for own, x in match_labels(keyframes.labels, pinned).items()}
    keyframes = _worth_matching(figure, keyframes, pinned)
    mapped = np.array([label in pinned for label in keyframes.labels])
    labelled = gather(site_costs(figure, keyframes.labels, pinned), keyframes.points)
    has_labels, first = labelled.named.sum() >= TUNING.fewest_named, unit is None
    implied = implied_size(figure, labelled) if has_labels and labelled.named.mean() >= 0.5 else 1.0
    unit, found = unit or implied, None
    labelled = labelled if unit == 1.0 else gather(labelled.sites, keyframes.points / unit)
    fit = Registration(figure, keyframes.points / unit, labelled)
    if has_labels:
        fit, found = follow_labels(fit, mapped)
    rival = None
    if found is None or (implied == 1.0 and not borne_out(fit, found)):
        found, rival = _by_shape(fit, found, keyframes.labels, pinned, mapped)
        if overruled(fit, found).sum() > 0.5 * (labelled.named & ~mapped).sum():
            sites = site_costs(figure, keyframes.labels, pinned, read=False)
            fit = Registration(figure, fit.points_seen, labelled._replace(sites=sites))
    best = search.extend(fit, found[:1], len(keyframes.points))
    agreed = fit.evidence.named & ~overruled(fit, best)
    check_person(fit, best, agreed, unit, bool(mapped.any()))
    size = float(np.exp(best.scales[0, 0]))
    if first and unit == 1.0 and size < np.exp(-3 * TUNING.whole_std):
        return match(figure, keyframes, pinned, size)
    return _described(fit, best, keyframes, labelled, mapped, unit, rival)


def _worth_matching(figure: Figure, keyframes: MarkerFrames, pinned: MarkerMap) -> MarkerFrames:
    """The markers to match.

    Left out are those that the map says, a static trial's virtual points, those far from the
    rest, and the least seen of very many.
    """
    mapped = np.array([label in pinned for label in keyframes.labels], dtype=bool)
    kept = np.array([pinned.get(label, "") is not None for label in keyframes.labels], dtype=bool)
    costs = site_costs(figure, keyframes.labels, {})
    named = costs <= -TUNING.landmark_label
    if named.any(axis=1).mean() > 0.25:
        on_skin = named[:, : len(figure.landmarks)] @ figure.chance[0] > 0
        kept &= keyframes.moving | on_skin | mapped
    seen = np.isfinite(keyframes.points[:, :, 0]).sum(axis=0) * kept
    kept[np.argsort(-seen, kind="stable")[TUNING.most_markers :]] = False
    near = distance_statistics(keyframes.points[:, kept])[0] < TUNING.widest_gap
    group = connected_components(near)[1]
    crowd = group == np.bincount(group, minlength=1).argmax()
    if crowd.sum() > len(crowd) / 2:
        kept[kept] = crowd | (mapped | (costs.min(axis=1) < 0))[kept]
    if kept.sum() < TUNING.fewest_named:
        raise InputError(f"{kept.sum()} markers are too few to show the shape of a person")
    return keyframes.only(kept)


def _by_shape(
    fit: Registration,
    labelled: Hypotheses | None,
    labels: list[str],
    pinned: MarkerMap,
    mapped: Array,
) -> tuple[Hypotheses, Array | None]:
    """Hypotheses, best first, and the sites of a very different one that is nearly as good."""
    sites = site_costs(fit.figure, labels, pinned, read=False)
    blind = Registration(fit.figure, fit.points_seen, fit.evidence._replace(sites=sites))
    found = search.by_shape(blind, np.random.default_rng(0))
    if not len(found) and labelled is None:
        extent = np.nanmax(fit.evidence.distance)
        raise InputError(
            f"not a person: the markers span {extent:.2g} m, which suits neither a body nor a "
            "limb. Check the unit of length, or fit with no model"
        )
    if len(found) and (fit.evidence.named & ~mapped).any():
        found = fit.anneal(found, TUNING.near_blur, TUNING.fine_blur, TUNING.rounds)
    if labelled is not None:
        found = labelled + found if len(found) else labelled
    found, cost = ranked(fit, found, mapped)
    close = (search.disagreement(fit, found)[0] > 0.4) & (cost < cost[0] + TUNING.clear_margin)
    return found, found.site[close.argmax()] if close.any() else None


def _described(
    fit: Registration,
    best: Hypotheses,
    keyframes: MarkerFrames,
    labelled: Evidence,
    mapped: Array,
    unit: float,
    rival: Array | None,
) -> Match:
    figure, sites, placed = fit.figure, best.site[0], fit.place(best)
    agreed = labelled.sites[np.arange(len(sites)), sites]
    against = labelled.named & (agreed >= 0)
    said = (agreed < 0) & ((agreed <= -TUNING.landmark_label) | (sites >= len(figure.landmarks)))
    basis = np.select(
        [mapped, against, said], ["map", "shape, against its label", "label"], "shape"
    )
    segments = [[*figure.segments, None][s] for s in figure.bearer[sites]]
    assignments, skin = [], {}
    for i, (label, site, segment) in enumerate(zip(keyframes.labels, sites, segments, strict=True)):
        landmark = figure.landmarks[site] if site < len(figure.landmarks) else None
        assignments.append(Assignment(label, segment, landmark, str(basis[i])))
        if segment and not landmark:
            on = figure.bearer[site]
            skin[label] = _skin_prior(figure, best.local[0, i] / placed.stretch[0, on], on)
    warnings = []
    if wrong := [a for a in compress(assignments, against) if a.segment]:
        moved = listed([f"{a.label} on {a.segment}" for a in wrong])
        warnings.append(
            f"These markers are not where their labels say, and were put by shape: {moved}."
        )
    findings = map_findings(fit, best, keyframes.labels, mapped)
    findings += [] if rival is None else [rival_finding(fit, sites, rival, keyframes.labels)]
    poses = {
        name: (placed.axes[0, :, s], unit * placed.origin[0, :, s])
        for s, name in enumerate(figure.segments)
    }
    angles = dict(zip(figure.angles, best.angles[0].T, strict=True))
    size = unit * float(np.exp(best.scales[0, 0]))
    return Match(keyframes, assignments, size, skin, angles, poses, warnings, findings)


def _skin_prior(figure: Figure, local: Array, segment: Array) -> tuple[Array, Array]:
    """A marker is near the skin, anywhere along it. One that stands far off is on a wand."""
    height, normal = figure.nearest_skin(local, segment)
    across = np.outer(normal, normal)
    variance = figure.skin_std[segment] ** 2 + height**2 / TUNING.skin_tails
    return local - height * normal, variance * across + TUNING.along_skin**2 * (np.eye(3) - across)
