"""The equations of the constants, with the poses of the keyframes eliminated."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.calibration.keyframes import Assembler, Keyframes, Misfit
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.parallel import spread
from kinefit.solving.levenberg_marquardt import Problem, Schedule, minimise
from kinefit.solving.schur import Schur


class Reduced(NamedTuple):
    """The data's part of the problem, with constants in prior standard deviations."""

    z: Array  # the constants' departure from their prior mean
    information: Array  # (blocks of time, constants, constants)
    descent: Array  # (blocks of time, constants)
    metric: Array  # (constants, constants) how far a change moves the poses, squared and weighted
    cost: float
    residuals: list[Array]
    trials: list[Keyframes]  # with the poses that fit best at z


class Reducer:
    """Reduces keyframes at any values of one model's uncertain constants."""

    def __init__(self, assemble: Assembler) -> None:
        self.mean, self.std, self._assemble = assemble.mean, assemble.std, assemble
        self.sensors = self._assemble.poser.sensors

    def __call__(
        self, z: Array, trials: Sequence[Keyframes], known_metric: Array | None = None
    ) -> Reduced:
        """Refit the poses, then eliminate them. The metric only damps, so a nearby one serves."""
        assemble, values = self._assemble, self.mean + self.std * z
        trials = [trial._replace(poses=trial.poses.copy()) for trial in trials]
        total, count, m = sum(len(trial.times) for trial in trials), TUNING.jackknife_blocks, len(z)
        information, descent, metric = (
            np.zeros((count, m, m)),
            np.zeros((count, m)),
            np.zeros((m, m)),
        )
        starts, pieces = np.cumsum([0, *(len(trial.times) for trial in trials)]), []
        for t, block in np.ndindex(len(trials), count):
            edges = (-(-np.array([block, block + 1]) * total // count) - starts[t]).clip(min=0)
            pieces.append((t, block, trials[t].select(slice(*edges))))

        def eliminate(keyframes: Keyframes) -> list[tuple[Array, Array, Array, Misfit]]:
            found = []
            for arrow, misfit in assemble(keyframes, values):
                # All frames' priors weigh as much as one, or they would seem to inform constants.
                schur, moved = Schur(arrow, assemble.pose_prior / total), np.zeros((0, 1))
                if known_metric is None:
                    moved = (np.sqrt(assemble.metric)[:, None] * schur.response()).reshape(-1, m)
                found.append((schur.information, schur.gradient, moved.T @ moved, misfit))
            return found

        misfits: list[list[Misfit]] = [[] for _ in trials]
        for (t, block, _), found in zip(
            pieces, spread(eliminate, [p[2] for p in pieces]), strict=True
        ):
            for own, gradient, moved, misfit in found:
                information[block] += own
                descent[block] -= gradient
                metric += moved
                misfits[t].append(misfit)
        scale, cost = (
            np.outer(self.std, self.std),
            sum(x.cost.sum() for own in misfits for x in own),
        )
        information *= scale
        metric = metric * scale if known_metric is None else known_metric
        residuals = [np.concatenate([x.residual for x in own]) for own in misfits]
        return Reduced(z, information, descent * self.std, metric, cost, residuals, trials)


class Posterior(NamedTuple):
    """The cost of the constants: `weight` times the data's, plus z' precision z - 2 pull' z."""

    precision: Array
    pull: Array | float = 0.0
    weight: float = 1.0

    def equations(self, at: Reduced) -> tuple[Array, Array]:
        """The Hessian and the descent."""
        hessian = with_prior(self.weight * at.information.sum(axis=0), self.precision)
        return hessian, self.weight * at.descent.sum(axis=0) - self.precision @ at.z + self.pull

    def step(self, at: Reduced, damping: float) -> tuple[Array, float]:
        """The Gauss-Newton step, and about how much it should gain.

        What is damped is the poses' movement, since that is what the linearisation fails on.
        """
        hessian, descent = self.equations(at)
        step = np.linalg.solve(hessian + damping * self.weight * at.metric, descent)
        return step, float(step @ descent)

    def minimise(
        self,
        reduce: Reducer,
        here: Reduced,
        damping: float,
        schedule: Schedule,
        worthwhile: Callable[[float, float], float],
    ) -> tuple[Reduced, float, bool]:
        """A few steps, while they gain more than is `worthwhile` at that cost and damping."""
        problem = Problem[Reduced](
            lambda at: self.weight * at.cost + at.z @ (self.precision @ at.z - 2 * self.pull),
            self.step,
            lambda at, step: reduce(at.z + step, at.trials, at.metric),
            lambda cost, damping, _: (worthwhile(cost, damping),) * 2,
        )
        return minimise(problem, here, damping, schedule, TUNING.refinement_steps)


def with_prior(information: Array, precision: Array | float = 1.0) -> Array:
    """Add the prior, and enough more to outweigh the rounding of the Schur complement."""
    symmetric = 0.5 * (information + information.T)
    ridge = np.eye(len(symmetric)) * 1e-11 * symmetric.diagonal().max()
    ridge += precision if np.ndim(precision) else precision * np.eye(len(symmetric))
    try:
        np.linalg.cholesky(symmetric + 0.5 * ridge)
    except np.linalg.LinAlgError:  # poses that a frame barely fixes make that rounding far larger
        values, vectors = np.linalg.eigh(symmetric)
        symmetric = vectors * values.clip(min=0.0) @ vectors.T
    return symmetric + ridge
