"""The same body with another number of markers."""

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import animate, pose_rotations, rest_motion
from kinefit.model import Model, Segment
from kinefit.parts import Joint, Sensor


def with_markers(model: Model, count: int, seed: int = 0) -> Model:
    """A model whose only sensors are `count` new markers on each segment that had any.

    They lie around the space that the segment's joints and old markers span.
    """
    if count < 1:
        raise InputError(f"a segment needs at least 1 marker, not {count}")
    rest = animate(model, np.zeros(1), rest_motion(model))
    needed = {joint.name for body in model.bodies for joint in model.chain(body.frame)}
    joints, sensors = [joint for joint in model.joints if joint.name in needed], []
    for number, (body, segment) in enumerate(zip(model.bodies, model.segments, strict=True)):
        if not segment.markers:
            continue
        anchors = _landmarks(rest, segment)
        size = max(float(np.sqrt(anchors.var(axis=0).sum())), 0.005)
        for i in range(count):
            generator = np.random.default_rng([seed, 21, number, i])
            outward = generator.standard_normal(3)
            place = generator.dirichlet(np.full(len(anchors), 0.3)) @ anchors
            place += 0.5 * size * outward / np.linalg.norm(outward)
            label = f"{body.name}_marker{i + 1}"
            joints.append(Joint(label, "T", body.frame, "constant", value=place.tolist(), std=0.01))
            sensors.append(Sensor(label, "position", label, noise=0.001))
    return model.replace(joints=joints, sensors=sensors)


def _landmarks(rest: Estimate, segment: Segment) -> Array:
    """A segment's markers and joint centres, in its own frame."""
    assert rest.predicted is not None
    markers = rest.predicted.channels("position")
    near = [s.joint for s in rest.segments if s.joint and segment.name in (s.name, s.parent)]
    points = [markers[label][0] for label in segment.markers] + [rest.joints[j][0] for j in near]
    pose = rest.poses[segment.name][0]
    return pose_rotations(pose).inv().apply(points - pose[:3])
