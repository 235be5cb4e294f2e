"""The joint between two segments, and bones of constant length (de Aguiar, sections 4 and 5)."""

import numpy as np
from scipy.optimize import minimize

from estimators.clustering import PAPER_UNIT
from estimators.horn.alignment import align
from kinefit.arrays import Array


def joint_cost(centre: Array, aligned: Array, alpha: float) -> tuple[float, Array]:
    """Eq. 2 and its gradient, for (frames, markers, 3) aligned with the reference frame."""
    arms = centre - aligned
    distances = np.maximum(np.sqrt(np.einsum("fmi,fmi->fm", arms, arms)), 1e-12)
    mean = distances.mean(axis=0)
    excess = distances - mean
    cost = 0.5 * ((excess**2).mean(axis=0) + alpha * mean).sum()
    gradient = np.einsum("fm,fmi->i", (excess + 0.5 * alpha) / distances, arms) / len(aligned)
    return float(cost), gradient


def locate_joint(first: Array, second: Array, alpha: float) -> tuple[Array, float]:
    """The (frames, 3) centre between two segments' (frames, markers, 3), and eq. 2 there.

    The centre rides on the segment with more markers. Where neither has the three that fix a
    pose, it rides on both together, or failing that stays at their mean.
    """
    both = np.concatenate([first, second], axis=1)
    for carrier in (*sorted((first, second), key=lambda own: -own.shape[1]), both):
        motion = align(carrier[0], carrier)
        if motion.determined.all():
            aligned = motion.undo(both) / PAPER_UNIT
            start = aligned[0].mean(axis=0)
            best = minimize(joint_cost, start, (aligned, alpha), method="L-BFGS-B", jac=True)
            return motion.apply(PAPER_UNIT * best.x[None])[:, 0], float(best.fun)
    centres = both.mean(axis=1)
    return centres, joint_cost(np.zeros(3), (both - centres[:, None]) / PAPER_UNIT, alpha)[0]


def fix_length(start: Array, end: Array) -> tuple[Array, float]:
    """Move `end` along the bone to the one length that minimises eq. 6: the median."""
    lengths = np.linalg.norm(end - start, axis=1, keepdims=True)
    length = float(np.median(lengths))
    return start + (end - start) * length / np.maximum(lengths, 1e-12), length
