"""Where an orientation sensor sits, from a fit of the markers.

A sensor reads S(t), and its segment's attitude in the lab is R(t). They agree when W S = R M, for
the turn W from the sensor's world to the lab's and the mount M: the problem of hand-eye
calibration. Each sensor has its own W, since steel and magnets give each its own heading.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from estimators.fusion.tuning import TUNING
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.kinematics.batched import as_rotations
from kinefit.recording import Recording

_FRAMES = 400  # of a trial, which are enough for six numbers
_LEAST_FRAMES = 10


class Alignment(NamedTuple):
    """A sensor on one segment.

    Attributes:
        turned: (frames, 4) its readings in the lab's axes, less the drift of its heading.
        miss: radians RMS between the sensor and the segment.
        swing: radians RMS by which the sensor turns about its mean, in the same frames.
    """

    world: Rotation
    mount: Rotation
    turned: Array
    miss: float
    swing: float


def marked_attitudes(estimate: Estimate, recording: Recording) -> dict[str, Array]:
    """Segment -> (frames, 4) its attitude, and NaN where too few of its markers are seen."""
    positions, attitudes = recording.channels("position"), {}
    for segment in estimate.segments:
        labels = list(segment.markers)
        if len(labels) < 3:  # the joints to its children help to place it
            labels += [x for s in estimate.segments if s.parent == segment.name for x in s.markers]
        seen = [np.isfinite(positions[x][:, 0]) for x in labels if x in positions]
        if seen and segment.name in estimate.poses:
            count = np.sum(seen, axis=0)
            shown = count >= np.clip(count.max(), 1, 3)
            attitudes[segment.name] = np.where(
                shown[:, None], estimate.poses[segment.name][:, 3:], np.nan
            )
    return attitudes


def misses(readings: Array, attitudes: Mapping[str, Array]) -> dict[str, float]:
    """Segment -> about the least miss, in radians RMS, that any W and M leave.

    The mean of R (x) S maps M to W, so its first singular value is the mean agreement.
    """
    found = {}
    for name, attitude in attitudes.items():
        if len(frames := _shared_frames(readings, attitude)) >= _LEAST_FRAMES:
            product = _kronecker(as_rotations(attitude[frames]), as_rotations(readings[frames]))
            found[name] = float(np.sqrt(3 * max(1 - np.linalg.norm(product, 2), 0.0)))
    return found


def align(times: Array, readings: Array, attitude: Array, up: Array) -> Alignment:
    """W and M of one sensor on one segment. `up` is the lab's vertical."""
    frames = _shared_frames(readings, attitude)
    segment, sensor = as_rotations(attitude[frames]), as_rotations(readings[frames])
    world, mount = _hand_eye(segment, sensor, up)
    heading = np.zeros(len(times))
    # The heading drifts slowly. Its mean over each stretch is measured, and joined by lines.
    if (count := min(int(np.ptp(times[frames]) / TUNING.drift_time), len(frames) // 4)) > 1:
        stretches = np.array_split(np.arange(len(frames)), count)
        for _ in range(3):
            drifting = Rotation.from_rotvec(np.outer(heading[frames], up)) * world * sensor
            left = np.unwrap((segment * mount * drifting.inv()).as_rotvec() @ up) + heading[frames]
            knots = [(times[frames[own]].mean(), left[own].mean()) for own in stretches]
            heading = make_interp_spline(*np.transpose(knots), k=1)(times)
            steady = Rotation.from_rotvec(np.outer(-heading[frames], up)) * segment
            world, mount = _hand_eye(steady, sensor, up)
    seen, turned = np.isfinite(readings[:, 0]), readings.copy()
    in_lab = (
        Rotation.from_rotvec(np.outer(heading[seen], up)) * world * as_rotations(readings[seen])
    )
    turned[seen] = in_lab.as_quat(scalar_first=True)
    miss = _rms((segment * mount).inv() * as_rotations(turned[frames]))
    return Alignment(world, mount, turned, miss, _rms(sensor.mean().inv() * sensor))


def _hand_eye(segment: Rotation, sensor: Rotation, up: Array) -> tuple[Rotation, Rotation]:
    """Where the motion leaves W open, as one in a plane does, the sensor's z is taken for up."""

    def with_mount(world: Rotation) -> Array:
        return np.append(world.as_rotvec(), (segment.inv() * world * sensor).mean().as_rotvec())

    def residuals(both: Array) -> Array:
        world, mount = Rotation.from_rotvec(both.reshape(2, 3))
        apart = ((segment * mount).inv() * world * sensor).as_rotvec() / np.sqrt(len(sensor))
        return np.append(apart, TUNING.upright * (world.apply([0.0, 0.0, 1.0]) - up))

    level = Rotation.align_vectors(up, [0.0, 0.0, 1.0])[0]
    starts = [Rotation.from_rotvec(a * up) * level for a in np.linspace(0, 2 * np.pi, 12, False)]
    free = np.linalg.svd(_kronecker(segment, sensor))[0][:, 0].reshape(3, 3)
    left, _, right = np.linalg.svd(free)
    starts.append(Rotation.from_matrix(left @ right * np.linalg.det(left @ right)))
    start = min(map(with_mount, starts), key=lambda both: np.sum(residuals(both) ** 2))
    world, mount = Rotation.from_rotvec(least_squares(residuals, start, xtol=1e-5).x.reshape(2, 3))
    return world, mount


def _kronecker(first: Rotation, second: Rotation) -> Array:
    product = np.einsum("fia,fjb->ijab", first.as_matrix(), second.as_matrix())
    return product.reshape(9, 9) / len(first)


def _shared_frames(readings: Array, attitude: Array) -> Array:
    frames = np.flatnonzero(np.isfinite(readings[:, 0] + attitude[:, 0]))
    return frames[:: 1 + len(frames) // _FRAMES]


def _rms(turns: Rotation) -> float:
    return float(np.sqrt(np.mean(turns.magnitude() ** 2)))
