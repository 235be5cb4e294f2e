"""The sensors' noise, from the data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimators.gauss_newton.filtering.bundles import MISSING
from estimators.gauss_newton.filtering.tracking import Track
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array, median_seen
from kinefit.model import Model

MEDIAN_MISFIT = 2.366  # of chi-squared with three degrees of freedom


def sensor_noise(model: Model) -> Array:
    """Each sensor's standard deviation."""
    return np.array([sensor.noise for sensor in model.sensors], dtype=float)


def with_noise(model: Model, noise: Array) -> Model:
    """The model with these standard deviations."""
    sensors = [replace(s, noise=level) for s, level in zip(model.sensors, noise, strict=True)]
    return model.replace(sensors=sensors)


def learn_noise(
    model: Model, stated: Array, tracks: Sequence[Track], pooled: bool = False
) -> Array:
    """The fixed point of eq. 17 with its J S J' term: squared residuals over their redundancy.

    The tracks were made with the model's noise. Sensors of one kind share a level, as a multiple
    of their `stated` noise; unless `pooled`, each then moves toward its own, within bounds that
    keep a marker from being fitted perfectly or ignored.
    """
    seen = np.concatenate([track.source for track in tracks]) != MISSING
    scale = (sensor_noise(model) / stated) ** 2
    misfit = np.concatenate([track.misfit for track in tracks]) * scale
    redundancy = np.concatenate([track.redundancy for track in tracks]).clip(min=0.0)
    enough = TUNING.enough_samples
    learned = seen.sum(axis=0) >= enough
    parts = np.split(
        np.where(seen, misfit, np.nan), np.cumsum([len(t.source) for t in tracks])[:-1]
    )
    typical = np.fmax.reduce([median_seen(own) for own in parts])  # a still trial fits closely
    usual = seen & (misfit <= TUNING.gate**2 * typical / MEDIAN_MISFIT)
    squares, freedom = misfit.sum(axis=0, where=usual), redundancy.sum(axis=0, where=usual)
    kinds, ratio = np.array([sensor.kind for sensor in model.sensors]), np.ones(len(stated))
    for kind in set(kinds[learned]):
        group = learned & (kinds == kind)
        # One pseudo-sample at the stated level keeps noise-free data from giving zero.
        level = (squares[group].sum() + 1.0) / (freedom[group].sum() + 1.0)
        own = (squares[group] + enough * level) / (freedom[group] + enough)
        ratio[group] = level if pooled else np.clip(own, 0.5 * level, 4.0 * level)
    return stated * np.sqrt(ratio)
