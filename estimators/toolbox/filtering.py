"""`estimate` and `estimate_ekf`."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from estimators.gauss_newton.filtering.filter import Filter, Options
from estimators.toolbox.correlated import filter_correlated
from estimators.toolbox.modelling import Info, Map
from estimators.toolbox.segments import Layout, padded, parameters, vector
from kinefit.arrays import Array
from kinefit.compiled import single_thread
from kinefit.errors import InputError

_ITERATIONS = 10
_BLOCK_MEGABYTES = 16


class Run(NamedTuple):
    """The toolbox's outputs, with one column per time step.

    Attributes:
        X, Err: the states and their standard errors.
        S: the covariance after the last step.
        Res, Pred: the residuals and the predicted measurements at X.
        Cost: the minimum of each step's cost, l(x) of the paper.
    """

    X: Array
    Err: Array
    S: Array
    Res: Array
    Pred: Array
    Cost: Array


def estimate(Y: Any, x0: Any, S0: Any, segment: Any, map: Map, info: Info, R: Any, V: Any) -> Run:
    """The Gauss-Newton filter. Y has one column per time step, and NaN where data is missing."""
    map.require(segment)
    return _run(Y, x0, S0, map, info, R, V, _ITERATIONS)


def estimate_ekf(
    Y: Any, x0: Any, S0: Any, segment: Any, map: Map, info: Info, R: Any, V: Any
) -> Run:
    """The extended Kalman filter: `estimate` with one iteration a step."""
    map.require(segment)
    return _run(Y, x0, S0, map, info, R, V, 1)


def _run(Y: Any, x0: Any, S0: Any, map: Map, info: Info, R: Any, V: Any, iterations: int) -> Run:
    Y, x0 = np.asarray(Y, dtype=float), vector(x0, "x0", info.nX)
    if Y.ndim != 2 or len(Y) != info.nY or not Y.size:
        raise InputError(
            f"Y must have {info.nY} rows and a column per step; its shape is {Y.shape}"
        )
    if not np.isfinite(x0).all():
        raise InputError("x0 must be finite")
    S0, R, V = _square(S0, "S0", info.nX), _square(R, "R", info.nX), _square(V, "V", info.nR)
    free = np.flatnonzero(info.estimated & (np.diag(S0 + R) > 0))
    if not len(free):
        raise InputError("nothing is left to estimate: check the mode, and the variances in S0")
    own = np.ix_(free, free)
    _require_definite(S0[own] + R[own], "S0 + R")
    _require_definite(V, "V")
    with single_thread():
        if np.count_nonzero(V) > len(V):
            found = filter_correlated(map, Y, x0, free, S0[own], R[own], V, iterations)
        else:
            found = _filter(map.layout, Y, x0, free, S0[own], R[own], np.diag(V), iterations)
    X, Err = np.tile(x0[:, None], Y.shape[1]), np.zeros((info.nX, Y.shape[1]))
    S = np.zeros_like(S0)
    X[free], Err[free], S[own] = found[0].T, np.sqrt(found[1].T), found[2]
    Res, Pred = zip(*(map.linearise(y, x)[:2] for y, x in zip(Y.T, X.T, strict=True)), strict=True)
    return Run(X, Err, S, np.transpose(Res), np.transpose(Pred), found[3])


def _filter(
    layout: Layout, Y: Array, x0: Array, free: Array, S0: Array, R: Array, V: Array, iterations: int
) -> tuple[Array, Array, Array, Array]:
    """States, variances, the last covariance and costs, from the compiled filter.

    Every joint is declared constant, which keeps the toolbox's order of states; R moves them.
    """
    joints = [replace(joint, role="constant") for joint in layout.model.joints]
    uncertain = np.isin(np.arange(len(layout.model.parameters.names)), free)
    model = layout.model.replace(joints=joints)
    model = model.with_parameters(parameters(layout, x0), uncertain.astype(float))
    core, count = Filter(model, Options(iterations=iterations)), len(free)
    core.memory.covariance[:count, :count] = S0
    weight = core.solver.objective.weight
    weight[weight > 0] = layout.scale**2 / V
    core.dynamics = core.dynamics._replace(coupling=np.array(R, order="C"))
    observed, block = padded(layout, Y.T), core.block_length(_BLOCK_MEGABYTES)
    states, variances = np.empty((2, len(observed), count))
    costs = np.empty(len(observed))
    for start in range(0, len(observed), block):
        frames = slice(start, start + block)
        trace = core.run(core.load(np.ones(len(observed[frames])), observed[frames]))
        states[frames], costs[frames] = trace.states, trace.scores[:, 0] / 2
        variances[frames] = np.diagonal(trace.covariance, axis1=1, axis2=2)[:, :count]
    return states, variances, core.memory.covariance[:count, :count], costs


def _square(given: Any, name: str, size: int) -> Array:
    matrix = np.atleast_2d(np.asarray(given, dtype=float))
    if matrix.shape != (size, size):
        raise InputError(f"{name} must be {size} x {size} for this model, not {matrix.shape}")
    slack = 1e-9 * np.abs(matrix).max()
    symmetric = np.isfinite(slack) and np.abs(matrix - matrix.T).max() <= slack
    if not symmetric or np.linalg.eigvalsh(matrix)[0] < -slack:
        raise InputError(f"{name} must be a covariance: finite, symmetric and not negative")
    return matrix


def _require_definite(matrix: Array, name: str) -> None:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(f"{name} must be positive definite") from None
