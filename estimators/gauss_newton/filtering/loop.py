"""The frame loop: predict, correct, notice trouble, restart."""

import math

from estimators.gauss_newton.filtering.bundles import (
    MISSING,
    Dynamics,
    Fit,
    Memory,
    Policy,
    Solver,
    Trace,
)
from estimators.gauss_newton.filtering.correction import (
    evaluate,
    load_samples,
    load_state,
    projected_variance,
    store_state,
)
from estimators.gauss_newton.filtering.gating import (
    capped_misfit,
    gated_correction,
    is_returning,
    undo_swaps,
    update_level,
)
from estimators.gauss_newton.filtering.prediction import predict_covariance, predict_mean
from estimators.gauss_newton.filtering.reinitialisation import search
from estimators.gauss_newton.tuning import TUNING
from kinefit.compiled import inner_kernel, kernel
from kinefit.kinematics.forward import difference, retract
from kinefit.kinematics.rotations import dot, row, set_row
from kinefit.solving.algebra import copy, invert

# How a frame is approached: from the last one, by a search, or from the state in the trace.
_FOLLOW, _SEARCH, _GUIDE = range(3)


@inner_kernel
def _choose_start(solver: Solver, memory: Memory, extrapolate: bool) -> float:
    """Start where the last step leads, unless that does badly and the prior's mean does better."""
    belief, step, tally = solver.belief, solver.scratch.vectors[3], memory.tally[0]
    ahead = math.inf
    if extrapolate:
        difference(solver.tree, memory.values[0], memory.values[1], step)
        for i in range(len(solver.objective.limits), len(step)):
            step[i] = 0.0
        retract(solver.tree, belief.prior, step, 1.0, belief.values)
        ahead = evaluate(solver, belief.values)
        if ahead < TUNING.fair_start * tally["cost"]:
            return ahead
    cost = evaluate(solver, belief.prior)
    if ahead < cost:
        return evaluate(solver, belief.values)
    copy(belief.prior, belief.values)
    return cost


@inner_kernel
def _update(
    solver: Solver,
    dynamics: Dynamics,
    memory: Memory,
    trace: Trace,
    k: int,
    approach: int,
    gate: float,
) -> float:
    """Turn the memory and frame k into a belief. The memory's own belief is left as it was."""
    tree, belief, scratch, dt = solver.tree, solver.belief, solver.scratch, trace.steps[k]
    if approach != _GUIDE:
        trace.restarted[k] = approach == _SEARCH
        for s in range(trace.source.shape[1]):
            trace.source[k, s] = MISSING if math.isnan(trace.observed[k, s, 0]) else s
    load_samples(trace.observed[k], trace.source[k], solver.fit)
    last, motion, restart = memory.values[0], trace.motion[k], trace.restarted[k]
    predict_mean(tree, dynamics, last, dt, restart, scratch.vectors[3], belief.prior)
    predict_covariance(
        tree, dynamics, last, memory.covariance, motion, dt, restart, scratch, belief.information
    )
    belief.log_determinants[0] = invert(belief.information, scratch.panels)
    if approach == _FOLLOW:
        cost = _choose_start(solver, memory, dynamics.order == 1 < solver.objective.iterations)
        if undo_swaps(solver.sensors, solver.fit, memory, gate):
            cost = evaluate(solver, belief.values)
    else:
        copy(last, belief.values)
        if approach == _GUIDE:
            load_state(tree, trace.states[k], belief.values)
        else:
            tally = memory.tally[0]
            patience = TUNING.patience if tally["frames"] else TUNING.first_patience
            tally["budget"] -= search(solver, memory, dynamics.inflation, patience)
        cost = evaluate(solver, belief.values)
    return gated_correction(solver, memory, cost, gate)


@inner_kernel
def _seems_lost(fit: Fit, memory: Memory, gate: float) -> bool:
    """Trouble that is widespread, follows a gap, or lasts, retried at growing intervals."""
    seen = fresh = 0
    lost = False
    for s in range(len(fit.source)):
        seen += fit.source[s] != MISSING
        if fit.misfit[s] > gate:
            streak = memory.trouble[s] + 1
            fresh += streak == 1
            lost |= is_returning(memory, s) or streak == 3 or streak == 10 or streak % 30 == 0
    return lost or (fresh > 1 and 3 * fresh >= seen)


