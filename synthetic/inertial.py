"""Inertial readings from differenced poses: independent of the estimators' analytic ones."""

import numpy as np

from kinefit.arrays import Array
from kinefit.kinematics.animate import frame_poses, pose_rotations
from kinefit.model import Model
from kinefit.parts import INERTIAL_KINDS
from kinefit.recording import NAMED_CHANNELS
from synthetic.motions import Motion

_STEP = 1e-4  # seconds; balances truncation against rounding in the second difference


def inertial_readings(model: Model, times: Array, motion: Motion) -> dict[str, dict[str, Array]]:
    """The `gyroscopes` and `accelerometers` of a recording, with bias and without noise."""
    sensors = [sensor for sensor in model.sensors if sensor.kind in INERTIAL_KINDS]
    frames = [sensor.joint for sensor in sensors]
    poses = [frame_poses(model, motion(times + step), frames) for step in (-_STEP, 0.0, _STEP)]
    readings: dict[str, dict[str, Array]] = {NAMED_CHANNELS[k][0]: {} for k in INERTIAL_KINDS}
    for i, sensor in enumerate(sensors):
        before, now, after = (pose_rotations(p[:, i]) for p in poses)
        if sensor.kind == "gyroscope":
            turn = (now.inv() * after).as_rotvec() - (now.inv() * before).as_rotvec()
            felt = turn / (2 * _STEP)
        else:
            curve = poses[0][:, i, :3] - 2 * poses[1][:, i, :3] + poses[2][:, i, :3]
            felt = now.inv().apply(curve / _STEP**2 - np.array(model.gravity))
        readings[NAMED_CHANNELS[sensor.kind][0]][sensor.name] = felt + np.array(sensor.value)
    return readings
