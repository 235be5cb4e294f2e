"""Batch refinement of the constants, and their covariance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from estimators.gauss_newton.illusions import find_illusions
from estimators.gauss_newton.keyframes import Keyframes
from estimators.gauss_newton.levels import ENOUGH_SAMPLES, sensor_noise, with_noise
from estimators.gauss_newton.reduction import BLOCKS, Reduced, Reducer, with_prior
from kinefit.arrays import Array
from kinefit.model import Model

_WHITE = 1.25  # a correlation time, in keyframes, that chance alone can give
_ITERATIONS = 4  # in one call; the caller repeats it as the noise settles
_SMALL_GAIN = 5e-5  # as a share of the cost
_RETURN = 1e-4  # the damping that keeps a correcting step from moving along the valley


class Refined(NamedTuple):
    """The uncertain constants, in the order of `Parameters.constant`."""

    values: Array
    covariance: Array
    correlation: float  # how many keyframes count as one independent sample
    converged: bool


def refine(
    model: Model,
    start: Array,
    trials: Sequence[Keyframes],
    correlation: float,
    saturation: float | None,
    noise: Array,
) -> Refined:
    """Improve the constants from `start`, with the model's values as the prior.

    The data is weighted down by `correlation`, so that it does not outvote the prior with what
    are repeats of one error. `noise` is the part of the model's that more work cannot remove.
    """
    samples = sum((trial.source >= 0).sum(axis=0) for trial in trials)
    tempered = sensor_noise(model) * np.where(samples >= ENOUGH_SAMPLES, correlation**0.5, 1.0)
    reduce = Reducer(with_noise(model, tempered), saturation)
    here = reduce((start - reduce.mean) / reduce.std, trials)
    illusions = find_illusions(reduce, here, noise)
    here, converged = _minimise(reduce, here, illusions.hold)
    covariance = illusions.covariance(here.information.sum(axis=0))
    if correlation > 1.0:
        covariance += _jackknife(here, illusions.hold)
    return Refined(
        reduce.mean + reduce.std * here.z,
        covariance * np.outer(reduce.std, reduce.std),
        _correlation_time(here.residuals),
        converged,
    )


def _minimise(reduce: Reducer, here: Reduced, hold: Array) -> tuple[Reduced, bool]:
    """Levenberg-Marquardt that judges a poor step only after a second has corrected it.

    What only the priors settle lies along narrow, curved valleys. A straight step along one climbs
    its side, and the next comes back down. Also returns whether it converged.
    """

    def cost(reduced: Reduced) -> float:
        return reduced.cost + reduced.z @ reduced.z + reduced.z @ hold @ reduced.z

    damping = 0.0
    for _ in range(_ITERATIONS):
        step, promised = _step(here, hold, damping)
        enough = max(0.05, _SMALL_GAIN * cost(here))
        if promised < enough:
            return here, True
        there = reduce(here.z + step, here.trials)
        if cost(here) - cost(there) < 0.25 * promised:
            back = reduce(there.z + _step(there, hold, max(damping, _RETURN))[0], there.trials)
            there = min(there, back, key=cost)
        gain = cost(here) - cost(there)
        damping = damping / 10 if gain > 0.25 * promised else max(30 * damping, 1e-5)
        here = there if gain > 0 else here
        if 0 < gain < enough:
            return here, True
    return here, False


def _equations(reduced: Reduced, hold: Array) -> tuple[Array, Array]:
    """The Hessian and the descent of the whole cost."""
    hessian = with_prior(reduced.information.sum(axis=0)) + hold
    return hessian, reduced.descent.sum(axis=0) - reduced.z - hold @ reduced.z


def _step(reduced: Reduced, hold: Array, damping: float) -> tuple[Array, float]:
    """The damped Gauss-Newton step, and about how much it should gain."""
    hessian, descent = _equations(reduced, hold)
    step = np.linalg.solve(hessian + damping * np.diag(hessian.diagonal()), descent)
    return step, float(step @ descent)


def _correlation_time(residuals: Sequence[Array]) -> float:
    """1 + 2 (sum of the residuals' autocorrelations), up to where they first fade."""
    longest = max(map(len, residuals))
    products = np.zeros(longest)
    for residual in residuals:
        used = residual.any(axis=2, keepdims=True)
        mean = residual.sum(axis=0) / np.maximum(used.sum(axis=0), 1)
        power = np.abs(np.fft.rfft((residual - mean) * used, 2 * longest, axis=0)) ** 2
        products += np.fft.irfft(power.sum(axis=(1, 2)))[:longest]
    if products[0] <= 0:
        return 1.0
    lasting = np.logical_and.accumulate(products > 0.05 * products[0])
    time = 2 * products[lasting].sum() / products[0] - 1
    return 1.0 if time < _WHITE else float(min(time, max(1.0, sum(map(len, residuals)) / BLOCKS)))


def _jackknife(reduced: Reduced, hold: Array) -> Array:
    """The scatter of the constants as each block of time is left out.

    It shows the slow errors that autocorrelation misses, such as skin that sits differently from
    one activity to the next. Student's t widens it for the small number of blocks.
    """
    information, descent = _equations(reduced, hold)
    shifts = np.array(
        [
            np.linalg.solve(information - own_information, descent - own_descent)
            for own_information, own_descent in zip(
                reduced.information, reduced.descent, strict=True
            )
        ]
    )
    shifts -= shifts.mean(axis=0)
    widening = (stdtrit(BLOCKS - 1, 0.975) / 1.96) ** 2
    return widening * (BLOCKS - 1) / BLOCKS * shifts.T @ shifts
