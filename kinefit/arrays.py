"""The array type used in annotations, the mean of an array with gaps, and runs in a mask."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def mean_seen(values: Array) -> Array:
    """The mean over the first axis of what is not NaN; quietly NaN where nothing is."""
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count > 0, count, np.nan)


def runs(mask: Array) -> list[slice]:
    """The stretches over which a mask, (frames,) bool, is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
