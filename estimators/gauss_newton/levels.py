"""Noise levels from the data: of the sensors, and of the motion."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.spatial.transform import Rotation

from estimators.gauss_newton.bundles import MISSING, REJECTED
from estimators.gauss_newton.filter import Filter, Options
from estimators.gauss_newton.observations import Observations
from estimators.gauss_newton.prediction import relaxation_rate
from estimators.gauss_newton.tracking import Track
from kinefit.arrays import Array
from kinefit.kinematics.steps import state_differences
from kinefit.model import Model

ENOUGH_SAMPLES = 20  # a sensor with fewer, such as a calibration posture, keeps its stated noise
_OUTLIER = 25.0  # times a sensor's median misfit, beyond which a sample says nothing of noise
_HORIZON = 0.5  # seconds over which the random walk is matched to the motion
_STRETCH = 150  # frames on which the level of jerk is tried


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
    misfit = (
        np.concatenate([track.misfit for track in tracks]) * (sensor_noise(model) / stated) ** 2
    )
    redundancy = np.concatenate([track.redundancy for track in tracks]).clip(min=0.0)
    squares, freedom = np.zeros((2, len(stated)))
    learned = seen.sum(axis=0) >= ENOUGH_SAMPLES
    for s in np.flatnonzero(learned):
        own = misfit[seen[:, s], s]
        usual = own <= _OUTLIER * np.median(own)
        squares[s], freedom[s] = own[usual].sum(), redundancy[seen[:, s], s][usual].sum()
    kinds, ratio = np.array([sensor.kind for sensor in model.sensors]), np.ones(len(stated))
    for kind in set(kinds[learned]):
        group = learned & (kinds == kind)
        # One pseudo-sample at the stated level keeps noise-free data from giving zero.
        level = (squares[group].sum() + 1.0) / (freedom[group].sum() + 1.0)
        own = (squares[group] + ENOUGH_SAMPLES * level) / (freedom[group] + ENOUGH_SAMPLES)
        ratio[group] = level if pooled else np.clip(own, 0.5 * level, 4.0 * level)
    return stated * np.sqrt(ratio)


class Motion:
    """How each coordinate moved in a first, loosely constrained pass over a trial.

    Calling it gives the random walk's variance per second at any times: the trial's usual level,
    raised around sudden movements, which a quiet joint would otherwise refuse to follow.
    """

    def __init__(self, engine: Filter, times: Array, first: Track) -> None:
        tree, count = engine.tree, len(engine.motion)
        states, variance = first.states[:, :count], first.band[:, :count, 0]
        typical = np.median(variance, axis=0)
        sure = variance <= 4.0 * typical  # leaves out the gaps
        self.centre = np.array([np.mean(x[use]) for x, use in zip(states.T, sure.T, strict=True)])
        for i in tree.column[tree.balls]:
            self.centre[i : i + 3] = Rotation.from_rotvec(states[:, i : i + 3]).mean().as_rotvec()
        # What the sensors cannot see may move as much as the model allows.
        offsets = state_differences(tree, states, self.centre)
        self.spread = (offsets**2 * sure).sum(axis=0) / sure.sum(axis=0) + typical
        lag = int(np.clip(np.searchsorted(times, times[0] + _HORIZON), 1, len(times) // 2))
        moves, both = state_differences(tree, states[lag:], states[:-lag]), sure[lag:] & sure[:-lag]
        squares = (moves**2 * both).sum(axis=0) / np.maximum(both.sum(axis=0), 1)
        self.usual = (squares + typical) / np.median(times[lag:] - times[:-lag])
        steps = state_differences(tree, states[1:], states[:-1])
        sudden = (steps**2 - 9.0 * (variance[1:] + variance[:-1])) / np.diff(times)[:, None]
        self._activity = uniform_filter1d((steps**2 / self.usual).sum(axis=1), 15)[1:]
        self._times, self._sudden = times[1:-1], maximum_filter1d(sudden, 3, axis=0)

    def __call__(self, times: Array) -> Array:
        return np.maximum(self.usual, self._sudden[np.searchsorted(self._times, times)])

    def scale_for_jerk(self, model: Model, trial: Observations, options: Options) -> None:
        """Set the level under minimum jerk, which a pass over scattered frames cannot see.

        It is the power of ten under which the trial's liveliest stretch is the most likely.
        """
        liveliest = self._times[self._activity.argmax()]
        first = max(0, int(np.searchsorted(trial.times, liveliest)) - _STRETCH // 2)
        frames = np.arange(first, min(first + _STRETCH, len(trial.times)))
        steps, observed = (
            np.diff(trial.times[frames], prepend=trial.times[first]),
            trial.block(frames),
        )

        @cache
        def likelihood(power: int) -> float:
            engine = Filter(model, options._replace(learn_noise=False))
            self.guide(engine, 10.0**power)
            trace = engine.run(engine.load(steps, observed, self.usual * 10.0**power))
            # A sample that was rejected, or a restart, counts against the level.
            trouble = np.sum(trace.source == REJECTED) + len(engine.noise) * trace.restarted.sum()
            return trace.scores[len(frames) // 10 :, 1].sum() - engine.policy.gate * trouble

        power = 0
        way = 1 if likelihood(1) > likelihood(0) else -1
        while -2 <= power + way <= 6 and likelihood(power + way) > likelihood(power):
            power += way
        self.usual = self.usual * 10.0**power

    def guide(self, engine: Filter, level: float = 1.0) -> None:
        """Let a new filter's unobserved joints relax to this trial's own mean pose."""
        dynamics, count = engine.dynamics, len(self.centre)
        dynamics.centre[0, engine.tree.parameter[:count]] = self.centre
        rate = relaxation_rate(dynamics.order, level * self.usual, 2.0 * self.spread)
        dynamics.relaxation[:] = (dynamics.relaxation > 0) * rate
