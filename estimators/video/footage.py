"""Every camera's keypoints on one clock, with the lenses' distortion removed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.monocular.tuning import TUNING as MONOCULAR
from kinefit.arrays import Array
from kinefit.kinematics.cameras import CalibratedCamera, triangulate
from kinefit.recording import Recording

_FARTHEST = 20.0  # focal lengths from the image's centre


@dataclass(frozen=True)
class Footage:
    """What was detected.

    Attributes:
        points: (frames, cameras, keypoints, 2) x / z and y / z; NaN where unseen.
        noise: (frames, cameras, keypoints) their standard errors.
    """

    times: Array
    cameras: tuple[CalibratedCamera, ...]
    keypoints: tuple[str, ...]
    points: Array
    noise: Array

    @property
    def seen(self) -> Array:
        """(frames, cameras, keypoints) bool."""
        return np.isfinite(self.points[..., 0])

    @property
    def views(self) -> Array:
        """(frames, keypoints) how many cameras see each."""
        return self.seen.sum(axis=1)

    @property
    def in_use(self) -> Array:
        """(cameras,) whether each sees anything."""
        return np.asarray(self.seen.any(axis=(0, 2)))

    @property
    def period(self) -> float:
        """The usual time between frames."""
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else 1.0

    def select(self, frames: slice | Array) -> Footage:
        """Some of the frames."""
        times, points, noise = self.times[frames], self.points[frames], self.noise[frames]
        return replace(self, times=times, points=points, noise=noise)

    def only(self, keypoints: Sequence[str]) -> Footage:
        """Some of the keypoints, in this order."""
        places = [self.keypoints.index(name) for name in keypoints]
        points, noise = self.points[:, :, places], self.noise[:, :, places]
        return replace(self, keypoints=tuple(keypoints), points=points, noise=noise)

    def without(self, samples: Array) -> Footage:
        """The same with some samples, a mask like `seen`, unseen."""
        return replace(self, points=np.where(samples[..., None], np.nan, self.points))

    def triangulated(self) -> Array:
        """(frames, keypoints, 3); NaN where fewer than two cameras see one."""
        return triangulate(self.cameras, self.points.swapaxes(0, 1))

    def projected(self, points: Array) -> Array:
        """How (frames, keypoints, 3) points of the world would be seen, like `points`."""
        own = np.stack([camera.to_camera(points) for camera in self.cameras], axis=1)
        return own[..., :2] / np.where(own[..., 2:] > 0, own[..., 2:], np.nan)


def gather(
    recording: Recording,
    cameras: Sequence[CalibratedCamera],
    keypoints: Sequence[str],
    labels: Sequence[Mapping[str, str]],
) -> Footage:
    """The keypoints that each camera's `labels` name. The noise is 1 at a camera's usual
    confidence, and inversely proportional to the confidence."""
    shape = (recording.frames, len(cameras), len(keypoints))
    points, noise = np.full((*shape, 2), np.nan), np.ones(shape)
    for c, (camera, own) in enumerate(zip(cameras, labels, strict=True)):
        confidence = np.full(shape[::2], np.nan)
        for p, name in enumerate(keypoints):
            if name in own:
                points[:, c, p] = recording.image_points[own[name]]
                confidence[:, p] = recording.confidences.get(own[name], np.nan)
        ideal = camera.undistort(points[:, c])
        usable = (np.abs(ideal) < _FARTHEST).all(axis=-1)
        usable &= ~(confidence < MONOCULAR.least_confidence)
        points[:, c] = np.where(usable[..., None], ideal, np.nan)
        if (rated := usable & np.isfinite(confidence)).any():
            noise[:, c][rated] = np.maximum(np.median(confidence[rated]) / confidence[rated], 0.8)
    return Footage(recording.times, tuple(cameras), tuple(keypoints), points, noise)
