"""Where a fitted person's feet are, whichever model and sensors the fit used."""

from typing import NamedTuple

import numpy as np

from kinefit.anatomy import Part, bodies_by_part
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import animate, pose_rotations
from kinefit.model import Model

# The sole's landmarks from the ankle, forward and up, in lengths of the shank. They are those of
# the human model: the pad of the heel, the heads of the metatarsals, and the tips of the toes.
_SOLE = np.array([[-0.08, -0.17], [0.35, -0.17], [0.48, -0.17]])

NEEDS_LEGS = "gait needs a model with both thighs and a foot, such as --model human or an .osim"


class Foot(NamedTuple):
    """One foot through a trial. Points are (frames, 3) metres, in the recording's axes.

    Attributes:
        segment: the name of the model's body.
        ankle: the key of its joint in `Estimate.joints`.
        heel, ball, tip: landmarks of the sole.
        hip: the centre of that side's hip.
        leg: the length of the thigh plus that of the shank.
    """

    segment: str
    ankle: str
    heel: Array
    ball: Array
    tip: Array
    hip: Array
    leg: float


class Feet(NamedTuple):
    """A person's feet.

    Attributes:
        times: (frames,) seconds.
        sides: "l" or "r" -> that foot, if the model has it.
        up: (3,) the vertical.
        forward: (frames, 3) the level direction in which the pelvis faces.
    """

    times: Array
    sides: dict[str, Foot]
    up: Array
    forward: Array


def has_feet(model: Model | None) -> bool:
    """Whether a model's bodies are named as both thighs, and at least one shank and its foot."""
    return model is not None and bool(_sides(bodies_by_part(b.name for b in model.bodies)))


def find_feet(estimate: Estimate) -> Feet:
    """The feet of a fit whose model `has_feet`, and stands upright when its angles are zero."""
    model = estimate.model
    if model is None or not has_feet(model):
        raise InputError(NEEDS_LEGS)
    bodies = bodies_by_part(body.name for body in model.bodies)
    segments = {segment.name: segment for segment in model.segments}
    standing = animate(model, np.zeros(1), np.zeros((1, len(model.coordinates))))
    hips = {side: str(segments[bodies[Part("thigh", side)]].joint) for side in "lr"}
    leftward = standing.joints[hips["l"]][0] - standing.joints[hips["r"]][0]
    sides = {}
    for side in _sides(bodies):
        shank, name = bodies[Part("shank", side)], bodies[Part("foot", side)]
        below = segments[name]
        while below.parent not in (shank, None):  # past a talus
            below = segments[str(below.parent)]
        names = (hips[side], str(segments[shank].joint), str(below.joint))
        hip, knee, ankle = (standing.joints[joint][0] for joint in names)
        upward = knee - ankle
        ahead = np.cross(leftward / np.linalg.norm(leftward), upward)
        rest, poses = standing.poses[name][0], estimate.poses[name]
        sole = pose_rotations(rest).inv().apply(ankle + _SOLE @ [ahead, upward] - rest[:3])
        heel, ball, tip = (poses[:, :3] + pose_rotations(poses).apply(point) for point in sole)
        leg = float(np.linalg.norm(hip - knee) + np.linalg.norm(upward))
        sides[side] = Foot(name, names[2], heel, ball, tip, estimate.joints[hips[side]], leg)
    up = _vertical(model, np.mean([foot.hip - foot.heel for foot in sides.values()], axis=(0, 1)))
    forward = np.cross(estimate.joints[hips["l"]] - estimate.joints[hips["r"]], up)
    return Feet(estimate.times, sides, up, forward / np.linalg.norm(forward, axis=1)[:, None])


def _sides(bodies: dict[Part, str]) -> list[str]:
    hips = {Part("thigh", "l"), Part("thigh", "r")}
    return [s for s in "lr" if bodies.keys() >= hips | {Part("shank", s), Part("foot", s)}]


def _vertical(model: Model, legs: Array) -> Array:
    """Against the model's gravity, unless the legs disagree, as they do in a camera's axes."""
    up, legs = -np.array(model.gravity), legs / np.linalg.norm(legs)
    return up / np.linalg.norm(up) if up @ legs > np.cos(np.pi / 6) * np.linalg.norm(up) else legs
