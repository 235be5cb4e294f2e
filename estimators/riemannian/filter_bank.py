"""Competing filters on one or two links, one for each way that the depth can go.

A ray meets a link's sphere twice, so a link points either towards the camera or away from it.
A hypothesis is a Riemannian filter labelled, for each link, by that side and by the way its depth
is moving. Near the tangent plane a filter is split in two, and filters that come to share a label
are merged. What remains is a lattice of poses, with the likelihood of every step between them.
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.riemannian import sasaki
from estimators.riemannian.filter import (
    NEAREST,
    Belief,
    Limb,
    Work,
    absorb,
    coast,
    condition,
    diffuse,
    forget,
    gradient,
    joint,
    new_belief,
    new_work,
    project,
    transform,
)
from estimators.riemannian.tuning import TUNING, Splitting
from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import Vector, add, dot, row, scale, set_row, subtract
from kinefit.solving.algebra import apply, copy

IMPOSSIBLE = -1e30


class Lattice(NamedTuple):
    """Hypotheses frame by frame. Bit 2 i of a label is set where link i points away."""

    directions: Array  # (frames, labels, links, 3)
    likelihood: Array  # (frames, label, label before) logarithm, or IMPOSSIBLE


class Motion(NamedTuple):
    """How freely links move, per frame."""

    noise: Array  # (frames, links) the process variance
    speed: Array  # (links,) the variance of a velocity about which nothing is known
    splitting: Splitting = TUNING.splitting


class _Bank(NamedTuple):
    beliefs: Belief
    weight: Array  # (labels,) logarithm


def build_lattice(limb: Limb, motion: Motion) -> Lattice:
    """Run the competing filters over every frame. The root is taken as exact."""
    frames, links = motion.noise.shape
    labels = 4**links
    lattice = Lattice(
        np.zeros((frames, labels, links, 3), dtype=np.float32),
        np.full((frames, labels, labels), IMPOSSIBLE, dtype=np.float32),
    )
    old, new = (_Bank(new_belief(links, labels), np.full(labels, IMPOSSIBLE)) for _ in range(2))
    old.weight[0] = 0.0
    old.beliefs.axes[0] = np.eye(3)
    unknown = [[1e4, 1e4, speed, speed] for speed in motion.speed]
    old.beliefs.covariance[0] = np.diag([*np.ravel(unknown), 0.0, 0.0, 0.0])
    _run(limb, motion, old, new, new_belief(links), new_work(links), lattice)
    return lattice


@kernel
def _run(
    limb: Limb, motion: Motion, old: _Bank, new: _Bank, child: Belief, work: Work, out: Lattice
) -> None:
    links = len(limb.length)
    for k in range(len(limb.step)):
        new.weight[:] = IMPOSSIBLE
        for before in range(len(old.weight)):
            if old.weight[before] == IMPOSSIBLE:
                continue
            belief = _at(old.beliefs, before)
            _predict(limb, motion, k, belief, work)
            for sides in range(2**links):
                _copy(belief, child)
                likelihood, label = _follow(limb, motion, k, child, sides, work)
                if likelihood > IMPOSSIBLE:
                    known = out.likelihood[k, label, before]
                    out.likelihood[k, label, before] = np.logaddexp(known, likelihood)
                    _merge(new, label, child, old.weight[before] + likelihood, work)
        best = IMPOSSIBLE
        for weight in new.weight:
            best = max(best, weight)
        for label in range(len(new.weight)):
            if new.weight[label] > IMPOSSIBLE:
                new.weight[label] = motion.splitting.forgetting * (new.weight[label] - best)
                for link in range(links):
                    set_row(out.directions[k, label], link, row(new.beliefs.axes[label, link], 0))
        old, new = new, old


@kernel
def _predict(limb: Limb, motion: Motion, k: int, belief: Belief, work: Work) -> None:
    """Coast, but stop a link that has been unseen for too long to say how it moves.

    The noise is scaled to look the same at either depth, as it was estimated in the image.
    """
    root = row(limb.root, k)
    for link in range(len(limb.length)):
        end, floor = joint(limb, k, belief.axes, link), limb.length[link] ** 2
        farther = (dot(end, end) + floor) / (dot(root, root) + floor)
        diffuse(belief, link, 2, farther * motion.noise[k, link] * limb.step[k])
        if _uncertainty(belief, link) > motion.splitting.lost**2:
            belief.velocity[link, :] = 0.0
            forget(belief.covariance, 4 * link + 2, 4 * link + 4, motion.speed[link])
    coast(belief, limb.step[k], work)


@kernel
def _follow(
    limb: Limb, motion: Motion, k: int, belief: Belief, sides: int, work: Work
) -> tuple[float, int]:
    """Update the part of a belief that lies on the given sides: its likelihood, and its label."""
    likelihood, label = 0.0, 0
    for link in range(len(limb.length)):
        away = (sides >> link) & 1
        ray = _ray(limb, k, belief, link)
        seen = not math.isnan(limb.seen[k, link, 0])
        if seen and _is_lost(limb, k, belief, link, ray, motion.splitting.lost):
            likelihood += _restart(limb, motion, k, belief, link, ray, away)
        else:
            share = _truncate(belief, link, scale(2.0 * away - 1.0, ray), motion.splitting, work)
            if share == 0.0:
                return IMPOSSIBLE, 0
            likelihood += math.log(share)
        if seen:
            likelihood += _measure(limb, k, belief, link, work)
        velocity = (belief.velocity[link, 0], belief.velocity[link, 1])
        receding = dot(sasaki.embed(belief.axes[link], velocity), ray) > 0.0
        label += (away + 2 * receding) << (2 * link)
    return likelihood, label


@kernel
def _ray(limb: Limb, k: int, belief: Belief, link: int) -> Vector:
    """The unit vector from the camera to a link's far end: as seen, or else as predicted."""
    if math.isnan(limb.seen[k, link, 0]):
        return sasaki.unit(add(joint(limb, k, belief.axes, link), (0.0, 0.0, NEAREST)))
    across = sasaki.embed(limb.rotation[k], (limb.seen[k, link, 1], 1.0))
    return sasaki.unit(add(across, scale(limb.seen[k, link, 0], row(limb.rotation[k], 0))))


