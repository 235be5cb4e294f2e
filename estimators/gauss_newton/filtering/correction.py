"""The correction step: Gauss-Newton on one frame's posterior (eq. 9-16).

Costs are twice the paper's l(x): r' V^-1 r + (x - prior)' P^-1 (x - prior).
"""

import math

from estimators.gauss_newton.filtering.bundles import MISSING, Fit, Objective, Solver
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import inner_kernel
from kinefit.kinematics.forward import difference, retract
from kinefit.kinematics.rotations import ZERO, Vector, dot, row
from kinefit.kinematics.sensors import differentiate, predict, residual
from kinefit.kinematics.tree import POSITION, Sensors, Tree
from kinefit.solving.algebra import apply, copy, invert, mirror


@inner_kernel
def load_state(tree: Tree, state: Array, values: Array) -> None:
    for i in range(len(state)):
        values[tree.level[i], tree.parameter[i]] = state[i]


@inner_kernel
def store_state(tree: Tree, values: Array, state: Array) -> None:
    for i in range(len(state)):
        state[i] = values[tree.level[i], tree.parameter[i]]


@inner_kernel
def load_samples(observed: Array, source: Array, fit: Fit) -> None:
    """Give each sensor the sample of the channel that `source` names."""
    for s in range(len(source)):
        fit.source[s] = source[s]
        for a in range(4):
            fit.observed[s, a] = observed[source[s] if source[s] >= 0 else s, a]


@inner_kernel
def _weigh(sensors: Sensors, objective: Objective, fit: Fit) -> float:
    """Fill in the residuals and their weights. Returns the cost of the samples in use."""
    cost, c = 0.0, objective.saturation[0]
    for s in range(len(fit.source)):
        seen = fit.source[s] != MISSING
        r = residual(sensors, fit.predicted, fit.observed, s) if seen else ZERO
        fit.misfit[s] = 0.0
        for a in range(3):
            fit.residual[s, a] = r[a]
            fit.misfit[s] += objective.weight[s, a] * r[a] * r[a]
            weight = objective.weight[s, a] if fit.source[s] >= 0 else 0.0
            value, slope = r[a], 1.0
            if c > 0.0 and sensors.kind[s] == POSITION:
                value = c * math.tanh(r[a] / c)
                slope = 1.0 - (value / c) ** 2
            fit.pull[s, a] = weight * slope * value
            fit.stiffness[s, a] = weight * slope * slope
            cost += weight * value * value
    return cost


@inner_kernel
def _excess(tree: Tree, objective: Objective, values: Array, i: int) -> float:
    """How far coordinate i is beyond its limits."""
    value = values[0, tree.parameter[i]]
    return value - min(max(value, objective.limits[i, 0]), objective.limits[i, 1])


@inner_kernel
def sample_cost(solver: Solver, values: Array) -> float:
    """The cost at `values` of the samples and of the joints' limits."""
    tree, objective = solver.tree, solver.objective
    predict(tree, solver.sensors, values, solver.frames, solver.fit.predicted)
    cost = _weigh(solver.sensors, objective, solver.fit)
    for i in range(len(objective.limits)):
        cost += objective.limits[i, 2] * _excess(tree, objective, values, i) ** 2
    return cost


@inner_kernel
def evaluate(solver: Solver, values: Array) -> float:
    """The cost at `values`. Leaves the prior's gradient in the first scratch vector."""
    tree, objective, belief = solver.tree, solver.objective, solver.belief
    gradient, offset = solver.scratch.vectors[0], solver.scratch.vectors[1]
    difference(tree, values, belief.prior, offset)
    cost = sample_cost(solver, values) + apply(belief.information, offset, gradient)
    for i in range(len(objective.limits)):
        gradient[i] += objective.limits[i, 2] * _excess(tree, objective, values, i)
    return cost


@inner_kernel
def add_pull(sensors: Sensors, fit: Fit, jacobian: Array, descent: Array) -> None:
    """descent += J' V^-1 r."""
    for s in range(len(fit.source)):
        if fit.source[s] >= 0:
            pull = row(fit.pull, s)
            for e in range(sensors.start[s], sensors.start[s + 1]):
                descent[sensors.state[e]] += dot(row(jacobian, e), pull)


@inner_kernel
def weighted(table: Array, s: int, v: Vector) -> Vector:
    return table[s, 0] * v[0], table[s, 1] * v[1], table[s, 2] * v[2]


