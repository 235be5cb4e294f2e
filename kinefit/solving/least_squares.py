"""Levenberg-Marquardt on a list of factors, for each of the three ways that frames are related."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from kinefit.arrays import Array
from kinefit.solving.banded import covariance_blocks
from kinefit.solving.factors import Factors, Normal, linearise, total_cost
from kinefit.solving.levenberg_marquardt import Problem, Schedule, minimise
from kinefit.solving.schur import Arrow, Schur

_SCHEDULE = Schedule(least=1e-3, stiff=1.0, easing=5.0)


class _Point(NamedTuple):
    states: Array
    factors: Factors


class Shared(NamedTuple):
    """The best poses and constants."""

    poses: Array
    constants: Array
    covariance: Array  # of the constants
    response: Array  # (frames, coordinates, constants) how the poses follow them


@dataclass
class LeastSquares:
    """A cost over many frames.

    Attributes:
        factors: its terms at (frames, states).
        move: the states to which steps lead.
        metric: (coordinates,) the weight of a step in each, for the damping.
        settled: the gain in one frame's cost that is too small to go on for.
    """

    factors: Callable[[Array], Factors]
    move: Callable[[Array, Array], Array] = np.add
    metric: Array | float = 1.0
    settled: float = 0.01

    def solve_frames(self, start: Array, iterations: int, damping: float) -> tuple[Array, Array]:
        """Each frame's best states on its own, and their costs. Each keeps its own damping."""
        states, size, factors = start.copy(), start.shape[1], self.factors(start)
        cost, normal = total_cost(factors), linearise(factors, size)
        dampings = np.full((len(start), 1), damping)
        for left in range(iterations - 1, -1, -1):
            schur = Schur(Arrow.of(normal, size), dampings * self.metric)
            steps = schur.pose_steps(np.empty(0))
            if not (-0.5 * np.sum(steps * normal.gradient, axis=1) > self.settled).any():
                break
            factors = self.factors(tried := self.move(states, steps))
            better = (reached := total_cost(factors)) < cost
            states[better], cost[better] = tried[better], reached[better]
            dampings *= np.where(better, 0.4, 10.0)[:, None]
            if left:
                before, normal = normal, linearise(factors, size)
                normal.gradient[~better] = before.gradient[~better]
                normal.hessian[~better] = before.hessian[~better]
        return states, cost

    def solve_shared(
        self, poses: Array, constants: Array, mean: Array, information: Array, iterations: int
    ) -> Shared:
        """Poses, and the constants that follow them in every frame's states.

        `mean` and `information` are the constants' Gaussian prior.
        """
        frames, count = poses.shape

        def cost(at: _Point) -> float:
            offset = at.states[0, count:] - mean
            return total_cost(at.factors).sum() + 0.5 * offset @ information @ offset

        def eliminate(at: _Point, damping: float) -> tuple[Schur, Array]:
            normal = linearise(at.factors, count + len(mean))
            normal.gradient[0, count:] += information @ (at.states[0, count:] - mean)
            normal.hessian[0, count:, count:] += information
            return Schur(Arrow.of(normal, count), damping * self.metric), normal.gradient

        def step(at: _Point, damping: float) -> tuple[Array, float]:
            schur, gradient = eliminate(at, damping)
            change = np.linalg.solve(schur.information, -schur.gradient)
            steps = np.hstack([schur.pose_steps(change), np.tile(change, (frames, 1))])
            return steps, -0.5 * np.sum(steps * gradient)

        start = np.hstack([poses, np.tile(constants, (frames, 1))])
        found = self._minimise(cost, step, start, iterations, 1.0)
        schur = eliminate(found, _SCHEDULE.least)[0]
        covariance = np.linalg.inv(schur.information)
        return Shared(
            found.states[:, :count], found.states[0, count:], covariance, schur.response()
        )

    def solve_trajectory(self, start: Array, iterations: int, damping: float = 0.3) -> Array:
        """The best states of frames that factors link in time: the iterated Kalman smoother."""

        def step(at: _Point, damping: float) -> tuple[Array, float]:
            normal = linearise(at.factors, start.shape[1])
            factor, slope = _cholesky(normal, damping * self.metric), normal.gradient.ravel()
            steps = cho_solve_banded((factor, True), -slope, check_finite=False)
            return steps.reshape(start.shape), -0.5 * steps @ slope

        def cost(at: _Point) -> float:
            return total_cost(at.factors).sum()

        return self._minimise(cost, step, start, iterations, damping).states

    def covariances(self, states: Array) -> Array:
        """(frames, states, states) about the solution of a trajectory."""
        normal = linearise(self.factors(states), states.shape[1])
        return covariance_blocks(_cholesky(normal, 1e-9 * self.metric), states.shape[1])

    def _minimise(
        self,
        cost: Callable[[_Point], float],
        step: Callable[[_Point, float], tuple[Array, float]],
        start: Array,
        iterations: int,
        damping: float,
    ) -> _Point:
        def move(at: _Point, steps: Array) -> _Point:
            states = self.move(at.states, steps)
            return _Point(states, self.factors(states))

        problem = Problem(cost, step, move, lambda *_: (self.settled * len(start),) * 2)
        here = _Point(start, self.factors(start))
        return minimise(problem, here, damping, _SCHEDULE, iterations)[0]


def _cholesky(normal: Normal, diagonal: Array | float) -> Array:
    """The factor of a trajectory's normal equations, in LAPACK's lower band form."""
    frames, size = normal.gradient.shape
    width = max(size * (1 + max(normal.links, default=0)), 1 + size * len(normal.diagonal_links))
    band = np.zeros((frames, size, width))
    for i in range(size):
        band[:, i, : size - i] = normal.hessian[:, i, i:]
        for lag, block in normal.links.items():
            band[:-lag, i, lag * size - i : (lag + 1) * size - i] = block[:, i]
    for lag, entries in normal.diagonal_links.items():
        band[:-lag, :, lag * size] += entries
    band[:, :, 0] += diagonal
    band = band.reshape(frames * size, width).T
    return cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)