@kernel
def _uncertainty(belief: Belief, link: int) -> float:
    at = 4 * link
    return belief.covariance[at, at] + belief.covariance[at + 1, at + 1]


@kernel
def _is_lost(limb: Limb, k: int, belief: Belief, link: int, ray: Vector, lost: float) -> bool:
    point = joint(limb, k, belief.axes, link)
    miss = dot(point, point) - dot(point, ray) ** 2
    noise = limb.variance[k, link, 0] * dot(point, point)
    surprised = miss > (lost * limb.length[link]) ** 2 + 16.0 * noise
    return surprised or _uncertainty(belief, link) > 4.0 * lost**2


@kernel
def _restart(
    limb: Limb, motion: Motion, k: int, belief: Belief, link: int, ray: Vector, away: int
) -> float:
    """Put a link where its ray meets its sphere. Returns the log prior of that direction."""
    start = joint(limb, k, belief.axes, limb.parent[link])
    along = dot(start, ray)
    inside = limb.length[link] ** 2 - dot(start, start) + along**2
    depth = along + (2 * away - 1) * math.sqrt(max(inside, (0.1 * limb.length[link]) ** 2))
    direction = sasaki.unit(subtract(scale(depth, ray), start))
    a, b = sasaki.sphere_log(belief.axes[link], direction)
    variance = _uncertainty(belief, link) + motion.splitting.lost**2
    fresh = motion.splitting.restart**2
    sasaki.point_along(belief.axes[link], direction)
    belief.velocity[link, :] = 0.0
    forget(belief.covariance, 4 * link, 4 * link + 2, fresh)
    forget(belief.covariance, 4 * link + 2, 4 * link + 4, motion.speed[link])
    return math.log(fresh / min(variance, 2.0)) - 0.5 * (a * a + b * b) / variance


