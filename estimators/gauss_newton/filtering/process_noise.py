"""The process noise, from the data."""

import math
from functools import cache

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.spatial.transform import Rotation

from estimators.gauss_newton.filtering.bundles import REJECTED
from estimators.gauss_newton.filtering.filter import Filter, Options
from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.filtering.prediction import relaxation_rate
from estimators.gauss_newton.filtering.tracking import Track
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.steps import state_differences
from kinefit.kinematics.tree import HINGE
from kinefit.model import Model


class ProcessNoise:
    """How each coordinate moved in a first, loosely constrained pass over a trial.

    Calling it gives the random walk's variance per second at any times. Smooth motion goes further
    in a long time than a random walk that matches its steps, so the level is that of single steps
    where a coordinate is seen, and that of longer stretches in its gaps. It is raised around sudden
    movements, which a quiet joint would otherwise refuse to follow.
    """

    def __init__(self, engine: Filter, trial: Observations, first: Track) -> None:
        tree, count, times = engine.tree, len(engine.motion), trial.times[first.frames]
        states, variance = first.states[:, :count], first.band[:, :count, 0]
        typical = np.median(variance, axis=0)
        sure = variance <= 4.0 * typical  # leaves out the gaps
        self.centre = np.array([np.mean(x[use]) for x, use in zip(states.T, sure.T, strict=True)])
        # The filter starts at the centre, so whole turns of a hinge would stay in every frame.
        turns = np.round((self.centre - states[sure.argmax(axis=0), np.arange(count)]) / math.tau)
        self.centre -= math.tau * turns * (tree.kind[tree.owner[tree.parameter[:count]]] == HINGE)
        for i in tree.column[tree.balls]:
            known = sure[:, i : i + 3].sum(axis=1) ** 4 + 1e-9
            self.centre[i : i + 3] = (
                Rotation.from_rotvec(states[:, i : i + 3]).mean(known).as_rotvec()
            )

        def mean_square(moves: Array, used: Array) -> Array:
            """What the sensors cannot see may move as much as the model allows."""
            return (moves**2 * used).sum(axis=0) / np.maximum(used.sum(axis=0), 1) + typical

        self.spread = mean_square(state_differences(tree, states, self.centre), sure)
        lag = int(np.clip(np.searchsorted(times, times[0] + TUNING.horizon), 1, len(times) // 2))
        moves = state_differences(tree, states[lag:], states[:-lag])
        lasting = np.median(times[lag:] - times[:-lag])
        self.usual = mean_square(moves, sure[lag:] & sure[:-lag]) / lasting

        steps, both = state_differences(tree, states[1:], states[:-1]), sure[1:] & sure[:-1]
        intervals = np.diff(times)[:, None]
        # The first pass skipped frames; a smooth step shrinks faster with time than a random one.
        finer = np.minimum(1.0, TUNING.step_margin * np.median(np.diff(trial.times)) / intervals)
        seen = np.minimum(self.usual, finer * mean_square(steps, both) / intervals)
        sudden = finer * (steps**2 - 9.0 * (variance[1:] + variance[:-1])) / intervals
        level = np.maximum(np.where(both, seen, self.usual), sudden)
        self._times, self._level = times[1:-1], maximum_filter1d(level, 3, axis=0)
        self._activity = uniform_filter1d((both * steps**2 / self.usual).sum(axis=1), 15)[1:]
        self._in_view = first.frames[sure.all(axis=1).argmax()]  # the first frame of a sure pose

    def __call__(self, times: Array) -> Array:
        return self._level[np.searchsorted(self._times, times)]

    def scale_for_jerk(self, model: Model, trial: Observations, options: Options) -> None:
        """Set the level under minimum jerk, which a pass over scattered frames cannot see.

        It is the power of ten under which the trial's liveliest stretch is the most likely.
        """
        liveliest = self._times[self._activity.argmax()]
        middle = int(np.searchsorted(trial.times, liveliest))
        first = max(self._in_view, middle - TUNING.jerk_frames // 2)
        frames = np.arange(first, min(first + TUNING.jerk_frames, len(trial.times)))
        steps = np.diff(trial.times[frames], prepend=trial.times[first])
        observed = trial.block(frames)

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
        self._level = np.maximum(self._level, self.usual) * 10.0**power
        self.usual = self.usual * 10.0**power

    def guide(self, engine: Filter, level: float = 1.0) -> None:
        """Let a new filter's unobserved joints start at, and relax to, this trial's mean pose."""
        dynamics, count = engine.dynamics, len(self.centre)
        dynamics.centre[0, engine.tree.parameter[:count]] = self.centre
        rate = relaxation_rate(dynamics.order, level * self.usual, 2.0 * self.spread)
        relaxing = np.flatnonzero(dynamics.relaxation)
        dynamics.relaxation[relaxing] = rate[relaxing]
        engine.memory.values[:, 0, engine.tree.parameter[relaxing]] = self.centre[relaxing]
        settled = 2.0 * self.spread * [np.ones(count), rate**2 / 3, rate**4]
        for order in range(dynamics.order):
            states = order * count + relaxing
            engine.memory.covariance[states, states] = settled[order, relaxing]
