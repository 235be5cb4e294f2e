"""Filling a marker's gaps so that the fill joins the measured track.

Around a gap, the marker is regressed on its steadiest neighbours: a weighted sum of their places,
and of the normals to their triangles, which holds for a rigid segment and follows skin and nearby
joints too. What that leaves is the marker's own residual. It is smooth in time, a Gaussian process
whose time scale and noise are those that suit the samples best, and is carried across the gap. So
a brief gap is filled much as by a spline, and a long one by the body.
"""

import numpy as np

from estimators.labelling.body import Spread, distance_moments
from estimators.labelling.geometry import evenly, lengths, rigid_motion
from estimators.labelling.tuning import TUNING
from kinefit.arrays import Array, runs
from kinefit.recording import Recording

_NEAREST, _FURTHER = 8, 24  # samples on either side of a gap: beside it, and spread over `_AROUND`
_AROUND, _SPANS = 3.0, 12.0  # the most seconds, and lengths of the gap, that are learned from
_SCALES = (0.05, 0.15, 0.5)  # seconds over which a residual may change
_ROUGHNESS = (1e-6, 1e-4, 1e-2, 1.0)  # the variance of its jitter, against that of its course
_TEMPER = 30.0  # samples that count as one in the average of the fills
_NEIGHBOURS = 6
_WEIGHTS = (0.01, 0.2)  # the usual size of a neighbour's weight: on a rigid plate, and on skin
_STRAY = 2.0  # times a marker's largest residual, by which a fill may leave a model's prediction
_SMOOTH = 0.15  # seconds that a track's own course may bridge with no guide


def fill_gaps(
    recording: Recording, wanted: Array | None = None, predicted: Array | None = None
) -> Array:
    """The recording's positions with gaps filled. The measured samples stay as they are.

    Args:
        wanted: (frames, markers) the gaps to fill; by default those between two samples.
        predicted: (frames, markers, 3) a model's prediction, or NaN. It guides the fill in
            place of the neighbours where they lead astray, and at an end of the track.
    """
    positions, times = recording.positions, recording.times
    seen, filled = np.isfinite(positions[:, :, 0]), positions.copy()
    if wanted is None:
        wanted = np.maximum.accumulate(seen) & np.maximum.accumulate(seen[::-1])[::-1]
    wanted = wanted & ~seen
    if predicted is not None:
        filled[wanted] = predicted[wanted]
    if not wanted.any():
        return filled
    body, step = Spread.of(distance_moments(positions)), 1 / recording.rate
    for marker in np.flatnonzero(wanted.any(axis=0)):
        order = body.looseness[marker].argsort()[: 2 * TUNING.neighbours]
        order = order[np.isfinite(body.mean[marker, order])]
        for gap in runs(wanted[:, marker]):
            first, last = times[gap.start], times[gap.stop - 1]
            around = min(max(_SPANS * (last - first), 4 * _NEAREST * step), _AROUND)
            start, stop = np.searchsorted(times, [first - around, last + around])
            frames = start + np.flatnonzero(seen[start:stop, marker])
            near = _neighbours(seen, order, frames, gap)
            frames = _training(frames[seen[frames[:, None], near].all(axis=1)], gap)
            if len(frames) <= 3:
                continue
            both = np.append(frames, np.arange(gap.start, gap.stop))
            guides = positions[both[:, None], near]
            choices = [guides, guides[:, :0]] if last - first < _SMOOTH else [guides]
            known = positions[frames, marker]
            fill = _filled(times[both], known, choices)
            if predicted is not None and np.isfinite(own := predicted[both, marker]).all():
                misses = lengths(np.vstack([known, fill]) - own)
                strays = misses[len(known) :].max() > _STRAY * misses[: len(known)].max()
                if strays or not frames[0] < gap.start < frames[-1]:
                    fill = _filled(times[both], known, [own[:, None]])
            filled[gap, marker] = fill
    return filled


def _neighbours(seen: Array, order: Array, frames: Array, gap: slice) -> Array:
    """The first markers that are seen throughout a gap, at its edges and in most frames around."""
    place = np.searchsorted(frames, gap.start)
    edges = frames[max(place - 1, 0) : place + 1]
    chosen: list[int] = []
    shared = np.ones(len(frames), dtype=bool)
    for marker in order[seen[gap, order].all(axis=0) & seen[edges[:, None], order].all(axis=0)]:
        if len(chosen) < _NEIGHBOURS and 3 * (shared & seen[frames, marker]).sum() > len(frames):
            chosen.append(marker)
            shared &= seen[frames, marker]
    return np.array(chosen, dtype=int)


