"""Whether cameras agree. The rays of two cameras to one point should meet, whatever the body."""

from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from estimators.video.footage import Footage
from estimators.video.synchronisation import synchronise
from estimators.video.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.finding import Finding

_FRAMES = 200  # on which cameras are compared
_LEAST_SAMPLES = 10  # that two cameras must share
_MOST_PERMUTED = 5  # cameras, of whose files every order is tried


def reconcile(
    footage: Footage, warnings: list[str], findings: list[Finding]
) -> tuple[Footage, Array]:
    """Shift the cameras that are out of step, and leave out those that disagree with the rest.

    Returns:
        The footage, and (cameras, frames) by how many frames each was late.
    """
    cameras = np.arange(len(footage.cameras))
    if not len(_sample(footage).times):
        warnings.append("No two cameras see a keypoint at one time, so they cannot be compared.")
        return footage, np.zeros((len(cameras), len(footage.times)))
    moves, given, best = _best_order(footage)
    # Two cameras' rays can meet in the wrong order by chance, so theirs must be clearly wrong.
    if best < given / 3 and (len(cameras) > 2 or given > TUNING.cameras_apart / 4):
        raise InputError(f"the files are not in the order of the cameras: {moves}")
    footage, lags = synchronise(footage, warnings)
    while (odd := _odd_one(_sample(footage), warnings)) is not None:
        footage = footage.without((cameras == odd)[:, None])
    _check_rest(_sample(footage), findings)
    moves, given, best = _best_order(footage) if lags.any() else (moves, given, best)
    if best < given / 1.5 and footage.in_use.all():
        cause = (
            f"The files seem not to be in the order of the cameras: {moves}. In that order the "
            f"cameras agree to {best:.1%} of the subject's size, and as given to {given:.1%}."
        )
        remedy = "Give the files in the order of the calibration, or of --views."
        names = tuple(camera.name for camera in footage.cameras)
        findings.append(
            Finding("cameras", "poor" if best < given / 3 else "fair", cause, remedy, names)
        )
    return footage, lags


def disagreement(sample: Footage) -> Array:
    """(cameras, cameras) the median gap between two cameras' rays, over the subject's size.

    It is NaN where they share too little, and 1 or more where the rays meet behind a camera.
    """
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


def _sample(footage: Footage) -> Footage:
    frames = np.flatnonzero((footage.views > 1).any(axis=1))
    return footage.select(frames[:: len(frames) // _FRAMES + 1])


def _middle(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _misses(footage: Footage, points: Array) -> Array:
    """(cameras,) each one's median distance from `points`, over the subject's size."""
    distances = np.linalg.norm(footage.projected(points) - footage.points, axis=-1)
    behind = np.isnan(distances) & footage.seen & np.isfinite(points[:, None, :, 0])
    pairs = zip(
        np.where(behind, 1e3, distances).swapaxes(0, 1), footage.points.swapaxes(0, 1), strict=True
    )
    return np.array([_middle(own) / (extent(seen) or np.nan) for own, seen in pairs])


def _overall(footage: Footage) -> float:
    """The mean of the cameras' misses from what all of them triangulate."""
    misses = _misses(footage, footage.triangulated())
    return float(np.nanmean(misses)) if np.isfinite(misses).any() else np.inf


def _odd_one(sample: Footage, warnings: list[str]) -> int | None:
    """The camera to leave out, if there is one.

    Level cameras' rays also meet when one has turned sideways. That shows only against a point
    that the others fix, and takes three others to blame one.
    """
    gaps, cameras = disagreement(sample), np.arange(len(sample.cameras))
    used = sample.in_use.sum()
    own = np.array([_middle(row) for row in gaps])
    rest = np.array([_middle(np.delete(np.delete(gaps, c, 0), c, 1)) for c in cameras])
    for c in cameras if used > 3 else ():
        misses = _misses(sample, sample.without((cameras == c)[:, None]).triangulated())
        if misses[c] > TUNING.cameras_apart / 2:
            own[c], rest[c] = misses[c], _middle(np.delete(misses, c))
    odd = np.nan_to_num(own / np.maximum(rest, TUNING.cameras_alike)) * (
        rest < TUNING.cameras_apart
    )
    if odd[c := int(odd.argmax())] <= TUNING.odd_camera:
        return None
    warnings.append(
        f"{sample.cameras[c].name} disagrees with the other cameras, and is left out: it misses "
        f"their points by {own[c]:.1%} of the subject's size, where they agree to {rest[c]:.1%}. "
        "Was it moved after the calibration, or does it follow someone else?"
    )
    return c


def _check_rest(sample: Footage, findings: list[Finding]) -> None:
    """Refuse, or warn of, cameras that disagree with no one of them to blame."""
    misses = _misses(sample, sample.triangulated())
    gap = np.fmax(_middle(disagreement(sample)), 2 * _middle(misses))
    names = tuple(c.name for c, sees in zip(sample.cameras, sample.in_use, strict=True) if sees)
    cause = (
        f"cameras {', '.join(names)} disagree: their rays miss each other by {gap:.0%} of the "
        "subject's size."
    )
    remedy = (
        "Check that the calibration is of these cameras at this image size, and that the files are "
        "in its order and show one subject at one time"
    )
    if gap > TUNING.cameras_apart:
        raise InputError(f"the {cause} {remedy}")
    if gap > TUNING.cameras_apart / 2:
        worst = f" {sample.cameras[int(np.nanargmax(misses))].name} is the farthest off."
        cause = f"The {cause}" + worst * (len(names) > 2)
        findings.append(Finding("cameras", "fair", cause, f"{remedy}.", names))


def _best_order(footage: Footage) -> tuple[str, float, float]:
    """Which file fits which camera, the misfit as given, and the misfit in that order."""
    sample = _sample(footage).select(slice(None, None, 4))
    cameras, given = sample.cameras, _overall(sample)
    if len(cameras) > _MOST_PERMUTED or not TUNING.cameras_alike < given < np.inf:
        return "", given, given
    pixels = [c.project(c.centre + c.rays(sample.points[:, i])) for i, c in enumerate(cameras)]
    ideal = np.array([[camera.undistort(own) for own in pixels] for camera in cameras])

    def misfit(order: tuple[int, ...]) -> float:
        points = ideal[np.arange(len(order)), list(order)].swapaxes(0, 1)
        return _overall(replace(sample, points=points))

    best = min(permutations(range(len(cameras))), key=misfit)
    moves = (f"file {i + 1} fits {cameras[c].name}" for c, i in enumerate(best) if i != c)
    return (
        ", ".join(moves),
        given,
        misfit(best) if misfit(best) < TUNING.cameras_apart / 4 else given,
    )
