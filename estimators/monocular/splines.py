"""Smoothing splines that choose their own stiffness: the noise and the liveliness of a track."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from kinefit.arrays import Array
from kinefit.solving.banded import derivative, differences, roughness

_MOST_FRAMES = 4000  # that the stiffness is chosen on
_PERIODS = np.geomspace(0.25, 30.0, 15)  # frames per radian at the cut-off


class Spline(NamedTuple):
    """A smoothed track.

    Attributes:
        values: (frames, dimensions), gaps filled.
        noise: the variance of a sample of weight one.
        process: the variance per frame of the white derivative that drives the track.
        leverage: the share of a sample's variance that is left in the smooth values.
    """

    values: Array
    noise: float
    process: float
    leverage: float


def fit_spline(clock: Array, values: Array, weight: Array, order: int = 3) -> Spline | None:
    """The spline of greatest restricted likelihood; None if there are too few samples.

    `clock` is in frames, `values` is (frames, dimensions) and `weight` is (frames,).
    """
    weight = np.where(np.isfinite(values).all(axis=1), weight, 0.0)
    used = np.flatnonzero(weight > 0)
    if len(used) < 4 * order:
        return None
    centre = values[used].mean(axis=0)
    values = np.where(weight[:, None] > 0, values - centre, 0.0)
    # Gaps say nothing of the stiffness, and long ones make the system singular.
    step = max(1, len(used) // _MOST_FRAMES)
    sample = used[np.arange(len(used)) // 250 % step == 0]
    problem = _Problem(differences(clock[sample], order), values[sample], weight[sample])
    scores = [problem.solve(period ** (2 * order))[2] for period in _PERIODS]
    best = int(np.clip(np.argmin(scores), 1, len(scores) - 2))
    low, middle, high = scores[best - 1 : best + 2]
    shift = np.clip(0.5 * (low - high) / max(low - 2 * middle + high, 1e-12), -1, 1)
    stiffness = (_PERIODS[best] * (_PERIODS[1] / _PERIODS[0]) ** shift) ** (2 * order)
    noise = problem.solve(stiffness)[1]
    problem = _Problem(differences(clock[used], order), values[used], weight[used])
    smooth = problem.solve(stiffness)[0] + centre
    filled = np.column_stack([np.interp(clock, clock[used], column) for column in smooth.T])
    period = stiffness ** (0.5 / order)
    return Spline(filled, noise, noise / stiffness, min(1.0, 1 / (3 * period)))


class _Problem:
    def __init__(self, stencil: Array, values: Array, weight: Array) -> None:
        self.stencil, self.values, self.weight = stencil, values, weight
        self.band = roughness(stencil, np.ones(len(stencil)), len(values))

    def solve(self, stiffness: float) -> tuple[Array, float, float]:
        """The smooth values, the noise variance, and -2 log of the restricted likelihood."""
        band = stiffness * self.band
        band[0] = band[0] * (1 + 1e-14) + self.weight
        factor = cholesky_banded(band, lower=True, check_finite=False)
        weighted = self.weight[:, None] * self.values
        smooth = cho_solve_banded((factor, True), weighted, check_finite=False)
        cost = self.weight @ ((self.values - smooth) ** 2).sum(axis=1)
        cost += stiffness * (derivative(self.stencil, smooth) ** 2).sum()
        free = len(self.stencil)
        noise = max(cost / (free * self.values.shape[1]), 1e-24)
        return smooth, noise, free * np.log(noise / stiffness) + 2 * np.log(factor[0]).sum()
