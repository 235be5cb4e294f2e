"""The ways in which a trial is made harder, one at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from experiments.datasets.interface import Trial
from kinefit.recording import Recording
from synthetic import Simulation, faults

BASELINE = "baseline"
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
    "noise_mm": Factor("added noise (mm)", _noisy),
    "gaps": Factor("gaps (share)", _gappy),
    "outliers": Factor("outliers (share)", _spiky),
    "soft_tissue_mm": Factor("soft tissue (mm/rad)", _fleshy, needs_truth=True),
    "markers": Factor("markers per segment", None, needs_truth=True),
}
