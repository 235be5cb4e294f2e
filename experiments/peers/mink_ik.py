"""mink's differential inverse kinematics on a MuJoCo model: a position task for each marker."""

from collections.abc import Iterator, Sequence

import mink

from experiments.peers.links import Link, from_quaternions, labels_of, to_quaternions
from experiments.peers.mujoco_loop import model_of
from kinefit.arrays import Array
from kinefit.recording import Recording

_STEPS = 2  # a frame
_DAMPING = 1e-8

to_motion = from_quaternions


def track(links: Sequence[Link], recording: Recording, start: Array) -> Iterator[Array]:
    """Yield MuJoCo's `qpos` of each frame: the root's place, then a quaternion a link."""
    configuration = mink.Configuration(model_of(links))
    configuration.update(to_quaternions(links, start))
    labels = labels_of(links)
    tasks = [mink.FrameTask(m, "site", position_cost=1.0, orientation_cost=0.0) for m in labels]
    positions = recording.select(labels=labels).positions
    frames = [[mink.SE3.from_translation(point) for point in frame] for frame in positions]
    step = 1 / recording.rate
    for targets in frames:
        for task, target in zip(tasks, targets, strict=True):
            task.set_target(target)
        for _ in range(_STEPS):
            velocity = mink.solve_ik(configuration, tasks, step, "daqp", _DAMPING, limits=[])
            configuration.integrate_inplace(velocity, step)
        yield configuration.q
