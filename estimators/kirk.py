"""Our reimplementation of the joint optimisation of Kirk, O'Brien and Forsyth (2005).

It follows the description by de Aguiar et al. (2006, section 4), and shares their clustering,
spanning tree and bone lengths, so that only the search for a joint differs.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from estimators.clustering import PAPER_UNIT
from estimators.skeleton_learning import SkeletonLearning
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.recording import Recording


@dataclass
class Kirk(SkeletonLearning):
    """A joint is free in every frame: three unknowns a frame, where de Aguiar has three in all."""

    def estimate(self, recording: Recording) -> Estimate:
        return super().estimate(recording).replace(method="kirk")

    def locate_joint(self, first: Array, second: Array) -> tuple[Array, float]:
        """L-BFGS-B, from the markers' mean in each frame."""
        markers = np.concatenate([first, second], axis=1)
        middle = markers.mean(axis=1)
        about = np.ascontiguousarray((markers - middle[:, None]).T / PAPER_UNIT)
        start = np.zeros(middle.size)
        best = minimize(trajectory_cost, start, (about, self.alpha), method="L-BFGS-B", jac=True)
        return middle + PAPER_UNIT * best.x.reshape(3, -1).T, float(best.fun) / len(middle)


def trajectory_cost(centres: Array, markers: Array, alpha: float) -> tuple[float, Array]:
    """De Aguiar's eq. 2 times the number of frames, and its gradient.

    `centres` is (3, frames), flattened, and `markers` is (3, markers, frames).
    """
    arms = centres.reshape(3, 1, -1) - markers
    distances = np.maximum(np.sqrt(np.einsum("imf,imf->mf", arms, arms)), 1e-12)
    excess = distances - distances.mean(axis=1, keepdims=True)
    cost = 0.5 * (np.vdot(excess, excess) + alpha * distances.sum())
    return float(cost), np.einsum("mf,imf->if", (excess + 0.5 * alpha) / distances, arms).ravel()
