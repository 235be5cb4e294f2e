"""mink's differential inverse kinematics on a MuJoCo model: a position task for each marker."""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

import mink
import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from experiments.peers.links import Link, labels_of, spaced
from kinefit.arrays import Array
from kinefit.recording import Recording

_STEPS = 2  # a frame
_DAMPING = 1e-8


def track(links: Sequence[Link], recording: Recording, start: Array) -> Iterator[Array]:
    """Yield MuJoCo's `qpos` of each frame: the root's place, then a quaternion a link."""
    configuration = mink.Configuration(mujoco.MjModel.from_xml_string(_xml(links)))
    turns = Rotation.from_rotvec([start[link.columns] for link in links]).as_quat(scalar_first=True)
    configuration.update(np.concatenate([start[:3], turns.ravel()]))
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


def to_motion(links: Sequence[Link], coordinates: Array) -> Array:
    """Our states from rows of `qpos`."""
    motion = np.zeros((len(coordinates), 3 + 3 * len(links)))
    motion[:, :3] = coordinates[:, :3]
    for link, turn in zip(links, np.hsplit(coordinates[:, 3:], len(links)), strict=True):
        motion[:, link.columns] = Rotation.from_quat(turn, scalar_first=True).as_rotvec()
    return motion


def _xml(links: Sequence[Link]) -> str:
    root = Element("mujoco")
    bodies: dict[str | None, Element] = {None: SubElement(root, "worldbody")}
    for link in links:
        body = SubElement(bodies[link.parent], "body", name=link.name, pos=spaced(link.offset))
        SubElement(body, "inertial", pos="0 0 0", mass="1", diaginertia="1 1 1")
        SubElement(body, "joint", type="ball" if link.parent else "free")
        for label, place in link.markers.items():
            SubElement(body, "site", name=label, pos=spaced(place))
        bodies[link.name] = body
    return tostring(root, encoding="unicode")
