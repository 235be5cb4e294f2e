"""A pose detector's faults: errors that last, heavy tails, occlusion and left-right flips."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.recording import Recording

_LEGS = ("Hip", "Knee", "Ankle", "Toe", "Heel")


@dataclass(frozen=True)
class Detector:
    """Errors are per axis, in metres at the subject's distance.

    Attributes:
        bias: of each keypoint in each view, throughout.
        drift: of the error that lasts for `memory` seconds. It is Student's, with 4 degrees of
            freedom.
        jitter: from frame to frame.
        occluded: the share of time for which a keypoint is hidden, a third of a second at a time.
            In half of these it is missing, and in the others guessed, with a low confidence.
        flipped: the share of time for which the legs are exchanged, a tenth of a second at a time.
        memory: the correlation time of the drift, in seconds.
    """

    bias: float = 0.014
    drift: float = 0.011
    memory: float = 0.3
    jitter: float = 0.004
    occluded: float = 0.05
    flipped: float = 0.02

    def detect(
        self,
        times: Array,
        joints: Mapping[str, Array],
        cameras: Sequence[CalibratedCamera],
        seed: int | np.random.Generator = 0,
    ) -> Recording:
        """Film (frames, 3) joints under OpenPose's names. Image points are named CAMERA/NAME.

        Args:
            times: (frames,) seconds.
            joints: name -> (frames, 3) metres.
            cameras: as from `aim_camera`.
            seed: of the random numbers.

        Returns:
            A recording of image points, (frames, 2) pixels each, and their confidences.
        """
        rng, names, points = np.random.default_rng(seed), list(joints), {}
        true, confidences = np.stack(list(joints.values()), axis=1), {}
        period = float(np.median(np.diff(times)))
        twins = [names.index(_twin(name, names)) for name in names]

        def slow(seconds: float, *shape: int) -> Array:
            """Unit Gaussian noise that lasts."""
            kept, white = np.exp(-period / seconds), rng.normal(size=(len(times), *shape))
            white[1:] *= np.sqrt(1 - kept**2)
            return lfilter([1.0], [1.0, -kept], white, axis=0)

        for camera in cameras:
            tails = np.mean(slow(self.memory, len(names), 4) ** 2, axis=2, keepdims=True) ** -0.5
            hiding = _episodes(rng, (len(times), len(names)), self.occluded, 0.33 / period)
            error = self.drift * tails * slow(self.memory, len(names), 2)
            error *= np.where(hiding > 0, 4.0, 1.0)[..., None]
            error += rng.normal(0, self.bias, error.shape[1:])
            error += rng.normal(0, self.jitter, error.shape)
            pixels = camera.project(true) + camera.focal * error / camera.to_camera(true)[..., 2:]
            outside = ((pixels < 0) | (pixels > (camera.size or np.inf))).any(axis=2)
            pixels[outside | (hiding > 0.5)] = np.nan
            flips = _episodes(rng, (len(times), 1), self.flipped, 0.1 / period) > 0
            pixels = np.where(flips[..., None], pixels[:, twins], pixels)
            for i, name in enumerate(names):
                points[f"{camera.name}/{name}"] = pixels[:, i]
                confidences[f"{camera.name}/{name}"] = np.where(hiding[:, i] > 0, 0.3, 0.8)
        return Recording(times, image_points=points, confidences=confidences)


def aim_camera(
    name: str, target: Array, distance: float, azimuth: float, elevation: float = 0.0
) -> CalibratedCamera:
    """A 1920 x 1080 camera that looks at `target`, in a world with z up. Metres and radians.

    Args:
        name: the prefix of its keypoints.
        target: (3,) metres.
        distance: from the target, in metres.
        azimuth: about z, in radians; at 0 it looks along y.
        elevation: above the horizontal, in radians.

    Returns:
        The camera, with a focal length of 1000 pixels.
    """
    axes = Rotation.from_euler("xz", [-np.pi / 2 - elevation, azimuth]).inv()
    translation = [0.0, 0.0, distance] - axes.apply(target)
    return CalibratedCamera(
        name,
        (1000.0, 1000.0, 960.0, 540.0),
        rotation=tuple(axes.as_rotvec()),
        translation=tuple(translation),
        size=(1920, 1080),
    )


def _twin(name: str, names: Sequence[str]) -> str:
    twin = {"L": "R", "R": "L"}.get(name[0], name[0]) + name[1:]
    return twin if name.endswith(_LEGS) and twin in names else name


def _episodes(
    rng: np.random.Generator, shape: tuple[int, int], share: float, frames: float
) -> Array:
    """Zero but for runs of about `frames`, each of which holds one uniform number."""
    values = np.zeros(shape)
    for k, i in np.argwhere(rng.random(shape) < share / frames):
        values[k : k + 1 + int(rng.exponential(frames)), i] = rng.random()
    return values