@inner_kernel
def _record(solver: Solver, policy: Policy, trace: Trace, k: int, cost: float) -> None:
    fit, belief, weight = solver.fit, solver.belief, solver.objective.weight
    store_state(solver.tree, belief.values, trace.states[k])
    copy(belief.covariance, trace.covariance[k])
    deviance = cost + belief.log_determinants[0] + belief.log_determinants[1]
    for s in range(len(fit.source)):
        trace.source[k, s], trace.misfit[k, s] = fit.source[s], fit.misfit[s]
        rows = solver.sensors.rows[s]
        trace.redundancy[k, s] = 0.0 if fit.source[s] == MISSING else rows
        if fit.source[s] >= 0:
            volume = 1.0
            for a in range(rows):
                volume *= math.tau / weight[s, a]
            deviance += math.log(volume)
            if policy.assess or policy.learn_noise:
                spread = projected_variance(solver.sensors, fit.jacobian, belief.covariance, s)
                trace.redundancy[k, s] -= dot(spread, row(weight, s))
    trace.scores[k, 0], trace.scores[k, 1] = cost, -0.5 * deviance


@inner_kernel
def _remember(solver: Solver, policy: Policy, memory: Memory, trace: Trace, k: int) -> None:
    fit, tally = solver.fit, memory.tally[0]
    gate = _gate(policy, memory)
    copy(solver.belief.values if trace.restarted[k] else memory.values[0], memory.values[1])
    copy(solver.belief.values, memory.values[0])
    copy(solver.belief.covariance, memory.covariance)
    update_level(fit, solver.sensors.rows, memory)
    tally["budget"] = min(tally["budget"] + TUNING.budget_per_frame, TUNING.budget)
    for s in range(len(fit.source)):
        memory.source[s] = fit.source[s]
        if fit.source[s] == MISSING:
            memory.unseen[s] += trace.steps[k]
            continue
        set_row(memory.residual, s, row(fit.residual, s))
        memory.unseen[s] = 0.0
        memory.trouble[s] = memory.trouble[s] + 1 if fit.misfit[s] > gate else 0
        memory.samples[s] += 1
        if policy.learn_noise:
            # Eq. 18, with the J S J' of a true EM step, in units of the present variance.
            rows, rate = solver.sensors.rows[s], max(1.0 / (memory.samples[s] + 10), 0.005)
            expected = (min(fit.misfit[s], gate) + rows - trace.redundancy[k, s]) / rows
            for a in range(3):
                learned = solver.objective.weight[s, a] / (1.0 + rate * (expected - 1.0))
                solver.objective.weight[s, a] = min(learned, TUNING.least_noise**-2)


@inner_kernel
def _gate(policy: Policy, memory: Memory) -> float:
    return policy.gate * math.exp(max(memory.tally[0]["log_level"], 0.0))


@kernel
def run(
    solver: Solver, dynamics: Dynamics, policy: Policy, memory: Memory, trace: Trace, guided: bool
) -> None:
    """Filter a block of frames.

    When `guided`, each frame keeps the trace's choice of samples and is linearised at the trace's
    state: the forward half of a Gauss-Newton step on the whole trajectory.
    """
    tally = memory.tally[0]
    for k in range(len(trace.steps)):
        gate, first = _gate(policy, memory), tally["frames"] == 0
        gating = gate if policy.reject and not guided else math.inf
        approach = _GUIDE if guided else _SEARCH if first and policy.restart else _FOLLOW
        followed = cost = 0.0
        for attempt in range(3):  # follow; if lost, search; if that is no better, follow again
            cost = _update(solver, dynamics, memory, trace, k, approach, gating)
            misfit = capped_misfit(solver.fit, gate)
            if attempt == 0 and approach == _FOLLOW and policy.restart and tally["budget"] > 0:
                if not _seems_lost(solver.fit, memory, gate):
                    break
                followed, approach = misfit, _SEARCH
            elif attempt == 1 and misfit > followed - 0.75 * gate:
                approach = _FOLLOW
            else:
                break
        if approach == _SEARCH:
            tally["budget"] = TUNING.budget
        tally["cost"] = cost
        _record(solver, policy, trace, k, cost)
        _remember(solver, policy, memory, trace, k)
