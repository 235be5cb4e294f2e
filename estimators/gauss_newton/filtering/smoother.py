"""The Rauch-Tung-Striebel smoother, relinearised where it moves far from the filter."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from estimators.gauss_newton.filtering import loop
from estimators.gauss_newton.filtering.bundles import Dynamics, Solver, Trace, cut
from estimators.gauss_newton.filtering.correction import (
    load_samples,
    load_state,
    sample_cost,
    store_state,
)
from estimators.gauss_newton.filtering.entrances import retrace_entrances
from estimators.gauss_newton.filtering.filter import Filter
from estimators.gauss_newton.filtering.prediction import (
    predict_covariance,
    predict_mean,
    process_cost,
)
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array, runs
from kinefit.compiled import kernel
from kinefit.kinematics.forward import difference, retract
from kinefit.kinematics.steps import moved_states, state_differences
from kinefit.solving.algebra import add_product, clear, invert


@kernel
def _backward(solver: Solver, dynamics: Dynamics, trace: Trace) -> None:
    """x += G (x_next - A x) and S += G (S_next - P) G', with G = S A' P^-1, in place."""
    tree, scratch, belief = solver.tree, solver.scratch, solver.belief
    now, later, prior = scratch.values[0], scratch.values[1], belief.prior
    carried, inverse, surplus = scratch.matrices[0], scratch.matrices[1], scratch.matrices[2]
    gain, gap, step = belief.information, scratch.vectors[0], scratch.vectors[1]  # gain is G'
    for k in range(len(trace.steps) - 2, -1, -1):
        dt, motion, restart = trace.steps[k + 1], trace.motion[k + 1], trace.restarted[k + 1]
        covariance = trace.covariance[k]
        load_state(tree, trace.states[k], now)
        load_state(tree, trace.states[k + 1], later)
        predict_mean(tree, dynamics, now, dt, restart, step, prior)
        predict_covariance(tree, dynamics, now, covariance, motion, dt, restart, scratch, inverse)
        for i in range(len(inverse)):
            for j in range(len(inverse)):
                surplus[i, j] = trace.covariance[k + 1, i, j] - inverse[i, j]
        invert(inverse, scratch.panels)
        clear(gain)
        add_product(inverse, carried, gain)
        clear(carried)
        add_product(surplus, gain, carried)
        add_product(gain, carried, covariance)
        difference(tree, later, prior, gap)
        for j in range(len(step)):
            step[j] = 0.0
        for i in range(len(step)):
            for j in range(len(step)):
                step[j] += gain[i, j] * gap[i]
        retract(tree, now, step, 1.0, later)
        store_state(tree, later, trace.states[k])


@kernel
def _trajectory_cost(solver: Solver, dynamics: Dynamics, trace: Trace, states: Array) -> float:
    """The cost of all samples and transitions. The first state follows itself, if it restarts."""
    tree, scratch, prior = solver.tree, solver.scratch, solver.belief.prior
    last, now, gap, cost = scratch.values[0], scratch.values[1], scratch.vectors[2], 0.0
    for k in range(len(states)):
        dt, restart = trace.steps[k], trace.restarted[k]
        load_state(tree, states[max(k - 1, 0)], last)
        load_state(tree, states[k], now)
        load_samples(trace.observed[k], trace.source[k], solver.fit)
        cost += sample_cost(solver, now)
        if k > 0 or restart:
            predict_mean(tree, dynamics, last, dt, restart, gap, prior)
            difference(tree, now, prior, gap)
            cost += process_cost(dynamics, trace.motion[k], dt, restart, gap, scratch.matrices[0])
    return cost


def smooth(engine: Filter, trace: Trace, opening: bool = True) -> None:
    """Turn a filtered trace's states and covariances into smoothed ones.

    `opening` says that no frame comes before these.
    """
    retraced = retrace_entrances(engine, trace, opening)
    before = trace.states.copy()
    _backward(engine.solver, engine.dynamics, trace)
    far = retraced | _far(engine, trace.states, before)
    for stretch in _stretches(far):
        start, aim = before[stretch], trace.states[stretch].copy()
        held = [-1] if opening and stretch.start == 0 else [0, -1]
        start[held] = aim[held]
        _line_search(engine, cut(trace, stretch), start, aim)
    for _ in range(TUNING.rounds):
        for stretch in _stretches(far):
            far[stretch] = _relinearise(engine, cut(trace, stretch), opening and stretch.start == 0)
    # The covariances know nothing of the joints' limits, so the smoother may have carried an angle
    # further past one than the filter left it.
    low, high = engine.solver.objective.limits.T[:2]
    filtered, smoothed = before[:, : len(low)], trace.states[:, : len(low)]
    smoothed.clip(np.minimum(low, filtered), np.maximum(high, filtered), out=smoothed)


def _far(engine: Filter, states: Array, before: Array) -> Array:
    """The frames in which some joint has turned too far for one linearisation."""
    moved = np.abs(state_differences(engine.tree, states, before))
    return moved[:, engine.solver.objective.turns].max(axis=1, initial=0.0) > TUNING.linear_step


def _stretches(far: Array) -> list[slice]:
    return runs(maximum_filter1d(far, 2 * TUNING.overlap + 1))


def _relinearise(engine: Filter, trace: Trace, from_start: bool) -> Array:
    """One Gauss-Newton step on a stretch of the trajectory, held at both ends.

    Returns the frames that need another.
    """
    guided, before = engine.resumed(trace, 0), trace.states.copy()
    solver = guided.solver._replace(objective=guided.solver.objective._replace(iterations=1))
    restarted = trace.restarted.copy()
    restarted[0] = from_start  # nothing holds the first frame
    trace = trace._replace(
        misfit=trace.misfit.copy(), scores=trace.scores.copy(), restarted=restarted
    )
    inner = cut(trace, slice(0 if from_start else 1, None))
    loop.run(solver, engine.dynamics, guided.policy, guided.memory, cut(inner, slice(-1)), True)
    _backward(solver, engine.dynamics, inner)
    aim = trace.states.copy()
    gained = _line_search(engine, trace, before, aim)
    return _far(engine, aim, before) & gained


def _line_search(engine: Filter, trace: Trace, start: Array, aim: Array) -> bool:
    """Set the states as far from `start` toward `aim` as lowers the cost. Returns whether any did.

    Where few markers are seen, a full step can swing a limb right round, and each worse than the
    last.
    """
    tree, step = engine.tree, state_differences(engine.tree, aim, start)
    best, lowest = start, _trajectory_cost(engine.solver, engine.dynamics, trace, start)
    for halving in range(TUNING.halvings):
        states = moved_states(tree, start, 0.5**halving * step) if halving else aim
        cost = _trajectory_cost(engine.solver, engine.dynamics, trace, states)
        if cost < lowest:
            best, lowest = states, cost
        elif best is not start:
            break
    trace.states[:] = best
    return best is not start
