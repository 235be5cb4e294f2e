"""The array type used in annotations, averages of an array with gaps, and runs in a mask."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def mean_seen(values: Array) -> Array:
    """The mean over the first axis of what is not NaN; quietly NaN where nothing is."""
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count > 0, count, np.nan)


def median_seen(values: Array) -> Array:
    """The median of each column's numbers, NaN left out; quietly NaN where there are none."""
    ordered, columns = np.sort(values, axis=0), np.arange(values.shape[1])  # NaN comes last
    count = (~np.isnan(values)).sum(axis=0)
    return 0.5 * (ordered[(count - 1) // 2, columns] + ordered[count // 2, columns])


def runs(mask: Array) -> list[slice]:
    """The stretches over which a mask, (frames,) bool, is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
