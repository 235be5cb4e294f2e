"""One pass over a trial, in blocks, so that memory does not grow with its covariances."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.filtering.bundles import cut
from estimators.gauss_newton.filtering.filter import Filter
from estimators.gauss_newton.filtering.marginals import Marginaliser
from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.filtering.smoother import smooth
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.model import Model
from kinefit.progress import progress


class Track(NamedTuple):
    """What is kept of a pass. The fields are those of `Trace` and `Marginals`."""

    frames: Array  # which frames of the trial these are
    states: Array
    band: Array
    centres: Array
    markers: Array
    source: Array
    restarted: Array
    scores: Array
    misfit: Array  # this and the next have no rows unless the filter assesses
    redundancy: Array


def track(
    model: Model,
    engine: Filter,
    observations: Observations,
    *,
    frames: Array | None = None,
    smoothed: bool = False,
    motion: Callable[[Array], Array] | None = None,
    task: str = "Tracking",
) -> Track:
    """Run a new filter over some or all frames. `motion(times)` replaces its random walk."""
    frames = np.arange(len(observations.times)) if frames is None else frames
    times = observations.times[frames]
    steps = np.diff(times, prepend=times[0])
    marginalise = Marginaliser(model, engine.tree, markers=not engine.policy.assess)
    result = _empty(model, engine, frames)
    length = max(engine.block_length(TUNING.smoother_block if smoothed else TUNING.filter_block), 8)
    length = max(length, 256) if smoothed else length
    start = 0
    with progress(task, len(frames)) as advance:
        while start < len(frames):
            block = slice(start, start + length)
            own = None if motion is None else motion(times[block])
            trace = engine.load(steps[block], observations.block(frames[block]), own)
            ahead = int(length * TUNING.look_ahead) if smoothed and block.stop < len(frames) else 0
            kept = engine.run(cut(trace, slice(len(trace.steps) - ahead)))
            if smoothed:
                future = engine.fork() if ahead else engine
                future.run(cut(trace, slice(len(kept.steps), None)))
                smooth(future, trace, opening=start == 0)
            fields = kept._asdict() | marginalise(kept.states, kept.covariance)._asdict()
            for name, target in zip(Track._fields[1:], result[1:], strict=True):
                if len(target):
                    target[start : start + len(kept.steps)] = fields[name]
            start += len(kept.steps)
            advance(len(kept.steps))
    return result


def _empty(model: Model, engine: Filter, frames: Array) -> Track:
    count, states, sensors = len(frames), len(engine.tree.parameter), len(engine.noise)
    assessed = (count if engine.policy.assess else 0, sensors)
    return Track(
        frames,
        np.empty((count, states)),
        np.empty((count, states, 3)),
        np.empty((count, sum(bool(body.joint) for body in model.bodies), 3)),
        np.empty((count, 0 if engine.policy.assess else len(model.markers), 3)),
        np.empty((count, sensors), dtype=np.int32),
        np.empty(count, dtype=bool),
        np.empty((count, 2)),
        np.empty(assessed),
        np.empty(assessed),
    )
