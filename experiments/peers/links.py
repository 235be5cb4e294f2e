"""A model in the terms that every peer shares: rigid links on free and ball joints."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.kinematics.animate import animate
from kinefit.kinematics.cardan import cardan_angles, cardan_rotation_vectors
from kinefit.model import Model


class Link(NamedTuple):
    """One body. With every coordinate at zero its axes are the world's.

    Attributes:
        parent: None for the root, which translates as well as turns.
        offset: its joint's place in the parent.
        sequence: Cardan axes, such as "yxz", that keep its motion away from gimbal lock.
        columns: where its rotation vector lies in a motion.
        markers: label -> place in the link.
    """

    name: str
    parent: str | None
    offset: Array
    sequence: str
    columns: slice
    markers: dict[str, Array]


def links_of(model: Model) -> list[Link]:
    """The links, depth first, of a model with one free root, ball joints and no turned frames."""
    varying = [joint for joint in model.joints if joint.role == "varying"]
    turned = any(joint.kind in "HR" and joint.role != "varying" for joint in model.joints)
    if turned or "".join(joint.kind for joint in varying) != "T" + "R" * len(model.bodies):
        raise InputError("the peers take a model with one free root and only ball joints")
    zero = animate(model, np.zeros(1), np.zeros((1, len(model.coordinates))))
    assert zero.predicted is not None
    origin = {name: pose[0, :3] for name, pose in zero.poses.items()}
    place = zero.predicted.channels("position")
    links = [
        Link(
            segment.name,
            segment.parent,
            origin[segment.name] - (origin[segment.parent] if segment.parent else 0),
            joint.sequence.replace("-", "").replace(" ", ""),
            slice(3 * i + 3, 3 * i + 6),
            {label: place[label][0] - origin[segment.name] for label in segment.markers},
        )
        for i, (segment, joint) in enumerate(zip(model.segments, varying[1:], strict=True))
    ]
    return _below(None, links)


def labels_of(links: Sequence[Link]) -> list[str]:
    """The markers, link by link."""
    return [label for link in links for label in link.markers]


def to_cardan(links: Sequence[Link], state: Array) -> Array:
    """The root's translation, then each link's Cardan angles, for one of our states."""
    turns = [cardan_angles(state[None, link.columns], " ".join(link.sequence))[0] for link in links]
    return np.concatenate([state[:3], *turns])


def from_cardan(links: Sequence[Link], coordinates: Array) -> Array:
    """Our states from rows of what `to_cardan` gives."""
    motion = coordinates.copy()
    for link, angles in zip(links, np.hsplit(coordinates[:, 3:], len(links)), strict=True):
        motion[:, link.columns] = cardan_rotation_vectors(angles, " ".join(link.sequence))
    return motion


def to_quaternions(links: Sequence[Link], state: Array, scalar_first: bool = True) -> Array:
    """The root's translation, then each link's quaternion, for one of our states."""
    turns = Rotation.from_rotvec([state[link.columns] for link in links])
    return np.concatenate([state[:3], turns.as_quat(scalar_first=scalar_first).ravel()])


def from_quaternions(links: Sequence[Link], coordinates: Array, scalar_first: bool = True) -> Array:
    """Our states from rows of what `to_quaternions` gives."""
    motion = coordinates[:, : 3 + 3 * len(links)].copy()
    for link, turn in zip(links, np.hsplit(coordinates[:, 3:], len(links)), strict=True):
        motion[:, link.columns] = Rotation.from_quat(turn, scalar_first=scalar_first).as_rotvec()
    return motion


def spaced(numbers: Array) -> str:
    """Numbers as text, with spaces between."""
    return " ".join(map(repr, numbers.tolist()))


def _below(parent: str | None, links: Sequence[Link]) -> list[Link]:
    children = (link for link in links if link.parent == parent)
    return [link for child in children for link in (child, *_below(child.name, links))]
