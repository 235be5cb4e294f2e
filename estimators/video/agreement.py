"""Whether cameras agree. The rays of two cameras to one point should meet, whatever the body."""

from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from estimators.video.footage import Footage
from estimators.video.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import InputError

_FRAMES = 200  # on which cameras are compared
_LEAST_SAMPLES = 10  # that two cameras must share
_MOST_PERMUTED = 5  # cameras, of whose files every order is tried
_MOST_LAG = 60  # frames


def reconcile(footage: Footage, warnings: list[str]) -> tuple[Footage, Array]:
    """Shift the cameras that are out of step, and leave out those that disagree with the rest.

    Returns:
        The footage, and by how many frames each camera was late.
    """
    names, lags = [camera.name for camera in footage.cameras], np.zeros(len(footage.cameras), int)
    for _ in names[1:]:
        c, lag = _worst_lag(footage)
        if not lag:
            break
        footage, lags[c] = shifted(footage, c, lag), lags[c] + lag
    for name, lag in zip(names, lags, strict=True):
        if lag:
            rest = names[0] if len(names) == 2 else "the other cameras"
            warnings.append(
                f"{name} is out of step: it shows the motion {abs(lag)} frame(s) "
                f"{'later' if lag > 0 else 'earlier'} than {rest}, and is shifted by as many"
            )
    while (c := _odd_one(footage, warnings)) is not None:
        footage = footage.without((np.arange(len(names)) == c)[:, None])
    return footage, lags


def shifted(footage: Footage, c: int, lag: int) -> Footage:
    """With one camera's frames taken from `lag` frames later."""
    points, noise = footage.points.copy(), footage.noise.copy()
    points[:, c], noise[:, c] = delayed(points[:, c], -lag), np.roll(noise[:, c], -lag, axis=0)
    return replace(footage, points=points, noise=noise)


def delayed(values: Array, lag: int) -> Array:
    """`values` moved `lag` frames later, with NaN where there are none."""
    moved = np.roll(values, lag, axis=0)
    moved[slice(lag) if lag >= 0 else slice(lag, None)] = np.nan
    return moved


def disagreement(footage: Footage) -> Array:
    """(cameras, cameras) the median gap between two cameras' rays, over the subject's size.

    It is NaN where they share too little, and 1 or more where the rays meet behind a camera.
    """
    sample = footage.select(_sample(footage))
    gaps = np.full((len(sample.cameras),) * 2, np.nan)
    for a, b in combinations(range(len(gaps)), 2):
        first, second = (sample.cameras[c].rays(sample.points[:, c]) for c in (a, b))
        between = sample.cameras[b].centre - sample.cameras[a].centre
        both = np.isfinite(first + second).all(axis=-1)
        if both.sum() >= _LEAST_SAMPLES:
            normal = np.cross(first, second)
            squared = np.sum(normal**2, axis=-1) + 1e-30
            depths = [np.sum(np.cross(between, o) * normal, -1) / squared for o in (second, first)]
            near = [np.median(depth[both]) for depth in depths]
            size = max(
                depth * extent(sample.points[:, c]) for depth, c in zip(near, (a, b), strict=False)
            )
            gap = np.median(np.abs(normal @ between / np.sqrt(squared))[both])
            gaps[a, b] = gaps[b, a] = gap / size if min(*near, size) > 0 else 1.0
    return gaps


def extent(points: Array) -> float:
    """The usual diagonal of the box around (frames, points, 2), over the frames that have two."""
    box = np.linalg.norm(np.fmax.reduce(points, axis=1) - np.fmin.reduce(points, axis=1), axis=1)
    return float(np.median(box[box > 0])) if (box > 0).any() else 0.0


def _sample(footage: Footage) -> Array:
    frames = np.flatnonzero((footage.seen.sum(axis=1) > 1).any(axis=1))
    return frames[:: len(frames) // _FRAMES + 1]


def _middle(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _odd_one(footage: Footage, warnings: list[str]) -> int | None:
    """The camera to leave out, if there is one. Cameras that all disagree are refused."""
    gaps, names = disagreement(footage), [camera.name for camera in footage.cameras]
    if np.isnan(gaps).all():
        return None
    own = np.array([_middle(row) for row in gaps])
    rest = np.array([_middle(np.delete(np.delete(gaps, c, 0), c, 1)) for c in range(len(gaps))])
    if np.nanmax(gaps) > TUNING.cameras_apart:
        _check_order(footage, float(np.nanmean(gaps)))
    odd = np.nan_to_num(own / np.maximum(rest, TUNING.cameras_alike))
    if odd[c := int(odd.argmax())] > TUNING.odd_camera and rest[c] < TUNING.cameras_apart:
        warnings.append(
            f"{names[c]} disagrees with the other cameras, and is left out: its rays miss theirs "
            f"by {own[c]:.1%} of the subject's size, where they agree to {rest[c]:.1%}. Was it "
            "moved after the calibration, or does it follow someone else?"
        )
        return c
    if _middle(gaps) > TUNING.cameras_apart:
        shown = ", ".join(name for name, gap in zip(names, own, strict=True) if np.isfinite(gap))
        raise InputError(
            f"the cameras {shown} disagree: their rays miss each other by {_middle(gaps):.0%} of "
            "the subject's size. Check that the calibration is of these cameras at this image "
            "size, and that the files are in its order and show one subject at one time"
        )
    if _middle(gaps) > TUNING.cameras_apart / 2:
        warnings.append(
            f"the cameras disagree: their rays miss each other by {_middle(gaps):.1%} of the "
            "subject's size; check the calibration"
        )
    return None


def _check_order(footage: Footage, gap: float) -> None:
    """Refuse files that fit the cameras far better in another order."""
    sample, cameras = footage.select(_sample(footage)[::4]), footage.cameras
    if len(cameras) > _MOST_PERMUTED:
        return
    pixels = [c.project(c.centre + c.rays(sample.points[:, i])) for i, c in enumerate(cameras)]
    ideal = np.array([[camera.undistort(own) for own in pixels] for camera in cameras])

    def misfit(order: tuple[int, ...]) -> float:
        points = ideal[np.arange(len(order)), list(order)].swapaxes(0, 1)
        gaps = disagreement(replace(sample, points=points))
        return float(np.nanmean(gaps)) if np.isfinite(gaps).any() else np.inf

    best = min(permutations(range(len(cameras))), key=misfit)
    if misfit(best) < min(gap / 2, TUNING.cameras_apart / 2):
        moves = (f"file {i + 1} fits {cameras[c].name}" for c, i in enumerate(best) if i != c)
        raise InputError(f"the files are not in the order of the cameras: {', '.join(moves)}")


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
        if shared.sum(axis=(1, 2)).min() >= 10 * _LEAST_SAMPLES:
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
