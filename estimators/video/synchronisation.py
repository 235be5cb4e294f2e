"""Cameras that are out of step: the gap between two cameras' rays then follows the motion."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from estimators.video.footage import Footage
from estimators.video.tuning import TUNING
from kinefit.arrays import Array

_FRAMES = 200  # on which cameras are compared
_LEAST_SAMPLES = 100  # that two cameras must share
_MOST_LAG = 60  # frames


def synchronise(footage: Footage, warnings: list[str]) -> tuple[Footage, Array]:
    """The footage in step, and by how many frames each camera was late."""
    names, lags = [camera.name for camera in footage.cameras], np.zeros(len(footage.cameras), int)
    for _ in names[1:]:
        c, lag = _worst_lag(footage)
        if not lag:
            break
        footage, lags[c] = _shifted(footage, c, lag), lags[c] + lag
    for name, lag in zip(names, lags, strict=True):
        if lag:
            rest = names[0] if len(names) == 2 else "the other cameras"
            warnings.append(
                f"{name} is out of step: it shows the motion {abs(lag)} frame(s) "
                f"{'later' if lag > 0 else 'earlier'} than {rest}, and is shifted by as many."
            )
    return footage, lags


def _shifted(footage: Footage, c: int, lag: int) -> Footage:
    """With one camera's frames taken from `lag` frames later."""
    points, noise = footage.points.copy(), footage.noise.copy()
    points[:, c], noise[:, c] = delayed(points[:, c], -lag), np.roll(noise[:, c], -lag, axis=0)
    return replace(footage, points=points, noise=noise)


def delayed(values: Array, lag: int) -> Array:
    """`values` moved `lag` frames later, with NaN where there are none."""
    moved = np.roll(values, lag, axis=0)
    moved[slice(lag) if lag >= 0 else slice(lag, None)] = np.nan
    return moved


def _worst_lag(footage: Footage) -> tuple[int, int]:
    """The camera whose shift in time steadies the gaps between rays the most, and that shift."""
    frames, cameras = len(footage.times), footage.cameras
    rays = [camera.rays(footage.points[:, c]) for c, camera in enumerate(cameras)]
    reach = min(frames // 4, _MOST_LAG)
    lags, sample = np.arange(-reach, reach + 1), np.arange(0, frames, frames // _FRAMES + 1)
    unsteady = np.full((len(cameras), len(cameras), len(lags)), np.nan)
    for a, b in combinations(range(len(cameras)), 2):
        normal = np.cross(cameras[b].centre - cameras[a].centre, rays[a][sample])
        normal /= np.linalg.norm(normal, axis=-1, keepdims=True) + 1e-30
        padded = np.pad(rays[b], ((reach, reach), (0, 0), (0, 0)), constant_values=np.nan)
        gaps = np.einsum("kpi,lkpi->lkp", normal, padded[sample + reach + lags[:, None]])
        # Each keypoint's lasting gap says nothing of time. Lags are compared on the same samples.
        level = np.broadcast_to(gaps[reach], gaps.shape)
        shared = np.isfinite(gaps + level)
        if shared.sum(axis=(1, 2)).min() >= _LEAST_SAMPLES:
            ratio = _scatter(gaps, shared) / _scatter(level, shared)
            unsteady[a, b], unsteady[b, a] = ratio[::-1], ratio
    known = np.isfinite(unsteady)
    scores = (np.sum(unsteady, axis=1, where=known) + 1e-9) / (known.sum(axis=1) + 1e-9)
    scores[0] += 1e-6  # of two cameras, the first keeps the time
    c, best = np.unravel_index(scores.argmin(), scores.shape)
    return int(c), int(lags[best]) if scores[c, best] < TUNING.out_of_step else 0


def _scatter(gaps: Array, used: Array) -> Array:
    """(lags,) the gaps' spread about each keypoint's mean, with little weight on outliers."""
    mean = np.sum(gaps, axis=1, where=used, keepdims=True) / np.maximum(
        used.sum(1, keepdims=True), 1
    )
    return np.mean(np.sqrt(np.abs(gaps - mean)), axis=(1, 2), where=used) ** 2 + 1e-7
