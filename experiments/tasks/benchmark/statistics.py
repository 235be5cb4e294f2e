"""Intervals over seeds. Errors are positive and skewed, so they are averaged as logarithms."""

import numpy as np
from scipy.stats import t

from experiments import style
from kinefit.arrays import Array

INTERVALS = (
    "Errors and their ratios are geometric means over the trials, with Student's 95% interval; "
    "ratios are paired by trial. Of only two trials, both are given instead."
)


def interval(values: Array) -> tuple[float, float, float]:
    """The geometric mean of what is above zero, and its interval; that is NaN for one value.

    Student's interval on two values spans thirteen times their distance, so theirs is themselves.
    """
    values = np.asarray(values, dtype=float)
    logs = np.log(values[(values > 0) & np.isfinite(values)])
    if len(logs) < 2:
        return float(np.exp(logs[0])) if len(logs) else np.nan, np.nan, np.nan
    factor = t.ppf(0.975, len(logs) - 1) if len(logs) > 2 else 1.0
    half = factor * logs.std(ddof=1) / np.sqrt(len(logs))
    middle, low, high = np.exp(logs.mean() + np.array([0, -half, half])).tolist()
    return middle, low, high


def ratio_interval(above: Array, below: Array) -> tuple[float, float, float]:
    """The same for the ratio of two methods' errors on the same trials."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return interval(np.asarray(above, dtype=float) / np.asarray(below, dtype=float))


def with_interval(middle: float, low: float, high: float) -> str:
    """As "1.23 (1.10 to 1.38)"; a dash for nothing."""
    if np.isnan(middle):
        return "-"
    words = [style.rounded(value) for value in (middle, low, high)]
    return words[0] if np.isnan(low) else "{} ({} to {})".format(*words)
