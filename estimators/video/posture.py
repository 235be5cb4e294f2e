"""The prior on human posture: mixtures over the directions of both legs, and of both arms.

A posture is (4, 3): the left limb's upper and lower link, then the right's, as unit vectors in the
pelvis or the thorax, with x forward, y to the left and z up.

The mixtures were fitted to data from mocap.cs.cmu.edu. That database was created with funding from
NSF EIA-0196217.
"""

import csv
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files

import numpy as np

from estimators.video.tuning import TUNING
from kinefit.arrays import Array

PAIRS = ("legs", "arms")
_SIZE = 12


@dataclass(frozen=True)
class Mixture:
    """A mixture of Student's distributions, whose tails allow postures that it was never shown."""

    weights: Array  # (components,)
    means: Array  # (components, 12)
    scales: Array  # (components, 12, 12)

    @cached_property
    def _whiteners(self) -> Array:
        return np.linalg.inv(np.linalg.cholesky(self.scales))

    def cost(self, postures: Array) -> Array:
        """Minus the log density, less a constant, of (..., 4, 3) postures."""
        return self._evaluate(postures)[0].reshape(postures.shape[:-2])

    def derivatives(self, postures: Array) -> tuple[Array, Array]:
        """The cost's gradient (count, 12), and the Hessian of a bound on it (count, 12, 12)."""
        _, weight, whitened = self._evaluate(postures)
        pull = (weight[..., None] * whitened).reshape(len(weight), -1)
        precisions = (self._whiteners.swapaxes(1, 2) @ self._whiteners).reshape(-1, _SIZE**2)
        hessian = (weight @ precisions).reshape(-1, _SIZE, _SIZE)
        return pull @ self._whiteners.reshape(-1, _SIZE), hessian

    def _evaluate(self, postures: Array) -> tuple[Array, Array, Array]:
        whiteners, tails = self._whiteners, TUNING.tails
        whitened = postures.reshape(-1, _SIZE) @ whiteners.reshape(-1, _SIZE).T
        whitened = whitened.reshape(len(whitened), -1, _SIZE)
        whitened -= np.einsum("cij,cj->ci", whiteners, self.means)
        squares = np.einsum("kci,kci->kc", whitened, whitened)
        logs = np.log(self.weights) + np.log(np.diagonal(whiteners, 0, 1, 2)).sum(axis=1)
        logs = logs - (tails + _SIZE) / 2 * np.log1p(squares / tails)
        peak = logs.max(axis=1, keepdims=True)
        shares = np.exp(logs - peak)
        total = shares.sum(axis=1, keepdims=True)
        weight = shares / total * (tails + _SIZE) / (tails + squares)
        return -(peak + np.log(total))[:, 0], weight, whitened


def mirrored(postures: Array) -> Array:
    """(..., 4, 3) with left and right exchanged."""
    return postures[..., [2, 3, 0, 1], :] * [1, -1, 1]


def symmetric(weights: Array, means: Array, scales: Array) -> Mixture:
    """The mixture of these components and their mirror images."""
    flip = mirrored(np.eye(_SIZE).reshape(-1, 4, 3)).reshape(_SIZE, _SIZE)
    return Mixture(
        np.tile(weights, 2) / 2,
        np.vstack([means, means @ flip]),
        np.vstack([scales, flip @ scales @ flip]),
    )


@cache
def load_postures() -> tuple[Mixture, ...]:
    """The mixtures of `PAIRS`, from the table that `experiment=lift_priors` writes."""
    rows = list(csv.reader(files(__package__).joinpath("posture.csv").read_text().splitlines()))
    mixtures = []
    for pair in PAIRS:
        table = np.array([row[2:] for row in rows if row[1] == pair], dtype=float)
        factors = np.zeros((len(table), _SIZE, _SIZE))
        factors[:, *np.tril_indices(_SIZE)] = table[:, 1 + _SIZE :]
        scales = factors @ factors.swapaxes(1, 2)
        mixtures.append(symmetric(table[:, 0], table[:, 1 : 1 + _SIZE], scales))
    return tuple(mixtures)
