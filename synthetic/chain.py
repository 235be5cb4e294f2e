"""The simulation behind Fig. 5 of Todorov (2007)."""

from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfiltfilt

from kinefit.estimate import Estimate
from kinefit.formats.models import load_model
from kinefit.model import Model
from kinefit.recording import Recording
from synthetic.simulation import simulate

_RATE = 20.0
_LEAD_IN = 100  # frames dropped at each end, where the filter has not settled


class ChainTrial(NamedTuple):
    """A recording, its truth, and the model with wrong constants that an estimator is given."""

    recording: Recording
    truth: Estimate
    start: Model


def chain_trial(seed: int = 0, duration: float = 20.0) -> ChainTrial:
    """One run of the paper's three-link chain, sampled at 20 Hz.

    The motion is white noise of 20 cm and 2 rad through a zero-phase fourth-order Butterworth
    filter at 1 Hz. Sensor noise is 2 mm, and 0.02 on each quaternion component. The starting
    constants are off by 3 cm and 0.3 rad, which are also their priors.

    Args:
        seed: of the motion, the noise and the starting constants.
        duration: in seconds.

    Returns:
        The recording, its truth, and the model to start from.
    """
    model, generator = load_model("chain"), np.random.default_rng([seed, 7])
    parameters = model.parameters
    shape = (round(duration * _RATE) + 2 * _LEAD_IN, len(parameters.varying))
    white = parameters.std[parameters.varying] * generator.standard_normal(shape)
    smooth = sosfiltfilt(butter(4, 1.0, fs=_RATE, output="sos"), white, axis=0)
    recording, truth = simulate(model, rate=_RATE, seed=seed, motion=smooth[_LEAD_IN:-_LEAD_IN])
    value, constant = parameters.value.copy(), parameters.constant
    value[constant] += parameters.std[constant] * generator.standard_normal(len(constant))
    return ChainTrial(recording, truth, model.with_parameters(value))
