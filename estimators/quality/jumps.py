"""Does the body move without jumps?

Markers that fail together keep their distances, and a segment that flips may fit them as well
either way, so no residual shows a jump.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from estimators.quality.evidence import Z95, Quality, coordinate_segments
from estimators.quality.findings import Check, checked, merged
from estimators.quality.residuals import NEAR
from kinefit.arrays import Array
from kinefit.estimate import relabelled
from kinefit.finding import Finding
from kinefit.kinematics.anatomical import angle_between
from kinefit.kinematics.batched import product
from kinefit.model import Segment

_JUMP = (20.0, 45.0)  # degrees: twice what a runner's landing makes, and more than any error
_SPREAD = 0.05  # seconds over which a smoother spreads a step
_RETURN = 0.5  # seconds; a jump that is undone sooner spoils only that moment
_SLIP = (1.5 * NEAR, 15.0)  # of the body's size, and degrees: more than a landing shakes the skin
_CLUSTER = 4  # markers; on a segment with more, one of them moves the pose so much the less
_MOST_STEPS = 100  # that are looked at, of one sensor
_FASTEST = 100.0  # m/s, twice a golf club's head


def jumps(quality: Quality) -> Iterator[Check]:
    """Turns that come from nowhere, and leaps of the whole body."""
    estimate = quality.estimate
    if not estimate.poses or len(estimate.times) < 4:
        return
    posed = [s for s in estimate.segments if estimate.poses.keys() >= {s.name, s.parent or s.name}]
    found = [*_leaps(quality), *merged([own for s in posed for own in _turns(quality, s)])]
    found += merged([*_slips(quality)])
    figure = "jumps" if found else "no jumps"
    yield checked("jumps", "Does it move without jumps?", figure, "Every turn builds up.", found)


def _turns(quality: Quality, segment: Segment) -> Iterator[Finding]:
    """A body's turn builds up, so one that is far more than those before and after is a jump."""
    estimate, times = quality.estimate, quality.estimate.times
    turns = estimate.poses[segment.name][:, 3:]
    if segment.parent:
        turns = product(estimate.poses[segment.parent][:, 3:] * [1, -1, -1, -1], turns)
    sizes = np.zeros(len(times))
    for apart in {1, max(1, min(round(_SPREAD * quality.recording.rate), len(times) // 4))}:
        step = np.degrees(angle_between(turns[:-apart], turns[apart:]))
        own, beside = step[apart:-apart], np.maximum(step[: -2 * apart], step[2 * apart :])
        brief = (times[apart:] - times[:-apart])[apart:-apart] < 2 * apart / quality.recording.rate
        at = np.flatnonzero((own - 2 * beside > _JUMP[0]) & brief)
        if apart > 1:  # a finger's flick is as quick, but its markers show every step of it
            at = (
                at[[not _is_shown(quality, segment, k + apart, apart) for k in at]]
                if len(at)
                else at
            )
        sizes[at + apart + apart // 2] = np.maximum(sizes[at + apart + apart // 2], own[at])
    if not sizes.any():
        return
    moved = coordinate_segments(estimate.model)
    angles = [x for x, own in moved.items() if own == segment.name and x in quality.turning]
    errors = [estimate.angles_std[name] for name in angles if name in estimate.angles_std]
    # An angle that the data leave open may go anywhere within its interval.
    half = np.degrees(Z95 * np.max(errors, axis=0)) if errors else np.zeros(len(times))
    sizes *= sizes > half
    if (jumped := (sizes > 0) & quality.whole).any():
        name, moments = segment.joint or segment.name, quality.stretches(jumped)
        cause = (
            f"{name} jumps by {sizes[jumped].max():.0f}°, with no motion that leads up to it, so "
            "it is wrong on one side of the jump."
        )
        grade = "poor" if _stays(times, sizes * jumped, half) else "fair"
        yield Finding("jumps", grade, cause, quality.remedy, (name, *angles), moments)


def _is_shown(quality: Quality, segment: Segment, first: int, steps: int) -> bool:
    """Whether a segment's markers are seen over these frames, and move much as the model does."""
    labels, predicted = (
        [m for m in segment.markers if m in quality.misfits],
        quality.estimate.predicted,
    )
    if not labels or predicted is None:
        return False
    paths = predicted.positions[[first, first + steps]][:, [*map(predicted.labels.index, labels)]]
    moved = np.linalg.norm(paths[1] - paths[0], axis=1).max()
    misses = np.array([quality.misfits[label][first : first + steps + 1] for label in labels])
    return bool((misses < max(NEAR * quality.size, moved / 4)).all())


def _stays(times: Array, sizes: Array, half: Array) -> bool:
    """Whether a large jump has no other soon before or after it, to undo it, and the angle is
    measured for a while on both sides. `half` is half of its interval."""
    for k in np.flatnonzero(sizes > _JUMP[1])[:_MOST_STEPS]:
        lag = times - times[k]
        near = (np.abs(lag) > _SPREAD) & (np.abs(lag) < _RETURN)
        known = near & (half < sizes[k])
        if not sizes[near].any() and known[lag < 0].any() and known[lag > 0].any():
            return True
    return False


def _slips(quality: Quality) -> Iterator[Finding]:
    """Markers and worn sensors that move at once, and stay there.

    The fit rounds such a step off, and a joint may then take it up with no residual.
    """
    recording = relabelled(quality.estimate, quality.recording)
    paths, remedy = recording.channels("position"), "Fit the times on either side apart."
    beside = {label: len(s.markers) for s in quality.estimate.segments for label in s.markers}
    for name in (*quality.errors, *quality.turns):
        if name in quality.errors:
            steps, unit = 1000 * np.diff(paths[name], axis=0), " mm"
            least = 1000 * _SLIP[0] * quality.size * max(beside.get(name, 0) / _CLUSTER, 1)
        else:
            quaternions = recording.orientations[name]
            turns = product(quaternions[:-1] * [1, -1, -1, -1], quaternions[1:])
            steps = np.degrees(2 * turns[:, 1:] * np.sign(turns[:, :1]))  # as they are small
            least, unit = _SLIP[1], "°"
        sizes = _sudden(steps, recording.times, least) * quality.whole
        for k in np.flatnonzero(sizes) if name in quality.errors else ():
            sizes[k] *= 1000 * _shift_among_neighbours(quality, paths, name, k) > least / 2
        if sizes.any():
            cause = f"{name} moves by {sizes.max():.0f}{unit} at once, as if it had slipped."
            yield Finding("jumps", "fair", cause, remedy, (name,), quality.stretches(sizes > 0))


def _shift_among_neighbours(
    quality: Quality, paths: Mapping[str, Array], label: str, frame: int
) -> float:
    """Metres by which a marker's distance to any on its segment, or the one above, steps at a
    frame. A jolt of a whole limb changes none."""
    segments = quality.estimate.segments
    names = [name for s in segments if label in s.markers for name in (s.name, s.parent)]
    others = [x for s in segments if s.name in names for x in s.markers if x in paths]
    around = slice(frame - 2, frame + 2)
    apart = [np.linalg.norm(paths[x][around] - paths[label][around], axis=1) for x in others]
    return max((float(np.nan_to_num(abs(np.diff(own, 3)[0]))) / 2 for own in apart), default=0.0)


def _sudden(steps: Array, times: Array, least: float) -> Array:
    """(frames,) the size of each lone step that those before and after do not lead to, or zero."""
    sizes, periods = np.zeros(len(times)), np.diff(times)
    excess = np.diff(steps, 2, axis=0) / 2  # of a step over the mean of its neighbours
    excess = np.nan_to_num(np.sqrt(np.einsum("ki,ki->k", excess, excess)))
    if not (excess > least).any():
        return sizes
    limit = max(least, 3 * np.quantile(excess, 0.95))  # at a low rate, all motion is sudden
    even = np.abs(np.diff(periods, 2)) + np.abs(np.diff(periods)[1:]) < np.median(periods) / 10
    # A step gives each neighbour half of its excess. A spike, or one that is undone, gives more.
    for k in np.flatnonzero(even & (excess > limit))[:_MOST_STEPS]:
        near = slice(*np.searchsorted(times[2:], times[k + 2] + np.array([-_RETURN, _RETURN])))
        is_lone = np.count_nonzero(excess[near] > 0.75 * excess[k]) == 1
        sizes[k + 2] = excess[k] * (is_lone and np.isfinite(steps[max(k - 1, 0) : k + 4]).all())
    return sizes


def _leaps(quality: Quality) -> Iterator[Finding]:
    if quality.estimate.predicted is None:
        return
    times, paths = quality.recording.times, quality.estimate.predicted.channels("position")
    limit, leapt = np.maximum(quality.size, _FASTEST * np.diff(times)), {}
    for label, misfit in quality.misfits.items():
        seen = np.isfinite(misfit[1:] + misfit[:-1])
        if (own := seen & (np.linalg.norm(np.diff(paths[label], axis=0), axis=1) > limit)).any():
            leapt[label] = np.append(False, own)
    if leapt:
        cause = "Markers leap by more than the body's size, and the fit follows them."
        remedy = "No body moves so: check the recording there."
        moments = quality.stretches(np.any([*leapt.values()], axis=0))
        yield Finding("jumps", "fair", cause, remedy, tuple(leapt), moments)
