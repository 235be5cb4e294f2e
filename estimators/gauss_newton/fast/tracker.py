"""Passes over a trial by the fast kernels, which leave what they cannot trust to the filter.

Gaps are bridged joint by joint, and a marker that darts away and back is rejected. A stretch is
left where a fault lasts or two markers share it, the root is not seen, a pose does not converge or
jumps, a time step is uneven, or too few sound frames lie in a row. In a fast frame the Mahalanobis
distance is that of the frame's own residuals, and the likelihood is under a wide prior on the pose.
Where two poses fit equally well, the fast passes and the filter may choose differently.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.fast import wiener
from estimators.gauss_newton.fast.bundles import (
    START_PRIOR,
    Bodies,
    build_bodies,
    convert,
    supports,
)
from estimators.gauss_newton.fast.fallback import NewFilter, track_left_frames
from estimators.gauss_newton.fast.gaps import bridge, find_gaps, is_weak, refit_across
from estimators.gauss_newton.fast.poses import (
    AHEAD,
    Hold,
    faulty_markers,
    find_bends,
    follow,
    near_start,
    refit,
    to_poses,
)
from estimators.gauss_newton.fast.samples import channels, flat_positions, screen
from estimators.gauss_newton.filtering.bundles import MISSING, REJECTED
from estimators.gauss_newton.filtering.filter import Filter, Options
from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.filtering.tracking import Track
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array, median_seen, runs
from kinefit.model import Model
from kinefit.parallel import spread
from kinefit.progress import progress

_LONG = 2**17  # frames, beyond which variances are kept in single precision, to spare memory


def applies(model: Model, trial: Observations, options: Options) -> bool:
    """Whether the fast passes can do what the options ask, for this model and trial."""
    plain = options.order == 1 < options.iterations and options.saturation is None
    if not (plain and supports(model)) or options.learn_noise:
        return False
    enough = len(trial.times) >= TUNING.fast_least_frames
    return enough and wiener.suits(trial.recording.rate)


def fast_coarse_pass(
    model: Model, trial: Observations, options: Options, least: int
) -> Track | None:
    """What a coarse pass of the filter gives; None if any frame is in trouble."""
    count = max(least, round(np.ptp(trial.times) * TUNING.coarse_rate))
    frames = np.unique(np.linspace(0, len(trial.times) - 1, count).astype(int))
    bodies, gate = build_bodies(model, channels(trial)), options.gate or TUNING.gate
    kept, last = [], None
    for block in _blocks(len(trial.times)):
        first = max(0, block.start - AHEAD - 1)
        positions = flat_positions(trial, slice(first, block.stop))
        faulty, spikes, white = screen(bodies, positions, trial.times[first : block.stop], gate)
        if faulty.any() or len(spikes):
            return None
        poses = np.empty((len(positions), bodies.slot[-1]))
        poses[: AHEAD + 1] = _first_poses(model, bodies, trial, options) if last is None else last
        if not follow(bodies, positions, poses) or _jumps(bodies, poses).any():
            return None
        kept.append(poses[frames[(frames >= block.start) & (frames < block.stop)] - first])
        last = poses[-AHEAD - 1 :]
    poses = np.concatenate(kept)
    fitted = refit(bodies, flat_positions(trial, frames), poses, redundancy=True)
    if fitted.unsettled.any() or is_weak(fitted.variance, white).any():
        return None
    result = _blank(bodies, trial, frames, points=False)
    convert(bodies, result.states, poses, False)
    result.band[:, :, 0] = fitted.variance
    return result._replace(scores=fitted.scores, misfit=fitted.misfit, redundancy=fitted.redundancy)


def fast_track(
    model: Model, trial: Observations, coarse: Track, gate: float, new_filter: NewFilter
) -> Track:
    """The smoothed track of a whole trial, with each frame's pose started from a coarse one."""
    bodies, count = build_bodies(model, channels(trial)), len(trial.times)
    result, rate = _blank(bodies, trial, np.arange(count), points=True), trial.recording.rate
    seeds, done = to_poses(bodies, coarse.states), np.zeros(count, dtype=bool)
    sensors = np.arange(coarse.source.shape[1])
    gated = ((coarse.source != sensors) & (coarse.source >= 0)).any(axis=1)
    gated[1:] |= coarse.restarted[1:]
    gated = np.interp(result.frames, coarse.frames, gated) > 0
    margin = round(TUNING.fast_margin * rate)

    def smooth_block(block: slice) -> int:
        frames = result.frames[max(0, block.start - margin) : block.stop + margin]
        wide = slice(frames[0], frames[-1] + 1)
        posed = _pose(bodies, trial, wide, _between(coarse.frames, seeds, frames), gate)
        rejected = posed.spikes + np.array([wide.start, 0])
        for run in runs(posed.sound & ~gated[wide]):
            first, stop = wide.start + run.start, wide.start + run.stop
            own = slice(max(first, block.start), min(stop, block.stop))
            if stop - first < TUNING.fast_least_frames or own.start >= own.stop:
                continue
            kept = slice(own.start - first, own.stop - first)
            tables = result.band, result.centres, result.markers
            out = wiener.Smoothed(*(x[own].reshape(own.stop - own.start, -1) for x in tables))
            stretch = posed.stretch.select(run)
            wiener.smooth(bodies, stretch, kept, out)
            convert(bodies, result.states[own], stretch.poses[kept], False)
            result.scores[own], done[own] = posed.scores[run][kept], True
            inside = (rejected[:, 0] >= own.start) & (rejected[:, 0] < own.stop)
            result.source[tuple(rejected[inside].T)] = REJECTED
        return int(done[block].sum())

    with progress("Tracking", count) as advance:
        for finished in spread(smooth_block, _blocks(count)):
            advance(finished)
        if not done.all():
            cuts = _cuts(trial, coarse, gated, done, margin)
            result.states[coarse.frames[cuts]] = coarse.states[cuts]
            track_left_frames(
                model, trial, result, ~done, coarse.frames[cuts], margin, new_filter, advance
            )
    return result


