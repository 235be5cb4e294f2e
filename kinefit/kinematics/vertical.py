"""Which way is up in a recording."""

import numpy as np

from kinefit.arrays import Array


def up_axis(points: Array) -> str:
    """The direction in which the body is long and its lowest point stays put, near zero.

    Laboratories mostly point y or z up, so x needs strong evidence.

    Args:
        points: (frames, points, 3) metres, with NaN for gaps.

    Returns:
        A sign and an axis, such as "+z".
    """
    sample = points[:: max(1, len(points) // 500)]
    low, high = np.fmin.reduce(sample, axis=1), np.fmax.reduce(sample, axis=1)
    size = _typical(np.linalg.norm(high - low, axis=1))
    costs = {}
    for axis, name in reversed(list(enumerate("xyz"))):
        extent = _typical(high[:, axis] - low[:, axis]) + 1e-9
        for sign, floor, prior in (("+", low[:, axis], 1), ("-", -high[:, axis], 2)):
            level = _typical(floor)
            sunk = -level * (-0.1 * size < level < 0)  # no floor, since markers lie above that
            wander = _typical(np.abs(floor - level))
            cost = wander + 0.3 * min(abs(level), size) + 0.6 * sunk + 0.03 * size
            costs[sign + name] = prior * (4 if name == "x" else 1) * cost / extent
    return min(costs, key=lambda name: costs[name])


def _typical(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan
