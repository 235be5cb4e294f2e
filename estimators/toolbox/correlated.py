"""The filter for a full V, such as eq. 17 gives. The compiled one takes independent noises."""

from functools import partial

import numpy as np

from estimators.toolbox.modelling import Map
from kinefit.arrays import Array

_HALVINGS = 8
_TOLERANCE = 1e-3  # the relative gain in cost below which iteration ends


def filter_correlated(
    map: Map, Y: Array, x0: Array, free: Array, S: Array, R: Array, V: Array, iterations: int
) -> tuple[Array, Array, Array, Array]:
    """The free states, their variances, the last covariance and the costs (eq. 8-16)."""
    x, rows = x0.copy(), []
    for y in Y.T:
        objective = partial(_objective, map, y, x.copy(), free, np.linalg.inv(S + R), V)
        cost, gradient, hessian = objective(x[free])
        for _ in range(iterations):
            S = np.linalg.inv(hessian)
            for length in 0.5 ** np.arange(_HALVINGS):
                trial = x[free] - length * S @ gradient
                reached = objective(trial)
                if iterations == 1 or reached[0] < cost:
                    break
            else:
                break
            x[free], before, (cost, gradient, hessian) = trial, cost, reached
            if before - cost < _TOLERANCE * before:
                break
        rows.append((x[free], np.diag(S), cost))
    states, variances, costs = (np.array(column) for column in zip(*rows, strict=True))
    return states, variances, S, costs


def _objective(
    map: Map, y: Array, prior: Array, free: Array, information: Array, V: Array, state: Array
) -> tuple[float, Array, Array]:
    """l(x), its gradient (eq. 11) and its Gauss-Newton Hessian (eq. 13)."""
    x = prior.copy()
    x[free] = state
    r, _, jacobian = map.linearise(y, x)
    seen = np.isfinite(r)
    r, jacobian, weight = (
        r[seen],
        jacobian[np.ix_(seen, free)],
        np.linalg.inv(V[np.ix_(seen, seen)]),
    )
    offset = state - prior[free]
    cost = (r @ weight @ r + offset @ information @ offset) / 2
    pull = jacobian.T @ weight
    return cost, pull @ r + information @ offset, pull @ jacobian + information
