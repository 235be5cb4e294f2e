"""Outliers and swapped markers."""

import math

from estimators.gauss_newton.filtering.bundles import MISSING, REJECTED, Fit, Memory, Solver
from estimators.gauss_newton.filtering.correction import correct, evaluate, weighted
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import inner_kernel
from kinefit.kinematics.rotations import dot, row, subtract
from kinefit.kinematics.tree import POSITION, Sensors
from kinefit.solving.algebra import copy


@inner_kernel
def _distance(fit: Fit, sensor: int, sample: int) -> float:
    gap = subtract(row(fit.observed, sample), row(fit.predicted, sensor))
    return dot(gap, gap)


@inner_kernel
def is_returning(memory: Memory, s: int) -> bool:
    """Whether a sensor comes back from a long gap."""
    return memory.unseen[s] > TUNING.recent


@inner_kernel
def undo_swaps(sensors: Sensors, fit: Fit, memory: Memory, gate: float) -> bool:
    """Exchange the samples of markers that each lie where the other is predicted."""
    found = False
    for i in range(len(fit.source)):
        if sensors.kind[i] != POSITION or fit.source[i] != i:
            continue
        if fit.misfit[i] < gate or is_returning(memory, i):
            continue
        for j in range(len(fit.source)):
            if sensors.kind[j] != POSITION or fit.source[j] != j or is_returning(memory, j):
                continue
            crossed = _distance(fit, i, j) + _distance(fit, j, i)
            if crossed < TUNING.swap_gain * (_distance(fit, i, i) + _distance(fit, j, j)):
                for a in range(3):
                    fit.observed[i, a], fit.observed[j, a] = fit.observed[j, a], fit.observed[i, a]
                fit.source[i], fit.source[j], found = j, i, True
                break
    return found


@inner_kernel
def _suspect(fit: Fit, weight: Array, memory: Memory, gate: float) -> int:
    """The sample to reject next, or -1.

    Faults begin abruptly. A residual that grows little by little is the model's own shortcoming,
    and rejecting that marker would only let the segment drift.
    """
    worst, highest, trouble = -1, 0.0, False
    for s in range(len(fit.source)):
        if fit.source[s] < 0:
            continue
        change = subtract(row(fit.residual, s), row(memory.residual, s))
        abrupt = dot(change, weighted(weight, s, change)) > TUNING.abrupt * gate
        if abrupt or memory.source[s] == REJECTED:
            trouble |= fit.misfit[s] > gate
            # An outlier drags its neighbours' residuals up, but only it was far off before.
            score = fit.misfit[s] * memory.innovation[s]
            if score > highest:
                worst, highest = s, score
    return worst if trouble else -1


@inner_kernel
def gated_correction(solver: Solver, memory: Memory, cost: float, gate: float) -> float:
    """Correct, leaving out the worst sample and starting over while any is outside the gate."""
    fit, values, start = solver.fit, solver.belief.values, solver.scratch.values[1]
    copy(values, start)
    spare = 0  # at most half may go
    for s in range(len(fit.source)):
        memory.innovation[s] = fit.misfit[s]
        spare += fit.source[s] >= 0
    readmitted = math.isinf(gate)  # with no gate, the choice of samples stands
    while True:
        cost = correct(solver, cost)
        worst = _suspect(fit, solver.objective.weight, memory, gate) if spare > 1 else -1
        if readmitted:
            return cost
        if worst >= 0:
            fit.source[worst] = REJECTED
            spare -= 2
            copy(start, values)
        else:
            for s in range(len(fit.source)):
                if fit.source[s] == REJECTED and fit.misfit[s] < gate:
                    fit.source[s], readmitted = s, True
            if not readmitted:
                return cost
        cost = evaluate(solver, values)


@inner_kernel
def capped_misfit(fit: Fit, gate: float) -> float:
    """The misfit of all samples, none counting for more than an outlier does."""
    total = 0.0
    for s in range(len(fit.source)):
        total += min(fit.misfit[s], gate)
    return total


@inner_kernel
def update_level(fit: Fit, rows: Array, memory: Memory) -> None:
    """Follow the typical misfit, so that a model whose noise is set too low keeps its samples."""
    total, seen, tally = 0.0, 0, memory.tally[0]
    for s in range(len(fit.source)):
        if fit.source[s] != MISSING:
            total += math.log(0.1 + fit.misfit[s] / rows[s])
            seen += 1
    if seen:
        tally["frames"] += 1
        change = total / seen - tally["log_level"]
        change = min(change, 1.0) if tally["frames"] > 3 else change
        tally["log_level"] += change * max(1.0 / tally["frames"], 0.05)
