"""Single numbers for a whole estimate."""

import numpy as np

from experiments.metrics.errors import angle_errors, joint_errors, length_errors
from experiments.metrics.intervals import angle_coverage, joint_coverage, length_coverage
from experiments.metrics.matching import finite_mean, topology
from kinefit.arrays import Array
from kinefit.estimate import Estimate


def score(estimate: Estimate, truth: Estimate) -> dict[str, float]:
    """One tidy row: means over joints, bones and segments. What a method lacks is NaN."""
    tree = topology(estimate.segments, truth.segments)
    off_axis = joint_errors(estimate, truth, off_axis=True)
    return {
        "joint_error_mm": 1000 * finite_mean([*joint_errors(estimate, truth).values()]),
        "joint_off_axis_mm": 1000 * finite_mean([*off_axis.values()]),
        "angle_error_deg": float(
            np.degrees(finite_mean([*angle_errors(estimate, truth).values()]))
        ),
        "length_error_mm": 1000 * finite_mean(np.abs([*length_errors(estimate, truth).values()])),
        "topology_exact": float(tree.exact),
        "marker_accuracy": tree.marker_accuracy,
        "edge_f1": tree.edge_f1,
        "joint_coverage": joint_coverage(estimate, truth),
        "angle_coverage": angle_coverage(estimate, truth),
        "length_coverage": length_coverage(estimate, truth),
    }


def r_squared(estimated: Array, true: Array) -> Array:
    """Per column, the share of the truth's variance that is explained, where both are given."""
    true = np.where(np.isnan(estimated), np.nan, true)
    return 1 - np.nanmean((estimated - true) ** 2, axis=0) / np.nanvar(true, axis=0)
