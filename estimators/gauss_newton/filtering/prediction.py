"""The prediction step (eq. 8), for a random walk (eq. 4) or minimum jerk (eq. 6).

Either may relax toward a centre: each coordinate obeys (d/dt + rate)^order x = noise, which is the
paper's model at rate 0 and otherwise keeps an unseen joint from running away.

A restart forgets such a coordinate, which starts again from its settled distribution. It must never
be given a wider one: the smoother would read what it finds later as the remains of a large offset,
and grow that backward by exp(rate t).
"""

import math

from estimators.gauss_newton.filtering.bundles import Dynamics, Scratch
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import inner_kernel
from kinefit.kinematics.forward import difference, retract
from kinefit.kinematics.rotations import Vector, cross, dot, exp, rotate, row, scale, vector_at
from kinefit.kinematics.tree import Tree
from kinefit.solving.algebra import copy, transpose

_BRIEF = 0.02  # rate x dt, below which relaxation does not affect the noise of one step
_FORGOTTEN = 50.0  # rate x dt, after which nothing is left of a state, to rounding

Matrix = tuple[Vector, Vector, Vector]


def relaxation_rate(order: int, motion: Array, variance: Array) -> Array:
    """The rate at which a coordinate that is never seen settles at that variance."""
    if order == 1:
        return motion / (2 * variance)
    return (3 * motion * TUNING.crossover**4 / (16 * variance)) ** 0.2


@inner_kernel
def _lapse(rate: float, dt: float, restart: bool) -> float:
    """The time that passes for a coordinate."""
    return _FORGOTTEN / rate if restart and rate > 0 else dt


@inner_kernel
def _response(rate: float, dt: float) -> Matrix:
    """How position, velocity and acceleration carry over dt."""
    u = rate * dt
    decay, h = math.exp(-u), 0.5 * u
    return (
        scale(decay, (1 + u + u * h, dt * (1 + u), 0.5 * dt * dt)),
        scale(decay, (-rate * u * h, 1 + u - u * u, dt * (1 - h))),
        scale(decay, (rate * rate * u * (h - 1), rate * u * (u - 3), 1 - 2 * u + u * h)),
    )


@inner_kernel
def _jerk_noise(rate: float, dt: float, a: int, b: int) -> float:
    """Entry (a, b) of the covariance that unit white jerk adds over dt."""
    if rate * dt < _BRIEF:
        reach = (0.5 * dt * dt, dt, 1.0)
        return reach[a] * reach[b] * dt / (5 - a - b)
    v = 1.0 / (16 * rate**3)
    settled = ((3 * v / rate**2, 0.0, -v), (0.0, v, 0.0), (-v, 0.0, 3 * v * rate**2))
    response = _response(rate, dt)
    carried = (
        dot(settled[0], response[b]),
        dot(settled[1], response[b]),
        dot(settled[2], response[b]),
    )
    return settled[a][b] - dot(response[a], carried)


@inner_kernel
def _transition(
    tree: Tree, dynamics: Dynamics, values: Array, dt: float, restart: bool, matrix: Array
) -> None:
    """matrix = A matrix."""
    count = len(dynamics.relaxation)
    if dynamics.order == 1:
        for i in range(count):
            rate = dynamics.relaxation[i]
            decay = math.exp(-rate * _lapse(rate, dt, restart))
            for j in range(len(matrix)):
                matrix[i, j] *= decay
        return
    for first in tree.balls:  # a ball's error lives in its own frame, which turns
        back, i = exp(scale(-dt, vector_at(values[1], first))), tree.column[first]
        for j in range(len(matrix)):
            error = (matrix[i, j], matrix[i + 1, j], matrix[i + 2, j])
            matrix[i, j], matrix[i + 1, j], matrix[i + 2, j] = rotate(back, error)
    for i in range(count):
        rate = dynamics.relaxation[i]
        response = _response(rate, _lapse(rate, dt, restart))
        x, v, a = matrix[i], matrix[count + i], matrix[2 * count + i]
        for j in range(len(matrix)):
            old = (x[j], v[j], a[j])
            x[j], v[j], a[j] = dot(response[0], old), dot(response[1], old), dot(response[2], old)


@inner_kernel
def _noise(
    dynamics: Dynamics, motion: Array, dt: float, restart: bool, i: int, a: int, b: int
) -> float:
    """Entry (a, b) of R for coordinate i and its derivatives, integrated over any dt."""
    rate = dynamics.relaxation[i]
    dt = _lapse(rate, dt, restart)
    widening = dynamics.inflation[a * len(motion) + i] if restart and rate == 0 and a == b else 0.0
    if dynamics.order == 3:
        return widening + motion[i] * TUNING.crossover**4 * _jerk_noise(rate, dt, a, b)
    return widening + motion[i] * (-math.expm1(-2 * rate * dt) / (2 * rate) if rate > 0 else dt)


@inner_kernel
def process_cost(
    dynamics: Dynamics, motion: Array, dt: float, restart: bool, gap: Array, block: Array
) -> float:
    """gap' R^-1 gap, for a state's departure from its prediction. `block` is scratch."""
    count, cost = len(motion), 0.0
    for i in range(count):
        for j in range(dynamics.order):
            for k in range(dynamics.order):
                block[j, k] = _noise(dynamics, motion, dt, restart, i, j, k)
        if dynamics.order == 1:
            cost += gap[i] ** 2 / block[0, 0]
            continue
        e = (gap[i], gap[count + i], gap[2 * count + i])
        x, v, a = row(block, 0), row(block, 1), row(block, 2)
        adjugate = (dot(e, cross(v, a)), dot(e, cross(a, x)), dot(e, cross(x, v)))
        cost += dot(e, adjugate) / dot(x, cross(v, a))
    return cost


@inner_kernel
def _add_process_noise(
    dynamics: Dynamics, motion: Array, dt: float, restart: bool, covariance: Array
) -> None:
    """covariance += R."""
    count = len(motion)
    for i in range(count):
        for a in range(dynamics.order):
            for b in range(dynamics.order):
                noise = _noise(dynamics, motion, dt, restart, i, a, b)
                covariance[a * count + i, b * count + i] += noise
    for i in range(len(dynamics.coupling)):
        for j in range(len(dynamics.coupling)):
            covariance[i, j] += dt * dynamics.coupling[i, j]


@inner_kernel
def predict_mean(
    tree: Tree,
    dynamics: Dynamics,
    values: Array,
    dt: float,
    restart: bool,
    step: Array,
    predicted: Array,
) -> None:
    """predicted = A values. `step` is scratch."""
    count = len(dynamics.relaxation)
    difference(tree, values, dynamics.centre, step)
    for i in range(count):
        rate = dynamics.relaxation[i]
        if dynamics.order == 1:
            step[i] *= math.expm1(-rate * _lapse(rate, dt, restart))
            continue
        response = _response(rate, _lapse(rate, dt, restart))
        offset = (step[i], step[count + i], step[2 * count + i])
        for level in range(3):
            step[level * count + i] = dot(response[level], offset) - offset[level]
    for i in range(dynamics.order * count, len(step)):
        step[i] = 0.0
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
    """predicted = A S A' + R. Leaves A S in the first scratch matrix."""
    carried = scratch.matrices[0]
    copy(covariance, carried)
    _transition(tree, dynamics, values, dt, restart, carried)
    transpose(carried, predicted)
    _transition(tree, dynamics, values, dt, restart, predicted)
    _add_process_noise(dynamics, motion, dt, restart, predicted)
