"""The most probable motion near a given one: Gauss-Newton over all frames at once.

It is the iterated Kalman smoother in information form. Accelerations are white with heavy tails,
so the normal equations are banded, and their inverse within the band gives the covariances.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from estimators.video.factors import Factors, Scored
from estimators.video.footage import Footage
from estimators.video.subject import Subject
from estimators.video.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.steps import state_differences
from kinefit.solving.banded import covariance_blocks, derivative, differences, roughness
from kinefit.solving.levenberg_marquardt import Problem, Schedule, minimise

_BLOCK_ENTRIES = 600_000  # of the Hessians of the frames that are solved together
_MARGIN = 20  # frames on either side of a block that are only there to inform it
_SETTLED = 0.01  # of the cost, per second


class _Point(NamedTuple):
    scored: Scored
    cost: float
    rates: list[Array]  # the scaled velocities and accelerations


class Smoother:
    """One block of frames. `memory` is how long, in seconds, a detector's error lasts."""

    def __init__(self, subject: Subject, footage: Footage, memory: float) -> None:
        times = footage.times
        self._factors = Factors(
            subject, footage, TUNING.slow_share * np.exp(-np.diff(times) / memory)
        )
        self._subject, self._settled = subject, _SETTLED * len(times)
        self._stencils = [differences(times, 1), differences(times, 2)]
        self._variances = [subject.wandering, subject.acceleration]

    def solve(self, start: Array, iterations: int) -> Array:
        problem = Problem(
            lambda point: point.cost,
            self._step,
            lambda point, step: self._evaluate(self._subject.moved(point.scored.states, step)),
            lambda *_: (self._settled, self._settled),
        )
        schedule = Schedule(least=1e-3, stiff=1.0, easing=5.0)
        return minimise(problem, self._evaluate(start), 0.3, schedule, iterations)[0].scored.states

    def covariances(self, states: Array) -> Array:
        """(frames, coordinates, coordinates) about a solution."""
        return covariance_blocks(self._factor(self._evaluate(states), 1e-9)[0], states.shape[1])

    def _evaluate(self, states: Array) -> _Point:
        scored, tails = self._factors.score(states), TUNING.motion_tails
        path = np.zeros(states.shape)
        path[1:] = state_differences(self._subject.tree, states[1:], states[:-1]).cumsum(axis=0)
        pairs = zip(self._stencils, self._variances, strict=True)
        rates = [derivative(stencil, path) / np.sqrt(variance) for stencil, variance in pairs]
        moving = (tails + 1) / 2 * sum(np.log1p(rate**2 / tails).sum() for rate in rates)
        return _Point(scored, scored.cost.sum() + moving, rates)

    def _step(self, point: _Point, damping: float) -> tuple[Array, float]:
        factor, gradient = self._factor(point, damping)
        step = cho_solve_banded((factor, True), -gradient.ravel(), check_finite=False)
        return step.reshape(gradient.shape), -0.5 * step @ gradient.ravel()

    def _factor(self, point: _Point, damping: float) -> tuple[Array, Array]:
        """The Cholesky factor of the normal equations in LAPACK's band form, and the gradient."""
        gradient, hessian, coupling = self._factors.linearise(point.scored)
        (frames, size), tails = gradient.shape, TUNING.motion_tails
        band = np.zeros((frames, size, 2 * size + 1))
        for i in range(size):
            band[:, i, : size - i] = hessian[:, i, i:]
            band[:-1, i, size - i : 2 * size - i] = coupling[:, i]
        band[:, :, 0] += damping * self._subject.damping
        for stencil, variance, rate in zip(
            self._stencils, self._variances, point.rates, strict=True
        ):
            weight = (tails + 1) / (tails + rate**2) / variance
            for i, column in enumerate(stencil.T):
                gradient[i : i + len(rate)] += column[:, None] * weight * rate * np.sqrt(variance)
            for lag, entries in enumerate(roughness(stencil, weight, frames)):
                band[:, :, lag * size] += entries
        band = band.reshape(frames * size, -1).T
        return cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False), gradient


def blocks(subject: Subject, frames: int) -> Iterator[tuple[slice, slice]]:
    """Overlapping blocks of frames, and the part of each that is kept."""
    length = max(_BLOCK_ENTRIES // len(subject.acceleration) ** 2, 3 * _MARGIN)
    edges = np.linspace(0, frames, -(-frames // length) + 1).astype(int)
    for start, stop in itertools.pairwise(edges):
        first = max(start - _MARGIN, 0)
        yield slice(first, stop + _MARGIN), slice(start - first, stop - first)


def smooth(
    subject: Subject, footage: Footage, start: Array, memory: float, iterations: int = 12
) -> Array:
    """(frames, coordinates) from a start of the same shape."""
    states = start.copy()
    for block, _ in blocks(subject, len(states)):
        states[block] = Smoother(subject, footage.select(block), memory).solve(
            states[block], iterations
        )
    return states
