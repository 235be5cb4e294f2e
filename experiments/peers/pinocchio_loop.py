"""A plain loop over Pinocchio's Jacobians: one Gauss-Newton step a frame, from the last pose."""

from collections.abc import Iterator, Sequence

import numpy as np
import pinocchio

from experiments.peers.links import Link, from_quaternions, labels_of, to_quaternions
from experiments.peers.screws import Stepper
from kinefit.arrays import Array
from kinefit.recording import Recording

_ANGULAR_FIRST = [3, 4, 5, 0, 1, 2]


def track(links: Sequence[Link], recording: Recording, start: Array) -> Iterator[Array]:
    """Yield the configuration of each frame, with quaternions as xyzw."""
    model, step = pinocchio.Model(), Stepper(links)
    joints: dict[str | None, int] = {None: 0}
    for link in links:
        kind = pinocchio.JointModelSpherical if link.parent else pinocchio.JointModelFreeFlyer
        offset = pinocchio.SE3(np.eye(3), link.offset if link.parent else np.zeros(3))
        joints[link.name] = model.addJoint(joints[link.parent], kind(), offset, link.name)
    data, pose = model.createData(), to_quaternions(links, start, scalar_first=False)
    frames = [data.oMi[joints[link.name]] for link in links]  # references, which stay up to date
    places = np.zeros((len(labels_of(links)), 4 * len(links)))
    carried = [(i, place) for i, link in enumerate(links) for place in link.markers.values()]
    for m, (i, place) in enumerate(carried):
        places[m, 4 * i : 4 * i + 4] = *place, 1.0
    for targets in recording.select(labels=labels_of(links)).positions:
        screws = pinocchio.computeJointJacobians(model, data, pose)[_ANGULAR_FIRST]
        points = places @ np.concatenate([frame.homogeneous for frame in frames], axis=1)[:3].T
        pose = pinocchio.integrate(model, pose, step(screws, points, targets - points))
        yield pose


def to_motion(links: Sequence[Link], coordinates: Array) -> Array:
    """Our states from rows of the configuration."""
    return from_quaternions(links, coordinates, scalar_first=False)
