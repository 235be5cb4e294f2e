"""The array type used in annotations, and the mean of an array with gaps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def mean_seen(values: Array) -> Array:
    """The mean over the first axis of what is not NaN; quietly NaN where nothing is."""
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count > 0, count, np.nan)
