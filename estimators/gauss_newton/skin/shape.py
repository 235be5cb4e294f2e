"""The prior that the body's shape puts on joint centres, where motion says little.

A centre lies near the markers that face each other across it, and twin bones are equally long
unless the motion says otherwise. A bone runs through the middle of its markers, at a limb's depth
from them all, and square to the axis about which it swings. Those two are not Gaussian, so they are
matched by expectation propagation (Minka 2001), on samples.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from estimators.gauss_newton.skin.linkage import Linkage
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array


def shape_factor(
    body: Linkage, swings: Array, mean: Array, covariance: Array, prior: SkinPrior
) -> tuple[Array, Array]:
    """The Gaussian factor, as a precision and its product with a mean, that stands for the shape.

    Its variable is (joints, 2, 3), flattened: how far each centre moves from where `body` has it,
    among its parent's markers and among its child's. `mean` and `covariance` are what is known of
    that without the shape.
    """
    reach, (axes, wander) = body.reach, main_axes(swings)
    factor, pull = np.zeros(covariance.shape), np.zeros(len(mean))
    for joint, (middle, apart) in enumerate(facing_markers(body)):
        own = 6 * joint + np.arange(6)
        factor[own, own] = 0.5 / (prior.nearness**2 * (reach[joint] ** 2 + apart**2))
        pull[own] = factor[own, own] * np.tile(middle - body.centres[joint], 2)
    known = np.linalg.inv(covariance + np.diag(np.repeat(TUNING.least_slide * reach, 6) ** 2))
    for slope, apart, size in _unequal_twins(body):
        variance = (TUNING.asymmetry * size) ** 2
        if (apart + slope @ mean) ** 2 < TUNING.explained * (slope @ covariance @ slope + variance):
            factor += np.outer(slope, slope) / variance
            pull -= slope * apart / variance
    draws = np.random.default_rng(0).standard_normal((TUNING.shape_samples // 2, 6))
    draws = np.vstack([draws, -draws]) @ np.linalg.inv(np.linalg.cholesky(np.cov(draws.T))).T
    bones = [s for s in np.unique(body.sides) if (body.sides == s).sum() <= 2 and s in body.owner]
    sites: dict[int, tuple[Array, Array]] = {}
    for segment in bones * TUNING.shape_sweeps:
        joints, sides = np.nonzero(body.sides == segment)
        own = ((6 * joints + 3 * sides)[:, None] + np.arange(3)).ravel()
        block, size = np.ix_(own, own), reach[joints].mean()
        if segment in sites:
            factor[block] -= sites[segment][0]
            pull[own] -= sites[segment][1]
        rows = np.linalg.solve(known + factor, np.eye(len(mean))[:, own]).T
        cavity = rows @ (known @ mean + pull), rows[:, own]
        shifts = cavity[0] + draws[:, : len(own)] @ np.linalg.cholesky(cavity[1]).T
        ends, markers = body.centres[joints].ravel() + shifts, body.markers[body.owner == segment]
        if len(joints) == 1:  # the bone's other end is somewhere among the markers
            ends = np.hstack([ends, markers.mean(axis=0) + prior.girth * size * draws[:, 3:]])
        along = ends[:, 3:] - ends[:, :3]
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        weights = _limb_likelihood(depths(markers, ends[:, :3], along, size), prior)
        for joint in joints:
            square = (along @ axes[joint]) ** 2 / (prior.slant**2 + wander[joint])
            weights *= np.exp(-square / 2) + TUNING.odd_shape
        sites[segment] = _matched(shifts, weights / weights.sum(), *cavity)
        factor[block] += sites[segment][0]
        pull[own] += sites[segment][1]
    return factor, pull


def _unequal_twins(body: Linkage) -> Iterator[tuple[Array, float, float]]:
    """For each bone and its mirror image: their difference in length, with its slope; a length."""
    bones = {}
    for segment in np.unique(body.sides):
        for (a, side_a), (b, side_b) in combinations(np.argwhere(body.sides == segment), 2):
            along, slope = body.centres[a] - body.centres[b], np.zeros((*body.sides.shape, 3))
            length = float(np.linalg.norm(along)) or 1.0
            slope[a, side_a], slope[b, side_b] = along / length, -along / length
            bones[a, b] = slope.ravel(), length
    image = dict(body.twins) | {k: j for j, k in body.twins}
    for ends, (slope, length) in bones.items():
        if ends < (other := tuple(sorted(image.get(end, end) for end in ends))) and other in bones:
            yield slope - bones[other][0], length - bones[other][1], length


def main_axes(swings: Array) -> tuple[Array, Array]:
    """Each joint's main axis, and the variance about its second axis over that about the first."""
    swings = swings - swings.mean(axis=0)
    variances, axes = np.linalg.eigh(np.einsum("kja,kjb->jab", swings, swings) / len(swings))
    variances += TUNING.still**2 / 4
    return axes[:, :, 2], variances[:, 1] / variances[:, 2]


def facing_markers(body: Linkage) -> list[tuple[Array, float]]:
    """For each joint, the middle of its two segments' nearest markers, and their distance."""
    found = []
    for centre, pair in zip(body.centres, body.sides, strict=True):
        above, below = (
            body.markers[body.owner == s] if s in body.owner else centre[None] for s in pair
        )
        apart = np.linalg.norm(above[:, None] - below, axis=2) + 1e-12
        weights = np.exp(-((apart / apart.min()) ** 2))
        middle = (weights.sum(axis=1) @ above + weights.sum(axis=0) @ below) / (2 * weights.sum())
        found.append((middle, float(apart.min())))
    return found


def depths(markers: Array, starts: Array, along: Array, reach: float) -> Array:
    """(bones, markers) the logarithm of each marker's distance to each bone's line, in reaches."""
    arms = (markers - starts[:, None]) / reach
    squares = (arms**2).sum(axis=2) - np.einsum("bmi,bi->bm", arms, along) ** 2
    return 0.5 * np.log(squares.clip(min=0.0) + TUNING.marker_size**2)


def _limb_likelihood(depth: Array, prior: SkinPrior) -> Array:
    """Student's t on each marker's depth. Many markers on one limb count as a few."""
    count, tails = min(depth.shape[1], TUNING.compared_markers), TUNING.shape_freedom
    usual = depth.mean(axis=1)
    uneven = np.log1p((depth - usual[:, None]) ** 2 / (tails * prior.roundness**2)).mean(axis=1)
    spread = prior.girth_spread**2 + prior.roundness**2 / count
    cost = (usual - np.log(prior.girth)) ** 2 / spread + (count - 1) * (tails + 1) * uneven
    return np.exp(-cost / 2) + TUNING.odd_shape * np.exp(-count / 2)


def _matched(samples: Array, weights: Array, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """The factor that takes a Gaussian to the weighted samples' moments, and never widens it."""
    centre = weights @ samples
    scatter = (samples - centre).T * weights @ (samples - centre)
    scatter += len(mean) * (weights @ weights) * covariance  # few samples make it seem narrow
    before = np.linalg.inv(covariance)
    gains, directions = np.linalg.eigh(np.linalg.inv(scatter) - before)
    precision = directions * gains.clip(min=0.0) @ directions.T
    return precision, (precision + before) @ centre - before @ mean
