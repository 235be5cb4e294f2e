"""Batch refinement of the constants, and their covariance."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from estimators.gauss_newton.keyframes import Assembler, Keyframes
from estimators.gauss_newton.levels import ENOUGH_SAMPLES, sensor_noise, with_noise
from kinefit.arrays import Array
from kinefit.model import Model

_BLOCKS = 8  # stretches of time that the jackknife leaves out in turn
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


class _Reduced(NamedTuple):
    """The equations of the constants alone, per block of time, in prior standard deviations."""

    z: Array  # the constants' departure from their prior mean
    information: Array  # (blocks, constants, constants)
    descent: Array  # (blocks, constants)
    cost: float  # with the prior's
    residuals: list[Array]
    trials: list[Keyframes]


def refine(
    model: Model,
    start: Array,
    trials: Sequence[Keyframes],
    correlation: float = 1.0,
    saturation: float | None = None,
) -> Refined:
    """Levenberg-Marquardt on the constants, from `start`, with the model's values as the prior.

    The data is weighted down by `correlation`, so that it does not outvote the prior with what
    are repeats of one error.
    """
    constant = model.parameters.constant
    mean, std = model.parameters.value[constant], model.parameters.std[constant]
    samples = sum((trial.source >= 0).sum(axis=0) for trial in trials)
    tempered = sensor_noise(model) * np.where(samples >= ENOUGH_SAMPLES, correlation**0.5, 1.0)
    assemble = Assembler(with_noise(model, tempered), constant, saturation)
    reduce = partial(_reduce, assemble, mean, std)
    here, converged = _minimise(reduce, (start - mean) / std, trials)
    found = _correlation_time(here.residuals)
    covariance = np.linalg.inv(_with_prior(here.information.sum(axis=0)))
    if correlation > 1.0:
        covariance += _jackknife(here)
    return Refined(mean + std * here.z, covariance * np.outer(std, std), found, converged)


def _minimise(
    reduce: Callable[[Array, Sequence[Keyframes]], _Reduced], z: Array, trials: Sequence[Keyframes]
) -> tuple[_Reduced, bool]:
    """Levenberg-Marquardt that judges a poor step only after a second has corrected it.

    What only the priors settle lies along narrow, curved valleys. A straight step along one climbs
    its side, and the next comes back down. Also returns whether it converged.
    """
    here, damping = reduce(z, trials), 0.0
    for _ in range(_ITERATIONS):
        step, promised = _step(here, damping)
        enough = max(0.05, _SMALL_GAIN * here.cost)
        if promised < enough:
            return here, True
        there = reduce(here.z + step, here.trials)
        if here.cost - there.cost < 0.25 * promised:
            back = reduce(there.z + _step(there, max(damping, _RETURN))[0], there.trials)
            there = back if back.cost < there.cost else there
        gain = here.cost - there.cost
        damping = damping / 10 if gain > 0.25 * promised else max(30 * damping, 1e-5)
        here = there if gain > 0 else here
        if 0 < gain < enough:
            return here, True
    return here, False


def _step(reduced: _Reduced, damping: float) -> tuple[Array, float]:
    """The damped Gauss-Newton step, and about how much it should gain."""
    hessian = _with_prior(reduced.information.sum(axis=0))
    descent = reduced.descent.sum(axis=0) - reduced.z
    step = np.linalg.solve(hessian + damping * np.diag(hessian.diagonal()), descent)
    return step, float(step @ descent)


def _reduce(
    assemble: Assembler, mean: Array, std: Array, z: Array, trials: Sequence[Keyframes]
) -> _Reduced:
    """Refit the poses, then eliminate them."""
    values = mean + std * z
    trials = [trial._replace(poses=trial.poses.copy()) for trial in trials]
    total, n, m = sum(len(trial.times) for trial in trials), assemble.count, len(values)
    information, descent = np.zeros((_BLOCKS, m, m)), np.zeros((_BLOCKS, m))
    # All frames' tethers together weigh as much as one, or they would seem to inform constants.
    tether = np.diag(assemble.tether / total)
    cost, done, residuals = float(z @ z), 0, []
    for trial in trials:
        blocks = (done + np.arange(len(trial.times))) * _BLOCKS // total
        done += len(blocks)
        parts = []
        for block in np.unique(blocks):
            inside = slice(*np.searchsorted(blocks, [block, block + 1]))
            for _, arrow in assemble(Keyframes(*(array[inside] for array in trial)), values):
                hessian = arrow.pose_hessian * (1 + 1e-12 * np.eye(n)) + tether
                response = (np.linalg.inv(hessian) @ arrow.coupling).reshape(-1, m)
                lower = arrow.hessian[n:, n:]
                information[block] += lower + np.tril(lower, -1).T
                information[block] -= arrow.coupling.reshape(-1, m).T @ response
                descent[block] += arrow.descent[n:] - arrow.pose_descent.ravel() @ response
                cost += arrow.cost.sum()
                parts.append(arrow.residual)
        residuals.append(np.concatenate(parts))
    return _Reduced(z, information * np.outer(std, std), descent * std, cost, residuals, trials)


def _with_prior(information: Array) -> Array:
    """Add the prior, and enough more to outweigh the rounding of the Schur complement."""
    symmetric = 0.5 * (information + information.T)
    return symmetric + np.eye(len(symmetric)) * (1.0 + 1e-11 * symmetric.diagonal().max())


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
    return 1.0 if time < _WHITE else float(min(time, max(1.0, sum(map(len, residuals)) / _BLOCKS)))


def _jackknife(reduced: _Reduced) -> Array:
    """The scatter of the constants as each block of time is left out.

    It shows the slow errors that autocorrelation misses, such as skin that sits differently from
    one activity to the next. Student's t widens it for the small number of blocks.
    """
    information, descent = reduced.information.sum(axis=0), reduced.descent.sum(axis=0) - reduced.z
    shifts = np.array(
        [
            np.linalg.solve(_with_prior(information - own_information), descent - own_descent)
            for own_information, own_descent in zip(
                reduced.information, reduced.descent, strict=True
            )
        ]
    )
    shifts -= shifts.mean(axis=0)
    widening = (stdtrit(_BLOCKS - 1, 0.975) / 1.96) ** 2
    return widening * (_BLOCKS - 1) / _BLOCKS * shifts.T @ shifts
