"""The most probable motion of a limb near a given one, by Gauss-Newton on (S^2)^(links x frames).

The prior is white noise in the third derivative of each direction, which makes the normal
equations banded. Their inverse, within the band, gives the standard errors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from estimators.monocular.scene import unit
from estimators.monocular.tuning import TUNING as MONOCULAR
from estimators.riemannian.filter import NEAREST, Limb
from estimators.riemannian.limbs import ProcessNoise
from estimators.riemannian.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import dot, row
from kinefit.solving.banded import covariance_blocks, derivative, differences, roughness
from kinefit.solving.losses import huber

ORDER = 3
_ITERATIONS = 25
_SETTLED = 1e-4  # of the cost per frame


class Smoothed(NamedTuple):
    directions: Array  # (frames, links, 3)
    variance: Array  # (frames, links, 3) of each far end about the root, along the camera's axes


class _Linear(NamedTuple):
    """Half the cost, and what its derivatives need."""

    cost: float
    gradient: Array  # (frames, links, 3) by each direction, in space
    information: Array  # (frames, joints, 3, 3) on each far end


def smooth(limb: Limb, start: Array, noises: Sequence[ProcessNoise]) -> Smoothed:
    """Refine directions, (frames, links, 3), without leaving their branch."""
    problem = _Problem(limb, start, noises)
    directions, linear = start, problem.linearise(start)
    for _ in range(_ITERATIONS):
        bases = _tangent_bases(directions)
        factor = problem.factor(directions, bases, linear)
        slope = np.einsum("klai,kli->kla", bases, linear.gradient)
        step = cho_solve_banded((factor, True), -slope.ravel(), check_finite=False)
        move = np.einsum("klai,kla->kli", bases, step.reshape(slope.shape))
        before = linear.cost
        for size in 0.5 ** np.arange(8):
            trial = unit(directions + size * move)
            if (tried := problem.linearise(trial)).cost < before:
                directions, linear = trial, tried
                break
        if before - linear.cost < _SETTLED * len(start):
            break
    return Smoothed(directions, problem.variance(bases, factor))


class _Problem:
    def __init__(self, limb: Limb, start: Array, noises: Sequence[ProcessNoise]) -> None:
        self.limb, self.start = limb, start
        frames, links, _ = start.shape
        self.reach = np.zeros((links + 1, links))  # far ends = root + reach @ directions
        for link, parent in enumerate(limb.parent):
            self.reach[link] = self.reach[parent] + limb.length[link] * np.eye(links)[link]
        self.reach = self.reach[:-1]
        clock = np.cumsum(limb.step)
        jerk, speed = differences(clock, ORDER), differences(clock, 1)
        noise = np.column_stack([own.noise for own in noises])[1 : 1 + len(jerk)]
        calm = np.tile([1 / (TUNING.persistence * own.speed) for own in noises], (len(speed), 1))
        self.priors = [(jerk, np.minimum(1 / noise, 1e12)), (speed, calm)]
        self.bands = np.zeros((links, ORDER + 1, frames))
        for stencil, weight in self.priors:
            for link in range(links):
                self.bands[link, : stencil.shape[1]] += roughness(stencil, weight[:, link], frames)

    def linearise(self, directions: Array) -> _Linear:
        limb = self.limb
        points = (limb.root[:, None] + self.reach @ directions) @ limb.rotation.swapaxes(1, 2)
        depth = np.maximum(points[..., 2:], NEAREST + 0.01 * limb.length[:, None])
        image = points[..., :2] / depth
        std = np.sqrt(limb.variance)
        seen = np.isfinite(limb.seen)
        residual = np.where(seen, image - limb.seen, 0.0) / std
        costs, weight = huber(MONOCULAR.gate)(np.sum(residual**2, axis=-1, keepdims=True))
        slope = limb.rotation[:, None, :2] - image[..., None] * limb.rotation[:, None, 2:]
        slope *= (seen / (depth * std))[..., None]
        gradient = self.reach.T @ np.einsum("kla,klai->kli", weight * residual, slope)
        cost = costs.sum() + 0.5 * TUNING.tether * np.sum((directions - self.start) ** 2)
        gradient += TUNING.tether * (directions - self.start)
        for stencil, stiffness in self.priors:
            rate = derivative(stencil, directions)
            force = stiffness[..., None] * rate
            cost += 0.5 * np.sum(force * rate)
            for i, column in enumerate(stencil.T):
                gradient[i : i + len(force)] += column[:, None, None] * force
        return _Linear(cost, gradient, weight[..., None] * (slope.swapaxes(2, 3) @ slope))

    def factor(self, directions: Array, bases: Array, linear: _Linear) -> Array:
        """The Cholesky factor of the normal equations, in LAPACK's lower band form."""
        frames, links, _ = directions.shape
        # The sphere bends away from the tangent plane. Where a ray misses it, nothing else holds
        # the depth.
        curvature = np.maximum(-np.sum(directions * linear.gradient, axis=-1), 0.0) + TUNING.tether
        band = np.zeros((2 * links * frames, 2 * links * ORDER + 2))
        _assemble(self.reach, bases, linear.information, self.bands, curvature, band)
        return cholesky_banded(band.T, lower=True, overwrite_ab=True, check_finite=False)

    def variance(self, bases: Array, factor: Array) -> Array:
        frames, links = bases.shape[:2]
        blocks = covariance_blocks(factor, 2 * links)
        turned = (bases @ self.limb.rotation.swapaxes(1, 2)[:, None]).reshape(frames, -1, 3)
        variance = np.empty((frames, links, 3))
        for link, reach in enumerate(self.reach):
            slope = np.repeat(reach, 2)[:, None] * turned
            along = np.sum(slope * (blocks @ slope), axis=1)
            # An uncertain direction also falls short along itself, and never leaves its sphere.
            variance[:, link] = np.minimum(
                along + along.sum(1, keepdims=True) ** 2 / (2 * reach @ reach), reach @ reach
            )
        return variance


def _tangent_bases(directions: Array) -> Array:
    """(..., 2, 3) orthonormal vectors across each direction."""
    first = unit(np.cross(directions, np.eye(3)[np.argmin(np.abs(directions), axis=-1)]))
    return np.stack([first, np.cross(directions, first)], axis=-2)


@kernel
def _assemble(
    reach: Array, bases: Array, information: Array, priors: Array, diagonal: Array, band: Array
) -> None:
    """Fill `band`: entry (p, d) joins unknowns p and p + d, two to a link and frame."""
    frames, links = diagonal.shape
    width = 2 * links
    for k in range(frames):
        for p in range(width):
            link, here, entries = p // 2, row(bases[k, p // 2], p % 2), band[k * width + p]
            entries[0] = diagonal[k, link] + priors[link, 0, k] * (1.0 + 1e-13)
            for q in range(p, width):
                for end in range(q // 2, links):
                    lever = reach[end, link] * reach[end, q // 2]
                    if lever:
                        there, block = row(bases[k, q // 2], q % 2), information[k, end]
                        for a in range(3):
                            entries[q - p] += lever * here[a] * dot(row(block, a), there)
            for lag in range(1, min(ORDER + 1, frames - k)):
                for a in range(2):
                    overlap = dot(here, row(bases[k + lag, link], a))
                    entries[lag * width + a - p % 2] = priors[link, lag, k] * overlap
