"""How a subject's mass is spread over the bodies of a model that is built for OpenSim."""

from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.formats.models import load_model
from kinefit.kinematics.animate import animate
from kinefit.model import Model

# The share of the mass; the centre of mass, and the radii of gyration, in millimetres along the
# body's axes in the human model. They are the means of women and men in de Leva (1996, J Biomech
# 29:1223), laid out on that model's lengths. The clavicles take a little of the upper trunk.
_SEGMENTS = {
    "pelvis": (0.118, (-20, 0, 65), (85, 78, 84)),
    "thorax": (0.302, (5, 0, 175), (135, 120, 95)),
    "head": (0.068, (15, 0, 110), (70, 74, 62)),
    "clavicle": (0.005, (-15, 0, 0), (40, 20, 40)),
    "upper_arm": (0.0263, (0, 0, -167), (82, 77, 44)),
    "forearm": (0.015, (0, 0, -119), (70, 68, 28)),
    "hand": (0.0058, (0, 0, -63), (48, 40, 30)),
    "thigh": (0.1447, (0, 0, -162), (147, 146, 65)),
    "shank": (0.0457, (0, 0, -182), (108, 106, 41)),
    "foot": (0.0133, (45, 0, -40), (33, 66, 70)),
}
_ADULT = 70.0  # kilograms, at the human model's own size
_PLACEHOLDER = 1.0  # kilograms, of a body of which nothing is known
_RADIUS = 0.1  # metres, of its gyration


class Inertia(NamedTuple):
    """A body's mass, its centre, and the (3, 3) inertia about that centre, in the body's frame."""

    mass: float
    centre: Array
    tensor: Array


def is_person(model: Model) -> bool:
    """Whether this is the human model, as a fit left it."""
    return model.name == "human" and all(_kind(body.name) in _SEGMENTS for body in model.bodies)


def body_inertias(model: Model, mass: float | None) -> dict[str, Inertia]:
    """Each body's part of a total mass.

    A person with no stated mass gets that of an adult, scaled by the cube of their size. Any other
    model's bodies share the mass equally.
    """
    if is_person(model):
        return _of_person(model, mass)
    each = _PLACEHOLDER if mass is None else mass / len(model.bodies)
    placeholder = Inertia(each, np.zeros(3), each * _RADIUS**2 * np.eye(3))
    return {body.name: placeholder for body in model.bodies}


def _of_person(model: Model, mass: float | None) -> dict[str, Inertia]:
    """A part that the recording lacks rides, as it stands at rest, on the nearest that it has."""
    template = load_model("human")
    generic, own = _origins(template), _origins(model)
    parents = {segment.name: segment.parent for segment in template.segments}
    stretch = {
        parent: np.linalg.norm(own[name] - own[parent])
        / np.linalg.norm(generic[name] - generic[parent])
        for name, parent in parents.items()
        if name in own
        and parent in own
        and _kind(parent) in ("thigh", "shank", "upper_arm", "forearm")
    }
    size = float(np.mean(list(stretch.values()))) if stretch else 1.0
    total = (mass or _ADULT * size**3) / sum(_SEGMENTS[_kind(name)][0] for name in parents)
    parts: dict[str, list[Inertia]] = {name: [] for name in own}
    for name in parents:
        carrier: str | None = name
        while carrier is not None and carrier not in own:
            carrier = parents[carrier]
        carrier = carrier or model.bodies[0].name
        share, centre, radii = _SEGMENTS[_kind(name)]
        metres = stretch.get(name, size) / 1000
        place = size * (generic[name] - generic[carrier]) + metres * np.array(centre)
        tensor = total * share * np.diag((metres * np.array(radii)) ** 2)
        parts[carrier].append(Inertia(total * share, place, tensor))
    return {name: _joined(carried) for name, carried in parts.items()}


def _joined(parts: list[Inertia]) -> Inertia:
    """Several parts as one rigid body, by the parallel-axis theorem."""
    mass = sum(part.mass for part in parts)
    centre = np.sum([part.mass * part.centre for part in parts], axis=0) / mass
    tensor = np.zeros((3, 3))
    for part in parts:
        away = part.centre - centre
        tensor += part.tensor + part.mass * (away @ away * np.eye(3) - np.outer(away, away))
    return Inertia(mass, centre, tensor)


def _origins(model: Model) -> dict[str, Array]:
    """Each body's place when every angle is zero."""
    standing = animate(model, np.zeros(1), np.zeros((1, len(model.coordinates))))
    return {name: poses[0, :3] for name, poses in standing.poses.items()}


def _kind(name: str) -> str:
    return name.removesuffix("_l").removesuffix("_r")
