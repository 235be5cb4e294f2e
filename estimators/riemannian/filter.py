"""The Riemannian extended Kalman filter on one limb (Leonardos et al., eq. 16-18).

Time is counted in frames. The covariance has four rows per link, as `sasaki` lays them out, and
three more for the error of the root in the current frame, which stand for the term D S D^T.
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.riemannian.sasaki import coordinates, flow, sasaki_exp, stable_steps
from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import Vector, add, dot, row, scale, set_row, subtract
from kinefit.solving.algebra import apply

NEAREST = 1e-6  # metres; a point with less depth has no image


class Limb(NamedTuple):
    """A tree of links on one root, and what was seen of it. Axes are the world's, and the
    origin is the camera's centre."""

    parent: Array  # (links,) the link above, or -1 on the root
    length: Array  # (links,)
    root: Array  # (frames, 3)
    root_variance: Array  # (frames,)
    rotation: Array  # (frames, 3, 3) world to camera
    seen: Array  # (frames, links, 2) x / z and y / z of each link's far end; NaN if unseen
    variance: Array  # (frames, links, 2)
    step: Array  # (frames,) the time since the frame before


class Belief(NamedTuple):
    """A Gaussian on (TS^2)^n. With one more leading axis, a bank of them."""

    axes: Array  # (links, 3, 3)
    velocity: Array  # (links, 2)
    covariance: Array  # (4 links + 3, 4 links + 3)


class Work(NamedTuple):
    """Room for one update."""

    correction: Array  # (states,)
    slope: Array  # (states,)
    gain: Array  # (states,)
    block: Array  # (4, 4)


def new_belief(links: int, *bank: int) -> Belief:
    states = 4 * links + 3
    shapes = ((links, 3, 3), (links, 2), (states, states))
    return Belief(*(np.zeros((*bank, *shape)) for shape in shapes))


def new_work(links: int) -> Work:
    states = 4 * links + 3
    return Work(np.zeros(states), np.zeros(states), np.zeros(states), np.zeros((4, 4)))


@kernel
def _multiply(block: Array, v: Array) -> None:
    a, b, c, d = v[0], v[1], v[2], v[3]
    for i in range(4):
        v[i] = block[i, 0] * a + block[i, 1] * b + block[i, 2] * c + block[i, 3] * d


@kernel
def transform(covariance: Array, link: int, block: Array) -> None:
    """S <- B S B^T, for a B that acts on one link's four rows."""
    at = 4 * link
    for j in range(len(covariance)):
        _multiply(block, covariance[j, at : at + 4])
    for j in range(len(covariance)):
        _multiply(block, covariance[at : at + 4, j])


@kernel
def coast(belief: Belief, duration: float, work: Work) -> None:
    """The prediction (eq. 18), without its noise."""
    for link in range(len(belief.axes)):
        flow(belief.axes[link], belief.velocity[link], duration, work.block)
        transform(belief.covariance, link, work.block)


@kernel
def diffuse(belief: Belief, link: int, order: int, variance: float) -> None:
    """Add isotropic noise to a link's velocity, or in a first-order model to its direction."""
    at = 4 * link + 2 * (order - 1)
    belief.covariance[at, at] += variance
    belief.covariance[at + 1, at + 1] += variance


@kernel
def forget(covariance: Array, start: int, stop: int, variance: float) -> None:
    """Make some states independent of the rest."""
    for i in range(start, stop):
        for j in range(len(covariance)):
            covariance[i, j] = covariance[j, i] = variance * (i == j)


@kernel
def joint(limb: Limb, k: int, axes: Array, link: int) -> Vector:
    """The far end of a link, or the root for link -1."""
    point = row(limb.root, k)
    while link >= 0:
        point = add(point, scale(limb.length[link], row(axes[link], 0)))
        link = limb.parent[link]
    return point


@kernel
def gradient(limb: Limb, axes: Array, link: int, toward: Vector, out: Array) -> None:
    """How the far end of a link moves along `toward` as each state changes."""
    out[:] = 0.0
    out[-3], out[-2], out[-1] = toward
    while link >= 0:
        out[4 * link], out[4 * link + 1] = coordinates(axes[link], scale(limb.length[link], toward))
        link = limb.parent[link]


