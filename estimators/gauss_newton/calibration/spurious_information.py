"""Information about the constants that comes from noise in the poses, and not from movement.

A joint that never moves still seems to, by the error of each frame's pose, and so seems to reveal
its centre. Adding the same noise once more doubles that false information and leaves the true as
it is, which tells the two apart.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, orth

from estimators.gauss_newton.calibration.keyframes import Keyframes
from estimators.gauss_newton.calibration.schur import Reduced, Reducer, with_prior
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.tree import ORIENTATION, Sensors


class Spurious(NamedTuple):
    """What to do about the false information. Both are (constants, constants)."""

    hold: Array  # a penalty that keeps unsupported directions at their prior mean
    discount: Array  # D, such that D' information D is what can be relied on

    @classmethod
    def none(cls, count: int) -> "Spurious":
        """Take all information at its word."""
        return cls(np.zeros((count, count)), np.eye(count))

    def covariance(self, information: Array) -> Array:
        """The constants' covariance, from their prior and what is true of that information."""
        return np.linalg.inv(with_prior(self.discount.T @ information @ self.discount))


def find_spurious(reduce: Reducer, here: Reduced, noise: Array) -> Spurious:
    """Compare the information at `here` with that of the same keyframes made noisier."""
    generator = np.random.default_rng(0)
    trials = [_noisier(reduce.sensors, noise, own, generator) for own in here.trials]
    noisier = reduce(here.z, trials, here.metric)
    apparent = with_prior(here.information.sum(axis=0), TUNING.slight)
    grown = with_prior(noisier.information.sum(axis=0), TUNING.slight)
    growth, directions = eigh(grown, apparent)
    false = np.clip(growth - 1.0, 0.0, 1.0)
    held = false > TUNING.mostly_spurious
    # The gradient is as noisy as the apparent information says, but only the true part curves.
    kept = np.where(held, 0.0, 1.0 - false)
    discount = directions * kept @ directions.T @ apparent
    if not held.any():
        return Spurious(np.zeros_like(apparent), discount)
    axes = orth(directions[:, held])
    hold = TUNING.firmness * axes @ with_prior(axes.T @ apparent @ axes) @ axes.T
    return Spurious(hold, discount)


def _noisier(
    sensors: Sensors, level: Array, keyframes: Keyframes, generator: np.random.Generator
) -> Keyframes:
    turning = sensors.kind == ORIENTATION
    size = np.where(turning[:, None], 0.5, np.arange(4) < sensors.rows[:, None])  # half angles
    noise = size * level[:, None]
    observed = keyframes.observed + noise * generator.standard_normal(keyframes.observed.shape)
    observed[:, turning] /= np.linalg.norm(observed[:, turning], axis=2, keepdims=True)
    return keyframes._replace(observed=observed)
