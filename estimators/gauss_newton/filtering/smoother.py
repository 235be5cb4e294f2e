"""The Rauch-Tung-Striebel smoother, relinearised where it moves far from the filter."""

from copy import deepcopy

import numpy as np
from scipy.ndimage import maximum_filter1d

from estimators.gauss_newton.filtering import loop
from estimators.gauss_newton.filtering.bundles import Dynamics, Solver, Trace, cut
from estimators.gauss_newton.filtering.correction import load_state, store_state
from estimators.gauss_newton.filtering.filter import Filter
from estimators.gauss_newton.filtering.prediction import predict_covariance, predict_mean
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import runs
from kinefit.compiled import kernel
from kinefit.kinematics.forward import difference, retract
from kinefit.kinematics.steps import state_differences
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
        predict_mean(tree, dynamics, now, dt, step, prior)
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


def smooth(engine: Filter, trace: Trace, opening: bool = True) -> None:
    """Turn a filtered trace's states and covariances into smoothed ones.

    `opening` says that no frame comes before these.
    """
    before = trace.states.copy()
    _backward(engine.solver, engine.dynamics, trace)
    for _ in range(TUNING.relinearisations):
        moved = np.abs(state_differences(engine.tree, trace.states, before))
        far = (moved[:, engine.solver.objective.turns] > TUNING.linear_turn).any(axis=1)
        if not far.any():
            return
        before = trace.states.copy()
        for stretch in runs(maximum_filter1d(far, 2 * TUNING.relinearised_margin + 1)):
            _relinearise(engine, cut(trace, stretch), from_start=opening and stretch.start == 0)


def _relinearise(engine: Filter, trace: Trace, from_start: bool) -> None:
    """One Gauss-Newton step on a stretch of the trajectory, held at both ends."""
    solver = engine.solver._replace(objective=engine.solver.objective._replace(iterations=1))
    memory = deepcopy(engine.memory)
    memory.values[:, engine.tree.level, engine.tree.parameter] = trace.states[0]
    memory.covariance[:] = trace.covariance[0]
    inner = cut(trace, slice(0 if from_start else 1, None))
    inner = inner._replace(misfit=inner.misfit.copy(), scores=inner.scores.copy())
    if from_start:  # nothing holds the first frame
        inner = inner._replace(restarted=inner.restarted | (np.arange(len(inner.steps)) == 0))
    policy = engine.policy._replace(learn_noise=False, assess=False)
    loop.run(solver, engine.dynamics, policy, memory, cut(inner, slice(-1)), True)
    _backward(solver, engine.dynamics, inner)
