"""The causal filter: holds the kernels' bundles and feeds them blocks of frames."""

from copy import copy, deepcopy
from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.filtering import loop
from estimators.gauss_newton.filtering.bundles import (
    MISSING,
    Dynamics,
    Policy,
    Trace,
    cut,
    new_memory,
    new_solver,
    new_trace,
)
from estimators.gauss_newton.filtering.prediction import relaxation_rate
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.tree import build_sensors, build_tree, rest_values
from kinefit.model import Model


class Options(NamedTuple):
    """How a `Filter` runs. The defaults are the paper's."""

    calibrate: bool = True  # whether the uncertain constants are states
    order: int = 1  # 1 for a random walk, 3 for minimum jerk
    iterations: int = 10
    gate: float | None = None
    saturation: float | None = None
    restart: bool = False
    relax: bool = False  # whether unobserved joints drift back toward rest
    learn_noise: bool = False
    assess: bool = False  # whether the trace gets each sensor's redundancy
    additive: bool = False  # whether varying R joints are plain rotation vectors


class Filter:
    """The Gauss-Newton EKF on one model, from its rest pose and its priors.

    The state is laid out as in `Tree`. Before the first frame, `memory.covariance`,
    `solver.objective.weight` and `dynamics` may be changed to other priors.
    """

    def __init__(self, model: Model, options: Options) -> None:
        parameters = model.parameters
        constants = parameters.constant if options.calibrate else parameters.constant[:0]
        self.tree = tree = build_tree(model, constants, options.order, options.additive)
        self.solver = new_solver(
            model, tree, build_sensors(model, tree), options.iterations, options.saturation or 0.0
        )
        variance = (parameters.std[tree.parameter] * TUNING.crossover**tree.level) ** 2
        self.memory = new_memory(self.solver, variance)
        self.motion = parameters.motion[parameters.varying] ** 2
        relaxing = options.relax & ~model.places_root
        self.dynamics = Dynamics(
            order=options.order,
            centre=rest_values(tree),
            relaxation=relaxing
            * relaxation_rate(options.order, self.motion, variance[: len(self.motion)]),
            inflation=variance * (parameters.motion[tree.parameter] > 0),
            coupling=np.empty((0, 0)),
        )
        self.policy = Policy(
            gate=float(options.gate or TUNING.gate) ** 2,
            reject=options.gate is not None,
            restart=bool(options.restart),
            learn_noise=bool(options.learn_noise),
            assess=bool(options.assess),
        )
        self._trace = new_trace(self.solver, 0)

    def block_length(self, megabytes: float) -> int:
        """How many frames' covariances fit in that much memory; at least one."""
        return max(1, int(megabytes * 2**20 / self.memory.covariance.nbytes))

    def load(self, steps: Array, observed: Array, motion: Array | None = None) -> Trace:
        """A trace that holds these inputs. Its memory is reused by the next call."""
        if len(self._trace.steps) < len(steps):
            self._trace = new_trace(self.solver, len(steps))
        trace = cut(self._trace, slice(len(steps)))
        trace.steps[:], trace.observed[:] = steps, observed
        trace.motion[:] = self.motion if motion is None else motion
        return trace

    def run(self, trace: Trace) -> Trace:
        """Filter the trace's frames, going on from the last ones, and fill in its outputs."""
        loop.run(self.solver, self.dynamics, self.policy, self.memory, trace, False)
        return trace

    def fork(self) -> "Filter":
        """A filter that goes on from here and leaves this one as it is."""
        other = copy(self)
        other.solver, other.memory = deepcopy((self.solver, self.memory))
        return other

    def resumed(self, trace: Trace, k: int) -> "Filter":
        """A filter with the belief of a trace's frame k, and which learns nothing of the noise."""
        other, tree = self.fork(), self.tree
        other.policy = self.policy._replace(learn_noise=False, assess=False)
        memory = other.memory
        memory.values[:, tree.level, tree.parameter] = trace.states[k]
        memory.covariance[:], memory.source[:] = trace.covariance[k], trace.source[k]
        memory.unseen[:] = np.where(trace.source[k] == MISSING, np.inf, 0.0)
        memory.residual[:], memory.trouble[:] = 0.0, 0
        other._trace = new_trace(self.solver, 0)
        return other

    def start_at(self, state: Array, seen: Array) -> None:
        """Let a new filter follow on from a sound pose, with these sensors seen, and not search."""
        self.memory.values[:, self.tree.level, self.tree.parameter] = state
        self.memory.unseen[seen] = 0.0
        self.memory.tally["frames"] = 1

    @property
    def noise(self) -> Array:
        """Each sensor's present noise, as a standard deviation."""
        return self.solver.objective.weight[:, 0] ** -0.5
