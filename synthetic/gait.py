"""The motion of the simulated person."""

import numpy as np
from scipy.special import logsumexp

from kinefit.arrays import Array
from kinefit.kinematics.animate import frame_poses
from kinefit.kinematics.cardan import Cardan
from kinefit.model import Model
from synthetic.motions import Motion, random_waves

# Each angle in degrees: its mean, how far it wanders either way, and the cosine and sine of
# the first two harmonics of the stride, which starts as the left heel lands.
_ANGLES: dict[str, tuple[float, ...]] = {
    "pelvis_rx": (0, 8, 0, 4, 0, 0),
    "pelvis_ry": (6, 10, 0, 0, 1, 0),
    "pelvis_rz": (0, 15, -5, 0, 0, 0),
    "lumbar_flexion": (8, 28, 0, 0, 1, 0),
    "lumbar_bending": (0, 24, 0, -4, 0, 0),
    "lumbar_rotation": (0, 30, 7, 0, 0, 0),
    "neck_flexion": (0, 35, 0, 0, 0, 0),
    "neck_bending": (0, 28, 0, 0, 0, 0),
    "neck_rotation": (0, 50, 0, 0, 0, 0),
    "hip_flexion": (24, 20, 21, -3, -4, 0),
    "hip_adduction": (-9, 16, 1, 4, 0, 0),
    "hip_rotation": (0, 25, 0, 0, 0, 0),
    "knee_flexion": (34, 10, -3, -19, -14, 8),
    "knee_adduction": (0, 7, 0, 0, 0, 0),
    "knee_rotation": (0, 14, 0, 0, 0, 0),
    "ankle_dorsiflexion": (0, 18, 0, 6, 1, -7),
    "ankle_inversion": (0, 20, 0, 0, 0, 0),
    "ankle_rotation": (0, 15, 0, 0, 0, 0),
    "shoulder_flexion": (25, 55, -14, 0, 0, 0),
    "shoulder_abduction": (38, 30, 0, 0, 0, 0),
    "shoulder_rotation": (5, 45, 0, 0, 0, 0),
    "elbow_flexion": (62, 52, -8, 0, 0, 0),
    "elbow_abduction": (0, 7, 0, 0, 0, 0),
    "elbow_pronation": (60, 50, 0, 0, 0, 0),
    "wrist_flexion": (0, 50, 0, 0, 0, 0),
    "wrist_deviation": (-5, 25, 0, 0, 0, 0),
    "wrist_rotation": (0, 12, 0, 0, 0, 0),
}
_RADIUS = 1.5  # metres, of the path
_STRIDE = 1.2  # metres
_ANKLE_HEIGHT = 0.08
_FOOTFALL = 0.015  # metres over which the weight passes from one foot to the other


def exercise_walk(model: Model, seed: int = 0) -> Motion:
    """A walk around a circle on the floor z = 0, with every joint also wandering slowly."""
    generator = np.random.default_rng([seed, 9])
    names = model.coordinates[3:]
    table = np.radians([_ANGLES[name.removesuffix("_l").removesuffix("_r")] for name in names])
    mean, wander, cos1, sin1, cos2, sin2 = table.T
    lag = np.pi * np.array([name.endswith("_r") for name in names])
    cadence, facing = generator.uniform(0.75, 0.95), generator.uniform(-np.pi, np.pi)
    waves = random_waves(len(names), 0.8, generator)

    def motion(times: Array) -> Array:
        phase = 2 * np.pi * cadence * times[:, None] + lag
        angles = mean + wander * np.tanh(0.8 * waves(times))
        angles += cos1 * np.cos(phase) + sin1 * np.sin(phase)
        angles += cos2 * np.cos(2 * phase) + sin2 * np.sin(2 * phase)
        heading = facing + cadence * _STRIDE / _RADIUS * times
        angles[:, names.index("pelvis_rz")] += heading
        path = _RADIUS * np.stack([np.sin(heading), -np.cos(heading), 0 * heading], axis=1)
        return _on_the_floor(model, Cardan(model).states(np.hstack([path, angles])))

    return motion


def _on_the_floor(model: Model, states: Array) -> Array:
    heights = frame_poses(model, states, ["ankle_l", "ankle_r"])[:, :, 2]
    states[:, 2] += _ANKLE_HEIGHT + _FOOTFALL * logsumexp(-heights / _FOOTFALL, axis=1)
    return states
