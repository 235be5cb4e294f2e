"""Errors against the truth that do not depend on a method's names, frames or parameters."""

from experiments.metrics.errors import angle_errors, joint_errors, length_errors
from experiments.metrics.intervals import angle_coverage, coverage, joint_coverage, length_coverage
from experiments.metrics.matching import Topology, match_joints, match_segments, topology
from experiments.metrics.scores import r_squared, score
