"""The named bundles of arrays that the filter's kernels share.

`size` is the number of states padded as `algebra` wants it; padding holds the identity.
"""

from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.tree import HINGE, Frames, Sensors, Tree, new_frames, rest_values
from kinefit.model import Model
from kinefit.solving.algebra import PANEL, padded

MISSING, REJECTED = -1, -2  # in place of the channel that a sensor took its sample from


class Objective(NamedTuple):
    """The cost of one frame, and how hard to work at it."""

    weight: Array  # (sensors, 3) inverse noise variances; 0 in unused rows
    limits: Array  # (coordinates, 3) low, high and stiffness
    turns: Array  # (states,) whether a state is an angle
    saturation: Array  # (1,) c of the position residual c tanh(r / c); 0 for none
    iterations: int
    reuse: float  # the largest step over which the last Hessian is kept


class Dynamics(NamedTuple):
    """How the state moves between frames."""

    order: int  # 1 for a random walk, 3 for minimum jerk
    centre: Array  # (3, parameters) where an unobserved coordinate relaxes to
    relaxation: Array  # (coordinates,) its rate, 1/s; 0 is the paper's
    inflation: (
        Array  # (states,) the model's prior variance, which a restart adds where none relaxes
    )
    coupling: Array  # (size, size) further process covariance per second, or empty


class Fit(NamedTuple):
    """One frame's samples, and how the latest values explain them."""

    observed: Array  # (sensors, 4)
    source: Array  # (sensors,) the channel of each sample, MISSING or REJECTED
    predicted: Array  # (sensors, 4)
    residual: Array  # (sensors, 3)
    misfit: Array  # (sensors,) squared residual in units of the noise
    pull: Array  # (sensors, 3) the weighted residual
    stiffness: Array  # (sensors, 3) the weight in the Hessian
    jacobian: Array  # (entries, 3)


class Belief(NamedTuple):
    """The prior and the posterior of one frame (eq. 7)."""

    prior: Array  # (3, parameters)
    information: Array  # (size, size) the inverse of the prior's covariance
    values: Array  # (3, parameters)
    covariance: Array  # (size, size)
    log_determinants: Array  # of the prior's covariance, and of the posterior's inverse


class Scratch(NamedTuple):
    """Arrays for intermediate results."""

    values: Array  # (2, 3, parameters)
    vectors: Array  # (4, states)
    matrices: Array  # (3, size, size)
    panels: Array  # (3, PANEL, size)


class Solver(NamedTuple):
    """All that the correction of one frame reads and writes."""

    tree: Tree
    sensors: Sensors
    objective: Objective
    frames: Frames
    fit: Fit
    belief: Belief
    scratch: Scratch


class Policy(NamedTuple):
    """How the filter treats trouble."""

    gate: float  # the misfit above which a sample is in trouble
    reject: bool  # whether outliers are left out and swaps undone
    restart: bool
    learn_noise: bool  # online EM
    assess: bool  # whether to record each sensor's redundancy


class Memory(NamedTuple):
    """What the filter carries from one frame to the next."""

    values: Array  # (2, 3, parameters) the last posterior mean, and the one before
    covariance: Array  # (size, size)
    residual: Array  # (sensors, 3) when last seen
    source: Array  # (sensors,) in the last frame
    unseen: Array  # (sensors,) seconds since each was seen
    trouble: Array  # (sensors,) consecutive samples outside the gate
    samples: Array  # (sensors,) how many each has given
    innovation: Array  # (sensors,) this frame's misfit before the correction
    tally: Array  # one record of TALLY


TALLY = np.dtype(
    [
        ("frames", np.int64),  # with at least one sample
        ("log_level", float),  # of the typical misfit, which widens the gate
        ("budget", float),  # attempts that restarts may still spend
        ("cost", float),  # of the last frame
        ("seed", np.int64),
    ]
)


class Trace(NamedTuple):
    """A block of frames: the filter's input, then its output."""

    steps: Array  # (frames,) seconds since the frame before
    motion: Array  # (frames, coordinates) variance of the random walk per second
    observed: Array  # (frames, sensors, 4) NaN where missing
    states: Array  # (frames, states)
    covariance: Array  # (frames, size, size)
    source: Array  # (frames, sensors)
    misfit: Array  # (frames, sensors)
    redundancy: Array  # (frames, sensors) rows that the state did not absorb
    restarted: Array  # (frames,)
    scores: Array  # (frames, 2) squared Mahalanobis distance and log likelihood


