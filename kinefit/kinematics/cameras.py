"""Calibrated cameras: OpenCV's two lens models, a pose in the world, and triangulation."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError

_TERMS = 12  # k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4
_NEWTON_STEPS, _DIFFERENCE = 12, 1e-7
_INVERTED = 0.01  # px: how nearly an undistorted point must lead back to its pixel


@dataclass(frozen=True)
class CalibratedCamera:
    """A still camera. A point p of the world lies at R p + t in its frame: x right, y down.

    Attributes:
        lens: fx, fy, cx and cy, in pixels.
        distortion: OpenCV's k1, k2, p1, p2, k3 and so on; k1 to k4 for a `fisheye`.
        rotation: the rotation vector of R, in radians.
        translation: t, in metres.
        size: the image's width and height in pixels, if known.
    """

    name: str
    lens: tuple[float, ...]
    _: KW_ONLY
    distortion: tuple[float, ...] = ()
    fisheye: bool = False
    rotation: tuple[float, ...] = (0.0, 0.0, 0.0)
    translation: tuple[float, ...] = (0.0, 0.0, 0.0)
    size: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        counts = {"lens": [4], "rotation": [3], "translation": [3]}
        counts["distortion"] = [0, 4] if self.fisheye else [*range(_TERMS + 1)]
        for key, allowed in (counts | ({} if self.size is None else {"size": [2]})).items():
            values = np.ravel(np.asarray(getattr(self, key), dtype=float))
            if len(values) not in allowed or not (np.abs(values) < 1e12).all():
                raise InputError(f"camera {self.name}: {key} must be {allowed[-1]} finite numbers")
            object.__setattr__(self, key, tuple(values.tolist()))
        if min((*self.lens[:2], *(self.size or ()))) <= 0:
            raise InputError(f"camera {self.name}: its focal length and size must be above zero")

    @cached_property
    def axes(self) -> Array:
        """R, (3, 3): its rows are the camera's axes in the world."""
        from scipy.spatial.transform import Rotation  # slow to import

        return Rotation.from_rotvec(self.rotation).as_matrix()

    @property
    def centre(self) -> Array:
        """(3,) where the camera is."""
        return -self.axes.T @ self.translation

    @property
    def focal(self) -> float:
        """The mean focal length, in pixels."""
        return (self.lens[0] + self.lens[1]) / 2

    def to_camera(self, points: Array) -> Array:
        """(..., 3) points of the world, in the camera's frame."""
        return points @ self.axes.T + self.translation

    def project(self, points: Array) -> Array:
        """(..., 2) pixels of (..., 3) points of the world; NaN behind the camera."""
        own = self.to_camera(points)
        ideal = own[..., :2] / np.where(own[..., 2:] > 0, own[..., 2:], np.nan)
        return self._distort(ideal) * self.lens[:2] + self.lens[2:]

    def undistort(self, pixels: Array) -> Array:
        """(..., 2) x / z and y / z of pixels; NaN where the lens model gives no such pixel."""
        wanted = (pixels - np.array(self.lens[2:])) / self.lens[:2]
        if not (self.fisheye or any(self.distortion)):
            return wanted
        ideal = wanted.copy()
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                here = self._distort(ideal)
                (a, c), (b, d) = (
                    np.moveaxis(self._distort(ideal + step) - here, -1, 0) / _DIFFERENCE
                    for step in _DIFFERENCE * np.eye(2)
                )
                (x, y), area = np.moveaxis(wanted - here, -1, 0), a * d - b * c
                ideal += np.stack([d * x - b * y, a * y - c * x], axis=-1) / area[..., None]
            miss = self.focal * np.linalg.norm(self._distort(ideal) - wanted, axis=-1)
            # Far from its centre a polynomial folds back, and a solution there is false.
            valid = (miss < _INVERTED) & (area > 0) & (a + d > 0)
        return np.where(valid[..., None], ideal, np.nan)

    def rays(self, ideal: Array) -> Array:
        """(..., 3) unit vectors in the world through undistorted points, (..., 2)."""
        rays = np.concatenate([ideal, np.ones_like(ideal[..., :1])], axis=-1) @ self.axes
        return rays / np.linalg.norm(rays, axis=-1, keepdims=True)

    def _distort(self, ideal: Array) -> Array:
        x, y = ideal[..., 0], ideal[..., 1]
        r2 = x * x + y * y
        if self.fisheye:
            radius = np.sqrt(np.maximum(r2, 1e-30))
            angle = np.arctan(radius)
            bent = angle * np.polyval([*self.distortion[::-1], 1.0], angle**2)
            return ideal * (bent / radius)[..., None]
        k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4 = (*self.distortion, *[0] * _TERMS)[:_TERMS]
        radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
        u = x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x) + r2 * (s1 + r2 * s2)
        v = y * radial + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y + r2 * (s3 + r2 * s4)
        return np.stack([u, v], axis=-1)


def triangulate(cameras: Sequence[CalibratedCamera], ideal: Array) -> Array:
    """The point nearest to each set of rays.

    Args:
        ideal: (cameras, ..., 2) undistorted points, NaN where unseen.

    Returns:
        (..., 3) in the world; NaN where fewer than two cameras see it, or the rays are parallel.
    """
    matrix, pull = np.zeros((*ideal.shape[1:-1], 3, 3)), np.zeros((*ideal.shape[1:-1], 3))
    for camera, own in zip(cameras, ideal, strict=True):
        rays = camera.rays(own)
        across = np.nan_to_num(np.eye(3) - rays[..., None] * rays[..., None, :])
        matrix, pull = matrix + across, pull + across @ camera.centre
    fixed = np.linalg.det(matrix) > 1e-9
    points = np.full(pull.shape, np.nan)
    points[fixed] = np.linalg.solve(matrix[fixed], pull[fixed, :, None])[..., 0]
    return points
