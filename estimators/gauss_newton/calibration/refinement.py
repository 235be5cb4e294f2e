"""Batch refinement of the constants, and their covariance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from estimators.gauss_newton.calibration.keyframes import Assembler, Keyframes
from estimators.gauss_newton.calibration.schur import Posterior, Reduced, Reducer
from estimators.gauss_newton.calibration.spurious_information import Spurious, find_spurious
from estimators.gauss_newton.filtering.bundles import MISSING
from estimators.gauss_newton.filtering.measurement_noise import sensor_noise, with_noise
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.model import Model
from kinefit.solving.levenberg_marquardt import Schedule


class Refined(NamedTuple):
    """The uncertain constants, in the order of `Parameters.constant`."""

    values: Array
    covariance: Array
    correlation: float = 1.0  # how many keyframes count as one independent sample
    damping: float = 10 * TUNING.least_damping
    converged: bool = False


def refine(
    model: Model, start: Refined, trials: Sequence[Keyframes], saturation: float | None
) -> Refined:
    """Improve the constants from `start`, with the model's values as the prior.

    The data is weighted down by its correlation, so that it does not outvote the prior with what
    are repeats of one error.
    """
    correlation = start.correlation
    many = sum((trial.source >= 0).sum(axis=0) for trial in trials) >= TUNING.enough_samples
    tempered = sensor_noise(model) * np.where(many, correlation**0.5, 1.0)
    reduce = Reducer(Assembler(with_noise(model, tempered), model.parameters.constant, saturation))
    here = reduce((start.values - reduce.mean) / reduce.std, trials)
    if (sound := without_stray_frames(here, correlation, trials)) is not None:
        here = reduce(here.z, sound)
    # While one step can remove much of the misfit, that is not noise but the constants' own error.
    far = Posterior(np.eye(len(here.z))).step(here, 0.0)[1] > TUNING.far_gain * here.cost
    shaking = sensor_noise(model) * (TUNING.absorbed - (TUNING.absorbed - 1) / correlation) ** 0.5
    spurious = Spurious.none(len(here.z)) if far else find_spurious(reduce, here, shaking)
    posterior = Posterior(np.eye(len(here.z)) + spurious.hold)
    schedule = Schedule(TUNING.least_damping, TUNING.stiff, poor=0.25, good=0.6)
    here, damping, converged = posterior.minimise(
        reduce, here, start.damping, schedule, _worthwhile
    )
    covariance = spurious.covariance(here.information.sum(axis=0))
    if correlation > 1.0:
        covariance += _jackknife(here, posterior)
    return Refined(
        reduce.mean + reduce.std * here.z,
        covariance * np.outer(reduce.std, reduce.std),
        _correlation_time(here.residuals),
        damping,
        converged and not far,
    )


def without_stray_frames(
    reduced: Reduced, correlation: float, trials: Sequence[Keyframes]
) -> list[Keyframes] | None:
    """The keyframes with no samples in those that fit far worse than the rest; None if none does.

    One outlier or wrong pose that the coarse pass let through would outweigh all other frames.
    What is usual is taken from the liveliest of `trials`, since a still one fits far more closely.
    """
    costs = [(residual**2).sum(axis=(1, 2)) * correlation for residual in reduced.residuals]
    every = np.concatenate(costs)
    parts = np.split(every, np.cumsum([len(trial.times) for trial in trials]))
    usual = max((np.median(own[own > 0]) for own in parts if own.any()), default=0.0)
    limit = TUNING.stray * (usual + 2.0)
    if every.max() <= limit:
        return None
    return [
        trial._replace(source=np.where(cost[:, None] > limit, MISSING, trial.source))
        for trial, cost in zip(reduced.trials, costs, strict=True)
    ]


def _worthwhile(cost: float, damping: float) -> float:
    return max(0.05, cost * (TUNING.small_gain if damping < TUNING.stiff else TUNING.large_gain))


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
    most = max(1.0, sum(map(len, residuals)) / TUNING.jackknife_blocks)
    return 1.0 if time < TUNING.white else float(min(time, most))


def _jackknife(reduced: Reduced, posterior: Posterior) -> Array:
    """The scatter of the constants as each block of time is left out.

    It shows the slow errors that autocorrelation misses, such as skin that sits differently from
    one activity to the next. Student's t widens it for the small number of blocks.
    """
    information, descent = posterior.equations(reduced)
    rest = information - reduced.information, (descent - reduced.descent)[:, :, None]
    shifts, blocks = np.linalg.solve(*rest)[:, :, 0], len(reduced.descent)
    shifts -= shifts.mean(axis=0)
    widening = (stdtrit(blocks - 1, 0.975) / 1.96) ** 2
    return widening * (blocks - 1) / blocks * shifts.T @ shifts
