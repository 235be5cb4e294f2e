"""From any markers on a person to their places on the human template, or to a refusal."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from estimators.template import search
from estimators.template.evidence import Evidence, gather, site_costs
from estimators.template.figure import Figure
from estimators.template.keyframes import Keyframes
from estimators.template.refusal import check_person, check_static
from estimators.template.registration import Hypotheses, Registration
from estimators.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.formats.marker_map import MarkerMap
from kinefit.labels import match_labels


class Assignment(NamedTuple):
    """Where a marker was put. `basis` is "map", "label", "shape" or "shape, against its label"."""

    label: str
    segment: str | None  # None if it is not used
    landmark: str | None
    basis: str


class Match(NamedTuple):
    """The markers of `keyframes` on the figure."""

    keyframes: Keyframes
    assignments: list[Assignment]
    size: float  # over the template's
    skin: dict[
        str, tuple[Array, Array]
    ]  # label -> prior mean and covariance, at the template's size
    angles: dict[str, Array]  # (keyframes,)
    poses: dict[str, tuple[Array, Array]]  # segment -> (keyframes, 3, 3) axes, and origins
    warnings: list[str]


def match(figure: Figure, keyframes: Keyframes, pinned: MarkerMap) -> Match:
    """Go by the labels if the geometry bears them out, and otherwise search by shape."""
    pinned = {own: pinned[x] for own, x in match_labels(keyframes.labels, pinned).items()}
    keyframes = _worth_matching(figure, keyframes, pinned)
    if keyframes.static:
        check_static(keyframes)
    mapped = np.array([label in pinned for label in keyframes.labels])
    labelled = gather(site_costs(figure, keyframes.labels, pinned), keyframes.samples)
    unit, found, fit = 1.0, None, Registration(figure, keyframes.points, labelled)
    if labelled.named.sum() >= TUNING.fewest_named:
        if labelled.named.mean() >= 0.5:
            unit = _unit(figure, keyframes, labelled)
            labelled = gather(labelled.sites, keyframes.samples / unit)
        fit = Registration(figure, keyframes.points / unit, labelled)
        found = _ranked(fit, search.by_labels(fit), mapped)[0]
        _refuse_mirror_image(fit, found)
    rival = None
    if found is None or (unit == 1.0 and not _borne_out(fit, found)):
        found, rival = _by_shape(fit, found, keyframes.labels, pinned, mapped)
        if _overruled(fit, found).sum() > 0.5 * (labelled.named & ~mapped).sum():
            sites = site_costs(figure, keyframes.labels, pinned, read=False)
            fit = Registration(figure, fit.points_seen, labelled._replace(sites=sites))
    best = search.extend(fit, found[:1], len(keyframes.points))
    agreed = fit.evidence.named & ~_overruled(fit, best)
    check_person(fit, best, agreed, unit)
    return _described(fit, best, keyframes, labelled, mapped, unit, rival)


def _worth_matching(figure: Figure, keyframes: Keyframes, pinned: MarkerMap) -> Keyframes:
    """Less what the map leaves out, a static trial's virtual points, and the least seen of many."""
    mapped = np.array([label in pinned for label in keyframes.labels], dtype=bool)
    kept = np.array([pinned.get(label, "") is not None for label in keyframes.labels], dtype=bool)
    named = site_costs(figure, keyframes.labels, {}) <= -TUNING.landmark_label
    if named.any(axis=1).mean() > 0.25:
        on_skin = named[:, : len(figure.landmarks)] @ figure.chance[0] > 0
        kept &= keyframes.moving | on_skin | mapped
    seen = np.isfinite(keyframes.samples[:, :, 0]).sum(axis=0) * kept
    kept[np.argsort(-seen, kind="stable")[TUNING.most_markers :]] = False
    if kept.sum() < TUNING.fewest_named:
        raise InputError(f"{kept.sum()} markers are too few to show the shape of a person")
    return keyframes.only(kept)


def _unit(figure: Figure, keyframes: Keyframes, evidence: Evidence) -> float:
    """The size that the labels imply, where it is not a person's usual one; otherwise 1."""
    at_rest = search.rest_places(figure)[evidence.sites.argmin(axis=1)[evidence.named]]
    nominal = np.linalg.norm(at_rest[:, None] - at_rest, axis=2)
    measured = evidence.distance[np.ix_(evidence.named, evidence.named)]
    pairs = np.isfinite(measured) & (nominal > 0)
    size = measured[pairs].sum() / nominal[pairs].sum() if pairs.any() else 1.0
    return float(size) if size > 0 and not TUNING.sizes[0] + 0.1 < size < 1.5 else 1.0