class _Posed(NamedTuple):
    """Frames that have each been fitted."""

    stretch: wiener.Stretch
    scores: Array  # as in `Fitted`
    spikes: Array  # as in `Screening`
    sound: Array  # (frames,) whether the filter is not needed


def _pose(bodies: Bodies, trial: Observations, frames: slice, poses: Array, gate: float) -> _Posed:
    """Fit each frame from its starting pose, without its spikes, and bridge the gaps."""
    positions, seen, rate = flat_positions(trial, frames), trial.seen[frames], trial.recording.rate
    faulty, spikes, white = screen(bodies, positions, trial.times[frames], gate)
    if len(spikes):
        positions, seen = positions.copy(), seen.copy()
        positions.reshape(len(seen), -1, 3)[spikes[:, 0], bodies.channel[spikes[:, 1]]] = np.nan
        seen[tuple(spikes.T)], positions.flags.writeable = False, False
    fitted = refit(bodies, positions, poses, _near_seeds(bodies, white))
    noise, bridged = fitted.variance, np.zeros((1, bodies.first[-1]))
    gaps = find_gaps(noise, seen, white)
    if gaps.any():
        bridges = bridge(bodies, poses, noise, gaps, rate)
        again, rows = refit_across(bodies, positions, poses, bridges), bridges.frames
        fitted.unsettled[rows], fitted.scores[rows], fitted.misfit[rows] = again[:3]
        bridged = np.zeros(noise.shape)
        bridged[rows] = bridges.information
        faulty |= gaps[:, bodies.root].any(axis=1) | (gaps & (bridged == 0)).any(axis=1)
        usual = median_seen(np.where(gaps, np.nan, noise)[:: 1 + len(noise) // 256])
        noise = np.where(gaps, np.nan_to_num(usual, nan=1 / START_PRIOR), noise)
    faulty |= faulty_markers(fitted.misfit, gate, faulty) | (fitted.unsettled[:, 0] > 0)
    faulty |= _jumps(bodies, poses, fitted.variance)
    faulty |= ~(white * noise < TUNING.fast_noisy**2).all(axis=1)
    stretch = wiener.Stretch(positions, poses, noise, bridged, white, rate)
    return _Posed(stretch, fitted.scores, spikes, ~faulty)


def _near_seeds(bodies: Bodies, white: float) -> Hold:
    """Where errors last, a weakly seen turn is no better known than the coarse pass knew it."""
    return near_start(bodies, START_PRIOR if white > 0.5 else (2 * TUNING.linear_step) ** -2)


def _cuts(trial: Observations, coarse: Track, gated: Array, done: Array, margin: int) -> list[int]:
    """Rows of the coarse track, about one a block, at which the filter's frames may be cut.

    Nothing is missing or gated for two margins after one, so two filters come to agree there.
    """
    shown = trial.seen.sum(axis=1)
    troubled = np.append(0, np.cumsum(done | gated | (shown < np.median(shown))))
    rows = np.flatnonzero(coarse.frames + 2 * margin < len(done))
    rows = rows[troubled[coarse.frames[rows] + 2 * margin] == troubled[coarse.frames[rows]]]
    if not len(rows):
        return []
    cuts = []
    for block in _blocks(len(done))[1:]:
        apart = np.abs(coarse.frames[rows] + margin - block.start)
        if apart.min() < (block.stop - block.start) / 2 - 2 * margin:
            cuts.append(int(rows[apart.argmin()]))
    return cuts


def _blocks(count: int) -> list[slice]:
    edges = np.linspace(0, count, 2 + count // TUNING.fast_block).astype(int)
    return [slice(*ends) for ends in pairwise(edges.tolist())]


def _first_poses(model: Model, bodies: Bodies, trial: Observations, options: Options) -> Array:
    """The filter searches for the first pose."""
    engine, opening = Filter(model, options), slice(AHEAD + 1)
    steps = np.diff(trial.times[opening], prepend=trial.times[0])
    return to_poses(bodies, engine.run(engine.load(steps, trial.block(opening))).states)


def _between(known: Array, poses: Array, frames: Array) -> Array:
    """Poses at the frames, on straight lines between those that are known."""
    place = np.interp(frames, known, np.arange(len(known)))
    before = np.minimum(place.astype(int), len(known) - 2)
    near, before_near = poses[before[0] : before[-1] + 2], before - before[0]
    found = np.diff(near, axis=0)[before_near]
    found *= (place - before)[:, None]
    found += near[before_near]
    return found


def _jumps(bodies: Bodies, poses: Array, variance: Array | None = None) -> Array:
    """(frames,) whether a pose is so far off its neighbours' line as to be another minimum.

    Given the poses' variances, a jump that those explain is only noise.
    """
    far = np.empty(max(len(poses) - 2, 0), dtype=bool)
    find_bends(poses, far)
    if variance is not None and len(rows := np.flatnonzero(far)):
        turns = np.empty((len(rows), variance.shape[1]))
        wiener.tangent(
            bodies, poses[rows + 1], poses[rows] + poses[rows + 2], 2 * poses[rows + 1], turns
        )
        chance = TUNING.explained * (variance[rows] + 4 * variance[rows + 1] + variance[rows + 2])
        far[rows] = ~(turns**2 < np.maximum(chance, TUNING.fast_jump**2)).all(axis=1)
    return np.convolve(far, np.ones(3)) > 0


def _blank(bodies: Bodies, trial: Observations, frames: Array, points: bool) -> Track:
    count, coordinates, markers = len(frames), bodies.first[-1], len(bodies.weight)
    kind = np.float32 if count > _LONG else np.float64
    return Track(
        frames=frames,
        states=np.zeros((count, coordinates)),
        band=np.zeros((count, coordinates, 3), kind),
        centres=np.zeros((count, points * (len(bodies.carrier) - markers), 3), kind),
        markers=np.zeros((count, points * markers, 3), kind),
        source=np.where(trial.seen[frames], np.arange(markers, dtype=np.int32), MISSING),
        restarted=np.zeros(count, dtype=bool),
        scores=np.zeros((count, 2)),
        misfit=np.empty((0, markers)),
        redundancy=np.empty((0, markers)),
    )
