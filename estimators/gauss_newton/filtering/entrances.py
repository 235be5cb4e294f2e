"""Where a body comes into view, the filter is run backward in time.

Going forward it must choose a pose from the first few markers, and holds to that choice until more
of them contradict it. Going backward it starts from a pose that is sure, and only loses markers.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from estimators.gauss_newton.filtering.bundles import MISSING, Trace
from estimators.gauss_newton.filtering.filter import Filter
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array, runs
from kinefit.kinematics.tree import GYROSCOPE


def retrace_entrances(engine: Filter, trace: Trace, opening: bool) -> Array:
    """Replace a filtered trace's states, outliers and restarts at each entrance.

    Args:
        opening: that no frame comes before these.

    Returns:
        (frames,) whether each was retraced.
    """
    retraced = np.zeros(len(trace.steps), dtype=bool)
    # Without turns the filter is exact, and inertial readings depend on time's direction.
    if not engine.solver.objective.turns.any() or (engine.solver.sensors.kind >= GYROSCOPE).any():
        return retraced
    for first, anchor in reversed(_entrances(trace, opening)):
        lost = trace.restarted[first : anchor + 1].any()
        if engine.dynamics.order == 3 and first and not lost:
            continue  # two extrapolations would meet in a leap, which the smoother takes for jerk
        own, later = np.arange(anchor - 1, first - 1, -1), np.arange(anchor, first, -1)
        backward, signs = engine.resumed(trace, anchor), (-1.0) ** engine.tree.level
        backward.memory.values[:, 1] *= -1.0
        backward.memory.covariance[: len(signs), : len(signs)] *= np.outer(signs, signs)
        found = backward.run(
            backward.load(trace.steps[later], trace.observed[own], trace.motion[later])
        )
        trace.states[own], trace.source[own] = found.states * signs, found.source
        # If the forward filter had to start again, its pose before the entrance is no guide.
        trace.restarted[first] = lost
        trace.restarted[later], retraced[own] = found.restarted, True
    return retraced


def _entrances(trace: Trace, opening: bool) -> list[tuple[int, int]]:
    """For each, its emptiest frame, and one in full view where the filter has settled."""
    if len(trace.steps) < 2:
        return []
    recent = 1 + int(TUNING.recent / np.median(trace.steps[1:]))  # frames; a flicker is no exit
    seen = maximum_filter1d(trace.source != MISSING, min(recent, len(trace.steps)), 0).sum(axis=1)
    usual = np.quantile(seen, 0.9)
    found: list[tuple[int, int]] = []
    for run in runs(seen < TUNING.in_view * usual):
        least, opens = seen[run].min(), opening and run.start == 0
        if run.stop < len(seen) and (opens or least < TUNING.out_of_view * usual):
            emptiest = run.start + np.flatnonzero(seen[run] == least)
            first = 0 if opens else int(emptiest[len(emptiest) // 2])
            late = np.flatnonzero(trace.restarted[run.stop : run.stop + TUNING.settling])
            anchor = run.stop + late.max(initial=0) + TUNING.overlap
            if found and found[-1][1] >= first:
                first = found.pop()[0]
            found.append((first, min(int(anchor), len(seen) - 1)))
    return found