@inner_kernel
def add_stiffness(sensors: Sensors, fit: Fit, jacobian: Array, hessian: Array) -> None:
    """The lower triangle of hessian += J' V^-1 J, over each sensor's few states."""
    for s in range(len(fit.source)):
        if fit.source[s] >= 0:
            states = sensors.state[sensors.start[s] : sensors.start[s + 1]]
            entries = jacobian[sensors.start[s] : sensors.start[s + 1]]
            for e in range(len(states)):
                left, target = weighted(fit.stiffness, s, row(entries, e)), hessian[states[e]]
                for f in range(e + 1):
                    target[states[f]] += dot(left, row(entries, f))


@inner_kernel
def projected_variance(sensors: Sensors, jacobian: Array, covariance: Array, s: int) -> Vector:
    """The diagonal of J S J' for one sensor."""
    states = sensors.state[sensors.start[s] : sensors.start[s + 1]]
    entries = jacobian[sensors.start[s] : sensors.start[s + 1]]
    x = y = z = 0.0
    for e in range(len(states)):
        for f in range(e + 1):
            share = covariance[states[e], states[f]] * (1.0 if e == f else 2.0)
            x += share * entries[e, 0] * entries[f, 0]
            y += share * entries[e, 1] * entries[f, 1]
            z += share * entries[e, 2] * entries[f, 2]
    return x, y, z


@inner_kernel
def _refresh_covariance(solver: Solver, with_limits: bool) -> bool:
    """S = (J' V^-1 J + P^-1)^-1 (eq. 13 and 16). Returns whether a limit stiffened it."""
    objective, belief, limited = solver.objective, solver.belief, False
    copy(belief.information, belief.covariance)
    add_stiffness(solver.sensors, solver.fit, solver.fit.jacobian, belief.covariance)
    for i in range(len(objective.limits)):
        if with_limits and _excess(solver.tree, objective, belief.values, i) != 0.0:
            belief.covariance[i, i] += objective.limits[i, 2]
            limited = True
    mirror(belief.covariance)
    belief.log_determinants[1] = invert(belief.covariance, solver.scratch.panels)
    return limited


@inner_kernel
def correct(solver: Solver, cost: float) -> float:
    """Iterate eq. 14 from the belief's values, which `evaluate` has just costed.

    One iteration is the plain EKF: a full step, with no line search. Returns the final cost.
    A joint's limit shapes the steps, but it is no measurement: the covariance is left without it.
    """
    tree, sensors, objective, fit = solver.tree, solver.sensors, solver.objective, solver.fit
    values, trial, vectors = solver.belief.values, solver.scratch.values[0], solver.scratch.vectors
    gradient, descent, step = vectors[0], vectors[2], vectors[3]
    travelled, limited = math.inf, False
    for iteration in range(objective.iterations):
        differentiate(
            tree, sensors, values[0], solver.frames, fit.predicted, fit.observed, fit.jacobian
        )
        for i in range(len(step)):
            descent[i] = -gradient[i]
        add_pull(sensors, fit, fit.jacobian, descent)
        if travelled >= objective.reuse or iteration > 2:
            limited = _refresh_covariance(solver, True)
            travelled = 0.0
        gain = apply(solver.belief.covariance, descent, step)
        longest = turn = 0.0
        for i in range(len(step)):
            longest = max(longest, abs(step[i]))
            turn = max(turn, abs(step[i]) if objective.turns[i] else 0.0)
        plain = objective.iterations == 1
        if not plain and gain < TUNING.tolerance * (len(step) + cost) and turn < 0.01:
            retract(tree, values, step, 1.0, trial)  # too small a step to need checking
            copy(trial, values)
            cost -= gain
            break
        length = 1.0 if plain else TUNING.longest_turn / max(turn, TUNING.longest_turn)
        reached = math.inf
        for halving in range(TUNING.halvings + 1):
            retract(tree, values, step, length if halving < TUNING.halvings else 0.0, trial)
            reached = evaluate(solver, trial)
            if plain or reached < cost:
                break
            length *= 0.5
        copy(trial, values)
        settled = not reached < cost - TUNING.tolerance * (len(step) + cost)
        cost, travelled = reached, travelled + length * longest
        if settled:
            break
    if limited:
        _refresh_covariance(solver, False)
    return cost
