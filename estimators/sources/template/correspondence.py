"""Which site each marker is likeliest to have, for given poses."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from estimators.sources.template.evidence import FORBIDDEN, Evidence
from estimators.sources.template.figure import Figure, sideless
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.solving.losses import student

if TYPE_CHECKING:
    from estimators.sources.template.registration import Hypotheses

_LOG_ROOT_TAU = np.log(2 * np.pi) / 2
_ON_LANDMARK, _ON_SKIN = student(TUNING.tails, 3), student(TUNING.skin_tails, 1)


class Correspondence:
    """The costs of sites, as negative logarithms of odds against a marker being on no body."""

    def __init__(self, figure: Figure, evidence: Evidence) -> None:
        self.figure, self.evidence = figure, evidence
        # A landmark that only a label leads to has even odds.
        chance = np.where(figure.chance.any(axis=0), figure.chance.clip(TUNING.rare / 10), 0.5)
        self._odds = np.log(chance / (1 - chance) / TUNING.clutter)
        self._intensity = np.log(figure.density / figure.area / TUNING.clutter)
        self._limb = np.append(figure.limb, len(figure.limbs))[figure.bearer]
        own = self._limb[:-1, None] == np.arange(len(figure.limbs))
        self._upkeep = np.hstack([-np.log1p(-figure.chance), figure.density]) @ own
        sided = np.flatnonzero([limb != sideless(limb) for limb in figure.limbs])
        self._in_limb = figure.limb[:, None] == sided
        self._apart = np.pad(figure.apart, (0, 1), constant_values=True).astype(float)
        self._apart[-1, -1] = -TUNING.prop  # what is on no body is often one rigid thing

    def choose(
        self, local: Array, seen: Array, stretch: Array, state: Hypotheses, blur: float, prune: bool
    ) -> dict[str, Any]:
        """New fields of `Hypotheses`, from (hypotheses, frames, segments, markers, 3) places."""
        figure, shown = self.figure, seen.max(axis=1)
        own, mean = self._geometry(local, seen, stretch, state, blur)
        own += self.evidence.sites
        own[~shown] = FORBIDDEN * (np.arange(len(figure.sites)) < len(figure.sites) - 1)
        costs = own + self._rigidity(state.belief)[:, :, figure.bearer]
        if blur <= TUNING.near_blur:
            costs[:, :, : len(figure.landmarks)] += self._unpaired(state.site, state.limbs)[:, None]
        limbs = state.limbs
        if prune:
            limbs = limbs & (self._gains(costs, limbs) > self._upkeep[state.keypoints])
        site = self._sites(costs, limbs)
        where = np.eye(len(figure.segments) + 1)[figure.bearer[site]] * shown[..., None]
        cost = np.take_along_axis(own, site[..., None], axis=2)[..., 0] @ self.evidence.weight
        cost += (self._rigidity(where) * where).sum(axis=2) @ self.evidence.weight / 2
        cost += (limbs * self._upkeep[state.keypoints]).sum(axis=1) + self._bare_links(limbs)
        taken = (site[..., None] == np.arange(len(figure.landmarks))).any(axis=1)
        cost += (taken * self._unpaired(site, limbs)).sum(axis=1) / 2
        segments = where[:, :, :-1].max(axis=1) @ self._in_limb
        cost += TUNING.bare_link * (segments == 1).sum(axis=1)  # a limb with one marked segment
        segment = figure.bearer[site] % len(figure.segments)
        place = np.take_along_axis(mean, segment[:, None, :, None], axis=1)[:, 0]
        belief = (state.belief + where) / 2
        return {"site": site, "belief": belief, "local": place, "limbs": limbs, "cost": cost}

    def _geometry(
        self, local: Array, seen: Array, stretch: Array, state: Hypotheses, blur: float
    ) -> tuple[Array, Array]:
        """Each marker's cost on each site, by where it lies and how it moves; and its places."""
        figure = self.figure
        mean, moving = local[:, 0], np.zeros(())
        if local.shape[1] > 1:
            mean, scatter = _scatter(local, seen)
            moving = TUNING.scatter_weight * scatter.swapaxes(1, 2)[:, :, figure.bearer[:-1]]
        own = np.zeros((len(local), seen.shape[2], len(figure.sites)))
        own[:, :, :-1] = self._placing(mean, stretch, state.keypoints, blur) + moving
        return own, mean

    def targets(self, state: Hypotheses, stretch: Array, blur: float) -> tuple[Array, Array]:
        """Where in its segment each marker's site is, and the (3, 3) matrix that whitens errors."""
        figure, count = self.figure, len(self.figure.landmarks)
        segment = figure.bearer[state.site] % len(figure.segments)
        stretch = np.take_along_axis(stretch, segment[..., None], axis=1)
        height, normal = figure.nearest_skin(state.local / stretch, segment)
        height *= np.exp(state.scales[:, :1])
        variance = figure.skin_std[segment] ** 2 + blur**2
        across = np.sqrt(_ON_SKIN(height**2 / variance)[1] / variance)
        skin = across[..., None, None] * normal[..., None] * normal[..., None, :]
        landmark = np.minimum(state.site, count - 1)
        place, variance = stretch * figure.mean[landmark], figure.std[landmark] ** 2 + blur**2
        squares = ((state.local - place) ** 2 / variance).sum(axis=2, keepdims=True)
        sure = np.sqrt(_ON_LANDMARK(squares)[1] / variance)
        is_landmark = (state.site < count)[..., None]
        return (
            np.where(is_landmark, place, state.local - height[..., None] * normal),
            np.where(is_landmark[..., None], sure[..., None] * np.eye(3), skin),
        )

    def _placing(self, local: Array, stretch: Array, keypoints: Array, blur: float) -> Array:
        """(hypotheses, markers, sites less nowhere), under Student's t."""
        figure = self.figure
        variance = figure.std**2 + blur**2
        offsets = local[:, figure.on] - (stretch[:, figure.on] * figure.mean)[:, :, None]
        squares = np.einsum("hlmi,hlmi,li->hlm", offsets, offsets, 1 / variance)
        peak = np.log(variance).sum(axis=1) / 2 + 3 * _LOG_ROOT_TAU - self._odds[keypoints]
        landmarks = _ON_LANDMARK(squares)[0] + peak[..., None]
        size = stretch.mean(axis=2)
        segments = np.arange(len(figure.segments))[:, None]
        height = figure.nearest_skin(local / stretch[:, :, None], segments)[0] * size[..., None]
        variance = figure.skin_std**2 + blur**2
        area = 2 * np.log(size + blur / figure.radius.mean(axis=1) / 4)
        peak = np.log(variance) / 2 + _LOG_ROOT_TAU + area - self._intensity[keypoints]
        skin = _ON_SKIN(height**2 / variance[:, None])[0] + peak[..., None]
        return np.concatenate([landmarks, skin], axis=1).swapaxes(1, 2)

    def _rigidity(self, belief: Array) -> Array:
        """(hypotheses, markers, segments + 1): each segment's cost, given where the others are."""
        shared = self.evidence.loose @ belief
        shared[:, :, -1] = 0.0
        return shared + self.evidence.bound @ belief @ self._apart

    def _unpaired(self, site: Array, limbs: Array) -> Array:
        """(hypotheses, landmarks): marker sets are symmetric, so a landmark's twin is evidence."""
        twin = self.figure.twin[: len(self.figure.landmarks)]
        taken = (site[..., None] == twin).any(axis=1)
        telling = limbs[:, self._limb[twin]] & (twin != np.arange(len(twin)))
        return TUNING.pairing * telling * np.where(taken, -0.5, 1.0)

    def _sites(self, costs: Array, limbs: Array) -> Array:
        """The cheapest sites, with each landmark taken once at most."""
        count = len(self.figure.landmarks)
        bare = np.pad(~limbs, ((0, 0), (0, 1)))[:, self._limb]
        costs = costs + FORBIDDEN / 10 * bare[:, None]
        site = count + costs[:, :, count:].argmin(axis=2)
        gains = np.minimum(costs[:, :, :count] - costs[:, :, count:].min(axis=2)[..., None], 0.0)
        for own, gain in zip(site, gains, strict=True):
            markers, landmarks = linear_sum_assignment(gain)
            better = gain[markers, landmarks] < 0
            own[markers[better]] = landmarks[better]
        return site

    def _gains(self, costs: Array, limbs: Array) -> Array:
        """(hypotheses, limbs): how much more each limb's markers would cost anywhere else."""
        best = [costs[:, :, self._limb == limb].min(axis=2) for limb in range(limbs.shape[1] + 1)]
        bare = np.pad(~limbs, ((0, 0), (0, 1)))[:, None]
        by_limb = np.stack(best, axis=2) + FORBIDDEN / 10 * bare
        ordered = np.sort(by_limb, axis=2)
        owns = by_limb.argmin(axis=2)[..., None] == np.arange(limbs.shape[1])
        return self.evidence.weight @ (owns * (ordered[..., 1:2] - ordered[..., :1]))

    def _bare_links(self, limbs: Array) -> Array:
        """The cost of rare sets: a bare thorax or pelvis between limbs, or one with one limb."""
        marked = dict(zip(self.figure.limbs, limbs.T.astype(int), strict=True))
        legs, arms = (marked[f"{limb}_l"] + marked[f"{limb}_r"] for limb in ("leg", "arm"))
        upper = arms + marked["head"]
        thorax = (upper + (legs + marked["pelvis"] > 0) > 1) > marked["thorax"]
        pelvis = (legs + (upper + marked["thorax"] > 0) > 1) > marked["pelvis"]
        stub = (limbs.sum(axis=1) == 2) & (legs + arms == 1)
        return TUNING.bare_link * (2 * thorax + pelvis * (0.5 + (upper > 0)) + stub)


def _scatter(local: Array, seen: Array) -> tuple[Array, Array]:
    """Each marker's robust mean place in each segment, and the cost of its moving about that."""
    count = seen.sum(axis=1)[:, None, None, :, None]
    ordered = np.sort(np.where(seen[:, :, None, :, None], local, 1e3), axis=1)
    median = np.take_along_axis(ordered, (count - 1).clip(0) // 2, axis=1)
    weight = seen[:, :, None] / count[..., 0].clip(1)
    near = weight / (1 + ((local - median) ** 2).sum(axis=4) / TUNING.adrift**2)
    mean = (near[..., None] * local).sum(axis=1) / (near.sum(axis=1)[..., None] + 1e-30)
    squares = ((local - mean[:, None]) ** 2).sum(axis=4)
    cost = (weight * np.log1p(squares / TUNING.skin_motion**2)).sum(axis=1)
    return mean, cost - np.log1p((TUNING.adrift / TUNING.skin_motion) ** 2)
