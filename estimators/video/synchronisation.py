"""Cameras that are out of step: the gap between two cameras' rays then follows the motion.

A lag may be constant, grow steadily as when two clocks differ in rate, or jump where frames are
lost. A cost is the gaps' scatter, as a share of its least, summed over seconds.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from estimators.video.footage import Footage
from estimators.video.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import listed
from kinefit.formats.keypoints.views import resample

_FRAMES = 200  # on which cameras are compared, unless they are too far apart
_LEAST_SAMPLES = 100  # that two cameras must share
_MOST_LAG = 60  # frames
_MOST_DRIFT = 0.05  # the share by which two clocks may differ, as 24 and 25 Hz do
_WORTH = -np.log(TUNING.out_of_step)  # the gain in each second that shows a lag to be real
_CHANGE = 2 * _WORTH  # so a change of lag must show for about two seconds, or more clearly


def synchronise(footage: Footage, warnings: list[str]) -> tuple[Footage, Array]:
    """The footage in step, and (cameras, frames) by how many frames each was late."""
    names, shifted = [camera.name for camera in footage.cameras], footage
    lags = np.zeros((len(names), len(footage.times)))
    for _ in names[1:]:
        c, lag = _worst_lag(shifted)
        if not lag.any():
            break
        lags[c] += lag
        points, noise = (
            np.stack([in_step(values[:, i], own) for i, own in enumerate(lags)], axis=1)
            for values in (footage.points, footage.noise)
        )
        shifted = replace(footage, points=points, noise=np.where(noise > 0, noise, footage.noise))
    for name, lag in zip(names, lags, strict=True):
        if lag.any():
            rest = "the other cameras" if names[2:] else names[name == names[0]]
            warnings.append(f"{name} is out of step: {_in_words(lag, footage.times, rest)}.")
    return shifted, lags


def in_step(values: Array, lag: Array) -> Array:
    """One camera's (frames, ...) values on the common clock; NaN where it has none."""
    frames = np.arange(len(lag), dtype=float)
    moved = resample(frames + lag, frames, values)
    moved[~_placed(lag)] = np.nan
    return moved


def as_filmed(values: Array, lag: Array) -> Array:
    """The inverse of `in_step`."""
    frames, placed = np.arange(len(lag), dtype=float), _placed(lag)
    return resample(frames, (frames + lag)[placed], values[placed]) if lag.any() else values


def _placed(lag: Array) -> Array:
    """The frames that are far enough from a jump for their side of it to be known."""
    placed, steps = np.ones(len(lag), dtype=bool), np.abs(np.diff(lag)).round().astype(int)
    for k in np.flatnonzero(steps):
        placed[max(k + 1 - steps[k], 0) : k + 1 + steps[k]] = False
    return placed


