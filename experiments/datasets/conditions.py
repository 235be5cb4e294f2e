"""The ways in which a trial is made harder, one at a time."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from experiments.datasets.interface import Trial
from kinefit.recording import Recording
from synthetic import Simulation, faults

_SPIKE = 0.2  # metres


def _noisy(trial: Trial, level: float, seed: int) -> Recording:
    positions = trial.recording.positions
    noise = level / 1000 * np.random.default_rng(seed).standard_normal(positions.shape)
    return trial.recording.replace(positions=positions + noise)


def _gappy(trial: Trial, level: float, seed: int) -> Recording:
    return faults.gaps(trial.recording, level, seed=seed)


def _spiky(trial: Trial, level: float, seed: int) -> Recording:
    seen = np.isfinite(trial.recording.positions[..., 0]).sum()
    return faults.spikes(trial.recording, round(level * seen), size=_SPIKE, seed=seed)


def _fleshy(trial: Trial, level: float, seed: int) -> Recording:
    assert trial.truth is not None
    simulation, size = Simulation(trial.recording, trial.truth), level / 1000
    return faults.soft_tissue(simulation, slide=size, wobble=0.4 * size, seed=seed).recording


class Factor(NamedTuple):
    """`degrade(trial, level, seed)` gives the harder recording; None means simulating afresh."""

    label: str
    degrade: Callable[[Trial, float, int], Recording] | None
    needs_truth: bool = False


FACTORS = {
    "noise_mm": Factor("{:g} mm of added noise", _noisy),
    "gaps": Factor("{:.0%} of samples in gaps", _gappy),
    "outliers": Factor("{:.0%} of samples 0.2 m off", _spiky),
    "soft_tissue_mm": Factor("skin sliding {:g} mm a radian", _fleshy, needs_truth=True),
    "markers": Factor("{:g} markers a segment", None, needs_truth=True),
}


def harmed(trial: Trial, levels: Mapping[str, float], seed: int) -> Trial:
    """The trial under several factors at once."""
    for name, level in levels.items():
        if degrade := FACTORS[name].degrade:
            trial = replace(trial, recording=degrade(trial, level, seed))
    return trial
