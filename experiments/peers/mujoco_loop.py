"""A plain loop over MuJoCo's kinematics: one Gauss-Newton step a frame, from the last pose."""

from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import mujoco

from experiments.peers.links import Link, from_quaternions, labels_of, spaced, to_quaternions
from experiments.peers.screws import Stepper
from kinefit.arrays import Array
from kinefit.recording import Recording

to_motion = from_quaternions


def track(links: Sequence[Link], recording: Recording, start: Array) -> Iterator[Array]:
    """Yield MuJoCo's `qpos` of each frame."""
    model, step = model_of(links), Stepper(links)
    data = mujoco.MjData(model)
    pose, points, screws, centre = data.qpos, data.site_xpos, data.cdof.T, data.subtree_com[1]
    pose[:] = to_quaternions(links, start)
    for targets in recording.select(labels=labels_of(links)).positions:
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        mujoco.mj_integratePos(model, pose, step(screws, points - centre, targets - points), 1.0)
        yield pose.copy()


def model_of(links: Sequence[Link]) -> Any:
    """The MuJoCo model, with a site for each marker."""
    root = Element("mujoco")
    bodies: dict[str | None, Element] = {None: SubElement(root, "worldbody")}
    for link in links:
        body = SubElement(bodies[link.parent], "body", name=link.name, pos=spaced(link.offset))
        SubElement(body, "inertial", pos="0 0 0", mass="1", diaginertia="1 1 1")
        SubElement(body, "joint", type="ball" if link.parent else "free")
        for label, place in link.markers.items():
            SubElement(body, "site", name=label, pos=spaced(place))
        bodies[link.name] = body
    return mujoco.MjModel.from_xml_string(tostring(root, encoding="unicode"))
