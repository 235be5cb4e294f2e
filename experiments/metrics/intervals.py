"""How often stated 95% intervals hold the truth. A method that states none scores NaN."""

from collections.abc import Sequence

import numpy as np
from scipy.special import erf

from experiments.metrics.errors import matched_bones
from experiments.metrics.matching import finite_mean, match_joints
from kinefit.arrays import Array
from kinefit.estimate import Estimate

Z95 = 1.959964


def coverage(errors: Array | Sequence, stds: Array | Sequence) -> float:
    """The share of errors within 1.96 standard errors, where both are given."""
    size, limit = np.broadcast_arrays(np.abs(errors), Z95 * np.asarray(stds, dtype=float))
    return finite_mean((size <= limit)[~np.isnan(size) & ~np.isnan(limit)])


def interval_scores(
    errors: Array, std: Array | None, floor: Array | float = 0.0
) -> dict[str, float]:
    """How good error bars are. `floor` is the reference's own standard error.

    Returns:
        `crps`, the continuous ranked probability score of a normal distribution (Gneiting and
        Raftery, 2007), in the errors' unit. It is least for honest bars, and is the mean absolute
        error for none. With bars, also `coverage` and `z`, the RMS of error over standard error.
    """
    spread = np.maximum(np.hypot(0.0 if std is None else std, floor), 1e-12)
    z = errors / spread
    crps = spread * (z * erf(z / 2**0.5) + (2**0.5 * np.exp(-z * z / 2) - 1) / np.pi**0.5)
    stated = {"coverage": coverage(errors, spread), "z": finite_mean(z * z) ** 0.5}
    return {"crps": finite_mean(crps)} | ({} if std is None else stated)


def joint_coverage(estimate: Estimate, truth: Estimate) -> float:
    """Over every coordinate of every joint centre in every frame."""
    pairs = [(t, e) for t, e in match_joints(estimate, truth).items() if e in estimate.joints_std]
    errors = [estimate.joints[own] - truth.joints[name] for name, own in pairs]
    return coverage(errors, [estimate.joints_std[own] for _, own in pairs])


def length_coverage(estimate: Estimate, truth: Estimate) -> float:
    """Over the bones that the method states with a standard error."""
    pairs = [(t, e) for t, _, e in matched_bones(estimate, truth) if e and e.std is not None]
    return coverage([e.length - t.length for t, e in pairs], [e.std for _, e in pairs])


def angle_coverage(estimate: Estimate, truth: Estimate) -> float:
    """Over the coordinates; only for a method that has the truth's own."""
    if not truth.angles or set(estimate.angles_std) != set(truth.angles):
        return float("nan")
    errors = np.array([estimate.angles[name] - values for name, values in truth.angles.items()])
    whole_turns = 2 * np.pi * np.round(errors / (2 * np.pi))
    return coverage(errors - whole_turns, [estimate.angles_std[name] for name in truth.angles])
