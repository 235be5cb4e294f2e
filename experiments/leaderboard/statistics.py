"""Figures over subjects. A subject counts once, however many trials it has."""

import numpy as np
from scipy.stats import binom, t

from experiments import style
from kinefit.arrays import Array

NOTE = (
    "Errors are medians, first over a subject's trials and then over subjects, with the sign "
    "test's 95% interval; under six subjects that is their range, which holds less. Shares are "
    "means, with Student's interval. A run that fails or misses a joint is infinitely off, shown "
    "as 'missed'. Differences are paired by subject. A CRPS scores error bars together with the "
    "error: lower is better, and wide bars lose. z is the RMS of error over standard error."
)


def is_error(measure: str) -> bool:
    """Whether it is a size of which less is better, as opposed to a share."""
    return measure.partition(".")[0].endswith(("_mm", "_deg", "_ms", "_z", "ratio", "seconds"))


def interval(values: Array, median: bool) -> tuple[float, float, float]:
    """The median or the mean of those that are not NaN, and its 95% interval, if there are two."""
    values = np.sort(values[~np.isnan(values)])
    if (count := len(values)) < 2:
        return values[0] if count else np.nan, np.nan, np.nan
    if median:
        outside = max(0, int(binom.ppf(0.025, count, 0.5)) - 1)
        middle = sum(values[[(count - 1) // 2, count // 2]].tolist()) / 2
        return middle, values[outside], values[-1 - outside]
    half = t.ppf(0.975, count - 1) * values.std(ddof=1) / count**0.5
    return values.mean(), values.mean() - half, values.mean() + half


def differences(first: Array, second: Array) -> Array:
    """Subject by subject. Two failures are a tie."""
    return np.subtract(first, second, out=np.zeros(len(first)), where=first != second)


def in_words(middle: float, low: float = np.nan, high: float = np.nan) -> str:
    """As "1.23 (1.10 to 1.38)"; a dash for nothing."""
    words = [
        "-" * int(x < 0) + ("missed" if np.isinf(x) else style.rounded(abs(round(x, 3))))
        for x in (middle, low, high)
    ]
    if np.isnan(low) or low == high == np.inf:
        return "-" if np.isnan(middle) else words[0]
    return "{} ({} to {})".format(*words).replace("-missed", "the other missed")
