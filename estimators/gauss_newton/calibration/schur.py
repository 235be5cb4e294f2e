"""The equations of the constants alone: keyframes' poses eliminated by Schur complement."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.calibration.keyframes import Assembler, Keyframes
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.parallel import spread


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
        total, n, m = sum(len(trial.times) for trial in trials), assemble.count, len(z)
        count = TUNING.jackknife_blocks
        information, descent = np.zeros((count, m, m)), np.zeros((count, m))
        # All frames' priors together weigh as much as one, or they would seem to inform constants.
        pose_prior = np.diag(assemble.pose_prior / total)
        metric, sway = np.zeros((m, m)), np.sqrt(assemble.metric)[:, None]
        cost, done, pieces = 0.0, 0, []
        for t, trial in enumerate(trials):
            blocks = (done + np.arange(len(trial.times))) * count // total
            done += len(blocks)
            for block in np.unique(blocks):
                inside = slice(*np.searchsorted(blocks, [block, block + 1]))
                pieces.append((t, block, trial.select(inside)))

        def eliminate(keyframes: Keyframes) -> tuple[Array, Array, Array, float, list[Array]]:
            (information, metric), descent, cost, parts = np.zeros((2, m, m)), np.zeros(m), 0.0, []
            for chunk, arrow in assemble(keyframes, values):
                hessian = arrow.pose_hessian * (1 + 1e-12 * np.eye(n)) + pose_prior
                own = assemble.eliminate(chunk, arrow, np.linalg.inv(hessian))
                information += own.information
                descent += own.descent
                if known_metric is None:
                    moved = (sway * own.response).reshape(-1, m)
                    metric += moved.T @ moved
                cost += arrow.cost.sum()
                parts.append(arrow.residual)
            return information, descent, metric, cost, parts

        parts: list[list[Array]] = [[] for _ in trials]
        reduced = spread(eliminate, [keyframes for *_, keyframes in pieces])
        for (t, block, _), own in zip(pieces, reduced, strict=True):
            information[block] += own[0]
            descent[block] += own[1]
            metric, cost, parts[t] = metric + own[2], cost + own[3], parts[t] + own[4]
        residuals = [np.concatenate(own) for own in parts]
        scale = np.outer(self.std, self.std)
        information *= scale
        metric = metric * scale if known_metric is None else known_metric
        return Reduced(z, information, descent * self.std, metric, cost, residuals, trials)


def with_prior(information: Array, weight: float = 1.0) -> Array:
    """Add the prior, and enough more to outweigh the rounding of the Schur complement."""
    symmetric = 0.5 * (information + information.T)
    ridge = np.eye(len(symmetric)) * (weight + 1e-11 * symmetric.diagonal().max())
    try:
        np.linalg.cholesky(symmetric + 0.5 * ridge)
    except np.linalg.LinAlgError:  # poses that a frame barely fixes make that rounding far larger
        values, vectors = np.linalg.eigh(symmetric)
        symmetric = vectors * values.clip(min=0.0) @ vectors.T
    return symmetric + ridge
