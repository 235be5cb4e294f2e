"""The prediction step (eq. 8), for a random walk (eq. 4) or minimum jerk (eq. 6)."""

import math

from estimators.gauss_newton.algebra import copy, transpose
from estimators.gauss_newton.bundles import Dynamics, Scratch
from kinefit.arrays import Array
from kinefit.compiled import inner_kernel
from kinefit.kinematics.forward import difference, retract
from kinefit.kinematics.rotations import exp, rotate, scale, vector_at
from kinefit.kinematics.tree import Tree

# Minimum jerk has the spectrum of the model's random walk at this frequency, in rad/s.
CROSSOVER = 2 * math.pi * 2.0


@inner_kernel
def _transition(tree: Tree, dynamics: Dynamics, values: Array, dt: float, matrix: Array) -> None:
    """matrix = A matrix."""
    count = len(dynamics.relaxation)
    if dynamics.order == 1:
        for i in range(count):
            decay = math.exp(-dynamics.relaxation[i] * dt)
            for j in range(len(matrix)):
                matrix[i, j] *= decay
        return
    for first in tree.balls:  # a ball's error lives in its own frame, which turns
        back, i = exp(scale(-dt, vector_at(values[1], first))), tree.column[first]
        for j in range(len(matrix)):
            error = (matrix[i, j], matrix[i + 1, j], matrix[i + 2, j])
            matrix[i, j], matrix[i + 1, j], matrix[i + 2, j] = rotate(back, error)
    for i in range(count):
        for j in range(len(matrix)):
            gained = dt * matrix[2 * count + i, j]
            matrix[i, j] += dt * (matrix[count + i, j] + 0.5 * gained)
            matrix[count + i, j] += gained


@inner_kernel
def _add_process_noise(dynamics: Dynamics, motion: Array, dt: float, covariance: Array) -> None:
    """covariance += R, integrated exactly over dt, so that steps may be uneven."""
    count = len(motion)
    for i in range(count):
        if dynamics.order == 1:
            rate = 2.0 * dynamics.relaxation[i]
            covariance[i, i] += motion[i] * (-math.expm1(-rate * dt) / rate if rate > 0 else dt)
            continue
        response = (0.5 * dt * dt, dt, 1.0)
        for a in range(3):
            for b in range(3):
                integral = response[a] * response[b] * dt / (5 - a - b)
                covariance[a * count + i, b * count + i] += motion[i] * CROSSOVER**4 * integral
    for i in range(len(dynamics.coupling)):
        for j in range(len(dynamics.coupling)):
            covariance[i, j] += dt * dynamics.coupling[i, j]


@inner_kernel
def predict_mean(
    tree: Tree, dynamics: Dynamics, values: Array, dt: float, step: Array, predicted: Array
) -> None:
    """predicted = A values. `step` is scratch."""
    count = len(dynamics.relaxation)
    difference(tree, values, dynamics.centre, step)
    for i in range(len(step)):
        level, p = tree.level[i], tree.parameter[i]
        if dynamics.order == 1 and i < count:
            step[i] *= math.expm1(-dynamics.relaxation[i] * dt)
        elif level == 0:
            step[i] = dt * (values[1, p] + 0.5 * dt * values[2, p])
        else:
            step[i] = dt * values[2, p] if level == 1 else 0.0
    retract(tree, values, step, 1.0, predicted)


@inner_kernel
def predict_covariance(
    tree: Tree,
    dynamics: Dynamics,
    values: Array,
    covariance: Array,
    motion: Array,
    dt: float,
    restart: bool,
    scratch: Scratch,
    predicted: Array,
) -> None:
    """predicted = A S A' + R, widened for a restart. Leaves A S in the first scratch matrix."""
    carried = scratch.matrices[0]
    copy(covariance, carried)
    _transition(tree, dynamics, values, dt, carried)
    transpose(carried, predicted)
    _transition(tree, dynamics, values, dt, predicted)
    _add_process_noise(dynamics, motion, dt, predicted)
    if restart:
        for i in range(len(dynamics.doubt)):
            predicted[i, i] += dynamics.doubt[i]