def _label_costs(fit: Registration, state: Hypotheses) -> Array:
    return fit.evidence.sites[np.arange(state.site.shape[1]), state.site]


def _overruled(fit: Registration, state: Hypotheses) -> Array:
    """(markers,) whose label the first hypothesis contradicts."""
    return fit.evidence.named & (_label_costs(fit, state)[0] >= 0)


def _ranked(fit: Registration, state: Hypotheses, mapped: Array) -> tuple[Hypotheses, Array]:
    """Best first, and their costs. Labels go wrong together, so they count for less here."""
    labels = (_label_costs(fit, state) * ~mapped) @ fit.evidence.weight
    cost = state.cost - (1 - TUNING.label_trust) * labels
    return state[np.argsort(cost)], np.sort(cost)


def _borne_out(fit: Registration, state: Hypotheses) -> bool:
    evidence = fit.evidence
    geometry = state.cost[0] - _label_costs(fit, state)[0] @ evidence.weight
    unused = state.site[0] == len(fit.figure.sites) - 1
    doubtful = _overruled(fit, state) | unused
    return bool(doubtful.mean() <= 0.12 and -geometry > TUNING.good_gain * evidence.weight.sum())


def _refuse_mirror_image(fit: Registration, found: Hypotheses) -> None:
    mirror = Registration(fit.figure, -fit.points_seen, fit.evidence)
    other = search.by_labels(mirror)
    other = other[np.argsort(other.cost)]
    if other.cost[0] < found.cost[0] - TUNING.mirror_margin and _borne_out(mirror, other):
        raise InputError(
            "the markers form the mirror image of a person. Either the left and right labels are "
            "swapped, or the axes are left-handed: negate one"
        )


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
    found, cost = _ranked(fit, found, mapped)
    close = (search.disagreement(fit, found)[0] > 0.4) & (cost < cost[0] + TUNING.clear_margin)
    return found, found.site[close.argmax()] if close.any() else None


def _described(
    fit: Registration,
    best: Hypotheses,
    keyframes: Keyframes,
    labelled: Evidence,
    mapped: Array,
    unit: float,
    rival: Array | None,
) -> Match:
    figure, sites, placed = fit.figure, best.site[0], fit.place(best)
    agreed = labelled.sites[np.arange(len(sites)), sites]
    overruled = labelled.named & (agreed >= 0)
    said = (agreed < 0) & ((agreed <= -TUNING.landmark_label) | (sites >= len(figure.landmarks)))
    basis = np.select(
        [mapped, overruled, said], ["map", "shape, against its label", "label"], "shape"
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
    if wrong := [a for a in compress(assignments, overruled) if a.segment]:
        moved = listed([f"{a.label} on {a.segment}" for a in wrong])
        warnings.append(
            f"These markers are not where their labels say, and were put by shape: {moved}."
        )
    if rival is not None:
        other = [[*figure.segments, "no segment"][s] for s in figure.bearer[rival]]
        i = next(i for i, own in enumerate(segments) if own != other[i])
        warnings.append(
            f"The markers fit a person nearly as well in another way, with {keyframes.labels[i]} "
            f"on {other[i]} and not on {segments[i] or 'none'}. Check the assignments; "
            "--markers corrects them."
        )
    poses = {
        name: (placed.axes[0, :, s], unit * placed.origin[0, :, s])
        for s, name in enumerate(figure.segments)
    }
    angles = dict(zip(figure.angles, best.angles[0].T, strict=True))
    size = unit * float(np.exp(best.scales[0, 0]))
    return Match(keyframes, assignments, size, skin, angles, poses, warnings)


def _skin_prior(figure: Figure, local: Array, segment: Array) -> tuple[Array, Array]:
    """A marker is near the skin, anywhere along it. One that stands far off is on a wand."""
    height, normal = figure.nearest_skin(local, segment)
    across = np.outer(normal, normal)
    variance = (TUNING.skin_tails * figure.skin_std[segment] ** 2 + height**2) / TUNING.skin_tails
    return local - height * normal, variance * across + TUNING.along_skin**2 * (np.eye(3) - across)
