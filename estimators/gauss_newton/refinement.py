"""Batch refinement of the constants, and their covariance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from estimators.gauss_newton.keyframes import Assembler, Keyframes
from estimators.gauss_newton.levels import ENOUGH_SAMPLES, sensor_noise, with_noise
from kinefit.arrays import Array
from kinefit.model import Model

_BLOCKS = 8  # stretches of time that the jackknife leaves out in turn
_WHITE = 1.25  # a correlation time, in keyframes, that chance alone can give
_ITERATIONS = 30


class Refined(NamedTuple):
    """The uncertain constants, in the order of `Parameters.constant`."""

    values: Array
    covariance: Array
    correlation: float  # how many keyframes count as one independent sample
    cost: float  # per keyframe


class _Reduced(NamedTuple):
    """The equations of the constants alone, per block of time, in prior standard deviations."""

    information: Array  # (blocks, constants, constants)
    descent: Array  # (blocks, constants)
    cost: float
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
    z, damping = (start - mean) / std, 0.0
    here = _reduce(assemble, trials, start, std)
    for _ in range(_ITERATIONS):
        hessian = _with_prior(here.information.sum(axis=0))
        descent, cost = here.descent.sum(axis=0) - z, here.cost + z @ z
        step = np.linalg.solve(hessian + damping * np.diag(hessian.diagonal()), descent)
        enough = max(0.05, 2e-4 * cost)
        if step @ descent < enough:
            break
        there = _reduce(assemble, here.trials, mean + std * (z + step), std)
        gain = cost - there.cost - (z + step) @ (z + step)
        if gain > 0:
            damping = damping / 10 if gain > 0.25 * step @ descent else max(3 * damping, 1e-5)
            z, here = z + step, there
        else:
            damping = max(10 * damping, 1e-4)
        if 0 < gain < enough:
            break
    found = _correlation_time(here.residuals)
    covariance = np.linalg.inv(_with_prior(here.information.sum(axis=0)))
    if correlation > 1.0:
        covariance += _jackknife(here, z)
    count = sum(len(trial.times) for trial in trials)
    cost = (here.cost + z @ z) * correlation / count
    return Refined(mean + std * z, covariance * np.outer(std, std), found, cost)


def _reduce(
    assemble: Assembler, trials: Sequence[Keyframes], values: Array, std: Array
) -> _Reduced:
    """Refit the poses, then eliminate them."""
    trials = [trial._replace(poses=trial.poses.copy()) for trial in trials]
    total, n, m = sum(len(trial.times) for trial in trials), assemble.count, len(values)
    information, descent = np.zeros((_BLOCKS, m, m)), np.zeros((_BLOCKS, m))
    # All frames' tethers together weigh as much as one, or they would seem to inform constants.
    tether = np.diag(assemble.tether / total)
    cost, done, residuals = 0.0, 0, []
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
    return _Reduced(information * np.outer(std, std), descent * std, cost, residuals, trials)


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


def _jackknife(reduced: _Reduced, z: Array) -> Array:
    """The scatter of the constants as each block of time is left out.

    It shows the slow errors that autocorrelation misses, such as skin that sits differently from
    one activity to the next. Student's t widens it for the small number of blocks.
    """
    information, descent = reduced.information.sum(axis=0), reduced.descent.sum(axis=0) - z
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