def _in_words(lag: Array, times: Array, rest: str) -> str:
    steps, first, changes = np.diff(lag), lag[0], []
    if not steps.any():
        way = f"{abs(first):g} frame(s) {'later' if first > 0 else 'earlier'}"
        return f"it shows the motion {way} than {rest}, and is shifted by as many"
    for k in np.flatnonzero(np.abs(steps) > 0.5):
        when = times[max(k - int(abs(steps[k])) // 2, 0)]
        verb = "repeats" if steps[k] > 0 else "loses"
        changes.append(f"it {verb} {abs(steps[k]):.0f} frame(s) at {when:.1f} s")
    cause = listed(changes) if changes else f"its clock differs by {abs(steps.mean()):.2%}"
    span = f"from {first:z.0f} to {lag[-1]:z.0f} frames"
    return f"{cause}. Its lag behind {rest} goes {span}, and is undone"


def _worst_lag(footage: Footage) -> tuple[int, Array]:
    """The camera whose shift in time steadies the gaps between rays the most, and that shift."""
    frames, count = np.arange(len(footage.times)), len(footage.cameras)
    reach = min(len(frames) // 4, _MOST_LAG)
    stride = min(len(frames) // _FRAMES + 1, round(1 / (footage.period * TUNING.working_rate)))
    sample = frames[:: max(stride, 1)]
    lags, seconds = np.arange(-reach, reach + 1), len(frames) / len(sample) * footage.period
    rays = [camera.rays(footage.points[:, c]) for c, camera in enumerate(footage.cameras)]
    tables: list[list[Array]] = [[] for _ in rays]
    for pair in combinations(range(count), 2):
        between = footage.cameras[pair[1]].centre - footage.cameras[pair[0]].centre
        for a, b in (pair, pair[::-1]):
            if np.isfinite(rays[a] + rays[b])[..., 0].sum() >= _LEAST_SAMPLES:
                tables[b].append(
                    _scatter(np.cross(between, rays[a][sample]), rays[b], sample, lags)
                )
    best = 0.0, 0, 0.0 * frames
    for c in (c for c in range(count) if tables[c]):
        # A repeated motion fits as well a whole cycle later, so the smaller lag is preferred.
        costs = seconds * (
            np.mean(tables[c], axis=0) + _WORTH * ((lags != 0) + np.abs(lags) / _MOST_LAG)
        )
        cost, lag = _best_lag(costs - costs[:, reach, None], lags, sample, frames)
        lost = np.diff(lag)[np.abs(np.diff(lag)) > 1].sum()
        # Of two cameras, one that loses frames is at fault; otherwise the first keeps the time.
        if cost < best[0] - 1e-9 and (count > 2 or lost < 0 or (c == 1 and not lost)):
            best = cost, c, lag
    return best[1:]


def _scatter(normals: Array, rays: Array, sample: Array, lags: Array) -> Array:
    """(sample, lags) the cost of the scatter of `rays` about the planes that they should lie in."""
    normals = normals / (np.linalg.norm(normals, axis=-1, keepdims=True) + 1e-30)
    padded = np.pad(rays, ((lags[-1], lags[-1]), (0, 0), (0, 0)), constant_values=np.nan)
    found = np.zeros((len(sample), len(lags)))
    for i in range(len(lags)):
        gaps = np.einsum("kpi,kpi->kp", normals, padded[sample + i])
        seen = np.isfinite(gaps)
        # Each keypoint's lasting gap says nothing of time, and outliers should say little.
        gaps -= gaps.sum(axis=0, where=seen) / np.maximum(seen.sum(axis=0), 1)
        if (known := seen.any(axis=1)).any():
            found[known, i] = np.mean(np.sqrt(np.abs(gaps[known])), axis=1, where=seen[known])
            found[~known, i] = np.mean(found[known, i])
    found[:, ~found.any(axis=0)] = found.max()
    return 2 * found / (found.mean(axis=0).min() + 3e-4)


def _best_lag(costs: Array, lags: Array, sample: Array, frames: Array) -> tuple[float, Array]:
    """The cheaper of a lag that jumps, by Viterbi's method, and of one that grows steadily."""
    totals = costs.copy()
    for k in range(1, len(costs)):
        totals[k] += np.minimum(totals[k - 1], totals[k - 1].min() + _CHANGE)
    path = [int(totals[-1].argmin())]
    for total in totals[-2::-1]:
        path.append(path[-1] if total[path[-1]] <= total.min() + _CHANGE else int(total.argmin()))
    steps = lags[path[::-1]]
    found = totals[-1].min(), 1.0 * steps[np.searchsorted(sample, frames, side="right") - 1]
    along, drift = frames / max(frames[-1], 1), int(min(_MOST_DRIFT * len(frames), len(lags)))
    first, last = (own.ravel() for own in np.meshgrid(lags, np.arange(-drift, drift + 1)))
    last += first
    lines = sum(
        np.interp(first + (last - first) * share, lags, own)
        for share, own in zip(along[sample], costs, strict=True)
    )
    i, cost = int(np.argmin(lines)), np.min(lines) + _CHANGE
    return (cost, first[i] + (last[i] - first[i]) * along) if cost < found[0] else found