def _training(frames: Array, gap: slice) -> Array:
    sides = (frames[frames < gap.start][::-1], frames[frames > gap.start])
    parts = (part for x in sides for part in (x[:_NEAREST], evenly(x[_NEAREST - 1 :], _FURTHER)))
    return np.unique(np.concatenate(list(parts)))


def _filled(times: Array, known: Array, choices: list[Array]) -> Array:
    """The marker at the last times, from its (samples, 3) places at the first ones, and from some
    choices of (times, guides, 3) other points, steadiest first.

    Each choice of guides, time scale, roughness and size of the weights gives a fill. They are
    averaged by how well each explains the samples.
    """
    fills, deviance = map(
        np.concatenate, zip(*(_regressed(times, known, x) for x in choices), strict=True)
    )
    shares = np.exp((deviance.min() - deviance) / (2 * _TEMPER))
    return np.tensordot(shares / shares.sum(), fills, 1)


def _regressed(times: Array, known: Array, guides: Array) -> tuple[Array, Array]:
    """The (choices, gap, 3) fills from these guides, and each one's deviance."""
    count = len(known)
    base, terms = _terms(known, guides)
    columns = np.dstack([terms[:count], known - base[:count]]).reshape(count, -1)
    lags = np.abs(times[:, None] - times[:count])
    scaled = np.sqrt(5) * lags / np.array(_SCALES)[:, None, None]
    smooth = (1 + scaled + scaled**2 / 3) * np.exp(-scaled)  # Matern's, with two derivatives
    rough = np.array(_ROUGHNESS)[:, None, None, None] * np.exp(-lags / _SCALES[1])
    kernels = (smooth + rough).reshape(-1, len(times), count)
    solved = np.linalg.solve(kernels[:, :count], columns[None]).reshape(len(kernels), 3 * count, -1)
    products = columns.reshape(3 * count, -1).T @ solved
    normal, right, total = products[:, :-1, :-1], products[:, :-1, -1:], products[:, -1, -1]
    size = normal.shape[1]
    spreads = np.where(np.arange(size) < size - 3, np.array(_WEIGHTS)[:, None], 1.0)
    priors = (np.eye(size) / spreads[:, None] ** 2)[:, None]
    variance = np.broadcast_to(total / (3 * count) * 1e-3, (len(priors), len(kernels)))
    for _ in range(3):  # the weights' prior counts against the residual's variance, and so in turn
        ridge = (variance[..., None, None] + 1e-14) * priors
        weights = np.linalg.solve(normal + ridge, right[None])
        variance = np.maximum(total - (right * weights).sum(axis=(2, 3)), 1e-14) / (3 * count)
    deviance = 3 * np.linalg.slogdet(kernels[:, :count])[1] + 3 * count * np.log(variance)
    deviance += np.linalg.slogdet(normal + ridge)[1] - np.linalg.slogdet(ridge)[1]
    pulls = (solved[..., -1:] - solved[..., :-1] @ weights).reshape(*deviance.shape, count, 3)
    fills = (
        base[count:] + (terms[count:] @ weights[:, :, None])[..., 0] + kernels[:, count:] @ pulls
    )
    return fills.reshape(deviance.size, -1, 3), deviance.ravel()


def _terms(known: Array, guides: Array) -> tuple[Array, Array]:
    """(times, 3) a first guess at the marker, and (times, 3, terms) what may be added to it."""
    constant = np.broadcast_to(np.eye(3), (len(guides), 3, 3))
    if not guides.shape[1]:
        return np.broadcast_to(known.mean(axis=0), (len(guides), 3)), constant
    base, arms = guides[:, 0], guides[:, 1:] - guides[:, :1]
    first, second = np.triu_indices(min(arms.shape[1], 3), 1)
    size = np.sqrt(lengths(arms[:, first]) * lengths(arms[:, second])).mean(axis=0) + 1e-12
    normals = np.cross(arms[:, first], arms[:, second]) / size[:, None]
    if guides.shape[1] >= 3:  # carried rigidly by the first three
        turns, _, end = rigid_motion(guides[:1, :3], guides[:, :3], np.ones((1, 3)))
        own = np.einsum("kji,kj->i", turns[: len(known)], known - end[: len(known)]) / len(known)
        base = end + turns @ own
    arms = guides - base[:, None]
    return base, np.dstack([arms.swapaxes(1, 2), normals.swapaxes(1, 2), constant])
