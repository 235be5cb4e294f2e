"""Finding the pose with no trustworthy start: at the first frame, and after losing track."""

import math

from estimators.gauss_newton.filtering.bundles import Fit, Memory, Objective, Solver
from estimators.gauss_newton.filtering.correction import correct, evaluate
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import inner_kernel
from kinefit.kinematics.rotations import add, exp, log, scale, set_vector_at, vector_at
from kinefit.kinematics.tree import BALL, HINGE, Tree
from kinefit.solving.algebra import copy

_STAGE = 16.0  # a power of two, so that weights come back exactly


@inner_kernel
def _uniform(memory: Memory) -> float:
    """A number in (0, 1) from a generator of the filter's own, so that runs repeat exactly."""
    tally = memory.tally[0]
    tally["seed"] = (48271 * max(tally["seed"], 1)) % 2147483647
    return tally["seed"] / 2147483647


@inner_kernel
def _unexplained(fit: Fit, memory: Memory) -> int:
    """A sensor drawn in proportion to its misfit, or -1 if the pose explains them all."""
    chosen, total = -1, 0.0
    for s in range(len(fit.source)):
        if fit.misfit[s] > TUNING.explained:
            total += fit.misfit[s]
            if _uniform(memory) * total <= fit.misfit[s]:
                chosen = s
    return chosen


@inner_kernel
def _perturb(tree: Tree, objective: Objective, memory: Memory, joint: int, values: Array) -> None:
    """Turn at random about half of the joints above a frame, stopping at a random height."""
    perturbed = False
    while joint >= 0:
        first, kind = tree.first[joint], tree.kind[joint]
        i = tree.column[first]
        if 0 <= i < len(objective.limits) and kind >= HINGE and _uniform(memory) < 0.6:
            if kind == HINGE:
                low = max(objective.limits[i, 0], tree.rest[first] - math.pi)
                high = min(objective.limits[i, 1], tree.rest[first] + math.pi)
                values[0, first] = low + (high - low) * _uniform(memory)
            else:
                draw = (_uniform(memory) - 0.5, _uniform(memory) - 0.5, _uniform(memory) - 0.5)
                turned = add(vector_at(values[0], first), scale(2.0 * math.pi, draw))
                set_vector_at(values[0], first, log(exp(turned)) if kind == BALL else turned)
            perturbed = True
        if perturbed and _uniform(memory) < 0.3:
            return
        joint = tree.parent[joint]


@inner_kernel
def _unwind(tree: Tree, inflation: Array, last: Array, values: Array) -> None:
    """Take whole turns off the hinges: toward the last pose, or rest if they stay near it."""
    for j in range(len(tree.kind)):
        p = tree.first[j]
        if tree.kind[j] == HINGE and tree.column[p] >= 0:
            aim = tree.rest[p] if 0.0 < inflation[tree.column[p]] < 1.0 else last[0, p]
            values[0, p] -= math.tau * math.floor((values[0, p] - aim) / math.tau + 0.5)


@inner_kernel
def _straighten(tree: Tree, inflation: Array, values: Array) -> bool:
    """Put the hinges that are implausibly far from rest back there. Returns whether any was."""
    found = False
    for j in range(len(tree.kind)):
        p = tree.first[j]
        if tree.kind[j] == HINGE and tree.column[p] >= 0:
            spread = inflation[tree.column[p]]
            if spread > 0.0 and (values[0, p] - tree.rest[p]) ** 2 > TUNING.explained * spread:
                values[0, p], found = tree.rest[p], True
    return found


@inner_kernel
def _scale_weights(objective: Objective, factor: float) -> None:
    for s in range(len(objective.weight)):
        for a in range(3):
            objective.weight[s, a] *= factor


@inner_kernel
def _descend(solver: Solver, last: Array, inflation: Array, gently: bool) -> float:
    """Reach the nearest minimum. Returns its cost.

    `gently` lets the samples in by stages, so that the prior holds the joints while the root finds
    its place.
    """
    values, stages = solver.belief.values, 0
    cost = evaluate(solver, values)
    while gently and cost > _STAGE * len(inflation) and stages < 8:
        _scale_weights(solver.objective, 1.0 / _STAGE)
        cost, stages = cost / _STAGE, stages + 1
    for stage in range(stages, -1, -1):
        for _ in range(3):  # a far start needs more iterations than a frame does
            before = evaluate(solver, values)
            cost = correct(solver, before)
            _unwind(solver.tree, inflation, last, values)
            if cost > 0.8 * before:
                break
        _scale_weights(solver.objective, _STAGE if stage else 1.0)
    return cost


@inner_kernel
def search(solver: Solver, memory: Memory, inflation: Array, patience: int) -> int:
    """Move the belief's values to the best minimum found. Returns the attempts spent.

    Each attempt perturbs the joints above a badly explained sensor and descends again. The search
    ends when a plausible pose explains all, or after `patience` attempts in a row gain nothing.
    """
    values, best = solver.belief.values, solver.scratch.values[1]
    lowest, attempts, failures = math.inf, 0, 0
    saturation = solver.objective.saturation[0]
    solver.objective.saturation[0] = 0.0  # a saturated residual pulls at nothing far off
    copy(values, best)
    while failures < patience and attempts < 20 * patience:
        cost = _descend(solver, memory.values[0], inflation, attempts == 0)
        attempts += 1
        failures = 0 if cost < 0.95 * lowest else failures + 1
        if cost < lowest:
            lowest = cost
            copy(values, best)
        copy(best, values)
        evaluate(solver, values)
        sensor = _unexplained(solver.fit, memory)
        if failures == 0 and _straighten(solver.tree, inflation, values):
            continue
        if sensor < 0:
            break
        _perturb(solver.tree, solver.objective, memory, solver.sensors.joint[sensor], values)
    copy(best, values)
    solver.objective.saturation[0] = saturation
    return attempts