def joint_limits(model: Model, tree: Tree) -> Array:
    """(coordinates, 3) low, high and stiffness; no stiffness where there are no limits."""
    limits = np.tile([-np.inf, np.inf, 0.0], (len(model.coordinates), 1))
    for joint in (joint for joint in model.joints if joint.limits):
        low, high = np.array(joint.limits)
        stiffness = (TUNING.limit_softness * (high - low)) ** -2
        limits[tree.column[model.span(joint.name).start]] = low, high, stiffness
    return limits


def new_solver(
    model: Model, tree: Tree, sensors: Sensors, iterations: int = 10, saturation: float = 0.0
) -> Solver:
    """A solver at the model's rest pose."""
    count, states = len(sensors.kind), len(tree.parameter)
    size = padded(states)
    noise = np.array([sensor.noise for sensor in model.sensors], dtype=float)
    owner = tree.owner[tree.parameter]
    objective = Objective(
        weight=(np.arange(3) < sensors.rows[:, None]) / noise[:, None] ** 2,
        limits=joint_limits(model, tree),
        turns=(owner >= 0) & (tree.kind[owner] >= HINGE) & (tree.level == 0),
        saturation=np.full(1, float(saturation)),
        iterations=int(iterations),
        # Constants gather the Hessians of all frames, so theirs must be exact.
        reuse=TUNING.hessian_reuse if states == len(model.coordinates) else 0.0,
    )
    fit = Fit(
        observed=np.zeros((count, 4)),
        source=np.full(count, MISSING, dtype=np.int32),
        predicted=np.zeros((count, 4)),
        residual=np.zeros((count, 3)),
        misfit=np.zeros(count),
        pull=np.zeros((count, 3)),
        stiffness=np.zeros((count, 3)),
        jacobian=np.zeros((len(sensors.state), 3)),
    )
    values = rest_values(tree)
    belief = Belief(values.copy(), np.eye(size), values.copy(), np.eye(size), np.zeros(2))
    arrays = np.zeros((4, states)), np.zeros((3, size, size)), np.zeros((3, PANEL, size))
    scratch = Scratch(np.stack([values, values]), *arrays)
    return Solver(tree, sensors, objective, new_frames(tree), fit, belief, scratch)


def new_memory(solver: Solver, variance: Array) -> Memory:
    """The memory before the first frame, with independent states of the given variances."""
    count, values = len(solver.sensors.kind), rest_values(solver.tree)
    covariance = np.eye(len(solver.belief.covariance))
    covariance[: len(variance), : len(variance)] = np.diag(variance)
    return Memory(
        values=np.stack([values, values]),
        covariance=covariance,
        residual=np.zeros((count, 3)),
        source=np.full(count, MISSING, dtype=np.int32),
        unseen=np.full(count, np.inf),
        trouble=np.zeros(count, dtype=np.int64),
        samples=np.zeros(count, dtype=np.int64),
        innovation=np.zeros(count),
        tally=np.zeros(1, dtype=TALLY),
    )


def new_trace(solver: Solver, frames: int) -> Trace:
    """The arrays for a block of frames."""
    count, size = len(solver.sensors.kind), len(solver.belief.covariance)
    return Trace(
        steps=np.zeros(frames),
        motion=np.zeros((frames, len(solver.objective.limits))),
        observed=np.zeros((frames, count, 4)),
        states=np.zeros((frames, len(solver.tree.parameter))),
        covariance=np.empty((frames, size, size)),
        source=np.zeros((frames, count), dtype=np.int32),
        misfit=np.zeros((frames, count)),
        redundancy=np.zeros((frames, count)),
        restarted=np.zeros(frames, dtype=bool),
        scores=np.zeros((frames, 2)),
    )


def cut(trace: Trace, frames: slice) -> Trace:
    """A view of some of a block's frames."""
    return Trace(*(array[frames] for array in trace))