@kernel
def project(limb: Limb, k: int, point: Vector, axis: int) -> tuple[float, Vector]:
    """One image coordinate of a point (eq. 4) and its gradient; NaN behind the camera."""
    side, forward = row(limb.rotation[k], axis), row(limb.rotation[k], 2)
    depth = dot(forward, point)
    image = dot(side, point) / depth if depth > NEAREST else math.nan
    return image, scale(1.0 / depth, subtract(side, scale(image, forward)))


@kernel
def condition(covariance: Array, work: Work, shift: float, shrink: float) -> None:
    """With g = `work.gain`: add `shift` g to the correction, and take `shrink` g g^T from S."""
    gain = work.gain
    for i in range(len(gain)):
        work.correction[i] += shift * gain[i]
        for j in range(len(gain)):
            covariance[i, j] -= shrink * (gain[i] * gain[j])


@kernel
def absorb(covariance: Array, work: Work, residual: float, variance: float) -> float:
    """Condition on one number whose slope is `work.slope`. Returns its log likelihood."""
    for i in range(len(work.slope)):
        residual -= work.slope[i] * work.correction[i]
    variance += apply(covariance, work.slope, work.gain)
    condition(covariance, work, residual / variance, 1.0 / variance)
    return -0.5 * (residual**2 / variance + math.log(2.0 * math.pi * variance))


@kernel
def retract(belief: Belief, work: Work, steps: int) -> None:
    """Apply the correction by the Sasaki exponential, and carry the covariance along (eq. 17)."""
    for link in range(len(belief.axes)):
        own = work.correction[4 * link : 4 * link + 4]
        count = max(steps, stable_steps(belief.velocity[link], own))
        sasaki_exp(belief.axes[link], belief.velocity[link], own, count, work.block)
        transform(belief.covariance, link, work.block)
    work.correction[:] = 0.0


@kernel
def update(limb: Limb, k: int, belief: Belief, work: Work, steps: int) -> float:
    """The measurement update (eq. 17). Returns the log likelihood of frame k.

    Every coordinate is linearised at the prediction, so taking them one at a time is exact.
    """
    states = len(work.correction)
    forget(belief.covariance, states - 3, states, limb.root_variance[k])
    likelihood = 0.0
    for link in range(len(limb.length)):
        point = joint(limb, k, belief.axes, link)
        for axis in range(2):
            image, slope = project(limb, k, point, axis)
            residual = limb.seen[k, link, axis] - image
            if not math.isnan(residual):
                gradient(limb, belief.axes, link, slope, work.slope)
                likelihood += absorb(
                    belief.covariance, work, residual, limb.variance[k, link, axis]
                )
    retract(belief, work, steps)
    return likelihood


@kernel
def _stop_runaway(belief: Belief, link: int) -> None:
    """Half a turn a frame looks like a slower motion, and would let the speed grow unchecked."""
    if math.hypot(belief.velocity[link, 0], belief.velocity[link, 1]) > math.pi:
        belief.velocity[link, :] = 0.0
        forget(belief.covariance, 4 * link, 4 * link + 4, 0.1)


class Track(NamedTuple):
    """A filter's output."""

    joints: Array  # (frames, links, 3)
    variance: Array  # (frames, links, 3) along the camera's axes
    likelihood: Array  # (frames,) logarithm


@kernel
def run(
    limb: Limb, belief: Belief, order: int, noise: float, steps: int, work: Work, track: Track
) -> None:
    """Filter every frame. `noise` is the process variance per frame."""
    for k in range(len(limb.step)):
        coast(belief, limb.step[k], work)
        for link in range(len(limb.length)):
            diffuse(belief, link, order, noise * limb.step[k])
        track.likelihood[k] = update(limb, k, belief, work, steps)
        for link in range(len(limb.length)):
            _stop_runaway(belief, link)
            set_row(track.joints[k], link, joint(limb, k, belief.axes, link))
            for axis in range(3):
                gradient(limb, belief.axes, link, row(limb.rotation[k], axis), work.slope)
                track.variance[k, link, axis] = apply(belief.covariance, work.slope, work.gain)
