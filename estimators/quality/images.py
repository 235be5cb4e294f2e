"""Does the model follow the cameras' detections, in each camera and throughout?"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

from estimators.quality.evidence import Quality, typical
from estimators.quality.findings import Check, checked, grade_of, merged
from estimators.quality.views import View, views
from estimators.quality.words import percent, rounded
from kinefit.arrays import Array, median_seen
from kinefit.errors import listed
from kinefit.finding import Finding

# The most that is good, and the most that is fair.
_REPROJECTION = (0.025, 0.05)  # of the subject's size in the image
_ALONG = (1 / 3, 1 / 2)  # correlation of the misses with the motion; in step, it stays near 0.2

_ASTRAY = 0.5  # seconds; a detector mends its mistake sooner
_LIMBS = 0.8  # the quantile of a frame's distances that the hands and the feet make up


def images(quality: Quality) -> Iterator[Check]:
    """The distance of the detections from the model's image, in the cameras that were used."""
    if not (used := views(quality, used=True)):
        return
    pixels = [typical(view.distances.ravel()) for view in used]
    share = typical([own / view.size for own, view in zip(pixels, used, strict=True)])
    evidence = f"The median distance is {percent(share)} of the subject's size in the image."
    found = []
    if (grade := grade_of(share, _REPROJECTION)) in ("fair", "poor"):
        cause = f"The model does not follow the detections. {evidence}"
        remedy = "Check the keypoints' layout, the calibration and the order of the files."
        found.append(Finding("images", grade, cause, remedy, tuple(view.name for view in used)))
    found += merged([finding for view in used for finding in _lost(quality, view)])
    if len(used) > 1 or quality.errors:
        found += merged([finding for view in used for finding in _out_of_step(quality, view)])
    found += _overruled(quality, used)
    question, figure = "Does the model follow the detections?", f"{rounded(typical(pixels))} px"
    yield checked("images", question, figure, evidence, found)


def _lost(quality: Quality, view: View) -> Iterator[Finding]:
    """Stretches in which the keypoints that one camera fits worst are far worse than usual."""
    distances = _distances(quality, view)
    shown = np.isfinite(distances).sum(axis=1) > 2
    if not shown.any():
        return
    ordered, misses = np.sort(distances[shown]), np.full(len(shown), np.nan)  # NaN comes last
    limbs = (_LIMBS * np.isfinite(ordered).sum(axis=1)).astype(int)
    misses[shown] = ordered[np.arange(len(ordered)), limbs]
    usual = 2 * np.quantile(misses[shown], 0.25)
    bad, worse = (quality.lasting(misses > max(usual, x), _ASTRAY) for x in _REPROJECTION)
    if bad.any():
        cause = (
            f"For a while, the model misses the limbs in {view.name} by "
            f"{percent(typical(misses[bad]))} of the subject's size."
        )
        remedy = "Check the order of the files, and whether a camera dropped frames or moved."
        grade = "poor" if worse.mean() > 0.1 else "fair"
        yield Finding("images", grade, cause, remedy, (view.name,), quality.stretches(bad))


def _out_of_step(quality: Quality, view: View) -> Iterator[Finding]:
    """A camera that is early or late misses each keypoint along its path, however slightly."""
    near = (_distances(quality, view) < 2 * _REPROJECTION[1])[..., None]
    if (width := quality.frames_in(1.5 * _ASTRAY)) == quality.recording.frames:
        return
    misses = np.where(near, view.detected - view.predicted, np.nan).reshape(len(near), -1)
    steps = np.nan_to_num(np.gradient(view.predicted, axis=0) * near).reshape(misses.shape)
    misses = np.nan_to_num(misses - median_seen(misses))  # less each keypoint's own bias
    products = np.sum([misses * steps, misses**2, steps**2], axis=2)
    along, missed, moved = uniform_filter1d(products, width, axis=1)
    # Where the misses are under a pixel, or the subject hardly moves, chance decides.
    floor = max(int(near.any(axis=0).sum()), 1)
    correlation = np.abs(along) / np.sqrt(np.maximum(missed, floor) * np.maximum(moved, floor))
    if (grade := grade_of(correlation.max(), _ALONG)) in ("fair", "poor"):
        cause = f"{view.name} is out of step with the fit: it sees the limbs early or late."
        remedy = "Check the cameras' frame rates, and whether one dropped frames."
        times = quality.stretches(correlation > _ALONG[0])
        yield Finding("images", grade, cause, remedy, (view.name,), times)


def _overruled(quality: Quality, used: list[View]) -> Iterator[Finding]:
    """Keypoints that no camera bears out for a while, though the detector is sure of them."""
    nearest: dict[str, Array] = {}
    for view in used:
        for name, label, own in zip(
            view.keypoints, view.labels, _distances(quality, view).T, strict=True
        ):
            unsure = quality.recording.confidences.get(label, np.nan) < 0.5
            nearest[name] = np.fmin(nearest.get(name, np.nan), np.where(unsure, np.nan, own))
    far = {name: quality.lasting(own > _REPROJECTION[1]) for name, own in nearest.items()}
    several = np.sum([*far.values()], axis=0) > 1  # its neighbours carry one across a moment
    far = {name: (own & several) | quality.lasting(own, _ASTRAY) for name, own in far.items()}
    if names := tuple(name for name, mask in far.items() if mask.any()):
        cause = f"For a while, no camera sees these where the fit has them: {listed(names, 4)}."
        times = quality.stretches(np.any([*far.values()], axis=0))
        yield Finding("images", "fair", cause, quality.remedy, names, times)


def _distances(quality: Quality, view: View) -> Array:
    """(frames, keypoints) shares of the subject's size; NaN where left and right were exchanged."""
    flipped = quality.estimate.diagnostics.get("flipped", {}).get(view.name, False)
    sizes = np.fmax(view.sizes, view.size)
    sizes = np.where(flipped | (sizes == 0), np.nan, sizes)
    return np.asarray(view.distances / sizes[:, None])
