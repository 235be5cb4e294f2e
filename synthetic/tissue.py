"""Soft tissue: markers that move on their segments."""

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.kinematics.animate import frame_poses, joints_between, pose_rotations
from kinefit.model import Model
from synthetic.simulation import Simulation

# Per axis: a cluster's shift (m), its turn (rad) and each marker's own part (m). They come from
# `experiment=skin_prior` on the bone data of Cereatti et al. (J Biomech 62, 2017).
SKIN_SLIDE = (0.011, 0.09, 0.0053)  # for each radian of a neighbouring joint
SKIN_WOBBLE = (0.0019, 0.015, 0.0009)
_WOBBLE_TIME = 0.2  # seconds


def soft_tissue(
    simulation: Simulation,
    *,
    slide: float = 0.005,
    wobble: float = 0.002,
    time_constant: float = _WOBBLE_TIME,
    seed: int = 0,
) -> Simulation:
    """Displace every marker within its segment's frame. The truth stays that of the bones.

    Args:
        simulation: of a model with markers.
        slide: the size, in metres per radian and per axis, of a displacement that is linear in
            the angles of the joints at either end of the segment.
        wobble: the size, in metres per axis, of a random displacement that is correlated over
            `time_constant` seconds.
        time_constant: in seconds.
        seed: of the random numbers.

    Returns:
        A new simulation with the same truth.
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
        turn = pose_rotations(poses[:, i])
        for m in (m for m, label in enumerate(recording.labels) if label in segment.markers):
            slopes = slide * generator.standard_normal((drivers.shape[1], 3))
            positions[:, m] += turn.apply(shifts[:, m] + drivers @ slopes)
    return Simulation(recording.replace(positions=positions), truth)


def skin(simulation: Simulation, *, size: float = 1.0, seed: int = 0) -> Simulation:
    """Move the markers as human skin does. The truth stays that of the bones.

    Each segment's markers shift and turn as a whole, which leaves little residual, and deform. Each
    of the three has a part that follows the neighbouring joints' angles, and a wobble.

    Args:
        simulation: of a model with markers.
        size: a factor on all of that; 1 is the bone data's root mean square.
        seed: of the random numbers.

    Returns:
        A new simulation with the same truth.
    """
    slide, wobble = (size * np.array(part) for part in (SKIN_SLIDE, SKIN_WOBBLE))
    recording, truth = soft_tissue(simulation, slide=slide[2], wobble=wobble[2], seed=seed)
    model, motion = truth.model, truth.motion
    assert model is not None
    assert motion is not None
    generator = np.random.default_rng([seed, 7])
    angles = motion - model.parameters.value[model.parameters.varying]
    positions = recording.positions.copy()
    for segment in model.segments:
        own = np.isin(recording.labels, segment.markers)
        drivers = angles[:, _adjacent_angles(model, segment.name)]
        bone = pose_rotations(truth.poses[segment.name])
        shift, turn = (
            bone.apply(
                per_radian * drivers @ generator.standard_normal((drivers.shape[1], 3))
                + loose * _drift(recording.times, (recording.frames, 3), _WOBBLE_TIME, generator)
            )
            for per_radian, loose in zip(slide[:2], wobble[:2], strict=True)
        )
        if own.any() and truth.predicted is not None:
            middle = truth.predicted.positions[:, own].mean(axis=1, keepdims=True)
            turned = (positions[:, own] - middle) @ Rotation.from_rotvec(-turn).as_matrix()
            positions[:, own] = middle + turned + shift[:, None]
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
    near = [s for s in model.segments if s.parent is not None and name in (s.name, s.parent)]
    between = [joint for segment in near for joint in joints_between(model, segment)]
    turning = [joint for joint in between if joint.role == "varying" and joint.kind in "HR"]
    return [model.coordinates.index(c) for joint in turning for c in joint.coordinates]
