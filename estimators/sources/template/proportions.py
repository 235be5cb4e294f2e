"""A subject's overall size, and the prior that ties a segment's offsets together."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from estimators.sources.same_subject import distance_statistics
from estimators.sources.template.figure import sideless
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import frame_poses, rest_motion
from kinefit.model import Model
from kinefit.parts import Joint


def rest_places(model: Model) -> Array:
    """(markers, 3) where the markers are in the model's rest pose."""
    mounts = [sensor.joint for sensor in model.sensors if sensor.kind == "position"]
    return frame_poses(model, rest_motion(model), mounts)[0, :, :3]


def placement(model: Model) -> Array:
    """(markers,) the prior standard deviation of each marker's place on its segment."""
    mounts = [model.joint(sensor.joint) for sensor in model.sensors if sensor.kind == "position"]
    return np.array([np.array(j.std).mean() if j.role == "constant" else 0.0 for j in mounts])


def overall_size(model: Model, points: Array) -> float:
    """The subject's size over the model's: a weighted median of ratios of marker distances.

    Pairs count less the more joints lie between them. NaN if no two markers are seen together.
    """
    markers = [sensor for sensor in model.sensors if sensor.kind == "position"]
    rest, measured = rest_places(model), distance_statistics(points)[0]
    nominal = np.linalg.norm(rest[:, None] - rest, axis=2)
    if not (pairs := np.isfinite(measured) & (nominal > 0)).any():
        return float("nan")
    moving = [{j.name for j in model.chain(s.joint) if j.role == "varying"} for s in markers]
    bending = 0.15 * nominal * [[len(a ^ b) for a in moving] for b in moving]
    variance = placement(model) ** 2 + np.array([sensor.noise for sensor in markers]) ** 2
    weights = (nominal**2 / (variance + variance[:, None] + bending**2))[pairs]
    ratios = measured[pairs] / nominal[pairs]
    return float(np.quantile(ratios, 0.5, weights=weights, method="inverted_cdf"))


def resized(model: Model, size: float) -> Model:
    """The model with every length, and the markers' noise, multiplied by `size`."""
    joints = [
        _scaled(joint, size, "value", "std", "motion", "limits") if joint.kind in "ST" else joint
        for joint in model.joints
    ]
    sensors = [_scaled(s, size, "noise") if s.kind == "position" else s for s in model.sensors]
    return model.replace(joints=joints, sensors=sensors)


def _scaled(part: Any, size: float, *fields: str) -> Any:
    given = {name: getattr(part, name) for name in fields if getattr(part, name) is not None}
    return replace(part, **{name: np.multiply(size, v).tolist() for name, v in given.items()})


def prior_covariance(model: Model, markers: Mapping[str, Array]) -> Array:
    """Of the uncertain constants: each one's own variance, plus that of the scales it shares.

    `markers` gives some markers a (3, 3) covariance in place of their own variances.
    """
    parameters, length = model.parameters, np.zeros(len(model.parameters.names))
    segment, dimension = np.full((2, len(length)), "", dtype=object)
    for joint in model.joints:
        if joint.kind in "ST" and joint.role != "varying":
            span = model.span(joint.name)
            length[span], segment[span] = joint.value, _carrier(model, joint)
            dimension[span] = np.argmax(np.abs(joint.axis)) if joint.axis else [0, 1, 2]
    length, segment, dimension = (a[parameters.constant] for a in (length, segment, dimension))
    together = segment[:, None] == segment
    aligned = together & (dimension[:, None] == dimension)
    shared = TUNING.whole_std**2 + TUNING.segment_std**2 * (1.0 * together + aligned)
    own = np.diag(parameters.std**2)
    for sensor in (sensor for sensor in model.sensors if sensor.name in markers):
        own[model.span(sensor.joint), model.span(sensor.joint)] = markers[sensor.name]
    own = own[np.ix_(parameters.constant, parameters.constant)]
    return own + np.outer(length, length) * shared


def _carrier(model: Model, joint: Joint) -> str:
    """The body in which an offset is measured, without its side."""
    bodies = {body.frame: body.name for body in model.bodies}
    above = [bodies[j.name] for j in model.chain(joint.parent) if j.name in bodies]
    return sideless(above[0]) if above else ""
