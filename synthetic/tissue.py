"""Soft tissue: markers that move on their segments."""

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.kinematics.animate import frame_poses
from kinefit.model import Model
from synthetic.simulation import Simulation


def soft_tissue(
    simulation: Simulation,
    *,
    slide: float = 0.005,
    wobble: float = 0.002,
    time_constant: float = 0.2,
    seed: int = 0,
) -> Simulation:
    """Displace every marker within its segment's frame. The truth stays that of the bones.

    Args:
        slide: the size, in metres per radian and per axis, of a displacement that is linear in
            the angles of the joints at either end of the segment.
        wobble: the size, in metres per axis, of a random displacement that is correlated over
            `time_constant` seconds.
    """
    recording, truth = simulation
    model, motion = truth.model, truth.motion
    assert model is not None
    assert motion is not None
    generator = np.random.default_rng([seed, 6])
    shifts = wobble * _drift(recording.times, recording.positions.shape, time_constant, generator)
    angles = motion - model.parameters.value[model.parameters.varying]
    poses = frame_poses(model, motion, [body.frame for body in model.bodies])
    positions = recording.positions.copy()
    for i, segment in enumerate(model.segments):
        drivers = angles[:, _adjacent_angles(model, segment.name)]
        turn = Rotation.from_quat(poses[:, i, 3:], scalar_first=True)
        for m in (m for m, label in enumerate(recording.labels) if label in segment.markers):
            slopes = slide * generator.standard_normal((drivers.shape[1], 3))
            positions[:, m] += turn.apply(shifts[:, m] + drivers @ slopes)
    return Simulation(recording.replace(positions=positions), truth)


def _drift(
    times: Array, shape: tuple[int, ...], time_constant: float, generator: np.random.Generator
) -> Array:
    """An Ornstein-Uhlenbeck process of unit variance."""
    drift = generator.standard_normal(shape)
    for k, kept in enumerate(np.exp(-np.diff(times) / time_constant), start=1):
        drift[k] = kept * drift[k - 1] + np.sqrt(1 - kept**2) * drift[k]
    return drift


def _adjacent_angles(model: Model, name: str) -> list[int]:
    """The motion's columns for the angles between a segment and its parent and children."""
    frame = {body.name: body.frame for body in model.bodies}
    columns = []
    for segment in model.segments:
        if segment.parent is not None and name in (segment.name, segment.parent):
            between = model.chain(frame[segment.name])[: -len(model.chain(frame[segment.parent]))]
            turning = [joint for joint in between if joint.role == "varying" and joint.kind in "HR"]
            columns += [model.coordinates.index(c) for joint in turning for c in joint.coordinates]
    return columns