@kernel
def _truncate(belief: Belief, link: int, normal: Vector, splitting: Splitting, work: Work) -> float:
    """Keep the moments of the part where the link points along `normal`. Returns its share."""
    work.slope[:] = 0.0
    work.slope[4 * link], work.slope[4 * link + 1] = sasaki.coordinates(belief.axes[link], normal)
    std = math.sqrt(max(apply(belief.covariance, work.slope, work.gain), 1e-18))
    z = dot(row(belief.axes[link], 0), normal) / std
    if abs(z) > splitting.reach:
        return 1.0 * (z > 0.0)
    share = 0.5 * math.erfc(-z / math.sqrt(2.0))
    if std < splitting.lost:
        hazard = math.exp(-0.5 * z * z) / (math.sqrt(2.0 * math.pi) * share)
        condition(belief.covariance, work, hazard / std, hazard * (hazard + z) / std**2)
        _move(belief, work)
    return share


@kernel
def _measure(limb: Limb, k: int, belief: Belief, link: int, work: Work) -> float:
    """Update on one image point. The sphere's curvature over the belief adds bias and noise."""
    point, likelihood = joint(limb, k, belief.axes, link), 0.0
    sag = scale(0.5 * limb.length[link] * _uncertainty(belief, link), row(belief.axes[link], 0))
    for axis in range(2):
        image, slope = project(limb, k, point, axis)
        if math.isnan(image):
            work.correction[:] = 0.0
            return -100.0  # behind the camera, yet seen
        bias = dot(slope, sag)
        gradient(limb, belief.axes, link, slope, work.slope)
        residual = limb.seen[k, link, axis] - image + bias
        variance = limb.variance[k, link, axis] + 2.0 * bias**2
        likelihood += absorb(belief.covariance, work, residual, variance)
    _move(belief, work)
    return likelihood


@kernel
def _move(belief: Belief, work: Work) -> None:
    """Apply the correction. It is small, so the bundle's curvature is left out."""
    change = work.correction
    for link in range(len(belief.axes)):
        sasaki.travel(belief.axes[link], (change[4 * link], change[4 * link + 1]))
        belief.velocity[link, 0] += change[4 * link + 2]
        belief.velocity[link, 1] += change[4 * link + 3]
    change[:] = 0.0


@kernel
def _merge(bank: _Bank, label: int, other: Belief, weight: float, work: Work) -> None:
    """Match the moments of a label's filter and another. `other` is spoiled."""
    belief, total = _at(bank.beliefs, label), np.logaddexp(bank.weight[label], weight)
    share = math.exp(weight - total)
    bank.weight[label] = total
    if share > 1.0 - 1e-4:
        _copy(other, belief)
    elif share > 1e-4:
        apart = work.gain
        apart[:] = 0.0
        for link in range(len(belief.axes)):
            _compare(belief, other, link, apart[4 * link : 4 * link + 4], work.block)
        for i in range(len(apart)):
            for j in range(len(apart)):
                difference = other.covariance[i, j] - belief.covariance[i, j]
                belief.covariance[i, j] += share * difference
        condition(belief.covariance, work, share, -share * (1.0 - share))
        _move(belief, work)


@kernel
def _compare(belief: Belief, other: Belief, link: int, apart: Array, block: Array) -> None:
    """Write one link of `other` in the coordinates of `belief`: its offset, and its covariance."""
    here, there = belief.axes[link], other.axes[link]
    apart[0], apart[1] = sasaki.sphere_log(here, row(there, 0))
    sasaki.travel(there, sasaki.sphere_log(there, row(here, 0)))
    block[:, :] = 0.0
    for a in range(2):
        apart[2 + a] = -belief.velocity[link, a]
        for b in range(2):
            block[a, b] = block[2 + a, 2 + b] = dot(row(here, 1 + a), row(there, 1 + b))
            apart[2 + a] += block[a, b] * other.velocity[link, b]
    transform(other.covariance, link, block)


@kernel
def _at(bank: Belief, label: int) -> Belief:
    return Belief(bank.axes[label], bank.velocity[label], bank.covariance[label])


@kernel
def _copy(source: Belief, target: Belief) -> None:
    for link in range(len(source.axes)):
        copy(source.axes[link], target.axes[link])
    copy(source.velocity, target.velocity)
    copy(source.covariance, target.covariance)
