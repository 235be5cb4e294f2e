"""Rigid groups of markers by spectral clustering (de Aguiar, section 3)."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree, shortest_path

from kinefit.arrays import Array, mean_seen
from kinefit.errors import InputError, unknown

PAPER_UNIT = 0.001  # equations 1 and 2 depend on the unit of length; we read them in millimetres
_AFFINITIES = ("local", "published", "pooled")


def distance_statistics(positions: Array) -> tuple[Array, Array]:
    """The mean and standard deviation of each pair's distance; NaN if never seen together."""
    count = positions.shape[1]
    mean, spread = np.empty((2, count, count))
    for i in range(count):
        distances = np.linalg.norm(positions[:, i:] - positions[:, i, None], axis=2)
        mean[i, i:] = mean[i:, i] = mean_seen(distances)
        spread[i, i:] = spread[i:, i] = np.sqrt(mean_seen((distances - mean[i, i:]) ** 2))
    return mean, spread


def affinities(positions: Array, kind: str) -> Array:
    """(markers, markers): near 1 for a pair whose distance has a small standard deviation rho.

    Eq. 1 is exp(-rho / 2 sigma^2), with sigma the mean distance over the number of frames. The
    paper gives sigma no index: "published" has one for each pair, and "pooled" their mean for all.
    "local" is exp(-rho^2 / s_i s_j), with s a marker's second smallest rho.
    """
    if kind not in _AFFINITIES:
        raise unknown("affinity", kind, _AFFINITIES)
    mean, spread = (values / PAPER_UNIT for values in distance_statistics(positions))
    if kind != "local":
        distance = np.nanmean(mean) if kind == "pooled" else mean
        sigma = np.maximum(distance / len(positions), 1e-12)
        return np.nan_to_num(np.exp(-spread / (2 * sigma**2)))
    least = 1e-6 * np.nanmax(mean) + 1e-12  # rounding is all the spread that exact data have
    local = np.fmax(np.sort(spread, axis=1)[:, min(2, len(spread) - 1)], least)
    return np.nan_to_num(np.exp(-(spread**2) / np.outer(local, local)))


def cluster_markers(
    positions: Array, affinity: str = "local", count: int | None = None
) -> list[list[int]]:
    """Groups of marker indices, by Ng, Jordan and Weiss's method. The eigengap gives `count`."""
    from sklearn.cluster import KMeans

    markers = positions.shape[1]
    if count is not None and not 1 <= count <= markers:
        raise InputError(f"the number of segments must be from 1 to {markers}, not {count}")
    if markers < 4 and count is None:
        return [list(range(markers))]
    weights = affinities(positions, affinity)
    np.fill_diagonal(weights, 0.0)
    degree = np.sqrt(np.maximum(weights.sum(axis=1), 1e-100))
    values, vectors = np.linalg.eigh(weights / np.outer(degree, degree))
    values, vectors = values[::-1], vectors[:, ::-1]
    count = count or int(np.argmax(-np.diff(values)[: markers // 2])) + 1
    rows = vectors[:, :count]
    rows = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-100)
    group = KMeans(count, n_init=10, random_state=0).fit_predict(rows)
    return sorted(np.flatnonzero(group == g).tolist() for g in np.unique(group))


def spanning_tree(costs: Array) -> tuple[list[int], list[int]]:
    """Groups from the most central one outward, and their parents (negative at the root)."""
    tree = minimum_spanning_tree(np.triu(costs + 1.0, 1))  # a zero would mean "no edge"
    root = shortest_path(tree, directed=False, unweighted=True).sum(axis=1).argmin()
    order, parents = breadth_first_order(tree, root, directed=False)
    return order.tolist(), parents.tolist()
