"""How far a detector errs in each camera, and for how long."""

from dataclasses import replace

import numpy as np

from estimators.monocular.tuning import TUNING as MONOCULAR
from estimators.video.footage import Footage
from estimators.video.person import span_ratios
from estimators.video.subject import Subject
from estimators.video.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import InputError

_MEDIAN_LENGTH = 1.18  # of a Gaussian error in the plane, over its standard deviation


def with_person_noise(footage: Footage, subject: Subject) -> Footage:
    """A detector errs by a share of the person's size in the image.

    One camera's residuals cannot show it, since the depths take up most of it.
    """
    ratios = span_ratios(subject, footage.points)
    if not (ratios > 0).any():
        raise InputError("no frame shows both ends of any of the person's limbs, apart")
    per_metre = np.ones(footage.noise.shape[:2])
    for c, own in enumerate(ratios.swapaxes(0, 1)):
        # The links that are least foreshortened show the scale; it changes over seconds.
        stretch = (footage.times - footage.times[0]) // 1.0
        parts = [(footage.times[stretch == s], own[stretch == s]) for s in np.unique(stretch)]
        scales = [(t.mean(), np.quantile(r[r > 0], 0.75)) for t, r in parts if (r > 0).any()]
        if scales:
            per_metre[:, c] = np.interp(footage.times, *np.transpose(scales))
    kinds = [TUNING.hip_error if name.endswith("Hip") else 1.0 for name in footage.keypoints]
    noise = footage.noise * per_metre[..., None] * kinds * TUNING.error * subject.size
    return replace(footage, noise=noise)


def with_measured_noise(footage: Footage) -> tuple[Footage, float]:
    """Each camera's noise from the residuals of triangulation, and the seconds that it lasts."""
    residual = (footage.projected(footage.triangulated()) - footage.points) / footage.noise[
        ..., None
    ]
    # A point takes up three of the two numbers that each camera gives.
    views = np.maximum(footage.seen.sum(axis=1, keepdims=True), 2)
    residual *= np.sqrt(2 * views / (2 * views - 3))[..., None]
    sizes, noise = np.linalg.norm(residual, axis=-1), footage.noise.copy()
    for c, camera in enumerate(footage.cameras):
        own = sizes[:, c][np.isfinite(sizes[:, c])]
        level = np.median(own) / _MEDIAN_LENGTH if len(own) else np.nan
        noise[:, c] *= np.fmax(level, MONOCULAR.least_noise / camera.focal)
    changes = np.linalg.norm(np.diff(residual, axis=0), axis=-1) / (sizes[1:] + 1e-30)
    usual = np.median(changes[np.isfinite(changes)]) if np.isfinite(changes).any() else 2.0
    kept = np.clip(1 - usual**2 / 2, 0.01, 0.99)
    return replace(footage, noise=noise), -footage.period / np.log(kept)


def misfit(footage: Footage, points: Array) -> Array:
    """Like `seen`: each detection's distance from (frames, keypoints, 3), in standard errors."""
    return np.linalg.norm(footage.projected(points) - footage.points, axis=-1) / footage.noise
