"""How one subject's measures differ between two conditions."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from kinefit.analysis.results import Cycles
from kinefit.arrays import Array
from kinefit.uncertainty import Z95


class Difference(NamedTuple):
    """A measure's mean over one condition's cycles, less its mean over the reference's.

    Attributes:
        side: "l" or "r" for strides.
        measure: its name.
        unit: of the numbers that follow.
        value: the difference.
        low, high: the 95% interval of its measurement, for the cycles that were recorded.
        repeat_low, repeat_high: the same for the conditions themselves: it also allows for how the
            cycles vary, by Welch's t. NaN unless each condition has two cycles.
        cycles, reference_cycles: how many each mean is over.
    """

    side: str
    measure: str
    unit: str
    value: float
    low: float
    high: float
    repeat_low: float
    repeat_high: float
    cycles: int
    reference_cycles: int


def compare(trials: Sequence[Cycles], reference: Sequence[Cycles]) -> list[Difference]:
    """The difference in every measure that two conditions share.

    The errors that a subject's trials have in common cancel only if they were fitted together.

    Args:
        trials: one condition's, each an `Estimate.gait` or the result of `cut_cycles`.
        reference: the other condition's, which is subtracted.

    Returns:
        A named tuple for each side and measure; `pandas.DataFrame` takes the list as it is.
    """
    differences, others = [], _pooled(reference)
    for key, (values, draws) in _pooled(trials).items():
        if key in others:
            base, base_draws = others[key]
            value = float(values.mean() - base.mean())
            half = Z95 * float(np.std(draws - base_draws, ddof=1))
            wide = float(np.hypot(half, _sampling_half(values, base)))
            bounds = value - half, value + half, value - wide, value + wide
            differences.append(Difference(*key, value, *bounds, len(values), len(base)))
    return differences


def _pooled(trials: Sequence[Cycles]) -> dict[tuple[str, str, str], tuple[Array, Array]]:
    """Side, measure and unit -> every cycle's value, and the draws of their mean."""
    values: dict[tuple[str, str, str], list[float]] = defaultdict(list)
    totals: dict[tuple[str, str, str], Array] = defaultdict(lambda: np.zeros(1))
    for trial in trials:
        own = defaultdict(list)
        for row in trial.measures:
            own[row.side, row.measure, row.unit].append(row.value)
        for mean, draws in zip(trial.means, trial.draws, strict=True):
            key = mean.side, mean.measure, mean.unit
            values[key] += own[key]
            totals[key] = totals[key] + len(own[key]) * draws
    return {key: (np.array(found), totals[key] / len(found)) for key, found in values.items()}


def _sampling_half(first: Array, second: Array) -> float:
    """Half of Welch's 95% interval on the difference of two means."""
    counts = np.array([len(first), len(second)])
    if counts.min() < 2:
        return np.nan
    variances = np.array([first.var(ddof=1), second.var(ddof=1)]) / counts
    if not variances.any():
        return 0.0
    freedom = variances.sum() ** 2 / np.sum(variances**2 / (counts - 1))
    return float(stdtrit(freedom, 0.975) * np.sqrt(variances.sum()))
