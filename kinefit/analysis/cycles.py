"""A motion cut into cycles, and each cycle's peaks and ranges with their intervals.

An interval is the value plus and minus 1.96 standard deviations of that measure over the
estimate's draws. The draws' own mean is not used, since the peak of a noisy curve is too high.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kinefit.analysis.results import PERCENT, Cycle, Cycles, Measure
from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.estimate import Estimate
from kinefit.uncertainty import Z95

# Draws come in batches, one for each seed, so that a long trial's fit in memory. 200 of them give
# an interval's width to 5%.
SEEDS, BATCH = range(4), 50
DRAWS = len(SEEDS) * BATCH


class Series(NamedTuple):
    """One measure of each of some cycles: (cycles,) values, and (draws, cycles) plausible ones."""

    measure: str
    unit: str
    values: Array
    draws: Array


def cut_cycles(
    estimate: Estimate,
    times: Sequence[float] | Sequence[tuple[float, float]] | Array,
    names: Sequence[str] | None = None,
) -> Cycles:
    """Cut a motion at any events, such as the start of each squat or each reach.

    Args:
        estimate: a fit with angles.
        times: seconds at which one cycle ends and the next starts, or a (start, stop) for each.
        names: the coordinates to measure; by default all that are angles.

    Returns:
        The cycles, with the maximum, the minimum and the range of each angle in each.
    """
    try:
        given = np.asarray(times, dtype=float)
    except (TypeError, ValueError):
        given = np.empty(0)
    spans = np.array(list(pairwise(given))) if given.ndim == 1 else given
    if spans.shape[1:] != (2,) or not len(spans) or not (spans[:, 0] < spans[:, 1]).all():
        raise InputError("times must be two or more increasing seconds, or pairs of start and stop")
    first, last = estimate.times[[0, -1]]
    if spans.min() < first - 1e-9 or spans.max() > last + 1e-9:
        raise InputError(f"a cycle lies outside the fit, which runs from {first:g} to {last:g} s")
    angles = turning(estimate)
    names = angles if names is None else [names] if isinstance(names, str) else names
    for name in set(names) - set(angles):
        raise unknown("angle", name, angles)
    cycles = [resampled(estimate, "", i, *span) for i, span in enumerate(spans.tolist(), 1)]
    series = [one for name in names for one in extremes(estimate, name, cycles)]
    return Cycles(cycles, *tabulated({"": (cycles, series)}))


def angular_velocities(
    estimate: Estimate, angles: Mapping[str, Array] | None = None
) -> dict[str, Array]:
    """How fast each angle changes, by central differences.

    These are the rates of the joint's angles. For a ball joint they are not the components of its
    angular velocity vector.

    Args:
        estimate: a fit of two frames or more.
        angles: curves to take in place of the fit's own, such as its `draw_angles`.

    Returns:
        Coordinate -> radians a second, in the shape of its angles.
    """
    if len(estimate.times) < 2:
        raise InputError("a velocity needs two frames or more")
    curves = (
        {name: estimate.angles[name] for name in turning(estimate)} if angles is None else angles
    )
    return {name: np.gradient(curve, estimate.times, axis=-1) for name, curve in curves.items()}


def turning(estimate: Estimate) -> list[str]:
    """The coordinates that are angles, and not lengths."""
    joints = estimate.model.joints if estimate.model else ()
    sliding = {name for joint in joints if joint.kind in "ST" for name in joint.coordinates}
    if not (names := [name for name in estimate.angles if name not in sliding]):
        raise InputError("the fit has no joint angles")
    return names


def resampled(
    estimate: Estimate, side: str, number: int, start: float, stop: float, off: float | None = None
) -> Cycle:
    """The cycle between two times."""
    names, times = tuple(turning(estimate)), np.linspace(start, stop, len(PERCENT))
    first, last = np.searchsorted(estimate.times, [start, stop])
    near = slice(max(first - 1, 0), last + 1)

    def table(curves: Mapping[str, Array]) -> Array:
        rows = [
            np.interp(times, estimate.times[near], curves[n][near])
            if n in curves
            else np.nan * times
            for n in names
        ]
        return np.column_stack(rows)

    return Cycle(
        side, number, start, stop, off, names, table(estimate.angles), table(estimate.angles_std)
    )


def extremes(estimate: Estimate, name: str, cycles: Sequence[Cycle]) -> Iterator[Series]:
    """The maximum, the minimum and the range of one angle in each cycle, over its frames."""
    frames = np.arange(len(estimate.times))
    ends = np.interp([(cycle.start, cycle.stop) for cycle in cycles], estimate.times, frames)

    def measure(curves: Array) -> Array:
        parts = [curves[:, first : last + 1] for first, last in np.rint(ends).astype(int)]
        high, low = (np.column_stack([f(part, axis=1) for part in parts]) for f in (np.max, np.min))
        return np.degrees(np.stack([high, low, high - low], axis=1))

    (values,) = measure(estimate.angles[name][None])
    draws = np.full((DRAWS, *values.shape), np.nan)
    if name in estimate.angles_std:
        draws = over_draws(estimate.draw_angles, name, measure)
    for i, kind in enumerate(("max", "min", "range")):
        yield Series(f"{name}_{kind}", "deg", values[i], draws[:, i])


def over_draws(
    draw: Callable[..., Mapping[str, Array]], name: str, measure: Callable[[Array], Array]
) -> Array:
    """(draws, ...) a measure of each draw of one angle or one joint centre."""
    return np.concatenate([measure(draw(BATCH, seed, [name])[name]) for seed in SEEDS])


def tabulated(
    sides: Mapping[str, tuple[Sequence[Cycle], Sequence[Series]]],
) -> tuple[list[Measure], list[Measure], Array]:
    """The `measures`, `means` and `draws` of `Cycles`, from each side's cycles and series."""
    measures, means, drawn = [], [], []
    for side, (cycles, series) in sides.items():
        for name, unit, values, draws in series:
            if not (known := np.isfinite(values)).any():
                continue
            halves = (Z95 * draws.std(axis=0, ddof=1)).tolist()
            for cycle, value, half in zip(cycles, values.tolist(), halves, strict=True):
                measures.append(
                    Measure(side, cycle.number, name, unit, value, value - half, value + half)
                )
            drawn.append(draws[:, known].mean(axis=1))
            value, half = float(values[known].mean()), Z95 * float(drawn[-1].std(ddof=1))
            means.append(Measure(side, None, name, unit, value, value - half, value + half))
    measures = sorted((m for m in measures if np.isfinite(m.value)), key=lambda m: m[:2])
    return measures, means, np.reshape(drawn, (len(means), DRAWS))
