"""Fuller frames for a first calibration, where markers flicker.

Keyframes are posed one by one, so a frame that shows half the markers says little about the
constants, and sparse frames can settle in a wrong minimum. Interpolated samples avoid that; they
are biased, so they only give the start.
"""

import numpy as np

from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.tuning import TUNING
from kinefit.model import Model


def bridged(model: Model, trial: Observations) -> Observations:
    """The trial with its briefest gaps filled, wherever splines of two orders agree."""
    recording, times = trial.recording, trial.times
    present = np.isfinite(recording.positions[:, :, 0])
    if (~present).sum() <= TUNING.worth_bridging * present.size:
        return trial
    from scipy.interpolate import make_interp_spline  # slow to import

    positions, filled = recording.positions.copy(), 0
    noise = {label: sensor.noise for label, sensor in zip(trial.labels, model.sensors, strict=True)}
    for m, label in enumerate(recording.labels):
        seen, lost = times[present[:, m]], np.flatnonzero(~present[:, m])
        if label not in noise or len(seen) < 6:
            continue
        spans = np.diff(seen, prepend=-np.inf, append=np.inf)
        lost = lost[spans[np.searchsorted(seen, times[lost])] <= TUNING.longest_bridge]
        cubic, quintic = (
            make_interp_spline(seen, positions[present[:, m], m], k)(times[lost]) for k in (3, 5)
        )
        sure = np.linalg.norm(cubic - quintic, axis=1) < noise[label]
        positions[lost[sure], m] = cubic[sure]
        filled += int(sure.sum())
    if filled < TUNING.worth_bridging * present.size:
        return trial
    return Observations(model, recording.replace(positions=positions))
