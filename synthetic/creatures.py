"""A walking robot and a jumping snowman, after Fig. 5 of de Aguiar et al. (2006).

As there, markers are random points on the surface. Both face along x with z up, in metres.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.language import compile_model
from kinefit.model import Model
from synthetic.motions import random_motion
from synthetic.simulation import Simulation, simulate

Triple = tuple[float, float, float]


class _Part(NamedTuple):
    """A solid on a ball joint, which swings about y by `lean + swing * sin(cycle + phase)`."""

    parent: str | None
    joint: Triple  # in the parent
    centre: Triple
    half_size: Triple
    lean: float = 0.0
    swing: float = 0.0
    phase: float = 0.0


def _robot_limbs(side: str, y: float, phase: float) -> dict[str, _Part]:
    arm, thigh, shin = f"arm_{side}", f"thigh_{side}", f"shin_{side}"
    return {
        arm: _Part("torso", (0, 0.29 * y, 0.48), (0, 0, -0.15), (0.06, 0.06, 0.14), 0, -0.6, phase),
        f"forearm_{side}": _Part(
            arm, (0, 0, -0.32), (0, 0, -0.16), (0.05, 0.05, 0.14), -0.7, -0.5, phase - 0.6
        ),
        thigh: _Part(
            "torso", (0, 0.13 * y, 0), (0, 0, -0.21), (0.08, 0.08, 0.19), -0.2, 0.5, phase
        ),
        shin: _Part(thigh, (0, 0, -0.42), (0, 0, -0.2), (0.07, 0.07, 0.18), 0.6, 0.55, phase - 1.5),
        f"foot_{side}": _Part(
            shin, (0, 0, -0.4), (0.06, 0, -0.06), (0.14, 0.07, 0.04), -0.1, 0.35, phase + 0.8
        ),
    }


_ROBOT = {
    "torso": _Part(None, (0, 0, 0.92), (0, 0, 0.29), (0.13, 0.21, 0.27)),
    "head": _Part("torso", (0, 0, 0.6), (0, 0, 0.15), (0.12, 0.12, 0.13), 0, 0.2, 1.0),
    **_robot_limbs("l", 1, 0.0),
    **_robot_limbs("r", -1, np.pi),
}
_SNOWMAN = {
    "base": _Part(None, (0, 0, 0.4), (0, 0, 0), (0.4, 0.4, 0.4)),
    "chest": _Part("base", (0, 0, 0.38), (0, 0, 0.26), (0.28, 0.28, 0.28), 0.1, 0.3, 0.5),
    "head": _Part("chest", (0, 0, 0.52), (0, 0, 0.17), (0.19, 0.19, 0.19), 0, 0.3, -0.5),
    "arm_l": _Part("chest", (0, 0.27, 0.33), (0.1, 0.22, 0), (0.07, 0.22, 0.07), 0, 0.7, 2.0),
    "arm_r": _Part("chest", (0, -0.27, 0.33), (0.1, -0.22, 0), (0.07, 0.22, 0.07), 0, 0.7, 2.0),
}


def robot(
    duration: float = 10.0, rate: float = 30.0, *, seed: int = 0, noise: float = 0.001
) -> Simulation:
    """Twelve boxes that walk, with 9 markers each. `noise` is in metres per axis."""
    model = _model("robot", _ROBOT, 9, seed, boxes=True)
    times = np.arange(round(duration * rate)) / rate
    cycle = 2 * np.pi * 0.7 * times
    states = _swinging(model, _ROBOT, times, cycle, seed, sway=0.3)
    states[:, 0] += 0.9 * times
    states[:, 2] += 0.02 * np.cos(2 * cycle)
    return simulate(model, rate=rate, seed=seed, motion=states, noise=noise)


def snowman(
    duration: float = 10.0, rate: float = 30.0, *, seed: int = 0, noise: float = 0.001
) -> Simulation:
    """Three balls and two arms that jump along, with 12 markers each."""
    model = _model("snowman", _SNOWMAN, 12, seed, boxes=False)
    times = np.arange(round(duration * rate)) / rate
    cycle = 2 * np.pi * 0.8 * times
    states = _swinging(model, _SNOWMAN, times, cycle, seed, sway=0.6)
    states[:, 0] += 0.5 * times
    states[:, 2] += 0.4 * np.abs(np.sin(cycle / 2))
    return simulate(model, rate=rate, seed=seed, motion=states, noise=noise)


def _model(name: str, parts: Mapping[str, _Part], count: int, seed: int, boxes: bool) -> Model:
    generator = np.random.default_rng([seed, 20])
    bodies = []
    for part_name, part in parts.items():
        rays = generator.standard_normal((count, 3))
        surface = rays / np.linalg.norm(rays, ord=np.inf if boxes else 2, axis=1, keepdims=True)
        markers = {
            f"{part_name}{i}": {"value": at, "std": 0.01, "noise": 0.001}
            for i, at in enumerate(part.centre + part.half_size * surface, start=1)
        }
        ball = {
            "name": f"{part_name}_joint",
            "type": "ball",
            "at": {"value": part.joint, "std": 0.02},
        }
        free = {"type": "free", "rest": [*part.joint, 0, 0, 0]}
        link = {"parent": part.parent, "joint": ball} if part.parent else {"joint": free}
        bodies.append({"name": part_name, **link, "markers": markers})
    return compile_model({"name": name, "bodies": bodies})


def _swinging(
    model: Model, parts: Mapping[str, _Part], times: Array, cycle: Array, seed: int, sway: float
) -> Array:
    """States: each joint's regular swing, with a smaller random sway about every axis."""
    states = random_motion(model, seed, amplitude=sway)(times)
    for name, part in parts.items():
        if part.parent:
            column = model.coordinates.index(f"{name}_joint_y")
            states[:, column] += part.lean + part.swing * np.sin(cycle + part.phase)
    return states
